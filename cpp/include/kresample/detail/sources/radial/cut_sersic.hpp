// The truncated Sersic profile: I(r) = peak exp(-b r^(1/n)) up to r = edge, and zero beyond. r is
// in units of the half-light radius of the truncated profile. The parameters are n, the edge and b.
// The flux is 1. T is the Fourier transform, and s the squared frequency, in cycles per unit of r.
// radial.hpp has the interface, and methods/cut.hpp computes T.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "methods/cut.hpp"
#include "sersic.hpp"

namespace kresample::detail {

class CutSersicShape : public CutShape {
 public:
  CutSersicShape(double n, double edge, double b)
      : CutShape({"CutSersic", {n, edge, b}}, edge),
        law_{n, b, 1 / SersicLaw{n, b, /*peak=*/1}.enclosed(edge)},
        bound_(uncut_bound(law_)) {}

  /// Sets out[i] to an upper bound on |T(s[i])| that never rises with s: the bound for the
  /// untruncated profile, plus the amplitude of the oscillation that the sharp edge adds to T.
  void bound(const float* s, int count, float* out) const override {
    bound_(s, count, out);
    add_edge_ringing(s, count, out);
  }

  /// The size of the bright core: here the half-light radius.
  double core() const override { return 1; }
  double peak() const override { return law_.peak; }
  /// An upper bound on I(r) that never rises with r: here I itself, with the cut.
  double wing(double r) const override { return r <= edge() ? law_(r) : 0; }
  /// Sets out[i] to the untruncated formula at r^2 = r_squared[i]: no cut is applied here.
  void brightness(const double* r_squared, int count, double* out) const override {
    law_.brightness(r_squared, count, out);
  }
  /// The flux within r.
  double enclosed(double r) const override { return r < edge() ? law_.enclosed(r) : 1; }
  /// The Taylor series in t of log(I / peak) at r = (1 + t) edge, from which `CutShape` finds the
  /// ringing of T. It is the binomial series of -b edge^(1/n) (1 + t)^(1/n).
  Series log_series() const override {
    Series series{-law_.b * std::pow(edge(), 1 / law_.n)};
    for (int m = 1; m < int(series.size()); ++m)
      series[m] = series[m - 1] * (1 / law_.n - m + 1) / m;
    return series;
  }

  double half_light_radius() const override { return 1; }
  double scale_radius() const override { return std::pow(law_.b, -law_.n); }

 private:
  /// A bound on the transform of `law` without truncation. That profile is the standard Sersic
  /// profile, dilated to a half-light radius of 2^log_radius and scaled in flux.
  static SersicBound uncut_bound(const SersicLaw& law) {
    const SersicLaw unit = SersicLaw::of(law.n);
    const double log_radius = law.n * std::log2(unit.b / law.b);
    return SersicBound(unit)
        .dilated(log_radius)
        .scaled(std::log2(law.peak / unit.peak) + 2 * log_radius);
  }

  SersicLaw law_;  // The untruncated formula, with the peak that gives unit flux within the edge.
  SersicBound bound_;
};

/// log(2 F(1) / F(edge)), where F(r) is the flux of exp(-b r^(1/n)) within r. It rises with b, and
/// is zero when the half-light radius of the truncated profile is 1.
/// `scaled_incomplete_gamma(a, x)` is gamma(a, x) / x^a, with gamma the lower incomplete gamma
/// function.
inline double log_twice_enclosed(double n, double edge, double b) {
  return std::log(2 * scaled_incomplete_gamma(2 * n, b) /
                  (edge * edge * scaled_incomplete_gamma(2 * n, b * std::pow(edge, 1 / n))));
}

/// `trunc` is the truncation radius on the sky. `radius` is the half-light radius of the truncated
/// profile, or the r0 of exp(-(r / r0)^(1/n)). In both cases a root search finds b.
inline Radial cut_sersic(double n, Radius radius, double trunc) {
  require_sersic_index(n);
  // The b of an untruncated profile of half-light radius 1. Truncation can only lower b.
  const double uncut_b = global<SersicConstants>().b(n);
  if (radius.holds_half_the_light) {
    const double edge = trunc / radius.value;
    require_trunc_fits_half_light(trunc, radius.value);
    require_trunc_in_range(edge, "half_light_radius");
    const double b = find_root([&](double at) { return log_twice_enclosed(n, edge, at); },
                               /*low=*/1e-20, /*high=*/uncut_b);
    return {std::make_shared<CutSersicShape>(n, edge, b), radius.value};
  }
  // In units of r0, the edge is at `cut` and the half-light radius is b^n.
  const double cut = trunc / radius.value, at_cut = std::pow(cut, 1 / n);
  require_trunc_in_range(cut, "scale_radius");
  const double b =
      find_radius([&](double at) { return log_twice_enclosed(n, cut / std::pow(at, n), at); },
                  /*guess=*/std::min(uncut_b, at_cut));
  const double half_light = std::pow(b, n);
  return {std::make_shared<CutSersicShape>(n, cut / half_light, b), radius.value * half_light};
}

}  // namespace kresample::detail
