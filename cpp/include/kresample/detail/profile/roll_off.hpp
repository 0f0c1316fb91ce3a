// Ends the transform of a stamp that is divided by something.
//
// The transform of samples is periodic, and only the real-space kernel ends it. Division cancels
// that kernel or amplifies its tail. Unless what is convolved hides the replicas, the dividend is
// rolled off around half a cycle per pixel.
#pragma once

#include <algorithm>
#include <cmath>

#include "../kernels/kernel_envelope.hpp"
#include "scene.hpp"

namespace kresample::detail {

/// A replica is hidden where what is convolved has fallen to this much of its flux.
inline constexpr double hidden_level = 1e-7;

/// The fraction of its flux that a convolved stamp passes around an output frequency.
inline double passed_by(const StampTerm& stamp, Point frequency, double band_limit) {
  // A replica of the dividend is wide, and this much of the way out it has begun to rise.
  constexpr double flank = 0.85;
  const Point own = stamp.map.transposed() * frequency;
  const double farther = std::max(std::abs(own.x), std::abs(own.y));
  if (flank * farther >= band_limit) return 0;
  if (farther > 0.5) {
    const auto& kernel = table_of<KernelEnvelope>(stamp.data->x_kernel);
    return stamp.has_kernel ? kernel.over(farther, (1 - flank) * farther).most : 1;
  }
  const double power = stamp.data->survey(0, true, Threads{1})->power.finest().at(own.x, own.y);
  return std::sqrt(power) / stamp.moments().mass;
}

inline bool needs_roll_off(const Scene& scene, const StampTerm& dividend) {
  if (scene.band_limit <= 0.5 || (dividend.has_kernel && is_sinc(dividend.data->x_kernel)))
    return false;
  const Matrix to_output = dividend.map.inverse();
  double passed[2] = {1, 1};
  // With no kernel left to dim the replica, a further divisor lifts it.
  const auto lift = [&](const Term& divisor, double flux, double value) {
    return dividend.has_kernel ? 1 : 1 / std::max(value, divisor.softening() / std::abs(flux));
  };
  for (const AnalyticTerm& psf : scene.analytics) {
    double squares[max_lanes] = {}, values[max_lanes];
    for (const int axis : {0, 1}) {
      const Point own = psf.map.transposed() * row_of(to_output, axis);
      squares[axis] = square(own.x) + square(own.y);
    }
    psf.transform.bound(squares, max_lanes, values);
    for (const int axis : {0, 1})
      passed[axis] *= psf.divides ? lift(psf, 1, std::abs(values[axis])) : std::abs(values[axis]);
  }
  for (const SumTerm& sum : scene.sums) {
    for (double& value : passed) value *= lift(sum, 1, 0);
  }
  for (const StampTerm& stamp : scene.stamps) {
    if (stamp.divides && stamp.has_kernel) {
      for (double& value : passed) value *= lift(stamp, stamp.moments().sum, 0);
    }
    if (stamp.divides || &stamp == &dividend) continue;
    // On the same grid, its kernel takes the place of the dividend's.
    if (stamp.has_kernel && stamp.shares_grid(dividend)) return false;
    for (const int axis : {0, 1})
      passed[axis] *= passed_by(stamp, row_of(to_output, axis), scene.band_limit);
  }
  return std::max(passed[0], passed[1]) > hidden_level;
}

/// `judge` is the scene itself, or one of the same factors that decides for it.
inline void add_roll_offs(Scene& scene, const Scene& judge) {
  for (std::size_t i = 0; i < scene.stamps.size(); ++i) {
    if (scene.stamps[i].is_dividend && needs_roll_off(judge, judge.stamps[i]))
      scene.axials.push_back({{scene.stamps[i].map}, AxisTerm::Kind::roll_off});
  }
}

/// A product as it is drawn on pixels of this scale.
inline Scene scene_of(const Model& model, const Matrix& scale, bool pixel) {
  Scene scene(model, scale, pixel);
  add_roll_offs(scene, scene);
  return scene;
}

}  // namespace kresample::detail
