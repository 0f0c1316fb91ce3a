// A function of frequency at ever coarser resolution.
#pragma once

#include <algorithm>
#include <numeric>

#include "../base/buffer.hpp"
#include "../base/packs.hpp"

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

    static constexpr bool is_mean = !Largest;
    static double merged(double a, double b) { return FrequencyMap::merged(a, b); }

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
  /// that have the same floor(u side / size.nx), and a neighbour on each side. Cells reach over
  /// both of their edges, so that a window sees a steep fall, and the rise on either side of a
  /// zero.
  template <class T>
  FrequencyMap(const T* strips, Index pitch, Index side, Shape size)
      : side_(side), values_(side * (side + 12)) {
    const Index half = side / 2;
    const auto start = [&](Index cell, Index samples) {
      return (cell * samples + side - 1) / side;
    };
    // In a strip, on average. An edge that falls on a column needs no neighbour beyond it.
    const double columns = 2 + double(size.nx - std::gcd(size.nx, side)) / double(side);
    // A row of cells for each j, and their mirror images below the first and above the last.
    Buffer<double> cells((half + 2) * side);
    for (Index j = 0; j < half; ++j) {
      const Index begin = Largest ? start(j, size.ny) : j * size.ny / side;
      const Index end = std::min(start(j + 1, size.ny), size.ny / 2) + 1;
      const double share = Largest ? 1 : 1 / (double(end - begin) * columns * 4);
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

}  // namespace kresample::detail
