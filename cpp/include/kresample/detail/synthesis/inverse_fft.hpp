// Step 6 of the paper: back to real space, and from the whole period to the window.
#pragma once

#include <algorithm>
#include <cmath>
#include <mutex>
#include <vector>

#include "fill.hpp"

namespace kresample::detail {

inline void fill_zeros(View<double> out) {
  for (Index y = 0; out.data != nullptr && y < out.shape.ny; ++y) {
    for (Index x = 0; x < out.shape.nx; ++x) out(y, x) = 0;
  }
}

/// The largest |pixel| in the whole period, without the scene's amplitude.
struct Levels {
  double peak = 0;
  std::vector<double> along[2];  // In each column and row, if they were asked for.
};

template <class T>
class InverseFft {
 public:
  /// `window` gets the image times `amplitude`, unless its data is null.
  InverseFft(HalfPlane<T>& plane, double amplitude, View<double> window, bool with_sides)
      : plane_(plane),
        period_(plane.period),
        scale_(amplitude / cells(period_)),
        window_(window),
        with_sides_(with_sides) {}

  /// Overwrites the plane.
  Levels run(Threads threads) {
    const Stopwatch watch(Stage::fft);
    const auto along_x = LaneFft<T>::get(period_.nx), along_y = LaneFft<T>::get(period_.ny);
    const double cost = cells(period_) / 2;
    threads.split(whole_packs(plane_.rows) / max_lanes, cost, [&](Index begin, Index end) {
      Panels<T> panels(*along_x);
      vectorised([&](auto lanes) {
        for (Index v = begin * max_lanes; v < end * max_lanes; v += Vec<T, lanes.value>::size)
          transform_rows<lanes.value>(v, panels);
      });
    });
    fold_rows();
    for (int axis = 0; with_sides_ && axis < 2; ++axis)
      levels_.along[axis].resize(side(period_, axis) + strip);
    threads.split((period_.nx + strip - 1) / strip, cost, [&](Index begin, Index end) {
      Panels<T> panels(*along_y);
      auto by_row = Buffer<T>::zeros((with_sides_ ? period_.ny : 1) * max_lanes);
      vectorised([&](auto lanes) {
        const Index stop = std::min(end * strip, period_.nx);
        for (Index x = begin * strip; x < stop; x += 2 * Vec<T, lanes.value>::size)
          transform_columns<lanes.value>(x, panels, by_row.data());
      });
      merge(by_row);
    });
    return std::move(levels_);
  }

 private:
  static constexpr Index strip = 2 * max_lanes;

  // Swapping the real and imaginary parts, before and after, makes a forward FFT a backward one.
  template <int L>
  KRESAMPLE_INLINE void transform_rows(Index v, Panels<T>& panels) const {
    using V = Vec<T, L>;
    constexpr Index element = 2 * V::size;
    const Index n = period_.nx, pitch = plane_.pitch;
    T *rows = plane_.row(v), *panel = panels.input();
    for (Index u = 0; u < n; u += V::size) {
      copy_transposed<V>(rows + u, 2 * pitch, panel + u * element + V::size, element);
      copy_transposed<V>(rows + pitch + u, 2 * pitch, panel + u * element, element);
    }
    panel = panels.template transform<L>();
    if (plane_.slant != 0) {
      Waves<T, L> waves(double(v), plane_.slant / double(n));
      for (T* at = panel; at < panel + n * element; at += element)
        (Complexes<V>::load(at) * waves.next()).store(at);
    }
    std::fill_n(panel + n * element, V::size * element, T(0));
    for (Index x = 0; x < n; x += V::size) {
      copy_transposed<V>(panel + x * element + V::size, element, rows + x, 2 * pitch);
      copy_transposed<V>(panel + x * element, element, rows + pitch + x, 2 * pitch);
    }
  }

