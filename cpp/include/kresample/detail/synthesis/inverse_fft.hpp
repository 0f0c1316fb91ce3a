// Step 6 of the paper: back to real space, and from the whole period to the window.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "fill.hpp"
#include "period.hpp"

namespace kresample::detail {

/// Where an image goes: nowhere, if the data is null.
struct Canvas {
  View<double> pixels;
  bool adds;  // To what is there, in place of overwriting it.
};

inline void fill_zeros(View<double> out) {
  for (Index y = 0; out.data != nullptr && y < out.shape.ny; ++y) {
    for (Index x = 0; x < out.shape.nx; ++x) out(y, x) = 0;
  }
}

/// The largest |pixel|.
struct Levels {
  double peak = 0;    // In the whole period, without the amplitude.
  double guard = 0;   // In the guard band, likewise.
  double window = 0;  // On a canvas that was added to.
};

template <int L>
KRESAMPLE_INLINE double largest_magnitude(const double* values, Index count) {
  Pack<L> most[2] = {0.0, 0.0};
  Index i = 0;
  for (; i + Index{2} * L <= count; i += Index{2} * L) {
    most[0] = max(abs(Pack<L>::load(values + i)), most[0]);
    most[1] = max(abs(Pack<L>::load(values + i + L)), most[1]);
  }
  double result = max(most[0], most[1]).largest();
  for (; i < count; ++i) result = std::max(result, std::abs(values[i]));
  return result;
}

class InverseFft {
 public:
  /// The canvas gets the image times `amplitude`.
  InverseFft(HalfPlane& plane, const Frame& frame, double amplitude, const Canvas& canvas)
      : plane_(plane),
        frame_(frame),
        scale_(amplitude / cells(plane.period)),
        out_(canvas.pixels),
        adds_(canvas.adds),
        guard_{guard_of(frame.x), guard_of(frame.y)},
        start_{start_of(frame.x), start_of(frame.y)} {}

  /// Overwrites the plane. The levels leave out the amplitude.
  Levels run(Threads threads) {
    const Stopwatch watch(Stage::fft);
    const Shape period = plane_.period;
    if (!adds_ && Shape(frame_.y.count, frame_.x.count) != out_.shape) fill_zeros(out_);
    threads.split(plane_.rows, cells(period),
                  [&](Index begin, Index end) { transform_rows(begin, end); });
    std::vector<Levels> batches((period.nx + 2 * batch - 1) / (2 * batch));
    threads.split(Index(batches.size()), cells(period), [&](Index begin, Index end) {
      const auto fft = Fft::get(period.ny, Direction::backward);
      auto in = Buffer<Complex>::zeros(batch * stride());
      Buffer<Complex> columns(batch * stride());
      for (Index i = begin; i < end; ++i) {
        batches[i] = vectorised([&](auto lanes) {
          return this->template transform_columns<lanes.value>(2 * batch * i, *fft, in.data(),
                                                               columns.data());
        });
      }
    });
    Levels levels;
    for (const Levels& part : batches) {
      levels.peak = std::max(levels.peak, part.peak / cells(period));
      levels.guard = std::max(levels.guard, part.guard / cells(period));
      levels.window = std::max(levels.window, part.window);
    }
    return levels;
  }

 private:
  static constexpr Index batch = 8;  // Pairs of columns: whole cache lines.
  struct Span {
    Index begin, end;
  };

  static Span guard_of(const Axis& axis) {
    const auto period = double(axis.period);
    const double distance = axis.guard_distance();
    return {Index(std::clamp(std::floor(axis.high + distance), 0.0, period)),
            Index(std::clamp(std::ceil(period + axis.low - distance) + 1, 0.0, period))};
  }

  /// Where in the period the window begins.
  static Index start_of(const Axis& axis) {
    return wrap(axis.first - Index(std::fmod(axis.anchor, double(axis.period))), axis.period);
  }

  Index stride() const { return whole_packs(plane_.period.ny) + max_lanes; }

