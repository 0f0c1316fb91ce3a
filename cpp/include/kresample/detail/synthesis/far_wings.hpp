// Takes the wings of the periodic copies out of the window.
//
// Wings fall so slowly that no short period keeps them out. But far from its source a wing is a
// known power law, blurred by the source's second moments, and their sum over all copies is smooth
// across the window. So it is found on a coarse grid, interpolated and subtracted.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../profile/support.hpp"
#include "recipe.hpp"

namespace kresample::detail {

class FarWings {
 public:
  /// The grid has this many Chebyshev nodes on each axis.
  static constexpr int nodes = max_lanes;
  /// The longer period may be this many times the shorter, or the copies get too many.
  static constexpr double most_oblong = 6;

  FarWings(const Product& scene, const Frame& frame, double slant) : frame_(frame) {
    const Support support(scene);
    const Point period{double(frame.x.period), double(frame.y.period)};
    const double unit = std::max(period.x, period.y);
    step_ = 1 / unit * period;
    skew_ = (slant - std::round(slant)) * period.y / period.x;
    for (const int axis : {0, 1}) {
      for (int i = 0; i < nodes; ++i) {
        const double at = frame[axis].last() * (1 + global<Basis>().places[i]) / 2;
        offsets_[axis][i] = float((at - frame[axis].origin - support.centroid[axis]) / unit);
      }
    }
    for (const RadialFactor& psf : scene.radials) {
      // In these units the PSF is round, and the nearest copies are about 1 away.
      const double size = std::sqrt(std::abs(psf.map.determinant()));
      const Matrix to_own = psf.map.inverse() * size;
      const Matrix spread = to_own * support.spread * to_own.transposed() * (1 / square(unit));
      for (const PowerLaw& law : psf.wing.laws()) {
        if (law.height == 0) continue;
        const double distance = square(unit / size);
        const double height = (psf.divides ? -1 : 1) * support.flux * law(distance) / square(size);
        vectorised([&](auto lanes) {
          add<lanes.value>({to_own * Matrix(1, 0, -skew_, 1), spread, float(law.power),
                            float(law.core / distance)},
                           height);
        });
      }
    }
  }

  /// `window` holds the image times `amplitude`.
  void subtract(View<double> window, double amplitude) const {
    const Index pitch = whole_packs(window.shape.nx), rows = whole_packs(window.shape.ny);
    Buffer<double> memory(nodes * (2 * pitch + rows));
    double *across = memory.data(), *blended = across + nodes * pitch,
           *down = blended + nodes * pitch;
    vectorised([&](auto lanes) {
      using P = Pack<lanes.value>;
      weigh<P>(frame_.x, pitch, across);
      weigh<P>(frame_.y, rows, down);
      const auto blend = [&](const P* weights, const double* from) __attribute__((always_inline)) {
        P sums[2] = {0.0, 0.0};
        KRESAMPLE_UNROLL
        for (int k = 0; k < nodes; ++k)
          sums[k % 2] = mul_add(P::load(from + k * pitch), weights[k], sums[k % 2]);
        return sums[0] + sums[1];
      };
      P weights[nodes];
      for (int j = 0; j < nodes; ++j) {
        for (int k = 0; k < nodes; ++k) weights[k] = sums_[j][k] * amplitude;
        for (Index x = 0; x < pitch; x += P::size)
          blend(weights, across + x).store(blended + j * pitch + x);
      }
      const Index whole = window.x_stride == 1 ? window.shape.nx / P::size * P::size : 0;
      for (Index y = 0; y < window.shape.ny; ++y) {
        for (int k = 0; k < nodes; ++k) weights[k] = down[k * rows + y];
        double* row = &window(y, 0);
        for (Index x = 0; x < whole; x += P::size)
          (P::load(row + x) - blend(weights, blended + x)).store(row + x);
        for (Index x = whole; x < window.shape.nx; x += P::size) {
          const P rest = blend(weights, blended + x);
          for (Index i = 0; i < std::min<Index>(P::size, window.shape.nx - x); ++i)
            window(y, x + i) -= rest.v[i];
        }
      }
    });
  }

 private:
  /// Lagrange's polynomials through the nodes.
  struct Basis {
    double places[nodes], scales[nodes];

    Basis() {
      for (int i = 0; i < nodes; ++i) places[i] = cos_pi((i + 0.5) / nodes);
      for (int i = 0; i < nodes; ++i) {
        scales[i] = 1;
        for (int j = 0; j < nodes; ++j) scales[i] /= i == j ? 1 : places[i] - places[j];
      }
    }
  };

  /// ((r^2 + core) / (1 + core))^-power, blurred.
  struct Law {
    Matrix to_own, spread;
    float power, core;
  };

  /// The value of a law at points y of its own plane. Its second derivatives there are
  /// `round` times the identity plus `radial` times y y.
  template <class V>
  struct Sample {
    V x, y, inverse, value, round, radial;

    KRESAMPLE_INLINE Sample(const Law& law, const V& at_x, const V& at_y)
        : x(mul_add(at_x, float(law.to_own.xx), at_y * float(law.to_own.xy))),
          y(mul_add(at_x, float(law.to_own.yx), at_y * float(law.to_own.yy))) {
      const V s = mul_add(x, x, mul_add(y, y, law.core));
      inverse = 1.0F / s;
      value = power_of_two(rough_log2(inverse * (1 + law.core)) * law.power);
      round = value * inverse * (-2 * law.power);
      radial = round * inverse * (-2 * (law.power + 1));
    }

