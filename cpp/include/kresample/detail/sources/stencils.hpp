// Step 3 of the paper, with a compact kernel. This is the inner loop: a weighted sum over a square
// of DFT samples, at many points.
#pragma once

#include <algorithm>
#include <cstdint>

#include "../../geometry.hpp"
#include "../base/packs.hpp"
#include "../kernels/taps.hpp"

namespace kresample::detail {

/// DFT samples for v >= 0, with a halo wide enough that no tap has to wrap around. Each node holds
/// the real and the imaginary part for one stamp, or for two that share a pixel grid.
template <class T>
struct DftGrid {
  const T* zero;  // The node at u = v = 0. Those along v lie side by side.
  Index pitch;    // In nodes, from one u to the next.
  Point size;     // Nodes per cycle.
};

/// Frequencies in cycles per output pixel, and an array for each of a node's numbers.
/// `count` is a multiple of `max_lanes`.
template <class T>
struct Frequencies {
  const double* x;
  const double* y;
  int count;
  Matrix to_stamp;
  T* out[4];
};

/// A batch of points goes through three passes, so that the long chains in each overlap. N is the
/// numbers in a node, and W the kernel's width; 0 stands for any.
template <class T, int L, int N, int W>
class Stencils {
 public:
  static KRESAMPLE_INLINE void interpolate(const DftGrid<T> grid, const Taps& taps,
                                           const Frequencies<T> at) {
    Stencils batch;
    const int width = W > 0 ? W : taps.width();
    for (int first = 0; first < at.count; first += capacity) {
      const int count = std::min(capacity, at.count - first);
      for (int i = 0; i < count; i += L) batch.locate(grid, at, first, i);
      for (int i = 0; grid.pitch > cached_pitch && i < count; ++i) {
        const T* later = grid.zero + batch.corner_[i] + N * nodes_ahead;
        __builtin_prefetch(later, 0, 2);
        __builtin_prefetch(later + N * grid.pitch, 0, 2);
      }
      if constexpr (W != 1) {
        for (int i = 0; i < count; i += 2 * size) batch.weigh(taps, width, i, i + size < count);
      }
      for (int i = 0; i < count; i += size) batch.gather(grid, width, i, at.out, first);
    }
  }

 private:
  using V = Vec<T, L>;
  static constexpr int size = V::size, capacity = 32, widest = W > 0 ? W : Taps::max_width;
  /// A grid beyond this outgrows the caches, so the nodes of a lattice's later rows are sent for.
  static constexpr Index cached_pitch = 320, nodes_ahead = 16;

  /// In double, because a place on a large grid has few digits to spare.
  KRESAMPLE_INLINE void locate(const DftGrid<T>& grid, const Frequencies<T>& at, int first, int i) {
    using P = Pack<L>;
    const P x = P::load(at.x + first + i), y = P::load(at.y + first + i);
    P u = mul_add(x, at.to_stamp.xx, y * at.to_stamp.xy);
    P v = mul_add(x, at.to_stamp.yx, y * at.to_stamp.yy);
    u = u - round(u);
    v = v - round(v);
    v.store(sign_ + i);
    constexpr double offset = W == 1 ? 0 : -0.5;
    u = mul_add(flip_sign(u, v), grid.size.x, offset);
    v = mul_add(abs(v), grid.size.y, offset);
    const P row = round(u), column = round(v);
    (mul_add(row, double(grid.pitch), column) * double(N)).store_integers(corner_ + i);
    (u - row).store(z_[0] + i);
    (v - column).store(z_[1] + i);
  }

  /// Each tap's polynomial, for two packs of points on both axes.
  KRESAMPLE_INLINE void weigh(const Taps& taps, int width, int i, bool both) {
    constexpr int chains = 4;
    const int terms = taps.terms();
    const T* c = taps.coefficients<T>();
    V z[chains], squares[chains];
    KRESAMPLE_UNROLL
    for (int j = 0; j < chains; ++j) {
      z[j] = V::load_doubles(z_[j % 2] + i + (both ? j / 2 * size : 0));
      squares[j] = z[j] * z[j];
    }
    for (int tap = 0; tap < width / 2; ++tap, c += terms) {
      V even[chains], odd[chains];
      std::fill_n(even, chains, V(c[terms - 2]));
      std::fill_n(odd, chains, V(c[terms - 1]));
      for (int k = terms - 4; k >= 0; k -= 2) {
        KRESAMPLE_UNROLL
        for (int j = 0; j < chains; ++j) {
          even[j] = mul_add(even[j], squares[j], c[k]);
          odd[j] = mul_add(odd[j], squares[j], c[k + 1]);
        }
      }
      KRESAMPLE_UNROLL
      for (int j = 0; j < chains; ++j) {
        V left = mul_add(odd[j], z[j], even[j]), right = mul_add(odd[j], -z[j], even[j]);
        if (W == 0 && !taps.is_polynomial()) {
          left = if_less(abs(z[j]), T(Taps::tie), T(0.5), if_less(z[j], T(0), T(1), T(0)));
          right = T(1) - left;
        }
        left.store(weights_[j % 2][tap] + i + j / 2 * size);
        right.store(weights_[j % 2][width - 1 - tap] + i + j / 2 * size);
      }
    }
  }

