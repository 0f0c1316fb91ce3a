// A profile, flat: amplitude x phase x a list of factors.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <variant>
#include <vector>

#include "../sources/analytic.hpp"
#include "../sources/stamp_data.hpp"

namespace kresample::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

using StampPointer = std::shared_ptr<const StampData>;

struct Factor {
  std::variant<StampPointer, Analytic> source;
  Matrix map;  // What has been done to the source's own sky coordinates.
  bool divides = false;
  double floor = 0;              // Of a divisor, relative to its flux.
  double band_limit = infinity;  // What a divisor asks of every stamp, in cycles per pixel.

  const StampData* stamp() const {
    const auto* pointer = std::get_if<StampPointer>(&source);
    return pointer != nullptr ? pointer->get() : nullptr;
  }
};

/// The transform is amplitude x exp(-2 pi i u.shift) x the factors' transforms or their inverses,
/// with each stamp in units of its `Samples::unit`.
struct Model {
  double flux = 1;
  double amplitude = 1;
  Point shift;
  std::vector<Factor> factors;

  /// Whose grid is the default for a drawing; `missing` is the argument that was left out.
  const StampData& first_stamp(const char* missing) const {
    for (const Factor& factor : factors) {
      if (factor.stamp() != nullptr) return *factor.stamp();
    }
    throw std::invalid_argument(
        text(missing, " must be given: the profile has no stamp to take it from"));
  }

  /// Appends a factor, or removes the one that it undoes.
  void multiply(const Factor& factor) {
    const auto undone = std::find_if(factors.rbegin(), factors.rend(), [&](const Factor& other) {
      if (other.divides == factor.divides || !(other.source == factor.source)) return false;
      const Matrix change = other.map.inverse() * factor.map;
      return keeps_grid(change) && change.xx > 0.5 && change.yy > 0.5;
    });
    if (undone == factors.rend()) {
      factors.push_back(factor);
    } else {
      factors.erase(std::next(undone).base());
    }
  }

  /// False when the samples of a stamp cancel, so that its flux is only rounding.
  bool has_flux() const {
    return flux != 0 && std::none_of(factors.begin(), factors.end(), [](const Factor& factor) {
             if (factor.stamp() == nullptr) return false;
             const Moments& moments = factor.stamp()->samples.moments();
             return std::abs(moments.sum) <= 1e-14 * moments.mass;
           });
  }
};

inline Model stamp_model(const StampPointer& stamp) {
  const double unit = stamp->samples.unit();
  return {stamp->samples.moments().sum * unit, unit, {}, {{stamp, 1}}};
}

}  // namespace kresample::detail
