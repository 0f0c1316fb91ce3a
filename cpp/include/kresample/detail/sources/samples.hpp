// A stamp's private copy of its pixel values, with the moments and other sums from which the
// planner bounds its errors.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "../../errors.hpp"
#include "../../limits.hpp"
#include "../base/buffer.hpp"
#include "../base/packs.hpp"
#include "../base/stopwatch.hpp"

namespace kresample::detail {

/// Throws if any pixel is NaN or infinite. The message gives their number and the first position.
template <class T>
void require_finite_pixels(const View<const T>& array, const char* name) {
  Index bad = 0, first = 0;
  for (Index i = array.shape.ny * array.shape.nx - 1; i >= 0; --i) {
    if (std::isfinite(array(i / array.shape.nx, i % array.shape.nx))) continue;
    ++bad;
    first = i;
  }
  require(bad == 0, name, " has ", bad, bad == 1 ? " pixel that is" : " pixels that are",
          " NaN or infinite, the first at [y, x] = [", first / array.shape.nx, ", ",
          first % array.shape.nx, "]; replace or interpolate bad pixels first");
}

/// Statistics of the samples a = pixel value / `Samples::unit()`. Positions x are in pixels from
/// `Samples::origin()`.
struct Moments {
  double sum = 0;         // sum(a)
  double mass = 0;        // The L1 norm, sum(|a|).
  double norm = 0;        // The L2 norm, sqrt(sum(a^2)).
  double largest = 0;     // max(|a|)
  Point mean;             // sum(|a| x) / sum(|a|)
  Matrix covariance = 0;  // Second moments about `mean`, weighted by |a|.
  Point centroid;         // sum(a x) / sum(a), or zero if sum(a) is zero.
  Matrix spread = 0;      // Second moments about `centroid`, weighted by a.
  Point low, high;        // Corners of the bounding box of the nonzero samples.
};

class Samples {
 public:
  /// Copies `array` as doubles, and throws if a pixel is not finite. `name` is the array's name in
  /// error messages.
  template <class T>
  Samples(const View<const T>& array, const char* name)
      : shape_(checked_image_shape(array.shape, name)),
        pitch_(round_up_to_lanes(shape_.nx)),
        values_(shape_.ny * pitch_),
        outline_{std::vector<double>(shape_.nx), std::vector<double>(shape_.ny)} {
    const Stopwatch watch(Stage::planning);
    warm_up_allocator();
    const double largest =
        vectorised_widest([&](auto lanes) { return this->template copy<lanes.value>(array); });
    // The clamp keeps both the unit and its inverse within the range of a double.
    if (largest > 0) unit_ = std::ldexp(1.0, std::clamp(std::ilogb(largest), -1000, 1000));
    inverse_unit_ = 1 / unit_;
    moments_.largest = largest / unit_;
    vectorised_widest([&](auto lanes) { this->template measure<lanes.value>(); });
    // Any NaN or infinite pixel shows in this sum, so the slow search runs only if there is one.
    if (!std::isfinite(moments_.mass)) require_finite_pixels(array, name);
    if (largest == 0) return;
    const auto [left, right] = nonzero_range(outline_[0]);
    const auto [bottom, top] = nonzero_range(outline_[1]);
    moments_.low = Point{left, bottom} - origin();
    moments_.high = Point{right, top} - origin();
    for (std::vector<double>& along : outline_) {
      for (double& brightest : along) brightest /= largest;
    }
  }

  Shape shape() const { return shape_; }
  View<const double> view() const { return {values_.data(), shape_, pitch_, /*x_stride=*/1}; }
  /// The pixel values of row y, not divided by `unit()`. Each row is padded with zeros to `pitch()`
  /// values, a multiple of `max_lanes`, so that SIMD loops need no remainder.
  const double* row(Index y) const { return &values_[y * pitch_]; }
  Index pitch() const { return pitch_; }

  /// A power of two near the largest |pixel value|. All transforms and sums use the pixel values
  /// divided by this unit, so that their squares neither overflow nor underflow, whatever the flux.
  double unit() const { return unit_; }
  /// The index of the pixel at position zero in all transforms: floor(N/2) on an axis of N pixels,
  /// as in Bernstein & Gruen (2014).
  Index origin(int axis) const { return side(shape_, axis) / 2; }
  Point origin() const { return {double(origin(0)), double(origin(1))}; }
  const Moments& moments() const { return moments_; }
  /// For each column (axis 0) or row (axis 1): its largest |pixel value|, divided by the largest in
  /// the whole stamp.
  const std::vector<double>& outline(int axis) const { return outline_[axis]; }
  /// A number that no other `Samples` of this process has had, for use in cache keys.
  std::uint64_t serial() const { return serial_; }

  /// One SIMD vector of pixel values / `unit()`, from column x of row y on. In single precision,
  /// values below 1e-15 are flushed to zero, because arithmetic on denormal floats is slow.
  template <class T, int L>
  KRESAMPLE_INLINE Vec<T, L> scaled(Index y, Index x) const {
    double values[Vec<T, L>::size];
    for (int i = 0; i < Vec<T, L>::size; i += L) {
      const auto value = Pack<L>::load(row(y) + x + i) * inverse_unit_;
      if_less(abs(value), Format<T>::single ? 1e-15 : 0.0, 0.0, value).store(values + i);
    }
    return Vec<T, L>::load_doubles(values);
  }

