// A stamp's own copy of its pixels, and the sums over them that the planner's bounds need.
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

/// Throws, with the count and the first place, if any pixel is NaN or infinite.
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

/// Sums over the samples in units of `Samples::unit`, with positions counted from its `origin`.
struct Moments {
  double sum = 0;      // of a
  double mass = 0;     // sum of |a|
  double norm = 0;     // root of the sum of a^2
  double largest = 0;  // of |a|
  Point mean;          // weighted by |a|, as is the covariance
  Matrix covariance = 0;
  Point centroid;  // weighted by a, as is the spread
  Matrix spread = 0;
  Point low, high;  // corners of the box around the samples that are not zero
};

class Samples {
 public:
  template <class T>
  Samples(const View<const T>& array, const char* name)
      : shape_(checked_image_shape(array.shape, name)),
        pitch_(whole_packs(shape_.nx)),
        values_(shape_.ny * pitch_),
        outline_{std::vector<double>(shape_.nx), std::vector<double>(shape_.ny)} {
    const Stopwatch watch(Stage::planning);
    warm_up_allocator();
    const double largest =
        vectorised_widest([&](auto lanes) { return this->template copy<lanes.value>(array); });
    if (largest > 0) unit_ = std::ldexp(1.0, std::clamp(std::ilogb(largest), -1000, 1000));
    per_unit_ = 1 / unit_;
    moments_.largest = largest / unit_;
    vectorised_widest([&](auto lanes) { this->template measure<lanes.value>(); });
    if (!std::isfinite(moments_.mass)) require_finite_pixels(array, name);
    if (largest == 0) return;
    const auto [left, right] = lit_range(outline_[0]);
    const auto [bottom, top] = lit_range(outline_[1]);
    moments_.low = Point{left, bottom} - origin();
    moments_.high = Point{right, top} - origin();
    for (std::vector<double>& along : outline_) {
      for (double& brightest : along) brightest /= largest;
    }
  }

  Shape shape() const { return shape_; }
  View<const double> view() const { return {values_.data(), shape_, pitch_, 1}; }
  /// Rows end in zeros, up to a whole number of packs.
  const double* row(Index y) const { return &values_[y * pitch_]; }
  Index pitch() const { return pitch_; }

  /// A power of two near the largest sample. Transforms and sums are of the samples divided by it,
  /// so that their squares stay in range whatever the flux.
  double unit() const { return unit_; }
  /// The pixel that has phase zero in transforms: floor(N/2), as in the paper.
  Index origin(int axis) const { return side(shape_, axis) / 2; }
  Point origin() const { return {double(origin(0)), double(origin(1))}; }
  const Moments& moments() const { return moments_; }
  /// The brightest pixel of each column (axis 0) or row, over the brightest of all.
  const std::vector<double>& outline(int axis) const { return outline_[axis]; }
  /// Tells it from all other samples that the process has had.
  std::uint64_t serial() const { return serial_; }

  /// A pack of samples, in units of `unit`. Those that would be slow denormal floats are zero.
  template <class T, int L>
  KRESAMPLE_INLINE Vec<T, L> scaled(Index y, Index x) const {
    double values[Vec<T, L>::size];
    for (int i = 0; i < Vec<T, L>::size; i += L) {
      const auto value = Pack<L>::load(row(y) + x + i) * per_unit_;
      if_less(abs(value), Format<T>::single ? 1e-15 : 0.0, 0.0, value).store(values + i);
    }
    return Vec<T, L>::load_doubles(values);
  }

