// How much a drawing magnifies the errors in its stamps' transforms.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../profile/support.hpp"
#include "band.hpp"

namespace kresample::detail {

/// The longest side of the stamps that may share a DFT with this one.
inline double longest_side_on_grid(const Product& product, const StampFactor& stamp) {
  Index longest = 1;
  for (const StampFactor& other : product.stamps) {
    const Shape shape = other.data->samples.shape();
    if (other.map == stamp.map) longest = std::max({longest, shape.nx, shape.ny});
  }
  return double(longest);
}

/// What the other stamps of a product multiply the flux of this one by.
inline double flux_of_others(const Product& product, const StampFactor& stamp) {
  double flux = 1;
  for (const StampFactor& other : product.stamps) {
    if (&other != &stamp) flux *= other.divides ? 1 / other.moments().sum : other.moments().sum;
  }
  return flux;
}

/// What errors in the stamps' transforms are multiplied by on their way to the worst pixel.
struct ErrorGain {
  /// A relative error in each sample, which leaves faint copies of the image.
  double ghosts = 0;
  /// A relative error in an FFT, which is the same at all frequencies however faint the transform.
  double noise = 0;
  /// The part of that which comes from samples far out in their stamps.
  double outer_noise = 0;
  /// A rough bound on the factor by which a deconvolution multiplies the variance of white noise.
  double variance_growth = 0;

  /// Adds a term, whose peak is about `peak` without its amplitude.
  void include(const Product& product, const Support& support, const Envelope& envelope,
               const Band& band, double peak) {
    struct Sums {
      OwnCells cells;
      FrequencyMap<false>::Level own, around;
      double power = 0, nearby = 0;  // In the cell at hand.
      double ghosts = 0, noise = 0;
    };
    const double amplitude = std::abs(product.amplitude);
    if (product.stamps.empty()) return void(ghosts += amplitude * peak);
    std::vector<Sums> stamps;
    stamps.reserve(product.stamps.size());
    for (const StampFactor& stamp : product.stamps) {
      const PowerMaps& maps = envelope.maps(stamps.size());
      // A kernel reaches a few samples of the DFT, and its error goes with the largest of them.
      stamps.push_back({OwnCells(stamp), (stamp.divides ? maps.inverse_power : maps.power).finest(),
                        maps.power.holding(1 / longest_side_on_grid(product, stamp))});
    }
    double sum = 0;
    for (const Cell& cell : band.cells) {
      constexpr int arcs = 4;  // A sample will do, since the cells are many.
      double power = square(cell.weight), relative = 0;
      for (Sums& stamp : stamps) {
        stamp.power = stamp.cells.sample(stamp.own, cell, arcs);
        stamp.nearby = stamp.around.values == stamp.own.values
                           ? stamp.power
                           : stamp.cells.sample(stamp.around, cell, arcs);
        power *= stamp.power;
      }
      for (std::size_t i = 0; i < stamps.size(); ++i) {
        Sums& stamp = stamps[i];
        const double gain = product.stamps[i].divides ? stamp.power : 1 / (stamp.power + 1e-200);
        relative += gain * stamp.nearby;
        stamp.noise += cell.area() * power * gain;
        stamp.ghosts += cell.area() * power * gain * stamp.nearby;
      }
      sum += cell.area() * std::sqrt(power * relative * double(stamps.size()));
    }
    double squares = 0;
    bool is_aligned = false;
    for (std::size_t i = 0; i < stamps.size(); ++i) {
      const StampFactor& stamp = product.stamps[i];
      const Moments& moments = stamp.moments();
      squares += sigmas * std::sqrt(stamps[i].ghosts / support.area);
      const double own =
          amplitude * sigmas * moments.norm * std::sqrt(stamps[i].noise / support.area);
      // Light that fills a stamp evenly has a sixth of its squared side for this.
      const double spread =
          moments.covariance.xx + moments.covariance.yy + square(length(moments.mean));
      noise += own;
      outer_noise += own * std::min(1.0, 6 * spread / square(longest_side_on_grid(product, stamp)));
      is_aligned = is_aligned || keeps_axes(stamp.map);
      if (stamp.is_dividend) {
        variance_growth = std::max(variance_growth, stamps[i].noise * stamp.area() /
                                                        square(flux_of_others(product, stamp)));
      }
    }
    ghosts += amplitude * std::max(peak * (is_aligned ? 1 : 1 / ghosts_per_axis),
                                   std::min(sum, squares) / (2 * ghosts_per_axis));
  }

  /// The worst pixel of a random error, over its rms.
  static constexpr double sigmas = 5;
  /// A kernel's error counts all the ghosts of both axes. Unless the stamp lies along the output's
  /// axes, they fold to different places.
  static constexpr double ghosts_per_axis = 2;
};

}  // namespace kresample::detail
