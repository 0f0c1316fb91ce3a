// Defines what matching.hpp declares.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>

#include "../../matching.hpp"
#include "../../profile.hpp"
#include "../drawing/draw.hpp"
#include "../noise/power.hpp"

namespace kresample {
namespace detail {

/// A stamp with unit pixels. Its Lanczos kernel matters only if one PSF's side is even and the
/// other's is odd, so that the match has to move the image by half a pixel.
inline Profile matching_stamp(View<const double> array, const char* name) {
  const StampOptions options{/*center=*/{}, /*x_kernel=*/Kernel({Family::lanczos, 15}), {}, {}};
  return Profile(stamp_model(std::make_shared<const StampData>(array, 1, options, name)));
}

/// A PSF's image as a stamp of unit flux. `name` is for error messages.
inline Profile matching_psf(View<const double> array, const char* name) {
  const Profile psf = matching_stamp(array, name);
  require(model_of(psf).has_flux(), name,
          " has zero flux; check that it is the right image, with only the sky subtracted");
  return psf.with_flux(1);
}

/// Draws a discrete convolution of stamps. Warnings are dropped, since the only error is rounding.
/// `period` fixes the size of the FFT.
inline Image discrete_image(const Profile& profile, Shape shape, std::optional<Shape> period = {}) {
  constexpr double finest = 1e-10;
  return profile.draw(shape, /*scale=*/1,
                      {/*pixel=*/false, /*center=*/{}, /*accuracy=*/finest, period, /*threads=*/{},
                       /*on_warning=*/nullptr});
}

/// The discrete convolution of `stamp` with `weights`. Convolving two stamps applies the
/// interpolation kernel twice, so a stamp of one pixel is deconvolved to remove one copy.
inline Image discrete_convolution(const Profile& stamp, View<const double> weights, Shape shape) {
  const double one = 1;
  const Profile both = stamp.convolve(matching_stamp(weights, "the matching kernel"));
  return discrete_image(both.deconvolve(matching_stamp({&one, {1, 1}}, "one"),
                                        {/*floor=*/0, /*band_limit=*/std::nullopt}),
                        shape);
}

/// The convolution kernel that turns one PSF into another: the inverse Fourier transform of (new
/// PSF's transform / old PSF's transform), times 1 - exp(-|old PSF's transform|^2 / fade^2). That
/// factor, the fade, smoothly drops the frequencies where the old PSF is too faint to divide by.
class Match {
 public:
  /// Both PSFs have unit flux.
  Match(const Profile& old_psf, const Profile& new_psf, Shape shape, double fade)
      : weights_(shape) {
    // An odd period has no frequency on the Nyquist limit, where a PSF of even size has a zero.
    constexpr double periods = 3;
    const Shape period(odd_size(periods * double(shape.ny)), odd_size(periods * double(shape.nx)));
    const double one = 1;
    weights_ =
        discrete_image(matching_stamp({&one, {1, 1}}, "one")
                           .deconvolve(old_psf, {/*floor=*/0, /*band_limit=*/std::nullopt, fade})
                           .convolve(new_psf),
                       shape, period);
    // The weights beyond the table are lost. Their sum is spread evenly over the table, which is
    // the smallest change, in the L2 norm, that conserves flux.
    double *first = weights_.data(), *end = first + Index(cells(shape));
    const double lost = (1 - std::accumulate(first, end, 0.0)) / cells(shape);
    std::for_each(first, end, [&](double& weight) { weight += lost; });
    noise_gain_ = std::sqrt(std::inner_product(first, end, first, 0.0));

    // Test the kernel on the old PSF. The window's sides are odd or even as the new PSF's are, so
    // that the pixels of the two coincide.
    const Shape own = model_of(new_psf).stamp_shape().value_or(shape);
    const Shape window(shape.ny + 1 - own.ny % 2, shape.nx + 1 - own.nx % 2);
    const Image wanted = discrete_image(new_psf, window);
    Image miss = discrete_convolution(old_psf, weights_, window);
    copy_scaled<double>(wanted, /*factor=*/-1, View<double>(miss), /*add=*/true);
    residual_ = largest_magnitude<double>(miss) / largest_magnitude<double>(wanted);
  }

  /// Tries a range of fades, and returns the match of least `badness`. A smaller fade leaves a
  /// smaller residual, until it lets through the noise and the cut-off edges of the PSFs.
  static Match best(const Profile& old_psf, const Profile& new_psf, Shape shape) {
    // The smallest fades suit PSFs drawn from formulas, whose only noise is rounding.
    constexpr double fades[] = {3e-3, 1e-3, 3e-4,  1e-4,  1e-5, 1e-6,
                                1e-7, 1e-8, 1e-10, 1e-12, 1e-14};
    Match best(old_psf, new_psf, shape, /*fade=*/1e-2);
    for (const double fade : fades) {
      if (best.residual_ < negligible) break;
      Match next(old_psf, new_psf, shape, fade);
      if (next.badness() < best.badness()) best = std::move(next);
    }
    return best;
  }

  const Image& weights() const { return weights_; }

  void warn_if_poor(const WarningHandler& on_warning) const {
    constexpr double most_residual = 1e-2;
    if (!on_warning) return;
    if (square(noise_gain_) > most_variance_growth) {
      on_warning(
          "the image's noise grows many times, because the new PSF is sharper than the old one. "
          "Give a wider one: one that covers the old PSF's longest axis");
    } else if (residual_ > most_residual) {
      on_warning(
          "the match misses the new PSF by over 1% of its peak. Give a wider new PSF, or images "
          "of the PSFs that are larger or less noisy");
    }
  }

 private:
  static constexpr double negligible = 1e-9;  // A residual that is not worth reducing.

  /// Halving the residual is worth 7% more noise.
  double badness() const { return (residual_ + negligible) * std::pow(noise_gain_, 10); }

  Image weights_;
  double noise_gain_ = 0;  // What the rms of white noise is multiplied by.
  double residual_ = 0;    // The largest error in the matched PSF, over its peak.
};

/// The best kernel whose sides are `widths` times the larger PSF's, rounded up to odd numbers.
inline Image matching_weights(View<const double> old_psf, View<const double> new_psf, Index widths,
                              const WarningHandler& on_warning) {
  const Profile from = matching_psf(old_psf, "old"), to = matching_psf(new_psf, "new");
  const Shape shape(widths * std::max(old_psf.shape.ny, new_psf.shape.ny) / 2 * 2 + 1,
                    widths * std::max(old_psf.shape.nx, new_psf.shape.nx) / 2 * 2 + 1);
  const Match match = Match::best(from, to, shape);
  match.warn_if_poor(on_warning);
  return match.weights();
}

}  // namespace detail

KRESAMPLE_FUNCTION Image matching_kernel(View<const double> old_psf, View<const double> new_psf,
                                         const WarningHandler& on_warning) {
  return detail::matching_weights(old_psf, new_psf, /*widths=*/1, on_warning);
}

KRESAMPLE_FUNCTION Image match_psf(View<const double> image, View<const double> old_psf,
                                   View<const double> new_psf, const WarningHandler& on_warning) {
  constexpr Index widths = 2;  // The exact kernel reaches beyond either PSF.
  const Profile stamp = detail::matching_stamp(image, "image");
  return detail::discrete_convolution(
      stamp, detail::matching_weights(old_psf, new_psf, widths, on_warning), image.shape);
}

}  // namespace kresample
