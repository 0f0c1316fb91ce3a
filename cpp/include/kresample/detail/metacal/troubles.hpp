// What can go wrong in metacalibration. One cause has many symptoms, so only the deepest is told.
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

class Troubles {
 public:
  /// `psf_noise` is the rms of the noise in the PSF's transform, over its flux.
  explicit Troubles(double psf_noise) : psf_noise_(psf_noise) {
    require(psf_noise < 0.2, "psf is mostly noise: its flux is only ", std::setprecision(2),
            1 / psf_noise, " times its error, so it cannot be removed. ", better_psf);
  }

  /// The inverse of a noisy PSF rings far, and it is no use to follow that below the PSF's error.
  double accuracy(double asked) const { return psf_is_noisy() ? loosest_accuracy : asked; }

  void note_variance_gain(double gain) { variance_gain_ = gain; }
  void note_correlation(double correlation) { correlation_ = correlation; }
  void note_drawing(std::vector<std::string> warnings) {
    if (drawing_.empty()) drawing_ = std::move(warnings);
  }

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
                drawing_.empty() ? "" : ", and the images may miss their accuracy",
                ". Give a wider target: one that covers the PSF's longest axis"));
    } else {
      std::for_each(drawing_.begin(), drawing_.end(), warn);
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

  /// At half the level that sets the default target.
  bool psf_is_noisy() const { return psf_noise_ > 0.015; }

  double psf_noise_;
  double variance_gain_ = 0;
  double correlation_ = 0;
  std::vector<std::string> drawing_;
};

}  // namespace kresample::detail
