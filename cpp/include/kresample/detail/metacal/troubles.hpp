// Collects the problems that arise in one call of `metacal`, and turns them into warnings. One
// cause can have several symptoms, so only the root cause is reported.
#pragma once

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <string>
#include <utility>
#include <vector>

#include "../../errors.hpp"
#include "../render/noise_growth.hpp"

namespace kresample::detail {

class MetacalWarnings {
 public:
  /// `psf_noise` is the rms of the noise in the PSF's transform, divided by the PSF's flux. Throws
  /// if the PSF is too noisy to deconvolve.
  explicit MetacalWarnings(double psf_noise) : psf_noise_(psf_noise) {
    require(psf_noise < 0.2, "psf is mostly noise: its flux is only ", std::setprecision(2),
            1 / psf_noise, " times its error, so it cannot be removed. ", better_psf);
  }

  /// The accuracy to draw with. The inverse of a noisy PSF rings far, and there is no use in
  /// computing that ringing more accurately than the PSF is known.
  double accuracy(double asked) const { return psf_is_noisy() ? loosest_accuracy : asked; }

  /// `gain` is the output noise's variance divided by the input's.
  void note_variance_gain(double gain) { variance_gain_ = gain; }
  /// `correlation` is that of adjacent pixels in the noise image, or 0 if the noise is white.
  void note_correlation(double correlation) { correlation_ = correlation; }
  /// Keeps the warnings of the first drawing that has any.
  void note_drawing(std::vector<std::string> warnings) {
    if (drawing_warnings_.empty()) drawing_warnings_ = std::move(warnings);
  }

  /// Reports the first of these that applies: a noisy PSF, amplified noise, or the drawing's own
  /// warnings. Correlated noise is a separate problem, and is always reported.
  void issue(const WarningHandler& warn) const {
    if (!warn) return;
    if (psf_is_noisy()) {
      warn(
          text("the PSF's noise is ", std::setprecision(2), psf_noise_,
               " of its flux in Fourier space, which distorts the images and biases shear, so they "
               "are drawn only to an accuracy of ",
               loosest_accuracy, ". ", better_psf));
    } else if (variance_gain_ >= most_variance_growth) {
      warn(text("the image's noise grows ", std::setprecision(3), std::sqrt(variance_gain_),
                " times in rms, because the target is sharper than the PSF in some direction",
                drawing_warnings_.empty() ? "" : ", and the images may miss their accuracy",
                ". Give a wider target: one that covers the PSF's longest axis"));
    } else {
      std::for_each(drawing_warnings_.begin(), drawing_warnings_.end(), warn);
    }
    if (correlation_ != 0) {
      warn(
          text("correction 'minimal' needs white noise, but neighbouring pixels of noise are "
               "correlated by ",
               std::setprecision(2), correlation_,
               ", which leaves a bias in the response. Use the correction 'turn'"));
    }
  }

 private:
  static constexpr double loosest_accuracy = 1e-2;
  static constexpr const char* better_psf =
      "Use a model of the PSF, a stack of stars, or a brighter star in a smaller stamp";

  /// The threshold is half of 0.03, the level of the PSF's transform that sets the default target's
  /// width.
  bool psf_is_noisy() const { return psf_noise_ > 0.015; }

  double psf_noise_;
  double variance_gain_ = 0;
  double correlation_ = 0;
  std::vector<std::string> drawing_warnings_;
};

}  // namespace kresample::detail
