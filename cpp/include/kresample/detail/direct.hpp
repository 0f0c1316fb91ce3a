// Interpolation in real space, which needs no FFT and has no error to plan for.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../limits.hpp"
#include "terms.hpp"

namespace kresample::detail {

/// What a kernel gives to samples `first`, `first` + 1, ... along one axis.
struct Weights {
  Index first = 0;
  std::vector<double> values;

  Index end() const { return first + Index(values.size()); }

  /// Sets them for the value at x, among samples [0, count).
  void at_point(Kernel kernel, double x, Index count) {
    if (!cover(kernel, x, x, count)) return;
    if (x == std::floor(x)) {
      if (x >= double(first) && x < double(end())) values[Index(x) - first] = 1;
    } else if (is_sinc(kernel)) {
      double sine = sin_pi(x) / pi;
      for (Index j = 0; j < count; ++j, sine = -sine) values[j] = sine / (x - double(j));
    } else {
      add(table_of<Taps>(kernel), x, 1);
    }
  }

  /// Sets them for the mean over x +- width / 2.
  void over_interval(Kernel kernel, double x, double width, Index count) {
    if (!cover(kernel, x - width / 2, x + width / 2, count)) return;
    if (is_sinc(kernel) && width > 1) {
      for (Index j = 0; j < count; ++j) {
        const double t = x - double(j);
        values[j] = (sinc_integral(t + width / 2) - sinc_integral(t - width / 2)) / width;
      }
      return;
    }
    // Gauss-Legendre quadrature between multiples of 1/2, where every kernel is smooth.
    constexpr double nodes[] = {0.1834346424956498, 0.5255324099163290, 0.7966664774136267,
                                0.9602898564975363};
    constexpr double shares[] = {0.3626837833783620, 0.3137066458778873, 0.2223810344533745,
                                 0.1012285362903763};
    const double reach = kernel.points() / 2 + 1;
    // Offsets from x, so that a narrow interval keeps its digits.
    const double last = std::min(width / 2, double(count) + reach - x);
    double from = std::max(-width / 2, -reach - x);
    for (Index piece = 1, start = Index(std::floor(2 * (x + from))); from < last; ++piece) {
      const double to = std::min(last, double(start + piece) / 2 - x), half = (to - from) / 2;
      for (int node = 0; node < 8; ++node) {
        const double at = x + from + half * (1 + (node < 4 ? -1 : 1) * nodes[node % 4]);
        const double share = half * shares[node % 4] / width;
        if (!is_sinc(kernel)) {
          add(table_of<Taps>(kernel), at, share);
        } else {
          for (Index j = 0; j < count; ++j) values[j] += share * sinc(at - double(j));
        }
      }
      from = to;
    }
  }

 private:
  /// Makes room for the samples that reach [low, high]. False if there are none.
  bool cover(Kernel kernel, double low, double high, Index count) {
    const double reach = std::max(1.0, kernel.points() / 2);
    const bool sane = std::abs(low + high) < 1e15 + (high - low);
    first = sane ? Index(std::clamp(std::floor(low) - reach + 1, 0.0, double(count))) : 0;
    const Index last =
        sane ? Index(std::clamp(std::floor(high) + reach + 1, 0.0, double(count))) : 0;
    values.assign(last - first, 0.0);
    return last > first;
  }

  void add(const Taps& taps, double x, double share) {
    double weights[Taps::max_width];
    taps.weights(x - std::floor(x) - 0.5, weights);
    const Index start = Index(std::floor(x)) - taps.width() / 2 + 1;
    for (Index j = std::max(first, start); j < std::min(end(), start + taps.width()); ++j) {
      values[j - first] += share * weights[j - start];
    }
  }
};

/// A profile that is one stamp, with nothing convolved.
class LoneStamp {
 public:
  static bool describes(const Terms& terms) {
    return terms.analytics.empty() && terms.stamps.size() == 1 && !terms.stamps[0].divides;
  }

  explicit LoneStamp(const Terms& terms)
      : stamp_(*terms.stamps[0].data),
        to_stamp_(terms.stamps[0].map.inverse()),
        shift_(terms.shift),
        scale_(terms.amplitude / stamp_.samples.unit() * std::abs(to_stamp_.determinant())) {}

