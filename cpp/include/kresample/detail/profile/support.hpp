// Where a product's light lies in real space, but for the wings of its round factors and any
// ringing.
#pragma once

#include <algorithm>
#include <cmath>

#include "graph.hpp"

namespace kresample::detail {

/// An upright rectangle, in output pixels. It starts empty.
struct Rectangle {
  Point low{infinity, infinity}, high{-infinity, -infinity};

  static Rectangle around(Point centre, Point half) { return {centre - half, centre + half}; }
  Point centre() const { return 0.5 * (low + high); }
  Point half() const { return 0.5 * (high - low); }
  void include(const Rectangle& other) {
    low = {std::min(low.x, other.low.x), std::min(low.y, other.low.y)};
    high = {std::max(high.x, other.high.x), std::max(high.y, other.high.y)};
  }
};

/// Positions are in output pixels, from `Product::shift`. Light is without its amplitude.
struct Support {
  /// The box that holds the convolution of the stamps, their kernels and the pixels.
  Point centre, half;

  /// The sum of |light|, and its mean position and variance.
  double mass = 1;
  Point mean, variance;

  /// Over how many pixels the light is spread: its mass squared, over the sum of its squares.
  double area = 1;
  /// How far the cores of the round factors reach.
  double cores = 0;
  /// A division or a sharp cut spreads light beyond the box, by no simple law.
  bool may_ring = false;
  /// How far the PSFs that are removed extend from their centres.
  double divisor_extent = 0;

  explicit Support(const Product& product) {  // NOLINT(misc-no-recursion)
    constexpr double core_sigmas = 2.5;       // A Gaussian has 96% of its light within these.
    for (const StampFactor& stamp : product.stamps) add(stamp);
    for (const SeparableFactor& factor : product.separables) add(factor);
    for (const RadialFactor& psf : product.radials) {
      const double core = core_sigmas * psf.sigma() * psf.widest();
      cores += core;
      if (psf.divides) add_divisor(core);
    }
    for (const SumDivisor& sum : product.sums) add(sum);
    for (const StampFactor& fade : product.fades) {
      may_ring = true;
      divisor_extent = std::max(divisor_extent, extent_of(fade) * fade.widest());
    }
  }

  /// A derivative is -div(v f) for the velocity v of its points, so its transform is at most 2 pi
  /// |u| times this speed times the product's. Only the factors that vary count toward it.
  static double speed_of(const Product& product, const Derivative& variation) {
    // A Gaussian's transform falls as if its light were this many sigmas out, at 1e-8 of its flux.
    // A divisor's slope counts more, next to its zeros.
    constexpr double sigmas = 6, near_a_zero = 2;
    double radius = 0;
    const auto add = [&](const PlacedFactor& factor, double own) {
      if (factor.varies) radius += (factor.divides ? near_a_zero : 1) * own * factor.widest();
    };
    for (const StampFactor& stamp : product.stamps)
      add(stamp, extent_of(stamp) + length(stamp.moments().mean));
    for (const StampFactor& fade : product.fades) add(fade, near_a_zero * extent_of(fade));
    for (const RadialFactor& psf : product.radials) add(psf, sigmas * psf.sigma());
    for (const SeparableFactor& factor : product.separables) add(factor, 2);
    for (const SumDivisor& sum : product.sums)
      radius += sum.varies ? near_a_zero * Support(product).divisor_extent : 0;
    return variation.speed(radius);
  }

  /// How far a stamp extends from its centre of light, in its own pixels.
  static double extent_of(const StampFactor& stamp) {
    const Moments& moments = stamp.moments();
    const Point below = moments.mean - moments.low, above = moments.high - moments.mean;
    return std::max({below.x, below.y, above.x, above.y, 0.5});
  }

 private:
  void add_divisor(double extent) {
    may_ring = true;
    divisor_extent += extent;
  }

  void add(const StampFactor& stamp) {
    const Moments& moments = stamp.moments();
    const Point own_mean = stamp.map * moments.mean;
    if (stamp.divides) {
      centre = centre - own_mean;
      mean = mean - own_mean;
      mass /= std::abs(moments.sum);
      const Point size = bounding_half(stamp.map, {1, 1});
      add_divisor(extent_of(stamp) * std::max(size.x, size.y));
      if (stamp.dividend_kernel) add(*stamp.dividend_kernel);
    } else {
      const Matrix own = stamp.map * moments.covariance * stamp.map.transposed();
      centre = centre + stamp.map * (0.5 * (moments.low + moments.high));
      half = half + bounding_half(stamp.map, 0.5 * (moments.high - moments.low));
      mean = mean + own_mean;
      variance = variance + Point{std::max(0.0, own.xx), std::max(0.0, own.yy)};
      mass *= moments.mass;
      area += square(moments.mass / moments.norm) * stamp.area();
    }
  }

  void add(const SeparableFactor& factor) {
    if (factor.kind != SeparableFactor::Kind::kernel) return add_divisor(0);
    if (factor.divides) return add_divisor(factor.widest());
    const double radius = factor.kernel.points() / 2;
    half = half + bounding_half(factor.map, {radius, radius});
    const Matrix own = factor.map * factor.map.transposed() * square(std::min(radius, 1.0));
    variance = variance + Point{own.xx, own.yy};
  }

  void add(const SumDivisor& sum) {  // NOLINT(misc-no-recursion)
    Point middle;
    double total = 0, extent = 0;
    for (const Product& term : sum.graph.terms) {
      const Support own(term);
      const double weight = std::abs(term.amplitude) * own.mass;
      total += weight;
      middle = middle + weight / total * (term.shift + own.mean - middle);
    }
    for (const Product& term : sum.graph.terms) {
      const Support own(term);
      extent = std::max(extent, length(term.shift + own.centre - middle) + length(own.half) +
                                    own.divisor_extent + own.cores);
    }
    centre = centre - middle;
    mean = mean - middle;
    add_divisor(extent);
  }
};

/// The supports of several products together, in output pixels from the profile's origin.
struct Footprint {
  Rectangle box;
  Rectangle bright;  // The part of it that holds most of the light, and so the peak.
  double cores = 0, divisor_extent = 0;

  /// The echoes of a PSF that is removed cannot step over this many pixels.
  double quiet_stretch() const { return divisor_extent + 2; }

  void include(const Product& product, const Support& support) {
    constexpr double sigmas = 2;  // By Chebyshev's inequality these hold 3/4 of the light.
    const auto own = Rectangle::around(product.shift + support.centre, support.half);
    const auto near = Rectangle::around(
        product.shift + support.mean,
        sigmas * Point{std::sqrt(support.variance.x), std::sqrt(support.variance.y)});
    box.include(own);
    bright.include({{std::max(own.low.x, near.low.x), std::max(own.low.y, near.low.y)},
                    {std::min(own.high.x, near.high.x), std::min(own.high.y, near.high.y)}});
    cores = std::max(cores, support.cores);
    divisor_extent = std::max(divisor_extent, support.divisor_extent);
  }
};

}  // namespace kresample::detail
