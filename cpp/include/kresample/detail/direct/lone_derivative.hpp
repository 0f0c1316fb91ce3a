// Draws the derivative of a single unconvolved source with respect to a shift, shear, rotation or
// dilation, integrated over the output's pixels.
//
// As the parameter changes, the point of the source at r moves with the velocity
// v(r) = velocity + generator (r - shift), and carries its light along. The derivative of a pixel's
// flux is the net flow into the pixel:
//
//     I' = -(integral around the pixel of f v.n ds)
//
// where f is the surface brightness and n the outward normal. In real space a cusp or a kernel's
// knots cost little, while in Fourier space they would need very high frequencies.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "direct.hpp"
#include "lone_radial.hpp"

namespace kresample::detail {

class LoneDerivative {
 public:
  /// Whether `product` is such a derivative, and real space is the way to draw it. The source must
  /// be a stamp with no `k_kernel` of the user's, or a round profile with a finite peak.
  static bool suits(const Product& product, double accuracy) {
    // `boxes` counts the `Pixel` profiles that it is convolved with, besides the output's pixel.
    if (!product.variation || !product.pixel || product.boxes > 0) return false;
    const Product plain = without_variation(product);
    if (LoneStamp::describes(plain)) return !plain.stamps[0].data->k_kernel;
    return LoneRadial::describes(plain) && !plain.radials.empty() &&
           plain.radials[0].source->peak() < infinity && LoneRadial::is_quicker(plain, accuracy);
  }

  /// `amplitude` multiplies the product's own amplitude.
  LoneDerivative(const Product& product, double amplitude, double accuracy)
      : plain_(without_variation(product)),
        amplitude_(amplitude),
        variation_(product.variation.value_or(Derivative{})),
        // f is smooth within each panel, so each quadrature node gains a digit.
        rule_(legendre_rule(3 - int(std::log10(accuracy)))) {
    plain_.separables.clear();  // The pixel and a stamp's kernel: this class applies them itself.
    const PlacedFactor source = is_stamp() ? PlacedFactor(plain_.stamps[0]) : plain_.radials[0];
    to_source_ = source.map.inverse();
    // A shift, or a rotation of a round source, moves the source's centre but does not deform it.
    if (!source.varies) variation_.generator = 0;
  }

  /// Overwrites `out` with I'. `center` is the 0-based position of the sky's origin in `out`.
  void draw(View<double> out, Point center, Threads threads) const {
    const Shape shape = out.shape;
    constexpr double points_per_node = 16;  // A nominal cost, for the limit and the threads.
    const double panels = 1 + (is_stamp() ? length(bounding_half(to_source_, {1, 1})) : 0);
    const double work = points_per_node * double(rule_.at.size()) * panels * cells(shape);
    check_points_limit(work, "the derivative on these pixels", "Check the scale");
    // flows[0] crosses the left side of each pixel and flows[1] the lower side. One extra row and
    // column close the last pixels.
    Image flows[2] = {Image({shape.ny + 1, shape.nx + 1}), Image({shape.ny + 1, shape.nx + 1})};
    threads.split(shape.ny + 1, work, [&](Index begin, Index end) {
      Quadrature scratch;
      for (Index y = begin; y < end; ++y) {
        for (Index x = 0; x <= shape.nx; ++x) {
          const Point corner = Point{double(x) - 0.5, double(y) - 0.5} - center;
          for (const int axis : {0, 1}) flows[axis](y, x) = flow(corner, axis, scratch);
        }
      }
    });
    for (Index y = 0; y < shape.ny; ++y) {
      for (Index x = 0; x < shape.nx; ++x)
        out(y, x) = (flows[0](y, x) - flows[0](y, x + 1)) + (flows[1](y, x) - flows[1](y + 1, x));
    }
  }

 private:
  /// One thread's scratch arrays: the panels' ends, and the quadrature nodes' positions, weights
  /// and values of f.
  struct Quadrature {
    std::vector<double> breaks, x, y, weights, values;
  };