  void transform_rows(Index begin, Index end) {
    const Index count = plane_.period.nx;
    const auto fft = Fft::get(count, Direction::backward);
    Buffer<Complex> done(count);
    for (Index v = begin; v < end; ++v) {
      if (plane_.used[v] == 0) continue;
      (*fft)(plane_.row(v), done.data());
      std::copy_n(done.data(), count, plane_.row(v));
    }
  }

  /// Two neighbouring columns of the image come out of one complex FFT, as its two parts.
  template <int L>
  KRESAMPLE_INLINE Levels transform_columns(Index first, const Fft& fft, Complex* in,
                                            Complex* columns) const {
    const Index n = plane_.period.ny, width = std::min(2 * batch, plane_.period.nx - first);
    const Index pairs = (width + 1) / 2, step = stride();
    for (Index v = 0; v < plane_.rows; ++v) {
      if (plane_.used[v] == 0) continue;
      const double* row = parts(plane_.row(v) + first);
      const bool own_mirror = v == 0 || 2 * v == n;
      for (Index pair = 0; pair < pairs; ++pair) {
        const auto a = Pack<2>::load(row + 4 * pair),
                   turned = times_i(Pack<2>::load(row + 4 * pair + 2));
        const Pack<2> up = a + turned, down = conjugate(a - turned);
        (own_mirror ? up + down : up).store(parts(in + pair * step + v));
        if (!own_mirror) down.store(parts(in + pair * step + n - v));
      }
    }
    Levels levels;
    for (Index pair = 0; pair < pairs; ++pair) {
      fft(in + pair * step, columns + pair * step);
      const double* values = parts(columns + pair * step);
      const double peak = largest_magnitude<L>(values, 2 * n);
      const Index x = first + 2 * pair;
      const bool whole = x >= guard_[0].begin && x + 1 < guard_[0].end;
      const double guard = whole ? peak
                                 : largest_magnitude<L>(values + 2 * guard_[1].begin,
                                                        2 * (guard_[1].end - guard_[1].begin));
      levels = {std::max(levels.peak, peak), std::max(levels.guard, guard)};
    }
    if (out_.data != nullptr && !frame_.is_empty())
      levels.window = copy_to_window(first, width, columns);
    return levels;
  }

  double copy_to_window(Index first, Index width, const Complex* columns) const {
    const double* from[2 * batch];
    Index to[2 * batch], count = 0;
    for (Index i = 0; i < width; ++i) {
      const Index x = first + i - start_[0] + (first + i < start_[0] ? frame_.x.period : 0);
      if (x >= frame_.x.count) continue;
      from[count] = parts(columns + i / 2 * stride()) + i % 2;
      to[count++] = (frame_.x.first + x) * out_.x_stride;
    }
    const double scale = scale_;
    const bool side_by_side =
        out_.x_stride == 1 && count == 2 * batch && to[count - 1] - to[0] == count - 1;
    double largest = 0;
    for (Index y = 0, v = start_[1]; count > 0 && y < frame_.y.count;
         ++y, v = v + 1 < frame_.y.period ? v + 1 : 0) {
      double* row = &out_(frame_.y.first + y, 0);
      if (adds_) {
        double row_largest = 0;
        for (Index i = 0; i < count; ++i)
          row_largest = std::max(std::abs(row[to[i]] += from[i][2 * v] * scale), row_largest);
        largest = std::max(largest, row_largest);
      } else if (side_by_side) {
        for (Index i = 0; i < 2 * batch; i += 2)
          (Pack<2>::load(from[i] + 2 * v) * scale).store(row + to[0] + i);
      } else {
        for (Index i = 0; i < count; ++i) row[to[i]] = from[i][2 * v] * scale;
      }
    }
    return largest;
  }

  HalfPlane& plane_;
  const Frame& frame_;
  double scale_;
  View<double> out_;
  bool adds_;
  Span guard_[2];
  Index start_[2];
};

}  // namespace kresample::detail
