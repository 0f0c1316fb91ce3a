// A Moffat PSF's transform, 2 (z/2)^nu K_nu(z) / Gamma(nu) with nu = beta - 1.
//
// The PSF is a mixture of Gaussians whose inverse variances follow a gamma distribution. The
// trapezoid rule in the log of the variance sums them to any precision.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../base/special.hpp"
#include "analytic.hpp"

namespace kresample::detail {

class MoffatTransform {
 public:
  /// Good to exp(-`depth`).
  MoffatTransform(double beta, double depth) : depth_(depth) {
    // The rule's error is |Gamma(nu + 2 pi i / step)| / Gamma(nu).
    const double nu = beta - 1, step = 2 * pi / std::sqrt(depth * (0.55 * depth + 2.4 * nu));
    const double typical = pi * pi * moffat_radius_squared(beta) / nu;
    const auto log_weight = [&](int node) { return nu * (node * step - std::expm1(node * step)); };
    int node = 0;
    while (log_weight(node) > -2 * depth) ++node;
    double total = 0;
    for (; node >= 0 || (log_weight(node) > -1.5 * depth && node * step > -600); --node) {
      weights_.push_back(std::exp(log_weight(node)));
      rates_.push_back(typical * std::exp(-node * step));
      total += weights_.back();
    }
    total += std::exp(log_weight(node)) / -std::expm1(-nu * step);  // The rest: a geometric series.
    for (double& weight : weights_) weight /= total;
    weights_.resize(whole_packs(weights_.size()));
    rates_.resize(weights_.size(), 1e300);
  }

  /// At a squared frequency above zero.
  double operator()(double s) const {
    return vectorised([&](auto lanes) {
      using P = Pack<lanes.value>;
      P sum = 0.0;
      for (std::size_t i = 0; i < rates_.size() && s * rates_[i] < 2 * depth_; i += P::size)
        sum = mul_add(decay(min(P::load(&rates_[i]) * s, 1e3)), P::load(&weights_[i]), sum);
      return sum.sum();
    });
  }

 private:
  double depth_;
  std::vector<double> weights_, rates_;  // From narrow to wide. A term is weight exp(-rate s).
};

}  // namespace kresample::detail
