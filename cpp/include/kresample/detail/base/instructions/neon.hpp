// The SIMD primitives for 16-byte registers on 64-bit ARM: NEON, with fused multiply-adds.
// portable.hpp describes the interface, and supplies the operations that are not overridden here.
#pragma once

#include "portable.hpp"

#ifdef __aarch64__
#include <arm_neon.h>

// Sets `out` to the result of the named intrinsic, in its float or double form according to T.
#define KRESAMPLE_CALL(name, ...)  \
  if constexpr (Format<T>::single) \
    out = name##_f32(__VA_ARGS__); \
  else                             \
    out = name##_f64(__VA_ARGS__)

namespace kresample::detail {

template <class T>
struct Instructions<T, 2> : PortableInstructions<T> {
  using Real = typename Register<T, 2>::Type;

  static void mul_add(const Real& a, const Real& b, const Real& c, Real& out) {
    KRESAMPLE_CALL(vfmaq, c, a, b);
  }
  static void round(const Real& a, Real& out) { KRESAMPLE_CALL(vrndnq, a); }
  static void sqrt(const Real& a, Real& out) { KRESAMPLE_CALL(vsqrtq, a); }
  static void convert(const double* from, Real& out) {
    out = vcvt_high_f32_f64(vcvt_f32_f64(vld1q_f64(from)), vld1q_f64(from + 2));
  }
  static void convert(const Real& a, double* to) {
    vst1q_f64(to, vcvt_f64_f32(vget_low_f32(a)));
    vst1q_f64(to + 2, vcvt_high_f64_f32(a));
  }
};

}  // namespace kresample::detail

#undef KRESAMPLE_CALL
#endif
