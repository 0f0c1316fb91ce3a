// A round PSF in real space: its peak, and how it falls far from there.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "analytic.hpp"

namespace kresample::detail {

/// height (1 + r^2 / core)^-power for a Moffat; with no core, height r^(-2 power).
struct PowerLaw {
  double height = 0, power = 0, core = 0;

  double operator()(double r_squared) const {
    return height *
           std::exp(-power * (core > 0 ? std::log1p(r_squared / core) : std::log(r_squared)));
  }
};

class Wing {
 public:
  /// An Airy pattern's rings: a wave of this frequency, and this height over the smooth wing.
  struct Ring {
    double frequency, height;
  };

  explicit Wing(const Analytic& psf) : kind_(psf.kind), parameter_(psf.parameter) {
    const double p = parameter_;
    if (kind_ == Kind::moffat) {
      const double core = moffat_radius_squared(p);
      peak_ = (p - 1) / (pi * core);
      laws_[0] = {peak_, p, core};
    } else if (kind_ == Kind::kolmogorov) {
      // The first two terms of the series of exp(-k^(5/3)), transformed one by one.
      peak_ = 0.0876787 * square(kolmogorov_fwhm);
      laws_ = {{{0.0238478, 11.0 / 6}, {0.0281101, 8.0 / 3}}};
    } else if (kind_ == Kind::airy) {
      peak_ = pi * (1 - p * p) / 4;
      laws_[0] = {1 / ((1 - p) * pi * pi * pi), 1.5};
    }
  }

  double peak() const { return peak_; }
  /// Of the Gaussian that has the same peak.
  double sigma() const { return 1 / std::sqrt(2 * pi * peak_); }

  /// Their sum is the smooth part of the far wing. A Gaussian has none.
  const std::array<PowerLaw, 2>& laws() const { return laws_; }
  bool is_power_law() const { return kind_ != Kind::gaussian; }
  /// The power of r with which it falls far out.
  double exponent() const { return is_power_law() ? 2 * laws_[0].power : 1e3; }

  /// A falling bound on the surface brightness, without rings.
  double operator()(double r) const {
    if (r <= 0) return peak_;
    if (kind_ == Kind::gaussian) return peak_ * std::exp(-r * r / 2);
    const double later_terms = kind_ == Kind::kolmogorov ? 1 + 2.4 / (r * std::sqrt(r)) : 1;
    return std::min(peak_, laws_[0](r * r) * later_terms);
  }

  /// The relative error of `laws` at r.
  double misfit(double r) const {
    if (kind_ == Kind::kolmogorov) return 1.5 / (r * r * r);
    // The light that the obstruction diffracts reaches its asymptote only beyond its own core.
    return kind_ == Kind::airy ? std::min(parameter_, 1 / (pi * r)) + 0.1 / (r * r) : 0;
  }

  /// They come from the kinks of the transform, where the edges of two shifted pupils touch.
  std::array<Ring, 4> rings() const {
    const double e = parameter_, unit = kind_ == Kind::airy ? 1 / (1 + e) : 0;
    const double cross = 2 * std::sqrt(kind_ == Kind::airy ? e : 0) * unit;
    return {{{1, unit}, {e, e * unit}, {(1 - e) / 2, cross}, {(1 + e) / 2, cross}}};
  }

  /// The sum over a square lattice of copies, in units of the nearest one.
  double lattice_sum() const { return 4 + 2 * pi / (exponent() - 2); }

 private:
  using Kind = Analytic::Kind;

  Kind kind_;
  double parameter_;
  double peak_ = 1 / (2 * pi);
  std::array<PowerLaw, 2> laws_{};
};

}  // namespace kresample::detail
