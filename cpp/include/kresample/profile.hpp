/// @file
/// An immutable surface-brightness distribution.
#pragma once

#include <cmath>
#include <complex>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>

#include "detail/config.hpp"
#include "noise.hpp"
#include "options.hpp"
#include "plan.hpp"

namespace kresample {

namespace detail {
struct Model;
}

/// A surface brightness I(x, y) on the sky: a galaxy, a PSF, or any combination of them. Start from
/// one of the classes in sources.hpp.
///
/// A profile is immutable. Each method only records its operation and returns a new profile; the
/// computing happens in `draw`, `fourier` and `sample`. Copies share their pixels, and any number
/// of threads may use one profile.
class Profile {
 public:
  KRESAMPLE_FUNCTION explicit Profile(detail::Model model);

  /// The integral of I over the sky.
  KRESAMPLE_FUNCTION double flux() const;

  /// The flux-weighted mean position.
  KRESAMPLE_FUNCTION Point centroid() const;

  /// Rescales to this total flux.
  KRESAMPLE_FUNCTION Profile with_flux(double flux) const;

  /// Moves each point x to `matrix` x, keeping the flux. Any invertible matrix will do.
  Profile distort(const Matrix& matrix) const { return mapped(matrix, "matrix"); }

  /// Applies a reduced shear, which keeps areas: a point x moves to [[1 + g1, g2], [g2, 1 - g1]] x
  /// / sqrt(1 - |g|^2).
  KRESAMPLE_FUNCTION Profile shear(double g1, double g2) const;

  /// The shear whose distortion is e = 2g / (1 + |g|^2).
  KRESAMPLE_FUNCTION Profile shear_e(double e1, double e2) const;

  /// The shear that turns a circle into an ellipse with minor / major = `q`, and with its major
  /// axis at `angle`.
  KRESAMPLE_FUNCTION Profile shear_q(double q, Angle angle) const;

  /// A reduced shear and a magnification.
  Profile lens(double g1, double g2, double mu) const { return shear(g1, g2).magnify(mu); }

  /// Rotates about the origin. A positive angle turns +x toward +y.
  Profile rotate(Angle angle) const {
    return distort({angle.cos, -angle.sin, angle.sin, angle.cos});
  }

  /// Moves by (dx, dy), in sky units.
  KRESAMPLE_FUNCTION Profile shift(double dx, double dy) const;

  /// Multiplies all lengths by `factor`, keeping the flux.
  Profile dilate(double factor) const {
    detail::require_positive(factor, "factor");
    return mapped(factor, "factor");
  }

  /// Multiplies the area and the flux by `mu`, keeping the surface brightness.
  KRESAMPLE_FUNCTION Profile magnify(double mu) const;

  /// The exact derivative d/de at e = 0, as a profile of zero flux. `of` is "x" or "y" for `shift`,
  /// "g1" or "g2" for `shear`, "dilation" for `dilate(1 + e)`, or "rotation" for
  /// `rotate(radians(e))`. A Sersic profile also has "n", its index at a fixed half-light radius.
  KRESAMPLE_FUNCTION Profile derivative(const std::string& of) const;
  /// The derivative d/de of `distort(I + e generator)` at e = 0, where I is the identity.
  KRESAMPLE_FUNCTION Profile derivative(const Matrix& generator) const;

  /// Convolves with another profile. The fluxes multiply.
  KRESAMPLE_FUNCTION Profile convolve(const Profile& other) const;

  /// Removes a PSF, by the regularised division that `DeconvolveOptions` gives. The flux is divided
  /// by the flux of `psf`.
  KRESAMPLE_FUNCTION Profile deconvolve(const Profile& psf,
                                        const DeconvolveOptions& options = {}) const;

  /// Adds two profiles. The time does not grow with the number of terms on either side.
  KRESAMPLE_FUNCTION Profile operator+(const Profile& other) const;
  Profile operator-(const Profile& other) const { return *this + -other; }
  Profile operator-() const { return *this * -1; }

  /// Scales the flux.
  KRESAMPLE_FUNCTION Profile operator*(double factor) const;
  KRESAMPLE_FUNCTION Profile operator/(double divisor) const;
  friend Profile operator*(double factor, const Profile& profile) { return profile * factor; }

