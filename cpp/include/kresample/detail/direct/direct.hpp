// Interpolation in real space, which needs no FFT and has no error to plan for.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../../limits.hpp"
#include "../kernels/axis_weights.hpp"
#include "../profile/graph.hpp"
#include "pixel_mean.hpp"

namespace kresample::detail {

/// A profile that is one stamp, with nothing convolved.
class LoneStamp {
 public:
  static bool describes(const Product& product) {
    return product.radials.empty() && product.sums.empty() && product.boxes == 0 &&
           !product.variation && product.fades.empty() && product.stamps.size() == 1 &&
           !product.stamps[0].divides;
  }

  /// Other pixels are integrated on the Fourier path.
  static bool can_integrate(const StampFactor& stamp, double accuracy) {
    return keeps_axes(stamp.map) ||
           PixelMeans::suits(accuracy, stamp.data->x_kernel, stamp.map.inverse());
  }

  /// `amplitude` multiplies the product's own.
  LoneStamp(const Product& product, double amplitude)
      : stamp_(*product.stamps[0].data),
        to_stamp_(product.stamps[0].map.inverse()),
        shift_(product.shift),
        scale_(amplitude * product.amplitude / stamp_.samples.unit() *
               std::abs(to_stamp_.determinant())) {}

  /// The surface brightness at scattered points.
  void sample(const double* x, const double* y, Index count, double* out) const {
    check_work(double(count));
    Weights across, down;
    for (Index i = 0; i < count; ++i) {
      check_interrupt(256);
      out[i] = value(Point{x[i], y[i]} - shift_, across, down);
    }
  }

  /// `pixel` needs `can_integrate`.
  void draw(View<double> out, Point center, bool pixel, double accuracy, Threads threads) const {
    const Point origin = center + shift_;
    if (is_diagonal(to_stamp_)) return draw_separable(out, to_stamp_, origin, pixel, threads);
    if (keeps_axes(to_stamp_)) {
      return draw_separable({out.data, {out.shape.nx, out.shape.ny}, out.x_stride, out.y_stride},
                            to_stamp_ * Matrix{0, 1, 1, 0}, {origin.y, origin.x}, pixel, threads);
    }
    if (pixel) {
      return PixelMeans(stamp_.samples, stamp_.x_kernel, to_stamp_, accuracy)
          .draw(out, origin, scale_, threads);
    }
    check_work(cells(out.shape));
    threads.split(
        out.shape.ny,
        cells(out.shape) *
            (2 + std::min(square(stamp_.x_kernel.points()), cells(stamp_.samples.shape())) / 64),
        [&](Index begin, Index end) {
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
