// The inverse Fourier transform as matrix products, evaluated at only the pixels that are wanted.
// This replaces the FFT in step 6 of Bernstein & Gruen (2014). The frequencies need not be evenly
// spaced, and the period need not be as large as the image.
//
//     G[n][x] = exp(2 pi i skew v_n x) sum over m of F~[n][m] exp(2 pi i u_m x)
//     I[y][x] = 2 Re sum over n >= 0 of G[n][x] exp(2 pi i v_n y)
//
// F~[n][m] is the transform, times its quadrature weight, at the frequency (u_m + skew v_n, v_n) in
// cycles per pixel. x and y are measured from the image's middle, so one table of cosines and sines
// serves both halves of an axis. Each sum is then two real matrix products, four in all.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "canvas.hpp"
#include "fill.hpp"

namespace kresample::detail {

/// The tables cos(2 pi u_m x) and sin(2 pi u_m x) for one axis, at the nodes m >= 0 and the pixels
/// x >= 0.
template <class T>
struct TrigTable {
  Index half, pitch;  // The number of pixels with x >= 0, and that padded to whole vectors.
  std::vector<double> offsets;  // x: 0, 1, ... for an odd side, or 1/2, 3/2, ... for an even one.
  Buffer<T> cosines, sines;     // [m][x]

  /// The cached tables for an axis that is `pixels` long. The nodes' count and the three numbers of
  /// their `Spacing` fix every u_m, so they serve in the cache's key.
  static std::shared_ptr<const TrigTable> of(const Nodes& nodes, Index pixels) {
    const Spacing& own = nodes.spacing();
    return recent<TrigTable>(
        {own.period, own.grading, own.knee, double(nodes.count()), double(pixels)},
        nodes.count() * pixels, nodes, pixels);
  }

  TrigTable(const Nodes& nodes, Index pixels)
      : half((pixels + 1) / 2),
        pitch(round_up_to_lanes(half)),
        offsets(pitch),
        cosines(nodes.count() * pitch),
        sines(nodes.count() * pitch) {
    for (Index x = 0; x < pitch; ++x) offsets[x] = double(x) + (pixels % 2 == 0 ? 0.5 : 0);
    vectorised([&](auto lanes) {
      for (Index m = 0; m < nodes.count(); ++m) {
        for (Index x = 0; x < pitch; x += Vec<T, lanes.value>::size) {
          const auto wave = phases<T, lanes.value>(&offsets[x], nodes[m]);
          wave.re.store(&cosines[m * pitch + x]);
          wave.im.store(&sines[m * pitch + x]);
        }
      }
    });
  }
};

/// Four rows r of the matrix product
///
///     out[r][x] = sum over k < depth of A[r][k] B[k][x]
///
/// with A[r][k] = a[r * row_step + k * depth_step] and B[k][x] = b[k * pitch + x].
template <class T>
struct FourRowProduct {
  static constexpr int rows = 4;
  const T* a;
  Index row_step, depth_step;
  const T* b;
  Index pitch, depth;

  /// Sets out[r * pitch + x] for x below `columns`, rounded up to whole vectors V.
  template <class V>
  KRESAMPLE_INLINE void multiply(Index columns, T* out) const {
    Index x = 0;
    for (; x + 2 * V::size < columns; x += 3 * V::size) tile<V, 3>(x, out);
    if (x + V::size < columns) return tile<V, 2>(x, out);
    if (x < columns) tile<V, 1>(x, out);
  }

 private:
  /// Computes `Packs` vectors of columns from x on, in registers. The sum starts at the highest k,
  /// where the transform is faint, which keeps the partial sums and their rounding errors small.
  template <class V, int Packs>
  KRESAMPLE_INLINE void tile(Index x, T* out) const {
    V sums[rows * Packs];
    KRESAMPLE_UNROLL
    for (int i = 0; i < rows * Packs; ++i) sums[i] = T(0);
    for (Index k = depth - 1; k >= 0; --k) {
      KRESAMPLE_UNROLL
      for (int i = 0; i < rows * Packs; ++i) {
        sums[i] = mul_add(V::load(b + k * pitch + x + i % Packs * V::size),
                          V(a[i / Packs * row_step + k * depth_step]), sums[i]);
      }
    }
    KRESAMPLE_UNROLL
    for (int i = 0; i < rows * Packs; ++i)
      sums[i].store(out + i / Packs * pitch + x + i % Packs * V::size);
  }
};

template <class T>
class InverseSums {
 public:
  InverseSums(HalfPlane<T>& plane, const Program& program)
      : plane_(plane),
        lattice_(program.lattice),
        shape_(program.frame.y.count, program.frame.x.count),
        x_table_(TrigTable<T>::of(*lattice_.x, shape_.nx)),
        y_table_(TrigTable<T>::of(*lattice_.y, shape_.ny)),
        pitch_(2 * (round_up_to_lanes(shape_.nx) + 2 * max_lanes)),
        lines_((plane.rows + 1) * pitch_) {}

