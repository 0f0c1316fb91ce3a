/// @file
/// Points, 2x2 maps and angles.
#pragma once

#include <algorithm>
#include <cmath>

#include "errors.hpp"

namespace kresample {
namespace detail {
inline constexpr double pi = 3.14159265358979323846;
}

struct Point {
  double x = 0;
  double y = 0;

  /// Axis 0 is x, axis 1 is y.
  double operator[](int axis) const { return axis == 0 ? x : y; }
  friend Point operator+(Point a, Point b) { return {a.x + b.x, a.y + b.y}; }
  friend Point operator-(Point a, Point b) { return {a.x - b.x, a.y - b.y}; }
  friend Point operator*(double factor, Point a) { return {factor * a.x, factor * a.y}; }
};

/// The linear map [[xx, xy], [yx, yy]]. A number stands for that multiple of the identity, so a
/// pixel size serves wherever a Jacobian does.
struct Matrix {
  double xx, xy, yx, yy;

  Matrix(double size = 1) : Matrix(size, 0, 0, size) {}
  Matrix(double xx, double xy, double yx, double yy) : xx(xx), xy(xy), yx(yx), yy(yy) {}

  double determinant() const { return xx * yy - xy * yx; }
  Matrix transposed() const { return {xx, yx, xy, yy}; }
  Matrix inverse() const {
    const double d = determinant();
    return {yy / d, -xy / d, -yx / d, xx / d};
  }
  friend bool operator==(const Matrix& a, const Matrix& b) {
    return a.xx == b.xx && a.xy == b.xy && a.yx == b.yx && a.yy == b.yy;
  }
  friend Point operator*(const Matrix& m, Point p) {
    return {m.xx * p.x + m.xy * p.y, m.yx * p.x + m.yy * p.y};
  }
  friend Matrix operator*(const Matrix& a, const Matrix& b) {
    return {a.xx * b.xx + a.xy * b.yx, a.xx * b.xy + a.xy * b.yy, a.yx * b.xx + a.yy * b.yx,
            a.yx * b.xy + a.yy * b.yy};
  }
};

/// An angle from +x toward +y. Make one with `degrees` or `radians`.
struct Angle {
  double cos;
  double sin;
};

inline Angle radians(double angle) {
  detail::require_finite(angle, "radians");
  return {std::cos(angle), std::sin(angle)};
}

/// Quarter turns are exact, so they keep a stamp on its pixel grid.
inline Angle degrees(double angle) {
  detail::require_finite(angle, "degrees");
  int quarters = 0;
  Angle turn = radians(std::remquo(angle, 90.0, &quarters) * detail::pi / 180);
  for (int i = 0; i < (quarters % 4 + 4) % 4; ++i) turn = {-turn.sin, turn.cos};
  return turn;
}

namespace detail {

inline double square(double x) { return x * x; }

inline Point row_of(const Matrix& m, int axis) {
  return axis == 0 ? Point{m.xx, m.xy} : Point{m.yx, m.yy};
}

inline double length(Point p) { return std::sqrt(p.x * p.x + p.y * p.y); }

/// The largest singular value of `m`: the maximum of |m x| / |x|.
inline double largest_stretch(const Matrix& m) {
  return (length({m.xx + m.yy, m.yx - m.xy}) + length({m.xx - m.yy, m.yx + m.xy})) / 2;
}

/// Maps a centred box with the half sides `half` by `m`, and returns the half sides of the upright
/// box that bounds the result.
inline Point bounding_half(const Matrix& m, Point half) {
  return Matrix{std::abs(m.xx), std::abs(m.xy), std::abs(m.yx), std::abs(m.yy)} * half;
}

/// Maps that are equal on paper may differ by this much, relatively, once they have been composed.
inline constexpr double map_rounding = 1e-14;

inline bool is_diagonal(const Matrix& m) {
  return std::abs(m.xy) + std::abs(m.yx) <= map_rounding * std::min(std::abs(m.xx), std::abs(m.yy));
}

/// Whether `m` takes axes to axes, perhaps swapping them.
inline bool keeps_axes(const Matrix& m) {
  return is_diagonal(m) || is_diagonal({m.xy, m.xx, m.yy, m.yx});
}

/// Whether `m` takes the unit grid to itself: a flip, a quarter turn or nothing.
inline bool keeps_grid(const Matrix& m) {
  const Point size = bounding_half(m, {1, 1});
  return keeps_axes(m) && std::abs(size.x - 1) + std::abs(size.y - 1) <= map_rounding;
}

inline void require_finite(Point p, const char* name) {
  require(std::isfinite(p.x) && std::isfinite(p.y), name, " must be finite, not (", p.x, ", ", p.y,
          ")");
}

inline void require_invertible(const Matrix& m, const char* name) {
  for (const double entry : {m.xx, m.xy, m.yx, m.yy}) require_finite(entry, name);
  const double area = std::abs(m.determinant());
  require(std::isnormal(area) && area > 1e-15 * (std::abs(m.xx * m.yy) + std::abs(m.xy * m.yx)),
          name, " must be invertible, but [[", m.xx, ", ", m.xy, "], [", m.yx, ", ", m.yy,
          "]] is singular or beyond the range of a double");
}

}  // namespace detail
}  // namespace kresample
