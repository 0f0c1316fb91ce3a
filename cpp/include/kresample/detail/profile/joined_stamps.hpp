// A sum of stamps on one grid is one stamp, and costs as little to draw.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "model.hpp"

namespace kresample::detail {

/// Whether the stamps differ at most in their samples, and neither was padded with noise (which
/// sets `unpadded`).
inline bool is_same_kind(const StampData& a, const StampData& b) {
  return a.samples.shape() == b.samples.shape() && a.scale == b.scale && a.center.x == b.center.x &&
         a.center.y == b.center.y && a.x_kernel == b.x_kernel && a.k_kernel == b.k_kernel &&
         a.pad == b.pad && a.cutoff == b.cutoff && a.holds_pixel == b.holds_pixel && !a.unpadded &&
         !b.unpadded;
}

/// Whether every term starts with a stamp, and the terms differ only in that stamp's samples and in
/// their amplitudes. No factor may be deconvolved, or carry a noise model.
inline bool can_join_stamps(const std::vector<Model>& terms) {
  const auto is_like_first = [&](const Model& term) {
    const std::vector<Factor>&own = term.factors, &first = terms[0].factors;
    if (own.empty() || own.size() != first.size() || own[0].stamp() == nullptr) return false;
    for (std::size_t i = 0; i < own.size(); ++i) {
      const bool is_alike = i == 0 ? is_same_kind(*own[0].stamp(), *first[0].stamp())
                                   : own[i].source == first[i].source;
      if (!is_alike || own[i].divides || own[i].noise || !(own[i].map == first[i].map))
        return false;
    }
    return term.shift.x == terms[0].shift.x && term.shift.y == terms[0].shift.y;
  };
  return terms.size() > 1 && std::all_of(terms.begin(), terms.end(), is_like_first);
}

/// The first term, with its stamp replaced by the sum of amplitude x samples over all the terms.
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
  const auto joined = std::make_shared<const StampData>(
      View<const double>(total.data(), shape, pitch, 1), first.scale, first.options(), "the sum");
  // A model counts a stamp's samples in their `unit`, so that unit becomes the amplitude.
  Model model = terms[0];
  model.factors[0].source = joined;
  model.flux = model.amplitude = joined->samples.unit();
  for (const Factor& factor : model.factors) model.flux *= factor.flux();
  return model;
}

}  // namespace kresample::detail
