// The choice of an instruction set.
//
// A hot loop is written once, as a template over the width L of a register in doubles. It is
// compiled for each header in instructions/, and one is picked at run time.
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

/// Arrays that vector loops touch are padded to a multiple of this. It sets nothing else.
inline constexpr int max_lanes = 16;

template <class Integer>
constexpr Integer whole_packs(Integer count) {
  return (count + max_lanes - 1) / max_lanes * max_lanes;
}

// The widths that are compiled.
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

/// The widest available, unless the environment's KRESAMPLE_SIMD names a narrower one.
inline std::atomic<int>& width_in_use() {
  struct Choice {
    const char* variable = std::getenv("KRESAMPLE_SIMD");
    std::string_view asked = variable != nullptr ? variable : "";
    int most = asked == "portable" ? 2 : asked == "avx2" ? 4 : widest;
    mutable std::atomic<int> width{std::clamp(most, narrowest, widest_available())};
  };
  return global<Choice>().width;
}

/// Calls `loop(Lanes<L>{})` with the widest L in use, up to `Most`.
template <int Most, class Loop>
KRESAMPLE_INLINE auto vectorised_up_to(const Loop& loop) {
  constexpr int L = std::min(Most, widest);
  if constexpr (L > narrowest) {
    if (width_in_use().load(std::memory_order_relaxed) < L) return vectorised_up_to<L / 2>(loop);
  }
  return Instructions<double, L>::run(loop);
}

/// For most loops: registers of up to 32 bytes.
template <class Loop>
__attribute__((noinline)) auto vectorised(const Loop& loop) {
  return vectorised_up_to<4>(loop);
}

/// For the loops that gain enough from the widest registers to be worth compiling once more.
template <class Loop>
__attribute__((noinline)) auto vectorised_widest(const Loop& loop) {
  return vectorised_up_to<widest>(loop);
}

/// Calls `loop()`, compiled for L lanes. A function that is not inlined starts with this, so that
/// the loops which call it share one copy.
template <int L, class Loop>
auto vectorised_as(const Loop& loop) {
  return Instructions<double, L>::run([&](auto /*lanes*/) { return loop(); });
}

}  // namespace kresample::detail
