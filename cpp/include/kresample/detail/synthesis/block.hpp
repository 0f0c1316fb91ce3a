// Step 2 of the paper: each factor's own frequencies, w = map^T u. They are found a block at a
// time, few enough for the first-level cache.
#pragma once

#include <algorithm>

#include "../base/waves.hpp"
#include "program.hpp"

namespace kresample::detail {

inline constexpr int block_capacity = 256;
/// A vector may run past the last point, and arrays a power of two apart would collide in the
/// cache.
inline constexpr Index block_room = block_capacity + 2 * max_lanes;

template <class T>
struct alignas(64) Block {
  double x[block_room], y[block_room];  // u, in cycles per output pixel.
  T rounded[2][block_room];             // The same in the working precision.
  T u[block_room], v[block_room];       // w, for the factor at hand.
  int count = 0;                        // A multiple of `max_lanes`, once it is closed.

  /// On a lattice, the points are these spans in turn.
  Span spans[block_capacity];
  int span_count = 0;

  /// Call it once `count` frequencies are in `x` and `y`.
  void close() {
    std::fill_n(x + count, max_lanes, 0.0);
    std::fill_n(y + count, max_lanes, 0.0);
    count = whole_packs(count);
    each_pack([&](const auto& pack, int i) {
      pack.load_doubles(x + i).store(rounded[0] + i);
      pack.load_doubles(y + i).store(rounded[1] + i);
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
    each_pack([=, &use](const auto& pack, int i) {
      const auto across = pack.load(rounded[0] + i), down = pack.load(rounded[1] + i);
      use(i, mul_add(across, xx, down * yx), mul_add(across, xy, down * yy));
    });
  }

  /// Leaves those frequencies in `u` and `v`.
  void map_by(const Matrix& map) {
    each_frequency(map, [us = u, vs = v](int i, const auto& across, const auto& down) {
      across.store(us + i);
      down.store(vs + i);
    });
  }
};

}  // namespace kresample::detail