  /// Returns I / 2. The caller applies the factor of 2.
  Canvas run(Threads threads) {
    const Stopwatch watch(Stage::fft);
    // `Threads::split` counts work in points of a lattice. So many multiply-adds cost as much as
    // one.
    constexpr double products_per_point = 64;
    Canvas canvas(shape_, T{});
    const double work = double(plane_.rows * shape_.nx) / products_per_point;
    threads.split((plane_.rows + 1) / 2, work * double(plane_.period.nx),
                  [&](Index begin, Index end) {
                    Scratch<T> scratch(8 * (plane_.zero + x_table_->pitch));
                    vectorised_widest([&](auto lanes) {
                      for (Index n = 2 * begin; n < 2 * end; n += 2)
                        sum_rows<lanes.value>(n, scratch.data());
                    });
                  });
    threads.split((y_table_->half + 3) / 4, work * double(shape_.ny), [&](Index begin, Index end) {
      Scratch<T> scratch(4 * pitch_);
      vectorised_widest([&](auto lanes) {
        for (Index y = 4 * begin; y < 4 * end; y += 4)
          sum_columns<Vec<T, lanes.value>>(y, scratch.data(), canvas);
      });
    });
    return canvas;
  }

 private:
  /// Points to Re G[n], from the image's first column. Im G[n] follows `pitch_ / 2` later.
  T* line(Index n) { return &lines_[n * pitch_ + max_lanes]; }

  /// Computes G for rows n and n + 1, whose real and imaginary parts make four real rows. With C
  /// the sum over m >= 0 of (F~[m] + F~[-m]) cos(2 pi u_m x), counting m = 0 once, and S the sum of
  /// (F~[m] - F~[-m]) sin(2 pi u_m x), G is C + i S at x and C - i S at -x, times the skew's phase.
  template <int L>
  KRESAMPLE_INLINE void sum_rows(Index n, T* scratch) {
    using V = Vec<T, L>;
    using Z = Complexes<V>;
    // `plane_.zero` is the column of m = 0, and so also the room for the columns m >= 0.
    const Index columns = plane_.zero, depth = lattice_.last_x + 1, pitch = x_table_->pitch;
    T *even = scratch, *odd = even + 4 * columns, *cosine_sums = odd + 4 * columns,
      *sine_sums = cosine_sums + 4 * pitch;
    for (Index r = 0; r < 4; ++r) {
      const T* row = plane_.row(n) + r * plane_.pitch + columns;
      for (Index m = 0; m < depth; m += V::size) {
        const V right = V::load(row + m), left = reversed(V::load(row - m - (V::size - 1)));
        (right + left).store(even + r * columns + m);
        (right - left).store(odd + r * columns + m);
      }
      even[r * columns] = row[0];
    }
    const Index half = x_table_->half;
    FourRowProduct<T>{even, columns, 1, x_table_->cosines.data(), pitch, depth}
        .template multiply<V>(half, cosine_sums);
    FourRowProduct<T>{odd, columns, 1, x_table_->sines.data(), pitch, depth}.template multiply<V>(
        half, sine_sums);
    for (Index r = 0; r < 2; ++r, cosine_sums += 2 * pitch, sine_sums += 2 * pitch) {
      T *re = line(n + r), *im = re + pitch_ / 2;
      V(T(0)).store(re + shape_.nx);
      V(T(0)).store(im + shape_.nx);
      for (Index x = 0; x < half; x += V::size) {
        const Z cosines{V::load(cosine_sums + x), V::load(cosine_sums + pitch + x)};
        const Z sines = Z{V::load(sine_sums + x), V::load(sine_sums + pitch + x)}.turned();
        Z right = cosines - sines, left = cosines + sines;
        if (lattice_.skew != 0) {
          const Z skew_phase =
              phases<T, L>(&x_table_->offsets[x], lattice_.skew * (*lattice_.y)[n + r]);
          right = right * skew_phase;
          left = left * Z{skew_phase.re, -skew_phase.im};
        }
        reversed(left.re).store(re + half - x - V::size);
        reversed(left.im).store(im + half - x - V::size);
        right.re.store(re + shape_.nx / 2 + x);
        right.im.store(im + shape_.nx / 2 + x);
      }
    }
  }

  /// Computes four rows of the image above its middle, from table entry y on, and their mirror
  /// images below. I / 2 is the sum over n of Re G cos(2 pi v_n y) - Im G sin(2 pi v_n y).
  template <class V>
  KRESAMPLE_INLINE void sum_columns(Index y, T* scratch, Canvas& canvas) {
    const Index pitch = y_table_->pitch, nx = shape_.nx, half = pitch_ / 2;
    FourRowProduct<T>{&y_table_->cosines[y], 1, pitch, line(0), pitch_, plane_.rows}
        .template multiply<V>(nx, scratch);
    FourRowProduct<T>{&y_table_->sines[y], 1, pitch, line(0) + half, pitch_, plane_.rows}
        .template multiply<V>(nx, scratch + half);
    for (Index r = y; r < std::min(y + 4, y_table_->half); ++r, scratch += pitch_) {
      T *above = canvas.row<T>(shape_.ny / 2 + r), *below = canvas.row<T>(y_table_->half - 1 - r);
      for (Index x = 0; x < nx; x += V::size) {
        (V::load(scratch + x) - V::load(scratch + half + x)).store(above + x);
        (V::load(scratch + x) + V::load(scratch + half + x)).store(below + x);
      }
    }
  }

  HalfPlane<T>& plane_;
  const Lattice& lattice_;
  Shape shape_;
  std::shared_ptr<const TrigTable<T>> x_table_, y_table_;
  Index pitch_;
  Scratch<T> lines_;  // G, as [n][real or imaginary][x].
};

}  // namespace kresample::detail
