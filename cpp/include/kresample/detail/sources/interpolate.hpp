// Step 3 of the paper, with a compact kernel: a transform between its DFT samples.
#pragma once

#include <cmath>
#include <type_traits>

#include "stencils.hpp"

namespace kresample::detail {

/// The widest kernels that have vector loops, in single and in double precision.
inline constexpr int widest_single = 10, widest_double = 16;

/// A point at a time, for any kernel.
inline void interpolate_points(const DftGrid<double>& grid, const Taps& taps,
                               const Frequencies& at) {
  const int width = taps.width();
  double across[Taps::max_width], down[Taps::max_width];
  for (int i = 0; i < at.count; ++i) {
    const double u = at.u[i] - std::nearbyint(at.u[i]), v = at.v[i] - std::nearbyint(at.v[i]);
    const double x = (v < 0 ? -u : u) * grid.size.x, y = std::abs(v) * grid.size.y;
    taps.weights(x - std::floor(x) - 0.5, across);
    taps.weights(y - std::floor(y) - 0.5, down);
    const Complex* samples = grid.zero + Index(std::floor(y)) * grid.pitch + Index(std::floor(x)) -
                             (width / 2 - 1) * (grid.pitch + 1);
    Complex total = 0;
    for (int row = 0; row < width; ++row, samples += grid.pitch) {
      Complex sum = 0;
      for (int tap = 0; tap < width; ++tap) sum += samples[tap] * across[tap];
      total += sum * down[row];
    }
    at.re[i] = total.real();
    at.im[i] = v < 0 ? -total.imag() : total.imag();
  }
}

/// For frequencies that all fall on samples.
inline void look_up_nodes(const DftGrid<double> grid, const Frequencies at) {
  vectorised([&](auto lanes) {
    using P = Pack<lanes.value>;
    for (int i = 0; i < at.count; i += lanes.value) {
      P u = P::load(at.u + i), v = P::load(at.v + i), re = 0.0, im = 0.0;
      u = u - round(u);
      v = v - round(v);
      std::int64_t nodes[lanes.value];
      mul_add(round(abs(v) * grid.size.y), double(grid.pitch), round(flip_sign(u, v) * grid.size.x))
          .store_integers(nodes);
      KRESAMPLE_UNROLL
      for (int lane = 0; lane < lanes.value; ++lane) {
        re.v[lane] = grid.zero[nodes[lane]].real();
        im.v[lane] = grid.zero[nodes[lane]].imag();
      }
      re.store(at.re + i);
      flip_sign(im, v).store(at.im + i);
    }
  });
}

template <class T, int W = 2>
void interpolate(const DftGrid<T>& grid, const Taps& taps, const Frequencies& at) {
  if (taps.width() == W && taps.is_polynomial()) {
    vectorised([&](auto lanes) { Stencils<W, lanes.value, T>::interpolate(grid, taps, at); });
  } else if constexpr (W < (std::is_same_v<T, float> ? widest_single : widest_double)) {
    interpolate<T, W + 2>(grid, taps, at);
  } else if constexpr (std::is_same_v<T, double>) {
    interpolate_points(grid, taps, at);
  }
}

}  // namespace kresample::detail
