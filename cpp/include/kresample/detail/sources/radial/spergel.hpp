// A Spergel profile, whose transform is (1 + k^2 r0^2)^-(1 + nu), in units of its half-light
// radius. Its parameter is nu.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include "methods/table.hpp"

namespace kresample::detail {

/// With z = r / r0, the brightness goes as z^nu K_nu(z), and the light beyond r is Matern's
/// function of order 1 + nu.
class SpergelShape : public RadialShape {
 public:
  explicit SpergelShape(double nu)
      : RadialShape({"Spergel", {nu}}),
        nu_(nu),
        rate_(rate_of(1 + nu)),
        height_(rate_ * rate_ / (2 * pi * std::tgamma(1 + nu))) {}

  RadialTransform transform(Grade /*grade*/) const override {
    return transform_by(Formula{square(2 * pi / rate_), 1 + nu_});
  }
  void bound(const float* s, int count, float* out) const override {
    const auto area = float(square(2 * pi / rate_)), power = float(1 + nu_);
    map_block(s, count, out, [&](const auto& at) {
      return deep_decay(logarithm(mul_add(min(at, 1e32F), area, 1.0F)) * power);
    });
  }
  double dip() const override { return 1; }

  double core() const override { return 1; }
  double peak() const override { return nu_ > 0 ? rate_ * rate_ / (4 * pi * nu_) : infinity; }
  /// For |nu| < 1/2, K_nu is below K_(1/2). Beyond that, the second factor is above their ratio.
  double wing(double r) const override {
    const double z = std::max(r * rate_, 1e-100), order = std::max(std::abs(nu_) - 0.5, 0.0);
    const double log = (nu_ - 0.5) * std::log(z / 2) + order * std::log1p((0.5 + 0.7 * order) / z);
    return std::min(peak(), height_ * std::sqrt(pi) / 2 * std::exp(log - z));
  }
  void brightness(const double* r_squared, int count, double* out) const override {
    tabulated<Table>(key(), Grade::medium, this)->evaluate(r_squared, count, out, false);
  }
  double enclosed(double r) const override {
    constexpr double near_centre = 3e-3;  // Here Matern's function is too near 1 to be subtracted.
    const double z = r * rate_;
    if (z > gone || z <= 0) return double(z > 0);
    return z > near_centre ? -std::expm1(log_matern(1 + nu_, z)) : enclosed_by_gaussians(z);
  }

  double half_light_radius() const override { return 1; }
  double scale_radius() const override { return 1 / rate_; }

 private:
  static constexpr double gone = 700;  // In scale radii: exp(-z) underflows just beyond.

  struct Formula {
    double area, power;

    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> value(const Vec<T, L>& s) const {
      return falling_power(s * T(area), power);
    }
    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> slope(const Vec<T, L>& s) const {
      const Vec<T, L> x = min(s * T(area), T(1e30));
      return value(s) * T(-power) * (x / (x + T(1)));
    }
  };

  /// Of the brightness, as a function of r^2.
  struct Table : RadialTable {
    Table(const Key& key, Grade grade, const SpergelShape* shape)
        : RadialTable(key, grade, shape->peak()),
          nu(shape->nu_),
          rate(shape->rate_),
          height(shape->height_) {}
    double exact(double r_squared) const override {
      const double z = std::max(rate * std::sqrt(r_squared), 1e-50);
      return z > gone ? 0 : height * std::exp(nu * std::log(z / 2) - z) * scaled_bessel_k(nu, z);
    }
    double nu, rate, height;
  };

  /// The profile is a mixture of Gaussians, so the light within z is the mean of 1 - exp(-z^2 /
  /// 4t), where t has a gamma distribution of shape 1 + nu. This is the trapezoid rule in log t.
  double enclosed_by_gaussians(double z) const {
    constexpr double step = 0.25, highest = 4, all_within = 40;
    const double shape = 1 + nu_, quarter = square(std::max(z, 1e-100)) / 4,
                 shrink = std::exp(-step);
    const double fall = std::exp(-shape * step);
    double sum = 0, t = std::exp(highest), power = std::exp(shape * highest);
    while (t > 1e-17 || quarter < all_within * t) {
      sum -= power * std::exp(-t) * std::expm1(-quarter / t);
      t *= shrink;
      power *= fall;
    }
    // The narrower Gaussians lie wholly within z, and their weights are a geometric series.
    return step * (sum + power / (1 - fall)) / std::tgamma(shape);
  }

  /// The half-light radius over r0. Its log is tabulated in that of the order, a segment at a time.
  static double rate_of(double order) {
    constexpr double start = -1.9, width = 0.11;
    struct Segment : PiecewisePolynomial {
      explicit Segment(double first)
          : PiecewisePolynomial(1, [&](double part) {
              const double own = std::exp(start + (first + part) * width);
              return std::log(find_radius([&](double z) { return -ln2 - log_matern(own, z); }, 1));
            }) {}
    };
    const double place = (std::log(order) - start) / width, first = std::floor(place);
    return std::exp(
        global<std::array<Lazy<Segment>, 32>>()[Index(first)].get(first)(place - first));
  }

  double nu_, rate_, height_;  // `rate_` is 1 / r0.
};

inline Radial spergel(double nu, Radius radius) {
  require(nu >= -0.85 && nu <= 4, "nu must be from -0.85 to 4, not ", nu);
  return sized(std::make_shared<SpergelShape>(nu), radius);
}

}  // namespace kresample::detail
