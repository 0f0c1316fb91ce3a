// Quick measurements of a PSF image, from which metacalibration chooses its target, fade and
// warnings: the power spectrum on a coarse lattice, the noise level and the centroid.
//
// P~(u, v) is the Fourier transform of the PSF's pixels, with u and v in cycles per pixel. The fade
// is the level of |P~ / flux| below which frequencies are smoothly dropped, and not deconvolved.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../sources/forward_fft.hpp"
#include "half_lattice.hpp"

namespace kresample::detail {

class PsfSummary {
 public:
  static constexpr HalfLattice lattice{32};
  /// The range of the default fade (see target_fade.hpp). With a lower fade the deconvolution rings
  /// too far, and a higher fade biases shear.
  static constexpr double least_fade = 1e-3, most_fade = 3e-3;

  /// The PSF's flux must not be zero, and `psf` must outlive the summary.
  explicit PsfSummary(const Samples& psf)
      : pixels_(psf.view()), per_flux_(1 / (psf.moments().sum * psf.unit())) {
    measure_power();
    // Take the lower of two estimates. An undersampled PSF inflates the estimate from the corners
    // of Fourier space, and a tightly cropped stamp inflates the estimate from the pixels.
    noise_ = noise_in_corners();
    if (noise_ > least_fade)
      noise_ = std::min(noise_, noise_in_pixels(psf.moments(), psf.origin()));
  }

  /// |P~ / flux|^2 at each `lattice.index`. P~ does not include the interpolation kernel.
  const std::vector<double>& power() const { return power_; }

  /// The rms of the noise in P~ / flux. A value below `least_fade` is only an upper bound.
  double noise() const { return noise_; }

  /// The default fade level, as a fraction of the flux.
  double fade() const { return std::clamp(noise_, least_fade, most_fade); }

  /// The flux-weighted mean position (x, y), in 0-based pixels. If the PSF is noisy, pixels within
  /// 4 sigma of zero are ignored. Returns the image's middle if no positive flux remains.
  Point centroid() const {
    const double threshold =
        noise_ > least_fade ? 4 * noise_ / std::sqrt(cells(pixels_.shape)) / std::abs(per_flux_)
                            : 0;
    Point moment;
    double total = 0;
    for (Index y = 0; y < pixels_.shape.ny; ++y) {
      double row_sum = 0, row_moment = 0;
      for (Index x = 0; x < pixels_.shape.nx; ++x) {
        const double value = std::abs(pixels_(y, x)) > threshold ? pixels_(y, x) * per_flux_ : 0;
        row_sum += value;
        row_moment += value * double(x);
      }
      moment = moment + Point{row_moment, row_sum * double(y)};
      total += row_sum;
    }
    return total > 0 ? 1 / total * moment : middle(pixels_.shape);
  }

 private:
  static constexpr Index size = lattice.size;  // A power of two.

  /// Fills `power_`. Adding up the pixels that are a multiple of `size` apart gives a size x size
  /// image whose DFT is exactly P~ on the lattice. That image is transposed, because the FFT gives
  /// the half plane v >= 0 and the lattice holds u >= 0.
  void measure_power() {
    Scratch<double> folded(size * size, 0);  // [x mod size][y mod size]
    for (Index y = 0; y < pixels_.shape.ny; ++y) {
      double* column = &folded[y % size];
      for (Index x = 0; x < pixels_.shape.nx; ++x)
        column[(x & (size - 1)) * size] += pixels_(y, x) * per_flux_;
    }
    const Samples samples(View<const double>(folded.data(), {size, size}), "psf");
    for_each_frequency(samples, {size, size}, [&](Point swapped, Complex value, double /*count*/) {
      const Index row = Index(swapped.x * size) & (size - 1), column = Index(swapped.y * size);
      power_[lattice.index(row, column)] =
          square(samples.unit() * value.real()) + square(samples.unit() * value.imag());
    });
  }

  /// Estimates `noise` as the rms of |P~ / flux| where both |u| and |v| exceed 1/3. A well sampled
  /// PSF has nothing but noise there.
  double noise_in_corners() const {
    constexpr Index first = size / 3 + 1;
    double sum = 0;
    for (Index column = first; column < lattice.columns(); ++column) {
      for (Index row = first; row <= size - first; ++row) sum += power_[lattice.index(row, column)];
    }
    return std::sqrt(sum / double((lattice.columns() - first) * (size - 2 * first + 1)));
  }

  /// Estimates `noise` as sigma sqrt(area) / |flux|, where `area` counts the pixels in the bounding
  /// box of the non-zero samples, and sigma is the noise of one pixel.
  ///
  /// sigma comes from the median of |d|, where d is the image filtered by [1, -2, 1] along both
  /// axes, at up to about 26 x 26 points. The PSF's core hardly moves that median. For white
  /// Gaussian noise d has an rms of 6 sigma, and the median of |d| is 0.6745 times the rms.
  double noise_in_pixels(const Moments& moments, Point origin) const {
    const Point low = origin + moments.low, high = origin + moments.high;
    const double area = (high.x - low.x + 1) * (high.y - low.y + 1);
    const Index stride = 1 + Index(std::sqrt(area) / 26);
    std::vector<double> differences;
    for (auto y = Index(low.y) + 1; y < Index(high.y); y += stride) {
      for (auto x = Index(low.x) + 1; x < Index(high.x); x += stride) {
        const auto second_difference = [&](Index row) {
          return pixels_(row, x - 1) - 2 * pixels_(row, x) + pixels_(row, x + 1);
        };
        differences.push_back(std::abs(second_difference(y - 1) - 2 * second_difference(y) +
                                       second_difference(y + 1)));
      }
    }
    if (differences.size() < 49) return noise_below_zero();  // Too few for a reliable median.
    const auto median = differences.begin() + Index(differences.size() / 2);
    std::nth_element(differences.begin(), median, differences.end());
    constexpr double median_per_sigma = 6 * 0.6745;
    return *median * std::abs(per_flux_) / median_per_sigma * std::sqrt(area);
  }

  /// Estimates `noise` as sqrt(2 sum of (pixel / flux)^2 over the negative pixels). This serves a
  /// stamp so small that the PSF's core fills it, where only a negative pixel reveals noise.
  double noise_below_zero() const {
    double sum = 0;
    for (Index y = 0; y < pixels_.shape.ny; ++y) {
      for (Index x = 0; x < pixels_.shape.nx; ++x)
        sum += square(std::min(0.0, pixels_(y, x) * per_flux_));
    }
    return std::sqrt(2 * sum);
  }

  View<const double> pixels_;
  double per_flux_;
  std::vector<double> power_ = std::vector<double>(lattice.count());
  double noise_ = 0;
};

}  // namespace kresample::detail