  /// The surface brightness at scattered points.
  void sample(const double* x, const double* y, Index count, double* out) const {
    check_work(double(count));
    Weights across, down;
    for (Index i = 0; i < count; ++i) {
      require_finite(x[i], "x");
      require_finite(y[i], "y");
      out[i] = value(Point{x[i], y[i]} - shift_, across, down);
    }
  }

  /// With `pixel`, the stamp's axes must lie along the image's.
  void draw(View<double> out, Point center, bool pixel, Threads threads) const {
    const Point origin = center + shift_;
    if (is_diagonal(to_stamp_)) return draw_separable(out, to_stamp_, origin, pixel, threads);
    if (keeps_axes(to_stamp_)) {
      return draw_separable({out.data, {out.shape.nx, out.shape.ny}, out.x_stride, out.y_stride},
                            to_stamp_ * Matrix{0, 1, 1, 0}, {origin.y, origin.x}, pixel, threads);
    }
    check_work(cells(out.shape));
    threads.split(out.shape.ny, 2 * cells(out.shape), [&](Index begin, Index end) {
      Weights across, down;
      for (Index y = begin; y < end; ++y) {
        for (Index x = 0; x < out.shape.nx; ++x) {
          out(y, x) = value(Point{double(x), double(y)} - origin, across, down);
        }
      }
    });
  }

 private:
  void check_work(double points) const {
    if (!is_sinc(stamp_.x_kernel)) return;
    check_points_limit(points * cells(stamp_.samples.shape()) / samples_per_point,
                       "direct interpolation with the sinc kernel", "Use a Lanczos x_kernel");
  }

  static double dot(const Weights& weights, const double* samples) {
    double sum = 0;
    for (Index j = weights.first; j < weights.end(); ++j)
      sum += weights.values[j - weights.first] * samples[j];
    return sum;
  }

  double value(Point offset, Weights& across, Weights& down) const {
    const Samples& samples = stamp_.samples;
    const Point at = to_stamp_ * offset + samples.origin();
    across.at_point(stamp_.x_kernel, at.x, samples.shape().nx);
    if (across.values.empty()) return 0;
    down.at_point(stamp_.x_kernel, at.y, samples.shape().ny);
    double sum = 0;
    for (Index j = down.first; j < down.end(); ++j)
      sum += down.values[j - down.first] * dot(across, samples.row(j));
    return sum * scale_;
  }

  void draw_separable(View<double> out, const Matrix& to_stamp, Point origin, bool pixel,
                      Threads threads) const {
    const Samples& samples = stamp_.samples;
    check_work(double(out.shape.ny) * (1 + double(out.shape.nx) / double(samples.shape().ny)));
    const auto weigh = [&](int axis, Index i, Weights& weights) {
      const double step = axis == 0 ? to_stamp.xx : to_stamp.yy;
      const double at = step * (double(i) - origin[axis]) + samples.origin()[axis];
      const Index count = side(samples.shape(), axis);
      pixel ? weights.over_interval(stamp_.x_kernel, at, std::abs(step), count)
            : weights.at_point(stamp_.x_kernel, at, count);
    };
    std::vector<Weights> across(out.shape.nx);
    for (Index x = 0; x < out.shape.nx; ++x) weigh(0, x, across[x]);
    threads.split(out.shape.ny, cells(out.shape) / 2, [&](Index begin, Index end) {
      Weights down;
      std::vector<double> row;
      for (Index y = begin; y < end; ++y) {
        weigh(1, y, down);
        row.assign(samples.shape().nx, 0.0);
        for (Index j = down.first; j < down.end(); ++j) {
          const double weight = down.values[j - down.first], *from = samples.row(j);
          for (std::size_t i = 0; i < row.size(); ++i) row[i] += weight * from[i];
        }
        for (Index x = 0; x < out.shape.nx; ++x) out(y, x) = dot(across[x], row.data()) * scale_;
      }
    });
  }

  const StampData& stamp_;
  Matrix to_stamp_;
  Point shift_;
  double scale_;
};

}  // namespace kresample::detail
