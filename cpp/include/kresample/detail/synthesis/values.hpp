// Arithmetic on the transforms at a block of frequencies, with or without their derivatives.
#pragma once

#include <algorithm>
#include <utility>

#include "block.hpp"

namespace kresample::detail {

/// The inverse of a divisor's transform p is conj(p) kept(|p|^2) / (|p|^2 + floor^2).
template <class T>
struct Softening {
  static constexpr double least = Format<T>::single ? 1e-15 : 1e-150;  // Its square is normal.
  bool fades;
  T floor_squared, sharpness;

  explicit Softening(const PlacedFactor& divisor)
      : fades(divisor.fade > 0),
        floor_squared(T(square(std::max(divisor.floor, least)))),
        sharpness(T(1 / square(std::max(divisor.fade, least)))) {}

  /// 1 - exp(-power / fade^2), with all its digits.
  template <class V>
  KRESAMPLE_INLINE V kept(const V& power) const {
    constexpr T small = Format<T>::single ? T(0.05) : T(1e-3);  // The series is then exact.
    if (!fades) return T(1);
    const V x = power * sharpness;
    const V series = mul_add(mul_add(mul_add(x, T(-1.0 / 24), T(1.0 / 6)), x, T(-0.5)), x, T(1));
    return if_less(x, small, series * x, T(1) - decay(min(x, T(1e3))));
  }
};

/// A number at each frequency of a block. Most factors are real, and until one is not, `im` is
/// unset.
template <class T>
struct alignas(64) Values {
  T re[block_room], im[block_room];
  bool is_real;

  /// amplitude exp(-2 pi i u.shift)
  void start(const Block<T>& block, double amplitude, Point shift) {
    is_real = shift.x == 0 && shift.y == 0;
    if (is_real) return void(std::fill_n(re, block.count, T(amplitude)));
    vectorised([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      for (int i = 0; i < block.count; i += V::size) {
        double turns[V::size];
        for (int k = 0; k < V::size; ++k)
          turns[k] = block.x[i + k] * shift.x + block.y[i + k] * shift.y;
        store(phases<T, lanes.value>(turns, -1) * V(T(amplitude)), i);
      }
    });
  }

  /// Makes it real, and returns the numbers to be filled in.
  T* as_real() {
    is_real = true;
    return re;
  }
  void make_complex(const Block<T>& block) {
    if (std::exchange(is_real, false)) std::fill_n(im, block.count, T(0));
  }

  template <class V>
  KRESAMPLE_INLINE Complexes<V> load(const V& /*type*/, int i) const {
    return {V::load(re + i), V::load(im + i)};
  }
  template <class V>
  KRESAMPLE_INLINE void store(const Complexes<V>& value, int i) {
    value.re.store(re + i);
    value.im.store(im + i);
  }

  void multiply(const Block<T>& block, const Values& factor) {
    const auto scale = [&](const T* from, const T* by, T* to) {
      block.each_pack(
          [=](const auto& v, int i) { (v.load(from + i) * v.load(by + i)).store(to + i); });
    };
    if (!is_real && !factor.is_real)
      return block.each_pack(
          [&](const auto& v, int i) { store(load(v, i) * factor.load(v, i), i); });
    if (!is_real) scale(im, factor.re, im);
    if (!factor.is_real) scale(re, factor.im, im);
    scale(re, factor.re, re);
    is_real &= factor.is_real;
  }

  void add(const Block<T>& block, const Values& other, T weight = 1) {
    const auto add_part = [&](T* to, const T* from) {
      block.each_pack([=](const auto& v, int i) {
        mul_add(v.load(from + i), weight, v.load(to + i)).store(to + i);
      });
    };
    add_part(re, other.re);
    if (other.is_real) return;
    make_complex(block);
    add_part(im, other.im);
  }

  void invert(const Block<T>& block, const PlacedFactor& divisor) {
    block.each_pack([this, real = is_real, soft = Softening<T>(divisor)](const auto& zero, int i) {
      const auto x = zero.load(re + i), y = real ? zero : zero.load(im + i);
      const auto power = mul_add(x, x, y * y),
                 scale = soft.kept(power) / (power + soft.floor_squared);
      (x * scale).store(re + i);
      if (!real) (y * -scale).store(im + i);
    });
  }

  /// Replaces the complex p by 1 - exp(-|p / fade|^2).
  void to_fade(const Block<T>& block, const PlacedFactor& factor) {
    block.each_pack([this, soft = Softening<T>(factor)](const auto& v, int i) {
      soft.kept(load(v, i).power()).store(re + i);
    });
    is_real = true;
  }
};

/// A transform, and its rate of change as x -> x + epsilon G x. A factor's own frequency then moves
/// at (G map)^T u.
template <class T>
struct Dual {
  Values<T> value, rate;

  void multiply(const Block<T>& block, const Dual& factor) {
    Values<T> cross = value;
    cross.multiply(block, factor.rate);
    rate.multiply(block, factor.value);
    rate.add(block, cross);
    value.multiply(block, factor.value);
  }

  void add(const Block<T>& block, const Dual& other, T weight = 1) {
    value.add(block, other.value, weight);
    rate.add(block, other.rate, weight);
  }

  void invert(const Block<T>& block, const PlacedFactor& divisor) {
    const bool was_real = value.is_real && rate.is_real;
    value.make_complex(block);
    rate.make_complex(block);
    block.each_pack([this, soft = Softening<T>(divisor)](const auto& v, int i) {
      auto p = value.load(v, i), change = rate.load(v, i);
      p.im = -p.im;
      change.im = -change.im;
      const auto kept = soft.kept(p.power()), share = T(1) / (p.power() + soft.floor_squared);
      const auto growth = mul_add(p.re, change.re, p.im * change.im) * (share + share);
      const auto scale = kept * share, slope = (T(1) - kept) * soft.sharpness - scale;
      value.store(p * scale, i);
      rate.store(mul_add(p * slope, growth, change * scale), i);
    });
    value.is_real = rate.is_real = was_real;
  }

  void to_fade(const Block<T>& block, const PlacedFactor& factor) {
    block.each_pack([this, soft = Softening<T>(factor)](const auto& v, int i) {
      const auto p = value.load(v, i), change = rate.load(v, i);
      const auto kept = soft.kept(p.power());
      kept.store(value.re + i);
      ((T(1) - kept) * (2 * soft.sharpness) * mul_add(p.re, change.re, p.im * change.im))
          .store(rate.re + i);
    });
    value.is_real = rate.is_real = true;
  }
};

}  // namespace kresample::detail
