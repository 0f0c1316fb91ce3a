// Ends the transform of a stamp that is divided by something.
//
// The transform of samples is periodic, and only the real-space kernel ends it. Division cancels
// that kernel or amplifies its tail. Unless what is convolved hides the replicas, the dividend is
// rolled off around half a cycle per pixel.
#pragma once

#include <algorithm>
#include <cmath>

#include "../kernels/kernel_envelope.hpp"
#include "product.hpp"

namespace kresample::detail {

/// A replica is hidden where what is convolved has fallen to this much of its flux.
inline constexpr double hidden_level = 1e-7;
/// A kernel's tail stays harmless if no divisor magnifies it by more than this.
inline constexpr double most_lift = 10;

/// The fraction of its flux that a convolved stamp passes around an output frequency.
inline double passed_by(const StampFactor& stamp, Point frequency, double band_limit) {
  // A replica of the dividend is wide, and this much of the way out it has begun to rise.
  constexpr double flank = 0.85;
  const Point own = stamp.map.transposed() * frequency;
  const double farther = std::max(std::abs(own.x), std::abs(own.y));
  if (flank * farther >= band_limit) return 0;
  if (farther > 0.5) {
    const auto& kernel = table_of<KernelEnvelope>(stamp.data->x_kernel);
    return stamp.has_kernel ? kernel.over(farther, (1 - flank) * farther).most : 1;
  }
  const double power = stamp.data->power_maps(0, true, Threads{1})->power.finest().at(own.x, own.y);
  return std::sqrt(power) / stamp.moments().mass;
}

/// What the factors beside a dividend do to its first replica along one axis.
struct Replica {
  double passed = 1;          // By what is convolved.
  double lifted = 1;          // By the divisors that are not stamps on its grid.
  double lifted_on_grid = 1;  // By those that are, and whose kernel has not cancelled.
  int targets = 0;            // The stamps on its grid that are convolved, kernel and all.
  int spare_kernels = 0;      // On its grid: those that multiply, less those that divide.

  Replica(const Product& scene, const StampFactor& dividend, int axis) {
    const Point frequency = row_of(dividend.map.inverse(), axis);
    for (const RadialFactor& psf : scene.radials) {
      const Point own = psf.map.transposed() * frequency;
      float squares[max_lanes] = {float(square(own.x) + square(own.y))}, values[max_lanes];
      psf.source.bound(squares, max_lanes, values);
      if (psf.divides) {
        lifted /= std::max(double(values[0]), psf.softening());
      } else {
        passed *= std::abs(values[0]);
      }
    }
    for (const SumDivisor& sum : scene.sums) lifted /= sum.softening();
    for (const StampFactor& stamp : scene.stamps) {
      const bool beside = stamp.has_kernel && stamp.shares_grid(dividend);
      spare_kernels += beside ? (stamp.divides ? -1 : 1) : 0;
      if (stamp.divides && stamp.has_kernel) {
        (beside ? lifted_on_grid : lifted) *= std::abs(stamp.moments().sum) / stamp.softening();
      } else if (!stamp.divides && &stamp != &dividend) {
        targets += int(beside);
        passed *= passed_by(stamp, frequency, scene.band_limit);
      }
    }
  }
};

inline bool needs_roll_off(const Product& scene, const StampFactor& dividend) {
  if (scene.band_limit <= 0.5 || (dividend.has_kernel && is_sinc(dividend.data->x_kernel)))
    return false;
  const auto shows = [&](int axis) {
    const Replica replica(scene, dividend, axis);
    // A target's kernel takes the place of the dividend's, unless a divisor outgrows its tail.
    if (replica.targets > 0 && replica.spare_kernels > 0 && replica.lifted <= most_lift)
      return false;
    // With no kernel left to dim the replica, a further divisor counts against the target.
    const double lift = dividend.has_kernel ? 1 : replica.lifted * replica.lifted_on_grid;
    return replica.passed * lift > hidden_level;
  };
  return shows(0) || shows(1);
}

/// `judge` is the scene itself, or one of the same factors that decides for it.
inline void add_roll_offs(Product& scene, const Product& judge) {
  for (std::size_t i = 0; i < scene.stamps.size(); ++i) {
    if (scene.stamps[i].is_dividend && needs_roll_off(judge, judge.stamps[i]))
      scene.separables.push_back({{scene.stamps[i].map}, SeparableFactor::Kind::roll_off});
  }
}

/// A product as it is drawn on pixels of this scale.
inline Product scene_of(const Model& model, const Matrix& scale, bool pixel) {
  Product scene(model, scale, pixel);
  add_roll_offs(scene, scene);
  return scene;
}

}  // namespace kresample::detail
