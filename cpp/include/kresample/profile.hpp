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

/// Each method returns a new profile at once; the work is done in `draw`, `fourier` and `sample`.
/// Copies share their pixels, and any number of threads may use one profile.
class Profile {
 public:
  KRESAMPLE_FUNCTION explicit Profile(detail::Model model);

  KRESAMPLE_FUNCTION double flux() const;

  /// The mean position of the flux.
  KRESAMPLE_FUNCTION Point centroid() const;

  KRESAMPLE_FUNCTION Profile with_flux(double flux) const;

  /// x -> matrix x, keeping the flux.
  Profile distort(const Matrix& matrix) const { return mapped(matrix, "matrix"); }

  /// A reduced shear, which keeps areas.
  KRESAMPLE_FUNCTION Profile shear(double g1, double g2) const;

  /// The shear whose distortion is e = 2g / (1 + |g|^2).
  KRESAMPLE_FUNCTION Profile shear_e(double e1, double e2) const;

  /// The shear that makes a circle an ellipse of axis ratio `q`, with its major axis at `angle`.
  KRESAMPLE_FUNCTION Profile shear_q(double q, Angle angle) const;

  /// A reduced shear and a magnification.
  Profile lens(double g1, double g2, double mu) const { return shear(g1, g2).magnify(mu); }

  Profile rotate(Angle angle) const {
    return distort({angle.cos, -angle.sin, angle.sin, angle.cos});
  }

  KRESAMPLE_FUNCTION Profile shift(double dx, double dy) const;

  /// Scales lengths, keeping the flux.
  Profile dilate(double factor) const {
    detail::require_positive(factor, "factor");
    return mapped(factor, "factor");
  }

  /// Scales area and flux by `mu`, keeping the surface brightness.
  KRESAMPLE_FUNCTION Profile magnify(double mu) const;

  /// The derivative at zero of `shift` ("x", "y"), `shear` ("g1", "g2"), `dilate(1 + e)`
  /// ("dilation") or `rotate` in radians ("rotation"). For a Sersic profile also "n", at a fixed
  /// half-light radius.
  KRESAMPLE_FUNCTION Profile derivative(const std::string& of) const;
  /// The derivative at zero of `distort(1 + e generator)`.
  KRESAMPLE_FUNCTION Profile derivative(const Matrix& generator) const;

  KRESAMPLE_FUNCTION Profile convolve(const Profile& other) const;

  KRESAMPLE_FUNCTION Profile deconvolve(const Profile& psf,
                                        const DeconvolveOptions& options = {}) const;

  /// Adding takes the same short time however many terms either side has.
  KRESAMPLE_FUNCTION Profile operator+(const Profile& other) const;
  Profile operator-(const Profile& other) const { return *this + -other; }
  Profile operator-() const { return *this * -1; }

  /// Scales the flux.
  KRESAMPLE_FUNCTION Profile operator*(double factor) const;
  KRESAMPLE_FUNCTION Profile operator/(double divisor) const;
  friend Profile operator*(double factor, const Profile& profile) { return profile * factor; }

  /// The transform at `count` frequencies, in cycles per unit length. For a stamp, the error is at
  /// most `accuracy` times the sum of |samples|.
  KRESAMPLE_FUNCTION void fourier(const double* u, const double* v, Index count,
                                  std::complex<double>* out, double accuracy = 1e-5,
                                  const WarningHandler& on_warning = detail::print_warning) const;

  std::complex<double> fourier(double u, double v, double accuracy = 1e-5) const {
    std::complex<double> value;
    fourier(&u, &v, 1, &value, accuracy);
    return value;
  }

  /// The surface brightness at `count` points, for stamps and round profiles with nothing
  /// convolved.
  KRESAMPLE_FUNCTION void sample(const double* x, const double* y, Index count, double* out) const;

  double sample(double x, double y) const {
    double value = 0;
    sample(&x, &y, 1, &value);
    return value;
  }

  /// Writes the flux in each pixel to `out`. `scale` maps pixels to the sky.
  KRESAMPLE_FUNCTION Plan draw_into(OutputView out, const Matrix& scale,
                                    const DrawOptions& options = {}) const;

  KRESAMPLE_FUNCTION Image draw(Shape shape, const Matrix& scale,
                                const DrawOptions& options = {}) const;

  /// On the grid of the first stamp.
  KRESAMPLE_FUNCTION Image draw(const DrawOptions& options = {}) const;

  /// The smallest even square that holds 99.5% of the flux, to within a quarter of its side.
  KRESAMPLE_FUNCTION Shape shape_for(const Matrix& scale) const;

  /// What `draw` would choose. It draws a sum or a derivative, to see how far it cancels, and a
  /// deconvolution whose ringing has to be measured. Warnings are listed, not issued.
  /// `plan<float>` describes a drawing into floats.
  template <class T = double>
  Plan plan(Shape shape, const Matrix& scale, const DrawOptions& options = {}) const {
    static_assert(std::is_same_v<T, double> || std::is_same_v<T, float>);
    return plan_drawing(shape, scale, options, std::is_same_v<T, float>);
  }

  /// The noise that a drawing on such pixels inherits from the stamps, were they unbounded. A
  /// stamp on its own grid lies on the pixels, but for its shift; for any other, this is the mean
  /// over sub-pixel offsets. `pixel` is as in `DrawOptions`.
  KRESAMPLE_FUNCTION Noise noise(const Matrix& scale, std::optional<bool> pixel = {},
                                 const WarningHandler& on_warning = detail::print_warning) const;

  friend const detail::Model& model_of(const Profile& profile) { return *profile.model_; }

 private:
  KRESAMPLE_FUNCTION Plan plan_drawing(Shape shape, const Matrix& scale, const DrawOptions& options,
                                       bool into_floats) const;
  KRESAMPLE_FUNCTION Profile mapped(const Matrix& matrix, const char* name) const;

  std::shared_ptr<const detail::Model> model_;
};

namespace detail {
/// Whether a drawing that leaves `pixel` out integrates every term over pixels of this scale.
KRESAMPLE_FUNCTION bool is_integrated(const Profile& profile, const Matrix& scale);

/// `Profile::noise`, for stamps whose correlation may still be in a file.
KRESAMPLE_FUNCTION Noise noise_of(const Profile& profile, const Matrix& scale,
                                  std::optional<bool> pixel, const WarningHandler& on_warning,
                                  const CorrelationReader& read);
}  // namespace detail

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/profile.hpp"
#endif
