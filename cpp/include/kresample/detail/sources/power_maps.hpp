// Coarse maps of the power in a stamp's transform a~(u, v) over a whole period, for the planner's
// error estimates. They come from a full FFT of the samples, so they miss no isolated frequency. a~
// is in units of `Samples::unit`, a power of two near the largest |pixel value|. Frequencies are in
// cycles per pixel.
#pragma once

#include <algorithm>
#include <cmath>

#include "forward_fft.hpp"
#include "frequency_map.hpp"

namespace kresample::detail {

class PowerMaps {
 public:
  /// `softening` is above zero for a divisor, which is a PSF to be deconvolved. The inverse of its
  /// transform is then regularised as conj(a~) / (|a~|^2 + softening^2). `single` selects an FFT in
  /// single precision.
  PowerMaps(const Samples& samples, double softening, bool single, Threads threads)
      : softening_(softening), single_(single) {
    const Stopwatch watch(Stage::planning);
    single ? measure<float>(samples, threads) : measure<double>(samples, threads);
  }

  /// For `Cache`: whether this object can stand in for one constructed from these arguments.
  bool serves(const Samples& /*samples*/, double softening, bool single,
              Threads /*threads*/) const {
    return softening == softening_ && single == single_;
  }

  /// Local means of |a~|^2.
  FrequencyMap</*Largest=*/false> power;
  /// For a divisor only: local means of |a~|^2 / (|a~|^2 + softening^2)^2.
  FrequencyMap</*Largest=*/false> inverse_power;
  /// For a divisor only: local maxima of |d^2 log a~ / du^2| and |d^2 log a~ / dv^2|. These are
  /// large near a zero of a~, even a zero at a complex frequency, and such zeros make a
  /// deconvolution ring. Where a zero may lie between DFT samples, only the softening limits the
  /// value.
  FrequencyMap</*Largest=*/true> roughness;

 private:
  template <class T>
  void measure(const Samples& samples, Threads threads) {
    const Shape shape = samples.shape();
    const bool divides = softening_ > 0;
    const Index longer = std::max(shape.nx, shape.ny) * (divides ? 2 : 1);
    // The maps have side x side nodes, so that each window spans a few of the DFT's samples.
    constexpr Index small = 50, large = 192;
    const Index side = longer > large ? 128 : longer > small ? 64 : 32;
    const Point centroid = samples.moments().mean;  // Weighted by |a|, in pixels from the origin.
    // Some zero-padding is needed, because the unpadded DFT samples the zeros between the sidelobes
    // of the stamp's edge. A divisor needs more: for the finite differences, its phase may change
    // by only a quarter of a turn from one DFT sample to the next.
    constexpr double min_pad = 1.2;
    const auto padded = [&](int axis) {
      const auto count = double(detail::side(shape, axis));
      const double min_size = divides ? 2 * count + 4 * std::abs(centroid[axis]) : min_pad * count;
      return lane_fft_size(std::max(double(side), min_size));
    };
    const Shape size(padded(1), padded(0));
    const Index rows = size.ny / 2 + 1, pitch = round_up_to_lanes(rows), map_size = side * pitch;
    const ForwardFft<T> fft(samples, size, /*by_fftw=*/false, /*first_row=*/0, rows,
                            /*weights=*/{nullptr, nullptr}, threads);
    // [power, inverse power, roughness][side][pitch]: see the constructor of `FrequencyMap`.
    Scratch<T> strips((divides ? 3 : 1) * map_size, T(0));
    threads.split(pitch / max_lanes, /*cost=*/double(pitch * size.nx), [&](Index begin, Index end) {
      Panels<T> panels = fft.panels();
      vectorised_widest([&](auto lanes) {
        using V = Vec<T, lanes.value>;
        for (Index row = begin * max_lanes; row < std::min(rows, end * max_lanes); row += V::size) {
          T* panel = fft.template rows<lanes.value>(row, panels);
          add_to_strips<V>(panel, size, centroid, side, &strips[row], pitch);
        }
      });
    });
    power = {strips.data(), pitch, side, size};
    if (!divides) return;
    inverse_power = {&strips[map_size], pitch, side, size};
    roughness = {&strips[2 * map_size], pitch, side, size};
  }

