// Sums a band of frequencies into a half plane. For an FFT, each alias goes to its place.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "axis_product.hpp"
#include "spectrum.hpp"

namespace kresample::detail {

/// The amplitudes of the waves with v >= 0. The image is the sum of these waves and their complex
/// conjugates.
template <class T>
struct HalfPlane {
  Shape period;       // Rows and columns that are this far apart are one.
  Index zero;         // The column of u = 0.
  Index rows;         // Those that the band reaches. The rest are zero, and not stored.
  Index pitch;        // From a row's real parts to its imaginary ones: an odd number of packs.
  Scratch<T> values;  // [v][real or imaginary][u]

  HalfPlane(Shape period, Index last_row, Index zero = 0)
      : period(period),
        zero(zero),
        rows(std::min(period.ny / 2, last_row) + 1),
        pitch(whole_packs(period.nx + max_lanes) | max_lanes),
        values(2 * whole_packs(rows) * pitch) {}

  /// Skewed rows cannot be folded until they are transformed, and sums of waves fold nothing.
  static HalfPlane of(const Program& program) {
    const Lattice& lattice = program.lattice;
    const Index unfolded = 2 * lattice.last_y + 2, columns = whole_packs(lattice.last_x + 1);
    if (!program.frame.by_fft) return {{unfolded, 2 * columns}, lattice.last_y, columns};
    const Shape period = program.frame.period();
    return {{lattice.skew != 0 ? unfolded : period.ny, period.nx}, lattice.last_y};
  }

  T* row(Index v) { return &values[2 * v * pitch]; }
};

template <class T>
class Filler {
 public:
  /// `origin` is the place of the profile's, from where the waves have no phase.
  Filler(const Graph& graph, const Program& program, Point origin, Threads threads)
      : lattice_(program.lattice),
        about_(graph.terms[0].shift),
        spectrum_(graph, program.method, {lattice_.farthest, double(lattice_.points), &lattice_},
                  threads),
        across_(graph.terms[0], 0, origin + about_, lattice_),
        down_(graph.terms[0], 1, origin + about_, lattice_) {}

  /// Of the plane's values.
  double unit() const { return across_.unit() * down_.unit(); }

  /// Each row of the plane belongs to one thread and is summed in the spans' order, so the bits do
  /// not depend on the number of threads.
  void fill(HalfPlane<T>& plane, Threads threads) const {
    threads.split(whole_packs(plane.rows), double(lattice_.points), [&](Index begin, Index end) {
      std::fill(plane.row(begin), plane.row(end), T(0));
      vectorised_widest([&](auto lanes) { fill_rows<lanes.value>(plane, begin, end); });
      // Packs that ran past the end of the period belong at its start.
      const Index period = plane.period.nx;
      for (T* row = plane.row(begin); plane.zero == 0 && row < plane.row(end); row += plane.pitch) {
        for (Index u = period + max_lanes - 1; u >= period; --u)
          row[u - period] += std::exchange(row[u], T(0));
      }
    });
  }

 private:
  template <int L>
  KRESAMPLE_INLINE void fill_rows(HalfPlane<T>& plane, Index begin, Index end) const {
    // Long spans advance this many abreast, so that they find a stamp's DFT in the cache.
    constexpr Index abreast = 32;
    Block<T> block;
    T* rows[block_capacity];  // Where each of its spans goes.
    const Span* spans = lattice_.spans.data();
    const auto total = Index(lattice_.spans.size());
    const Index period = plane.period.ny;
    for (Index first = 0; first < total; first += abreast) {
      for (Index done = 0, longest = 1; done < longest; done += block_capacity) {
        for (Index i = first; i < std::min(total, first + abreast); ++i) {
          const auto [m, n, length] = spans[i];
          const Index count = std::min<Index>(length - done, block_capacity);
          // A row that folds into the lower half is replaced by its mirror image.
          const Index folded = n < period ? n : n % period;
          const bool mirrored = 2 * folded > period;
          const Index v = mirrored ? period - folded : folded;
          if (count <= 0 || v < begin || v >= end) continue;
          longest = std::max(longest, length);
          if (block.count + count > block_capacity) flush<L>(block, rows, plane);
          rows[block.span_count] = plane.row(v);
          append<L>(mirrored ? Span{1 - m - done - count, -n, count} : Span{m + done, n, count},
                    block);
        }
      }
    }
    flush<L>(block, rows, plane);
  }

  template <int L>
  KRESAMPLE_INLINE void append(const Span& span, Block<T>& block) const {
    const Pack<L> v = (*lattice_.y)[span.n], moved = v * lattice_.skew;
    const double* columns = lattice_.x->from(span.m);
    for (Index i = 0; i < span.count; i += L) {
      (Pack<L>::load(columns + i) + moved).store(block.x + block.count + i);
      v.store(block.y + block.count + i);
    }
    block.spans[block.span_count++] = span;
    block.count += int(span.count);
  }

  __attribute__((noinline)) void evaluate(Block<T>& block, Values<T>& values) const {
    block.close();
    spectrum_.evaluate(block, about_, values);
  }

  template <int L>
  KRESAMPLE_INLINE void flush(Block<T>& block, T* const* rows, const HalfPlane<T>& plane) const {
    using V = Vec<T, L>;
    using Z = Complexes<V>;
    Values<T> values;
    evaluate(block, values);
    const Index period = plane.period.nx, pitch = plane.pitch;
    for (int span = 0, at = 0; span < block.span_count; at += int(block.spans[span++].count)) {
      const auto [m, n, count] = block.spans[span];
      const T weight = n == 0 ? T(0.5) : T(1);  // That row is its own mirror image.
      const Z down{*down_.re(n) * weight, *down_.im(n) * weight};
      T* row = rows[span];
      Index u = plane.zero > 0 ? plane.zero + m : wrap(m, period);
      for (int i = 0; i < count; i += V::size) {
        const Z axes = Z{V::load(across_.re(m + i)), V::load(across_.im(m + i))} * down;
        const Z value =
            values.is_real ? axes * V::load(values.re + at + i) : axes * values.load(V{}, at + i);
        const V lane = V::lane_numbers(), left = T(count - i);
        (V::load(row + u) + if_less(lane, left, value.re, T(0))).store(row + u);
        (V::load(row + pitch + u) + if_less(lane, left, value.im, T(0))).store(row + pitch + u);
        u += V::size;
        while (u >= period) u -= period;
      }
    }
    block.span_count = block.count = 0;
  }

  const Lattice& lattice_;
  Point about_;
  Spectrum<T> spectrum_;
  AxisProduct<T> across_, down_;
};

}  // namespace kresample::detail
