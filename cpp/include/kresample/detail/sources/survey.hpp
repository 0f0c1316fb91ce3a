// A coarse map of |a~| over all frequencies, so that the planner can bound what a band leaves out.
// It comes from a whole FFT of the data, and so misses no isolated frequency.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "ring_survey.hpp"

namespace kresample::detail {

/// The largest of a periodic square of numbers over any box, from a pyramid of maxima.
class MaximumPyramid {
 public:
  /// The side is a power of two.
  explicit MaximumPyramid(int side) : side_(side), values_(Index{2} * side * side) {}

  /// To be filled for 0 <= v <= 1/2. Cell i is centred on frequency i / side.
  double* row(Index v) { return &values_[v * side_]; }

  /// Mirrors the filled rows through the origin, and builds the coarser levels.
  void finish() {
    for (int v = side_ / 2 + 1; v < side_; ++v) {
      row(v)[0] = row(side_ - v)[0];
      std::reverse_copy(row(side_ - v) + 1, row(side_ - v) + side_, row(v) + 1);
    }
    double* fine = values_.data();
    for (Index n = side_; n > 1; fine += n * n, n /= 2) {
      double* coarse = fine + n * n;
      for (Index v = 0; v < n; v += 2) {
        const double *a = fine + v * n, *b = a + n;
        for (Index u = 0; u < n; u += 2) {
          *coarse++ = std::max(std::max(a[u], a[u + 1]), std::max(b[u], b[u + 1]));
        }
      }
    }
    overall_ = *fine;
  }

  const double* row(Index v) const { return &values_[v * side_]; }
  double overall() const { return overall_; }

  double over(Point centre, Point half) const {
    if (std::max(half.x, half.y) >= 0.5) return overall_;
    // Adding whole cycles keeps the numbers positive, so that a cast rounds them down.
    const auto cell = [&](double frequency) {
      return Index((frequency + 0x1p32 + 0.5 / side_) * side_);
    };
    if (std::abs(centre.x) + std::abs(centre.y) > 0x1p31) return overall_;
    Index u0 = cell(centre.x - half.x), u1 = cell(centre.x + half.x);
    Index v0 = cell(centre.y - half.y), v1 = cell(centre.y + half.y);
    const double* level = values_.data();
    Index n = side_;
    for (; std::max(u1 - u0, v1 - v0) > 3; level += n * n, n /= 2) {
      u0 /= 2, u1 /= 2, v0 /= 2, v1 /= 2;
    }
    double most = level[(v0 & (n - 1)) * n + (u0 & (n - 1))];
    for (Index v = v0; v <= v1; ++v) {
      const double* cells = level + (v & (n - 1)) * n;
      for (Index u = u0; u <= u1; ++u) most = std::max(most, cells[u & (n - 1)]);
    }
    return most;
  }

 private:
  int side_;
  Buffer<double> values_;
  double overall_ = 0;
};

class Survey {
 public:
  Survey(const Samples& samples, bool with_minima, Threads threads)
      : side_(std::max(samples.shape().nx, samples.shape().ny) > 96 ? 64 : 32),
        with_minima_(with_minima),
        size_(survey_size(samples.shape(), with_minima, side_)),
        most_(side_),
        least_(with_minima ? side_ : 1) {
    const ForwardFft fft(samples, size_, threads);
    threads.split(side_ / 2 + 1, cells(size_), [&](Index begin, Index end) {
      ForwardFft::Rows row(fft);
      Buffer<double> most(size_.nx), least(size_.nx);
      for (Index cell = begin; cell < end; ++cell) {
        const auto [first, last] = samples_in(cell, size_.ny);
        for (Index v = std::max(Index{0}, first); v <= std::min(last, size_.ny / 2); ++v) {
          const Complex* values = row(v);
          const bool start = v == std::max(Index{0}, first);
          vectorised([&](auto) { keep_extremes(parts(values), start, most.data(), least.data()); });
        }
        reduce(most.data(), cell, most_.row(cell));
        if (with_minima_) reduce(least.data(), cell, least_.row(cell));
      }
    });
    most_.finish();
    if (with_minima_) least_.finish();
  }

  /// Bounds on |a~| in a box of frequencies, in cycles per pixel.
  double most(Point centre, Point half) const { return std::sqrt(most_.over(centre, half)); }
  double least(Point centre, Point half) const { return std::sqrt(-least_.over(centre, half)); }
  double most() const { return std::sqrt(most_.overall()); }

  /// Bounds on the mean over a whole cycle of |a~| w(u)^i w(v)^j, at [2 j + i]. `weight(low, high)`
  /// bounds w between two distances from a whole frequency.
  template <class Weight>
  std::array<double, 4> means(const Weight& weight) const {
    std::vector<double> weights(side_);
    for (int i = 0; i < side_; ++i) {
      const double nu = std::min(i, side_ - i);
      weights[i] = weight((nu - 0.5) / side_, (nu + 0.5) / side_);
    }
    std::array<double, 4> sums{};
    for (int v = 0; v < side_; ++v) {
      double plain = 0, weighted = 0;
      for (int u = 0; u < side_; ++u) {
        const double size = std::sqrt(most_.row(v)[u]) / square(side_);
        plain += size;
        weighted += size * weights[u];
      }
      sums = {sums[0] + plain, sums[1] + weighted, sums[2] + plain * weights[v],
              sums[3] + weighted * weights[v]};
    }
    return sums;
  }

 private:
  /// The DFT samples that lie in a cell or within half a step of it.
  std::pair<Index, Index> samples_in(Index cell, Index size) const {
    const auto nearest = [&](Index edge) {
      return (edge * size + side_ + 2 * side_ * size) / (2 * side_) - size;
    };
    return {nearest(2 * cell - 1), nearest(2 * cell + 1)};
  }

  /// Minima are kept as the maxima of negatives.
  KRESAMPLE_INLINE void keep_extremes(const double* __restrict values, bool start,
                                      double* __restrict most, double* __restrict least) const {
    for (Index u = 0, count = size_.nx; u < count; ++u) {
      const double power = square(values[2 * u]) + square(values[2 * u + 1]);
      most[u] = start || power > most[u] ? power : most[u];
      least[u] = start || -power > least[u] ? -power : least[u];
    }
  }

  void reduce(const double* powers, Index row, double* cells) const {
    for (Index cell = 0; cell < side_; ++cell) {
      const auto [first, last] = samples_in(cell, size_.nx);
      double most = powers[first < 0 ? first + size_.nx : first];
      for (Index u = first + 1; u <= std::min(last, size_.nx - 1); ++u) {
        most = std::max(most, powers[u < 0 ? u + size_.nx : u]);
      }
      cells[cell] = most;
    }
    if (row != 0 && row != side_ / 2) return;
    // These two rows straddle a line of symmetry, and only one side of it was read.
    for (Index cell = 1; cell < side_ / 2; ++cell) {
      cells[cell] = cells[side_ - cell] = std::max(cells[cell], cells[side_ - cell]);
    }
  }

  int side_;
  bool with_minima_;
  Shape size_;
  MaximumPyramid most_, least_;
};

}  // namespace kresample::detail