  /// Sets out[i] to the integral of I(x, y) exp(-2 pi i (u[i] x + v[i] y)), for i below `count`.
  /// Frequencies are in cycles per unit length. For a stamp, the error is at most `accuracy` x
  /// sum(|samples|).
  KRESAMPLE_FUNCTION void fourier(const double* u, const double* v, Index count,
                                  std::complex<double>* out, double accuracy = 1e-5,
                                  const WarningHandler& on_warning = detail::print_warning) const;

  /// The transform at one frequency.
  std::complex<double> fourier(double u, double v, double accuracy = 1e-5) const {
    std::complex<double> value;
    fourier(&u, &v, 1, &value, accuracy);
    return value;
  }

  /// Sets out[i] to I(x[i], y[i]), in flux per unit area, for i below `count`. Every term must be a
  /// round profile, or a stamp without a cutoff, and have nothing convolved with it.
  KRESAMPLE_FUNCTION void sample(const double* x, const double* y, Index count, double* out) const;

  /// The surface brightness at one point.
  double sample(double x, double y) const {
    double value = 0;
    sample(&x, &y, 1, &value);
    return value;
  }

  /// Writes the flux in each pixel to `out`, and returns how that was computed. `scale` is a pixel
  /// size, or the Jacobian J with sky = J (pixel - center).
  KRESAMPLE_FUNCTION Plan draw_into(OutputView out, const Matrix& scale,
                                    const DrawOptions& options = {}) const;

  /// As `draw_into`, into a new image.
  KRESAMPLE_FUNCTION Image draw(Shape shape, const Matrix& scale,
                                const DrawOptions& options = {}) const;

  /// Draws with the shape and scale of the profile's first stamp.
  KRESAMPLE_FUNCTION Image draw(const DrawOptions& options = {}) const;

  /// The smallest even square of such pixels that holds 99.5% of the flux, found to within a
  /// quarter of its side.
  KRESAMPLE_FUNCTION Shape shape_for(const Matrix& scale) const;

  /// The method, FFT size and error estimates that `draw` would use. `plan<float>` describes a
  /// drawing into floats. Warnings are listed in the plan, not issued.
  ///
  /// Planning usually draws nothing. A sum or a derivative is drawn to see how far its terms
  /// cancel, and a deconvolution if its ringing has to be measured.
  template <class T = double>
  Plan plan(Shape shape, const Matrix& scale, const DrawOptions& options = {}) const {
    static_assert(std::is_same_v<T, double> || std::is_same_v<T, float>);
    return plan_drawing(shape, scale, options, std::is_same_v<T, float>);
  }

  /// The noise that a drawing inherits from the profile's stamps, taken as infinitely large.
  /// `pixel` is as in `DrawOptions`.
  ///
  /// The noise may depend on the sub-pixel offset between a stamp's grid and the output's. If their
  /// pixels have the same size and axes, the offset is taken to be the stamp's shift. Otherwise the
  /// result is the mean over all offsets.
  KRESAMPLE_FUNCTION Noise noise(const Matrix& scale, std::optional<bool> pixel = {},
                                 const WarningHandler& on_warning = detail::print_warning) const;

  friend const detail::Model& model_of(const Profile& profile) { return *profile.model_; }

 private:
  KRESAMPLE_FUNCTION Plan plan_drawing(Shape shape, const Matrix& scale, const DrawOptions& options,
                                       bool into_floats) const;
  /// `distort`, with errors that name the argument `name`.
  KRESAMPLE_FUNCTION Profile mapped(const Matrix& matrix, const char* name) const;

  std::shared_ptr<const detail::Model> model_;
};

namespace detail {
/// Whether a drawing that leaves `pixel` out integrates every term over pixels of this scale.
KRESAMPLE_FUNCTION bool is_integrated(const Profile& profile, const Matrix& scale);

/// `Profile::noise`, where `read` loads any correlation function that is still in a file.
KRESAMPLE_FUNCTION Noise noise_of(const Profile& profile, const Matrix& scale,
                                  std::optional<bool> pixel, const WarningHandler& on_warning,
                                  const CorrelationReader& read);
}  // namespace detail

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/profile.hpp"
#endif
