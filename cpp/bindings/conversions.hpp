// How Python's values reach the library: tuples for small structs, views for arrays.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <kresample/detail/sources/stamp_data.hpp>
#include <kresample/kresample.hpp>
#include <optional>
#include <string>
#include <tuple>
#include <type_traits>
#include <vector>

#include "unlocked.hpp"

namespace kresample::bindings {

namespace py = pybind11;

using Vector = py::array_t<double, py::array::c_style>;

using Messages = std::vector<std::string>;
/// (pixel, center, accuracy, fft_size, threads), from `_arguments.settings`.
using Settings = std::tuple<std::optional<bool>, std::optional<Point>, double, std::optional<Shape>,
                            std::optional<int>>;

/// A handler that appends to `messages`. Python issues them later, once it holds the GIL again.
inline WarningHandler collect_in(Messages& messages) {
  return [&messages](const std::string& message) { messages.push_back(message); };
}

inline DrawOptions options_from(const Settings& settings, Messages& messages, bool add = false) {
  const auto& [pixel, center, accuracy, fft_size, threads] = settings;
  return {pixel, center, accuracy, fft_size, threads, collect_in(messages), add};
}

/// A view of a NumPy array. The Python layer has checked that it is 2-D, aligned and of type T.
template <class T>
View<T> view_of(py::array array) {
  const auto step = [&](int axis) { return Index(array.strides(axis)) / Index(sizeof(T)); };
  const Shape shape(array.shape(0), array.shape(1));
  if constexpr (std::is_const_v<T>) {
    return {static_cast<T*>(array.data()), shape, step(0), step(1)};
  } else {
    return {static_cast<T*>(array.mutable_data()), shape, step(0), step(1)};
  }
}

/// A view of a two-dimensional array that holds either float64 or float32.
inline InputView input_view(const py::array& array) {
  if (array.itemsize() == sizeof(float)) return view_of<const float>(array);
  return view_of<const double>(array);
}

/// As `input_view`, for a writeable array.
inline OutputView output_view(const py::array& array) {
  if (array.itemsize() == sizeof(float)) return view_of<float>(array);
  return view_of<double>(array);
}

/// Hands the pixels to NumPy without a copy.
inline py::array array_of(Image image) {
  auto owned = std::make_unique<Image>(std::move(image));
  const py::capsule owner(owned.get(), [](void* kept) { delete static_cast<Image*>(kept); });
  const Image* kept = owned.release();
  return Vector({kept->shape().ny, kept->shape().nx}, kept->data(), owner);
}

inline auto fields(const Point& p) { return std::tuple(p.x, p.y); }
inline auto fields(const Shape& s) { return std::tuple(s.ny, s.nx); }
inline auto fields(const detail::Unpadded& u) { return std::tuple(u.left, u.bottom, u.shape); }
inline auto fields(const detail::NoiseSource& s) { return std::tuple(s.map, s.shape, s.share); }
inline auto fields(const Matrix& m) { return std::tuple(m.xx, m.xy, m.yx, m.yy); }

/// Converts a struct to and from a Python tuple of its `fields`.
template <class Struct>
class TupleCaster {
  using Tuple = decltype(fields(std::declval<Struct>()));
  using Inner = py::detail::make_caster<Tuple>;

 public:
  static constexpr auto name = Inner::name;
  template <class>
  using cast_op_type = Struct;

  bool load(py::handle source, bool convert) { return inner_.load(source, convert); }
  operator Struct() {
    return std::apply([](auto... values) { return Struct{values...}; }, Tuple(inner_));
  }
  static py::handle cast(const Struct& value, py::return_value_policy policy, py::handle parent) {
    return Inner::cast(fields(value), policy, parent);
  }

 private:
  Inner inner_;
};

}  // namespace kresample::bindings

namespace pybind11::detail {
template <>
class type_caster<kresample::Point> : public kresample::bindings::TupleCaster<kresample::Point> {};
template <>
class type_caster<kresample::Shape> : public kresample::bindings::TupleCaster<kresample::Shape> {};
template <>
class type_caster<kresample::Matrix> : public kresample::bindings::TupleCaster<kresample::Matrix> {
};
template <>
class type_caster<kresample::detail::Unpadded>
    : public kresample::bindings::TupleCaster<kresample::detail::Unpadded> {};
template <>
class type_caster<kresample::detail::NoiseSource>
    : public kresample::bindings::TupleCaster<kresample::detail::NoiseSource> {};

}  // namespace pybind11::detail
