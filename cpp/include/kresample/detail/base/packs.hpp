// Arithmetic on several numbers at once, the same for every instruction set and precision.
#pragma once

#include <cstdint>

#include "simd.hpp"

namespace kresample::detail {

/// As many floats or doubles as fit in the room of L doubles.
template <class T, int L>
struct Vec {
  using Own = Register<T, L>;
  using Real = typename Own::Real;
  using Bits = typename Own::Bits;
  using Integer = typename Format<T>::Integer;
  struct __attribute__((packed, may_alias)) Unaligned {
    Real v;
  };

  static constexpr int size = Own::size;

  Real v;

  Vec() = default;
  KRESAMPLE_INLINE Vec(const Real& lanes) : v(lanes) {}
  KRESAMPLE_INLINE Vec(T all) { Own::repeat(all, v); }

  static KRESAMPLE_INLINE Vec load(const T* from) {
    Vec pack;
    pack.v = reinterpret_cast<const Unaligned*>(from)->v;
    return pack;
  }
  KRESAMPLE_INLINE void store(T* to) const { reinterpret_cast<Unaligned*>(to)->v = v; }

  static KRESAMPLE_INLINE Vec load_doubles(const double* from) {
    Vec pack;
    Own::convert(from, pack.v);
    return pack;
  }
  KRESAMPLE_INLINE void store_doubles(double* to) const { Own::convert(v, to); }

  /// 0, 1, 2, ...
  static KRESAMPLE_INLINE Vec lane_numbers() {
    constexpr T numbers[max_lanes] = {0, 1, 2, 3, 4, 5, 6, 7};
    return load(numbers);
  }

  friend KRESAMPLE_INLINE Vec operator+(const Vec& a, const Vec& b) { return a.v + b.v; }
  friend KRESAMPLE_INLINE Vec operator-(const Vec& a, const Vec& b) { return a.v - b.v; }
  friend KRESAMPLE_INLINE Vec operator*(const Vec& a, const Vec& b) { return a.v * b.v; }
  friend KRESAMPLE_INLINE Vec operator/(const Vec& a, const Vec& b) { return a.v / b.v; }
  friend KRESAMPLE_INLINE Vec operator-(const Vec& a) { return -a.v; }
  /// a b + c
  friend KRESAMPLE_INLINE Vec mul_add(const Vec& a, const Vec& b, const Vec& c) {
    Vec out;
    Own::mul_add(a.v, b.v, c.v, out.v);
    return out;
  }
  /// Where `a` is NaN, these two give `b`.
  friend KRESAMPLE_INLINE Vec max(const Vec& a, const Vec& b) {
    Vec out;
    Own::max(a.v, b.v, out.v);
    return out;
  }
  friend KRESAMPLE_INLINE Vec min(const Vec& a, const Vec& b) {
    Vec out;
    Own::min(a.v, b.v, out.v);
    return out;
  }
  /// a < b ? yes : no
  friend KRESAMPLE_INLINE Vec if_less(const Vec& a, const Vec& b, const Vec& yes, const Vec& no) {
    return a.v < b.v ? yes.v : no.v;
  }
  friend KRESAMPLE_INLINE Vec abs(const Vec& a) { return Real(Bits(a.v) << 1 >> 1); }
  /// `a`, negated where `sign` is negative.
  friend KRESAMPLE_INLINE Vec flip_sign(const Vec& a, const Vec& sign) {
    return Real(Bits(a.v) ^ (Bits(sign.v) & Bits(Vec(T(-0.0)).v)));
  }
  /// The nearest integer.
  friend KRESAMPLE_INLINE Vec round(const Vec& a) {
    Vec out;
    Own::round(a.v, out.v);
    return out;
  }
  friend KRESAMPLE_INLINE Vec sqrt(const Vec& a) {
    Vec out;
    Own::sqrt(a.v, out.v);
    return out;
  }

  /// Stores the nearest integers, for magnitudes below a third of `Format::rounder`.
  KRESAMPLE_INLINE void store_integers(Integer* to) const {
    const Bits integers = Bits(v + rounder) - Bits(Vec(rounder).v);
    __builtin_memcpy(to, &integers, sizeof integers);
  }

  /// 2^n for whole n.
  KRESAMPLE_INLINE Vec as_exponent() const {
    return Real(Bits(v + (rounder + Format<T>::bias)) << fraction_bits);
  }
  /// floor(log2) of positive lanes.
  KRESAMPLE_INLINE Vec exponent() const {
    return Real((Bits(v) >> fraction_bits) | Bits(Vec(rounder).v)) - (rounder + Format<T>::bias);
  }

  /// With each octave cut into 2^depth equal segments: the number of the segment that holds each
  /// positive lane, and its place in there, from -1/2 to 1/2.
  KRESAMPLE_INLINE void store_segments(int depth, Integer* segments) const {
    const Bits numbers = Bits(v) >> (fraction_bits - depth);
    __builtin_memcpy(segments, &numbers, sizeof numbers);
  }
  KRESAMPLE_INLINE Vec fraction(int depth) const {
    constexpr int high = 8 * sizeof(T) - fraction_bits;
    return Real((Bits(v) << (high + depth) >> high) | Bits(Vec(T(1)).v)) - T(1.5);
  }

