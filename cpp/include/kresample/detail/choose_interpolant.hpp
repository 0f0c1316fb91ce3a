// The cheapest kernel width and padding that meet a tolerance.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "model.hpp"

namespace kresample::detail {

/// The `auto` kernel's error at each even width, for one padding.
struct PadErrors {
  double pad;
  std::array<double, KaiserBessel::max_width + 1> by_width{};

  PadErrors(double pad) : pad(pad) {
    for (int width = KaiserBessel::min_width; width <= KaiserBessel::max_width; width += 2) {
      by_width[width] = KaiserBessel(width, pad).error();
    }
  }
};

struct InterpolantChoice {
  Interpolant interpolant;
  double error = 0;  // Relative, for any one sample. Zero where the user chose the kernel.
};

/// Nanoseconds, roughly. The FFT counts half, because it is often used again.
inline double interpolation_cost(Shape shape, const Interpolant& interpolant, double band,
                                 double points) {
  const Shape size = padded_size(shape, interpolant);
  if (!fits_fft_limit(double(size.ny), double(size.nx))) return 1e30 * interpolant.pad;
  const double rows = std::min(0.5, band) * double(size.ny) + interpolant.width / 2.0;
  const double transformed = double(shape.nx * size.ny) / 2 + rows * double(size.nx);
  return 3 * transformed + points * (3 + 0.25 * square(interpolant.width));
}

/// `tolerance` is the error allowed for any one sample. If nothing meets it, the result is the
/// cheapest of those that are down to rounding, or else the best.
inline InterpolantChoice choose_interpolant(const StampData& stamp, double tolerance, double band,
                                            double points) {
  if (stamp.is_exact()) return {{stamp.k_kernel, 0, 1}};
  if (stamp.k_kernel)
    return {{stamp.k_kernel, int(stamp.k_kernel->points()), stamp.pad.value_or(4)}};
  // Few paddings, so that drawings of one stamp tend to share an FFT.
  static const auto& usual = *new std::vector<PadErrors>{1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6};
  const std::vector<PadErrors> given(stamp.pad ? 1 : 0,
                                     stamp.pad ? PadErrors(*stamp.pad) : usual[0]);
  tolerance = std::max(1e-14, tolerance);
  InterpolantChoice best{{}, infinity};
  double least_cost = infinity;
  for (const PadErrors& errors : stamp.pad ? given : usual) {
    int width = KaiserBessel::min_width;
    while (width < KaiserBessel::max_width && errors.by_width[width] > tolerance) width += 2;
    const InterpolantChoice choice{{std::nullopt, width, errors.pad}, errors.by_width[width]};
    if (choice.error > tolerance && !stamp.pad) continue;
    const double cost = interpolation_cost(stamp.samples.shape(), choice.interpolant, band, points);
    if (cost < least_cost) {
      least_cost = cost;
      best = choice;
    }
  }
  return best;
}

}  // namespace kresample::detail
