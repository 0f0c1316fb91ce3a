// Lanczos kernels and their Fourier transforms. The raw kernel of order m is sinc(x) sinc(x / m)
// for |x| < m. The conserving kernel is normalised so that a flat background stays flat. x is in
// pixels, and the frequency u is in cycles per pixel. sinc(x) is sin(pi x) / (pi x), Si is the sine
// integral, and `sine_integral_excess(x, cos x, sin x)` is Si(x) - pi/2.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "../../image.hpp"
#include "../base/special.hpp"

namespace kresample::detail {

inline double raw_lanczos(int order, double x) {
  return std::abs(x) < order ? sinc(x) * sinc(x / order) : 0;
}

/// B(x) = sum_j raw(x + j): the result of interpolating an image of ones. B has period 1.
inline double lanczos_background(int order, double x) {
  const double fraction = x - std::floor(x);
  double sum = 0;
  for (int j = -order; j < order; ++j) sum += raw_lanczos(order, fraction + j);
  return sum;
}

inline double conserving_lanczos(int order, double x) {
  return std::abs(x) < order ? raw_lanczos(order, x) / lanczos_background(order, x) : 0;
}

/// The raw kernel's transform at u - j, for one u and any whole j. With g(t) = t Si(pi t) and m the
/// order, the transform at u is
///
///     [g(2mu - m - 1) - g(2mu - m + 1) - g(2mu + m - 1) + g(2mu + m + 1)] / (2 pi).
///
/// The four arguments, and those for every other j, differ by even numbers. So all the sine
/// integrals share one sine and one cosine, which the constructor computes.
class RawLanczosTransform {
 public:
  RawLanczosTransform(int order, double u)
      : m_(order), u_(u), cosine_(cos_pi(angle())), sine_(sin_pi(angle())) {}

  double operator()(double j = 0) const {
    const double t = 2 * m_ * std::abs(u_ - j), sine = u_ < j ? -sine_ : sine_;
    // `ripple` is g(t) minus its asymptote pi |t| / 2. The four asymptotes add up to a trapezoid,
    // which is the clamped term of the result.
    const auto ripple = [&](double at) {
      return std::abs(at) * sine_integral_excess(pi * std::abs(at), cosine_, at < 0 ? -sine : sine);
    };
    const double ripples =
        ripple(t - m_ - 1) - ripple(t - m_ + 1) - ripple(t + m_ - 1) + ripple(t + m_ + 1);
    return std::clamp((m_ + 1 - t) / 2, 0.0, 1.0) + ripples / (2 * pi);
  }

 private:
  /// The argument 2mu + m + 1, less an even number.
  double angle() const { return 2 * m_ * (u_ - std::nearbyint(u_)) + m_ + 1; }

  double m_, u_, cosine_, sine_;
};

/// The conserving kernel is raw(x) / B(x), where B is `lanczos_background`. So its transform is
///
///     sum over whole j of c_j raw~(u - j),
///
/// where c_j are the Fourier coefficients of 1 / B, and raw~ is the raw kernel's transform.
class ConservingLanczosTransform {
 public:
  explicit ConservingLanczosTransform(int order) : order_(order) {
    constexpr int steps = 4096;
    std::vector<double> excess(steps / 2 + 1), cosines(steps);
    for (int i = 0; i < steps; ++i) cosines[i] = cos_pi(2.0 * i / steps);
    for (int i = 0; i <= steps / 2; ++i) {
      excess[i] = 1 / lanczos_background(order, double(i) / steps) - 1;
    }
    // c_j, by the trapezoid rule. Summing 1 / B - 1 rather than 1 / B keeps more digits.
    for (int j = 0; j <= last_harmonic; ++j) {
      double sum = 0;
      for (int i = 0; i < steps; ++i)
        sum += excess[std::min(i, steps - i)] * cosines[i * j % steps];
      harmonics_[j] = sum / steps + (j == 0 ? 1 : 0);
    }
    // Only the terms near j = 0 and near j = u matter. Away from both, the terms fall as j^-7, and
    // they are kept down to about 1e-15, by an empirical estimate of their size.
    max_offset_ =
        2 + int(std::pow(std::abs(harmonics_[1]) / (60 * order * order) / 1e-15, 1.0 / 7));
  }

  double operator()(double frequency) const {
    const double u = std::abs(frequency), nearest = std::nearbyint(u);
    const RawLanczosTransform raw(order_, u);
    double sum = 0;
    for (int step = -max_offset_; step <= max_offset_; ++step) {
      sum += harmonic(std::abs(step)) * raw(step);
      // The terms near j = u, unless the line above covers them.
      if (nearest + step > max_offset_) sum += harmonic(nearest + step) * raw(nearest + step);
    }
    return sum;
  }

 private:
  static constexpr int last_harmonic = 96;

  /// c_j for j >= 0. Beyond the stored coefficients, c_j is extrapolated as j^-4.
  double harmonic(double j) const {
    if (j <= last_harmonic) return harmonics_[int(j)];
    return harmonics_[last_harmonic] * square(square(last_harmonic / j));
  }

  int order_;
  int max_offset_;
  std::array<double, last_harmonic + 1> harmonics_{};
};

}  // namespace kresample::detail