  /// Bins one SIMD vector of DFT rows along u. `panel` is [u][real, imaginary][lane], with one row
  /// v in each lane, and `strips` points at the first of those rows in strip 0 of the first map. A
  /// strip is one of `side` equal bins in u, and its power includes one more column on each side.
  ///
  /// For a DFT sample a with neighbours a+ and a- at a distance h along either axis, the roughness
  /// comes from |a+ a- - a^2| / (h^2 |a|^2), which approximates |d^2 log a / du^2|. In the
  /// denominator, |a|^2 is replaced by a low estimate for the neighbourhood, plus softening^2.
  template <class V, class T>
  KRESAMPLE_INLINE void add_to_strips(T* panel, Shape size, Point centroid, Index side, T* strips,
                                      Index pitch) const {
    using Z = Complexes<V>;
    constexpr Index element = 2 * V::size;
    const bool divides = softening_ > 0;
    // A shift of the stamp adds a linear phase, which must not count as roughness. These factors
    // remove the centroid's phase from first differences.
    const auto phase_step = [&](double turns) __attribute__((always_inline)) {
      return divides ? Z{T(cos_pi(2 * turns)), T(sin_pi(2 * turns))} : Z{};
    };
    const Z along_u = phase_step(centroid.x / double(size.nx)),
            up = phase_step(centroid.y / double(size.ny));
    const Z down{up.re, -up.im};
    // The neighbours along v are the adjacent lanes, but only within groups of 32 bytes. The widest
    // SIMD vectors thus give the same result as those of 32 bytes.
    constexpr int group = std::min<int>(V::size, 32 / sizeof(T));
    const V all = V::lane_numbers(), zero = T(0);
    const V lane = if_less(all, T(group), all, all - T(group));
    // The floor of 1e-9 keeps 1 / softening^4 within the range of a float.
    const T softening_squared = T(square(std::max(softening_, Format<T>::single ? 1e-9 : 0)));
    const T inverse_h_squared = T(square(double(std::max(size.nx, size.ny))));
    // Make the neighbours of the last column, and the number before the first lane, readable.
    Z::load(panel).store(panel + size.nx * element);
    panel[-1] = 0;
    T* before = strips + (side - 1) * pitch;  // The strip that ends on this column, or null.
    for (Index u = 0, filled = 0; u < size.nx; ++u, panel += element) {
      const Z value = Z::load(panel);
      const V p = value.power();
      filled += side;
      // The next strip, if it starts between this column and the next column.
      T* after = filled > size.nx ? strips + pitch : nullptr;
      const auto add = [&](Index map, const V& power) __attribute__((always_inline)) {
        for (T* strip : {strips, before, after}) {
          if (strip != nullptr) (V::load(strip + map) + power).store(strip + map);
        }
      };
      add(/*map=*/0, p);
      if (divides) {
        T* roughness_strip = strips + 2 * side * pitch;
        const V inverse = T(1) / (p + softening_squared);
        add(side * pitch, p * inverse * inverse);
        const Z above = Z::load(panel + 1), below = Z::load(panel - 1);
        const Z ahead = Z::load(panel + element),
                behind = Z::load(panel + (u > 0 ? -1 : size.nx - 1) * element);
        const auto within_group = [&](const V& from_above, const V& from_below)
                                      __attribute__((always_inline)) {
                                        return max(if_less(lane, T(group - 1), from_above, zero),
                                                   if_less(zero, lane, from_below, zero));
                                      };
        const V max_step_squared =
            max(within_group((above * up - value).power(), (below * down - value).power()),
                (ahead * along_u - value).power());
        // Every frequency is within 3/4 of a step from a DFT sample, so |a~| nearby is above about
        // |a| - 3/4 max|step in a|. `min_magnitude` is 4/3 of that, clamped to [0, |a|], so that a
        // gentle slope, which hides no zero, leaves |a| as it is.
        const V magnitude = sqrt(p);
        const V min_magnitude =
            min(max(magnitude * T(4.0 / 3) - sqrt(max_step_squared), zero), magnitude);
        const auto curvature = [&](const Z& one, const Z& other) __attribute__((always_inline)) {
          const Z excess = one * other - value * value;
          return abs(excess.re) + abs(excess.im);
        };
        const V along_v = if_less(zero, lane, within_group(curvature(above, below), zero), zero);
        // Where a zero may be near, the squared first difference counts too.
        const V numerator =
            max(max(curvature(ahead, behind), along_v),
                if_less(min_magnitude + min_magnitude, magnitude, max_step_squared, zero));
        max(numerator * inverse_h_squared /
                mul_add(min_magnitude, min_magnitude, softening_squared),
            V::load(roughness_strip))
            .store(roughness_strip);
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
