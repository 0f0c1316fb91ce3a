// The Moffat profile, I(r) = peak (1 + r^2 / r0^2)^-beta, with r in units of the FWHM. T is its
// Fourier transform, and s = (k / 2 pi)^2 the squared frequency, in cycles per unit of r. K_nu is
// the modified Bessel function, and `decay(x)` and `deep_decay(x)` are exp(-x). radial.hpp has the
// interface.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "methods/table.hpp"

namespace kresample::detail {

/// (r0 / FWHM)^2 = 1 / (4 (2^(1/beta) - 1)).
inline double moffat_radius_squared(double beta) { return 0.25 / std::expm1(ln2 / beta); }

/// Tabulates T = 2 (z/2)^nu K_nu(z) / Gamma(nu), with nu = beta - 1 and z = k r0.
///
/// The profile is a mixture of Gaussians whose inverse variances follow a gamma distribution:
///
///     T = integral of w(t) exp(-pi^2 r0^2 s exp(-t) / nu) dt,
///
/// where w(t) is proportional to exp(nu (t - exp t)), and has unit integral. The trapezoid rule in
/// t, the log of the inverse variance, converges exponentially, and so reaches any precision.
class MoffatTable : public RadialTable {
 public:
  MoffatTable(const RadialShape::Key& key, Grade grade)
      : RadialTable(key, grade), log_precision_(grade == Grade::coarse ? 19 : 38) {
    // The step keeps the rule's error, |Gamma(nu + 2 pi i / step)| / Gamma(nu), within the target.
    const double beta = key.parameters[0], nu = beta - 1;
    const double step = 2 * pi / std::sqrt(log_precision_ * (0.55 * log_precision_ + 2.4 * nu));
    const double central_rate = pi * pi * moffat_radius_squared(beta) / nu;
    const auto log_weight = [&](int node) { return nu * (node * step - std::expm1(node * step)); };
    // Start at the narrowest Gaussian that matters, and step down in t. Stopping at t = -600 keeps
    // exp(-t) finite.
    int node = 0;
    while (log_weight(node) > -2 * log_precision_) ++node;
    double total = 0;
    for (; node >= 0 || (log_weight(node) > -1.5 * log_precision_ && node * step > -600); --node) {
      weights_.push_back(std::exp(log_weight(node)));
      rates_.push_back(central_rate * std::exp(-node * step));
      total += weights_.back();
    }
    // The weights of the still wider Gaussians, which are left out, form a geometric series.
    total += std::exp(log_weight(node)) / -std::expm1(-nu * step);
    for (double& weight : weights_) weight /= total;
    // Pad to whole SIMD vectors, with Gaussians of zero weight.
    weights_.resize(round_up_to_lanes(weights_.size()));
    rates_.resize(weights_.size(), 1e300);
  }

 private:
  /// T(s), for the table to fit. The rates rise, so the sum stops once its terms are negligible.
  double exact(double s) const override {
    return vectorised([&](auto lanes) {
      using P = Pack<lanes.value>;
      P sum = 0.0;
      for (std::size_t i = 0; i < rates_.size() && s * rates_[i] < 2 * log_precision_; i += P::size)
        sum = mul_add(decay(min(P::load(&rates_[i]) * s, 1e3)), P::load(&weights_[i]), sum);
      return sum.sum();
    });
  }