  /// Sums along u with lanes across each point's nodes, then transposes, and sums along v with
  /// lanes across the points.
  KRESAMPLE_INLINE void gather(const DftGrid<T>& grid, int width, int i, T* const* out,
                               int first) const {
    constexpr int packs = ((W > 0 ? W : 4) * N + size - 1) / size;  // Taken together.
    const T* first_tap = grid.zero - Index{(width - 1) / 2} * N * (grid.pitch + 1);
    const Index step = N * grid.pitch;
    V totals[N];
    std::fill_n(totals, N, V(T(0)));
    for (int done = 0; done < width * N; done += packs * size) {
      V sums[packs][size];
      KRESAMPLE_UNROLL
      for (int lane = 0; lane < size; ++lane) {
        const T* nodes = first_tap + corner_[i + lane] + done;
        asm("" : "+r"(nodes));
        KRESAMPLE_UNROLL
        for (int k = 0; k < packs; ++k) {
          sums[k][lane] = V::load(nodes + k * size);
          if (W != 1) sums[k][lane] = sums[k][lane] * weights_[0][0][i + lane];
        }
        if constexpr (W > 0) {
          KRESAMPLE_UNROLL
          for (int row = 1; row < W; ++row) add_row(nodes, step, row, i, lane, sums);
        } else {
          _Pragma("GCC unroll 1") for (int row = 1; row < width; ++row)
              add_row(nodes, step, row, i, lane, sums);
        }
      }
      KRESAMPLE_UNROLL
      for (int k = 0; k < packs; ++k) {
        transpose(sums[k]);
        KRESAMPLE_UNROLL
        for (int j = 0; j < size; ++j) {
          const int tap = (done + k * size + j) / N, number = (k * size + j) % N;
          if (tap >= width) continue;
          totals[number] = W == 1
                               ? sums[k][j]
                               : mul_add(sums[k][j], V::load(weights_[1][tap] + i), totals[number]);
        }
      }
    }
    const V sign = V::load_doubles(sign_ + i);
    KRESAMPLE_UNROLL
    for (int n = 0; n < N; ++n)
      (n % 2 == 0 ? totals[n] : flip_sign(totals[n], sign)).store(out[n] + first + i);
  }

  template <int Packs>
  KRESAMPLE_INLINE void add_row(const T*& nodes, Index step, int row, int i, int lane,
                                V (&sums)[Packs][size]) const {
    nodes += step;
    // GCC would otherwise keep an offset for each row and pack, and run out of registers.
    asm("" : "+r"(nodes));
    const V weight = weights_[0][row][i + lane];
    KRESAMPLE_UNROLL
    for (int k = 0; k < Packs; ++k)
      sums[k][lane] = mul_add(V::load(nodes + k * size), weight, sums[k][lane]);
  }

  alignas(64) T weights_[2][widest][capacity];
  double z_[2][capacity];  // See `Taps`.
  std::int64_t corner_[capacity];
  double sign_[capacity];  // Negative where the point was mirrored to v >= 0.
};

/// A width of 1 is for frequencies that all fall on nodes. The usual widths have loops of their
/// own, except in an instruction set that is only a fallback.
template <class T, int N>
void interpolate(const DftGrid<T>& grid, const Taps& taps, int width, const Frequencies<T>& at) {
  vectorised_widest([&](auto lanes) {
    constexpr int L = lanes.value;
    if constexpr (L >= std::min(4, widest)) {
      if (width == 6) return Stencils<T, L, N, 6>::interpolate(grid, taps, at);
      if (width == 8) return Stencils<T, L, N, 8>::interpolate(grid, taps, at);
    }
    if (width == 1) return Stencils<T, L, N, 1>::interpolate(grid, taps, at);
    Stencils<T, L, N, 0>::interpolate(grid, taps, at);
  });
}

}  // namespace kresample::detail