 private:
  /// Copies `array` into `values_`. Stores the largest |pixel value| of each column and each row in
  /// `outline_`, and returns the largest of all.
  template <int L, class T>
  KRESAMPLE_INLINE double copy(const View<const T> array) {
    const Index nx = shape_.nx, pitch = pitch_;
    double *columns = outline_[0].data(), largest = 0;
    for (Index y = 0; y < array.shape.ny; ++y) {
      check_interrupt(double(pitch_));
      double* to = &values_[y * pitch];
      const T* from = &array(y, 0);
      for (Index x = pitch - max_lanes; x < pitch; x += L) Pack<L>(0.0).store(to + x);
      Pack<L> lane_maxima = 0.0;
      Index x = 0;
      for (; array.x_stride == 1 && x + L <= nx; x += L) {
        double values[L];
        std::copy_n(from + x, L, values);
        const auto a = Pack<L>::load(values);
        a.store(to + x);
        lane_maxima = max(abs(a), lane_maxima);
        max(abs(a), Pack<L>::load(columns + x)).store(columns + x);
      }
      double row_maximum = lane_maxima.largest();
      for (; x < nx; ++x) {
        const double magnitude = std::abs(to[x] = from[x * array.x_stride]);
        row_maximum = std::max(row_maximum, magnitude);
        columns[x] = std::max(columns[x], magnitude);
      }
      largest = std::max(largest, outline_[1][y] = row_maximum);
    }
    return largest;
  }

  /// Running sums of w, w x, w y, w x^2, w x y and w y^2 for a weight w. P is a SIMD vector, and
  /// each of its lanes holds a partial sum.
  template <class P>
  struct Sums {
    P w = 0.0, x = 0.0, y = 0.0, xx = 0.0, xy = 0.0, yy = 0.0;

    /// Adds the row at y = `row_y`, given its sums of w, w x and w x^2.
    KRESAMPLE_INLINE void add_row(const P& row_w, const P& row_x, const P& row_xx, double row_y) {
      w = w + row_w;
      x = x + row_x;
      xx = xx + row_xx;
      y = mul_add(row_w, row_y, y);
      xy = mul_add(row_x, row_y, xy);
      yy = mul_add(row_w, row_y * row_y, yy);
    }

    /// Gives sum(w), the weighted mean position, and the second moments about that mean.
    KRESAMPLE_INLINE void finish(double& total, Point& mean, Matrix& covariance) const {
      total = w.sum();
      if (total == 0) return;
      mean = {x.sum() / total, y.sum() / total};
      const double cross = xy.sum() / total - mean.x * mean.y;
      covariance = {xx.sum() / total - square(mean.x), cross, cross,
                    yy.sum() / total - square(mean.y)};
    }
  };

  /// Fills in the sums and moments of `moments_`, for the weights a and |a|.
  template <int L>
  KRESAMPLE_INLINE void measure() {
    using P = Pack<L>;
    Sums<P> signed_sums, absolute_sums;
    P sum_of_squares = 0.0;
    for (Index j = 0; j < shape_.ny; ++j) {
      const double* values = row(j);
      P x = P::lane_numbers() - double(origin(0));
      // For this row: [weight a or |a|][times 1, x or x^2].
      P sums[2][3] = {{0.0, 0.0, 0.0}, {0.0, 0.0, 0.0}};
      for (Index i = 0; i < shape_.nx; i += L, x = x + double(L)) {
        const P a = P::load(values + i) * inverse_unit_, xx = x * x;
        sum_of_squares = mul_add(a, a, sum_of_squares);
        KRESAMPLE_UNROLL
        for (int k = 0; k < 2; ++k) {
          const P weight = k == 0 ? a : abs(a);
          sums[k][0] = sums[k][0] + weight;
          sums[k][1] = mul_add(weight, x, sums[k][1]);
          sums[k][2] = mul_add(weight, xx, sums[k][2]);
        }
      }
      signed_sums.add_row(sums[0][0], sums[0][1], sums[0][2], double(j - origin(1)));
      absolute_sums.add_row(sums[1][0], sums[1][1], sums[1][2], double(j - origin(1)));
    }
    signed_sums.finish(moments_.sum, moments_.centroid, moments_.spread);
    absolute_sums.finish(moments_.mass, moments_.mean, moments_.covariance);
    moments_.norm = std::sqrt(sum_of_squares.sum());
  }

  /// The indices of the first and the last nonzero element. There must be such an element.
  static std::pair<double, double> nonzero_range(const std::vector<double>& along) {
    std::size_t first = 0, last = along.size() - 1;
    while (along[first] == 0) ++first;
    while (along[last] == 0) --last;
    return {double(first), double(last)};
  }

  Shape shape_;
  Index pitch_;
  Buffer<double> values_;
  double unit_ = 1, inverse_unit_ = 1;
  static inline std::atomic<std::uint64_t> count_{0};
  std::uint64_t serial_ = ++count_;
  Moments moments_;
  std::vector<double> outline_[2];
};

}  // namespace kresample::detail
