// Arithmetic on several numbers at once, the same for every instruction set.
#pragma once

#include <cstdint>

#include "simd.hpp"

namespace kresample::detail {

/// L doubles that are worked on together.
template <int L>
struct Pack {
  using Real = typename Registers<L>::Real;
  using Bits = typename Registers<L>::Bits;
  struct __attribute__((packed, may_alias)) Unaligned {
    Real v;
  };

  static constexpr std::uint64_t sign_bit = std::uint64_t{1} << 63;

  Real v;

  Pack() = default;
  KRESAMPLE_INLINE Pack(const Real& lanes) : v(lanes) {}
  KRESAMPLE_INLINE Pack(double all) { Registers<L>::repeat(all, v); }

  static KRESAMPLE_INLINE Pack load(const double* from) {
    Pack pack;
    pack.v = reinterpret_cast<const Unaligned*>(from)->v;
    return pack;
  }
  KRESAMPLE_INLINE void store(double* to) const { reinterpret_cast<Unaligned*>(to)->v = v; }

  /// 0, 1, 2, ...
  static KRESAMPLE_INLINE Pack lane_numbers() {
    constexpr double numbers[max_lanes] = {0, 1, 2, 3};
    return load(numbers);
  }

  friend KRESAMPLE_INLINE Pack operator+(const Pack& a, const Pack& b) { return a.v + b.v; }
  friend KRESAMPLE_INLINE Pack operator-(const Pack& a, const Pack& b) { return a.v - b.v; }
  friend KRESAMPLE_INLINE Pack operator*(const Pack& a, const Pack& b) { return a.v * b.v; }
  friend KRESAMPLE_INLINE Pack operator/(const Pack& a, const Pack& b) { return a.v / b.v; }
  friend KRESAMPLE_INLINE Pack operator-(const Pack& a) { return -a.v; }
  /// a b + c
  friend KRESAMPLE_INLINE Pack mul_add(const Pack& a, const Pack& b, const Pack& c) {
    Pack out;
    Registers<L>::mul_add(a.v, b.v, c.v, out.v);
    return out;
  }
  /// Where `a` is NaN, these two give `b`.
  friend KRESAMPLE_INLINE Pack max(const Pack& a, const Pack& b) {
    Pack out;
    Registers<L>::max(a.v, b.v, out.v);
    return out;
  }
  friend KRESAMPLE_INLINE Pack min(const Pack& a, const Pack& b) {
    Pack out;
    Registers<L>::min(a.v, b.v, out.v);
    return out;
  }
  /// a < b ? yes : no
  friend KRESAMPLE_INLINE Pack if_less(const Pack& a, const Pack& b, const Pack& yes,
                                       const Pack& no) {
    return a.v < b.v ? yes.v : no.v;
  }
  friend KRESAMPLE_INLINE Pack abs(const Pack& a) { return Real(Bits(a.v) & ~sign_bit); }
  /// `a`, negated where `sign` is negative.
  friend KRESAMPLE_INLINE Pack flip_sign(const Pack& a, const Pack& sign) {
    return Real(Bits(a.v) ^ (Bits(sign.v) & sign_bit));
  }
  /// The nearest integer.
  friend KRESAMPLE_INLINE Pack round(const Pack& a) {
    Pack out;
    Registers<L>::round(a.v, out.v);
    return out;
  }

  /// Stores the nearest integers, for magnitudes below 2^51.
  KRESAMPLE_INLINE void store_integers(std::int64_t* to) const {
    const Bits integers = Bits(v + rounder) - Bits(Pack(rounder).v);
    __builtin_memcpy(to, &integers, sizeof integers);
  }

  /// Cuts each octave into 2^depth equal segments. Stores the number of the segment that holds
  /// each (positive) lane, and returns its place in there, from -1/2 to 1/2.
  KRESAMPLE_INLINE Pack octave_segments(int depth, std::int64_t* segments) const {
    const Bits numbers = Bits(v) >> (52 - depth);
    __builtin_memcpy(segments, &numbers, sizeof numbers);
    return Real((Bits(v) << (12 + depth) >> 12) | Bits(Pack(1.0).v)) - 1.5;
  }

