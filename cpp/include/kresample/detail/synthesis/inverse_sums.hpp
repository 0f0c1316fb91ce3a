// Step 6 of the paper without an FFT: the waves are summed at just the pixels that are wanted.
//
//     G[n][x] = exp(2 pi i skew v_n x) sum over m of F~[n][m] exp(2 pi i u_m x)
//     I[y][x] = 2 Re sum over n of G[n][x] exp(2 pi i v_n y)
//
// The nodes need not be evenly spaced, nor the period hold the image. x and y count from the middle
// pixel, so that sines and cosines serve both halves: four real products of matrices in all.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "canvas.hpp"
#include "fill.hpp"

namespace kresample::detail {

/// The cosines and sines of 2 pi u_m x, for m >= 0 and the pixels at x >= 0.
template <class T>
struct HalfWaves {
  Index half, pitch;            // The pixels, and the same padded.
  std::vector<double> offsets;  // x
  Buffer<T> cosines, sines;     // [m][x]

  static std::shared_ptr<const HalfWaves> of(const Nodes& nodes, Index pixels) {
    const Spacing& own = nodes.spacing();
    return recent<HalfWaves>(
        {own.period, own.crowding, own.knee, double(nodes.count()), double(pixels)},
        nodes.count() * pixels, nodes, pixels);
  }

  HalfWaves(const Nodes& nodes, Index pixels)
      : half((pixels + 1) / 2),
        pitch(whole_packs(half)),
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

/// Four rows of the product of two matrices, a[r * row_step + k * depth_step] and b[k * pitch + x].
template <class T>
struct FourRows {
  static constexpr int rows = 4;
  const T* a;
  Index row_step, depth_step;
  const T* b;
  Index pitch, depth;

  /// Sets out[r * pitch + x], for whole packs of x up to `columns`.
  template <class V>
  KRESAMPLE_INLINE void multiply(Index columns, T* out) const {
    Index x = 0;
    for (; x + 2 * V::size < columns; x += 3 * V::size) tile<V, 3>(x, out);
    if (x + V::size < columns) return tile<V, 2>(x, out);
    if (x < columns) tile<V, 1>(x, out);
  }

 private:
  /// The high frequencies come first, which keeps the partial sums and their errors small.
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
        across_(HalfWaves<T>::of(*lattice_.x, shape_.nx)),
        down_(HalfWaves<T>::of(*lattice_.y, shape_.ny)),
        pitch_(2 * (whole_packs(shape_.nx) + 2 * max_lanes)),
        lines_((plane.rows + 1) * pitch_) {}

  /// Half of the image: the real part of the sum.
  Canvas run(Threads threads) {
    const Stopwatch watch(Stage::fft);
    constexpr double products_per_point = 64;
    Canvas canvas(shape_, T{});
    const double work = double(plane_.rows * shape_.nx) / products_per_point;
    threads.split((plane_.rows + 1) / 2, work * double(plane_.period.nx),
                  [&](Index begin, Index end) {
                    Scratch<T> room(8 * (plane_.zero + across_->pitch));
                    vectorised_widest([&](auto lanes) {
                      for (Index n = 2 * begin; n < 2 * end; n += 2)
                        sum_rows<lanes.value>(n, room.data());
                    });
                  });
    threads.split((down_->half + 3) / 4, work * double(shape_.ny), [&](Index begin, Index end) {
      Scratch<T> room(4 * pitch_);
      vectorised_widest([&](auto lanes) {
        for (Index y = 4 * begin; y < 4 * end; y += 4)
          sum_columns<Vec<T, lanes.value>>(y, room.data(), canvas);
      });
    });
    return canvas;
  }

 private:
  /// The real parts of G[n], and `pitch_ / 2` after them the imaginary ones.
  T* line(Index n) { return &lines_[n * pitch_ + max_lanes]; }

  /// G for rows n and n + 1.
  template <int L>
  KRESAMPLE_INLINE void sum_rows(Index n, T* room) {
    using V = Vec<T, L>;
    using Z = Complexes<V>;
    const Index columns = plane_.zero, depth = lattice_.last_x + 1, pitch = across_->pitch;
    T *even = room, *odd = even + 4 * columns, *a = odd + 4 * columns, *b = a + 4 * pitch;
    for (Index r = 0; r < 4; ++r) {
      const T* row = plane_.row(n) + r * plane_.pitch + columns;
      for (Index m = 0; m < depth; m += V::size) {
        const V right = V::load(row + m), left = reversed(V::load(row - m - (V::size - 1)));
        (right + left).store(even + r * columns + m);
        (right - left).store(odd + r * columns + m);
      }
      even[r * columns] = row[0];
    }
    const Index half = across_->half;
    FourRows<T>{even, columns, 1, across_->cosines.data(), pitch, depth}.template multiply<V>(half,
                                                                                              a);
    FourRows<T>{odd, columns, 1, across_->sines.data(), pitch, depth}.template multiply<V>(half, b);
    for (Index r = 0; r < 2; ++r, a += 2 * pitch, b += 2 * pitch) {
      T *re = line(n + r), *im = re + pitch_ / 2;
      V(T(0)).store(re + shape_.nx);
      V(T(0)).store(im + shape_.nx);
      for (Index x = 0; x < half; x += V::size) {
        const Z cosines{V::load(a + x), V::load(a + pitch + x)};
        const Z sines = Z{V::load(b + x), V::load(b + pitch + x)}.turned();
        Z right = cosines - sines, left = cosines + sines;
        if (lattice_.skew != 0) {
          const Z turn = phases<T, L>(&across_->offsets[x], lattice_.skew * (*lattice_.y)[n + r]);
          right = right * turn;
          left = left * Z{turn.re, -turn.im};
        }
        reversed(left.re).store(re + half - x - V::size);
        reversed(left.im).store(im + half - x - V::size);
        right.re.store(re + shape_.nx / 2 + x);
        right.im.store(im + shape_.nx / 2 + x);
      }
    }
  }

  /// Four rows of the image above its middle, and their mirror images.
  template <class V>
  KRESAMPLE_INLINE void sum_columns(Index y, T* room, Canvas& canvas) {
    const Index pitch = down_->pitch, nx = shape_.nx, half = pitch_ / 2;
    FourRows<T>{&down_->cosines[y], 1, pitch, line(0), pitch_, plane_.rows}.template multiply<V>(
        nx, room);
    FourRows<T>{&down_->sines[y], 1, pitch, line(0) + half, pitch_, plane_.rows}
        .template multiply<V>(nx, room + half);
    for (Index r = y; r < std::min(y + 4, down_->half); ++r, room += pitch_) {
      T *above = canvas.row<T>(shape_.ny / 2 + r), *below = canvas.row<T>(down_->half - 1 - r);
      for (Index x = 0; x < nx; x += V::size) {
        (V::load(room + x) - V::load(room + half + x)).store(above + x);
        (V::load(room + x) + V::load(room + half + x)).store(below + x);
      }
    }
  }

  HalfPlane<T>& plane_;
  const Lattice& lattice_;
  Shape shape_;
  std::shared_ptr<const HalfWaves<T>> across_, down_;
  Index pitch_;
  Scratch<T> lines_;  // [n][real or imaginary][x]
};

}  // namespace kresample::detail
