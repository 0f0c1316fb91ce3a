// Sums a band of frequencies into the half plane of the output FFT, each alias in its place.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "axis_factors.hpp"
#include "band.hpp"
#include "spectrum.hpp"

namespace kresample::detail {

/// Rows v = 0 ... period.ny / 2. The image is the sum of these waves and their complex conjugates.
struct HalfPlane {
  Shape period;
  Index rows, pitch;
  Buffer<Complex> values;
  std::vector<char> used;  // Rows that are not are uninitialised, and stand for zeros.

  explicit HalfPlane(Shape period)
      : period(period),
        rows(period.ny / 2 + 1),
        pitch(whole_packs(period.nx + 1)),
        values(rows * pitch),
        used(rows) {}

  Complex* row(Index v) { return &values[v * pitch]; }
};

class Filler {
 public:
  /// With `one_cell`, the tiles cover one period of frequencies, and the factors hold the aliases.
  Filler(const Spectrum& spectrum, std::size_t stamps, const AxisFactor& across,
         const AxisFactor& down, bool one_cell, HalfPlane& plane)
      : spectrum_(spectrum),
        stamps_(stamps),
        across_(across),
        down_(down),
        one_cell_(one_cell),
        plane_(plane),
        gains_(plane.rows * stamps) {}

  /// Each row of the plane belongs to one thread and is summed in the tiles' order, so the bits do
  /// not depend on the number of threads.
  void fill(const std::vector<Tile>& tiles, double points, Threads threads) {
    threads.split(plane_.rows, 2 * points, [&](Index begin, Index end) {
      Block block(stamps_);
      vectorised(
          [&](auto lanes) { this->template fill_rows<lanes.value>(tiles, begin, end, block); });
    });
  }

  /// The root of the integral of a stamp's squared gain over the band.
  double gain(std::size_t stamp) const {
    double sum = 0;
    for (Index v = 0; v < plane_.rows; ++v) sum += gains_[v * stamps_ + stamp];
    return std::sqrt(2 * sum / cells(plane_.period));
  }

 private:
  template <int L>
  KRESAMPLE_INLINE void fill_rows(const std::vector<Tile>& tiles, Index begin, Index end,
                                  Block& block) {
    const Index period = plane_.period.ny;
    for (const Tile& tile : tiles) {
      for (Index n = tile.y0, folded = n % period; n < tile.y1;
           ++n, folded = folded + 1 < period ? folded + 1 : 0) {
        // A row that folds into the lower half is replaced by its mirror image.
        const bool mirrored = folded >= plane_.rows;
        const Index v = mirrored ? period - folded : folded;
        if (v < begin || v >= end) continue;
        if (plane_.used[v] == 0) std::fill_n(parts(plane_.row(v)), 2 * plane_.pitch, 0.0);
        plane_.used[v] = 1;
        const Index first = mirrored ? 1 - tile.x1 : tile.x0, last = first + tile.x1 - tile.x0;
        for (Index m = first; m < last; m += Block::capacity) {
          add_span<L>(m, int(std::min<Index>(Block::capacity, last - m)), mirrored ? -n : n, v,
                      block);
        }
      }
    }
  }

  template <int L>
  KRESAMPLE_INLINE void add_span(Index m, int count, Index n, Index v, Block& block) {
    using P = Pack<L>;
    const Shape period = plane_.period;
    // These rows are their own mirror images, and would count twice.
    const double weight = n == 0 || (one_cell_ && 2 * n == period.ny) ? 0.5 : 1;
    const double row_re = *down_.re(n) * weight, row_im = *down_.im(n) * weight;
    const double step = 1 / double(period.nx), y = double(n) / double(period.ny);
    const double *column_re = across_.re(m), *column_im = across_.im(m);
    const int padded = block.count = whole_packs(count);
    block.first_column = m;
    block.columns = count;
    P columns = P::lane_numbers() + double(m);
    for (int i = 0; i < padded; i += L, columns = columns + double(L)) {
      (min(columns, double(m + count - 1)) * step).store(block.x + i);
      P(y).store(block.y + i);
      const P re = P::load(column_re + i), im = P::load(column_im + i);
      (re * row_re - im * row_im).store(block.re + i);
      mul_add(re, row_im, im * row_re).store(block.im + i);
    }
    spectrum_.multiply<L>(block);
    for (std::size_t stamp = 0; stamp < stamps_; ++stamp)
      gains_[v * stamps_ + stamp] += block.gains[stamp];
    for (Index done = 0, u = wrap(m, period.nx); done < count; u = 0) {
      const Index run = std::min(period.nx - u, count - done);
      accumulate<L>(block.re + done, block.im + done, run, parts(plane_.row(v) + u));
      done += run;
    }
  }

  template <int L>
  static KRESAMPLE_INLINE void accumulate(const double* re, const double* im, Index count,
                                          double* to) {
    Index i = 0;
    for (; i + L <= count; i += L)
      add_complex(Pack<L>::load(re + i), Pack<L>::load(im + i), to + 2 * i);
    for (; i < count; ++i) {
      to[2 * i] += re[i];
      to[2 * i + 1] += im[i];
    }
  }

  const Spectrum& spectrum_;
  std::size_t stamps_;
  const AxisFactor &across_, &down_;
  bool one_cell_;
  HalfPlane& plane_;
  std::vector<double> gains_;  // [row][stamp]
};

}  // namespace kresample::detail
