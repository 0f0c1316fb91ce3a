// The SIMD primitives for 64-byte registers on x86-64: AVX-512. portable.hpp describes the
// interface.
//
// Some unmasked intrinsics make GCC 12 warn. Their masked forms are used instead, with all lanes
// selected (-1), and compile to the same instructions.
#pragma once

#include "portable.hpp"

#ifdef __x86_64__
#include <immintrin.h>

#define KRESAMPLE_AVX512 __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
// Sets `out` to the result of the named intrinsic, in its float or double form according to T.
#define KRESAMPLE_CALL(name, ...)          \
  if constexpr (Format<T>::single)         \
    out = _mm512_##name##_ps(__VA_ARGS__); \
  else                                     \
    out = _mm512_##name##_pd(__VA_ARGS__)

namespace kresample::detail {

template <class T>
struct Instructions<T, 8> {
  using Real = typename Register<T, 8>::Type;

  template <class Loop>
  KRESAMPLE_AVX512 KRESAMPLE_WHOLE_LOOP static auto run(const Loop& loop) {
    return loop(Lanes<8>{});
  }

  KRESAMPLE_AVX512 static void repeat(T x, Real& out) { KRESAMPLE_CALL(set1, x); }
  KRESAMPLE_AVX512 static void mul_add(const Real& a, const Real& b, const Real& c, Real& out) {
    KRESAMPLE_CALL(fmadd, a, b, c);
  }
  KRESAMPLE_AVX512 static void max(const Real& a, const Real& b, Real& out) {
    KRESAMPLE_CALL(maskz_max, -1, a, b);
  }
  KRESAMPLE_AVX512 static void min(const Real& a, const Real& b, Real& out) {
    KRESAMPLE_CALL(maskz_min, -1, a, b);
  }
  KRESAMPLE_AVX512 static void if_less(const Real& a, const Real& b, const Real& yes, Real& out) {
    out = a < b ? yes : out;
  }
  KRESAMPLE_AVX512 static void round(const Real& a, Real& out) {
    KRESAMPLE_CALL(maskz_roundscale, -1, a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
  }
  KRESAMPLE_AVX512 static void sqrt(const Real& a, Real& out) { KRESAMPLE_CALL(maskz_sqrt, -1, a); }
  KRESAMPLE_AVX512 static void convert(const double* from, __m512& out) {
    const __m256 low = _mm512_maskz_cvtpd_ps(-1, _mm512_loadu_pd(from));
    const __m256 high = _mm512_maskz_cvtpd_ps(-1, _mm512_loadu_pd(from + 8));
    out = _mm512_insertf32x8(_mm512_castps256_ps512(low), high, 1);
  }
  KRESAMPLE_AVX512 static void convert(const __m512& a, double* to) {
    _mm512_storeu_pd(to, _mm512_maskz_cvtps_pd(-1, _mm512_maskz_extractf32x8_ps(-1, a, 0)));
    _mm512_storeu_pd(to + 8, _mm512_maskz_cvtps_pd(-1, _mm512_maskz_extractf32x8_ps(-1, a, 1)));
  }
  /// out[lane] is element numbers[lane] of `a` and `b` concatenated. `numbers` holds integers as
  /// wide as T, and only their low bits count.
  KRESAMPLE_AVX512 static void pick(const Real& a, const Real& b, const void* numbers, Real& out) {
    KRESAMPLE_CALL(permutex2var, a, _mm512_loadu_si512(numbers), b);
  }
  KRESAMPLE_AVX512 static void load_pieces(const T* const* from, Real& out) {
    const auto* const* pieces = reinterpret_cast<const float* const*>(from);
    __m512 all = _mm512_castps128_ps512(_mm_loadu_ps(pieces[0]));
    all = _mm512_insertf32x4(all, _mm_loadu_ps(pieces[1]), 1);
    all = _mm512_insertf32x4(all, _mm_loadu_ps(pieces[2]), 2);
    out = Real(_mm512_insertf32x4(all, _mm_loadu_ps(pieces[3]), 3));
  }
};

}  // namespace kresample::detail

#undef KRESAMPLE_CALL
#endif
