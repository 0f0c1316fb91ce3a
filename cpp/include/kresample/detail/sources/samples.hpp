// A stamp's own copy of its pixels, and the sums over them that the planner's bounds need.
#pragma once

#include <algorithm>
#include <cmath>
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

 private:
  /// Returns the largest magnitude, or NaN if a pixel is not finite.
  template <int L, class T>
  KRESAMPLE_INLINE double copy(const View<const T> array) {
    Pack<L> largest = 0.0, poison = 0.0;
    for (Index y = 0; y < shape_.ny; ++y) {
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

  template <int L>
  KRESAMPLE_INLINE void measure() {
    using P = Pack<L>;
    const double scale = 1 / unit_;
    P sum = 0.0, power = 0.0, mass = 0.0, x1 = 0.0, y1 = 0.0, xx = 0.0, xy = 0.0, yy = 0.0;
    for (Index j = 0; j < shape_.ny; ++j) {
      const double* values = row(j);
      P x = P::lane_numbers() - double(origin(0));
      P row_sum = 0.0, row_mass = 0.0, row_x = 0.0;
      for (Index i = 0; i < pitch_; i += L, x = x + double(L)) {
        const P a = P::load(values + i) * scale, lever = abs(a) * x;
        row_sum = row_sum + a;
        row_mass = row_mass + abs(a);
        row_x = row_x + lever;
        power = mul_add(a, a, power);
        xx = mul_add(lever, x, xx);
      }
      const auto y = double(j - origin(1));
      sum = sum + row_sum;
      mass = mass + row_mass;
      x1 = x1 + row_x;
      y1 = mul_add(row_mass, y, y1);
      xy = mul_add(row_x, y, xy);
      yy = mul_add(row_mass, y * y, yy);
    }
    Moments& m = moments_;
    m.sum = sum.sum();
    m.mass = mass.sum();
    m.norm = std::sqrt(power.sum());
    m.mean = {x1.sum() / m.mass, y1.sum() / m.mass};
    const double cross = xy.sum() / m.mass - m.mean.x * m.mean.y;
    m.covariance = {xx.sum() / m.mass - square(m.mean.x), cross, cross,
                    yy.sum() / m.mass - square(m.mean.y)};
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
  double unit_ = 1;
  Moments moments_;
};

}  // namespace kresample::detail
