// The types of image that metacalibration makes. A name such as "1p" or "2m" gives the shear
// component, g1 or g2, and its sign, plus or minus.
#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "../../geometry.hpp"

namespace kresample::detail {

struct MetacalType {
  std::string_view name;
  Point shear;         // (g1, g2), in units of the shear step.
  bool shears_target;  // Whether the shear applies to the target PSF instead of the galaxy.
};

inline constexpr std::array<MetacalType, 9> metacal_types{{{"noshear", {0, 0}, false},
                                                           {"1p", {1, 0}, false},
                                                           {"1m", {-1, 0}, false},
                                                           {"2p", {0, 1}, false},
                                                           {"2m", {0, -1}, false},
                                                           {"1p_psf", {1, 0}, true},
                                                           {"1m_psf", {-1, 0}, true},
                                                           {"2p_psf", {0, 1}, true},
                                                           {"2m_psf", {0, -1}, true}}};

/// The types with these `names`, each once and in the order of `metacal_types`. An empty list
/// selects all the available types. The "_psf" types are available only if `can_shear_target`.
/// Throws for a name that is unknown or unavailable.
inline std::vector<MetacalType> chosen_types(const std::vector<std::string>& names,
                                             bool can_shear_target) {
  for (const std::string& name : names) {
    const auto* type = std::find_if(metacal_types.begin(), metacal_types.end(),
                                    [&](const MetacalType& known) { return known.name == name; });
    require(type != metacal_types.end(), "types: unknown type '", name,
            "'; use noshear, 1p, 1m, 2p or 2m, or with the target 'dilate' also 1p_psf, 1m_psf, "
            "2p_psf or 2m_psf");
    require(can_shear_target || !type->shears_target, "types: '", name,
            "' needs the target 'dilate'");
  }
  std::vector<MetacalType> types;
  types.reserve(metacal_types.size());
  for (const MetacalType& type : metacal_types) {
    if (names.empty() ? can_shear_target || !type.shears_target
                      : std::find(names.begin(), names.end(), type.name) != names.end()) {
      types.push_back(type);
    }
  }
  return types;
}

}  // namespace kresample::detail