  /// Adds each row beyond half a cycle to its alias, or to that one's mirror image.
  void fold_rows() {
    const Index n = period_.ny, pitch = plane_.pitch;
    for (; plane_.rows > n / 2 + 1; --plane_.rows) {
      const Index v = (plane_.rows - 1) % n;
      const T *from = plane_.row(plane_.rows - 1), sign = 2 * v > n ? -1 : 1;
      T* to = plane_.row(std::min(v, n - v));
      for (Index x = 0; x < pitch; ++x) to[x] += from[x];
      for (Index x = pitch; x < 2 * pitch; ++x) to[x] += sign * from[x];
    }
  }

  /// Two packs of the image's columns come out of one complex FFT, as its two parts.
  template <int L>
  KRESAMPLE_INLINE void transform_columns(Index x, Panels<T>& panels, T* by_row) {
    using V = Vec<T, L>;
    using Z = Complexes<V>;
    constexpr Index element = 2 * V::size;
    const Index n = period_.ny, pitch = plane_.pitch, rows = plane_.rows;
    T* panel = panels.input();
    if (2 * rows <= n) std::fill(panel + rows * element, panel + (n + 1 - rows) * element, T(0));
    for (Index v = 0; v < rows; ++v) {
      const T* row = plane_.row(v) + x;
      const Z a{V::load(row), V::load(row + pitch)};
      const Z b{V::load(row + V::size), V::load(row + pitch + V::size)};
      const Z up{a.im + b.re, a.re - b.im}, down{b.re - a.im, a.re + b.im};
      const bool own_mirror = v == 0 || 2 * v == n;
      (own_mirror ? up + down : up).store(panel + v * element);
      if (!own_mirror) down.store(panel + (n - v) * element);
    }
    panel = panels.template transform<L>();
    Z most{T(0), T(0)};
    for (Index y = 0; y < n; ++y) {
      const Z value = Z::load(panel + y * element);
      most = {max(abs(value.re), most.re), max(abs(value.im), most.im)};
      if (!with_sides_) continue;
      T* row = by_row + y * max_lanes;
      max(max(abs(value.re), abs(value.im)), V::load(row)).store(row);
    }
    if (with_sides_) {
      (most.im / T(cells(period_))).store_doubles(&levels_.along[0][x]);
      (most.re / T(cells(period_))).store_doubles(&levels_.along[0][x + V::size]);
    } else {
      max(max(most.re, most.im), V::load(by_row)).store(by_row);
    }
    copy_to_window<L>(x, panel + V::size);
    copy_to_window<L>(x + V::size, panel);
  }

  template <int L>
  KRESAMPLE_INLINE void copy_to_window(Index x, const T* from) const {
    using V = Vec<T, L>;
    const View<double> out = window_;
    const Index count = std::min<Index>(V::size, out.shape.nx - x);
    const double scale = scale_;
    for (Index y = 0; out.data != nullptr && count > 0 && y < out.shape.ny;
         ++y, from += 2 * V::size) {
      double values[V::size];
      V::load(from).store_doubles(values);
      if (count == V::size && out.x_stride == 1) {
        for (int i = 0; i < V::size; i += L)
          (Pack<L>::load(values + i) * scale).store(&out(y, x + i));
      } else {
        for (Index i = 0; i < count; ++i) out(y, x + i) = values[i] * scale;
      }
    }
  }

  void merge(const Buffer<T>& by_row) {
    const std::scoped_lock lock(merging_);
    for (Index y = 0; y < by_row.size() / max_lanes; ++y) {
      const T* row = &by_row[y * max_lanes];
      const double most = *std::max_element(row, row + max_lanes) / cells(period_);
      levels_.peak = std::max(levels_.peak, most);
      if (with_sides_) levels_.along[1][y] = std::max(levels_.along[1][y], most);
    }
  }

  HalfPlane<T>& plane_;
  Shape period_;
  double scale_;
  View<double> window_;
  bool with_sides_;
  Levels levels_;
  std::mutex merging_;
};

}  // namespace kresample::detail
