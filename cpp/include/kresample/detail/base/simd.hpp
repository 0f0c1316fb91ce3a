// Chooses the SIMD instruction set at run time.
//
// A hot loop is written once, as a generic lambda over the width L of a register in doubles: 2
// (portable or NEON), 4 (AVX2) or 8 (AVX-512). `vectorised` compiles the loop for each width, and
// calls the version that suits the processor:
//
//     vectorised([&](auto lanes) { using V = Vec<float, lanes.value>; ... });
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <string_view>

#include "cache.hpp"
#include "instructions/avx2.hpp"
#include "instructions/avx512.hpp"
#include "instructions/neon.hpp"

#ifdef __FAST_MATH__
#error "kresample needs IEEE arithmetic for its accuracy: compile it without -ffast-math"
#endif

#define KRESAMPLE_UNROLL _Pragma("GCC unroll 16")

namespace kresample::detail {

/// The lanes of the widest vector of floats. Arrays that SIMD loops touch are padded to a multiple
/// of this. No numerical choice depends on it.
inline constexpr int max_lanes = 16;

/// `count`, rounded up to a multiple of `max_lanes`.
template <class Integer>
constexpr Integer round_up_to_lanes(Integer count) {
  return (count + max_lanes - 1) / max_lanes * max_lanes;
}

// The range of widths L that are compiled.
#if !defined(__x86_64__)
inline constexpr int narrowest = 2, widest = 2;
#elif !defined(KRESAMPLE_ONE_INSTRUCTION_SET)
inline constexpr int narrowest = 2, widest = 8;
#elif defined(__AVX512DQ__) && defined(__AVX512VL__) && defined(__FMA__)
inline constexpr int narrowest = 8, widest = 8;
#elif defined(__AVX2__) && defined(__FMA__)
inline constexpr int narrowest = 4, widest = 4;
#else
inline constexpr int narrowest = 2, widest = 2;
#endif

/// The widest L that is compiled, and that this processor has.
inline int widest_available() {
#ifdef __x86_64__
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") == 0 || __builtin_cpu_supports("fma") == 0) return narrowest;
  if (__builtin_cpu_supports("avx512dq") == 0 || __builtin_cpu_supports("avx512vl") == 0)
    return std::clamp(4, narrowest, widest);
#endif
  return widest;
}

/// The L in use: the widest available, unless the environment variable KRESAMPLE_SIMD is `portable`
/// or `avx2` and so asks for less.
inline std::atomic<int>& width_in_use() {
  struct Choice {
    const char* variable = std::getenv("KRESAMPLE_SIMD");
    std::string_view asked = variable != nullptr ? variable : "";
    int limit = asked == "portable" ? 2 : asked == "avx2" ? 4 : widest;
    mutable std::atomic<int> width{std::clamp(limit, narrowest, widest_available())};
  };
  return global<Choice>().width;
}

/// Calls `loop(Lanes<L>{})`, where L is the width in use, but at most `Most`.
template <int Most, class Loop>
KRESAMPLE_INLINE auto vectorised_up_to(const Loop& loop) {
  constexpr int L = std::min(Most, widest);
  if constexpr (L > narrowest) {
    if (width_in_use().load(std::memory_order_relaxed) < L) return vectorised_up_to<L / 2>(loop);
  }
  return Instructions<double, L>::run(loop);
}

/// Runs `loop` with registers of up to 32 bytes. Most loops use this.
template <class Loop>
__attribute__((noinline)) auto vectorised(const Loop& loop) {
  return vectorised_up_to<4>(loop);
}

/// Runs `loop` with registers of up to 64 bytes. This is for the loops that gain enough from
/// AVX-512 to be worth compiling once more.
template <class Loop>
__attribute__((noinline)) auto vectorised_widest(const Loop& loop) {
  return vectorised_up_to<widest>(loop);
}

/// Calls `loop()`, compiled for the instruction set of width L. A function that is not inlined does
/// not inherit its caller's instruction set, so it wraps its body in this. All the loops that call
/// that function then share one copy of its code.
template <int L, class Loop>
auto vectorised_as(const Loop& loop) {
  return Instructions<double, L>::run([&](auto /*lanes*/) { return loop(); });
}

}  // namespace kresample::detail
