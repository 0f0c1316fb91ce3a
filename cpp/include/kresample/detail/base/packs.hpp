// SIMD vectors, with the same interface for every instruction set and for both precisions. A lane
// is one element of a vector, and a pack is a vector. All arithmetic is lane by lane.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "simd.hpp"

namespace kresample::detail {

template <int (*From)(int lane, int size), class V, int... Lane>
KRESAMPLE_INLINE V shuffled(const V& a, const V& b, std::integer_sequence<int, Lane...> /*lanes*/) {
#ifdef __clang__
  return __builtin_shufflevector(a.v, b.v, From(Lane, V::size)...);
#else
  return __builtin_shuffle(a.v, b.v, typename V::Bits{From(Lane, V::size)...});
#endif
}

/// A permutation: lane i of the result is lane From(i, size) of `a` and `b` concatenated.
template <int (*From)(int lane, int size), class V>
KRESAMPLE_INLINE V shuffled(const V& a, const V& b) {
  return shuffled<From>(a, b, std::make_integer_sequence<int, V::size>{});
}

/// An index map for `shuffled` that exchanges lanes `Distance` apart, a power of two.
template <int Distance>
constexpr int swapping(int lane, int /*size*/) {
  return lane ^ Distance;
}

/// A register of 8 L bytes: L doubles, or 2 L floats. `size` is the number of lanes. Loads and
/// stores need no alignment.
template <class T, int L>
struct Vec {
  using Isa = Instructions<T, L>;
  using Integer = typename Format<T>::Integer;
  using Real = typename Register<T, L>::Type;
  using Bits = typename Register<std::make_unsigned_t<Integer>, L>::Type;
  struct __attribute__((packed, may_alias)) Unaligned {
    Real v;
  };

  static constexpr int size = 8 * L / sizeof(T);

  Real v;

  Vec() = default;
  KRESAMPLE_INLINE Vec(const Real& lanes) : v(lanes) {}
  /// The same value in every lane.
  KRESAMPLE_INLINE Vec(T all) { Isa::repeat(all, v); }

  static KRESAMPLE_INLINE Vec load(const T* from) {
    Vec pack;
    pack.v = reinterpret_cast<const Unaligned*>(from)->v;
    return pack;
  }
  KRESAMPLE_INLINE void store(T* to) const { reinterpret_cast<Unaligned*>(to)->v = v; }

  /// Loads `size` doubles, and converts them to T.
  static KRESAMPLE_INLINE Vec load_doubles(const double* from) {
    Vec pack;
    if constexpr (Format<T>::single)
      Isa::convert(from, pack.v);
    else
      pack = load(from);
    return pack;
  }
  KRESAMPLE_INLINE void store_doubles(double* to) const {
    if constexpr (Format<T>::single)
      Isa::convert(v, to);
    else
      store(to);
  }

  /// 0, 1, 2, ...
  static KRESAMPLE_INLINE Vec lane_numbers() {
    constexpr T numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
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
    Isa::mul_add(a.v, b.v, c.v, out.v);
    return out;
  }
  /// Where `a` is NaN, `max` and `min` give `b`.
  friend KRESAMPLE_INLINE Vec max(const Vec& a, const Vec& b) {
    Vec out;
    Isa::max(a.v, b.v, out.v);
    return out;
  }
  friend KRESAMPLE_INLINE Vec min(const Vec& a, const Vec& b) {
    Vec out;
    Isa::min(a.v, b.v, out.v);
    return out;
  }
  /// a < b ? yes : no
  friend KRESAMPLE_INLINE Vec if_less(const Vec& a, const Vec& b, const Vec& yes, const Vec& no) {
    Vec out = no;
    Isa::if_less(a.v, b.v, yes.v, out.v);
    return out;
  }
  friend KRESAMPLE_INLINE Vec abs(const Vec& a) { return Real(Bits(a.v) << 1 >> 1); }
  /// `a`, negated where `sign` is negative.
  friend KRESAMPLE_INLINE Vec flip_sign(const Vec& a, const Vec& sign) {
    return Real(Bits(a.v) ^ (Bits(sign.v) & Bits(Vec(T(-0.0)).v)));
  }
  /// The nearest integer.
  friend KRESAMPLE_INLINE Vec round(const Vec& a) {
    Vec out;
    Isa::round(a.v, out.v);
    return out;
  }
  friend KRESAMPLE_INLINE Vec sqrt(const Vec& a) {
    Vec out;
    Isa::sqrt(a.v, out.v);
    return out;
  }

  /// Stores the nearest integers. Magnitudes must be below a third of `rounder`.
  KRESAMPLE_INLINE void store_integers(Integer* to) const {
    const Bits integers = Bits(v + rounder) - Bits(Vec(rounder).v);
    __builtin_memcpy(to, &integers, sizeof integers);
  }

  /// 2^n, for lanes that hold whole numbers n.
  KRESAMPLE_INLINE Vec as_exponent() const {
    return Real(Bits(v + (rounder + Format<T>::bias)) << fraction_bits);
  }
  /// floor(log2 x), for lanes that hold positive numbers x.
  KRESAMPLE_INLINE Vec exponent() const {
    return Real((Bits(v) >> fraction_bits) | Bits(Vec(rounder).v)) - (rounder + Format<T>::bias);
  }

  /// For tables that divide each octave of x > 0 into 2^depth equal segments. `store_segments`
  /// gives the index of the segment that holds x, counted from the smallest exponent of T.
  /// `fraction` gives the position of x within that segment, from -1/2 to 1/2.
  KRESAMPLE_INLINE void store_segments(int depth, Integer* segments) const {
    const Bits numbers = Bits(v) >> (fraction_bits - depth);
    __builtin_memcpy(segments, &numbers, sizeof numbers);
  }
  KRESAMPLE_INLINE Vec fraction(int depth) const {
    constexpr int high = 8 * sizeof(T) - fraction_bits;
    return Real((Bits(v) << (high + depth) >> high) | Bits(Vec(T(1)).v)) - T(1.5);
  }

