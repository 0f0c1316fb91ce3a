// Complex arithmetic on the values of a Fourier transform at one `Block` of frequencies: products,
// sums and regularised inverses. `Values` holds a transform, and `Dual` a transform with its
// derivative. T is the working precision, float or double.
#pragma once

#include <algorithm>
#include <utility>

#include "block.hpp"

namespace kresample::detail {

/// The regularisation of a deconvolution. The inverse of a divisor's transform p is taken as
///
///     conj(p) S(|p|^2) / (|p|^2 + floor^2),  with S(q) = 1 - exp(-q / fade^2)
///
/// A divisor is a factor that is deconvolved. The floor keeps its inverse finite, and the fade S
/// smoothly drops the frequencies where p is faint. `floor` and `fade` are in the units of p.
/// Without a fade, S = 1.
template <class T>
struct Softening {
  /// The smallest floor or fade that is used. Its square is still a normal number in T.
  static constexpr double least = Format<T>::single ? 1e-15 : 1e-150;
  bool fades;
  T floor_squared, per_fade_squared;

  explicit Softening(const PlacedFactor& divisor)
      : fades(divisor.fade > 0),
        floor_squared(T(square(std::max(divisor.floor, least)))),
        per_fade_squared(T(1 / square(std::max(divisor.fade, least)))) {}

  /// S(power). A Taylor series avoids the cancellation at small arguments.
  template <class V>
  KRESAMPLE_INLINE V fade_factor(const V& power) const {
    constexpr T small = Format<T>::single ? T(0.05) : T(1e-3);  // Below this a short series serves.
    if (!fades) return T(1);
    const V x = power * per_fade_squared;
    const V series = mul_add(mul_add(mul_add(x, T(-1.0 / 24), T(1.0 / 6)), x, T(-0.5)), x, T(1));
    // decay(x) is exp(-x).
    return if_less(x, small, series * x, T(1) - decay(min(x, T(1e3))));
  }
};

/// One complex number for each frequency of a block. Most factors are real, so `im` is left unset
/// while `is_real` is true.
template <class T>
struct alignas(64) Values {
  T re[block_room], im[block_room];
  bool is_real;

  /// Sets the values to amplitude exp(-2 pi i u.shift), the transform of a point source at `shift`
  /// output pixels.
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

  /// Marks the values as real, and returns the array for the caller to fill.
  T* as_real() {
    is_real = true;
    return re;
  }
  void make_complex(const Block<T>& block) {
    if (std::exchange(is_real, false)) std::fill_n(im, block.count, T(0));
  }

  /// One vector of values, from point i on. The first argument only supplies the vector's type.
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

  /// Adds `weight` times `other`.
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

  /// Replaces each value p by its regularised inverse: see `Softening`.
  void invert(const Block<T>& block, const PlacedFactor& divisor) {
    block.each_pack([this, real = is_real, soft = Softening<T>(divisor)](const auto& zero, int i) {
      const auto x = zero.load(re + i), y = real ? zero : zero.load(im + i);
      const auto power = mul_add(x, x, y * y),
                 scale = soft.fade_factor(power) / (power + soft.floor_squared);
      (x * scale).store(re + i);
      if (!real) (y * -scale).store(im + i);
    });
  }

  /// Replaces each value p, which must be stored as complex, by the real 1 - exp(-|p|^2 / fade^2).
  /// `metacal` multiplies its target by this, to drop the frequencies where the removed PSF p is
  /// faint.
  void to_fade(const Block<T>& block, const PlacedFactor& factor) {
    block.each_pack([this, soft = Softening<T>(factor)](const auto& v, int i) {
      soft.fade_factor(load(v, i).power()).store(re + i);
    });
    is_real = true;
  }
};

/// A transform (`value`) and its derivative (`rate`) with respect to epsilon, as the profile's
/// points move by x -> x + epsilon G x for a generator matrix G. The frequency w = map^T u at which
/// a factor is evaluated then changes at the rate (G map)^T u.
///
/// Each method does what the same method of `Values` does, and applies the product rule or the
/// chain rule to `rate`.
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
    // With q = |p|^2 and s = S(q) / (q + floor^2), the inverse is conj(p) s. Its derivative is
    // conj(p') s + conj(p) (dS/dq - s) q' / (q + floor^2), where q' = 2 Re(conj(p) p').
    const bool was_real = value.is_real && rate.is_real;
    value.make_complex(block);
    rate.make_complex(block);
    block.each_pack([this, soft = Softening<T>(divisor)](const auto& v, int i) {
      auto p = value.load(v, i), p_rate = rate.load(v, i);
      p.im = -p.im;
      p_rate.im = -p_rate.im;
      const auto fade_factor = soft.fade_factor(p.power()),
                 per_denominator = T(1) / (p.power() + soft.floor_squared);
      const auto relative_rate =
          mul_add(p.re, p_rate.re, p.im * p_rate.im) * (per_denominator + per_denominator);
      const auto scale = fade_factor * per_denominator,
                 slope = (T(1) - fade_factor) * soft.per_fade_squared - scale;
      value.store(p * scale, i);
      rate.store(mul_add(p * slope, relative_rate, p_rate * scale), i);
    });
    value.is_real = rate.is_real = was_real;
  }

  void to_fade(const Block<T>& block, const PlacedFactor& factor) {
    // The derivative of S(q) is (1 - S) q' / fade^2.
    block.each_pack([this, soft = Softening<T>(factor)](const auto& v, int i) {
      const auto p = value.load(v, i), p_rate = rate.load(v, i);
      const auto fade_factor = soft.fade_factor(p.power());
      fade_factor.store(value.re + i);
      ((T(1) - fade_factor) * (2 * soft.per_fade_squared) *
       mul_add(p.re, p_rate.re, p.im * p_rate.im))
          .store(rate.re + i);
    });
    value.is_real = rate.is_real = true;
  }
};

}  // namespace kresample::detail
