/// @file
/// Two-dimensional arrays, indexed (y, x).
#pragma once

#include <cstddef>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "errors.hpp"
#include "geometry.hpp"
#include "interrupt.hpp"

namespace kresample {

using Index = std::ptrdiff_t;

/// The size of an array: rows, then columns.
struct Shape {
  Index ny;
  Index nx;

  Shape(Index ny, Index nx) : ny(ny), nx(nx) {}
  friend bool operator==(Shape a, Shape b) { return a.ny == b.ny && a.nx == b.nx; }
  friend bool operator!=(Shape a, Shape b) { return !(a == b); }
};

namespace detail {

/// The length along x for axis 0, and along y for axis 1.
inline Index side(Shape shape, int axis) { return axis == 0 ? shape.nx : shape.ny; }
inline double cells(Shape shape) { return double(shape.ny) * double(shape.nx); }
inline Point middle(Shape shape) { return {double(shape.nx - 1) / 2, double(shape.ny - 1) / 2}; }

/// `i` modulo `n`, from 0 to n - 1.
inline Index wrap(Index i, Index n) {
  const Index rest = i % n;
  return rest < 0 ? rest + n : rest;
}

inline Shape require_pixels(Shape shape, const char* name) {
  require(shape.ny > 0 && shape.nx > 0, name, " must have at least one pixel on each axis, not (",
          shape.ny, ", ", shape.nx, ")");
  return shape;
}

/// `count` zeros. They are written in pieces with a check for interrupts between, because the
/// system takes seconds to hand over gigabytes.
inline std::vector<double> interruptible_zeros(Index count) {
  constexpr Index piece = 1 << 20;
  std::vector<double> zeros;
  zeros.reserve(count);
  for (Index size = piece; size < count; size += piece) {
    zeros.resize(size);
    check_interrupt();
  }
  zeros.resize(count);
  return zeros;
}

}  // namespace detail

/// A view of pixels that it does not own: pixel (y, x) is data[y * y_stride + x * x_stride].
/// Strides may be negative.
template <class T>
struct View {
  T* data;
  Shape shape;
  Index y_stride;
  Index x_stride;

  View(T* data, Shape shape) : View(data, shape, shape.nx, 1) {}
  View(T* data, Shape shape, Index y_stride, Index x_stride)
      : data(data), shape(shape), y_stride(y_stride), x_stride(x_stride) {}
  template <class U, class = std::enable_if_t<std::is_same_v<const U, T>>>
  View(const View<U>& other) : View(other.data, other.shape, other.y_stride, other.x_stride) {}

  T& operator()(Index y, Index x) const { return data[y * y_stride + x * x_stride]; }
};

/// A `View` of either doubles or floats, so that one function can take both. Use it by the names
/// `InputView` and `OutputView`.
template <class Double, class Float>
class EitherView {
 public:
  /// From a `View`, an `Image`, or anything else that converts to a `View`.
  template <class Pixels, class = std::enable_if_t<std::is_convertible_v<Pixels, View<Double>> ||
                                                   std::is_convertible_v<Pixels, View<Float>>>>
  EitherView(Pixels&& pixels) : view_(converted(std::forward<Pixels>(pixels))) {}
  /// From the arguments of a `View` of contiguous rows.
  template <class T>
  EitherView(T* data, Shape shape) : EitherView(View<T>(data, shape)) {}
  /// From the arguments of a `View` with strides.
  template <class T>
  EitherView(T* data, Shape shape, Index y_stride, Index x_stride)
      : EitherView(View<T>(data, shape, y_stride, x_stride)) {}

  /// Returns `work(view)`, where `view` is the `View` of doubles or of floats that this holds.
  template <class Work>
  auto visit(const Work& work) const {
    return std::visit(work, view_);
  }

 private:
  template <class Pixels>
  static std::conditional_t<std::is_convertible_v<Pixels, View<Double>>, View<Double>, View<Float>>
  converted(Pixels&& pixels) {
    return std::forward<Pixels>(pixels);
  }

  std::variant<View<Double>, View<Float>> view_;
};

/// Pixels to read, as doubles or floats.
using InputView = EitherView<const double, const float>;
/// Pixels to draw into. Doubles are computed in double precision. Floats are computed in the
/// quicker single precision wherever that meets the requested accuracy.
using OutputView = EitherView<double, float>;

/// An array that owns its pixels, row after row. It starts as zeros.
class Image {
 public:
  explicit Image(Shape shape) : shape_(detail::require_pixels(shape, "shape")) {
    detail::require(detail::cells(shape) < 1e18, "shape is too large to be held in memory");
    pixels_ = detail::interruptible_zeros(shape.ny * shape.nx);
  }

  Shape shape() const { return shape_; }
  double* data() { return pixels_.data(); }
  const double* data() const { return pixels_.data(); }
  double& operator()(Index y, Index x) { return pixels_[y * shape_.nx + x]; }
  double operator()(Index y, Index x) const { return pixels_[y * shape_.nx + x]; }
  operator View<double>() { return {data(), shape_}; }
  operator View<const double>() const { return {data(), shape_}; }

 private:
  Shape shape_;
  std::vector<double> pixels_;
};

}  // namespace kresample
