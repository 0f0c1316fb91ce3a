// A round source of unit flux. Each other file in this folder that is named for a profile derives
// a `RadialShape`, and has a function that makes a `Radial` of it.
#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <memory>
#include <string_view>
#include <utility>

#include "../../../errors.hpp"
#include "../../../options.hpp"
#include "methods/functions.hpp"
#include "transform.hpp"

namespace kresample::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// A wave in the far surface brightness: its frequency, and its height over the smooth wing.
struct Ring {
  double frequency = 0, height = 0;
};
using Rings = std::array<Ring, 4>;

/// A profile apart from its size, which is its unit of length. s is the squared frequency, in
/// cycles per that unit. Making one does no work that can wait until it is drawn. Its brightness
/// may rise outward and T may be negative: `wing` and `bound` then stay level up to the last
/// maximum.
class RadialShape {
 public:
  /// They have no dimension. Those that a profile lacks are zero.
  using Parameters = std::array<double, 3>;

  /// The same for all shapes that are equal. Pickles store it.
  struct Key {
    std::string_view name;
    Parameters parameters{};

    friend bool operator==(const Key& a, const Key& b) {
      return a.parameters == b.parameters && a.name == b.name;
    }
  };

  explicit RadialShape(const Key& key) : key_(key) {}
  RadialShape(const RadialShape&) = delete;
  RadialShape& operator=(const RadialShape&) = delete;
  virtual ~RadialShape() = default;

  const Key& key() const { return key_; }

  /// T at zero. Only a derivative's is not 1.
  virtual double flux() const { return 1; }
  virtual RadialTransform transform(Grade grade) const = 0;
  /// A falling function that is nowhere below |T|, to a float's rounding and down to 1e-20.
  /// `count` is a multiple of `max_lanes`.
  virtual void bound(const float* s, int count, float* out) const = 0;
  float bound_at(double frequency) const {
    float squares[max_lanes] = {float(std::min(square(frequency), 1e30))}, out[max_lanes];
    bound(squares, max_lanes, out);
    return out[0];
  }
  /// |T| is at least this share of `bound`. It is zero if T has zeros.
  virtual double dip() const = 0;
  /// Whether T is right to a float's rounding when it is found in floats.
  virtual bool suits_floats() const { return true; }

  /// Roughly the half-light radius, or that of the bright core if most light is in the wings.
  virtual double core() const = 0;
  /// The largest surface brightness, wherever it lies. It is above zero, and may be infinite.
  virtual double peak() const = 0;
  /// A falling bound on the surface brightness without its rings, within twice it in the wings.
  virtual double wing(double r) const = 0;
  virtual Rings rings() const { return {}; }
  bool has_rings() const { return rings()[0].height > 0; }
  /// The radius of a sharp cut.
  virtual double edge() const { return infinity; }
  /// Whether it is exp(-r^2 / 2), and so separable.
  virtual bool is_gaussian() const { return false; }
  /// Whether it only ends a stamp's transform, and is no profile of the user's.
  virtual bool is_cutoff() const { return false; }

  /// The surface brightness, to 1e-12 of its scale. `count` is a multiple of `max_lanes`.
  virtual void brightness(const double* r_squared, int count, double* out) const = 0;
  /// The flux within r, to 1e-12.
  virtual double enclosed(double r) const = 0;

  virtual double half_light_radius() const {
    return find_radius([&](double r) { return enclosed(r) - 0.5; }, core());
  }
  /// This way needs the peak at the centre.
  virtual double fwhm() const {
    const auto fall = [&](double r) {
      const double squares[max_lanes] = {r * r};
      double values[max_lanes];
      brightness(squares, max_lanes, values);
      return 0.5 - values[0] / values[1];
    };
    return 2 * find_radius(fall, 1 / std::sqrt(4 * pi * peak()));
  }
  /// The length in its usual formula.
  virtual double scale_radius() const { return 1; }

 private:
  Key key_;
};

/// A shape, which copies share, and its size on the sky.
struct Radial {
  std::shared_ptr<const RadialShape> shape;
  double size;

  const RadialShape& operator*() const { return *shape; }
  const RadialShape* operator->() const { return shape.get(); }
  friend bool operator==(const Radial& a, const Radial& b) {
    return a.size == b.size && a->key() == b->key();
  }
};

inline Radial sized(std::shared_ptr<const RadialShape> shape, Radius radius) {
  const double own =
      radius.holds_half_the_light ? shape->half_light_radius() : shape->scale_radius();
  return {std::move(shape), radius.value / own};
}

}  // namespace kresample::detail
