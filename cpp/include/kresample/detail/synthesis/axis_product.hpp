// The part of a transform that is a function of u times a function of v: the shift, the nodes'
// weights, the pixel, and the Gaussians and kernels that lie along the output's axes. It costs a
// row and a column, not a plane.
#pragma once

#include <algorithm>
#include <cmath>

#include "../kernels/axis_weights.hpp"
#include "factors.hpp"

namespace kresample::detail {

/// Whether all aliases can be summed in closed form. They can when every stamp lies on the output's
/// grid, so that its samples' transform repeats with it, and one compact kernel or the pixel is
/// left.
inline bool aliases_collapse(const Product& product) {
  int kernels = 0;
  for (const StampFactor& stamp : product.stamps) {
    if (!keeps_grid(stamp.map)) return false;
    if (stamp.has_kernel && (stamp.divides || is_sinc(stamp.data->x_kernel))) return false;
    kernels += int(stamp.has_kernel);
  }
  return product.radials.empty() && product.sums.empty() && product.fades.empty() &&
         !product.variation && int(product.separables.size()) == kernels + int(product.pixel) &&
         (kernels == 1 || (kernels == 0 && product.pixel));
}

/// The factor in each column of a lattice, or each row. On a skew, only the shift and the weights
/// separate.
template <class T>
class AxisProduct {
 public:
  /// `origin` is the place of the first term's shift, from where the waves have no phase.
  AxisProduct(const Product& product, int axis, Point origin, const Lattice& lattice)
      : last_(axis == 0 ? lattice.last_x : lattice.last_y),
        pitch_(2 * last_ + 1 + max_lanes),
        values_(2 * pitch_, 0) {
    const Nodes& nodes = axis == 0 ? *lattice.x : *lattice.y;
    const Index last = last_, count = whole_packs(last + 1);
    Scratch<double> exact(3 * count, 0);
    const Row row{exact.data(), &exact[count], count, nodes.from(0)};
    double *size = &exact[2 * count], at = origin[axis] + (axis == 1 ? lattice.skew * origin.x : 0);
    if (nodes.spacing().crowding == 0) at = std::fmod(at, nodes.spacing().period);
    std::copy_n(nodes.weights(), count, size);
    if (lattice.one_cell) {
      add_sampled_kernel(product, at, row);
      // The frequency at the edge of the cell is there twice.
      if (double(2 * last) == nodes.spacing().period) size[last] /= 2;
    } else {
      row.add_wave(1, at);
      multiply_factors(product, axis, {{}, 0, &lattice}, row, size);
    }
    T *re = &values_[last], *im = re + pitch_;
    const auto rounded = [](double value) {  // Denormal floats are slow.
      return Format<T>::single && std::abs(value) < 1e-18 ? T(0) : T(value);
    };
    for (Index m = 0; m <= last; ++m) {
      re[-m] = re[m] = rounded(row.re[m] * size[m] / nodes.weights()[last]);
      im[-m] = -rounded(row.im[m] * size[m] / nodes.weights()[last]);
      im[m] = -im[-m];
    }
    unit_ = nodes.weights()[last];
  }

  /// The values are in this unit, which keeps them in a float's range.
  double unit() const { return unit_; }
  const T* re(Index m) const { return &values_[last_ + m]; }
  const T* im(Index m) const { return re(m) + pitch_; }
  double magnitude(Index m) const { return std::sqrt(square(*re(m)) + square(*im(m))); }

 private:
  /// The values for m >= 0.
  struct Row {
    double *re, *im;
    Index count;
    const double* frequencies;

    /// Adds the transform of a point.
    void add_wave(double weight, double position) const {
      vectorised_widest([&](auto lanes) {
        using P = Pack<lanes.value>;
        for (Index m = 0; m < count; m += P::size) {
          const Complexes<P> wave = phases<double, lanes.value>(frequencies + m, -position);
          mul_add(wave.re, weight, P::load(re + m)).store(re + m);
          mul_add(wave.im, weight, P::load(im + m)).store(im + m);
        }
      });
    }
  };

  void multiply_factors(const Product& product, int axis, const Sampling& sampling, const Row& row,
                        double* size) const {
    for (const SeparableFactor& factor : product.separables) {
      if (!sampling.separates(factor)) continue;
      const double stretch = factor.stretch(axis), reach = row.frequencies[last_] * stretch;
      if (reach < factor.flat_to()) continue;
      const AxisTable& table = factor.table(reach);
      for (Index m = 0; m <= last_; ++m)
        size[m] *= table(factor.argument(row.frequencies[m] * stretch));
    }
    double rate = 0;
    for (const RadialFactor& psf : product.radials) {
      if (sampling.separates(psf)) rate += 2 * square(pi * psf.stretch(axis));
    }
    for (Index m = 0; rate > 0 && m <= last_; ++m)
      size[m] *= std::exp(-rate * square(row.frequencies[m]));
  }

  /// By Poisson's formula, the sum of a kernel's aliases is the transform of its samples.
  static void add_sampled_kernel(const Product& product, double origin, const Row& row) {
    const auto stamp = std::find_if(product.stamps.begin(), product.stamps.end(),
                                    [](const StampFactor& term) { return term.has_kernel; });
    constexpr Index reach = Taps::max_width;
    const double whole = std::nearbyint(origin), at = origin - whole + reach;
    Weights weights;
    if (stamp == product.stamps.end()) {
      weights.at_point(nearest_kernel(), at, 2 * reach);
    } else if (product.pixel) {
      weights.over_interval(stamp->data->x_kernel, at, 1, 2 * reach);
    } else {
      weights.at_point(stamp->data->x_kernel, at, 2 * reach);
    }
    for (Index j = weights.first; j < weights.end(); ++j) {
      const double weight = weights.values[j - weights.first];
      if (weight != 0) row.add_wave(weight, double(j - reach) + whole);
    }
  }

  Index last_, pitch_;
  Scratch<T> values_;
  double unit_;
};

}  // namespace kresample::detail
