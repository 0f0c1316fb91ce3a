// The unit of work in steps 3 to 5 of the paper.
#pragma once

#include <algorithm>

#include "recipe.hpp"

namespace kresample::detail {

/// Points that go through the factors together: few enough for the first-level cache.
template <class T>
struct alignas(64) Block {
  static constexpr int capacity = Tile::longest;
  static constexpr Index room = capacity + 16;  // Arrays a power of two apart would collide there.

  double x[room], y[room];  // The frequencies, in cycles per output pixel.
  T re[room], im[room];     // The product.
  T u[room], v[room];       // The frequencies in one factor's own units.
  T weights[room];          // One real factor.
  T stamps[4][room];        // The transforms of one `StampMethod`.
  int count = 0;            // A multiple of `max_lanes`.

  /// On a lattice, the points are `count` columns from m on in row n, for each span in turn.
  struct Span {
    Index m, n;
    int count;
  };
  Span spans[capacity / max_lanes];
  int span_count = 0;

  /// Starts the product with a phase.
  void start(Point shift) {
    std::fill_n(re, count, T(1));
    std::fill_n(im, count, T(0));
    if (shift.x == 0 && shift.y == 0) return;
    vectorised([&](auto lanes) {
      using P = Pack<lanes.value>;
      for (int i = 0; i < count; i += P::size) {
        const P turns = mul_add(P::load(x + i), -shift.x, P::load(y + i) * -shift.y);
        P cosine, sine;
        unit_phase(max(min(turns, 1e300), -1e300), cosine, sine);
        for (int lane = 0; lane < P::size; ++lane) {
          re[i + lane] = T(cosine.v[lane]);
          im[i + lane] = T(sine.v[lane]);
        }
      }
    });
  }
};

}  // namespace kresample::detail