  KRESAMPLE_INLINE T sum() const {
    T total = v[0];
    for (int lane = 1; lane < size; ++lane) total += v[lane];
    return total;
  }
  KRESAMPLE_INLINE T largest() const {
    T most = v[0];
    for (int lane = 1; lane < size; ++lane) most = v[lane] > most ? v[lane] : most;
    return most;
  }

 private:
  static constexpr int fraction_bits = Format<T>::fraction_bits;
  static constexpr T rounder = Format<T>::rounder;
};

template <int L>
using Pack = Vec<double, L>;

/// Interleaves the lanes of `a` and `b`, and leaves the first half in `a`.
template <class T, int L>
KRESAMPLE_INLINE void zip(Vec<T, L>& a, Vec<T, L>& b) {
  const auto x = a.v, y = b.v;
  if constexpr (Vec<T, L>::size == 2) {
    a.v = KRESAMPLE_SHUFFLE(x, y, 0, 2);
    b.v = KRESAMPLE_SHUFFLE(x, y, 1, 3);
  } else if constexpr (Vec<T, L>::size == 4) {
    a.v = KRESAMPLE_SHUFFLE(x, y, 0, 4, 1, 5);
    b.v = KRESAMPLE_SHUFFLE(x, y, 2, 6, 3, 7);
  } else {
    const auto low = KRESAMPLE_SHUFFLE(x, y, 0, 8, 1, 9, 4, 12, 5, 13);
    const auto high = KRESAMPLE_SHUFFLE(x, y, 2, 10, 3, 11, 6, 14, 7, 15);
    a.v = KRESAMPLE_SHUFFLE(low, high, 0, 1, 2, 3, 8, 9, 10, 11);
    b.v = KRESAMPLE_SHUFFLE(low, high, 4, 5, 6, 7, 12, 13, 14, 15);
  }
}

template <class T, int L>
KRESAMPLE_INLINE Vec<T, L> reversed(const Vec<T, L>& a) {
  if constexpr (Vec<T, L>::size == 2) {
    return KRESAMPLE_SHUFFLE(a.v, a.v, 1, 0);
  } else if constexpr (Vec<T, L>::size == 4) {
    return KRESAMPLE_SHUFFLE(a.v, a.v, 3, 2, 1, 0);
  } else {
    return KRESAMPLE_SHUFFLE(a.v, a.v, 7, 6, 5, 4, 3, 2, 1, 0);
  }
}

/// The sums of neighbouring lanes: those of `a`, and then those of `b`.
template <int L>
KRESAMPLE_INLINE Vec<float, L> pair_sums(const Vec<float, L>& a, const Vec<float, L>& b) {
  if constexpr (L == 2) {
    return KRESAMPLE_SHUFFLE(a.v, b.v, 0, 2, 4, 6) + KRESAMPLE_SHUFFLE(a.v, b.v, 1, 3, 5, 7);
  } else {
    return KRESAMPLE_SHUFFLE(a.v, b.v, 0, 2, 4, 6, 8, 10, 12, 14) +
           KRESAMPLE_SHUFFLE(a.v, b.v, 1, 3, 5, 7, 9, 11, 13, 15);
  }
}

/// Transposes the square that has these rows.
template <class T, int L>
KRESAMPLE_INLINE void transpose(Vec<T, L>* rows) {
  using Real = typename Vec<T, L>::Real;
  if constexpr (Vec<T, L>::size == 2) {
    zip(rows[0], rows[1]);
  } else if constexpr (Vec<T, L>::size == 4) {
    const Real r0 = rows[0].v, r1 = rows[1].v, r2 = rows[2].v, r3 = rows[3].v;
    const Real a = KRESAMPLE_SHUFFLE(r0, r1, 0, 4, 2, 6), b = KRESAMPLE_SHUFFLE(r0, r1, 1, 5, 3, 7);
    const Real c = KRESAMPLE_SHUFFLE(r2, r3, 0, 4, 2, 6), d = KRESAMPLE_SHUFFLE(r2, r3, 1, 5, 3, 7);
    rows[0].v = KRESAMPLE_SHUFFLE(a, c, 0, 1, 4, 5);
    rows[1].v = KRESAMPLE_SHUFFLE(b, d, 0, 1, 4, 5);
    rows[2].v = KRESAMPLE_SHUFFLE(a, c, 2, 3, 6, 7);
    rows[3].v = KRESAMPLE_SHUFFLE(b, d, 2, 3, 6, 7);
  } else {
    Real pairs[8], fours[8];
    KRESAMPLE_UNROLL
    for (int i = 0; i < 8; i += 2) {
      pairs[i] = KRESAMPLE_SHUFFLE(rows[i].v, rows[i + 1].v, 0, 8, 1, 9, 4, 12, 5, 13);
      pairs[i + 1] = KRESAMPLE_SHUFFLE(rows[i].v, rows[i + 1].v, 2, 10, 3, 11, 6, 14, 7, 15);
    }
    KRESAMPLE_UNROLL
    for (int i = 0; i < 8; i += 2) {
      const int from = i / 4 * 4 + i / 2 % 2;
      fours[i] = KRESAMPLE_SHUFFLE(pairs[from], pairs[from + 2], 0, 1, 8, 9, 4, 5, 12, 13);
      fours[i + 1] = KRESAMPLE_SHUFFLE(pairs[from], pairs[from + 2], 2, 3, 10, 11, 6, 7, 14, 15);
    }
    KRESAMPLE_UNROLL
    for (int i = 0; i < 4; ++i) {
      rows[i].v = KRESAMPLE_SHUFFLE(fours[i], fours[i + 4], 0, 1, 2, 3, 8, 9, 10, 11);
      rows[i + 4].v = KRESAMPLE_SHUFFLE(fours[i], fours[i + 4], 4, 5, 6, 7, 12, 13, 14, 15);
    }
  }
}

/// Sets lane i of `columns[k]` to number k of row `rows[i]`, in a table with four numbers a row.
template <int L>
KRESAMPLE_INLINE void gather_fours(const float* table, const std::int32_t* rows,
                                   Vec<float, L>* columns) {
  const auto row = [&](int lane) __attribute__((always_inline)) {
    return table + std::ptrdiff_t{4} * rows[lane];
  };
  if constexpr (L == 2) {
    for (int i = 0; i < 4; ++i) columns[i] = Vec<float, L>::load(row(i));
    transpose(columns);
  } else {
    typename Vec<float, L>::Real r[4], pairs[4];
    KRESAMPLE_UNROLL
    for (int i = 0; i < 4; ++i) Register<float, L>::load_halves(row(i), row(i + 4), r[i]);
    KRESAMPLE_UNROLL
    for (int i = 0; i < 4; i += 2) {
      pairs[i] = KRESAMPLE_SHUFFLE(r[i], r[i + 1], 0, 8, 1, 9, 4, 12, 5, 13);
      pairs[i + 1] = KRESAMPLE_SHUFFLE(r[i], r[i + 1], 2, 10, 3, 11, 6, 14, 7, 15);
    }
    KRESAMPLE_UNROLL
    for (int i = 0; i < 4; i += 2) {
      columns[i].v = KRESAMPLE_SHUFFLE(pairs[i / 2], pairs[i / 2 + 2], 0, 1, 8, 9, 4, 5, 12, 13);
      columns[i + 1].v =
          KRESAMPLE_SHUFFLE(pairs[i / 2], pairs[i / 2 + 2], 2, 3, 10, 11, 6, 7, 14, 15);
    }
  }
}

/// Copies a square of numbers, transposed.
template <class V, class T>
KRESAMPLE_INLINE void copy_transposed(const T* from, std::ptrdiff_t from_pitch, T* to,
                                      std::ptrdiff_t to_pitch) {
  V rows[V::size];
  KRESAMPLE_UNROLL
  for (int i = 0; i < V::size; ++i) rows[i] = V::load(from + i * from_pitch);
  transpose(rows);
  KRESAMPLE_UNROLL
  for (int i = 0; i < V::size; ++i) rows[i].store(to + i * to_pitch);
}

/// A complex number in each lane. In memory, all the real parts come first.
template <class V>
struct Complexes {
  V re, im;

