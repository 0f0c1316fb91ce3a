// The cheapest kernel width, padding and precision that meet a tolerance.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "../profile/model.hpp"

namespace kresample::detail {

/// What is asked of one stamp's transform. Errors are relative, for any one sample.
struct Needs {
  double tolerance;
  double rounding_tolerance;  // For rounding to float, which is incoherent and so does less harm.
  double band;
  double points;
  std::optional<Shape> nodes;  // A DFT size that has a sample at every point, if there is one.
};

struct InterpolantChoice {
  Interpolant interpolant;
  double error = 0;     // Zero where the user chose the kernel.
  double rounding = 0;  // Zero in double precision.

  bool nearly_meets(const Needs& needs) const {
    return (!interpolant.nodes || interpolant.nodes == needs.nodes) &&
           error <= 1.5 * needs.tolerance && rounding <= 1.5 * needs.rounding_tolerance;
  }

  /// `boost` is the most by which the compensation multiplies a sample.
  InterpolantChoice rounded_if_allowed(const Needs& needs, double boost) const {
    const double float_error = 6e-8 * (boost + 2);
    InterpolantChoice choice = *this;
    choice.interpolant.single =
        interpolant.can_be_single() && float_error <= needs.rounding_tolerance;
    choice.rounding = choice.interpolant.single ? float_error : 0;
    return choice;
  }
};

/// The `auto` kernel at each even width, for one padding.
class Widths {
 public:
  Widths(double pad) : pad_(pad) {
    for (int width = KaiserBessel::min_width; width <= KaiserBessel::max_width; width += 2) {
      errors_[width] = KaiserBessel(width, pad).error();
      boosts_[width] = KaiserBessel(width, pad).boost();
    }
  }

  /// The narrowest that meets the needs, or else the best.
  InterpolantChoice narrowest(const Needs& needs) const {
    int width = KaiserBessel::min_width;
    while (width < KaiserBessel::max_width &&
           errors_[width] > std::max(needs.tolerance, errors_[width + 2]))
      width += 2;
    return InterpolantChoice{{std::nullopt, width, pad_}, errors_[width]}.rounded_if_allowed(
        needs, boosts_[width]);
  }

 private:
  double pad_;
  std::array<double, KaiserBessel::max_width + 1> errors_{}, boosts_{};
};

/// Nanoseconds, roughly. A small FFT counts less than it costs, because it is often used again.
inline double interpolation_cost(Shape shape, const Interpolant& interpolant, const Needs& needs) {
  const Shape size = padded_size(shape, interpolant);
  if (!fits_fft_limit(double(size.ny), double(size.nx))) return 1e30 * interpolant.pad;
  const double rows = std::min(0.5, needs.band) * double(size.ny) + interpolant.width / 2.0;
  const double transformed = double(shape.nx * size.ny) / 2 + rows * double(size.nx);
  const double per_tap = interpolant.single ? 0.09 : 0.19;
  return (cells(size) < 1e6 ? 1.4 : 8) * transformed +
         needs.points * (2 + per_tap * square(interpolant.width));
}

/// One of the paper's kernels, which the user chose.
inline Interpolant given_interpolant(const StampData& stamp) {
  if (!stamp.k_kernel || stamp.is_exact()) return {stamp.k_kernel, 0, 1};
  return {stamp.k_kernel, int(stamp.k_kernel->points()), stamp.pad.value_or(4)};
}

/// A tolerance below rounding counts as rounding.
inline InterpolantChoice choose_interpolant(const StampData& stamp, Needs needs) {
  if (stamp.k_kernel)
    return InterpolantChoice{given_interpolant(stamp)}.rounded_if_allowed(needs, 1);
  needs.tolerance = std::clamp(needs.tolerance, 1e-14, 1e-2);
  if (stamp.pad) return Widths(*stamp.pad).narrowest(needs);
  InterpolantChoice best;
  double least_cost = infinity;
  const auto consider = [&](const InterpolantChoice& choice) {
    if (choice.error > needs.tolerance) return;
    const double cost = interpolation_cost(stamp.samples.shape(), choice.interpolant, needs);
    if (cost < least_cost) {
      least_cost = cost;
      best = choice;
    }
  };
  // Few paddings, so that drawings of one stamp tend to share an FFT.
  struct Usual {
    std::vector<Widths> all{1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6, 8};
  };
  const auto& usual = global<Usual>().all;
  for (const Widths& widths : usual) consider(widths.narrowest(needs));
  if (needs.nodes) {
    const double pad = double(needs.nodes->nx) / double(stamp.samples.shape().nx);
    consider({{std::nullopt, 1, pad, false, needs.nodes}, 1e-15});
  }
  return best;
}

}  // namespace kresample::detail
