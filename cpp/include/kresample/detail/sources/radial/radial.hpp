// The interface of the circularly symmetric analytic profiles, such as Gaussian, Moffat and Sersic.
// Each profile has a file in this folder, which derives a class from `RadialShape` and has a
// function that checks the parameters and returns a `Radial`.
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

/// An oscillation of the surface brightness at large radii, such as the rings of an Airy pattern.
/// `frequency` is in cycles per unit length, and `height` is the amplitude divided by `wing(r)`.
struct Ring {
  double frequency = 0, height = 0;
};
using Rings = std::array<Ring, 4>;

/// A profile of unit flux, apart from its size: radii r are in a unit of length that each shape
/// chooses. With I(r) the surface brightness, the Fourier transform is
///
///     T(s) = 2 pi integral of I(r) J0(k r) r dr,    k = 2 pi sqrt(s),
///
/// so s = u^2 + v^2 is the squared frequency, with u and v in cycles per unit length.
///
/// I may rise outward, and T may be negative. `wing` and `bound` must still never rise, so they
/// stay level up to the last maximum. A constructor does no work that can wait until a drawing.
class RadialShape {
 public:
  /// Dimensionless parameters, such as a Sersic index. Unused elements are zero.
  using Parameters = std::array<double, 3>;

  /// Identifies a shape: equal shapes have equal keys. Caches use the key, and pickles store it.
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

  /// T(0). It is 1, except for the derivative of a profile.
  virtual double flux() const { return 1; }
  /// An evaluator of T, at least as accurate as `grade` asks.
  virtual RadialTransform transform(Grade grade) const = 0;
  /// Sets out[i] to an upper bound on |T(s[i])| that never rises with s. The bound holds to a
  /// float's rounding, and for values down to 1e-20. `count` is a multiple of `max_lanes`.
  virtual void bound(const float* s, int count, float* out) const = 0;
  /// `bound` at one frequency, in cycles per unit length.
  float bound_at(double frequency) const {
    float squares[max_lanes] = {float(std::min(square(frequency), 1e30))}, out[max_lanes];
    bound(squares, max_lanes, out);
    return out[0];
  }
  /// A lower bound on |T| / `bound`, for estimating the errors of a deconvolution, which divides by
  /// T. It is zero if T has zeros.
  virtual double least_share_of_bound() const = 0;
  /// Whether T, when computed in single precision, is accurate to a float's rounding.
  virtual bool is_accurate_in_floats() const { return true; }

  /// Roughly the half-light radius, or that of the bright core if most light is in the wings.
  virtual double core() const = 0;
  /// The largest surface brightness at any radius. It is above zero, and may be infinite.
  virtual double peak() const = 0;
  /// An upper bound on I(r) with any rings averaged out. The bound never rises with r, and in the
  /// wings it is at most a factor of 2 too high.
  virtual double wing(double r) const = 0;
  /// The oscillations about `wing`. Unused elements have zero height.
  virtual Rings rings() const { return {}; }
  bool has_rings() const { return rings()[0].height > 0; }
  /// The radius at which the profile is truncated, or infinity.
  virtual double edge() const { return infinity; }
  /// Whether I is proportional to exp(-r^2 / 2), and so is separable in x and y.
  virtual bool is_gaussian() const { return false; }
  /// Whether this is the low-pass filter for a stamp's `cutoff`, rather than a user's profile.
  virtual bool is_cutoff() const { return false; }

  /// Sets out[i] = I(sqrt(r_squared[i])), to 1e-12 of the profile's scale of brightness. `count` is
  /// a multiple of `max_lanes`. A truncated profile gives its untruncated formula, even beyond
  /// `edge`.
  virtual void brightness(const double* r_squared, int count, double* out) const = 0;
  /// The flux within r, to 1e-12.
  virtual double enclosed(double r) const = 0;

  virtual double half_light_radius() const {
    return find_radius([&](double r) { return enclosed(r) - 0.5; }, /*guess=*/core());
  }
  /// Solves I(r) = I(0) / 2. A shape whose peak is not at its centre must override this.
  virtual double fwhm() const {
    const auto below_half = [&](double r) {
      const double squares[max_lanes] = {r * r};  // The other elements are zero, and give I(0).
      double values[max_lanes];
      brightness(squares, max_lanes, values);
      return 0.5 - values[0] / values[1];
    };
    return 2 * find_radius(below_half, /*guess=*/1 / std::sqrt(4 * pi * peak()));
  }
  /// The scale length in the profile's usual formula, such as r0 in (1 + r^2 / r0^2)^-beta.
  virtual double scale_radius() const { return 1; }

 private:
  Key key_;
};

/// A shape with a size. Copies share the shape.
struct Radial {
  std::shared_ptr<const RadialShape> shape;
  double size;  // The shape's unit of length, on the sky.

  const RadialShape& operator*() const { return *shape; }
  const RadialShape* operator->() const { return shape.get(); }
  friend bool operator==(const Radial& a, const Radial& b) {
    return a.size == b.size && a->key() == b->key();
  }
};

/// Scales `shape` so that its half-light radius or scale radius, as `radius` says, is
/// `radius.value`.
inline Radial with_radius(std::shared_ptr<const RadialShape> shape, Radius radius) {
  const double radius_in_shape_units =
      radius.holds_half_the_light ? shape->half_light_radius() : shape->scale_radius();
  return {std::move(shape), radius.value / radius_in_shape_units};
}

}  // namespace kresample::detail
