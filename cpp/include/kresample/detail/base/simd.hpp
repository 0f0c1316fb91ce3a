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

#include "cache.hpp"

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
  struct Choice {
    const char* name = std::getenv("KRESAMPLE_SIMD");
    mutable std::atomic<bool> on{has_avx2() &&
                                 (name == nullptr || std::string_view(name) != "portable")};
  };
  return global<Choice>().on;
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
