// Where the true transform of a PSF's image ends, measured from the samples.
//
// Beyond its true band, the image's transform holds only the effects of its edge, its noise and its
// interpolation. A deconvolved galaxy's noise is huge at those frequencies, so a target PSF must
// not pass them.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <numeric>
#include <vector>

#include "forward_fft.hpp"

namespace kresample::detail {

/// |a~| of a stamp on rings of frequency. Ring j is centred on j `step` cycles per unit of the
/// stamp's scale.
class TrueBand {
 public:
  /// `scale` maps the samples' grid to the sky.
  TrueBand(const Samples& samples, const Matrix& scale) : samples_(samples), scale_(scale) {
    const Stopwatch watch(Stage::planning);
    // Without padding, the DFT would fall on the zeros between the edge's sidelobes.
    constexpr double pad = 1.25, least_side = 32;
    const auto padded = [&](Index side) {
      return smooth_size(std::max(least_side, pad * double(side)));
    };
    size_ = {padded(samples.shape().ny), padded(samples.shape().nx)};
    const Point pixel{length({scale.xx, scale.yx}), length({scale.xy, scale.yy})};
    step_ = 1 / std::min(double(size_.nx) * pixel.x, double(size_.ny) * pixel.y);
    nyquist_ring_ = std::max(Index{1}, Index(0.5 / std::max(pixel.x, pixel.y) / step_ + 1e-9));
    whole_ = rings_of(samples);
  }

  /// The share of the integral of |a~|^2 that lies beyond this frequency, within the first period.
  double power_beyond(double frequency) const {
    constexpr double filter_ends = 1.2;  // Times the cutoff: see `SmoothDiscShape`.
    double beyond = 0, total = 1e-300;
    for (std::size_t j = 0; j < whole_.size(); ++j) {
      total += whole_[j].power;
      if ((double(j) - 0.5) * step_ > filter_ends * frequency) beyond += whole_[j].power;
    }
    return beyond / total;
  }

  /// The frequency at which the band ends, or infinity if it goes on past the Nyquist frequency.
  double end() const { return end_.get(*this).frequency; }

 private:
  struct Ring {
    double count = 0, power = 0, largest_power = 0;  // Of the DFT's samples in it, and of |a~|^2.

    double rms() const { return std::sqrt(power / (count + 1e-300)); }
  };

  /// The band goes outward from ring to ring, for as long as either of these holds:
  ///
  /// 1. The transform is above 1e-3 of the flux, here or within a further 20%.
  /// 2. The transform of the stamp's inner part is still falling steeply, and is well above that of
  ///    the outer part, which holds the edge. A clean PSF then keeps its faint tail.
  ///
  /// Each test gives a weight from 0 to 1, so the end is a continuous function of the samples.
  struct End {
    double frequency = std::numeric_limits<double>::infinity();

    explicit End(const TrueBand& band) {
      const Index last = band.nyquist_ring_;
      const std::vector<double> bright = band.brightness();
      if (std::all_of(bright.begin(), bright.end(), [](double weight) { return weight == 1; }))
        return;
      const auto [inner, outer] = band.inner_and_outer();
      double going = 1, rings = 0;
      for (Index j = 1; j <= last; ++j) {
        const Index before = j - std::max(Index{1}, j / 10);
        const double here = inner[j].rms() + 1e-300;
        // An edge's transform falls as a power of about 2, and a PSF's tail far faster.
        const double power = std::log((inner[before].rms() + 1e-300) / here) /
                             std::log((double(j) + 0.5) / (double(before) + 0.5));
        const double is_signal = ramp(power, 2, 4) * ramp(here / (outer[j].rms() + 1e-300), 2, 4);
        rings += going;
        going *= std::max(bright[j], is_signal);
      }
      // What is still bright at the Nyquist frequency moves the end out, through the replicas.
      constexpr double farthest = 8;  // In Nyquist frequencies. No kernel passes much there.
      const double left = going * bright[last];
      if (left * farthest < farthest - 1)
        frequency = band.step_ * (rings + double(last) * left / (1 - left));
    }
  };

  /// 0 up to `low`, 1 from `high` on, and linear between.
  static double ramp(double x, double low, double high) {
    return std::clamp((x - low) / (high - low), 0.0, 1.0);
  }

  /// The weight of the first test, for each ring up to the Nyquist frequency.
  std::vector<double> brightness() const {
    constexpr double faint = 1e-3, further = 1.2;
    constexpr double crest = 4;  // A ring's largest value counts once it is this far above faint.
    constexpr double returning = 10;  // So does any outer ring, as after a null of a defocused PSF.
    const double threshold = faint * std::abs(samples_.moments().sum) + 1e-300;
    std::vector<double> levels(nyquist_ring_ + 1), weights(levels.size());
    double outermost = 0;
    for (Index j = nyquist_ring_; j >= 0; --j) {
      levels[j] = std::max(whole_[j].rms(), std::sqrt(whole_[j].largest_power) / crest);
      outermost = std::max(outermost, levels[j]);
      const Index end = std::min(nyquist_ring_, Index(further * double(j))) + 1;
      const double ahead = *std::max_element(levels.begin() + j, levels.begin() + end);
      weights[j] = ramp(std::max(ahead, outermost / returning) / threshold, 0.7, 1.4);
    }
    return weights;
  }

  /// The rings of the stamp times a smooth window, and times one less that window. The window is
  /// 1/2 at 60% of the way from the centre of light to each edge.
  std::pair<std::vector<Ring>, std::vector<Ring>> inner_and_outer() const {
    constexpr double half_point = 0.6, softness = 0.13;
    const Shape shape = samples_.shape();
    std::vector<double> windows[2];
    for (const int axis : {0, 1}) {
      const double centre = samples_.origin()[axis] + samples_.moments().mean[axis];
      for (Index i = 0, count = side(shape, axis); i < count; ++i) {
        const double edge = double(i) < centre ? -0.5 : double(count) - 0.5;
        const double way = (double(i) - centre) / (edge - centre);
        windows[axis].push_back(std::erfc((way - half_point) / softness) / 2);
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
      const Samples samples(part, "array");
      return rings_of(samples, samples.unit());
    };
    return {rings(inner), rings(outer)};
  }

  /// Of `unit` times the samples over their own unit.
  std::vector<Ring> rings_of(const Samples& samples, double unit = 1) const {
    const Matrix to_rings = Matrix(1 / step_) * scale_.inverse().transposed();
    const double corner =
        std::max(length(to_rings * Point{0.5, 0.5}), length(to_rings * Point{0.5, -0.5}));
    // The corners of a very oblong pixel's period share the last ring.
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
  Shape size_{0, 0};  // Of the DFT.
  double step_ = 0;
  Index nyquist_ring_ = 0;
  std::vector<Ring> whole_;
  Lazy<End> end_;
};

}  // namespace kresample::detail
