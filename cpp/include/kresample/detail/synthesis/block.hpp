// The unit of work in steps 2 to 5 of the paper: few enough frequencies for the first-level cache.
#pragma once

#include <algorithm>
#include <utility>

#include "../base/waves.hpp"
#include "program.hpp"

namespace kresample::detail {

inline constexpr int block_capacity = 256;
/// A vector may run past the last point, and arrays a power of two apart would collide in the
/// cache.
inline constexpr Index block_room = block_capacity + 2 * max_lanes;

template <class T>
struct alignas(64) Block {
  double x[block_room], y[block_room];  // The frequencies, in cycles per output pixel.
  T rounded[2][block_room];             // The same in the working precision.
  // For the factor at hand: its own frequencies, its values if they are real, and the real and the
  // imaginary parts of the samples' transform of one stamp or two.
  T u[block_room], v[block_room], weights[block_room], stamps[4][block_room];
  int count = 0;  // A multiple of `max_lanes`, once it is closed.

  /// On a lattice, the points are these spans in turn.
  Span spans[block_capacity];
  int span_count = 0;

  /// Call it once `count` frequencies are in `x` and `y`.
  void close() {
    std::fill_n(x + count, max_lanes, 0.0);
    std::fill_n(y + count, max_lanes, 0.0);
    count = whole_packs(count);
    each_pack([&](auto pack, int i) {
      decltype(pack)::load_doubles(x + i).store(rounded[0] + i);
      decltype(pack)::load_doubles(y + i).store(rounded[1] + i);
    });
  }

  /// Calls `visit(a vector, i)` for the points from each i on. The vector only lends its type.
  template <class Visit>
  void each_pack(const Visit& visit) const {
    vectorised_widest([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      for (int i = 0, end = count; i < end; i += V::size) visit(V(T(0)), i);
    });
  }

  /// Calls `use(i, u, v)` with each pack of frequencies, in a factor's own units.
  template <class Use>
  void each_frequency(const Matrix& map, const Use& use) const {
    const T xx = T(map.xx), xy = T(map.xy), yx = T(map.yx), yy = T(map.yy);
    each_pack([=, &use](auto pack, int i) {
      const auto across = pack.load(rounded[0] + i), down = pack.load(rounded[1] + i);
      use(i, mul_add(across, xx, down * yx), mul_add(across, xy, down * yy));
    });
  }
};

/// A number at each frequency of a block. Most factors are real, and until one is not, `im` is
/// unset.
template <class T>
struct alignas(64) Values {
  T re[block_room], im[block_room];
  bool is_real;

  /// amplitude exp(-2 pi i u.shift)
  void start(const Block<T>& block, double amplitude, Point shift) {
    is_real = shift.x == 0 && shift.y == 0;
    if (is_real) return void(std::fill_n(re, block.count, T(amplitude)));
    vectorised([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      for (int i = 0; i < block.count; i += V::size) {
        double turns[V::size];
        for (int k = 0; k < V::size; ++k)
          turns[k] = block.x[i + k] * shift.x + block.y[i + k] * shift.y;
        store(phases<T, lanes.value>(turns, -1) * V(T(amplitude)), i);
      }
    });
  }

  void make_complex(const Block<T>& block) {
    if (std::exchange(is_real, false)) std::fill_n(im, block.count, T(0));
  }

  template <class V>
  KRESAMPLE_INLINE Complexes<V> load(V /*type*/, int i) const {
    return {V::load(re + i), V::load(im + i)};
  }
  template <class V>
  KRESAMPLE_INLINE void store(const Complexes<V>& value, int i) {
    value.re.store(re + i);
    value.im.store(im + i);
  }

  void multiply(const Block<T>& block, const T* factor) {
    for (T* part : {re, im}) {
      block.each_pack(
          [=](auto v, int i) { (v.load(part + i) * v.load(factor + i)).store(part + i); });
      if (is_real) return;
    }
  }

  void multiply(const Block<T>& block, const T* factor_re, const T* factor_im) {
    make_complex(block);
    block.each_pack([=](auto v, int i) {
      store(load(v, i) * Complexes<decltype(v)>{v.load(factor_re + i), v.load(factor_im + i)}, i);
    });
  }

  void multiply(const Block<T>& block, const Values& factor) {
    factor.is_real ? multiply(block, factor.re) : multiply(block, factor.re, factor.im);
  }

  void set(int i, Complex value) {
    re[i] = T(value.real());
    im[i] = T(value.imag());
  }

  void add(const Block<T>& block, const Values& other) {
    const auto add_part = [&](T* to, const T* from) {
      block.each_pack([=](auto v, int i) { (v.load(to + i) + v.load(from + i)).store(to + i); });
    };
    add_part(re, other.re);
    if (other.is_real) return;
    make_complex(block);
    add_part(im, other.im);
  }
};

}  // namespace kresample::detail
