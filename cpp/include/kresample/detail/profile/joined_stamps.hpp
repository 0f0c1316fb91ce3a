// A sum of stamps on one grid is one stamp, and costs as little to draw.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "model.hpp"

namespace kresample::detail {

/// Whether the stamps differ at most in their samples.
inline bool is_same_kind(const StampData& a, const StampData& b) {
  return a.samples.shape() == b.samples.shape() && a.scale == b.scale && a.center.x == b.center.x &&
         a.center.y == b.center.y && a.x_kernel == b.x_kernel && a.k_kernel == b.k_kernel &&
         a.pad == b.pad;
}

inline bool can_join_stamps(const std::vector<Model>& terms) {
  const auto is_like_first = [&](const Model& term) {
    if (term.factors.size() != 1) return false;
    const Factor &own = term.factors[0], &first = terms[0].factors[0];
    return own.stamp() != nullptr && !own.divides && own.noise == nullptr && own.map == first.map &&
           term.shift.x == terms[0].shift.x && term.shift.y == terms[0].shift.y &&
           is_same_kind(*own.stamp(), *first.stamp());
  };
  return terms.size() > 1 && std::all_of(terms.begin(), terms.end(), is_like_first);
}

inline Model joined_stamps(const std::vector<Model>& terms) {
  const StampData& first = *terms[0].factors[0].stamp();
  const Shape shape = first.samples.shape();
  const Index pitch = first.samples.pitch(), count = shape.ny * pitch;
  Buffer<double> total = Buffer<double>::zeros(count);
  for (const Model& term : terms) {
    check_interrupt(double(count));
    const Samples& samples = term.factors[0].stamp()->samples;
    const double weight = term.amplitude / samples.unit(), *values = samples.row(0);
    for (Index i = 0; i < count; ++i) total[i] += weight * values[i];
  }
  Model model = stamp_model(std::make_shared<StampData>(
      View<const double>(total.data(), shape, pitch, 1), first.scale,
      StampOptions{first.center, first.x_kernel, first.k_kernel, first.pad}, "the sum"));
  model.shift = terms[0].shift;
  model.factors[0].map = terms[0].factors[0].map;
  return model;
}

}  // namespace kresample::detail
