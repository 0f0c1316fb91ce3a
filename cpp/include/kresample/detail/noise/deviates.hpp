// A vectorised generator of unit normal deviates, in single precision. Padding one stamp with noise
// takes some 250,000 deviates, and those of NumPy or <random> would cost more than all the rest of
// its drawing.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <random>

#include "../../image.hpp"
#include "../base/special.hpp"

namespace kresample::detail {

/// Applies the Box-Muller transform to eight parallel streams of Blackman and Vigna's generator
/// xoshiro128++.
class NormalStream {
 public:
  explicit NormalStream(std::uint64_t seed) {
    std::mt19937_64 seeds(seed);
    for (Words& words : state_) {
      for (int stream = 0; stream < streams; ++stream) words[stream] = std::uint32_t(seeds());
    }
  }

  /// Writes the next `count` deviates to `out`.
  void fill(double* out, Index count) {
    while (count > 0) {
      if (unused_ == 0) {
        vectorised([this](auto lanes) { this->template refill<lanes.value>(); });
        unused_ = 2 * pairs;
      }
      const Index taken = std::min(count, unused_);
      out = std::copy_n(values_.end() - unused_, taken, out);
      unused_ -= taken;
      count -= taken;
    }
  }

 private:
  static constexpr int streams = 8;
  static constexpr Index pairs = 128;
  using Words = std::array<std::uint32_t, streams>;

  /// Advances the xoshiro128++ state s[0 ... 3] of each lane, and returns a uniform deviate in (0,
  /// 1] for each lane.
  template <class Floats, class Bits = typename Floats::Bits>
  static KRESAMPLE_INLINE Floats uniform(Bits* s) {
    const Bits sum = s[0] + s[3], word = (sum << 7 | sum >> 25) + s[0], shifted = s[1] << 9;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = s[3] << 11 | s[3] >> 21;
    using Signed = decltype(word < word);
    const Floats whole = __builtin_convertvector(Signed(word >> 1), typename Floats::Real);
    return (whole + 0.5F) * 0x1p-31F;
  }

  /// Refills `values_`. Each two uniform deviates U1 and U2 give the normal deviates r cos(2 pi U2)
  /// and r sin(2 pi U2), with r^2 = -2 ln U1. L is the register width in doubles.
  template <int L>
  KRESAMPLE_INLINE void refill() {
    using Floats = Vec<float, L>;
    for (int first = 0; first < streams; first += Floats::size) {
      typename Floats::Bits state[4];
      for (int k = 0; k < 4; ++k) std::memcpy(&state[k], &state_[k][first], sizeof state[k]);
      for (int i = first; i < pairs; i += streams) {
        const Floats radius_squared = rough_log2(uniform<Floats>(state)) * float(-2 * ln2);
        const Floats radius = sqrt(max(radius_squared, 0.0F));
        Floats x, y;
        unit_phase(uniform<Floats>(state), x, y);
        (x * radius).store_doubles(&values_[i]);
        (y * radius).store_doubles(&values_[pairs + i]);
      }
      for (int k = 0; k < 4; ++k) std::memcpy(&state_[k][first], &state[k], sizeof state[k]);
    }
  }

  std::array<Words, 4> state_{};  // [word of the state][stream]
  std::array<double, 2 * pairs> values_{};
  Index unused_ = 0;  // How many deviates at the end of `values_` have not been handed out.
};

}  // namespace kresample::detail
