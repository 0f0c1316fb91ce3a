// A Sersic profile that is cut off, in units of the half-light radius of what is left. Its
// parameters are n, the edge, and the b of exp(-b r^(1/n)).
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
        law_{n, b, 1 / SersicLaw{n, b, 1}.enclosed(edge)},
        bound_(uncut_bound(law_)) {}

  void bound(const float* s, int count, float* out) const override {
    bound_(s, count, out);
    add_wave(s, count, out);
  }

  double core() const override { return 1; }
  double peak() const override { return law_.peak; }
  double wing(double r) const override { return r <= edge() ? law_(r) : 0; }
  void brightness(const double* r_squared, int count, double* out) const override {
    law_.brightness(r_squared, count, out);
  }
  double enclosed(double r) const override { return r < edge() ? law_.enclosed(r) : 1; }
  Series log_series() const override {
    Series series{-law_.b * std::pow(edge(), 1 / law_.n)};
    for (int m = 1; m < int(series.size()); ++m)
      series[m] = series[m - 1] * (1 / law_.n - m + 1) / m;
    return series;
  }

  double half_light_radius() const override { return 1; }
  double scale_radius() const override { return std::pow(law_.b, -law_.n); }

 private:
  static SersicBound uncut_bound(const SersicLaw& law) {
    const SersicLaw unit = SersicLaw::of(law.n);
    const double log_radius = law.n * std::log2(unit.b / law.b);
    return SersicBound(unit)
        .dilated(log_radius)
        .scaled(std::log2(law.peak / unit.peak) + 2 * log_radius);
  }

  SersicLaw law_;
  SersicBound bound_;
};

/// The log of twice the share of the light that lies within r = 1.
inline double sersic_excess(double n, double edge, double b) {
  return std::log(2 * scaled_gamma(2 * n, b) /
                  (edge * edge * scaled_gamma(2 * n, b * std::pow(edge, 1 / n))));
}

inline Radial cut_sersic(double n, Radius radius, double trunc) {
  require_sersic_index(n);
  const double uncut_b = global<SersicConstants>().b(n);
  if (radius.holds_half_the_light) {
    const double edge = trunc / radius.value;
    require_room(trunc, radius.value);
    require_edge(edge, "half_light_radius");
    const double b =
        find_root([&](double at) { return sersic_excess(n, edge, at); }, 1e-20, uncut_b);
    return {std::make_shared<CutSersicShape>(n, edge, b), radius.value};
  }
  const double cut = trunc / radius.value, at_cut = std::pow(cut, 1 / n);
  require_edge(cut, "scale_radius");
  const double b =
      find_radius([&](double at) { return sersic_excess(n, cut / std::pow(at, n), at); },
                  std::min(uncut_b, at_cut));
  const double half_light = std::pow(b, n);
  return {std::make_shared<CutSersicShape>(n, cut / half_light, b), radius.value * half_light};
}

}  // namespace kresample::detail
