// A block of frequencies at which a profile's transform is evaluated together. A block is small
// enough for the first-level cache.
//
// This is also step 2 of Bernstein & Gruen (2014). A factor whose `map` takes its own coordinates
// to output pixels is evaluated at w = map^T u, where u is the output's frequency. w is called the
// factor's own frequency.
#pragma once

#include <algorithm>

#include "../base/waves.hpp"
#include "program.hpp"

namespace kresample::detail {

inline constexpr int block_capacity = 256;
/// The length of a block's arrays. It exceeds the capacity because a vector may run past the last
/// point, and because arrays that are a power of two apart would collide in the cache.
inline constexpr Index block_room = block_capacity + 2 * max_lanes;

/// T is the working precision, float or double.
template <class T>
struct alignas(64) Block {
  double x[block_room], y[block_room];  // The components of u, in cycles per output pixel.
  T rounded[2][block_room];             // `x` and `y` in the working precision.
  T u[block_room], v[block_room];       // The components of w, for the current factor.
  int count = 0;                        // The number of frequencies, which `close` pads.

  /// If the frequencies come from a lattice: the runs of lattice points that they are, in order.
  Span spans[block_capacity];
  int span_count = 0;

  /// Call this once `count` frequencies are in `x` and `y`. Pads them with zeros to a multiple of
  /// `max_lanes`, and fills `rounded`.
  void close() {
    std::fill_n(x + count, max_lanes, 0.0);
    std::fill_n(y + count, max_lanes, 0.0);
    count = round_up_to_lanes(count);
    each_pack([&](const auto& pack, int i) {
      pack.load_doubles(x + i).store(rounded[0] + i);
      pack.load_doubles(y + i).store(rounded[1] + i);
    });
  }

  /// Calls `visit(zero, i)` for i = 0, n, 2 n, ... below `count`. `zero` is a SIMD vector (a pack)
  /// of n zeros, from which the visitor takes the vector type.
  template <class Visit>
  void each_pack(const Visit& visit) const {
    vectorised_widest([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      for (int i = 0, end = count; i < end; i += V::size) visit(V(T(0)), i);
    });
  }

  /// Calls `use(i, w_x, w_y)` with vectors of w = map^T u, for the points from each i on.
  template <class Use>
  void each_frequency(const Matrix& map, const Use& use) const {
    const T xx = T(map.xx), xy = T(map.xy), yx = T(map.yx), yy = T(map.yy);
    each_pack([=, &use](const auto& pack, int i) {
      const auto u_x = pack.load(rounded[0] + i), u_y = pack.load(rounded[1] + i);
      use(i, mul_add(u_x, xx, u_y * yx), mul_add(u_x, xy, u_y * yy));
    });
  }

  /// Stores w = map^T u in the arrays `u` and `v`.
  void map_by(const Matrix& map) {
    each_frequency(map, [us = u, vs = v](int i, const auto& w_x, const auto& w_y) {
      w_x.store(us + i);
      w_y.store(vs + i);
    });
  }
};

}  // namespace kresample::detail
