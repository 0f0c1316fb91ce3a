// The one header that knows vector instructions.
//
// A hot loop is written once, as a template over Pack<L>. `vectorised` compiles it twice, with two
// lanes for any processor (SSE2, NEON) and with four for AVX2 and FMA, and picks one at run time.
#pragma once

#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <string_view>
#include <type_traits>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#ifdef __FAST_MATH__
#error "kresample needs IEEE arithmetic for its accuracy: compile it without -ffast-math"
#endif

// Code must be inlined into `run_avx2` to be compiled for AVX2.
#define KRESAMPLE_INLINE inline __attribute__((always_inline))
#define KRESAMPLE_UNROLL _Pragma("GCC unroll 16")

#ifdef __clang__
#define KRESAMPLE_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define KRESAMPLE_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, decltype((a) < (b)){__VA_ARGS__})
#endif

namespace kresample::detail {

/// Arrays that vector loops touch are padded to a multiple of this.
inline constexpr int max_lanes = 4;

/// Adding this leaves a number's nearest integer in the low bits.
inline constexpr double rounder = 0x1.8p52;

template <class Integer>
constexpr Integer whole_packs(Integer count) {
  return (count + max_lanes - 1) / max_lanes * max_lanes;
}

/// The operations that compilers do not find for themselves. Results go through references,
/// because passing a wide register by value depends on the instruction set.
template <int L>
struct Registers;

template <>
struct Registers<2> {
  using Real = double __attribute__((vector_size(16)));
  using Bits = std::uint64_t __attribute__((vector_size(16)));
  using Single = float __attribute__((vector_size(16)));

  static void repeat(double x, Real& out) { out = Real{x, x}; }
  static void repeat(float x, Single& out) { out = Single{x, x, x, x}; }
  template <class V>
  static void mul_add(const V& a, const V& b, const V& c, V& out) {
    out = a * b + c;
  }
  static void max(const Real& a, const Real& b, Real& out) { out = a > b ? a : b; }
  static void min(const Real& a, const Real& b, Real& out) { out = a < b ? a : b; }
  static void round(const Real& a, Real& out) {
    out = a * a < 0x1p102 ? (a + rounder) - rounder : a;
  }
  static void zip(const Real& a, const Real& b, Single& out) {
    out = Single{float(a[0]), float(b[0]), float(a[1]), float(b[1])};
  }
  static void unzip(const Single& pairs, Real& a, Real& b) {
    a = Real{pairs[0], pairs[2]};
    b = Real{pairs[1], pairs[3]};
  }
  static void firsts(const Single& pairs, Single& out) {
    out = KRESAMPLE_SHUFFLE(pairs, pairs, 0, 0, 2, 2);
  }
};

#ifdef __x86_64__
#define KRESAMPLE_AVX2 __attribute__((target("avx2,fma")))
template <>
struct Registers<4> {
  using Real = double __attribute__((vector_size(32)));
  using Bits = std::uint64_t __attribute__((vector_size(32)));
  using Single = float __attribute__((vector_size(32)));

  KRESAMPLE_AVX2 static void repeat(double x, Real& out) { out = _mm256_set1_pd(x); }
  KRESAMPLE_AVX2 static void repeat(float x, Single& out) { out = _mm256_set1_ps(x); }
  KRESAMPLE_AVX2 static void mul_add(const Real& a, const Real& b, const Real& c, Real& out) {
    out = _mm256_fmadd_pd(a, b, c);
  }
  KRESAMPLE_AVX2 static void mul_add(const Single& a, const Single& b, const Single& c,
                                     Single& out) {
    out = _mm256_fmadd_ps(a, b, c);
  }
  KRESAMPLE_AVX2 static void max(const Real& a, const Real& b, Real& out) {
    out = _mm256_max_pd(a, b);
  }
  KRESAMPLE_AVX2 static void min(const Real& a, const Real& b, Real& out) {
    out = _mm256_min_pd(a, b);
  }
  KRESAMPLE_AVX2 static void round(const Real& a, Real& out) {
    out = _mm256_round_pd(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
  }
  KRESAMPLE_AVX2 static void zip(const Real& a, const Real& b, Single& out) {
    const __m128 x = _mm256_cvtpd_ps(a), y = _mm256_cvtpd_ps(b);
    out = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_unpacklo_ps(x, y)), _mm_unpackhi_ps(x, y),
                               1);
  }
  KRESAMPLE_AVX2 static void unzip(const Single& pairs, Real& a, Real& b) {
    const __m128 low = _mm256_castps256_ps128(pairs), high = _mm256_extractf128_ps(pairs, 1);
    a = _mm256_cvtps_pd(_mm_shuffle_ps(low, high, _MM_SHUFFLE(2, 0, 2, 0)));
    b = _mm256_cvtps_pd(_mm_shuffle_ps(low, high, _MM_SHUFFLE(3, 1, 3, 1)));
  }
  KRESAMPLE_AVX2 static void firsts(const Single& pairs, Single& out) {
    out = _mm256_moveldup_ps(pairs);
  }
};
#endif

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

inline bool has_avx2() {
#ifdef __x86_64__
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2") != 0 && __builtin_cpu_supports("fma") != 0;
#else
  return false;
#endif
}

/// On where the processor can, unless the environment has KRESAMPLE_SIMD=portable.
inline std::atomic<bool>& use_avx2() {
  static std::atomic<bool> enabled = [] {
    const char* choice = std::getenv("KRESAMPLE_SIMD");
    return has_avx2() && (choice == nullptr || std::string_view(choice) != "portable");
  }();
  return enabled;
}

template <int L>
using Lanes = std::integral_constant<int, L>;

#ifdef __x86_64__
template <class Loop>
KRESAMPLE_AVX2 __attribute__((flatten)) auto run_avx2(const Loop& loop) {
  return loop(Lanes<4>{});
}
#endif

/// Calls `loop(Lanes<L>{})` with the widest L that this processor has.
template <class Loop>
__attribute__((noinline)) auto vectorised(const Loop& loop) {
#ifdef __x86_64__
  if (use_avx2().load(std::memory_order_relaxed)) return run_avx2(loop);
#endif
  return loop(Lanes<2>{});
}

}  // namespace kresample::detail
