// How much a drawing magnifies the errors in its stamps' transforms.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../profile/support.hpp"
#include "band.hpp"

namespace kresample::detail {

/// What errors in the stamps' transforms are multiplied by on their way to the worst pixel.
struct ErrorGain {
  /// A relative error in each sample, which leaves faint copies of the image.
  double ghosts = 1;
  /// A relative error in an FFT, which is the same at all frequencies however faint the transform.
  double noise = 0;
  /// The part of that which comes from samples far out in their stamps.
  double outer_noise = 0;

  ErrorGain() = default;

  ErrorGain(const Product& scene, const Support& support, const Envelope& envelope,
            const Band& band, double peak) {
    struct Sums {
      Matrix to_own;
      FrequencyMap<false>::Level own, around;
      double power = 0, nearby = 0;  // In the cell at hand.
      double ghosts = 0, noise = 0;
    };
    std::vector<Sums> stamps;
    stamps.reserve(scene.stamps.size());
    for (const StampFactor& stamp : scene.stamps) {
      const PowerMaps& survey = envelope.power_maps(stamps.size());
      // A kernel reaches a few samples of the DFT, and its error goes with the largest of them.
      stamps.push_back({stamp.map.transposed(),
                        (stamp.divides ? survey.inverse_power : survey.power).finest(),
                        survey.power.holding(1 / double(longest_side_on_grid(scene, stamp)))});
    }
    double sum = 0;
    for (const Cell& cell : band.cells) {
      double power = square(cell.weight), relative = 0;
      for (Sums& stamp : stamps) {
        const Point own = stamp.to_own * cell.centre;
        const bool is_resolved = std::abs(own.x) + std::abs(own.y) < 1e9;
        stamp.power = is_resolved ? stamp.own.at(own.x, own.y) : 0;
        stamp.nearby = is_resolved ? stamp.around.at(own.x, own.y) : 0;
        power *= stamp.power;
      }
      for (std::size_t i = 0; i < stamps.size(); ++i) {
        Sums& stamp = stamps[i];
        const double gain = scene.stamps[i].divides ? stamp.power : 1 / (stamp.power + 1e-200);
        relative += gain * stamp.nearby;
        stamp.noise += cell.area() * power * gain;
        stamp.ghosts += cell.area() * power * gain * stamp.nearby;
      }
      sum += cell.area() * std::sqrt(power * relative * double(stamps.size()));
    }
    double squares = 0;
    bool is_aligned = stamps.empty();
    for (std::size_t i = 0; i < stamps.size(); ++i) {
      const StampFactor& stamp = scene.stamps[i];
      const Moments& moments = stamp.moments();
      squares += sigmas * std::sqrt(stamps[i].ghosts / support.area);
      const double own = sigmas * moments.norm * std::sqrt(stamps[i].noise / support.area);
      const double spread =
          moments.covariance.xx + moments.covariance.yy + square(length(moments.mean));
      noise += own;
      outer_noise +=
          own * std::min(1.0, 6 * spread / square(double(longest_side_on_grid(scene, stamp))));
      is_aligned = is_aligned || keeps_axes(stamp.map);
    }
    ghosts = std::max(peak * (is_aligned ? 1 : 1 / ghosts_per_axis),
                      std::min(sum, squares) / (2 * ghosts_per_axis));
  }

  /// Of the stamps that may share a DFT with this one.
  static Index longest_side_on_grid(const Product& scene, const StampFactor& stamp) {
    Index longest = 1;
    for (const StampFactor& other : scene.stamps) {
      const Shape shape = other.data->samples.shape();
      if (other.map == stamp.map) longest = std::max({longest, shape.nx, shape.ny});
    }
    return longest;
  }

  /// The worst pixel of a random error, over its rms.
  static constexpr double sigmas = 5;
  /// A kernel's error counts all the ghosts of both axes. Unless the stamp lies along the output's
  /// axes, they fold to different places.
  static constexpr double ghosts_per_axis = 2;
};

}  // namespace kresample::detail
