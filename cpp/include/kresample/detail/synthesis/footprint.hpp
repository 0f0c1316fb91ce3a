// Where a profile lies in real space, and a bound on how bright it is far from there.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../profile/scene.hpp"

namespace kresample::detail {

/// Positions are in output pixels, from `Scene::shift`.
class Footprint {
 public:
  /// The box that holds the convolution of the stamps, their kernels and the pixel.
  Point centre, half;
  /// A deconvolution or a sinc kernel spreads light beyond the box, by no known law.
  bool may_ring = false;
  /// How far the PSFs that are removed extend from their centroids: at most, and in rms.
  double divisor_extent = 0, divisor_spread = 0;

  Footprint(const Scene& terms, bool pixel) : analytics_(terms.analytics) {
    if (pixel) half = {0.5, 0.5};
    for (const StampTerm& stamp : terms.stamps) add(stamp);
    double widest = 0;
    for (const AnalyticTerm& psf : analytics_) widest = std::max(widest, psf.area());
    for (const AnalyticTerm& psf : analytics_) {
      const Point size{length(row_of(psf.map, 0)), length(row_of(psf.map, 1))};
      // Each gets the share of a distance that leaves all their wings about equally faint.
      const double level = std::max(1e-300, 1e-7 * std::abs(psf.map.determinant()) / widest);
      reaches_.push_back(analytics_.size() > 1 ? psf.wing.reach(level) : 1);
      reach_ = reach_ + reaches_.back() * size;
      lattice_sum_ = std::max(lattice_sum_, psf.wing.lattice_sum());
      if (!psf.divides) continue;
      may_ring = true;
      divisor_extent += std::max(size.x, size.y) * 6;
    }
  }

  bool has_wings() const { return !analytics_.empty(); }

  /// About half the size of the profile's bright part, PSF cores included.
  Point bright_half() const {
    double core = 0;
    for (const AnalyticTerm& psf : analytics_) core += psf.area();
    return half + Point{std::sqrt(core), std::sqrt(core)};
  }

  /// A bound on any pixel that lies `margin` or more beyond the box, on side +1 or -1 of an axis.
  ///
  /// Of all ways to spread the stamps' |light| with its mean and variance inside the box, the worst
  /// has some at the near edge and the rest at one point.
  double wing(int axis, int side, double margin) const {
    if (!has_wings()) return 0;
    const double to_edge = half[axis] + side * (centre[axis] - mean_[axis]);
    if (to_edge <= 1e-9) return mass_ * psf_wing(axis, margin);
    const double variance = variance_[axis], at_edge = variance / (variance + square(to_edge));
    return mass_ * (at_edge * psf_wing(axis, margin) +
                    (1 - at_edge) * psf_wing(axis, margin + to_edge + variance / to_edge));
  }

  double wing(int axis, double margin) const {
    return wing(axis, mean_[axis] > centre[axis] ? 1 : -1, margin);
  }

  /// Like `divisor_extent`, without the rows and columns of a stamp that are fainter than `level`
  /// times its peak.
  double divisor_reach(const Scene& terms, double level) const {
    double reach = divisor_extent;
    for (const StampTerm& stamp : terms.stamps) {
      if (!stamp.divides) continue;
      const auto trim = [&](int axis) {
        const std::vector<double>& brightest = stamp.data->outline().along[axis];
        const auto faint = [&](const auto& first, const auto& last) {
          return double(std::find_if(first, last, [&](double value) { return value > level; }) -
                        first);
        };
        const Moments& moments = stamp.moments();
        const double zeros =
            double(brightest.size()) - 1 - (moments.high[axis] - moments.low[axis]);
        return std::max(0.0, std::min(faint(brightest.begin(), brightest.end()),
                                      faint(brightest.rbegin(), brightest.rend())) -
                                 zeros);
      };
      const Point trimmed = bounding_half(stamp.map, {trim(0), trim(1)});
      reach -= std::min(trimmed.x, trimmed.y);
    }
    return std::max(0.0, reach);
  }

  /// How far the isolated echoes of the stamps that are divided by reach: see `Outline::last_echo`.
  static double echo_reach(const Scene& terms, double level, int most) {
    double reach = 0;
    for (const StampTerm& stamp : terms.stamps) {
      if (!stamp.divides) continue;
      const Outline& outline = stamp.data->outline();
      const Point last = bounding_half(
          stamp.map, {outline.last_echo(0, level, most), outline.last_echo(1, level, most)});
      reach += std::max(last.x, last.y);
    }
    return reach;
  }

