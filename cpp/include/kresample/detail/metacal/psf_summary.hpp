// A quick look at a PSF's image: its power on a coarse lattice, its noise and its centroid.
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
  /// Below the first the filter rings for too long, and above the second it biases shear.
  static constexpr double least_fade = 1e-3, most_fade = 3e-3;

  /// The PSF must have flux.
  explicit PsfSummary(const Samples& psf)
      : pixels_(psf.view()), unit_(1 / (psf.moments().sum * psf.unit())) {
    transform();
    // An undersampled PSF inflates the first estimate, and a tight stamp the second.
    noise_ = noise_in_corners();
    if (noise_ > least_fade)
      noise_ = std::min(noise_, noise_in_pixels(psf.moments(), psf.origin()));
  }

  /// |P~ / flux|^2 on `lattice`, without the kernel.
  const std::vector<double>& power() const { return power_; }

  /// The rms of the noise in P~ / flux. Below `least_fade` it is only a bound.
  double noise() const { return noise_; }

  double fade() const { return std::clamp(noise_, least_fade, most_fade); }

  /// A pixel position. Pixels that are lost in the noise have no say.
  Point centroid() const {
    const double faint =
        noise_ > least_fade ? 4 * noise_ / std::sqrt(cells(pixels_.shape)) / std::abs(unit_) : 0;
    Point moment;
    double total = 0;
    for (Index y = 0; y < pixels_.shape.ny; ++y) {
      double sum = 0, lever = 0;
      for (Index x = 0; x < pixels_.shape.nx; ++x) {
        const double value = std::abs(pixels_(y, x)) > faint ? pixels_(y, x) * unit_ : 0;
        sum += value;
        lever += value * double(x);
      }
      moment = moment + Point{lever, sum * double(y)};
      total += sum;
    }
    return total > 0 ? 1 / total * moment : middle(pixels_.shape);
  }

 private:
  static constexpr Index size = lattice.size;  // A power of two.

  /// Fills `power_`. Adding up the pixels that are a multiple of `size` apart gives a size x size
  /// image whose DFT is exactly P~ on the lattice. That image is transposed, because the FFT gives
  /// the half plane v >= 0 and the lattice holds u >= 0.
  void transform() {
    Scratch<double> folded(size * size, 0);  // [x mod size][y mod size]
    for (Index y = 0; y < pixels_.shape.ny; ++y) {
      double* column = &folded[y % size];
      for (Index x = 0; x < pixels_.shape.nx; ++x)
        column[(x & (size - 1)) * size] += pixels_(y, x) * unit_;
    }
    const Samples samples(View<const double>(folded.data(), {size, size}), "psf");
    for_each_frequency(samples, {size, size}, [&](Point swapped, Complex value, double /*count*/) {
      const Index row = Index(swapped.x * size) & (size - 1), column = Index(swapped.y * size);
      power_[lattice.index(row, column)] =
          square(samples.unit() * value.real()) + square(samples.unit() * value.imag());
    });
  }

  /// Beyond a third of a cycle on both axes, a well sampled PSF has only noise.
  double noise_in_corners() const {
    constexpr Index first = size / 3 + 1;
    double sum = 0;
    for (Index column = first; column < lattice.columns(); ++column) {
      for (Index row = first; row <= size - first; ++row) sum += power_[lattice.index(row, column)];
    }
    return std::sqrt(sum / double((lattice.columns() - first) * (size - 2 * first + 1)));
  }

  /// From the median of a second difference along both axes, which the PSF's core hardly moves.
  double noise_in_pixels(const Moments& moments, Point origin) const {
    const Point low = origin + moments.low, high = origin + moments.high;
    const double area = (high.x - low.x + 1) * (high.y - low.y + 1);
    const Index stride = 1 + Index(std::sqrt(area) / 26);
    std::vector<double> sizes;
    for (auto y = Index(low.y) + 1; y < Index(high.y); y += stride) {
      for (auto x = Index(low.x) + 1; x < Index(high.x); x += stride) {
        const auto along = [&](Index row) {
          return pixels_(row, x - 1) - 2 * pixels_(row, x) + pixels_(row, x + 1);
        };
        sizes.push_back(std::abs(along(y - 1) - 2 * along(y) + along(y + 1)));
      }
    }
    if (sizes.size() < 49) return noise_below_zero();
    const auto median = sizes.begin() + Index(sizes.size() / 2);
    std::nth_element(sizes.begin(), median, sizes.end());
    constexpr double median_per_sigma = 6 * 0.6745;
    return *median * std::abs(unit_) / median_per_sigma * std::sqrt(area);
  }

  /// For a stamp so small that it is all core, where noise shows only by its sign.
  double noise_below_zero() const {
    double sum = 0;
    for (Index y = 0; y < pixels_.shape.ny; ++y) {
      for (Index x = 0; x < pixels_.shape.nx; ++x)
        sum += square(std::min(0.0, pixels_(y, x) * unit_));
    }
    return std::sqrt(2 * sum);
  }

  View<const double> pixels_;
  double unit_;
  std::vector<double> power_ = std::vector<double>(lattice.count());
  double noise_ = 0;
};

}  // namespace kresample::detail