 private:
  /// Returns the largest magnitude, and leaves that of each row and column in the outline.
  template <int L, class T>
  KRESAMPLE_INLINE double copy(const View<const T> array) {
    const Index nx = shape_.nx, pitch = pitch_;
    double *columns = outline_[0].data(), largest = 0;
    for (Index y = 0; y < array.shape.ny; ++y) {
      check_interrupt(double(pitch_));
      double* to = &values_[y * pitch];
      const T* from = &array(y, 0);
      for (Index x = pitch - max_lanes; x < pitch; x += L) Pack<L>(0.0).store(to + x);
      Pack<L> packs_largest = 0.0;
      Index x = 0;
      for (; array.x_stride == 1 && x + L <= nx; x += L) {
        double values[L];
        std::copy_n(from + x, L, values);
        const auto a = Pack<L>::load(values);
        a.store(to + x);
        packs_largest = max(abs(a), packs_largest);
        max(abs(a), Pack<L>::load(columns + x)).store(columns + x);
      }
      double in_row = packs_largest.largest();
      for (; x < nx; ++x) {
        const double size = std::abs(to[x] = from[x * array.x_stride]);
        in_row = std::max(in_row, size);
        columns[x] = std::max(columns[x], size);
      }
      largest = std::max(largest, outline_[1][y] = in_row);
    }
    return largest;
  }

  /// The sums of a weight times 1, x, y and their products.
  template <class P>
  struct Sums {
    P one = 0.0, x = 0.0, y = 0.0, xx = 0.0, xy = 0.0, yy = 0.0;

    KRESAMPLE_INLINE void add_row(const P& row_one, const P& row_x, const P& row_xx, double at) {
      one = one + row_one;
      x = x + row_x;
      xx = xx + row_xx;
      y = mul_add(row_one, at, y);
      xy = mul_add(row_x, at, xy);
      yy = mul_add(row_one, at * at, yy);
    }

    KRESAMPLE_INLINE void finish(double& total, Point& mean, Matrix& covariance) const {
      total = one.sum();
      if (total == 0) return;
      mean = {x.sum() / total, y.sum() / total};
      const double cross = xy.sum() / total - mean.x * mean.y;
      covariance = {xx.sum() / total - square(mean.x), cross, cross,
                    yy.sum() / total - square(mean.y)};
    }
  };

  template <int L>
  KRESAMPLE_INLINE void measure() {
    using P = Pack<L>;
    Sums<P> plain, absolute;
    P power = 0.0;
    for (Index j = 0; j < shape_.ny; ++j) {
      const double* values = row(j);
      P x = P::lane_numbers() - double(origin(0));
      P sums[2][3] = {{0.0, 0.0, 0.0}, {0.0, 0.0, 0.0}};
      for (Index i = 0; i < shape_.nx; i += L, x = x + double(L)) {
        const P a = P::load(values + i) * per_unit_, xx = x * x;
        power = mul_add(a, a, power);
        KRESAMPLE_UNROLL
        for (int k = 0; k < 2; ++k) {
          const P weight = k == 0 ? a : abs(a);
          sums[k][0] = sums[k][0] + weight;
          sums[k][1] = mul_add(weight, x, sums[k][1]);
          sums[k][2] = mul_add(weight, xx, sums[k][2]);
        }
      }
      plain.add_row(sums[0][0], sums[0][1], sums[0][2], double(j - origin(1)));
      absolute.add_row(sums[1][0], sums[1][1], sums[1][2], double(j - origin(1)));
    }
    plain.finish(moments_.sum, moments_.centroid, moments_.spread);
    absolute.finish(moments_.mass, moments_.mean, moments_.covariance);
    moments_.norm = std::sqrt(power.sum());
  }

  /// The first and the last place that is not zero.
  static std::pair<double, double> lit_range(const std::vector<double>& along) {
    std::size_t first = 0, last = along.size() - 1;
    while (along[first] == 0) ++first;
    while (along[last] == 0) --last;
    return {double(first), double(last)};
  }

  Shape shape_;
  Index pitch_;
  Buffer<double> values_;
  double unit_ = 1, per_unit_ = 1;
  static inline std::atomic<std::uint64_t> count_{0};
  std::uint64_t serial_ = ++count_;
  Moments moments_;
  std::vector<double> outline_[2];
};

}  // namespace kresample::detail
