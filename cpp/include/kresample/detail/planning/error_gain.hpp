// Estimates how errors in the stamps' transforms, from interpolation and from rounding, grow into
// errors of the output's pixels. A deconvolution can magnify them greatly.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../profile/support.hpp"
#include "band.hpp"

namespace kresample::detail {

/// The longest side, in samples, among the product's stamps that have the same map as `stamp`, and
/// so may share its DFT size.
inline double longest_side_on_grid(const Product& product, const StampFactor& stamp) {
  Index longest = 1;
  for (const StampFactor& other : product.stamps) {
    const Shape shape = other.data->samples.shape();
    if (other.map == stamp.map) longest = std::max({longest, shape.nx, shape.ny});
  }
  return double(longest);
}

/// The product of the other stamps' sums of samples, with the reciprocal for each that is
/// deconvolved.
inline double flux_of_others(const Product& product, const StampFactor& stamp) {
  double flux = 1;
  for (const StampFactor& other : product.stamps) {
    if (&other != &stamp) flux *= other.divides ? 1 / other.moments().sum : other.moments().sum;
  }
  return flux;
}

/// Each of the first three gains is the error of the worst output pixel, without the graph's
/// amplitude, per unit of one kind of relative error.
struct ErrorGain {
  /// For a relative error in each sample, such as the ghosts that interpolation leaves: faint,
  /// displaced copies of the stamp.
  double ghosts = 0;
  /// For an FFT's rounding, relative to the samples' L2 norm. That error is white: it is as large
  /// where the transform is faint as where it is bright.
  double noise = 0;
  /// The part of `noise` that comes from the outer samples of the stamps.
  double outer_noise = 0;
  /// A rough bound on the factor by which a deconvolution multiplies the variance of white noise.
  double variance_growth = 0;

  /// Adds one term's gains. `band` holds the cells of frequency that are summed. `peak` is about
  /// the term's peak pixel, without its amplitude.
  ///
  /// Let F~ be the term's transform, and a~ that of one stamp's samples. An error e in a~ changes
  /// F~ by |F~| |e / a~|, whether the stamp is convolved or deconvolved. By Parseval's theorem,
  /// errors with random phases that spread over `support.area` pixels give the worst pixel an error
  /// of
  ///
  ///     sigmas sqrt(integral over the band of |F~|^2 |e / a~|^2 / support.area)
  ///
  /// For `noise`, e is the samples' L2 norm. For `ghosts`, e is the rms of a~ at nearby
  /// frequencies. That result is capped by the integral of |F~| |e / a~|, which holds even if the
  /// phases line up, and is then divided among the four first ghosts. `ghosts` grows by at least
  /// `peak`, or by half of `peak` if no stamp is aligned with the output's axes.
  void include(const Product& product, const Support& support, const Envelope& envelope,
               const Band& band, double peak) {
    // The tables and the running integrals of one stamp.
    struct Sums {
      CellMapper cells;
      // Maps of |a~|^2, or of |1 / a~|^2 for a divisor; and of |a~|^2 averaged over nearby
      // frequencies.
      FrequencyMap<false>::Level own, around;
      double power = 0, nearby = 0;  // The two maps' values in the current cell.
      double ghosts = 0, noise = 0;  // The integrals of |F~ / a~|^2, times `nearby` and times 1.
    };
    const double amplitude = std::abs(product.amplitude);
    if (product.stamps.empty()) return void(ghosts += amplitude * peak);
    std::vector<Sums> stamps;
    stamps.reserve(product.stamps.size());
    for (const StampFactor& stamp : product.stamps) {
      const PowerMaps& maps = envelope.maps(stamps.size());
      // The kernel spans a few samples of the DFT, and its error scales with the largest of them.
      stamps.push_back({CellMapper(stamp),
                        (stamp.divides ? maps.inverse_power : maps.power).finest(),
                        maps.power.holding(1 / longest_side_on_grid(product, stamp))});
    }
    double coherent_error = 0;
    for (const Cell& cell : band.cells) {
      constexpr int arcs = 4;  // A few points per annulus will do, since the cells are many.
      // `weight` is the cell's mean |F~| without the stamps' samples, whose power is multiplied in
      // below.
      double power = square(cell.weight), relative_variance = 0;
      for (Sums& stamp : stamps) {
        stamp.power = stamp.cells.sample(stamp.own, cell, arcs);
        stamp.nearby = stamp.around.values == stamp.own.values
                           ? stamp.power
                           : stamp.cells.sample(stamp.around, cell, arcs);
        power *= stamp.power;
      }
      for (std::size_t i = 0; i < stamps.size(); ++i) {
        Sums& stamp = stamps[i];
        const double inverse_power =
            product.stamps[i].divides ? stamp.power : 1 / (stamp.power + 1e-200);
        relative_variance += inverse_power * stamp.nearby;
        stamp.noise += cell.area() * power * inverse_power;
        stamp.ghosts += cell.area() * power * inverse_power * stamp.nearby;
      }
      // By the Cauchy-Schwarz inequality, this is at least |F~| times the sum over stamps of
      // |e / a~|.
      coherent_error += cell.area() * std::sqrt(power * relative_variance * double(stamps.size()));
    }
    double random_error = 0;
    bool is_aligned = false;
    for (std::size_t i = 0; i < stamps.size(); ++i) {
      const StampFactor& stamp = product.stamps[i];
      const Moments& moments = stamp.moments();
      random_error += sigmas * std::sqrt(stamps[i].ghosts / support.area);
      const double own =
          amplitude * sigmas * moments.norm * std::sqrt(stamps[i].noise / support.area);
      // The mean squared radius of the light. It is side^2 / 6 if the light fills the stamp evenly.
      const double mean_square_radius =
          moments.covariance.xx + moments.covariance.yy + square(length(moments.mean));
      noise += own;
      outer_noise += own * std::min(1.0, 6 * mean_square_radius /
                                             square(longest_side_on_grid(product, stamp)));
      is_aligned = is_aligned || keeps_axes(stamp.map);
      if (stamp.is_dividend) {
        variance_growth = std::max(variance_growth, stamps[i].noise * stamp.area() /
                                                        square(flux_of_others(product, stamp)));
      }
    }
    ghosts += amplitude * std::max(peak * (is_aligned ? 1 : 1 / ghosts_per_axis),
                                   std::min(coherent_error, random_error) / (2 * ghosts_per_axis));
  }

  /// The largest pixel of a random error, in units of its rms.
  static constexpr double sigmas = 5;
  /// A kernel's quoted error adds up the ghosts on both sides of both axes. Unless the stamp is
  /// aligned with the output's axes, those ghosts fold to different places, and do not all add.
  static constexpr double ghosts_per_axis = 2;
};

}  // namespace kresample::detail
