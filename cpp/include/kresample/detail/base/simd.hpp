// The one header that knows vector instructions.
//
// A hot loop is written once, as a template over the width L of a register in doubles.
// `vectorised` compiles it twice, with L = 2 for any processor (SSE2, NEON) and with L = 4 for AVX2
// and FMA, and picks one at run time.
#pragma once

#include <atomic>
#include <cmath>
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
inline constexpr int max_lanes = 8;

template <class Integer>
constexpr Integer whole_packs(Integer count) {
  return (count + max_lanes - 1) / max_lanes * max_lanes;
}

/// The layout of a floating-point type.
template <class T>
struct Format {
  static constexpr bool single = std::is_same_v<T, float>;
  using Integer = std::conditional_t<single, std::int32_t, std::int64_t>;
  static constexpr int fraction_bits = single ? 23 : 52, bias = single ? 127 : 1023;
  /// Adding this leaves a number's nearest integer in the low bits.
  static constexpr T rounder = single ? T(0x1.8p23) : T(0x1.8p52);
};

/// The operations that compilers do not find for themselves. Results go through references,
/// because passing a wide register by value depends on the instruction set.
template <class T, int L>
struct Register;

template <class T>
struct Register<T, 2> {
  // NOLINTBEGIN(modernize-use-using): GCC drops the attribute from a dependent alias.
  typedef T Real __attribute__((vector_size(16)));
  typedef std::make_unsigned_t<typename Format<T>::Integer> Bits __attribute__((vector_size(16)));
  // NOLINTEND(modernize-use-using)
  static constexpr int size = 16 / sizeof(T);

  static void repeat(T x, Real& out) { out = x - Real{}; }
  static void mul_add(const Real& a, const Real& b, const Real& c, Real& out) { out = a * b + c; }
  static void max(const Real& a, const Real& b, Real& out) { out = a > b ? a : b; }
  static void min(const Real& a, const Real& b, Real& out) { out = a < b ? a : b; }
  static void round(const Real& a, Real& out) {
    constexpr T rounder = Format<T>::rounder;
    out = a * a < rounder * rounder / 9 ? (a + rounder) - rounder : a;
  }
  static void sqrt(const Real& a, Real& out) {
    for (int lane = 0; lane < size; ++lane) out[lane] = std::sqrt(a[lane]);
  }
  static void convert(const double* from, Real& out) {
    for (int lane = 0; lane < size; ++lane) out[lane] = T(from[lane]);
  }
  static void convert(const Real& a, double* to) {
    for (int lane = 0; lane < size; ++lane) to[lane] = a[lane];
  }
};

#ifdef __x86_64__
#define KRESAMPLE_AVX2 __attribute__((target("avx2,fma")))
template <>
struct Register<double, 4> {
  using Real = double __attribute__((vector_size(32)));
  using Bits = std::uint64_t __attribute__((vector_size(32)));
  static constexpr int size = 4;

  KRESAMPLE_AVX2 static void repeat(double x, Real& out) { out = _mm256_set1_pd(x); }
  KRESAMPLE_AVX2 static void mul_add(const Real& a, const Real& b, const Real& c, Real& out) {
    out = _mm256_fmadd_pd(a, b, c);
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
  KRESAMPLE_AVX2 static void sqrt(const Real& a, Real& out) { out = _mm256_sqrt_pd(a); }
  KRESAMPLE_AVX2 static void convert(const double* from, Real& out) { out = _mm256_loadu_pd(from); }
  KRESAMPLE_AVX2 static void convert(const Real& a, double* to) { _mm256_storeu_pd(to, a); }
};

template <>
struct Register<float, 4> {
  using Real = float __attribute__((vector_size(32)));
  using Bits = std::uint32_t __attribute__((vector_size(32)));
  static constexpr int size = 8;

  KRESAMPLE_AVX2 static void repeat(float x, Real& out) { out = _mm256_set1_ps(x); }
  KRESAMPLE_AVX2 static void mul_add(const Real& a, const Real& b, const Real& c, Real& out) {
    out = _mm256_fmadd_ps(a, b, c);
  }
  KRESAMPLE_AVX2 static void max(const Real& a, const Real& b, Real& out) {
    out = _mm256_max_ps(a, b);
  }
  KRESAMPLE_AVX2 static void min(const Real& a, const Real& b, Real& out) {
    out = _mm256_min_ps(a, b);
  }
  KRESAMPLE_AVX2 static void round(const Real& a, Real& out) {
    out = _mm256_round_ps(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
  }
  KRESAMPLE_AVX2 static void sqrt(const Real& a, Real& out) { out = _mm256_sqrt_ps(a); }
  KRESAMPLE_AVX2 static void load_halves(const float* low, const float* high, Real& out) {
    out = _mm256_set_m128(_mm_loadu_ps(high), _mm_loadu_ps(low));
  }
  KRESAMPLE_AVX2 static void convert(const double* from, Real& out) {
    out = _mm256_set_m128(_mm256_cvtpd_ps(_mm256_loadu_pd(from + 4)),
                          _mm256_cvtpd_ps(_mm256_loadu_pd(from)));
  }
  KRESAMPLE_AVX2 static void convert(const Real& a, double* to) {
    _mm256_storeu_pd(to, _mm256_cvtps_pd(_mm256_castps256_ps128(a)));
    _mm256_storeu_pd(to + 4, _mm256_cvtps_pd(_mm256_extractf128_ps(a, 1)));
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
    const char* asked = std::getenv("KRESAMPLE_SIMD");
    mutable std::atomic<bool> enabled{has_avx2() &&
                                      (asked == nullptr || std::string_view(asked) != "portable")};
  };
  return global<Choice>().enabled;
}

template <int L>
using Lanes = std::integral_constant<int, L>;

#ifdef __x86_64__
// GCC would fuse other products and sums too, and a float's last bit would depend on -O.
#ifdef __clang__
#define KRESAMPLE_AS_WRITTEN
#else
#define KRESAMPLE_AS_WRITTEN __attribute__((optimize("fp-contract=off")))
#endif

template <class Loop>
KRESAMPLE_AVX2 KRESAMPLE_AS_WRITTEN __attribute__((flatten)) auto run_avx2(const Loop& loop) {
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

/// Calls `loop()`, compiled for L lanes. A function that is not inlined starts with this, so that
/// the loops which call it share one copy.
template <int L, class Loop>
auto vectorised_as(const Loop& loop) {
#ifdef __x86_64__
  if constexpr (L == 4) {
    return run_avx2([&](auto /*lanes*/) { return loop(); });
  } else
#endif
  {
    return loop();
  }
}

}  // namespace kresample::detail
