// The SIMD primitives for 32-byte registers on x86-64: AVX2, with fused multiply-adds. portable.hpp
// describes the interface.
#pragma once

#include "portable.hpp"

#ifdef __x86_64__
#include <immintrin.h>

#define KRESAMPLE_AVX2 __attribute__((target("avx2,fma")))
// Sets `out` to the result of the named intrinsic, in its float or double form according to T.
#define KRESAMPLE_CALL(name, ...)          \
  if constexpr (Format<T>::single)         \
    out = _mm256_##name##_ps(__VA_ARGS__); \
  else                                     \
    out = _mm256_##name##_pd(__VA_ARGS__)

namespace kresample::detail {

template <class T>
struct Instructions<T, 4> {
  using Real = typename Register<T, 4>::Type;

  template <class Loop>
  KRESAMPLE_AVX2 KRESAMPLE_WHOLE_LOOP static auto run(const Loop& loop) {
    return loop(Lanes<4>{});
  }

  KRESAMPLE_AVX2 static void repeat(T x, Real& out) { KRESAMPLE_CALL(set1, x); }
  KRESAMPLE_AVX2 static void mul_add(const Real& a, const Real& b, const Real& c, Real& out) {
    KRESAMPLE_CALL(fmadd, a, b, c);
  }
  KRESAMPLE_AVX2 static void max(const Real& a, const Real& b, Real& out) {
    KRESAMPLE_CALL(max, a, b);
  }
  KRESAMPLE_AVX2 static void min(const Real& a, const Real& b, Real& out) {
    KRESAMPLE_CALL(min, a, b);
  }
  KRESAMPLE_AVX2 static void if_less(const Real& a, const Real& b, const Real& yes, Real& out) {
    out = a < b ? yes : out;
  }
  KRESAMPLE_AVX2 static void round(const Real& a, Real& out) {
    KRESAMPLE_CALL(round, a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
  }
  KRESAMPLE_AVX2 static void sqrt(const Real& a, Real& out) { KRESAMPLE_CALL(sqrt, a); }
  KRESAMPLE_AVX2 static void convert(const double* from, __m256& out) {
    out = _mm256_set_m128(_mm256_cvtpd_ps(_mm256_loadu_pd(from + 4)),
                          _mm256_cvtpd_ps(_mm256_loadu_pd(from)));
  }
  KRESAMPLE_AVX2 static void convert(const __m256& a, double* to) {
    _mm256_storeu_pd(to, _mm256_cvtps_pd(_mm256_castps256_ps128(a)));
    _mm256_storeu_pd(to + 4, _mm256_cvtps_pd(_mm256_extractf128_ps(a, 1)));
  }
  KRESAMPLE_AVX2 static void load_pieces(const T* const* from, Real& out) {
    out = Real(_mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(from[1]),
                                   reinterpret_cast<const __m128i*>(from[0])));
  }
};

}  // namespace kresample::detail

#undef KRESAMPLE_CALL
#endif
