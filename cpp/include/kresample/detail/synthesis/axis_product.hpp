// The part of a transform that is a function of u times a function of v: the shift, the pixel, and
// the Gaussians and kernels that lie along the output's axes. It costs a row and a column, not a
// plane.
#pragma once

#include <algorithm>
#include <cmath>

#include "../kernels/axis_weights.hpp"
#include "recipe.hpp"

namespace kresample::detail {

/// Whether all aliases can be summed in closed form. They can when every stamp lies on the output's
/// grid, so that its samples' transform repeats with it, and one compact kernel or the pixel is
/// left.
inline bool aliases_collapse(const Product& scene) {
  int kernels = 0;
  for (const StampFactor& stamp : scene.stamps) {
    if (!keeps_grid(stamp.map)) return false;
    if (stamp.has_kernel && (stamp.divides || is_sinc(stamp.data->x_kernel))) return false;
    kernels += int(stamp.has_kernel);
  }
  return scene.radials.empty() && scene.sums.empty() &&
         int(scene.separables.size()) == kernels + int(scene.pixel) &&
         (kernels == 1 || (kernels == 0 && scene.pixel));
}

/// The factor in each column of a lattice, or each row. On a slant, only the shift separates.
template <class T>
class AxisProduct {
 public:
  AxisProduct(const Product& scene, int axis, const Recipe& recipe)
      : last_(axis == 0 ? recipe.lattice.last_x : recipe.lattice.last_y),
        values_(2 * (2 * last_ + 1)) {
    const Axis& along = recipe.frame[axis];
    const Index last = last_, count = whole_packs(last + 1);
    auto exact = Buffer<double>::zeros(2 * count);
    const Row row{exact.data(), &exact[count], count, 1 / double(along.period)};
    const double moved = axis == 1 ? recipe.skew() * recipe.frame.x.origin : 0;
    const double origin = std::fmod(along.origin + moved, double(along.period));
    if (recipe.lattice.one_cell) {
      add_sampled_kernel(scene, origin, row);
      // The frequency at the edge of the cell is there twice.
      row.multiply(
          [&](Index m) { return 2 * m == along.period ? 0.5 : double(2 * m < along.period); });
    } else {
      row.add_wave(1, origin);
      if (recipe.lattice.slant == 0) multiply_terms(scene, axis, row);
    }
    T *re = &values_[last], *im = re + 2 * last + 1;
    const auto rounded = [](double value) {
      return Format<T>::single && std::abs(value) < 1e-18 ? T(0) : T(value);
    };
    for (Index m = 0; m <= last; ++m) {
      re[-m] = re[m] = rounded(row.re[m]);
      im[-m] = -rounded(row.im[m]);
      im[m] = -im[-m];
    }
  }

  const T* re(Index m) const { return &values_[last_ + m]; }
  const T* im(Index m) const { return re(m) + 2 * last_ + 1; }

 private:
  /// The values for m >= 0.
  struct Row {
    double *re, *im;
    Index count;
    double step;

    /// Adds the transform of a point.
    void add_wave(double weight, double position) const {
      vectorised([&](auto lanes) {
        using P = Pack<lanes.value>;
        for (Index m = 0; m < count; m += P::size) {
          P cosine, sine;
          unit_phase((P::lane_numbers() + double(m)) * (-position * step), cosine, sine);
          mul_add(cosine, weight, P::load(re + m)).store(re + m);
          mul_add(sine, weight, P::load(im + m)).store(im + m);
        }
      });
    }

    template <class Function>
    void multiply(const Function& function) const {
      for (Index m = 0; m < count; ++m) {
        const double value = function(m);
        re[m] *= value;
        im[m] *= value;
      }
    }
  };

  static void multiply_terms(const Product& scene, int axis, const Row& row) {
    for (const SeparableFactor& term : scene.separables) {
      if (!term.is_separable()) continue;
      const double step = term.stretch(axis) * row.step, reach = double(row.count) * step;
      if (term.is_box() && reach < 0.5) continue;
      const AxisTable& table = term.table(reach);
      row.multiply([&](Index m) { return table(double(m) * step); });
    }
    double rate = 0;
    for (const RadialFactor& psf : scene.radials) {
      if (psf.is_separable()) rate += 2 * square(pi * psf.stretch(axis) * row.step);
    }
    if (rate > 0) row.multiply([&](Index m) { return std::exp(-rate * square(double(m))); });
  }

  /// By Poisson's formula, the sum of a kernel's aliases is the transform of its samples.
  static void add_sampled_kernel(const Product& scene, double origin, const Row& row) {
    const auto stamp = std::find_if(scene.stamps.begin(), scene.stamps.end(),
                                    [](const StampFactor& term) { return term.has_kernel; });
    constexpr Index reach = Taps::max_width;
    const double whole = std::nearbyint(origin), at = origin - whole + reach;
    Weights weights;
    if (stamp == scene.stamps.end()) {
      weights.at_point(nearest_kernel(), at, 2 * reach);
    } else if (scene.pixel) {
      weights.over_interval(stamp->data->x_kernel, at, 1, 2 * reach);
    } else {
      weights.at_point(stamp->data->x_kernel, at, 2 * reach);
    }
    for (Index j = weights.first; j < weights.end(); ++j) {
      const double weight = weights.values[j - weights.first];
      if (weight != 0) row.add_wave(weight, double(j - reach) + whole);
    }
  }

  Index last_;
  Buffer<T> values_;
};

}  // namespace kresample::detail