  /// The sum and the maximum over all lanes.
  KRESAMPLE_INLINE T sum() const { return reduced</*Largest=*/false, size / 2>(); }
  KRESAMPLE_INLINE T largest() const { return reduced</*Largest=*/true, size / 2>(); }

  /// Combines the lanes `Distance` apart, then those half as far apart, and so on down to 1.
  template <bool Largest, int Distance>
  KRESAMPLE_INLINE T reduced() const {
    const Vec other = shuffled<swapping<Distance>>(*this, *this);
    const Vec both = Largest ? max(other, *this) : other + *this;
    if constexpr (Distance > 1) return both.template reduced<Largest, Distance / 2>();
    return both.v[0];
  }

 private:
  static constexpr int fraction_bits = Format<T>::fraction_bits;
  /// 1.5 * 2^fraction_bits. The low bits of x + rounder hold the integer nearest to x.
  static constexpr T rounder = Format<T>::rounder;
};

/// A vector of L doubles.
template <int L>
using Pack = Vec<double, L>;

/// The index map of `interleave`, for the first (`Half` = 0) or the second half of the result.
template <int Run, int Span, int Half>
constexpr int interleaving(int lane, int size) {
  const int run = lane % Span / Run;
  return run % 2 * size + lane / Span * Span + Half * Span / 2 + run / 2 * Run + lane % Run;
}

/// Within each group of `Span` lanes, takes `Run` lanes from `a` and `Run` from `b` in turn. The
/// first half of that sequence replaces the group in `a`, and the second half the group in `b`.
template <int Run, int Span, class V>
KRESAMPLE_INLINE void interleave(V& a, V& b) {
  const V first = shuffled<interleaving<Run, Span, 0>>(a, b);
  b = shuffled<interleaving<Run, Span, 1>>(a, b);
  a = first;
}

/// Forms a0, b0, a1, b1, ..., and leaves the first half in `a` and the second half in `b`.
template <class V>
KRESAMPLE_INLINE void zip(V& a, V& b) {
  interleave<1, V::size>(a, b);
}

constexpr int reversing(int lane, int size) { return size - 1 - lane; }

template <class T, int L>
KRESAMPLE_INLINE Vec<T, L> reversed(const Vec<T, L>& a) {
  return shuffled<reversing>(a, a);
}

/// An index map for `shuffled` that takes the even (`First` = 0) or the odd lanes.
template <int First>
constexpr int alternating(int lane, int /*size*/) {
  return 2 * lane + First;
}

/// a0 + a1, a2 + a3, ..., followed by b0 + b1, b2 + b3, ...
template <class V>
KRESAMPLE_INLINE V pair_sums(const V& a, const V& b) {
  return shuffled<alternating<0>>(a, b) + shuffled<alternating<1>>(a, b);
}

/// The N vectors `rows` hold N x N matrices side by side. Transposes each matrix in place.
template <int N, class T, int L>
KRESAMPLE_INLINE void transpose_squares(Vec<T, L>* rows) {
  if constexpr (N == 4 && Format<T>::single) {  // x86 cannot shuffle float pairs in one step.
    interleave<1, 4>(rows[0], rows[2]);
    interleave<1, 4>(rows[1], rows[3]);
    interleave<1, 4>(rows[0], rows[1]);
    interleave<1, 4>(rows[2], rows[3]);
  } else if constexpr (N > 1) {
    transpose_squares<N / 2>(rows);
    transpose_squares<N / 2>(rows + N / 2);
    KRESAMPLE_UNROLL
    for (int i = 0; i < N / 2; ++i) interleave<N / 2, N>(rows[i], rows[i + N / 2]);
  }
}

/// Transposes in place the square matrix whose rows are the `V::size` vectors `rows`.
template <class V>
KRESAMPLE_INLINE void transpose(V* rows) {
  transpose_squares<V::size>(rows);
}

/// Loads one table row for each lane: columns[k][lane] = row(lane)[k], for k < N. `row(lane)`
/// returns a pointer, and N numbers must make a multiple of 16 bytes.
template <int N, class T, int L, class Row>
KRESAMPLE_INLINE void gather(const Row& row, Vec<T, L>* columns) {
  constexpr int piece = 16 / sizeof(T);
  if constexpr (N == Vec<T, L>::size) {  // Whole rows take fewer loads.
    KRESAMPLE_UNROLL
    for (int lane = 0; lane < N; ++lane) columns[lane] = Vec<T, L>::load(row(lane));
    return transpose(columns);
  }
  KRESAMPLE_UNROLL
  for (int k = 0; k < N; ++k) {
    const T* from[L / 2];
    KRESAMPLE_UNROLL
    for (int i = 0; i < L / 2; ++i) from[i] = row(i * piece + k % piece) + k / piece * piece;
    Instructions<T, L>::load_pieces(from, columns[k].v);
    if (k % piece == piece - 1) transpose_squares<piece>(columns + k + 1 - piece);
  }
}

/// Copies a tile of `V::size` x `V::size` numbers: to[j to_pitch + i] = from[i from_pitch + j].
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

/// A complex number in each lane. In memory, the real parts of all lanes precede the imaginary
/// parts.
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

  /// |z|^2
  KRESAMPLE_INLINE V power() const { return mul_add(re, re, im * im); }
  /// -i z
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