  /// All the periodic copies together, in units of the nearest one.
  double lattice_sum() const { return lattice_sum_; }

 private:
  void add(const StampTerm& stamp) {
    const Moments& moments = stamp.moments();
    const bool is_cut = stamp.has_kernel && is_sinc(stamp.data->x_kernel);
    const double radius = stamp.has_kernel && !is_cut ? stamp.data->x_kernel.points() / 2 : 0;
    const Point mean = stamp.map * moments.mean,
                middle = stamp.map * (0.5 * (moments.low + moments.high));
    const Point size =
        bounding_half(stamp.map, 0.5 * (moments.high - moments.low) + Point{radius, radius});
    Matrix spread = moments.covariance;
    spread.xx += std::min(radius, 1.0);
    spread.yy += std::min(radius, 1.0);
    spread = stamp.map * spread * stamp.map.transposed();
    const Point variance{std::max(0.0, spread.xx), std::max(0.0, spread.yy)};
    may_ring = may_ring || is_cut || stamp.divides;
    if (stamp.divides) {
      centre = centre - mean;
      mean_ = mean_ - mean;
      mass_ /= std::abs(moments.sum);
      divisor_extent +=
          std::max(size.x + std::abs(middle.x - mean.x), size.y + std::abs(middle.y - mean.y));
      divisor_spread += std::sqrt(std::max(variance.x, variance.y));
    } else {
      centre = centre + middle;
      half = half + size;
      mean_ = mean_ + mean;
      variance_ = variance_ + variance;
      mass_ *= moments.mass;
    }
  }

  /// To reach a distance, one of the PSFs must carry light over its share of it.
  double psf_wing(int axis, double distance) const {
    double sum = 0;
    for (std::size_t i = 0; i < analytics_.size(); ++i) {
      const AnalyticTerm& psf = analytics_[i];
      sum += psf.wing(distance / reach_[axis] * reaches_[i]) / std::abs(psf.map.determinant());
    }
    return sum;
  }

  const std::vector<AnalyticTerm>& analytics_;
  double mass_ = 1;
  Point mean_, variance_, reach_;
  std::vector<double> reaches_;  // In each PSF's own units; `reach_` is their sum in pixels.
  double lattice_sum_ = 0;
};

/// A guess at the peak pixel, on the low side. It only sets the first attempt's tolerances: the
/// drawn image then shows the true peak.
inline double guess_peak(const Scene& terms, bool pixel) {
  const StampTerm* largest = nullptr;
  const auto extent = [](const StampTerm& s) {
    return std::abs(s.map.determinant()) * cells(s.data->samples.shape());
  };
  for (const StampTerm& stamp : terms.stamps) {
    if (!stamp.divides && (largest == nullptr || extent(stamp) > extent(*largest)))
      largest = &stamp;
  }
  // Everything else blurs that stamp. Areas, flux over peak, add as those of Gaussians do.
  double flux = 1, blur = pixel ? 0.6 : 0, sharpening = 0;
  for (const AnalyticTerm& psf : terms.analytics) {
    (psf.divides ? sharpening : blur) += psf.area();
  }
  for (const StampTerm& stamp : terms.stamps) {
    if (&stamp == largest) continue;
    const Moments& moments = stamp.moments();
    const double light = std::max(std::abs(moments.sum), moments.norm);
    (stamp.divides ? sharpening : blur) +=
        std::abs(stamp.map.determinant()) * light / moments.largest;
    flux *= stamp.divides ? 1 / light : light;
  }
  const double area = std::max({blur - sharpening, 0.1 * blur, pixel ? 1.0 : 0.0});
  if (largest == nullptr) return 0.75 * flux / std::max(area, 0.1 * sharpening);
  const double pixel_area = std::abs(largest->map.determinant());
  const double mean = largest->data->brightness().mean_over(area / pixel_area);
  // Blocks of a zero-sum pattern can cancel exactly, as no smooth blur does.
  const double least = 1e-3 * largest->moments().largest / std::max(1.0, area / pixel_area);
  return 0.75 * flux * std::max(mean, least) / pixel_area;
}

}  // namespace kresample::detail
