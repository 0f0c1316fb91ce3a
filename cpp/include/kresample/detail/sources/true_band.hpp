// Measures the band limit of a PSF from its image: the frequency at which the transform of the true
// PSF ends.
//
// Beyond that limit, the image's transform holds only artefacts of the stamp's edge, its noise and
// its interpolation. The noise of a deconvolved galaxy is huge at those frequencies, so a target
// PSF must not pass them.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <numeric>
#include <vector>

#include "forward_fft.hpp"

namespace kresample::detail {

/// The radial profile of a stamp's power spectrum |a~|^2, in annuli ("rings") of frequency on the
/// sky. Ring j is centred on j `step_` cycles per unit length, and is `step_` wide.
class TrueBand {
 public:
  /// `scale` maps an offset in the stamp's pixels to an offset on the sky.
  TrueBand(const Samples& samples, const Matrix& scale) : samples_(samples), scale_(scale) {
    const Stopwatch watch(Stage::planning);
    // Without zero-padding, the DFT would sample the zeros between the sidelobes of the stamp's
    // edge.
    constexpr double pad = 1.25, least_side = 32;
    const auto padded = [&](Index side) {
      return lane_fft_size(std::max(least_side, pad * double(side)));
    };
    size_ = {padded(samples.shape().ny), padded(samples.shape().nx)};
    const Point pixel{length({scale.xx, scale.yx}), length({scale.xy, scale.yy})};
    step_ = 1 / std::min(double(size_.nx) * pixel.x, double(size_.ny) * pixel.y);
    nyquist_ring_ = std::max(Index{1}, Index(0.5 / std::max(pixel.x, pixel.y) / step_ + 1e-9));
    rings_ = rings_of(samples);
  }

  /// The fraction of the integral of |a~|^2, over one period, that a cutoff at `frequency` removes
  /// almost entirely: the power in the rings beyond 1.2 `frequency`.
  double power_beyond(double frequency) const {
    constexpr double filter_ends = 1.2;  // Times the cutoff. The filter passes 1e-8 there.
    double beyond = 0, total = 1e-300;
    for (std::size_t j = 0; j < rings_.size(); ++j) {
      total += rings_[j].power;
      if ((double(j) - 0.5) * step_ > filter_ends * frequency) beyond += rings_[j].power;
    }
    return beyond / total;
  }

  /// The band limit in cycles per unit length. It may lie beyond the Nyquist frequency, and is
  /// infinite if the transform is still bright there.
  double end() const { return end_.get(*this).frequency; }

 private:
  struct Ring {
    // The number of DFT samples in the ring, and the sum and the maximum of their |a~|^2.
    double count = 0, power = 0, largest_power = 0;

    double rms() const { return std::sqrt(power / (count + 1e-300)); }
  };

  /// Finds the band limit. The band extends outward from ring to ring while either test holds:
  ///
  /// 1. |a~| is above 1e-3 of the flux, in this ring or at up to 20% higher frequency.
  /// 2. The transform of the stamp's inner part is still falling steeply, and is well above the
  ///    transform of the outer part, which holds the edge. A clean PSF thus keeps its faint tail.
  ///
  /// Each test gives a weight from 0 to 1, so that the limit is a continuous function of the
  /// samples. A ring counts with the product of the weights of the rings before it, each ring's
  /// weight being the larger of its two. The limit is `step_` times the sum of those products,
  /// continued geometrically beyond the last ring. It is infinite if that sum does not settle. The
  /// thresholds of both tests are empirical.
  struct End {
    double frequency = std::numeric_limits<double>::infinity();

    explicit End(const TrueBand& band) {
      const Index last = band.nyquist_ring_;
      const std::vector<double> bright = band.brightness_weights();
      if (std::all_of(bright.begin(), bright.end(), [](double weight) { return weight == 1; }))
        return;
      const auto [inner, outer] = band.inner_and_outer();
      double survival = 1, rings_in_band = 0;
      for (Index j = 1; j <= last; ++j) {
        const Index before = j - std::max(Index{1}, j / 10);
        const double inner_rms = inner[j].rms() + 1e-300;
        // `slope` is -d log|a~| / d log u. It is about 2 for an edge, and far more for a PSF's
        // tail.
        const double slope = std::log((inner[before].rms() + 1e-300) / inner_rms) /
                             std::log((double(j) + 0.5) / (double(before) + 0.5));
        const double is_signal = ramp(slope, /*low=*/2, /*high=*/4) *
                                 ramp(inner_rms / (outer[j].rms() + 1e-300), /*low=*/2, /*high=*/4);
        rings_in_band += survival;
        survival *= std::max(bright[j], is_signal);
      }
      // If the transform is still bright at the Nyquist frequency, the limit moves out through the
      // DFT's periodic replicas. Each further Nyquist frequency counts `at_nyquist` times as much
      // as the one before, which gives a geometric series.
      constexpr double farthest = 8;  // In Nyquist frequencies. No kernel passes much there.
      const double at_nyquist = survival * bright[last];
      // The series sums to 1 / (1 - at_nyquist). From `farthest` on, the limit stays infinite.
      if (at_nyquist * farthest < farthest - 1)
        frequency = band.step_ * (rings_in_band + double(last) * at_nyquist / (1 - at_nyquist));
    }
  };

