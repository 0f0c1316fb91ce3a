// Coarse maps of a stamp's transform over all frequencies, for the planner. They come from a whole
// FFT of the data, and so miss no isolated frequency.
#pragma once

#include <algorithm>
#include <cmath>

#include "forward_fft.hpp"
#include "frequency_map.hpp"

namespace kresample::detail {

class PowerMaps {
 public:
  /// A divisor has a `softening` above zero: its inverse is taken as p / (p^2 + softening^2).
  PowerMaps(const Samples& samples, double softening, bool single, Threads threads)
      : softening_(softening), single_(single) {
    const Stopwatch watch(Stage::planning);
    single ? measure<float>(samples, threads) : measure<double>(samples, threads);
  }

  bool serves(const Samples& /*samples*/, double softening, bool single,
              Threads /*threads*/) const {
    return softening == softening_ && single == single_;
  }

  FrequencyMap<false> power;          // |a~|^2
  FrequencyMap<false> inverse_power;  // Of a divisor.
  /// Of a divisor: the second derivative of log a~ along u or v. It is large near a zero of a~,
  /// even at a complex frequency. For a zero that may lie between samples, only the softening
  /// limits it.
  FrequencyMap<true> roughness;

 private:
  template <class T>
  void measure(const Samples& samples, Threads threads) {
    const Shape shape = samples.shape();
    const bool divides = softening_ > 0;
    const Index longer = std::max(shape.nx, shape.ny) * (divides ? 2 : 1);
    constexpr Index small = 50, large = 192;  // A window then spans a few of the DFT's samples.
    const Index side = longer > large ? 128 : longer > small ? 64 : 32;
    const Point centroid = samples.moments().mean;
    // Some padding is a must: the unpadded DFT falls on the zeros between an edge's sidelobes. A
    // divisor's phases may turn by only a quarter from one sample to the next.
    constexpr double least_pad = 1.2;
    const auto padded = [&](int axis) {
      const auto count = double(detail::side(shape, axis));
      const double least = divides ? 2 * count + 4 * std::abs(centroid[axis]) : least_pad * count;
      return smooth_size(std::max(double(side), least));
    };
    const Shape size(padded(1), padded(0));
    const Index rows = size.ny / 2 + 1, pitch = whole_packs(rows), map_size = side * pitch;
    const ForwardFft<T> fft(samples, size, false, 0, rows, {nullptr, nullptr}, threads);
    Scratch<T> strips((divides ? 3 : 1) * map_size, T(0));
    threads.split(pitch / max_lanes, double(pitch * size.nx), [&](Index begin, Index end) {
      Panels<T> panels = fft.panels();
      vectorised_widest([&](auto lanes) {
        using V = Vec<T, lanes.value>;
        for (Index row = begin * max_lanes; row < std::min(rows, end * max_lanes); row += V::size) {
          T* panel = fft.template rows<lanes.value>(row, panels);
          scan<V>(panel, size, centroid, side, &strips[row], pitch);
        }
      });
    });
    power = {strips.data(), pitch, side, size};
    if (!divides) return;
    inverse_power = {&strips[map_size], pitch, side, size};
    roughness = {&strips[2 * map_size], pitch, side, size};
  }

  template <class V, class T>
  KRESAMPLE_INLINE void scan(T* panel, Shape size, Point centroid, Index side, T* strips,
                             Index pitch) const {
    using Z = Complexes<V>;
    constexpr Index element = 2 * V::size;
    const bool divides = softening_ > 0;
    // A shift only turns the phases, and is no roughness.
    const auto turn = [&](double turns) __attribute__((always_inline)) {
      return divides ? Z{T(cos_pi(2 * turns)), T(sin_pi(2 * turns))} : Z{};
    };
    const Z along_u = turn(centroid.x / double(size.nx)), up = turn(centroid.y / double(size.ny));
    const Z down{up.re, -up.im};
    // Rows are compared within groups, which are no wider for the widest vectors.
    constexpr int group = std::min<int>(V::size, 32 / sizeof(T));
    const V all = V::lane_numbers(), zero = T(0);
    const V lane = if_less(all, T(group), all, all - T(group));
    const T soft = T(square(std::max(softening_, Format<T>::single ? 1e-9 : 0)));
    const T rate = T(square(double(std::max(size.nx, size.ny))));
    Z::load(panel).store(panel + size.nx * element);
    panel[-1] = 0;
    T* before = strips + (side - 1) * pitch;  // The strip that ends at this column, if one does.
    for (Index u = 0, filled = 0; u < size.nx; ++u, panel += element) {
      const Z value = Z::load(panel);
      const V p = value.power();
      filled += side;
      T* after = filled > size.nx ? strips + pitch : nullptr;  // One that starts before the next.
      const auto add = [&](Index map, const V& power) __attribute__((always_inline)) {
        for (T* strip : {strips, before, after}) {
          if (strip != nullptr) (V::load(strip + map) + power).store(strip + map);
        }
      };
      add(0, p);
      if (divides) {
        T* rough = strips + 2 * side * pitch;
        const V share = T(1) / (p + soft);
        add(side * pitch, p * share * share);
        const Z above = Z::load(panel + 1), below = Z::load(panel - 1);
        const Z ahead = Z::load(panel + element),
                behind = Z::load(panel + (u > 0 ? -1 : size.nx - 1) * element);
        const auto inside = [&](const V& from_above, const V& from_below)
                                __attribute__((always_inline)) {
                                  return max(if_less(lane, T(group - 1), from_above, zero),
                                             if_less(zero, lane, from_below, zero));
                                };
        const V change = max(inside((above * up - value).power(), (below * down - value).power()),
                             (ahead * along_u - value).power());
        // Every frequency is within 3/4 of a step from a sample. A gentle slope hides no zero.
        const V size_here = sqrt(p);
        const V least = min(max(size_here * T(4.0 / 3) - sqrt(change), zero), size_here);
        const auto bend = [&](const Z& one, const Z& other) __attribute__((always_inline)) {
          const Z excess = one * other - value * value;
          return abs(excess.re) + abs(excess.im);
        };
        const V along_v = if_less(zero, lane, inside(bend(above, below), zero), zero);
        const V most =
            max(max(bend(ahead, behind), along_v), if_less(least + least, size_here, change, zero));
        max(most * rate / mul_add(least, least, soft), V::load(rough)).store(rough);
      }
      before = filled >= size.nx ? strips : nullptr;
      if (filled >= size.nx) {
        filled -= size.nx;
        strips += pitch;
      }
    }
  }

  double softening_;
  bool single_;
};

}  // namespace kresample::detail