  template <class T>
  static KRESAMPLE_INLINE Complexes load(const T* from) {
    return {V::load(from), V::load(from + V::size)};
  }
  template <class T>
  KRESAMPLE_INLINE void store(T* to) const {
    re.store(to);
    im.store(to + V::size);
  }

  KRESAMPLE_INLINE V power() const { return mul_add(re, re, im * im); }
  /// Times -i.
  KRESAMPLE_INLINE Complexes turned() const { return {im, -re}; }

  friend KRESAMPLE_INLINE Complexes operator+(const Complexes& a, const Complexes& b) {
    return {a.re + b.re, a.im + b.im};
  }
  friend KRESAMPLE_INLINE Complexes operator-(const Complexes& a, const Complexes& b) {
    return {a.re - b.re, a.im - b.im};
  }
  friend KRESAMPLE_INLINE Complexes operator*(const Complexes& a, const Complexes& b) {
    return {mul_add(a.re, b.re, -(a.im * b.im)), mul_add(a.re, b.im, a.im * b.re)};
  }
  friend KRESAMPLE_INLINE Complexes operator*(const Complexes& a, const V& factor) {
    return {a.re * factor, a.im * factor};
  }
  friend KRESAMPLE_INLINE Complexes mul_add(const Complexes& a, const V& factor,
                                            const Complexes& b) {
    return {mul_add(a.re, factor, b.re), mul_add(a.im, factor, b.im)};
  }
};

}  // namespace kresample::detail
