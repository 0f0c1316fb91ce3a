// Sums a band of frequencies into the half plane of the output FFT, each alias in its place.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "axis_product.hpp"
#include "spectrum.hpp"

namespace kresample::detail {

/// Rows v = 0 ... period.ny / 2. The image is the sum of these waves and their complex conjugates.
template <class T>
struct HalfPlane {
  Shape period;
  double slant;  // Of the lattice. With one, rows cannot be folded until they are transformed.
  Index rows;    // Those that the band reaches. The rest are zero, and not stored.
  Index pitch;   // From a row's real parts to its imaginary ones: an odd number of packs.
  Buffer<T> values;

  HalfPlane(Shape period, Index last_row, double slant = 0)
      : period(period),
        slant(slant),
        rows((slant != 0 ? last_row : std::min(period.ny / 2, last_row)) + 1),
        pitch(whole_packs(period.nx + max_lanes) | max_lanes),
        values(2 * whole_packs(rows) * pitch) {}

  T* row(Index v) { return &values[2 * v * pitch]; }
};

template <class T>
class Filler {
 public:
  Filler(const Product& scene, const Recipe& recipe, const Spectrum<T>& spectrum,
         HalfPlane<T>& plane)
      : lattice_(recipe.lattice),
        spectrum_(spectrum),
        across_(scene, 0, recipe),
        down_(scene, 1, recipe),
        plane_(plane) {}

  /// Each row of the plane belongs to one thread and is summed in the tiles' order, so the bits do
  /// not depend on the number of threads.
  void fill(Threads threads) {
    const Index stored = whole_packs(plane_.rows);
    threads.split(stored, double(lattice_.points), [&](Index begin, Index end) {
      std::fill(plane_.row(begin), plane_.row(end), T(0));
      Pending pending;
      vectorised([&](auto lanes) { fill_rows<Vec<T, lanes.value>>(begin, end, pending); });
      // Packs that ran past the end of the period belong at its start.
      const Index period = plane_.period.nx;
      for (T* row = plane_.row(begin); row < plane_.row(end); row += plane_.pitch) {
        for (Index u = period + max_lanes - 1; u >= period; --u)
          row[u - period] += std::exchange(row[u], T(0));
      }
    });
  }

 private:
  /// A block, and the row of the plane that each of its spans goes to.
  struct Pending {
    Block<T> block;
    T* rows[Block<T>::capacity / max_lanes];
  };

  template <class V>
  KRESAMPLE_INLINE void fill_rows(Index begin, Index end, Pending& pending) {
    const Index period = plane_.slant != 0 ? 2 * plane_.rows : plane_.period.ny;
    for (const Tile& tile : lattice_.tiles) {
      const int count = int(tile.x1 - tile.x0);
      for (Index n = tile.y0, folded = n < period ? n : n % period; n < tile.y1;
           ++n, folded = folded + 1 < period ? folded + 1 : 0) {
        // A row that folds into the lower half is replaced by its mirror image.
        const bool mirrored = 2 * folded > period;
        const Index v = mirrored ? period - folded : folded;
        if (v < begin || v >= end) continue;
        if (pending.block.count + count > Block<T>::capacity) flush<V>(pending);
        const Index m = mirrored ? 1 - tile.x1 : tile.x0;
        pending.rows[pending.block.span_count] = plane_.row(v);
        start_span<V>(m, count, mirrored ? -n : n, pending.block);
      }
    }
    flush<V>(pending);
  }

  template <class V>
  KRESAMPLE_INLINE void start_span(Index m, int count, Index n, Block<T>& block) const {
    using P = Pack<sizeof(V) / sizeof(double)>;
    const T weight = n == 0 ? T(0.5) : T(1);  // That row is its own mirror image.
    const Complexes<V> row{*down_.re(n) * weight, *down_.im(n) * weight};
    const T *column_re = across_.re(m), *column_im = across_.im(m);
    const int first = block.count;
    for (int i = 0; i < count; i += V::size) {
      const auto value = Complexes<V>{V::load(column_re + i), V::load(column_im + i)} * row;
      value.re.store(block.re + first + i);
      value.im.store(block.im + first + i);
    }
    const P step = 1 / double(plane_.period.nx), y = double(n) / double(plane_.period.ny);
    P columns = P::lane_numbers() + (double(m) + plane_.slant * double(n));
    for (int i = first; i < first + count; i += P::size, columns = columns + double(P::size)) {
      (columns * step).store(block.x + i);
      y.store(block.y + i);
    }
    block.spans[block.span_count++] = {m, n, count};
    block.count += count;
  }

  template <class V>
  KRESAMPLE_INLINE void flush(Pending& pending) const {
    multiply(pending.block);
    const Index period = plane_.period.nx, pitch = plane_.pitch;
    const T *re = pending.block.re, *im = pending.block.im;
    for (int span = 0; span < pending.block.span_count; ++span) {
      T* row = pending.rows[span];
      Index u = wrap(pending.block.spans[span].m, period);
      for (int count = pending.block.spans[span].count; count > 0;
           count -= V::size, re += V::size, im += V::size) {
        (V::load(row + u) + V::load(re)).store(row + u);
        (V::load(row + pitch + u) + V::load(im)).store(row + pitch + u);
        u += V::size;
        while (u >= period) u -= period;
      }
    }
    pending.block.span_count = pending.block.count = 0;
  }

  __attribute__((noinline)) void multiply(Block<T>& block) const {
    check_interrupt(block.count);
    spectrum_.multiply(block);
  }

  const Lattice& lattice_;
  const Spectrum<T>& spectrum_;
  AxisProduct<T> across_, down_;
  HalfPlane<T>& plane_;
};

}  // namespace kresample::detail
