// The derivative of a lone source in each pixel is the light that flows in through its sides:
//
//     I' = -(integral around the pixel of f v.n ds)
//
// where v is the velocity of the source's points. A cusp or a kernel's knots then cost no band.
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
  /// Whether it is such a derivative, and this is the way to draw it.
  static bool suits(const Product& product, double accuracy) {
    if (!product.variation || !product.pixel || product.boxes > 0) return false;
    const Product plain = without_variation(product);
    if (LoneStamp::describes(plain)) return !plain.stamps[0].data->k_kernel;
    return LoneRadial::describes(plain) && !plain.radials.empty() &&
           plain.radials[0].source->peak() < infinity && LoneRadial::is_quicker(plain, accuracy);
  }

  LoneDerivative(const Product& product, double amplitude, double accuracy)
      : plain_(without_variation(product)),
        amplitude_(amplitude),
        variation_(product.variation.value_or(Derivative{})),
        // Each panel is smooth, and each node gains a digit.
        rule_(legendre_rule(3 - int(std::log10(accuracy)))) {
    plain_.separables.clear();
    const PlacedFactor source = is_stamp() ? PlacedFactor(plain_.stamps[0]) : plain_.radials[0];
    to_own_ = source.map.inverse();
    if (!source.varies) variation_.generator = 0;
  }

  /// `center` is the place of the sky's origin in `out`.
  void draw(View<double> out, Point center, Threads threads) const {
    const Shape shape = out.shape;
    constexpr double points_per_node = 16;
    const double panels = 1 + (is_stamp() ? length(bounding_half(to_own_, {1, 1})) : 0);
    const double work = points_per_node * double(rule_.at.size()) * panels * cells(shape);
    check_points_limit(work, "the derivative on these pixels", "Check the scale");
    // Through the left and the lower side of each pixel, and of one more row and column.
    Image flows[2] = {Image({shape.ny + 1, shape.nx + 1}), Image({shape.ny + 1, shape.nx + 1})};
    threads.split(shape.ny + 1, work, [&](Index begin, Index end) {
      Room room;
      for (Index y = begin; y < end; ++y) {
        for (Index x = 0; x <= shape.nx; ++x) {
          const Point corner = Point{double(x) - 0.5, double(y) - 0.5} - center;
          for (const int axis : {0, 1}) flows[axis](y, x) = flow(corner, axis, room);
        }
      }
    });
    for (Index y = 0; y < shape.ny; ++y) {
      for (Index x = 0; x < shape.nx; ++x)
        out(y, x) = (flows[0](y, x) - flows[0](y, x + 1)) + (flows[1](y, x) - flows[1](y + 1, x));
    }
  }

 private:
  struct Room {
    std::vector<double> breaks, x, y, weights, values;
  };

  static Product without_variation(Product product) {
    product.variation.reset();
    return product;
  }
  bool is_stamp() const { return !plain_.stamps.empty(); }

  /// Where the source is not smooth along from + t step, in its own units, for t from 0 to 1.
  void find_breaks(Point from, Point step, std::vector<double>& breaks) const {
    breaks = {0, 1};
    const auto add = [&](double t) {
      if (t > 0 && t < 1) breaks.push_back(t);
    };
    if (is_stamp()) {
      const double knot = plain_.stamps[0].data->x_kernel.points() == 1 ? 0.5 : 0;
      for (const int axis : {0, 1}) {
        const double low = std::floor(std::min(from[axis], from[axis] + step[axis]));
        for (Index k = 0; double(k) < std::abs(step[axis]) + 1; ++k)
          add((low + knot + double(k) - from[axis]) / step[axis]);
      }
    } else {
      // Panels grow with the distance from the centre, and one ends at a cut.
      constexpr double growth = 0.5, smallest = 1e-10;
      const RadialShape& source = *plain_.radials[0].source;
      const double size = length(step),
                   nearest = -(from.x * step.x + from.y * step.y) / square(size);
      const double height = length(from + nearest * step),
                   least = smallest * std::min(source.core(), size);
      const double crossing = std::sqrt(std::max(0.0, square(source.edge()) - square(height)));
      add(nearest);
      for (const int side : {-1, 1}) {
        add(nearest + side * crossing / size);
        double t = std::max(0.0, std::min(-side * nearest, side * (1 - nearest))) * size;
        const double last = std::max(-side * nearest, side * (1 - nearest)) * size;
        while ((t += growth * length({t, height}) + least) < last) add(nearest + side * t / size);
      }
    }
    std::sort(breaks.begin(), breaks.end());
  }

  /// The light that crosses a side along an axis. The side starts at `corner`.
  double flow(Point corner, int axis, Room& room) const {
    const Point along{double(axis), 1.0 - axis};
    find_breaks(to_own_ * (corner - plain_.shift), to_own_ * along, room.breaks);
    for (auto* list : {&room.x, &room.y, &room.weights}) list->clear();
    for (std::size_t panel = 1; panel < room.breaks.size(); ++panel) {
      const double start = room.breaks[panel - 1], width = room.breaks[panel] - start;
      for (std::size_t i = 0; i < rule_.at.size(); ++i) {
        const Point at = corner + (start + width * (1 + rule_.at[i]) / 2) * along;
        const Point velocity = variation_.velocity + variation_.generator * (at - plain_.shift);
        room.x.push_back(at.x);
        room.y.push_back(at.y);
        room.weights.push_back(width * rule_.mass[i] * velocity[axis]);
      }
    }
    const auto count = Index(room.x.size());
    room.values.resize(count);
    const auto sample = [&](const auto& source) {
      source.sample(room.x.data(), room.y.data(), count, room.values.data());
    };
    is_stamp() ? sample(LoneStamp(plain_, amplitude_)) : sample(LoneRadial(plain_, amplitude_));
    return std::inner_product(room.values.begin(), room.values.end(), room.weights.begin(), 0.0);
  }

  Product plain_;  // Without the derivative and the pixel.
  double amplitude_;
  Derivative variation_;
  Masses rule_;
  Matrix to_own_;
};

}  // namespace kresample::detail
