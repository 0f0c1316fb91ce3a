// A pyramid of coarse maps of a function of frequency, such as a stamp's power spectrum. The
// planner uses it to look up the function's mean or maximum over a square of any size.
#pragma once

#include <algorithm>
#include <numeric>

#include "../base/packs.hpp"
#include "../base/scratch.hpp"

namespace kresample::detail {

/// A square up to this many node spacings wide counts as lying within its nearest window. At most
/// its rim sticks out.
inline constexpr double max_square_per_spacing = 1.2;

/// The function has period 1 in u and v (cycles per pixel), and f(-u, -v) = f(u, v). A level has
/// side x side nodes per period. Node (i, j) holds the mean of f or, with `Largest`, the maximum of
/// f, over a window: the square of width 2 / side centred on (i, j) / side. Neighbouring windows
/// thus overlap by half. `side` is a power of two, and halves from level to level.
template <bool Largest>
class FrequencyMap {
 public:
  /// One level. A square up to `spacing()` wide lies within the window nearest to its centre.
  struct Level {
    const double* values;  // [j = 0 ... side / 2][i = 0 ... side - 1]
    Index side;

    static constexpr bool is_mean = !Largest;
    static double merged(double a, double b) { return FrequencyMap::merged(a, b); }

    double spacing() const { return 1 / double(side); }
    /// For any whole i and j, by periodicity and symmetry.
    double node(Index i, Index j) const {
      i &= side - 1;
      j &= side - 1;
      return 2 * j <= side ? values[j * side + i] : values[(side - j) * side + (-i & (side - 1))];
    }
    /// The value of the window whose centre is nearest to (u, v).
    double at(double u, double v) const {
      // Adding 2^50 nodes (whole cycles) keeps the numbers positive, so that a cast rounds them
      // down.
      const auto nearest = [&](double f) { return Index(f * double(side) + (0x1p50 + 0.5)); };
      return node(nearest(u), nearest(v));
    }
  };

  /// Combines two values: their maximum or, on the way to a mean, their sum.
  template <class V>
  static KRESAMPLE_INLINE V merged(const V& a, const V& b) {
    using std::max;
    return Largest ? max(a, b) : a + b;
  }

  FrequencyMap() = default;

  /// Builds all levels from f on a DFT grid of this `size`, which the caller has already binned
  /// along u. `strips` is [side][pitch]. For each row v = 0 ... size.ny / 2, strips[i][v] is the
  /// sum or the maximum of f over the columns u with floor(u side / size.nx) = i, and over the
  /// neighbouring column on each side.
  ///
  /// The strips are binned along v into cells, and 2 x 2 cells make a window. A cell includes the
  /// DFT samples on or just beyond both of its edges, so that a window sees a steep fall of f, and
  /// the rise on either side of a zero.
  template <class T>
  FrequencyMap(const T* strips, Index pitch, Index side, Shape size)
      : side_(side), values_(side * (side + 12)) {  // Ample room for all the levels.
    vectorised([&](auto lanes) { find_finest<Vec<T, lanes.value>>(strips, pitch, size); });
    double* to = &values_[side * (side / 2 + 1)];
    for (Level fine = finest(); fine.side > 1; fine = coarser(fine)) to = coarsen(fine, to);
  }

  Level finest() const { return {values_.data(), side_}; }
  /// The finest level whose windows hold a square of this `width`, apart from its rim.
  Level holding(double width) const {
    Level level = finest();
    while (level.side > 1 && width * double(level.side) > max_square_per_spacing)
      level = coarser(level);
    return level;
  }
  /// The largest value of the finest level.
  double largest() const { return largest_; }

 private:
  /// Computes the finest level from `strips`.
  template <class V, class T>
  KRESAMPLE_INLINE void find_finest(const T* strips, Index pitch, Shape size) {
    const Index side = side_, half = side / 2, step = side + max_lanes, last = size.ny / 2;
    Scratch<T> rows(pitch * side);
    for (Index i = 0; i < side; i += V::size) {
      for (Index v = 0; v <= last; v += V::size)
        copy_transposed<V>(strips + i * pitch + v, pitch, &rows[v * side + i], side);
    }
    // The mean number of DFT columns in a strip. An edge that falls exactly on a column needs no
    // neighbour beyond it.
    const double columns_per_strip = 2 + double(size.nx - std::gcd(size.nx, side)) / double(side);
    // One row of cells for each j, and a mirrored row below the first and above the last.
    Scratch<T> cell_memory((half + 3) * step);
    T* cells = &cell_memory[max_lanes];
    for (Index j = 0; j < half; ++j) {
      const Index begin = (j * size.ny + (Largest ? side - 1 : 0)) / side;
      const Index end = std::min(((j + 1) * size.ny + side - 1) / side, last);
      const T normalisation =
          Largest ? 1 : T(1 / (double(end + 1 - begin) * columns_per_strip * 4));
      for (Index i = 0; i < side; i += V::size) {
        V cell = V::load(&rows[begin * side + i]) * normalisation;
        for (Index v = begin + 1; v <= end; ++v)
          cell = merged(cell, V::load(&rows[v * side + i]) * normalisation);
        cell.store(cells + (j + 1) * step + i);
      }
    }
    // The mirrored rows follow from f(-u, -v) = f(u, v), and column -1 from the period in u.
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

  /// Writes the next coarser level at `to`, and returns the end of what it wrote. The coarse window
  /// (i, j) is tiled by the four fine windows (2i +- 1, 2j +- 1).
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

  /// The levels follow each other in `values_`.
  static Level coarser(Level level) {
    return {level.values + level.side * (level.side / 2 + 1), level.side / 2};
  }

  Index side_ = 0;
  Buffer<double> values_;
  double largest_ = 0;
};

}  // namespace kresample::detail
