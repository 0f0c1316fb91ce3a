// The truncated Moffat profile: I(r) = peak (1 + r^2)^-beta up to r = edge, and zero beyond, with r
// in units of the scale radius. Its parameters are beta and the edge. The flux is 1. T is the
// Fourier transform, and s the squared frequency, in cycles per unit of r. radial.hpp has the
// interface, and methods/cut.hpp computes T.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <memory>

#include "methods/cut.hpp"
#include "moffat.hpp"

namespace kresample::detail {

class CutMoffatShape : public CutShape {
 public:
  CutMoffatShape(double beta, double edge)
      : CutShape({"CutMoffat", {beta, edge}}, edge),
        beta_(beta),
        peak_(1 / unit_peak_flux(beta, edge)) {}

  /// The flux within r of (1 + r^2)^-beta: pi ((1 + r^2)^(1 - beta) - 1) / (1 - beta).
  static double unit_peak_flux(double beta, double r) {
    const double log = std::log1p(r * r);
    return pi * (beta == 1 ? log : std::expm1((1 - beta) * log) / (1 - beta));
  }

  /// Sets out[i] to an upper bound on |T(s[i])| that never rises with s: the bound for the
  /// untruncated profile, plus the amplitude of the oscillation that the sharp edge adds to T.
  void bound(const float* s, int count, float* out) const override {
    moffat_bound(beta_, /*r0_squared=*/1, peak_, s, count, out);
    add_edge_ringing(s, count, out);
  }

  double core() const override { return half_light_radius(); }
  double peak() const override { return peak_; }
  /// An upper bound on I(r) that never rises with r: here I itself, with the cut.
  double wing(double r) const override {
    return r <= edge() ? peak_ * std::exp(-beta_ * std::log1p(r * r)) : 0;
  }
  /// Sets out[i] to the untruncated formula at r^2 = r_squared[i]: no cut is applied here.
  /// `falling_power(x, beta)` is (1 + x)^-beta.
  void brightness(const double* r_squared, int count, double* out) const override {
    map_block(r_squared, count, out,
              [&](const auto& at) { return falling_power(at, beta_) * peak_; });
  }
  /// The flux within r.
  double enclosed(double r) const override {
    return r < edge() ? peak_ * unit_peak_flux(beta_, r) : 1;
  }
  /// The Taylor series of log I about the edge, from which `CutShape` finds the ringing of T.
  /// With R the edge and root = R (R + i) / (1 + R^2), 1 + r^2 at r = (1 + t) R is proportional to
  /// |1 + t root|^2. So the coefficient of t^m in log I is 2 beta Re (-root)^m / m.
  Series log_series() const override {
    const Complex root = Complex(edge(), 1) * (edge() / (1 + edge() * edge()));
    Complex power = 2 * beta_;
    Series series{};
    for (int m = 1; m < int(series.size()); ++m) series[m] = (power *= -root).real() / m;
    return series;
  }

  /// Solves `enclosed`(r) = 1/2 in closed form.
  double half_light_radius() const override {
    const double half = 0.5 / (pi * peak_);
    return std::sqrt(std::expm1(beta_ == 1 ? half : std::log1p((1 - beta_) * half) / (1 - beta_)));
  }
  /// The FWHM of the untruncated profile. `moffat_radius_squared` is (scale radius / FWHM)^2.
  double fwhm() const override { return 1 / std::sqrt(moffat_radius_squared(beta_)); }

 private:
  double beta_, peak_;
};

inline void require_cut_beta(double beta) {
  require(beta > 0 && beta <= 1e9, "beta must be above 0 and at most 1e9, not ", beta);
}

/// `trunc` is the truncation radius on the sky. `radius` is the scale radius, or the half-light
/// radius of the truncated profile, from which a root search finds the scale radius. Returns the
/// shape, and its unit of length on the sky.
inline Radial cut_moffat(double beta, Radius radius, double trunc) {
  require_cut_beta(beta);
  double scale = radius.value;
  if (radius.holds_half_the_light) {
    require_trunc_fits_half_light(trunc, radius.value);
    const double radius_ratio = radius.value / trunc;
    // Zero if half of the flux lies within the given radius, for this edge in scale radii.
    const auto log_twice_enclosed = [&](double edge) {
      return std::log(2 * CutMoffatShape::unit_peak_flux(beta, radius_ratio * edge) /
                      CutMoffatShape::unit_peak_flux(beta, edge));
    };
    // 1e9 scale radii is the farthest edge that `require_trunc_in_range` allows.
    require(log_twice_enclosed(1e9) > 0, "no Moffat of beta = ", beta, " and trunc = ", trunc,
            " has a half_light_radius as small as ", radius.value, "; lower trunc, or raise beta");
    scale = trunc / find_radius(log_twice_enclosed, /*guess=*/1 / radius_ratio);
  }
  require_trunc_in_range(trunc / scale, "scale_radius");
  return {std::make_shared<CutMoffatShape>(beta, trunc / scale), scale};
}

/// `fwhm` is the FWHM of the untruncated profile.
inline Radial cut_moffat(double beta, double fwhm, double trunc) {
  require_cut_beta(beta);
  return cut_moffat(
      beta, Radius{fwhm * std::sqrt(moffat_radius_squared(beta)), /*holds_half_the_light=*/false},
      trunc);
}

}  // namespace kresample::detail
