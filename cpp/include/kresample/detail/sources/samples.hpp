// A stamp's own copy of its pixels, and the sums over them that the planner's bounds need.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdint>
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
        values_(shape_.ny * pitch_) {
    const Stopwatch watch(Stage::planning);
    warm_up_allocator();
    const double largest =
        vectorised([&](auto lanes) { return this->template copy<lanes.value>(array); });
    if (!std::isfinite(largest)) require_finite_pixels(array, name);
    if (largest == 0) return;
    unit_ = std::ldexp(1.0, std::clamp(std::ilogb(largest), -1000, 1000));
    per_unit_ = 1 / unit_;
    moments_.largest = largest / unit_;
    vectorised([&](auto lanes) { this->template measure<lanes.value>(); });
    find_box();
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
  /// Returns the largest magnitude, or NaN if a pixel is not finite.
  template <int L, class T>
  KRESAMPLE_INLINE double copy(const View<const T> array) {
    Pack<L> largest = 0.0, poison = 0.0;
    for (Index y = 0; y < array.shape.ny; ++y) {
      check_interrupt(double(pitch_));
      double* to = &values_[y * pitch_];
      const T* from = &array(y, 0);
      std::fill_n(to + pitch_ - max_lanes, max_lanes, 0.0);
      if (array.x_stride == 1) {
        std::copy_n(from, shape_.nx, to);
      } else {
        for (Index x = 0; x < shape_.nx; ++x) to[x] = from[x * array.x_stride];
      }
      Pack<L> row_largest = 0.0, row_poison = 0.0;
      for (Index x = 0; x < pitch_; x += L) {
        const auto a = Pack<L>::load(to + x);
        row_largest = max(abs(a), row_largest);
        row_poison = mul_add(a, 0.0, row_poison);
      }
      largest = max(row_largest, largest);
      poison = poison + row_poison;
    }
    return largest.largest() + poison.sum();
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
      for (Index i = 0; i < pitch_; i += L, x = x + double(L)) {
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

  void find_box() {
    Index left = shape_.nx, right = -1, bottom = shape_.ny, top = -1;
    for (Index y = 0; y < shape_.ny; ++y) {
      Index first = 0, last = shape_.nx - 1;
      while (first <= last && row(y)[first] == 0) ++first;
      if (first > last) continue;
      while (row(y)[last] == 0) --last;
      left = std::min(left, first);
      right = std::max(right, last);
      bottom = std::min(bottom, y);
      top = y;
    }
    moments_.low = Point{double(left), double(bottom)} - origin();
    moments_.high = Point{double(right), double(top)} - origin();
  }

  Shape shape_;
  Index pitch_;
  Buffer<double> values_;
  double unit_ = 1, per_unit_ = 1;
  static inline std::atomic<std::uint64_t> count_{0};
  std::uint64_t serial_ = ++count_;
  Moments moments_;
};

}  // namespace kresample::detail
