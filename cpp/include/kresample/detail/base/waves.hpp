// The powers of a phase, one sequence in each lane.
#pragma once

#include "special.hpp"

namespace kresample::detail {

/// exp(-2 pi i (first + lane) rate k) for k = 0, 1, ... The products are in double, since their
/// errors add up.
template <class T, int L>
class Waves {
 public:
  KRESAMPLE_INLINE Waves(double first, double rate) {
    KRESAMPLE_UNROLL
    for (int i = 0; i < packs; ++i) {
      unit_phase((Pack<L>::lane_numbers() + (first + i * L)) * -rate, steps_[i].re, steps_[i].im);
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

}  // namespace kresample::detail
