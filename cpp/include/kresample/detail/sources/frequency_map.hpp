// A function of frequency at ever coarser resolution.
#pragma once

#include <algorithm>
#include <numeric>

#include "../base/packs.hpp"
#include "../base/scratch.hpp"

namespace kresample::detail {

/// A window holds all but the rim of a box that is this many of its spacings wide.
inline constexpr double window_holds = 1.2;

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
    vectorised([&](auto lanes) { find_finest<Vec<T, lanes.value>>(strips, pitch, size); });
    double* to = &values_[side * (side / 2 + 1)];
    for (Level fine = finest(); fine.side > 1; fine = coarser(fine)) to = coarsen(fine, to);
  }

  Level finest() const { return {values_.data(), side_}; }
  /// The finest whose windows hold a box of this side, or all but its rim.
  Level holding(double width) const {
    Level level = finest();
    while (level.side > 1 && width * double(level.side) > window_holds) level = coarser(level);
    return level;
  }
  /// Of all the finest windows.
  double largest() const { return largest_; }

 private:
  template <class V, class T>
  KRESAMPLE_INLINE void find_finest(const T* strips, Index pitch, Shape size) {
    const Index side = side_, half = side / 2, step = side + max_lanes, last = size.ny / 2;
    Scratch<T> rows(pitch * side);
    for (Index i = 0; i < side; i += V::size) {
      for (Index v = 0; v <= last; v += V::size)
        copy_transposed<V>(strips + i * pitch + v, pitch, &rows[v * side + i], side);
    }
    // In a strip, on average. An edge that falls on a column needs no neighbour beyond it.
    const double columns = 2 + double(size.nx - std::gcd(size.nx, side)) / double(side);
    // A row of cells for each j, and their mirror images below the first and above the last.
    Scratch<T> room((half + 3) * step);
    T* cells = &room[max_lanes];
    for (Index j = 0; j < half; ++j) {
      const Index begin = (j * size.ny + (Largest ? side - 1 : 0)) / side;
      const Index end = std::min(((j + 1) * size.ny + side - 1) / side, last);
      const T share = Largest ? 1 : T(1 / (double(end + 1 - begin) * columns * 4));
      for (Index i = 0; i < side; i += V::size) {
        V cell = V::load(&rows[begin * side + i]) * share;
        for (Index v = begin + 1; v <= end; ++v)
          cell = merged(cell, V::load(&rows[v * side + i]) * share);
        cell.store(cells + (j + 1) * step + i);
      }
    }
    std::reverse_copy(cells + step, cells + step + side, cells);
    std::reverse_copy(cells + half * step, cells + half * step + side, cells + (half + 1) * step);
    for (T* row = cells; row <= cells + (half + 1) * step; row += step) row[-1] = row[side - 1];
    V largest = T(0);
    double* to = values_.data();
    for (const T* row = cells; row <= cells + half * step; row += step) {
      for (const T* at = row; at < row + side; at += V::size, to += V::size) {
        const V window = merged(merged(V::load(at - 1), V::load(at + step - 1)),
                                merged(V::load(at), V::load(at + step)));
        window.store_doubles(to);
        largest = max(window, largest);
      }
    }
    largest_ = largest.largest();
  }

  /// Writes the next level, and returns its end.
  static double* coarsen(Level fine, double* to) {
    const Index side = fine.side;
    for (Index j = 0; j <= side / 2; j += 2) {
      const auto pair = [&](Index i) { return merged(fine.node(i, j - 1), fine.node(i, j + 1)); };
      const bool is_inside = j > 0 && j < side / 2;
      const double* row = fine.values + j * side;
      double left = pair(-1);
      for (Index i = 1; i < side; i += 2) {
        const double right = is_inside ? merged(row[i - side], row[i + side]) : pair(i);
        *to++ = merged(left, right) / (Largest ? 1 : 4);
        left = right;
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
