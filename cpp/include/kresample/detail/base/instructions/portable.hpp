// The SIMD primitives on which `Vec` is built, for 16-byte registers. They use the compiler's
// generic vector extensions, and so work on any processor. The other headers in this folder provide
// the same interface for particular instruction sets.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <type_traits>

// A loop is compiled for an instruction set only if it is inlined into that set's
// `Instructions::run`, so these macros force inlining. A debug build whose compiler flags already
// enable the set does without forced inlining, which is slow to compile.
#if defined(KRESAMPLE_ONE_INSTRUCTION_SET) && !defined(__OPTIMIZE__)
#define KRESAMPLE_INLINE inline
#define KRESAMPLE_WHOLE_LOOP
#elif defined(__clang__)
#define KRESAMPLE_INLINE inline __attribute__((always_inline))
#define KRESAMPLE_WHOLE_LOOP __attribute__((flatten))
#else
#define KRESAMPLE_INLINE inline __attribute__((always_inline))
// Without fp-contract=off, GCC would fuse multiplications and additions of its own accord, and the
// last bit of a result would depend on the optimisation level.
#define KRESAMPLE_WHOLE_LOOP __attribute__((flatten, optimize("fp-contract=off")))
#endif

namespace kresample::detail {

/// The IEEE 754 bit layout of float or double.
template <class T>
struct Format {
  static constexpr bool single = std::is_same_v<T, float>;
  using Integer = std::conditional_t<single, std::int32_t, std::int64_t>;
  static constexpr int fraction_bits = single ? 23 : 52, bias = single ? 127 : 1023;
  /// Adding this constant to x leaves the integer nearest to x in the low bits of the sum.
  static constexpr T rounder = single ? T(0x1.8p23) : T(0x1.8p52);
};

/// A register with room for L doubles, filled with numbers of type T.
template <class T, int L>
struct Register {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from a dependent alias.
  typedef T Type __attribute__((vector_size(8 * L)));
};

template <int L>
using Lanes = std::integral_constant<int, L>;

/// The operations that compilers do not vectorise well by themselves. `Vec` in packs.hpp says what
/// each does. Results are returned through references, because the calling convention for a wide
/// register depends on the instruction set.
template <class T>
struct PortableInstructions {
  using Real = typename Register<T, 2>::Type;
  static constexpr int size = 16 / sizeof(T);

  /// Calls `loop`, compiled for this instruction set.
  template <class Loop>
  static auto run(const Loop& loop) {
    return loop(Lanes<2>{});
  }

  static void repeat(T x, Real& out) { out = x - Real{}; }
  static void mul_add(const Real& a, const Real& b, const Real& c, Real& out) { out = a * b + c; }
  static void max(const Real& a, const Real& b, Real& out) { out = a > b ? a : b; }
  static void min(const Real& a, const Real& b, Real& out) { out = a < b ? a : b; }
  /// `out` keeps its value in the lanes where a < b is false.
  static void if_less(const Real& a, const Real& b, const Real& yes, Real& out) {
    out = a < b ? yes : out;
  }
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
  /// Fills each 16 bytes of `out` from its own address: from[0], from[1], ...
  static void load_pieces(const T* const* from, Real& out) { std::memcpy(&out, *from, 16); }
};

/// The primitives for a register of L doubles. The other headers in this folder specialise this
/// template.
template <class T, int L>
struct Instructions : PortableInstructions<T> {};

}  // namespace kresample::detail
