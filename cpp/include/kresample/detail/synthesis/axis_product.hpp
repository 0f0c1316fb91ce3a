// The part of a profile's transform that separates into a function of the lattice's column times a
// function of its row. Evaluating this part costs one row and one column, and not the whole plane.
// Along one axis, at the frequency u_m of node m, it is
//
//     h(m) = weight_m exp(-2 pi i u_m x0) x product of f(u_m)
//
// weight_m is the node's quadrature weight, and x0 the profile's position in output pixels. The f
// are the transforms of the pixel, and of the kernels and Gaussians that are aligned with the
// output's axes.
#pragma once

#include <algorithm>
#include <cmath>

#include "../kernels/axis_weights.hpp"
#include "factors.hpp"

namespace kresample::detail {

/// Whether the sum over all aliases has a closed form, so that one cycle of frequencies is enough.
/// Every stamp must lie on the output's pixel grid, so that the transform of its samples is
/// periodic with that grid. The only other factors may be one compact kernel, the pixel, or both.
/// (`radials` are round profiles, `sums` deconvolved sums, and `fades` filters made from a PSF.
/// `separables` are kernels, pixels and cuts, and `variation` marks a derivative.)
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

/// A table of h(m) for the columns (axis 0) or the rows (axis 1) of a lattice. On a skewed lattice
/// the factors f do not separate, and h holds only the weight and the phase.
template <class T>
class AxisProduct {
 public:
  /// `origin` is the position of the first term's shift, in output pixels from the pixel at which
  /// the inverse transform's exponentials have zero phase.
  AxisProduct(const Product& product, int axis, Point origin, const Lattice& lattice)
      : last_(axis == 0 ? lattice.last_x : lattice.last_y),
        pitch_(2 * last_ + 1 + max_lanes),
        values_(3 * pitch_, 0) {
    const Nodes& nodes = axis == 0 ? *lattice.x : *lattice.y;
    const Index last = last_, count = round_up_to_lanes(last + 1);
    Scratch<double> in_double(3 * count, 0);
    const Row row{in_double.data(), &in_double[count], count, nodes.from(0)};
    double *amplitudes = &in_double[2 * count],
           position = origin[axis] + (axis == 1 ? lattice.skew * origin.x : 0);
    // With evenly spaced nodes (no grading), a shift by a whole period changes no phase.
    if (nodes.spacing().grading == 0) position = std::fmod(position, nodes.spacing().period);
    std::copy_n(nodes.weights(), count, amplitudes);
    if (lattice.one_cell) {  // The lattice is just |u|, |v| <= 1/2: see `aliases_collapse`.
      add_sampled_kernel(product, position, row);
      // With an even period the lattice has both u = -1/2 and u = 1/2, which are the same
      // frequency.
      if (double(2 * last) == nodes.spacing().period) amplitudes[last] /= 2;
    } else {
      row.add_wave(/*weight=*/1, position);
      multiply_factors(product, axis, {/*farthest=*/{}, /*points=*/0, &lattice}, row, amplitudes);
    }
    T *re = &values_[last], *im = re + pitch_, *amplitude = im + pitch_;
    const double per_unit = 1 / nodes.weights()[last];
    const auto rounded = [](double value) {  // Denormal floats are slow.
      return Format<T>::single && std::abs(value) < 1e-18 ? T(0) : T(value);
    };
    for (Index m = 0; m <= last; ++m) {
      const double own = amplitudes[m] * per_unit;
      amplitude[-m] = amplitude[m] = rounded(own);
      re[-m] = re[m] = rounded(row.re[m] * own);
      im[-m] = -rounded(row.im[m] * own);
      im[m] = -im[-m];
    }
    unit_ = nodes.weights()[last];
  }

  /// The table holds h / unit(), which keeps it in a float's range.
  double unit() const { return unit_; }
  /// Point to the real and the imaginary parts from node m on. m may be negative.
  const T* re(Index m) const { return &values_[last_ + m]; }
  const T* im(Index m) const { return re(m) + pitch_; }
  /// h(m) / unit() without the phase. Not for a lattice of one cell.
  double amplitude(Index m) const { return im(m)[pitch_]; }

 private:
  /// A complex function of the nodes m >= 0, in double precision.
  struct Row {
    double *re, *im;
    Index count;
    const double* frequencies;

    /// Adds weight exp(-2 pi i u_m position), the transform of a point source.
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

  /// Multiplies `amplitudes[m]` by each f(u_m). A Gaussian's f is exp(-2 pi^2 sigma^2 u^2).
  void multiply_factors(const Product& product, int axis, const Sampling& sampling, const Row& row,
                        double* amplitudes) const {
    for (const SeparableFactor& factor : product.separables) {
      if (!sampling.separates(factor)) continue;
      const double stretch = factor.stretch(axis), reach = row.frequencies[last_] * stretch;
      if (reach < factor.flat_to()) continue;  // f is 1 at every node.
      const AxisTable& table = factor.table(reach);
      for (Index m = 0; m <= last_; ++m)
        amplitudes[m] *= table(factor.argument(row.frequencies[m] * stretch));
    }
    double rate = 0;
    for (const RadialFactor& psf : product.radials) {
      if (sampling.separates(psf)) rate += 2 * square(pi * psf.stretch(axis));
    }
    for (Index m = 0; rate > 0 && m <= last_; ++m)
      amplitudes[m] *= std::exp(-rate * square(row.frequencies[m]));
  }

  /// For `aliases_collapse`. Let k be the kernel, the pixel, or their convolution. By the Poisson
  /// summation formula, the sum of all aliases of k~(u) exp(-2 pi i u origin) is
  ///
  ///     sum over integers j of k(j - origin) exp(-2 pi i u j)
  ///
  /// which has few terms, because k is compact. Adds this sum to `row`.
  static void add_sampled_kernel(const Product& product, double origin, const Row& row) {
    const auto stamp = std::find_if(product.stamps.begin(), product.stamps.end(),
                                    [](const StampFactor& term) { return term.has_kernel; });
    // The weights are those of k near the middle of a row of 2 `reach` samples, so none is cut off.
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
  Scratch<T> values_;  // [real part, imaginary part or amplitude][m + last_]
  double unit_;
};

}  // namespace kresample::detail