  KRESAMPLE_INLINE double sum() const {
    double total = v[0];
    for (int lane = 1; lane < L; ++lane) total += v[lane];
    return total;
  }
  KRESAMPLE_INLINE double largest() const {
    double most = v[0];
    for (int lane = 1; lane < L; ++lane) most = v[lane] > most ? v[lane] : most;
    return most;
  }
};

/// For one complex number in a pack.
KRESAMPLE_INLINE Pack<2> conjugate(const Pack<2>& z) { return flip_sign(z, Pack<2>::Real{1, -1}); }
KRESAMPLE_INLINE Pack<2> times_i(const Pack<2>& z) {
  return KRESAMPLE_SHUFFLE(conjugate(z).v, z.v, 1, 0);
}

/// Adds L complex numbers to those that lie at `to`.
template <int L>
KRESAMPLE_INLINE void add_complex(const Pack<L>& re, const Pack<L>& im, double* to) {
  Pack<L> low, high;
  if constexpr (L == 2) {
    low.v = KRESAMPLE_SHUFFLE(re.v, im.v, 0, 2);
    high.v = KRESAMPLE_SHUFFLE(re.v, im.v, 1, 3);
  } else {
    const auto even = KRESAMPLE_SHUFFLE(re.v, im.v, 0, 4, 2, 6),
               odd = KRESAMPLE_SHUFFLE(re.v, im.v, 1, 5, 3, 7);
    low.v = KRESAMPLE_SHUFFLE(even, odd, 0, 1, 4, 5);
    high.v = KRESAMPLE_SHUFFLE(even, odd, 2, 3, 6, 7);
  }
  (Pack<L>::load(to) + low).store(to);
  (Pack<L>::load(to + L) + high).store(to + L);
}

/// L pairs of floats, in the room of a Pack<L>.
template <int L>
struct Pairs {
  using Single = typename Registers<L>::Single;
  struct __attribute__((packed, may_alias)) Unaligned {
    Single v;
  };

  Single v;

  Pairs() = default;
  KRESAMPLE_INLINE Pairs(const Single& lanes) : v(lanes) {}
  KRESAMPLE_INLINE Pairs(float all) { Registers<L>::repeat(all, v); }
  KRESAMPLE_INLINE Pairs(const Pack<L>& firsts, const Pack<L>& seconds) {
    Registers<L>::zip(firsts.v, seconds.v, v);
  }

  static KRESAMPLE_INLINE Pairs load(const float* from) {
    Pairs pairs;
    pairs.v = reinterpret_cast<const Unaligned*>(from)->v;
    return pairs;
  }
  KRESAMPLE_INLINE void store(float* to) const { reinterpret_cast<Unaligned*>(to)->v = v; }
  KRESAMPLE_INLINE void unzip(Pack<L>& firsts, Pack<L>& seconds) const {
    Registers<L>::unzip(v, firsts.v, seconds.v);
  }
  /// The first of each pair, twice.
  KRESAMPLE_INLINE Pairs firsts() const {
    Pairs out;
    Registers<L>::firsts(v, out.v);
    return out;
  }

  friend KRESAMPLE_INLINE Pairs operator+(const Pairs& a, const Pairs& b) { return a.v + b.v; }
  friend KRESAMPLE_INLINE Pairs operator*(const Pairs& a, const Pairs& b) { return a.v * b.v; }
  friend KRESAMPLE_INLINE Pairs operator-(const Pairs& a) { return -a.v; }
  friend KRESAMPLE_INLINE Pairs mul_add(const Pairs& a, const Pairs& b, const Pairs& c) {
    Pairs out;
    Registers<L>::mul_add(a.v, b.v, c.v, out.v);
    return out;
  }
};

/// Transposes the square of doubles, or of pairs, that has these rows.
template <template <int> class Row, int L>
KRESAMPLE_INLINE void transpose(Row<L> (&rows)[L]) {
  using Real = typename Registers<L>::Real;
  using Own = decltype(rows[0].v);
  const auto r0 = Real(rows[0].v), r1 = Real(rows[1].v);
  if constexpr (L == 2) {
    rows[0].v = Own(KRESAMPLE_SHUFFLE(r0, r1, 0, 2));
    rows[1].v = Own(KRESAMPLE_SHUFFLE(r0, r1, 1, 3));
  } else {
    const auto r2 = Real(rows[2].v), r3 = Real(rows[3].v);
    const Real a = KRESAMPLE_SHUFFLE(r0, r1, 0, 4, 2, 6), b = KRESAMPLE_SHUFFLE(r0, r1, 1, 5, 3, 7);
    const Real c = KRESAMPLE_SHUFFLE(r2, r3, 0, 4, 2, 6), d = KRESAMPLE_SHUFFLE(r2, r3, 1, 5, 3, 7);
    rows[0].v = Own(KRESAMPLE_SHUFFLE(a, c, 0, 1, 4, 5));
    rows[1].v = Own(KRESAMPLE_SHUFFLE(b, d, 0, 1, 4, 5));
    rows[2].v = Own(KRESAMPLE_SHUFFLE(a, c, 2, 3, 6, 7));
    rows[3].v = Own(KRESAMPLE_SHUFFLE(b, d, 2, 3, 6, 7));
  }
}

}  // namespace kresample::detail
