// The inner loop: a compact kernel's weighted sum over a square of DFT samples, at many points.
#pragma once

#include <algorithm>
#include <complex>
#include <cstdint>
#include <type_traits>

#include "../base/buffer.hpp"
#include "../base/packs.hpp"
#include "../kernels/taps.hpp"

namespace kresample::detail {

/// DFT samples for v >= 0, with a halo wide enough that no tap has to wrap around.
template <class T>
struct DftGrid {
  const std::complex<T>* zero;  // The sample at u = v = 0.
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

template <class T, int L>
using VectorOf = std::conditional_t<std::is_same_v<T, float>, Pairs<L>, Pack<L>>;

/// The even and the odd rows of a transposed square of samples: doubles have one part in each.
template <int L>
KRESAMPLE_INLINE void separate(const Pack<L>& even, const Pack<L>& odd, Pack<L>& re, Pack<L>& im) {
  re = even;
  im = odd;
}
template <int L>
KRESAMPLE_INLINE void separate(const Pairs<L>& even, const Pairs<L>& odd, Pack<L>& re,
                               Pack<L>& im) {
  (even + odd).unzip(re, im);
}

/// A batch of points goes through three passes, so that the long chains in each overlap. W is the
/// kernel's width, and T the precision of weights and samples: float has twice the lanes.
template <int W, int L, class T>
class Stencils {
 public:
  static KRESAMPLE_INLINE void interpolate(const DftGrid<T> grid, const Taps& taps,
                                           const Frequencies at) {
    Stencils batch;
    for (int first = 0; first < at.count; first += capacity) {
      const int count = std::min(capacity, at.count - first);
      for (int i = 0; i < count; i += L) batch.locate(grid, i, at.u + first, at.v + first);
      for (int i = count; i % (group / 2) != 0; ++i) batch.z_[2 * i] = batch.z_[2 * i + 1] = 0;
      for (int i = 0; i < 2 * count; i += group) batch.weigh(taps, i);
      for (int i = 0; i < count; i += L) batch.gather(grid, i, at.re + first, at.im + first);
    }
  }

 private:
  static constexpr bool single = std::is_same_v<T, float>;
  using Vector = VectorOf<T, L>;
  static constexpr int lanes = single ? 2 * L : L;
  static constexpr int capacity = 32, chains = 4, group = chains * lanes;

  /// Where point `i` keeps its number for an axis: in pairs, or in a pack for each axis.
  static constexpr int slot(int i, int lane, int axis) {
    return 2 * i + (single ? 2 * lane + axis : lane + L * axis);
  }

  KRESAMPLE_INLINE void locate(const DftGrid<T>& grid, int i, const double* at_u,
                               const double* at_v) {
    Pack<L> u = Pack<L>::load(at_u + i), v = Pack<L>::load(at_v + i);
    u = u - round(u);
    v = v - round(v);
    v.store(sign_ + i);
    const Pack<L> x = mul_add(flip_sign(u, v), grid.size.x, -0.5);
    const Pack<L> y = mul_add(abs(v), grid.size.y, -0.5);
    const Pack<L> column = round(x), row = round(y);
    mul_add(row, double(grid.pitch), column).store_integers(corner_ + i);
    if constexpr (single) {
      Vector(x - column, y - row).store(z_ + slot(i, 0, 0));
    } else {
      (x - column).store(z_ + slot(i, 0, 0));
      (y - row).store(z_ + slot(i, 0, 1));
    }
  }

  /// Each tap's polynomial, at one group of z.
  KRESAMPLE_INLINE void weigh(const Taps& taps, int first) {
    const int terms = taps.terms();
    const T* c = taps.coefficients<T>();
    Vector squares[chains];
    KRESAMPLE_UNROLL
    for (int j = 0; j < chains; ++j)
      squares[j] = Vector::load(z_ + first + j * lanes) * Vector::load(z_ + first + j * lanes);
    for (int tap = 0; tap < W / 2; ++tap, c += terms) {
      Vector even[chains], odd[chains];
      std::fill_n(even, chains, Vector(c[terms - 2]));
      std::fill_n(odd, chains, Vector(c[terms - 1]));
      for (int k = terms - 4; k >= 0; k -= 2) {
        KRESAMPLE_UNROLL
        for (int j = 0; j < chains; ++j) {
          even[j] = mul_add(even[j], squares[j], c[k]);
          odd[j] = mul_add(odd[j], squares[j], c[k + 1]);
        }
      }
      KRESAMPLE_UNROLL
      for (int j = 0; j < chains; ++j) {
        const int at = first + j * lanes;
        mul_add(odd[j], Vector::load(z_ + at), even[j]).store(weights_[tap] + at);
        mul_add(odd[j], -Vector::load(z_ + at), even[j]).store(weights_[W - 1 - tap] + at);
      }
    }
  }

  /// Sums down the rows with lanes across each point's taps, then transposes, and sums along the
  /// row with lanes across the points.
  KRESAMPLE_INLINE void gather(const DftGrid<T>& grid, int i, double* to_re, double* to_im) const {
    constexpr int packs = (2 * W + lanes - 1) / lanes;
    const std::complex<T>* first_tap = grid.zero - (W / 2 - 1) * (grid.pitch + 1);
    Vector sums[packs][L];
    KRESAMPLE_UNROLL
    for (int lane = 0; lane < L; ++lane) {
      const T* samples = parts(first_tap + corner_[i + lane]);
      KRESAMPLE_UNROLL
      for (int k = 0; k < packs; ++k)
        sums[k][lane] = Vector::load(samples + k * lanes) * weights_[0][slot(i, lane, 1)];
      _Pragma("GCC unroll 9") for (int row = 1; row < W; ++row) {
        samples += 2 * grid.pitch;
        const Vector weight = weights_[row][slot(i, lane, 1)];
        KRESAMPLE_UNROLL
        for (int k = 0; k < packs; ++k)
          sums[k][lane] = mul_add(Vector::load(samples + k * lanes), weight, sums[k][lane]);
      }
    }
    KRESAMPLE_UNROLL
    for (int k = 0; k < packs; ++k) transpose(sums[k]);
    Vector totals[2] = {T(0), T(0)};
    KRESAMPLE_UNROLL
    for (int tap = 0; tap < W; ++tap) {
      const Vector weight = Vector::load(weights_[tap] + slot(i, 0, 0));
      if constexpr (single) {
        totals[tap % 2] = mul_add(sums[tap / L][tap % L], weight.firsts(), totals[tap % 2]);
      } else {
        totals[0] = mul_add(sums[2 * tap / L][2 * tap % L], weight, totals[0]);
        totals[1] = mul_add(sums[2 * tap / L][2 * tap % L + 1], weight, totals[1]);
      }
    }
    Pack<L> re, im;
    separate(totals[0], totals[1], re, im);
    re.store(to_re + i);
    flip_sign(im, Pack<L>::load(sign_ + i)).store(to_im + i);
  }

  alignas(64) T z_[2 * capacity];  // See `Taps`.
  T weights_[W][2 * capacity];
  std::int64_t corner_[capacity];
  double sign_[capacity];  // Negative where the point was mirrored to v >= 0.
};

}  // namespace kresample::detail
