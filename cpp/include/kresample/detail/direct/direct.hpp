// Draws a single stamp by interpolating its samples in real space. This needs no FFT, and has no
// aliasing or truncation error to plan for. The surface brightness at the output position r is
//
//     I(r) = A |det M^-1| sum over j and i of a[j][i] K(p.x - i) K(p.y - j)
//     p = M^-1 (r - shift) + the stamp's origin
//
// Here a are the samples, K is the stamp's `x_kernel`, M maps the stamp's pixels to output pixels,
// and A is the factor by which the profile scales the stamp's flux.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../../limits.hpp"
#include "../kernels/axis_weights.hpp"
#include "../profile/graph.hpp"
#include "pixel_mean.hpp"

namespace kresample::detail {

/// A profile that is one stamp, convolved with nothing except perhaps the output's pixel.
class LoneStamp {
 public:
  /// Whether `product` is such a profile.
  static bool describes(const Product& product) {
    // No round profile, deconvolved sum, `Pixel` of the user's (`boxes`), derivative (`variation`)
    // or filter (`fades`).
    return product.radials.empty() && product.sums.empty() && product.boxes == 0 &&
           !product.variation && product.fades.empty() && product.stamps.size() == 1 &&
           !product.stamps[0].divides;
  }

  /// Whether `draw` can integrate this stamp over the output's pixels. If not, the Fourier path
  /// must.
  static bool can_integrate(const StampFactor& stamp, double accuracy) {
    // If the stamp's axes lie along the output's, the integral separates into x and y.
    return keeps_axes(stamp.map) ||
           PixelMeans::suits(accuracy, stamp.data->x_kernel, stamp.map.inverse());
  }

  /// `amplitude` multiplies the product's own amplitude. The stamp must outlive this object.
  LoneStamp(const Product& product, double amplitude)
      : stamp_(*product.stamps[0].data),
        to_stamp_(product.stamps[0].map.inverse()),
        shift_(product.shift),
        scale_(amplitude * product.amplitude / stamp_.samples.unit() *
               std::abs(to_stamp_.determinant())) {}

  /// Writes I at `count` points (x[i], y[i]), in output pixels from the profile's origin.
  void sample(const double* x, const double* y, Index count, double* out) const {
    check_work(double(count));
    Weights x_weights, y_weights;
    for (Index i = 0; i < count; ++i) {
      check_interrupt(256);
      out[i] = value(Point{x[i], y[i]} - shift_, x_weights, y_weights);
    }
  }

  /// Overwrites `out` with I at each pixel's centre, or with its mean over each pixel if `pixel`,
  /// which requires `can_integrate`. `center` is the 0-based position of the profile's origin in
  /// `out`.
  void draw(View<double> out, Point center, bool pixel, double accuracy, Threads threads) const {
    const Point origin = center + shift_;
    if (is_diagonal(to_stamp_)) return draw_separable(out, to_stamp_, origin, pixel, threads);
    // The map swaps x and y, so it is diagonal for the transposed image.
    if (keeps_axes(to_stamp_)) {
      return draw_separable({out.data, {out.shape.nx, out.shape.ny}, out.x_stride, out.y_stride},
                            to_stamp_ * Matrix{0, 1, 1, 0}, {origin.y, origin.x}, pixel, threads);
    }
    if (pixel) {
      return PixelMeans(stamp_.samples, stamp_.x_kernel, to_stamp_, accuracy)
          .draw(out, origin, scale_, threads);
    }
    check_work(cells(out.shape));
    // The second argument is a rough cost, which only decides the use of threads.
    threads.split(
        out.shape.ny,
        cells(out.shape) *
            (2 + std::min(square(stamp_.x_kernel.points()), cells(stamp_.samples.shape())) / 64),
        [&](Index begin, Index end) {
          Weights x_weights, y_weights;
          for (Index y = begin; y < end; ++y) {
            for (Index x = 0; x < out.shape.nx; ++x) {
              out(y, x) = value(Point{double(x), double(y)} - origin, x_weights, y_weights);
            }
          }
        });
  }

 private:
  /// The sinc kernel visits every sample for each point, so its work is checked against the limits.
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

  /// I at `offset` from the stamp's origin, in output pixels. The two `Weights` are scratch space.
  double value(Point offset, Weights& x_weights, Weights& y_weights) const {
    const Samples& samples = stamp_.samples;
    const Point at = to_stamp_ * offset + samples.origin();
    x_weights.at_point(stamp_.x_kernel, at.x, samples.shape().nx);
    if (x_weights.values.empty()) return 0;
    y_weights.at_point(stamp_.x_kernel, at.y, samples.shape().ny);
    double sum = 0;
    for (Index j = y_weights.first; j < y_weights.end(); ++j)
      sum += y_weights.values[j - y_weights.first] * dot(x_weights, samples.row(j));
    return sum * scale_;
  }

  /// For a diagonal `to_stamp`: interpolates the samples along y to each output row, and then that
  /// row along x. `origin` is the position of the stamp's origin in `out`.
  void draw_separable(View<double> out, const Matrix& to_stamp, Point origin, bool pixel,
                      Threads threads) const {
    const Samples& samples = stamp_.samples;
    check_work(double(out.shape.ny) * (1 + double(out.shape.nx) / double(samples.shape().ny)));
    const auto set_weights = [&](int axis, Index i, Weights& weights) {
      const double step = axis == 0 ? to_stamp.xx : to_stamp.yy;
      const double at = step * (double(i) - origin[axis]) + samples.origin()[axis];
      const Index count = side(samples.shape(), axis);
      pixel ? weights.over_interval(stamp_.x_kernel, at, std::abs(step), count)
            : weights.at_point(stamp_.x_kernel, at, count);
    };
    std::vector<Weights> x_weights(out.shape.nx);
    for (Index x = 0; x < out.shape.nx; ++x) set_weights(0, x, x_weights[x]);
    threads.split(out.shape.ny, cells(out.shape) / 2, [&](Index begin, Index end) {
      Weights y_weights;
      std::vector<double> row;
      for (Index y = begin; y < end; ++y) {
        set_weights(1, y, y_weights);
        row.assign(samples.shape().nx, 0.0);
        for (Index j = y_weights.first; j < y_weights.end(); ++j) {
          const double weight = y_weights.values[j - y_weights.first], *from = samples.row(j);
          for (std::size_t i = 0; i < row.size(); ++i) row[i] += weight * from[i];
        }
        for (Index x = 0; x < out.shape.nx; ++x) out(y, x) = dot(x_weights[x], row.data()) * scale_;
      }
    });
  }

  const StampData& stamp_;
  Matrix to_stamp_;  // M^-1
  Point shift_;
  double scale_;  // A |det M^-1|
};

}  // namespace kresample::detail
