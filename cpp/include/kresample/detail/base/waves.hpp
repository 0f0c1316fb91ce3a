// Complex exponentials on SIMD vectors, for direct Fourier sums.
#pragma once

#include "special.hpp"

namespace kresample::detail {

/// Successive calls of `next` return exp(-2 pi i frequencies[lane] step k) for k = 0, 1, ... Each
/// value is the previous value times a fixed phase. Those products are in double even if T is
/// float, because their rounding errors accumulate.
template <class T, int L>
class Waves {
 public:
  KRESAMPLE_INLINE Waves(const double* frequencies, double step) {
    KRESAMPLE_UNROLL
    for (int i = 0; i < packs; ++i) {
      unit_phase(Pack<L>::load(frequencies + i * L) * -step, steps_[i].re, steps_[i].im);
      values_[i] = {1.0, 0.0};
    }
  }

  KRESAMPLE_INLINE Complexes<Vec<T, L>> next() {
    double re[packs * L], im[packs * L];
    KRESAMPLE_UNROLL
    for (int i = 0; i < packs; ++i) {
      values_[i].re.store(re + i * L);
      values_[i].im.store(im + i * L);
      values_[i] = values_[i] * steps_[i];
    }
    return {Vec<T, L>::load_doubles(re), Vec<T, L>::load_doubles(im)};
  }

 private:
  static constexpr int packs = Vec<T, L>::size / L;
  Complexes<Pack<L>> values_[packs], steps_[packs];
};

/// exp(2 pi i values[lane] factor). Whole turns are subtracted in double, so that a large phase
/// loses no digits when T is float.
template <class T, int L>
KRESAMPLE_INLINE Complexes<Vec<T, L>> phases(const double* values, double factor) {
  double turns[Vec<T, L>::size];
  for (int i = 0; i < Vec<T, L>::size; i += L) {
    const Pack<L> all_turns = max(min(Pack<L>::load(values + i) * factor, 1e300), -1e300);
    (all_turns - round(all_turns)).store(turns + i);
  }
  Complexes<Vec<T, L>> wave;
  unit_phase(Vec<T, L>::load_doubles(turns), wave.re, wave.im);
  return wave;
}

}  // namespace kresample::detail