    /// The mean over offsets that have this covariance.
    KRESAMPLE_INLINE V blurred(const Matrix& c) const {
      const V along =
          mul_add(x, mul_add(x, float(c.xx / 2), y * float(c.xy)), y * y * float(c.yy / 2));
      return mul_add(radial, along, mul_add(round, float((c.xx + c.yy) / 2), value));
    }
  };

  /// The near copies are summed at each node, the farther ones to second order about the source,
  /// and the rest as an integral.
  template <int L>
  KRESAMPLE_INLINE void add(const Law& law, double height) {
    using V = Vec<float, L>;
    const auto within = [&](double distance, int axis) { return int(distance / step_[axis]); };
    const int near_x = within(1.5, 0), near_y = within(1.5, 1);
    const int far_x = within(3.5, 0), far_y = within(3.5, 1);
    // Each copy in the upper half plane stands for its mirror image too.
    V level = 0.0F, round = 0.0F, xx = 0.0F, xy = 0.0F, yy = 0.0F, beyond = 0.0F;
    const Point edge{(far_x + 0.5) * step_.x, (far_y + 0.5) * step_.y};
    // By Gauss's theorem, what lies outside a rectangle is an integral along its sides.
    const auto outflow = [&](const Sample<V>& at, const V& weight) __attribute__((always_inline)) {
      beyond = beyond + weight * at.value / (at.inverse * mul_add(at.x, at.x, at.y * at.y));
    };
    for (int j = 0; j <= far_y; ++j) {
      for (int first = -far_x; first <= far_x; first += V::size) {
        const V i = V::lane_numbers() + float(first), x = i * float(step_.x);
        const V inside = if_less(i, float(far_x) + 0.5F, 1.0F, V(0.0F));
        const V is_far = if_less(float(j > near_y ? -1 : near_x), abs(i), inside, 0.0F);
        const V weight = is_far * (j > 0 ? 2.0F : 1.0F);
        const Sample<V> at(law, if_less(0.0F, is_far, x, 1.0F), float(j * step_.y));
        level = mul_add(at.blurred(law.spread), weight, level);
        round = mul_add(at.round, weight, round);
        xx = mul_add(at.radial * weight, at.x * at.x, xx);
        xy = mul_add(at.radial * weight, at.x * at.y, xy);
        yy = mul_add(at.radial * weight, at.y * at.y, yy);
        if (j == 0) outflow({law, x, float(edge.y)}, inside * float(edge.y / step_.y));
      }
    }
    for (int first = -far_y; first <= far_y; first += V::size) {
      const V j = V::lane_numbers() + float(first);
      outflow({law, float(edge.x), j * float(step_.y)},
              if_less(j, float(far_y) + 0.5F, float(edge.x / step_.x), V(0.0F)));
    }
    const V constant = level.sum() + beyond.sum() / (law.power - 1);
    const V curve_xx = (round + xx).sum() / 2, curve_xy = xy.sum(),
            curve_yy = (round + yy).sum() / 2;
    for (int row = 0; row < nodes; ++row) {
      for (int first = 0; first < nodes; first += V::size) {
        const V x = V::load(offsets_[0] + first), y = mul_add(x, float(skew_), offsets_[1][row]);
        const V own_x = mul_add(x, float(law.to_own.xx), y * float(law.to_own.xy));
        const V own_y = mul_add(x, float(law.to_own.yx), y * float(law.to_own.yy));
        V sum = constant + own_x * mul_add(own_x, curve_xx, own_y * curve_xy) +
                own_y * own_y * curve_yy;
        for (int j = -near_y; j <= near_y; ++j) {
          for (int i = -near_x; i <= near_x; ++i) {
            if (i == 0 && j == 0) continue;
            sum =
                sum +
                Sample<V>(law, x + float(i * step_.x), y + float(j * step_.y)).blurred(law.spread);
          }
        }
        for (int lane = 0; lane < V::size; ++lane) sums_[row][first + lane] += height * sum.v[lane];
      }
    }
  }

  /// Each node's weight at each pixel of the window, as [node][pixel].
  template <class P>
  static KRESAMPLE_INLINE void weigh(const Axis& axis, Index count, double* weights) {
    const Basis& basis = global<Basis>();
    const double step = axis.count > 1 ? 2 / axis.last() : 0;
    for (Index x = 0; x < count; x += P::size) {
      const P at = mul_add(P::lane_numbers() + double(x), step, -1.0);
      P before[nodes], after = 1.0;
      before[0] = 1.0;
      KRESAMPLE_UNROLL
      for (int k = 1; k < nodes; ++k) before[k] = before[k - 1] * (at - basis.places[k - 1]);
      KRESAMPLE_UNROLL
      for (int k = nodes - 1; k >= 0; --k) {
        (before[k] * after * basis.scales[k]).store(weights + k * count + x);
        after = after * (at - basis.places[k]);
      }
    }
  }

  const Frame& frame_;
  Point step_;               // The periods, over the longer one. That is the unit of all lengths.
  double skew_;              // With y + skew x in place of y, the copies lie in rows and columns.
  float offsets_[2][nodes];  // Of the nodes from the source.
  double sums_[nodes][nodes] = {};
};

}  // namespace kresample::detail
