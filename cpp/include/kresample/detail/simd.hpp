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

template <class Integer>
constexpr Integer whole_packs(Integer count) {
  return (count + max_lanes - 1) / max_lanes * max_lanes;
}

template <int L>
struct Registers;
template <>
struct Registers<2> {
  using Real = double __attribute__((vector_size(16)));
  using Bits = std::uint64_t __attribute__((vector_size(16)));
};
template <>
struct Registers<4> {
  using Real = double __attribute__((vector_size(32)));
  using Bits = std::uint64_t __attribute__((vector_size(32)));
};

/// L doubles that are worked on together.
template <int L>
struct Pack {
  using Real = typename Registers<L>::Real;
  using Bits = typename Registers<L>::Bits;
  struct __attribute__((packed, may_alias)) Unaligned {
    Real v;
  };
  // Adding this leaves a number's nearest integer in the low bits.
  static constexpr double rounder = 0x1.8p52;
  static constexpr std::uint64_t sign_bit = std::uint64_t{1} << 63;

  Real v;

  Pack() = default;
  KRESAMPLE_INLINE Pack(const Real& lanes) : v(lanes) {}
  KRESAMPLE_INLINE Pack(double all) : v(all - Real{}) {}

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
    return a.v * b.v + c.v;
  }
  /// Where `a` is NaN, these two give `b`.
  friend KRESAMPLE_INLINE Pack max(const Pack& a, const Pack& b) { return a.v > b.v ? a.v : b.v; }
  friend KRESAMPLE_INLINE Pack min(const Pack& a, const Pack& b) { return a.v < b.v ? a.v : b.v; }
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
  /// The nearest integer, for magnitudes below 2^51.
  friend KRESAMPLE_INLINE Pack round(const Pack& a) { return (a.v + rounder) - rounder; }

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

/// Transposes the square whose rows are these packs.
KRESAMPLE_INLINE void transpose(Pack<2> (&rows)[2]) {
  const auto a = rows[0].v, b = rows[1].v;
  rows[0].v = KRESAMPLE_SHUFFLE(a, b, 0, 2);
  rows[1].v = KRESAMPLE_SHUFFLE(a, b, 1, 3);
}

KRESAMPLE_INLINE void transpose(Pack<4> (&rows)[4]) {
  const auto a = KRESAMPLE_SHUFFLE(rows[0].v, rows[1].v, 0, 4, 2, 6);
  const auto b = KRESAMPLE_SHUFFLE(rows[0].v, rows[1].v, 1, 5, 3, 7);
  const auto c = KRESAMPLE_SHUFFLE(rows[2].v, rows[3].v, 0, 4, 2, 6);
  const auto d = KRESAMPLE_SHUFFLE(rows[2].v, rows[3].v, 1, 5, 3, 7);
  rows[0].v = KRESAMPLE_SHUFFLE(a, c, 0, 1, 4, 5);
  rows[1].v = KRESAMPLE_SHUFFLE(b, d, 0, 1, 4, 5);
  rows[2].v = KRESAMPLE_SHUFFLE(a, c, 2, 3, 6, 7);
  rows[3].v = KRESAMPLE_SHUFFLE(b, d, 2, 3, 6, 7);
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
__attribute__((target("avx2,fma"), flatten)) auto run_avx2(const Loop& loop) {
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
