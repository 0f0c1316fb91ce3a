// Step 2 of the paper: a profile's factors as seen from the output's pixel grid.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "../sources/radial_transform.hpp"
#include "model.hpp"

namespace kresample::detail {

struct Term {
  Matrix map;  // From the source's units to output pixels. Its transpose maps frequencies back.
  bool divides;
  double floor;  // Of a divisor, in the units of its transform.
  double fade;   // Likewise.
};

struct StampTerm : Term {
  const StampData* data;
  bool has_kernel;  // False where galaxy and PSF share the x_kernel, which then cancels.

  const Moments& moments() const { return data->samples.moments(); }
  bool has_separable_kernel() const { return has_kernel && !divides && keeps_axes(map); }
};

struct AnalyticTerm : Term {
  Analytic source;
  Wing wing;
  std::shared_ptr<const RadialTransform> transform;

  /// A function of u times a function of v.
  bool is_separable() const {
    return source.kind == Analytic::Kind::gaussian && !divides &&
           is_diagonal(map * map.transposed());
  }
  /// Its flux over its peak, in output pixels.
  double area() const { return std::abs(map.determinant()) / wing.peak(); }
};

struct Scene {
  double amplitude;
  Point shift;  // Of the stamps' origins, in output pixels.
  double band_limit = infinity;
  std::vector<StampTerm> stamps;
  std::vector<AnalyticTerm> analytics;

  /// `pixel` maps output pixels to the sky.
  Scene(const Model& model, const Matrix& pixel, double accuracy) : amplitude(model.amplitude) {
    const Matrix to_pixels = pixel.inverse();
    shift = to_pixels * model.shift;
    const bool deconvolves = std::any_of(model.factors.begin(), model.factors.end(),
                                         [](const Factor& factor) { return factor.divides; });
    fine_tables = accuracy < (deconvolves ? 1e-6 : 1e-8);
    // A floor of zero would make 0 / 0.
    const auto floor_of = [](const Factor& factor) { return std::max(factor.floor, 1e-30); };
    for (const Factor& factor : model.factors) {
      if (factor.divides) band_limit = std::min(band_limit, factor.band_limit);
      if (const StampData* stamp = factor.stamp()) {
        const Matrix map = checked(to_pixels * factor.map * stamp->scale);
        const double floor = floor_of(factor) * std::abs(stamp->samples.moments().sum);
        stamps.push_back(
            {{map, factor.divides, floor, factor.fade * std::abs(factor.flux())}, stamp, true});
        shift =
            shift + (factor.divides ? -1 : 1) * (map * (stamp->samples.origin() - stamp->center));
        if (factor.divides) cancel_kernel(stamps.back());
      } else {
        require(factor.sum() == nullptr, "a sum cannot be removed as a PSF");
        const auto& psf = std::get<Analytic>(factor.source);
        require(psf.kind != Analytic::Kind::pixel, "a Pixel cannot be drawn; use pixel=True");
        analytics.push_back({{checked(to_pixels * factor.map * psf.size), factor.divides,
                              floor_of(factor), factor.fade},
                             psf,
                             Wing(psf),
                             RadialTransform::get(psf, fine_tables)});
      }
    }
    require_finite(shift, "the profile's shift in pixels");
  }

  bool fine_tables;

  /// The |u| or |v| from which a stamp's transform is zero, in cycles per its own pixel.
  double cut(const StampTerm& stamp) const {
    return stamp.has_kernel && is_sinc(stamp.data->x_kernel) ? std::min(band_limit, 0.5 + 1e-9)
                                                             : band_limit;
  }

  /// The same profile, with one of its PSFs cut down to a part.
  Scene with_part(const AnalyticTerm& psf, Analytic::Part part) const {
    Scene terms = *this;
    AnalyticTerm& term = terms.analytics[&psf - analytics.data()];
    term.source.part = part;
    term.wing = Wing(term.source);
    term.transform = RadialTransform::get(term.source, fine_tables);
    return terms;
  }

  bool is_zero() const {
    return amplitude == 0 || std::any_of(stamps.begin(), stamps.end(), [](const StampTerm& stamp) {
             return stamp.moments().mass == 0;
           });
  }

 private:
  /// Also takes the rounding out of a map that keeps the pixel grid.
  static Matrix checked(const Matrix& m) {
    require_invertible(m, "the map from the profile to the pixels of this scale");
    if (!keeps_grid(m)) return m;
    return {std::round(m.xx), std::round(m.xy), std::round(m.yx), std::round(m.yy)};
  }

  void cancel_kernel(StampTerm& psf) {
    for (StampTerm& galaxy : stamps) {
      if (!galaxy.divides && galaxy.has_kernel && galaxy.data->x_kernel == psf.data->x_kernel &&
          keeps_grid(galaxy.map.inverse() * psf.map)) {
        galaxy.has_kernel = psf.has_kernel = false;
        return;
      }
    }
  }
};

}  // namespace kresample::detail
