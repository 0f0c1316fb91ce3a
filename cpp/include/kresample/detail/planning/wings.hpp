// How much of the analytic PSFs' wings reaches a given distance from the source.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../profile/support.hpp"
#include "envelope.hpp"

namespace kresample::detail {

class Wings {
 public:
  Wings(const Product& scene, const Support& support, const Envelope& envelope)
      : support_(support) {
    psfs_.reserve(scene.radials.size());
    for (const RadialFactor& psf : scene.radials) {
      Psf& added = psfs_.emplace_back(Psf{psf.wing, {psf.stretch(0), psf.stretch(1)}});
      added.per_area = 1 / std::abs(psf.map.determinant());
      if (psf.source.rings()[0].height > 0) added.rings = ring_light(psf, envelope);
      const Point sigma = psf.wing.sigma() * added.size;
      cores_ = cores_ + Support::core_sigmas * sigma;
      variance_ = variance_ + Point{square(sigma.x), square(sigma.y)};
      lattice_sum_ = std::max(lattice_sum_, psf.wing.lattice_sum());
      has_power_law_ = has_power_law_ || psf.wing.is_power_law();
    }
  }

  bool is_empty() const { return psfs_.empty(); }
  bool has_power_law() const { return has_power_law_; }
  /// How far the PSFs' cores reach.
  double cores() const { return std::max(cores_.x, cores_.y); }
  /// All the periodic copies together, in units of the nearest one.
  double lattice_sum() const { return lattice_sum_; }

  /// A bound on any pixel that lies `margin` or more beyond the box, on side +1 or -1 of an axis.
  ///
  /// Of all ways to spread the stamps' |light| with its mean and variance inside the box, the worst
  /// has some at the near edge and the rest at one point.
  double beyond(int axis, int side, double margin) const {
    const double to_edge =
        std::max(1e-9, support_.half[axis] + side * (support_.centre[axis] - support_.mean[axis]));
    const double variance = support_.variance[axis];
    const double at_edge = variance / (variance + square(to_edge));
    double sum = 0;
    for (const Psf& psf : psfs_) {
      sum += (support_.mass + psf.rings) *
             (at_edge * at(psf, axis, margin) +
              (1 - at_edge) * at(psf, axis, margin + to_edge + variance / to_edge));
    }
    return sum;
  }

 private:
  struct Psf {
    Wing wing;
    Point size;  // Its unit of length along each axis, in output pixels.
    double per_area = 0;
    double rings = 0;  // The light whose smooth wing would be as high as this one's rings.
  };

  /// A ring is a wave, so it reaches the window only as far as the other factors pass its
  /// frequency.
  static double ring_light(const RadialFactor& psf, const Envelope& envelope) {
    constexpr int directions = 4;  // Copies lie along the axes and the diagonals.
    const auto rings = psf.source.rings();
    const Matrix to_own = psf.map.inverse();
    Cell cells[4 * directions];
    for (int i = 0; i < 4 * directions; ++i) {
      const Point toward = to_own * Point{i % 4 == 0 ? 0.0 : 1.0, i % 4 == 0 ? 1.0 : i % 4 - 2.0};
      cells[i] = {rings[i / 4].frequency / length(toward) * (to_own.transposed() * toward),
                  0.02 / psf.stretch()};
    }
    envelope.measure(cells, 4 * directions, false, &psf);
    double light = 0;
    for (int i = 0; i < 4 * directions; i += directions) {
      light += rings[i / 4].height *
               std::max({cells[i].size, cells[i + 1].size, cells[i + 2].size, cells[i + 3].size});
    }
    return psf.divides ? 0 : light;
  }

  /// One PSF's surface brightness at a distance, under the others. Cores share the distance in
  /// quadrature; a slow wing has to carry the light nearly all the way.
  double at(const Psf& psf, int axis, double distance) const {
    const double sigma = psf.wing.sigma() * psf.size[axis];
    double own = distance * sigma / std::sqrt(variance_[axis]);
    if (psf.wing.exponent() <= 8)
      own = std::max(own, distance - cores_[axis] + Support::core_sigmas * sigma);
    return psf.wing(own / psf.size[axis]) * psf.per_area;
  }

  const Support& support_;
  std::vector<Psf> psfs_;
  Point cores_, variance_;
  double lattice_sum_ = 0;
  bool has_power_law_ = false;
};

}  // namespace kresample::detail
