// The part of a transform that is a function of u times a function of v: the shift, the pixel, and
// the Gaussians and kernels that lie along the output's axes. It costs a row and a column, not a
// plane.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "../kernels/axis_weights.hpp"
#include "../kernels/kernel_transform.hpp"
#include "../profile/scene.hpp"

namespace kresample::detail {

/// Whether all aliases can be summed in closed form. They can when every stamp lies on the output's
/// grid, so that its samples' transform repeats with it, and one compact kernel or the pixel is
/// left.
inline bool aliases_collapse(const Scene& terms, bool pixel) {
  int kernels = 0;
  for (const StampTerm& stamp : terms.stamps) {
    if (!keeps_grid(stamp.map)) return false;
    if (stamp.has_kernel && (stamp.divides || is_sinc(stamp.data->x_kernel))) return false;
    kernels += int(stamp.has_kernel);
  }
  return terms.analytics.empty() && terms.band_limit == infinity &&
         (kernels == 1 || (kernels == 0 && pixel));
}

/// The factor at frequencies m / period for |m| <= `last`, along one axis.
class AxisFactor {
 public:
  /// `shift` is the place of the stamps' origin in the FFT's coordinate.
  AxisFactor(const Scene& terms, bool pixel, bool collapse, int axis, double shift, Index period,
             Index last)
      : last_(last),
        re_(Buffer<double>::zeros(2 * last + 1 + max_lanes)),
        im_(Buffer<double>::zeros(re_.size())) {
    const double step = 1 / double(period);
    if (collapse) {
      add_sampled_kernel(terms, pixel, shift, step);
    } else {
      add_wave(1, shift * step);
      if (pixel) multiply(nearest_kernel(), step);
      for (const StampTerm& stamp : terms.stamps) {
        if (stamp.has_separable_kernel())
          multiply(stamp.data->x_kernel, length(row_of(stamp.map, axis)) * step);
      }
      for (const AnalyticTerm& psf : terms.analytics) {
        if (!psf.is_separable()) continue;
        const double rate = 2 * square(pi * length(row_of(psf.map, axis)) * step);
        multiply([&](double m) { return std::exp(-rate * m * m); });
      }
    }
    // Lanes past the end must weigh nothing.
    std::fill_n(&re_[2 * last + 1], max_lanes, 0.0);
    std::fill_n(&im_[2 * last + 1], max_lanes, 0.0);
    for (Index m = 1; m <= last; ++m) {
      re_[last - m] = re_[last + m];
      im_[last - m] = -im_[last + m];
    }
  }

  const double* re(Index m) const { return &re_[last_ + m]; }
  const double* im(Index m) const { return &im_[last_ + m]; }

 private:
  /// Adds weight x exp(-2 pi i m turns) for m >= 0.
  void add_wave(double weight, double turns) {
    vectorised([&](auto lanes) {
      using P = Pack<lanes.value>;
      for (Index m = 0; m <= last_; m += lanes.value) {
        P re, im;
        unit_phase((P::lane_numbers() + double(m)) * -turns, re, im);
        mul_add(re, weight, P::load(&re_[last_ + m])).store(&re_[last_ + m]);
        mul_add(im, weight, P::load(&im_[last_ + m])).store(&im_[last_ + m]);
      }
    });
  }

  template <class Function>
  void multiply(const Function& function) {
    for (Index m = 0; m <= last_; ++m) {
      const double value = function(double(m));
      re_[last_ + m] *= value;
      im_[last_ + m] *= value;
    }
  }

  void multiply(Kernel kernel, double step) {
    const KernelTable& table = KernelTable::get(kernel, double(last_) * step);
    multiply([&](double m) { return table(m * step); });
  }

  /// By Poisson's formula, the sum of a kernel's aliases is the transform of its samples.
  void add_sampled_kernel(const Scene& terms, bool pixel, double shift, double step) {
    const auto stamp = std::find_if(terms.stamps.begin(), terms.stamps.end(),
                                    [](const StampTerm& term) { return term.has_kernel; });
    constexpr Index reach = Taps::max_width;
    const double whole = std::nearbyint(shift), at = shift - whole + reach;
    Weights weights;
    if (stamp == terms.stamps.end()) {
      weights.at_point(nearest_kernel(), at, 2 * reach);
    } else if (pixel) {
      weights.over_interval(stamp->data->x_kernel, at, 1, 2 * reach);
    } else {
      weights.at_point(stamp->data->x_kernel, at, 2 * reach);
    }
    for (Index j = weights.first; j < weights.end(); ++j) {
      add_wave(weights.values[j - weights.first], (double(j - reach) + whole) * step);
    }
  }

  Index last_;
  Buffer<double> re_, im_;
};

}  // namespace kresample::detail
