// Where a scene's light lies in real space, but for the wings of its PSFs and any ringing.
#pragma once

#include <algorithm>
#include <cmath>

#include "product.hpp"

namespace kresample::detail {

/// Positions are in output pixels, from `Product::shift`. Light is without `Product::amplitude`.
struct Support {
  /// The box that holds the convolution of the stamps, their kernels and the pixels.
  Point centre, half;

  /// The sum of |light|, and its mean position and variance.
  double mass = 1;
  Point mean, variance;
  /// Likewise with its sign. `spread` counts the Gaussians too, but no PSF with wings.
  double flux = 1;
  Point centroid;
  Matrix spread = 0;

  /// Over how many pixels the light is spread: its mass squared, over the sum of its squares.
  double area = 1;
  /// The variance of what has no edge: the Gaussians, and all that is removed.
  double blur = 0;
  /// A division or a sharp cut spreads light beyond the box, by no simple law.
  bool may_ring = false;
  /// How far the PSFs that are removed extend from their centres.
  double divisor_extent = 0;

  explicit Support(const Product& scene) {  // NOLINT(misc-no-recursion)
    for (const StampFactor& stamp : scene.stamps) add(stamp);
    for (const SeparableFactor& term : scene.separables) add(term);
    for (const RadialFactor& psf : scene.radials) {
      if (!psf.wing.is_power_law()) add_spread(psf, 1);
      if (!psf.wing.is_power_law() || psf.divides) blur += square(psf.wing.sigma() * psf.stretch());
      if (psf.divides) add_divisor(core_sigmas * psf.wing.sigma() * psf.stretch());
    }
    for (const SumDivisor& sum : scene.sums) add(sum);
  }

  /// How far a stamp extends from its centre of light, in its own pixels.
  static double extent_of(const StampFactor& stamp) {
    const Moments& moments = stamp.moments();
    const Point below = moments.mean - moments.low, above = moments.high - moments.mean;
    return std::max({below.x, below.y, above.x, above.y, 0.5});
  }

  /// A PSF's core reaches this many times its `Wing::sigma`.
  static constexpr double core_sigmas = 2.5;

 private:
  void add_spread(const PlacedFactor& term, const Matrix& own) {
    const Matrix more = term.map * own * term.map.transposed() * (term.divides ? -1 : 1);
    spread = {spread.xx + more.xx, spread.xy + more.xy, spread.yx + more.yx, spread.yy + more.yy};
  }

  void add_divisor(double extent) {
    may_ring = true;
    divisor_extent += extent;
  }

  void add(const StampFactor& stamp) {
    const Moments& moments = stamp.moments();
    const Matrix own = stamp.map * moments.covariance * stamp.map.transposed();
    const Point own_variance{std::max(0.0, own.xx), std::max(0.0, own.yy)};
    const Point own_mean = stamp.map * moments.mean;
    centroid = centroid + (stamp.divides ? -1 : 1) * (stamp.map * moments.centroid);
    add_spread(stamp, moments.spread);
    if (stamp.divides) {
      centre = centre - own_mean;
      mean = mean - own_mean;
      mass /= std::abs(moments.sum);
      flux /= moments.sum;
      blur += std::max(own_variance.x, own_variance.y);
      const Point size = bounding_half(stamp.map, {1, 1});
      add_divisor(extent_of(stamp) * std::max(size.x, size.y));
    } else {
      centre = centre + stamp.map * (0.5 * (moments.low + moments.high));
      half = half + bounding_half(stamp.map, 0.5 * (moments.high - moments.low));
      mean = mean + own_mean;
      variance = variance + own_variance;
      mass *= moments.mass;
      flux *= moments.sum;
      area += square(moments.mass / moments.norm) * std::abs(stamp.map.determinant());
    }
  }

  void add(const SeparableFactor& term) {
    if (term.kind != SeparableFactor::Kind::kernel) {
      may_ring = true;
      return;
    }
    // The kernels that are exact for parabolas have no second moment.
    const double radius = term.kernel.points() / 2;
    if (radius <= 1) add_spread(term, radius / 6);
    if (term.divides) return add_divisor(term.stretch());
    half = half + bounding_half(term.map, {radius, radius});
    const double own = square(std::min(radius, 1.0));
    variance = variance + own * Point{square(term.stretch(0)), square(term.stretch(1))};
  }

  void add(const SumDivisor& sum) {  // NOLINT(misc-no-recursion)
    Point middle;
    double total = 0, extent = 0;
    for (const bool has_middle : {false, true}) {
      for (const Product& part : sum.parts) {
        const Support own(part);
        const double weight = std::abs(part.amplitude) * own.mass;
        if (!has_middle) {
          total += weight;
          middle = middle + weight / total * (part.shift + own.mean - middle);
          continue;
        }
        double cores = 0;
        for (const RadialFactor& psf : part.radials) cores += psf.wing.sigma() * psf.stretch();
        extent = std::max(extent, length(part.shift + own.centre - middle) + length(own.half) +
                                      own.divisor_extent + core_sigmas * cores);
      }
    }
    centre = centre - middle;
    mean = mean - middle;
    flux = 0;  // Its moments are not known, and no light is the mark of that.
    add_divisor(extent);
  }
};

}  // namespace kresample::detail
