// Step 5 of the paper on a whole lattice: evaluates the transform at each frequency, and adds it to
// a half plane of amplitudes. For an FFT, a frequency beyond the output's Nyquist limit is added to
// its alias.
//
// A span is a run of `count` frequencies in row n of the lattice, from column m on. The spans' ends
// form the lattice's rim. With `measures_tail`, the amplitudes there are recorded, to estimate what
// the frequencies beyond the lattice would add.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "axis_product.hpp"
#include "half_plane.hpp"
#include "spectrum.hpp"

namespace kresample::detail {

template <class T>
class Filler {
 public:
  /// `origin` is the position of the profile's origin, measured from the place where every wave has
  /// zero phase. The graph and the program must outlive the filler.
  Filler(const Graph& graph, const Program& program, Point origin, Threads threads)
      : lattice_(program.lattice),
        outputs_(graph.outputs()),
        measures_tail_(program.measures_tail),
        about_(graph.terms[0].shift),
        spectrum_(graph, program.method, {lattice_.farthest, double(lattice_.points), &lattice_},
                  threads),
        across_(graph.terms[0], /*axis=*/0, origin + about_, lattice_),
        down_(graph.terms[0], /*axis=*/1, origin + about_, lattice_) {}

  /// The planes' values must be multiplied by this.
  double unit() const { return across_.unit() * down_.unit(); }

  /// Each row of the planes belongs to one thread and is summed in the spans' order, so the bits do
  /// not depend on the number of threads.
  void fill(HalfPlanes<T>& planes, Threads threads) const {
    const Index rows = round_up_to_lanes(planes[0].rows);
    threads.split(rows, double(lattice_.points), [&](Index begin, Index end) {
      for (std::size_t i = 0; i < outputs_; ++i) planes[i].clear_rows(begin, end);
      vectorised_widest([&](auto lanes) { fill_rows<lanes.value>(planes, begin, end); });
      for (std::size_t i = 0; i < outputs_; ++i) planes[i].wrap_rows(begin, end);
    });
  }

 private:
  /// Where one span of a block goes, and whether its ends are on the lattice's rim.
  struct Destination {
    Index row;
    bool starts_on_rim, ends_on_rim;
  };

  /// Gathers the spans that fall in rows `begin` to `end` - 1 into blocks, and flushes each block.
  template <int L>
  KRESAMPLE_INLINE void fill_rows(HalfPlanes<T>& planes, Index begin, Index end) const {
    // Long spans are cut into pieces, and this many rows advance together. Their frequencies are
    // then neighbours in a stamp's DFT, which stays in the cache.
    constexpr Index abreast = 32;
    constexpr Index least_for_rim = 4;  // A shorter piece has no inside to compare its ends with.
    Block<T> block;
    Destination destinations[block_capacity];
    const Span* spans = lattice_.spans.data();
    const auto total = Index(lattice_.spans.size());
    const Index period = planes[0].period.ny;
    for (Index first = 0; first < total; first += abreast) {
      for (Index done = 0, longest = 1; done < longest; done += block_capacity) {
        for (Index i = first; i < std::min(total, first + abreast); ++i) {
          const auto [m, n, length] = spans[i];
          const Index count = std::min<Index>(length - done, block_capacity);
          // A row that aliases into the lower half plane is replaced by its mirror image.
          const Index folded = n < period ? n : n % period;
          const bool mirrored = 2 * folded > period;
          const Index v = mirrored ? period - folded : folded;
          if (count <= 0 || v < begin || v >= end) continue;
          longest = std::max(longest, length);
          if (block.count + count > block_capacity) flush<L>(block, destinations, planes);
          const bool measures = measures_tail_ && n % Rim::row_step == 0 && count >= least_for_rim;
          const bool left = measures && done == 0, right = measures && done + count == length;
          destinations[block.span_count] = {v, mirrored ? right : left, mirrored ? left : right};
          append<L>(mirrored ? Span{1 - m - done - count, -n, count} : Span{m + done, n, count},
                    block);
        }
      }
    }
    flush<L>(block, destinations, planes);
  }

  /// Adds a span's frequencies (u, v) to the block.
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

  /// Evaluates the block's frequencies for each output, adds them to its plane, and empties the
  /// block.
  template <int L>
  KRESAMPLE_INLINE void flush(Block<T>& block, const Destination* destinations,
                              HalfPlanes<T>& planes) const {
    Values<T> common, values;
    for (std::size_t output = 0; output < outputs_; ++output) {
      evaluate(block, output, common, values);
      deposit<L>(block, values, destinations, planes[output]);
      if (measures_tail_) measure_rim(block, values, destinations, planes[output]);
    }
    block.span_count = block.count = 0;
  }

  /// Out of line, so that it is compiled once and not for each width of vector.
  __attribute__((noinline)) void evaluate(Block<T>& block, std::size_t output, Values<T>& common,
                                          Values<T>& values) const {
    if (output == 0) block.close();
    if (outputs_ == 1) return spectrum_.evaluate(block, about_, values);
    if (output == 0) spectrum_.evaluate_common(block, common);
    spectrum_.evaluate_own(block, about_, output, values);
    values.multiply(block, common);
  }

  /// plane[n][m] += values x across[m] x down[n]
  template <int L>
  KRESAMPLE_INLINE void deposit(const Block<T>& block, const Values<T>& values,
                                const Destination* destinations, HalfPlane<T>& plane) const {
    using V = Vec<T, L>;
    using Z = Complexes<V>;
    const Index period = plane.period.nx, pitch = plane.pitch, zero = plane.zero;
    for (int span = 0, at = 0; span < block.span_count; at += int(block.spans[span++].count)) {
      const auto [m, n, count] = block.spans[span];
      const T weight = n == 0 ? T(0.5) : T(1);  // Row 0 is its own mirror image.
      const Z down{*down_.re(n) * weight, *down_.im(n) * weight};
      T* row = plane.row(destinations[span].row);
      // `zero` is the column of u = 0. It is 0 in an FFT's plane, whose columns wrap around.
      Index u = zero > 0 ? zero + m : wrap(m, period);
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
  }

  /// Adds the two outermost amplitudes at each end of a span to the rim of its row. The phases of
  /// `across_` and `down_` only place the source in the window, so they are left out.
  void measure_rim(const Block<T>& block, const Values<T>& values, const Destination* destinations,
                   HalfPlane<T>& plane) const {
    for (int span = 0, at = 0; span < block.span_count; at += int(block.spans[span++].count)) {
      if (!destinations[span].starts_on_rim && !destinations[span].ends_on_rim) continue;
      const Span& own = block.spans[span];
      const double down = (own.n == 0 ? 0.5 : 1) * down_.amplitude(own.n);
      const auto add = [&](WaveSums& sums, Index i) {
        const double axes = down * across_.amplitude(own.m + i);
        sums.add(axes * values.re[at + i], values.is_real ? 0 : axes * values.im[at + i]);
      };
      Rim& rim = plane.rims[destinations[span].row];
      if (destinations[span].starts_on_rim) {
        add(rim.outer, 0);
        add(rim.inner, 1);
      }
      if (destinations[span].ends_on_rim) {
        add(rim.outer, own.count - 1);
        add(rim.inner, own.count - 2);
      }
    }
  }

  const Lattice& lattice_;
  std::size_t outputs_;  // The number of images, each with its own plane.
  bool measures_tail_;
  Point about_;  // The first term's shift. Its phase is in `across_` and `down_`.
  Spectrum<T> spectrum_;
  /// The weights, phases and factors that depend only on the column, and only on the row.
  AxisProduct<T> across_, down_;
};

}  // namespace kresample::detail
