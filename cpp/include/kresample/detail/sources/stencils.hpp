// Interpolates a stamp's DFT with a compact kernel K: step 3 of the method of Bernstein & Gruen
// (2014), and the inner loop of a drawing. At a frequency (u, v) in cycles per stamp pixel,
//
//     a~(u, v) = sum over j, k of K(Nx u - j) K(Ny v - k) a~[j, k],
//
// where a~[j, k] are the nodes (samples) of a DFT of size Ny x Nx. The stencil is the square of
// width x width nodes at which the weights are not zero, and a tap is one of its rows or columns.
#pragma once

#include <algorithm>
#include <cstdint>

#include "../../geometry.hpp"
#include "../base/packs.hpp"
#include "../kernels/taps.hpp"

namespace kresample::detail {

/// A view of the DFT's nodes for v >= 0, with a halo wide enough that no stencil has to wrap
/// around. Each node holds the real and the imaginary part for one stamp, or for two stamps that
/// share a pixel grid.
template <class T>
struct DftGrid {
  const T* zero;  // The node at u = v = 0. Nodes are contiguous along v.
  Index pitch;    // In nodes, from one u to the next.
  Point size;     // (Nx, Ny): nodes per cycle per pixel.
};

/// A request for a stamp's transform at the `count` frequencies (x[i], y[i]), in cycles per output
/// pixel. `count` is a multiple of `max_lanes`.
template <class T>
struct Frequencies {
  const double* x;
  const double* y;
  int count;
  Matrix to_stamp;  // (u, v) = to_stamp (x, y), in cycles per stamp pixel.
  T* out[4];  // Arrays [count] for the results: re and im of the first stamp, then of the second.
};

/// Interpolates batches of up to 32 frequencies. A batch goes through three passes
/// (`locate`, `compute_weights`, `sum_stencils`), so that the processor can overlap the long
/// dependency chains of different frequencies within each pass.
///
/// T is the precision, L the SIMD width in doubles, and N the count of real numbers in a node
/// (2 or 4). W is the kernel's width, or 0 if the width is known only at run time.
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
      for (int i = 0; grid.pitch > max_cached_pitch && i < count; ++i) {
        const T* later = grid.zero + batch.node_offset_[i] + N * prefetch_distance;
        __builtin_prefetch(later, /*rw=*/0, /*locality=*/2);
        __builtin_prefetch(later + N * grid.pitch, /*rw=*/0, /*locality=*/2);
      }
      if constexpr (W != 1) {
        for (int i = 0; i < count; i += 2 * size)
          batch.compute_weights(taps, width, i, i + size < count);
      }
      for (int i = 0; i < count; i += size) batch.sum_stencils(grid, width, i, at.out, first);
    }
  }

 private:
  using V = Vec<T, L>;
  static constexpr int size = V::size, capacity = 32, max_taps = W > 0 ? W : Taps::max_width;
  /// A grid with a larger pitch does not fit in the processor's caches. The nodes that later rows
  /// of output frequencies will need, `prefetch_distance` nodes ahead, are then prefetched.
  static constexpr Index max_cached_pitch = 320, prefetch_distance = 16;

  /// For one SIMD vector of frequencies, finds the node just below each (the nearest node if W is
  /// 1) and the offset z from the middle of the stencil. Frequencies are reduced to one period, and
  /// those with v < 0 are mirrored, since a~(u, v) = conj a~(-u, -v).
  ///
  /// This is done in double, because in a float a position on a large grid would keep too few
  /// digits of its fractional part.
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
    (mul_add(row, double(grid.pitch), column) * double(N)).store_integers(node_offset_ + i);
    (u - row).store(z_[0] + i);
    (v - column).store(z_[1] + i);
  }

  /// Evaluates the kernel's weights from the polynomials in `taps`, on both axes, for the SIMD
  /// vector of frequencies at i and, if `both`, for the next vector. The polynomial of tap j at -z
  /// gives the weight of tap width - 1 - j, so the even and odd powers are summed apart.
  KRESAMPLE_INLINE void compute_weights(const Taps& taps, int width, int i, bool both) {
    constexpr int chains = 4;  // Two axes for each of two vectors.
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
        // The nearest-neighbour kernel is a step. Exactly halfway, each node gets 1/2.
        if (W == 0 && !taps.is_polynomial()) {
          left = if_less(abs(z[j]), T(Taps::tie), T(0.5), if_less(z[j], T(0), T(1), T(0)));
          right = T(1) - left;
        }
        left.store(weights_[j % 2][tap] + i + j / 2 * size);
        right.store(weights_[j % 2][width - 1 - tap] + i + j / 2 * size);
      }
    }
  }

  /// Sums weight times node over the stencils of one SIMD vector of frequencies, and writes
  /// `out[n][first + i ...]`. The sum along u comes first, with one frequency's nodes spread across
  /// the lanes. After a transposition, the sum along v has one frequency in each lane.
  KRESAMPLE_INLINE void sum_stencils(const DftGrid<T>& grid, int width, int i, T* const* out,
                                     int first) const {
    constexpr int packs = ((W > 0 ? W : 4) * N + size - 1) / size;  // SIMD vectors summed at once.
    const T* first_tap = grid.zero - Index{(width - 1) / 2} * N * (grid.pitch + 1);
    const Index step = N * grid.pitch;
    V totals[N];
    std::fill_n(totals, N, V(T(0)));
    for (int done = 0; done < width * N; done += packs * size) {
      V sums[packs][size];
      KRESAMPLE_UNROLL
      for (int lane = 0; lane < size; ++lane) {
        const T* nodes = first_tap + node_offset_[i + lane] + done;
        asm("" : "+r"(nodes));  // Emits no instruction: see `add_row`.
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
    // Conjugate the results at the frequencies that were mirrored.
    KRESAMPLE_UNROLL
    for (int n = 0; n < N; ++n)
      (n % 2 == 0 ? totals[n] : flip_sign(totals[n], sign)).store(out[n] + first + i);
  }

  /// Advances `nodes` to the next row of one frequency's stencil, and adds that row, weighted.
  template <int Packs>
  KRESAMPLE_INLINE void add_row(const T*& nodes, Index step, int row, int i, int lane,
                                V (&sums)[Packs][size]) const {
    nodes += step;
    // This hides the pointer's origin from GCC, which would otherwise keep an offset for each row
    // and vector, and run out of registers.
    asm("" : "+r"(nodes));
    const V weight = weights_[0][row][i + lane];
    KRESAMPLE_UNROLL
    for (int k = 0; k < Packs; ++k)
      sums[k][lane] = mul_add(V::load(nodes + k * size), weight, sums[k][lane]);
  }

  alignas(64) T weights_[2][max_taps][capacity];  // [axis][tap][frequency]
  double z_[2][capacity];               // [axis][frequency], from -1/2 to 1/2: see `Taps`.
  std::int64_t node_offset_[capacity];  // In real numbers from `DftGrid::zero`.
  double sign_[capacity];               // Negative where the frequency was mirrored to v >= 0.
};

/// Interpolates `grid` to the frequencies `at`. A `width` of 1 means that all the frequencies fall
/// on nodes, which are simply read. The usual widths, 6 and 8, have specialised loops, except in an
/// instruction set that is only a fallback.
template <class T, int N>
void interpolate(const DftGrid<T>& grid, const Taps& taps, int width, const Frequencies<T>& at) {
  vectorised_widest([&](auto lanes) {
    constexpr int L = lanes.value;
    if constexpr (L >= std::min(4, widest)) {
      if (width == 6) return Stencils<T, L, N, /*W=*/6>::interpolate(grid, taps, at);
      if (width == 8) return Stencils<T, L, N, /*W=*/8>::interpolate(grid, taps, at);
    }
    if (width == 1) return Stencils<T, L, N, /*W=*/1>::interpolate(grid, taps, at);
    Stencils<T, L, N, /*W=*/0>::interpolate(grid, taps, at);
  });
}

}  // namespace kresample::detail
