// Defines what profile.hpp declares.
//
// A profile holds a `Model`, whose transform is amplitude x the phase of `shift` x the transforms
// of its `factors`. A factor is a source under a linear `map`, and is deconvolved if it `divides`.
// `flux` is the whole transform at zero frequency.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "../../limits.hpp"
#include "../../profile.hpp"
#include "../drawing/draw.hpp"
#include "../drawing/enclosing.hpp"
#include "../drawing/sample.hpp"
#include "../noise/inherited.hpp"
#include "../profile/centroid.hpp"
#include "../render/fourier.hpp"
#include "../sources/radial/sersic_derivative.hpp"

namespace kresample {

namespace detail {
/// Throws if a product of amplitudes is zero although its factors were not (`has_light`).
inline void require_no_underflow(double amplitude, bool has_light) {
  require(!has_light || amplitude != 0, "the profile's flux underflows a double; rescale it");
}

template <class Messages>
void issue_warnings(const Messages& messages, const WarningHandler& on_warning) {
  if (on_warning) std::for_each(messages.begin(), messages.end(), std::cref(on_warning));
}

/// Every public function draws one profile through this. Warnings are left in the plan.
inline Plan draw_to_view(const Model& model, const OutputView& out, const Matrix& scale,
                         const DrawOptions& options) {
  return out.visit([&](auto view) {
    require(view.data != nullptr, "out must not be null");
    return draw_model(model, view, scale, options);
  });
}
}  // namespace detail

KRESAMPLE_FUNCTION Profile::Profile(detail::Model model)
    : model_(std::make_shared<const detail::Model>(std::move(model))) {
  detail::require(std::isfinite(model_->flux) && std::isfinite(model_->amplitude),
                  "the profile's flux overflows a double; rescale it");
}

KRESAMPLE_FUNCTION double Profile::flux() const { return model_->flux; }

KRESAMPLE_FUNCTION Point Profile::centroid() const { return detail::centroid_of(*model_); }

KRESAMPLE_FUNCTION Profile Profile::with_flux(double flux) const {
  detail::require_finite(flux, "flux");
  detail::require(model_->has_flux(), "with_flux cannot rescale a profile of zero flux");
  detail::Model model = *model_;
  model.amplitude = model_->amplitude / model_->flux * flux;
  model.flux = flux;
  return Profile(std::move(model));
}

KRESAMPLE_FUNCTION Profile Profile::shear(double g1, double g2) const {
  detail::require_finite(g1, "g1");
  detail::require_finite(g2, "g2");
  const double rest = 1 - g1 * g1 - g2 * g2;
  detail::require(rest > 1e-15, "the shear must have |g| < 1, but g1 = ", g1, " and g2 = ", g2);
  const double norm = 1 / std::sqrt(rest);
  return distort({norm * (1 + g1), norm * g2, norm * g2, norm * (1 - g1)});
}

KRESAMPLE_FUNCTION Profile Profile::shear_e(double e1, double e2) const {
  detail::require_finite(e1, "e1");
  detail::require_finite(e2, "e2");
  const double rest = 1 - e1 * e1 - e2 * e2;
  detail::require(rest > 1e-15, "the shear must have |e| < 1, but e1 = ", e1, " and e2 = ", e2);
  const double g_over_e = 1 / (1 + std::sqrt(rest));
  return shear(g_over_e * e1, g_over_e * e2);
}

KRESAMPLE_FUNCTION Profile Profile::shear_q(double q, Angle angle) const {
  detail::require(q > 1e-15 && q <= 1,
                  "q is the minor axis over the major one, so must be above 0 and at most 1, not ",
                  q);
  // The map is minor I + (major - minor) a a^T, for the unit vector a along the major axis and
  // major = 1 / minor.
  const double minor = std::sqrt(q), excess = 1 / minor - minor;
  const double cross = excess * angle.cos * angle.sin;
  return mapped({minor + excess * angle.cos * angle.cos, cross, cross,
                 minor + excess * angle.sin * angle.sin},
                "q");
}

KRESAMPLE_FUNCTION Profile Profile::shift(double dx, double dy) const {
  detail::require_finite(dx, "dx");
  detail::require_finite(dy, "dy");
  detail::Model model = *model_;
  model.shift = model.shift + Point{dx, dy};
  return Profile(std::move(model));
}

KRESAMPLE_FUNCTION Profile Profile::magnify(double mu) const {
  detail::require_positive(mu, "mu");
  return mapped(std::sqrt(mu), "mu") * mu;
}

KRESAMPLE_FUNCTION Profile Profile::derivative(const Matrix& generator) const {
  for (const double entry : {generator.xx, generator.xy, generator.yx, generator.yy})
    detail::require_finite(entry, "the derivative's matrix");
  return Profile(detail::derivative_of(*model_, generator, /*velocity=*/{}));
}

KRESAMPLE_FUNCTION Profile Profile::derivative(const std::string& of) const {
  if (of == "x" || of == "y")
    return Profile(detail::derivative_of(*model_, /*generator=*/0,
                                         /*velocity=*/{double(of == "x"), double(of == "y")}));
  // Each matrix is the generator G of the motion x -> x + epsilon G x.
  if (of == "g1") return derivative(Matrix(1, 0, 0, -1));
  if (of == "g2") return derivative(Matrix(0, 1, 1, 0));
  if (of == "dilation") return derivative(Matrix(1));
  if (of == "rotation") return derivative(Matrix(0, -1, 1, 0));
  detail::require(
      of == "n", "there is no derivative with respect to \"", of,
      "\": use \"x\", \"y\", \"g1\", \"g2\", \"dilation\", \"rotation\", \"n\" or a 2x2 matrix");
  detail::Model model = *model_;
  detail::require(model.factors.size() == 1 && model.factors[0].radial() != nullptr &&
                      !model.factors[0].divides,
                  "the derivative with respect to n needs a Sersic profile on its own: take it "
                  "before you convolve or add");
  // Changing n conserves the flux, so the derivative has none.
  model.factors[0].source = detail::sersic_derivative(*model.factors[0].radial());
  model.flux = 0;
  return Profile(std::move(model));
}

KRESAMPLE_FUNCTION Profile Profile::convolve(const Profile& other) const {
  detail::require(!other.model_->is_derivative() || !model_->is_derivative(),
                  "both profiles hold a derivative, and second derivatives are not supported");
  detail::Model model{model_->flux * other.model_->flux,
                      model_->amplitude * other.model_->amplitude,
                      model_->shift + other.model_->shift,
                      {}};
  model.factors.reserve(model_->factors.size() + other.model_->factors.size());
  model.factors = model_->factors;
  detail::require_no_underflow(model.amplitude,
                               model_->amplitude != 0 && other.model_->amplitude != 0);
  // `multiply` appends the factor, or cancels it against its own earlier deconvolution.
  for (const detail::Factor& factor : other.model_->factors) model.multiply(factor);
  return Profile(std::move(model));
}

/// Multiplies by conj(P) / (|P|^2 + floor^2) x (1 - exp(-|P|^2 / fade^2)) for each factor of `psf`,
/// with P in units of that factor's flux. A fade of 0 leaves out the last part. `band_limit` cuts
/// the stamps' transforms, in cycles per pixel.
KRESAMPLE_FUNCTION Profile Profile::deconvolve(const Profile& psf,
                                               const DeconvolveOptions& options) const {
  detail::require(options.floor >= 0 && options.floor <= 1, "floor must be from 0 to 1, not ",
                  options.floor);
  detail::require(options.fade >= 0 && options.fade <= 1, "fade must be from 0 to 1, not ",
                  options.fade);
  if (options.band_limit) detail::require_positive(*options.band_limit, "band_limit");
  detail::require(!psf.model_->is_derivative(),
                  "psf holds a derivative, which cannot be removed; remove the PSF first, and take "
                  "the derivative of the result");
  detail::require(psf.model_->has_flux(),
                  "psf has zero flux, so it cannot be deconvolved; check that it is the right "
                  "image, with only the sky subtracted");
  detail::Model model = *model_;
  model.flux /= psf.model_->flux;
  model.amplitude /= psf.model_->amplitude;
  detail::require_no_underflow(model.amplitude, model_->amplitude != 0);
  model.shift = model.shift - psf.model_->shift;
  for (detail::Factor factor : psf.model_->factors) {
    // Drawing recurses once for each sum that divides inside another such sum.
    detail::require(factor.sum() == nullptr || factor.sum()->divisions < 8,
                    "psf has sums that divide sums, 8 deep; draw it into a Stamp first");
    factor.divides = !factor.divides;
    factor.floor = options.floor;
    factor.band_limit = options.band_limit.value_or(detail::infinity);
    factor.fade = options.fade;
    model.multiply(factor);
  }
  return Profile(std::move(model));
}

KRESAMPLE_FUNCTION Profile Profile::operator+(const Profile& other) const {
  return Profile(detail::sum_model({*model_, *other.model_}));
}

KRESAMPLE_FUNCTION Profile Profile::operator*(double factor) const {
  detail::require_finite(factor, "a profile's factor");
  detail::Model model = *model_;
  model.flux *= factor;
  model.amplitude *= factor;
  return Profile(std::move(model));
}

KRESAMPLE_FUNCTION Profile Profile::operator/(double divisor) const {
  detail::require(std::isfinite(divisor) && divisor != 0,
                  "a profile's divisor must be finite and not zero, but is ", divisor);
  detail::Model model = *model_;
  model.flux /= divisor;
  model.amplitude /= divisor;
  return Profile(std::move(model));
}

KRESAMPLE_FUNCTION void Profile::fourier(const double* u, const double* v, Index count,
                                         std::complex<double>* out, double accuracy,
                                         const WarningHandler& on_warning) const {
  detail::fourier(*model_, u, v, count, out, accuracy, on_warning);
}

KRESAMPLE_FUNCTION void Profile::sample(const double* x, const double* y, Index count,
                                        double* out) const {
  for (Index i = 0; i < count; ++i) {
    detail::require_finite(x[i], "x");
    detail::require_finite(y[i], "y");
  }
  detail::sample(*model_, x, y, count, out);
}

KRESAMPLE_FUNCTION Plan Profile::draw_into(OutputView out, const Matrix& scale,
                                           const DrawOptions& options) const {
  Plan plan = detail::draw_to_view(*model_, out, scale, options);
  detail::issue_warnings(plan.warnings, options.on_warning);
  return plan;
}

KRESAMPLE_FUNCTION Image Profile::draw(Shape shape, const Matrix& scale,
                                       const DrawOptions& options) const {
  Image image(detail::checked_image_shape(shape));
  draw_into(image, scale, options);
  return image;
}

KRESAMPLE_FUNCTION Image Profile::draw(const DrawOptions& options) const {
  const detail::StampData& stamp = model_->default_grid("shape");
  return draw(stamp.samples.shape(), stamp.scale, options);
}

KRESAMPLE_FUNCTION Shape Profile::shape_for(const Matrix& scale) const {
  const Index side = detail::enclosing_side(*model_, scale);
  return {side, side};
}

KRESAMPLE_FUNCTION Plan Profile::plan_drawing(Shape shape, const Matrix& scale,
                                              const DrawOptions& options, bool into_floats) const {
  return detail::plan_model(*model_, shape, scale, options, into_floats);
}

KRESAMPLE_FUNCTION Noise Profile::noise(const Matrix& scale, std::optional<bool> pixel,
                                        const WarningHandler& on_warning) const {
  return detail::noise_of(*this, scale, pixel, on_warning, /*read=*/{});
}

KRESAMPLE_FUNCTION bool detail::is_integrated(const Profile& profile, const Matrix& scale) {
  // `lower` places the profile on the pixels, and applies the default rule for `pixel`.
  return lower(model_of(profile), checked_scale(scale), /*pixel=*/std::nullopt).is_integrated();
}

KRESAMPLE_FUNCTION Noise detail::noise_of(const Profile& profile, const Matrix& scale,
                                          std::optional<bool> pixel,
                                          const WarningHandler& on_warning,
                                          const CorrelationReader& read) {
  require(!model_of(profile).is_derivative(), "the noise of a derivative is not supported");
  const Profile in_pixels = profile.distort(checked_scale(scale).inverse());
  Warnings warnings;
  Noise noise(inherited_noise(model_of(in_pixels), pixel, read, warnings));
  issue_warnings(warnings, on_warning);
  return noise;
}

/// Moves each point x to `matrix` x, and keeps the flux. `name` is for error messages.
KRESAMPLE_FUNCTION Profile Profile::mapped(const Matrix& matrix, const char* name) const {
  detail::require_invertible(matrix, name);
  detail::Model model = *model_;
  model.shift = matrix * model.shift;
  // A transformed PSF must no longer cancel against the untransformed one. Factors cancel only if
  // their `lineage`s are equal, so a new random number is added to each.
  const detail::Lineage serial = detail::new_serial();
  // More stamps are convolved than factors are deconvolved, so a new PSF is already in place. If
  // not, `was_moved` records that the result can no longer be a discrete convolution of arrays.
  const bool has_target = model.has_spare_stamp();
  for (detail::Factor& factor : model.factors) {
    factor.map = matrix * factor.map;
    factor.lineage += serial;
    factor.was_moved |= factor.divides && !has_target;
  }
  return Profile(std::move(model));
}

}  // namespace kresample