  static Product without_variation(Product product) {
    product.variation.reset();
    return product;
  }
  bool is_stamp() const { return !plain_.stamps.empty(); }

  /// Splits the line from + t step, for 0 <= t <= 1, into panels in which f is smooth. Sets
  /// `breaks` to the sorted t of their ends. `from` and `step` are in the source's own coordinates.
  void find_breaks(Point from, Point step, std::vector<double>& breaks) const {
    breaks = {0, 1};
    const auto add = [&](double t) {
      if (t > 0 && t < 1) breaks.push_back(t);
    };
    if (is_stamp()) {
      // A panel ends at each knot of the kernel. Those of the box kernel lie halfway between
      // samples.
      const double knot = plain_.stamps[0].data->x_kernel.points() == 1 ? 0.5 : 0;
      for (const int axis : {0, 1}) {
        const double low = std::floor(std::min(from[axis], from[axis] + step[axis]));
        for (Index k = 0; double(k) < std::abs(step[axis]) + 1; ++k)
          add((low + knot + double(k) - from[axis]) / step[axis]);
      }
    } else {
      // Each panel is half as long as its distance from the profile's centre, and a panel ends at
      // the truncation radius. The line passes nearest to the centre at t = t_nearest, at the
      // distance `impact`.
      constexpr double growth = 0.5, smallest = 1e-10;
      const RadialShape& source = *plain_.radials[0].source;
      const double step_length = length(step),
                   t_nearest = -(from.x * step.x + from.y * step.y) / square(step_length);
      const double impact = length(from + t_nearest * step),
                   shortest_panel = smallest * std::min(source.core(), step_length);
      const double crossing = std::sqrt(std::max(0.0, square(source.edge()) - square(impact)));
      add(t_nearest);
      for (const int side : {-1, 1}) {
        add(t_nearest + side * crossing / step_length);
        double t = std::max(0.0, std::min(-side * t_nearest, side * (1 - t_nearest))) * step_length;
        const double last = std::max(-side * t_nearest, side * (1 - t_nearest)) * step_length;
        while ((t += growth * length({t, impact}) + shortest_panel) < last)
          add(t_nearest + side * t / step_length);
      }
    }
    std::sort(breaks.begin(), breaks.end());
  }

  /// The integral of f v[axis] along the pixel side that starts at `corner` and is perpendicular to
  /// `axis`. `corner` is in output pixels from the sky's origin.
  double flow(Point corner, int axis, Quadrature& scratch) const {
    const Point along{double(axis), 1.0 - axis};
    find_breaks(to_source_ * (corner - plain_.shift), to_source_ * along, scratch.breaks);
    for (auto* list : {&scratch.x, &scratch.y, &scratch.weights}) list->clear();
    for (std::size_t panel = 1; panel < scratch.breaks.size(); ++panel) {
      const double start = scratch.breaks[panel - 1], width = scratch.breaks[panel] - start;
      for (std::size_t i = 0; i < rule_.at.size(); ++i) {
        const Point at = corner + (start + width * (1 + rule_.at[i]) / 2) * along;
        const Point velocity = variation_.velocity + variation_.generator * (at - plain_.shift);
        scratch.x.push_back(at.x);
        scratch.y.push_back(at.y);
        scratch.weights.push_back(width * rule_.mass[i] * velocity[axis]);
      }
    }
    const auto count = Index(scratch.x.size());
    scratch.values.resize(count);
    const auto sample = [&](const auto& source) {
      source.sample(scratch.x.data(), scratch.y.data(), count, scratch.values.data());
    };
    is_stamp() ? sample(LoneStamp(plain_, amplitude_)) : sample(LoneRadial(plain_, amplitude_));
    return std::inner_product(scratch.values.begin(), scratch.values.end(), scratch.weights.begin(),
                              0.0);
  }

  Product plain_;  // The source, without the derivative and the pixel.
  double amplitude_;
  Derivative variation_;
  QuadratureRule rule_;  // Gauss-Legendre nodes on [-1, 1], with weights that sum to 1.
  Matrix to_source_;     // From output pixels to the source's coordinates.
};

}  // namespace kresample::detail