  double log_precision_;  // The target error is exp(-log_precision_).
  /// T = sum_j weights_[j] exp(-rates_[j] s), from the narrowest Gaussian to the widest.
  std::vector<double> weights_, rates_;
};

/// Sets out[i] to an upper bound, capped at 1, on the transform of the untruncated profile peak
/// (1 + r^2 / r0^2)^-beta at s[i], for any beta > 0. With nu = beta - 1 and z = k r0, that
/// transform is 2 pi r0^2 peak (z/2)^nu K_nu(z) / Gamma(beta).
inline void moffat_bound(double beta, double r0_squared, double peak, const float* s, int count,
                         float* out) {
  const auto rate = float(4 * pi * pi * r0_squared);
  if (beta <= 1.5) {
    // For |nu| <= 1/2, K_nu(z) <= K_(1/2)(z) = sqrt(pi / 2z) exp(-z). For nu < -1/2,
    // K_nu <= K_1 <= sqrt(1 + 1/z) K_(1/2).
    const auto log_prefactor =
        float(std::log(pi * std::sqrt(pi) * r0_squared * peak / std::tgamma(beta)));
    const auto power = float(1.5 - beta), extra = beta < 0.5 ? 1.0F : 0.0F;
    return map_block(s, count, out, [&](const auto& at) {
      const auto z = sqrt(min(max(at, 1e-36F), 1e12F) * rate);
      const auto exponent = z + logarithm(z * 0.5F) * power - logarithm(extra / z + 1.0F) * 0.5F;
      return if_less(0.0F, at, deep_decay(max(exponent - log_prefactor, 0.0F)), 1.0F);
    });
  }
  // With a = nu - 1/2, the slope -d log T / dz = K_(nu - 1) / K_nu is at least
  // z / (a + sqrt(a^2 + z^2)). Integrating from z = 0, with rise = sqrt(a^2 + z^2) - a, gives
  //
  //     T <= T(0) exp(-rise) (1 + rise / 2a)^a.
  const auto a = float(std::max(beta - 1.5, 1e-9));
  const auto log_prefactor = float(std::log(pi * r0_squared * peak / (beta - 1)));
  map_block(s, count, out, [&](const auto& at) {
    const auto z_squared = min(at, 1e12F) * rate;
    const auto rise = z_squared / (sqrt(z_squared + a * a) + a), x = rise * (0.5F / a);
    // log(1 + x). For small x, where 1 + x would be rounded, a Pade approximant that lies just
    // above the logarithm is used.
    const auto log = if_less(x, 0.1F, x * (x + 6.0F) / mul_add(x, 4.0F, 6.0F),
                             rough_log2(x + 1.0F) * float(ln2));
    return deep_decay(max(rise - log * a - log_prefactor, 0.0F));
  });
}

class MoffatShape : public RadialShape {
 public:
  explicit MoffatShape(double beta)
      : RadialShape({"Moffat", {beta}}), beta_(beta), r0_squared_(moffat_radius_squared(beta)) {}

  RadialTransform transform(Grade grade) const override {
    return tabulated<MoffatTable>(key(), grade);
  }
  /// An upper bound on |T(s[i])| that never rises with s.
  void bound(const float* s, int count, float* out) const override {
    moffat_bound(beta_, r0_squared_, peak(), s, count, out);
  }
  /// A lower bound on |T| / `bound`. `bound` is at most sqrt(2) too high, except for beta near 1.
  /// There T falls steeply at low frequencies, where `bound` is still near 1; 1.4 is empirical.
  double least_share_of_bound() const override { return std::min(0.7, 1.4 * (beta_ - 1)); }

  /// The size of the bright core: the half-light radius, but at most sqrt(3) r0.
  double core() const override {
    return std::sqrt(r0_squared_ * std::expm1(std::min(ln2 / (beta_ - 1), 2 * ln2)));
  }
  double peak() const override { return (beta_ - 1) / (pi * r0_squared_); }
  /// An upper bound on I(r) that never rises with r: here I itself.
  double wing(double r) const override {
    return peak() * std::exp(-beta_ * std::log1p(r * r / r0_squared_));
  }
  /// Sets out[i] = I at r^2 = r_squared[i]. `falling_power(x, beta)` is (1 + x)^-beta.
  void brightness(const double* r_squared, int count, double* out) const override {
    map_block(r_squared, count, out,
              [rate = 1 / r0_squared_, beta = beta_, height = peak()](const auto& at) {
                return falling_power(at * rate, beta) * height;
              });
  }
  /// The flux within r.
  double enclosed(double r) const override {
    return -std::expm1((1 - beta_) * std::log1p(r * r / r0_squared_));
  }

  double half_light_radius() const override {
    return std::sqrt(r0_squared_ * std::expm1(ln2 / (beta_ - 1)));
  }
  double fwhm() const override { return 1; }
  double scale_radius() const override { return std::sqrt(r0_squared_); }

 private:
  double beta_, r0_squared_;
};

inline std::shared_ptr<const RadialShape> moffat_shape(double beta) {
  require(beta > 1 && beta <= 1e9,
          "beta must be above 1, where the flux is finite, and at most 1e9, not ", beta);
  return std::make_shared<MoffatShape>(beta);
}

inline Radial moffat(double beta, double fwhm) { return {moffat_shape(beta), fwhm}; }

inline Radial moffat(double beta, Radius radius) { return with_radius(moffat_shape(beta), radius); }

}  // namespace kresample::detail
