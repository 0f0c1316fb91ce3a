// Draws the sheared versions of one source.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "../planning/draw.hpp"

namespace kresample::detail {

/// Overwrites each of `outs`, which have one shape, with its model. The models are alike but for a
/// small shear, and the one without a shear comes first if it is there. Returns the warnings of the
/// first that has any.
inline std::vector<std::string> draw_sheared(const std::vector<Model>& models,
                                             const std::vector<View<double>>& outs,
                                             const Matrix& scale, const DrawOptions& options) {
  std::vector<std::string> warnings;
  for (std::size_t i = 0; i < models.size(); ++i) {
    Plan plan = draw(models[i], outs[i], scale, options);
    if (warnings.empty()) warnings = std::move(plan.warnings);
  }
  return warnings;
}

}  // namespace kresample::detail
