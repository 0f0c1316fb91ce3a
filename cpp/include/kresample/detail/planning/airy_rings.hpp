// How far the rings of an Airy pattern or of a stamp's cutoff reach, within a convolution.
//
// Far from the centre, rings are a wave of one frequency. Convolving with the other factors
// multiplies that wave by their transform at its frequency, which is usually small. So rings reach
// much less far than the round factor's own wing suggests.
//
// The box is the rectangle that holds the product's stamps and kernels. Copies are the periodic
// copies of the image. A factor's `map` takes its own units to output pixels, and `widest()` and
// `narrowest()` are the greatest and least lengths that it gives to one unit.
#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>

#include "envelope.hpp"
#include "wing_radius.hpp"

namespace kresample::detail {

/// The rings of one round factor of a product.
struct RingSource {
  /// The rings are as high as the factor's smooth wing would be for this flux. Zero if it has none.
  double flux = 0;
  /// Rings start where a stamp has detail of their frequency. At most the share `at_edge` of that
  /// detail's energy lies on the edge of the box, and the rest is taken to lie at its rms radius,
  /// `depth` output pixels inside.
  double at_edge = 1, depth = 0;
  /// A derivative's rings are higher by the factor 1 + growth r, at the radius r in the factor's
  /// units.
  double growth = 0;

  /// `mass` is the product's sum of |light|. With no `envelope`, the other factors are taken to
  /// pass the rings in full, which is a quicker and looser bound.
  RingSource(const Product& product, const RadialFactor& psf, double mass, const Envelope* envelope,
             double relative_tolerance) {
    if (psf.divides || !psf.source->has_rings()) return;
    // `speed` is how fast the points of the core move in a derivative, in output pixels per unit of
    // its parameter. The derivative's transform is at most 2 pi |u| speed times the product's. A
    // ring at the radius r moves faster, by the generator's stretch times r in output pixels.
    const double speed = product.variation ? Support::speed_of(product, *product.variation) : 0;
    if (product.variation && psf.varies)
      growth = largest_stretch(product.variation->generator) * psf.widest() / speed;
    if (envelope != nullptr) {
      measure(psf, *envelope, relative_tolerance);
      return;
    }
    for (const Ring& ring : psf.source->rings()) {
      const double gain = product.variation ? 2 * pi * ring.frequency / psf.narrowest() * speed : 1;
      flux += ring.height * mass * gain;
    }
  }

  /// The radius, in the factor's own units, at which the rings of all copies add up to `level`. A
  /// pixel in a corner has two nearest copies, and the others are `window` pixels farther away.
  /// `level` is a surface brightness, per unit of the factor's own area.
  double radius(const RadialFactor& psf, double level, double window) const {
    // `others` is an empirical weight for all the farther copies together.
    constexpr double in_a_corner = 2, others = 2.5;
    constexpr int steps = 2;  // Each stays on the safe side, and a third would gain one per cent.
    double found = ring_radius_at(*psf.source, level / flux, growth);
    for (int step = 0; step < steps; ++step) {
      // The factor by which the rings fall over so many more pixels.
      const auto fall = [&, here = psf.source->wing(found) + 1e-300](double pixels) {
        const double radius = found + pixels / psf.widest();
        return psf.source->wing(radius) / here * (1 + growth * radius) / (1 + growth * found);
      };
      const double copies = (in_a_corner + others * fall(window)) *
                            std::sqrt(std::min(1.0, at_edge + square(fall(depth))));
      // `ring_radius_at` assumes `nearest_copies` copies, so rescale the level to `copies`.
      found = ring_radius_at(*psf.source, level / flux * nearest_copies / copies, growth);
    }
    return found;
  }