  /// 0 up to `low`, 1 from `high` on, and linear between.
  static double ramp(double x, double low, double high) {
    return std::clamp((x - low) / (high - low), 0.0, 1.0);
  }

  /// The weight of the first test of `End`, for each ring up to the Nyquist frequency.
  std::vector<double> brightness_weights() const {
    constexpr double faint = 1e-3, further = 1.2;
    // A ring's level is its rms, or its largest |a~| / `crest` if that is more.
    constexpr double crest = 4;
    // Any ring farther out counts with its level / `outer_discount`, because the transform can rise
    // again, as after a null of a defocused PSF.
    constexpr double outer_discount = 10;
    const double threshold = faint * std::abs(samples_.moments().sum) + 1e-300;
    std::vector<double> levels(nyquist_ring_ + 1), weights(levels.size());
    double largest_beyond = 0;
    for (Index j = nyquist_ring_; j >= 0; --j) {
      levels[j] = std::max(rings_[j].rms(), std::sqrt(rings_[j].largest_power) / crest);
      largest_beyond = std::max(largest_beyond, levels[j]);
      const Index end = std::min(nyquist_ring_, Index(further * double(j))) + 1;
      const double ahead = *std::max_element(levels.begin() + j, levels.begin() + end);
      weights[j] = ramp(std::max(ahead, largest_beyond / outer_discount) / threshold, /*low=*/0.7,
                        /*high=*/1.4);
    }
    return weights;
  }

  /// The rings of w a and of (1 - w) a, where a is the stamp and w is a smooth separable window. On
  /// each axis, w falls through 1/2 at 60% of the way from the centre of light to the edge.
  std::pair<std::vector<Ring>, std::vector<Ring>> inner_and_outer() const {
    constexpr double half_point = 0.6, softness = 0.13;
    const Shape shape = samples_.shape();
    std::vector<double> windows[2];
    for (const int axis : {0, 1}) {
      const double centre = samples_.origin()[axis] + samples_.moments().mean[axis];
      for (Index i = 0, count = side(shape, axis); i < count; ++i) {
        const double edge = double(i) < centre ? -0.5 : double(count) - 0.5;
        const double fraction_to_edge = (double(i) - centre) / (edge - centre);
        windows[axis].push_back(std::erfc((fraction_to_edge - half_point) / softness) / 2);
      }
    }
    Image inner(shape), outer(shape);
    for (Index y = 0; y < shape.ny; ++y) {
      for (Index x = 0; x < shape.nx; ++x) {
        const double value = samples_.row(y)[x] / samples_.unit();
        inner(y, x) = value * windows[0][x] * windows[1][y];
        outer(y, x) = value - inner(y, x);
      }
    }
    const auto rings = [&](View<const double> part) {
      const Samples samples(part, /*name=*/"array");
      return rings_of(samples, samples.unit());
    };
    return {rings(inner), rings(outer)};
  }

  /// Bins |a~|^2 into rings, where a~ is the DFT of `unit` times pixel value / `samples.unit()`.
  /// Samples and their moments are stored in that unit, a power of two that keeps them from
  /// overflowing.
  std::vector<Ring> rings_of(const Samples& samples, double unit = 1) const {
    const Matrix to_rings = Matrix(1 / step_) * scale_.inverse().transposed();
    const double corner =
        std::max(length(to_rings * Point{0.5, 0.5}), length(to_rings * Point{0.5, -0.5}));
    // With very oblong pixels, the far corners of the period all go into the last ring.
    const Index last = std::min(Index(std::min(corner, 1e15)) + 1, 4 * (size_.nx + size_.ny));
    std::vector<Ring> rings(std::max(last, nyquist_ring_) + 1);
    for_each_frequency(samples, size_, [&](Point u, Complex value, double count) {
      Ring& ring = rings[Index(std::min(length(to_rings * u) + 0.5, double(last)))];
      const double power = square(unit * value.real()) + square(unit * value.imag());
      ring = {ring.count + count, ring.power + count * power, std::max(ring.largest_power, power)};
    });
    return rings;
  }

  const Samples& samples_;
  Matrix scale_;
  Shape size_{0, 0};        // Of the DFT.
  double step_ = 0;         // The width of a ring, in cycles per unit length.
  Index nyquist_ring_ = 0;  // The last ring within the Nyquist frequency of both axes.
  std::vector<Ring> rings_;
  Lazy<End> end_;
};

}  // namespace kresample::detail
