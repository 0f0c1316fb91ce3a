// Step 3 of the paper, with a compact kernel: a transform between its DFT samples.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "buffer.hpp"
#include "simd.hpp"
#include "taps.hpp"

namespace kresample::detail {

/// DFT samples for v >= 0, with a halo wide enough that no tap has to wrap around.
struct DftGrid {
  const Complex* zero;  // The sample at u = v = 0.
  Index pitch;
  Point size;  // Samples per cycle.
};

/// Frequencies in cycles per pixel, and room for the transform at them. `count` is a multiple of
/// `max_lanes`.
struct Frequencies {
  const double* u;
  const double* v;
  int count;
  double* re;
  double* im;
};

/// The weights of taps [0, W) for both axes, with a point in each lane.
template <int W, int L>
KRESAMPLE_INLINE void tap_weights(const Taps& taps, const Pack<L> (&z)[2],
                                  double (&weights)[2][W][L]) {
  const int terms = taps.terms();
  const Pack<L> x2 = z[0] * z[0], y2 = z[1] * z[1];
  KRESAMPLE_UNROLL
  for (int tap = 0; tap < W / 2; ++tap) {
    const double* c = taps.coefficients() + Index{tap} * terms;
    Pack<L> x_even = c[terms - 2], x_odd = c[terms - 1], y_even = x_even, y_odd = x_odd;
    for (int k = terms - 4; k >= 0; k -= 2) {
      x_even = mul_add(x_even, x2, c[k]);
      y_even = mul_add(y_even, y2, c[k]);
      x_odd = mul_add(x_odd, x2, c[k + 1]);
      y_odd = mul_add(y_odd, y2, c[k + 1]);
    }
    mul_add(x_odd, z[0], x_even).store(weights[0][tap]);
    mul_add(x_odd, -z[0], x_even).store(weights[0][W - 1 - tap]);
    mul_add(y_odd, z[1], y_even).store(weights[1][tap]);
    mul_add(y_odd, -z[1], y_even).store(weights[1][W - 1 - tap]);
  }
}

/// Where L points lie on the grid, and what their taps weigh.
template <int W, int L>
struct Stencils {
  double weights[2][W][L];
  std::int64_t corner[L];
  double sign[L];  // Negative where the point was mirrored to v >= 0.

  KRESAMPLE_INLINE void locate(const DftGrid& grid, const Taps& taps, const double* at_u,
                               const double* at_v) {
    Pack<L> u = Pack<L>::load(at_u), v = Pack<L>::load(at_v);
    u = u - round(u);
    v = v - round(v);
    v.store(sign);
    const Pack<L> x = mul_add(flip_sign(u, v), grid.size.x, -0.5);
    const Pack<L> y = mul_add(abs(v), grid.size.y, -0.5);
    const Pack<L> column = round(x), row = round(y);
    mul_add(row, double(grid.pitch), column).store_integers(corner);
    const Pack<L> z[2] = {x - column, y - row};
    tap_weights<W, L>(taps, z, weights);
  }

  /// Sums down the rows with lanes across each point's taps, then transposes, and sums along the
  /// row with lanes across the points.
  KRESAMPLE_INLINE void gather(const DftGrid& grid, double* to_re, double* to_im) const {
    constexpr int packs = 2 * W / L;
    const double* first_tap = parts(grid.zero - (W / 2 - 1) * (grid.pitch + 1));
    Pack<L> sums[packs][L];
    KRESAMPLE_UNROLL
    for (int lane = 0; lane < L; ++lane) {
      const double* samples = first_tap + 2 * corner[lane];
      Pack<L> sum[packs];
      KRESAMPLE_UNROLL
      for (int k = 0; k < packs; ++k) sum[k] = Pack<L>::load(samples + k * L) * weights[1][0][lane];
      _Pragma("GCC unroll 7") for (int row = 1; row < W; ++row) {
        samples += 2 * grid.pitch;
        const Pack<L> weight = weights[1][row][lane];
        KRESAMPLE_UNROLL
        for (int k = 0; k < packs; ++k)
          sum[k] = mul_add(Pack<L>::load(samples + k * L), weight, sum[k]);
      }
      KRESAMPLE_UNROLL
      for (int k = 0; k < packs; ++k) sums[k][lane] = sum[k];
    }
    Pack<L> re = 0.0, im = 0.0;
    KRESAMPLE_UNROLL
    for (int k = 0; k < packs; ++k) {
      transpose(sums[k]);
      KRESAMPLE_UNROLL
      for (int part = 0; part < L; part += 2) {
        const auto weight = Pack<L>::load(weights[0][(k * L + part) / 2]);
        re = mul_add(sums[k][part], weight, re);
        im = mul_add(sums[k][part + 1], weight, im);
      }
    }
    re.store(to_re);
    flip_sign(im, Pack<L>::load(sign)).store(to_im);
  }
};

template <int W, int L>
KRESAMPLE_INLINE void interpolate_packs(const DftGrid grid, const Taps& taps,
                                        const Frequencies at) {
  // Two passes over a few packs, so that the long chains of the first overlap one another.
  constexpr int batch = 8;
  alignas(64) Stencils<W, L> stencils[batch];
  for (int first = 0; first < at.count; first += batch * L) {
    const int count = std::min(batch, (at.count - first) / L);
    for (int i = 0, point = first; i < count; ++i, point += L) {
      stencils[i].locate(grid, taps, at.u + point, at.v + point);
    }
    for (int i = 0, point = first; i < count; ++i, point += L) {
      stencils[i].gather(grid, at.re + point, at.im + point);
    }
  }
}

/// The same sum, a point at a time, for any kernel.
inline void interpolate_points(const DftGrid& grid, const Taps& taps, const Frequencies& at) {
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

template <int W = 2>
void interpolate(const DftGrid& grid, const Taps& taps, const Frequencies& at) {
  if constexpr (W > 16) {
    interpolate_points(grid, taps, at);
  } else if (taps.width() == W && taps.is_polynomial()) {
    vectorised([&](auto lanes) { interpolate_packs<W, lanes.value>(grid, taps, at); });
  } else {
    interpolate<W + 2>(grid, taps, at);
  }
}

}  // namespace kresample::detail
