// The support of a product: where its light lies in real space. The wings of round factors and the
// ringing of divisors are left to other estimates.
//
// A divisor is a factor that is deconvolved. A fade is a filter that drops the frequencies where a
// PSF stamp is faint, so it rings as a divisor does. A stamp's `Moments` are weighted by |sample|:
// `mass` is their sum, `norm` the L2 norm, and `low` and `high` bound the non-zero samples.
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

/// Positions are in output pixels, measured from `Product::shift`. The light I leaves out the
/// product's amplitude.
struct Support {
  /// The box that holds the convolution of the stamps, their kernels and the pixels.
  Point centre, half;

  /// sum(|I|); then the mean position of |I|, and its variance along each axis.
  double mass = 1;
  Point mean, variance;

  /// The effective area in pixels: an estimate of sum(|I|)^2 / sum(I^2).
  double area = 1;
  /// The sum of the radii of the cores of the round factors.
  double cores = 0;
  /// Whether a division or a sharp cut spreads light beyond the box.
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

  /// The speed s in the bound |derivative's transform| <= 2 pi |u| s |product's transform|. A
  /// derivative is -div(v I), where v(x) is the velocity of the point x. So s is the largest |v|
  /// within the combined radius of the factors that vary.
  static double speed_of(const Product& product, const Derivative& variation) {
    // Where a Gaussian's transform is 1e-8 of its flux, it falls as steeply as that of light 6
    // sigma from the centre. A divisor's radius counts double, because its inverse is steep near a
    // zero.
    constexpr double sigmas = 6, near_a_zero = 2;
    double radius = 0;
    const auto add = [&](const PlacedFactor& factor, double own) {
      if (factor.varies) radius += (factor.divides ? near_a_zero : 1) * own * factor.widest();
    };
    for (const StampFactor& stamp : product.stamps)
      add(stamp, extent_of(stamp) + length(stamp.moments().mean));
    for (const StampFactor& fade : product.fades) add(fade, near_a_zero * extent_of(fade));
    for (const RadialFactor& psf : product.radials) add(psf, sigmas * psf.sigma());
    // A kernel, a pixel or a cut is given a nominal radius of 2 of its own pixels.
    for (const SeparableFactor& factor : product.separables) add(factor, /*own=*/2);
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
      // The kernel of the stamp that this PSF is removed from, if the two have not cancelled.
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
    // A sinc kernel, a sharp cut or a roll-off has no compact support, and only counts as ringing.
    if (factor.kind != SeparableFactor::Kind::kernel) return add_divisor(0);
    if (factor.divides) return add_divisor(factor.widest());
    const double radius = factor.kernel.points() / 2;
    half = half + bounding_half(factor.map, {radius, radius});
    const Matrix own = factor.map * factor.map.transposed() * square(std::min(radius, 1.0));
    variance = variance + Point{own.xx, own.yy};
  }

  /// A deconvolved sum extends from its centre of light, `middle`, to the end of its farthest term.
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
  Rectangle bright;  // The part of `box` that holds most of the light, and so the peak.
  double cores = 0, divisor_extent = 0;

  /// The longest gap, in pixels, between the echoes that a deconvolution makes of the light. If the
  /// ringing is faint over such a stretch, no bright echo lies beyond it.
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
