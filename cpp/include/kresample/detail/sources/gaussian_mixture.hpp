// Moffat and Kolmogorov PSFs are mixtures of Gaussians. The trapezoid rule in the log of their
// variance gives the sum to rounding.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "analytic.hpp"

namespace kresample::detail {

class GaussianMixture {
 public:
  /// A Moffat PSF, whole. Its transform is 2 (z/2)^nu K_nu(z) / Gamma(nu) with nu = beta - 1, and
  /// the Gaussians' inverse variances follow a gamma distribution.
  static GaussianMixture moffat(double beta) {
    const double nu = beta - 1, step = std::min(0.2, 0.45 / std::sqrt(nu));
    const double typical = moffat_radius_squared(beta) / (2 * nu);
    // Nodes lie half a step on either side of the skirt's edge.
    const double offset = std::remainder(std::log(typical / square(skirt_sigma)) - step / 2, step);
    const auto weight = [&](int node) {
      return std::exp(nu * (offset + node * step - std::expm1(offset + node * step)));
    };
    int node = 0;
    while (weight(node) > 1e-40) ++node;
    GaussianMixture mixture;
    double total = 0;
    for (; node >= 0 || (weight(node) > 1e-25 && node * step > -600); --node) {
      mixture.terms_.push_back({weight(node), typical * std::exp(-offset - node * step)});
      total += weight(node);
    }
    const double rest = weight(node) / -std::expm1(-nu * step);  // A geometric series.
    mixture.terms_.push_back({rest, 1e300});
    for (Term& term : mixture.terms_) term.weight /= total + rest;
    return mixture;
  }

  /// The skirt alone of a Kolmogorov PSF. exp(-z^a) is the Laplace transform of a stable
  /// distribution, whose series converges quickly at these variances.
  static GaussianMixture kolmogorov_skirt() {
    constexpr double step = 0.1, a = 5.0 / 6;
    GaussianMixture mixture;
    for (int node = 0; node < 480; ++node) {
      const double variance = square(skirt_sigma) * std::exp((node + 0.5) * step);
      const double power = std::pow(variance * square(kolmogorov_fwhm) / 2, -a);
      double sum = 0, factor = -1;
      for (int n = 1; n < 60; ++n) {
        factor *= -power / n;
        sum += factor * std::tgamma(n * a + 1) * std::sin(pi * n * a);
      }
      mixture.terms_.push_back({step * sum / pi, variance});
    }
    return mixture;
  }

  /// The transform of the Gaussians that belong to a part.
  double operator()(double k_squared, Analytic::Part part) const {
    double sum = 0;
    for (const Term& term : terms_) {
      const double exponent = 2 * pi * pi * k_squared * term.variance;
      if (exponent > 90) break;
      const auto own =
          term.variance > square(skirt_sigma) ? Analytic::Part::skirt : Analytic::Part::core;
      if (part == own || part == Analytic::Part::whole) sum += term.weight * std::exp(-exponent);
    }
    return sum;
  }

 private:
  struct Term {
    double weight, variance;
  };
  std::vector<Term> terms_;  // From narrow to wide.
};

}  // namespace kresample::detail
