// Coarse maps of a stamp's transform over all frequencies, for the planner. They come from a whole
// FFT of the data, and so miss no isolated frequency.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "forward_fft.hpp"

namespace kresample::detail {

/// A function of frequency that is periodic and even, seen through square windows: its mean in each
/// or, with `Largest`, its maximum. The windows overlap by half, and double from level to level.
template <bool Largest>
class FrequencyMap {
 public:
  /// One level. A box whose sides are at most `spacing` lies within the window nearest its centre.
  struct Level {
    const double* values;  // [u][v >= 0]
    Index side;

    double spacing() const { return 1 / double(side); }
    double node(Index i, Index j) const {
      i &= side - 1;
      j &= side - 1;
      return 2 * j <= side ? values[i * (side / 2 + 1) + j]
                           : values[((side - i) & (side - 1)) * (side / 2 + 1) + side - j];
    }
    double at(double u, double v) const {
      // Adding whole cycles keeps the numbers positive, so that a cast rounds them down.
      const auto nearest = [&](double f) { return Index(f * double(side) + (0x1p50 + 0.5)); };
      return node(nearest(u), nearest(v));
    }
  };

  template <class V>
  static KRESAMPLE_INLINE V merged(const V& a, const V& b) {
    using std::max;
    return Largest ? max(a, b) : a + b;
  }

  FrequencyMap() = default;

  /// `strips` is [side][pitch]: the function at v = 0 ... size.ny / 2, merged over the columns u
  /// that have the same floor(u side / size.nx).
  template <class T>
  FrequencyMap(const T* strips, Index pitch, Index side, Shape size)
      : side_(side), values_(side * (side + 12)) {
    const Index half = side / 2;
    const auto start = [&](Index cell, Index samples) {
      return (cell * samples + side - 1) / side;
    };
    Buffer<double> cells(side * half);
    for (Index j = 0; j < half; ++j) {
      const Index begin = start(j, size.ny);
      const Index end = j + 1 < half ? start(j + 1, size.ny) : size.ny / 2 + 1;
      const double share = Largest ? 1 : double(side) / double((end - begin) * size.nx * 4);
      for (Index i = 0; i < side; ++i) {
        T value = strips[i * pitch + begin];
        for (Index v = begin + 1; v < end; ++v) value = merged(value, strips[i * pitch + v]);
        cells[i * half + j] = value * share;
      }
    }
    for (Index i = 0; i < side; ++i) {
      const auto strip = [&](Index at) { return &cells[(at & (side - 1)) * half]; };
      const double *a = strip(i - 1), *b = strip(i), *c = strip(-i - 1), *d = strip(-i);
      double* to = &values_[i * (half + 1)];
      for (Index j = 1; j < half; ++j)
        to[j] = merged(merged(a[j - 1], b[j - 1]), merged(a[j], b[j]));
      to[0] = merged(merged(a[0], b[0]), merged(c[0], d[0]));
      to[half] = merged(merged(a[half - 1], b[half - 1]), merged(c[half - 1], d[half - 1]));
    }
    largest_ = *std::max_element(values_.data(), &values_[side * (half + 1)]);
    double* to = &values_[side * (half + 1)];
    for (Level fine = finest(); fine.side > 1; fine = coarser(fine)) {
      for (Index i = 0; i < fine.side; i += 2) {
        for (Index j = 0; j <= fine.side / 2; j += 2) {
          *to++ = merged(merged(fine.node(i - 1, j - 1), fine.node(i - 1, j + 1)),
                         merged(fine.node(i + 1, j - 1), fine.node(i + 1, j + 1))) /
                  (Largest ? 1 : 4);
        }
      }
    }
  }

  Level finest() const { return {values_.data(), side_}; }
  /// The finest whose windows hold a box of this side, or all but its rim.
  Level holding(double width) const {
    Level level = finest();
    while (level.side > 1 && width * double(level.side) > 1.2) level = coarser(level);
    return level;
  }
  /// Of all the finest windows.
  double largest() const { return largest_; }

 private:
  static Level coarser(Level level) {
    return {level.values + level.side * (level.side / 2 + 1), level.side / 2};
  }

  Index side_ = 0;
  Buffer<double> values_;
  double largest_ = 0;
};

class Survey {
 public:
  /// A divisor has a `softening` above zero: its inverse is taken as p / (p^2 + softening^2).
  Survey(const Samples& samples, double softening, bool single, Threads threads)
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
  /// Of a divisor: the square of |gradient of a~| / |a~|, in radians per cycle. It is large near a
  /// zero of a~, and for a zero that may lie between samples, only the softening limits it.
  FrequencyMap<true> roughness;

 private:
  template <class T>
  void measure(const Samples& samples, Threads threads) {
    const Shape shape = samples.shape();
    const bool divides = softening_ > 0;
    const Index longer = std::max(shape.nx, shape.ny) * (divides ? 2 : 1);
    const Index side = longer > 192 ? 128 : longer > 50 ? 64 : 32;
    const Point centroid = samples.moments().mean;
    // Some padding is a must: the unpadded DFT falls on the zeros between an edge's sidelobes. A
    // divisor's phases may turn by only a quarter from one sample to the next.
    const auto padded = [&](int axis) {
      const auto count = double(detail::side(shape, axis));
      const double least = divides ? 2 * count + 4 * std::abs(centroid[axis]) : 1.2 * count;
      return smooth_size(std::max(double(side), least));
    };
    const Shape size(padded(1), padded(0));
    const Index pitch = whole_packs(size.ny / 2 + 1), map_size = side * pitch;
    const ForwardFft<T> fft(samples, size, 0, pitch, {nullptr, nullptr}, threads);
    auto strips = Buffer<T>::zeros((divides ? 3 : 1) * map_size);
    threads.split(pitch / max_lanes, double(pitch * size.nx), [&](Index begin, Index end) {
      Panels<T> panels(fft.along_x());
      vectorised([&](auto lanes) {
        using V = Vec<T, lanes.value>;
        for (Index row = begin * max_lanes; row < end * max_lanes; row += V::size) {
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
    const V lane = V::lane_numbers(), zero = T(0);
    const T soft = T(square(std::max(softening_, Format<T>::single ? 1e-9 : 0)));
    const T rate = T(square(double(std::max(size.nx, size.ny))));
    Z::load(panel).store(panel + size.nx * element);
    panel[-1] = 0;
    for (Index u = 0, filled = 0; u < size.nx; ++u, panel += element) {
      const Z value = Z::load(panel);
      const V p = value.power();
      (V::load(strips) + p).store(strips);
      if (divides) {
        T *inverse = strips + side * pitch, *rough = inverse + side * pitch;
        const V share = T(1) / (p + soft);
        mul_add(p * share, share, V::load(inverse)).store(inverse);
        const V above =
            if_less(lane, T(V::size - 1), (Z::load(panel + 1) * up - value).power(), zero);
        const V below = if_less(zero, lane, (Z::load(panel - 1) * down - value).power(), zero);
        const V change =
            max(max(above, below), (Z::load(panel + element) * along_u - value).power());
        // Every frequency is within 3/4 of a step from a sample.
        const V least = max(sqrt(p) - sqrt(change) * T(0.75), zero);
        max(change * rate / mul_add(least, least, soft), V::load(rough)).store(rough);
      }
      if ((filled += side) >= size.nx) {
        filled -= size.nx;
        strips += pitch;
      }
    }
  }

  double softening_;
  bool single_;
};

}  // namespace kresample::detail
