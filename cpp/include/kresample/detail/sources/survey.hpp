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
    const double* values;  // [v >= 0][u]
    Index side;

    double spacing() const { return 1 / double(side); }
    double node(Index i, Index j) const {
      i &= side - 1;
      j &= side - 1;
      return 2 * j <= side ? values[j * side + i] : values[(side - j) * side + (-i & (side - 1))];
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
    // A row of cells for each j, and their mirror images below the first and above the last.
    Buffer<double> cells((half + 2) * side);
    for (Index j = 0; j < half; ++j) {
      const Index begin = start(j, size.ny);
      const Index end = j + 1 < half ? start(j + 1, size.ny) : size.ny / 2 + 1;
      const double share = Largest ? 1 : double(side) / double((end - begin) * size.nx * 4);
      double* row = &cells[(j + 1) * side];
      for (Index i = 0; i < side; ++i) row[i] = strips[i * pitch + begin] * share;
      for (Index v = begin + 1; v < end; ++v) {
        for (Index i = 0; i < side; ++i) row[i] = merged(row[i], strips[i * pitch + v] * share);
      }
    }
    std::reverse_copy(&cells[side], &cells[2 * side], cells.data());
    std::reverse_copy(&cells[half * side], &cells[(half + 1) * side], &cells[(half + 1) * side]);
    double* to = values_.data();
    Pack<2> largest = 0.0;
    for (const double* row = cells.data(); row <= &cells[half * side]; row += side, to += side) {
      const double* above = row + side;
      to[0] = merged(merged(row[side - 1], above[side - 1]), merged(row[0], above[0]));
      for (Index i = 1; i < side; ++i)
        to[i] = merged(merged(row[i - 1], above[i - 1]), merged(row[i], above[i]));
      Pack<2> own = 0.0;
      for (Index i = 0; i < side; i += 2) own = max(Pack<2>::load(to + i), own);
      largest = max(own, largest);
    }
    largest_ = largest.largest();
    for (Level fine = finest(); fine.side > 1; fine = coarser(fine)) to = coarsen(fine, to);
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
  /// Writes the next level, and returns its end.
  static double* coarsen(Level fine, double* to) {
    const Index side = fine.side;
    for (Index j = 0; j <= side / 2; j += 2) {
      const bool is_inside = j > 0 && j < side / 2;
      for (Index i = 0; i < side; i += 2) {
        const auto pair = [&](Index row) {
          return is_inside && i > 0
                     ? merged(fine.values[row * side + i - 1], fine.values[row * side + i + 1])
                     : merged(fine.node(i - 1, row), fine.node(i + 1, row));
        };
        *to++ = merged(pair(j - 1), pair(j + 1)) / (Largest ? 1 : 4);
      }
    }
    return to;
  }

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
