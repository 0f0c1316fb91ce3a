// An immutable surface-brightness distribution.
#pragma once

#include <cmath>
#include <complex>
#include <optional>
#include <utility>

#include "detail/draw.hpp"
#include "detail/fourier.hpp"
#include "plan.hpp"

namespace kresample {

struct DeconvolveOptions {
  /// 1 / P~ means conj(P~) / (|P~|^2 + (floor x flux)^2).
  double floor = 1e-6;
  /// Every stamp of the profile is cut to this many cycles per its own pixel; none for no cut.
  std::optional<double> band_limit = 1.0;
};

/// Each method returns a new profile at once; the work is done in `draw`, `fourier` and `sample`.
/// Copies share their pixels, and any number of threads may use one profile.
class Profile {
 public:
  explicit Profile(detail::Model model) : model_(std::move(model)) {
    detail::require(std::isfinite(model_.flux) && std::isfinite(model_.amplitude),
                    "the profile's flux overflows a double; rescale it");
  }

  double flux() const { return model_.flux; }

  Profile with_flux(double flux) const {
    detail::require_finite(flux, "flux");
    detail::require(model_.has_flux(), "with_flux cannot rescale a profile of zero flux");
    detail::Model model = model_;
    model.amplitude = model_.amplitude / model_.flux * flux;
    model.flux = flux;
    return Profile(std::move(model));
  }

  /// x -> matrix x, keeping the flux.
  Profile distort(const Matrix& matrix) const { return mapped(matrix, "matrix"); }

  /// A reduced shear, which keeps areas.
  Profile shear(double g1, double g2) const {
    detail::require_finite(g1, "g1");
    detail::require_finite(g2, "g2");
    const double rest = 1 - g1 * g1 - g2 * g2;
    detail::require(rest > 1e-15, "the shear must have |g| < 1, but g1 = ", g1, " and g2 = ", g2);
    const double norm = 1 / std::sqrt(rest);
    return distort({norm * (1 + g1), norm * g2, norm * g2, norm * (1 - g1)});
  }

  Profile rotate(Angle angle) const {
    return distort({angle.cos, -angle.sin, angle.sin, angle.cos});
  }

  Profile shift(double dx, double dy) const {
    detail::require_finite(dx, "dx");
    detail::require_finite(dy, "dy");
    detail::Model model = model_;
    model.shift = model.shift + Point{dx, dy};
    return Profile(std::move(model));
  }

  /// Scales lengths, keeping the flux.
  Profile dilate(double factor) const {
    detail::require_positive(factor, "factor");
    return mapped(factor, "factor");
  }

  /// Scales area and flux by `mu`, keeping the surface brightness.
  Profile magnify(double mu) const {
    detail::require_positive(mu, "mu");
    detail::Model model = mapped(std::sqrt(mu), "mu").model_;
    model.flux *= mu;
    model.amplitude *= mu;
    return Profile(std::move(model));
  }

  Profile convolve(const Profile& other) const {
    detail::Model model = model_;
    model.flux *= other.model_.flux;
    model.amplitude *= other.model_.amplitude;
    model.shift = model.shift + other.model_.shift;
    for (const detail::Factor& factor : other.model_.factors) model.multiply(factor);
    return Profile(std::move(model));
  }

  Profile deconvolve(const Profile& psf, const DeconvolveOptions& options = {}) const {
    detail::require(options.floor >= 0 && options.floor <= 1, "floor must be from 0 to 1, not ",
                    options.floor);
    if (options.band_limit) detail::require_positive(*options.band_limit, "band_limit");
    detail::require(psf.model_.has_flux(),
                    "psf has zero flux, so it cannot be deconvolved; check that it is the right "
                    "image, with only the sky subtracted");
    detail::Model model = model_;
    model.flux /= psf.model_.flux;
    model.amplitude /= psf.model_.amplitude;
    model.shift = model.shift - psf.model_.shift;
    for (const detail::Factor& factor : psf.model_.factors) {
      model.multiply({factor.source, factor.map, !factor.divides, options.floor,
                      options.band_limit.value_or(detail::infinity)});
    }
    return Profile(std::move(model));
  }

  /// The transform at `count` frequencies, in cycles per unit length. For a stamp, the error is at
  /// most `accuracy` times the sum of |samples|.
  void fourier(const double* u, const double* v, Index count, std::complex<double>* out,
               double accuracy = 1e-5,
               const WarningHandler& on_warning = detail::print_warning) const {
    detail::fourier(model_, u, v, count, out, accuracy, on_warning);
  }

  std::complex<double> fourier(double u, double v, double accuracy = 1e-5) const {
    std::complex<double> value;
    fourier(&u, &v, 1, &value, accuracy);
    return value;
  }

  /// The surface brightness at `count` points, for one stamp with nothing convolved.
  void sample(const double* x, const double* y, Index count, double* out) const {
    const detail::Terms terms(model_, 1, 1e-2);
    detail::require(
        detail::LoneStamp::describes(terms),
        "sample needs one stamp with nothing convolved or deconvolved; use draw for this profile");
    detail::LoneStamp(terms).sample(x, y, count, out);
  }

  double sample(double x, double y) const {
    double value = 0;
    sample(&x, &y, 1, &value);
    return value;
  }

  /// Overwrites `out` with the flux in each pixel. `scale` maps pixels to the sky.
  Plan draw_into(View<double> out, const Matrix& scale, const DrawOptions& options = {}) const {
    detail::require(out.data != nullptr, "out must not be null");
    Plan plan = detail::draw(model_, out, scale, options);
    detail::issue_warnings(plan, options);
    return plan;
  }

  Image draw(Shape shape, const Matrix& scale, const DrawOptions& options = {}) const {
    Image image(detail::checked_image_shape(shape));
    draw_into(image, scale, options);
    return image;
  }

  /// On the grid of the first stamp.
  Image draw(const DrawOptions& options = {}) const {
    const detail::StampData& stamp = model_.first_stamp("shape");
    return draw(stamp.samples.shape(), stamp.scale, options);
  }

  /// What `draw` would choose. It costs as much, because the choice is checked against the image.
  /// Warnings are listed, not issued.
  Plan plan(Shape shape, const Matrix& scale, const DrawOptions& options = {}) const {
    return detail::draw(model_, {nullptr, shape}, scale, options);
  }

  friend const detail::Model& model_of(const Profile& profile) { return profile.model_; }

 private:
  Profile mapped(const Matrix& matrix, const char* name) const {
    detail::require_invertible(matrix, name);
    detail::Model model = model_;
    model.shift = matrix * model.shift;
    for (detail::Factor& factor : model.factors) factor.map = matrix * factor.map;
    return Profile(std::move(model));
  }

  detail::Model model_;
};

}  // namespace kresample