 private:
  /// Sets `flux` from the other factors' transform at each ring's frequency, and `at_edge` and
  /// `depth` from where the stamp has detail of that frequency.
  void measure(const RadialFactor& psf, const Envelope& envelope, double relative_tolerance) {
    // A ring's frequency is defined only to about 1 / (the distance to a copy). Rings fall as r^-3,
    // so that distance is about relative_tolerance^(-1/3).
    constexpr double least_spread = 0.01;
    const double spread = std::max(least_spread, std::cbrt(relative_tolerance));
    const double half = spread / psf.widest();
    // The transform is sampled toward the nearest copies, which lie along the axes and the
    // diagonals. Farther copies count where the other factors pass far more: along a stamp's own
    // axes, where its edges and stripes have their frequencies, and along the long axis of a
    // sheared ring, where the ring's frequency is lowest.
    constexpr int directions = 7;
    // The stamp that is deconvolved, or else the only one that is convolved. It may be null.
    const StampFactor* stamp = envelope.spreader();
    const Matrix to_own = psf.map.inverse(), form = psf.map * psf.map.transposed();
    const Matrix grid = stamp != nullptr ? stamp->map.inverse() * form : 1;
    const Angle axis = radians(std::atan2(2 * form.xy, form.xx - form.yy) / 2);
    const Point towards[directions] = {
        {1, 0}, {1, 1}, {0, 1}, {-1, 1}, row_of(grid, 0), row_of(grid, 1), {axis.cos, axis.sin}};
    double weighted_squares = 0;  // Sum over rings of flux x (rms radius of the stamp's detail)^2.
    for (const Ring& ring : psf.source->rings()) {
      if (ring.height == 0) continue;
      Cell cells[directions],
          annulus{{std::max(ring.frequency, spread) / psf.widest(), 0}, half, /*is_annulus=*/true};
      for (int i = 0; i < directions; ++i) {
        const Point toward = to_own * towards[i];
        cells[i] = {ring.frequency / length(toward) * (to_own.transposed() * toward), half};
      }
      envelope.measure(cells, directions, /*worst_case=*/false, /*without=*/&psf);
      // A smooth factor that is sheared may pass a thin ridge between those directions.
      envelope.measure(&annulus, 1, /*worst_case=*/false, /*without=*/&psf);
      // A cell's `size` is the mean |transform| of the other factors, and its `weight` is the same
      // without the stamps' samples. So size / weight is the stamps' part. `passed` and `of_stamps`
      // are the largest size and the largest such part in any direction.
      double passed = 0, of_stamps = envelope.has_stamps() ? 0 : 1, squares = 0;
      for (const Cell& cell : cells) {
        passed = std::max(passed, cell.size);
        of_stamps = std::max(of_stamps, cell.weight > 0 ? cell.size / cell.weight : 0);
        if (stamp == nullptr) continue;
        // A stamp's transform repeats, so only the frequency modulo 1 matters.
        const Point at = stamp->map.transposed() * cell.centre;
        const double frequency = length({std::remainder(at.x, 1), std::remainder(at.y, 1)});
        // The mean squared radius, in the stamp's pixels, of the stamp filtered to that frequency.
        squares += stamp->data->brightness().detail(frequency).spread / directions;
      }
      // The ring's height, relative to the smooth wing, times what the other factors pass: in the
      // best direction, or on that ridge. The ridge is estimated as the stamps' part times the
      // smooth factors' mean around the annulus, with an empirical factor of 1/2.
      const double own = ring.height * std::max(passed, of_stamps * annulus.weight / 2);
      flux += own;
      weighted_squares += own * squares;
    }
    if (stamp == nullptr || flux == 0) return;
    // By Chebyshev's inequality, at most (rms / edge)^2 of the energy is as far out as the edge.
    const Point box = bounding_half(stamp->map, stamp->moments().high - stamp->moments().low);
    const double edge = std::min(box.x, box.y) / 2;
    const double rms = std::sqrt(weighted_squares / flux) * stamp->widest();
    if (rms < edge) std::tie(at_edge, depth) = std::pair(square(rms / edge), edge - rms);
  }
};

}  // namespace kresample::detail
