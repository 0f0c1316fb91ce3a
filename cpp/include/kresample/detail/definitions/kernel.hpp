// Defines what kernel.hpp declares. K(x) is an interpolation kernel, with x in samples, and K~(u)
// its Fourier transform, with u in cycles per sample.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

#include "../../kernel.hpp"
#include "../base/cache.hpp"
#include "../kernels/lanczos.hpp"
#include "../kernels/piecewise.hpp"

namespace kresample {

namespace detail {
/// K~ of the Lanczos kernel that is corrected to conserve flux. It is made at its first use.
inline const ConservingLanczosTransform& conserving_transform(int order) {
  using All = std::array<Lazy<ConservingLanczosTransform>, max_lanczos_order + 1>;
  return global<All>()[order].get(order);
}
}  // namespace detail

KRESAMPLE_FUNCTION double Kernel::operator()(double x) const {
  detail::require_finite(x, "x");
  switch (id_.family) {
    case Family::nearest: return detail::box(x);
    case Family::linear: return std::max(0.0, 1 - std::abs(x));
    case Family::cubic: return detail::cubic(std::abs(x));
    case Family::quintic: return detail::quintic(std::abs(x));
    case Family::sinc: return detail::sinc(x);
    case Family::lanczos: return detail::conserving_lanczos(id_.order, x);
    default: return detail::raw_lanczos(id_.order, x);
  }
}

KRESAMPLE_FUNCTION double Kernel::fourier(double u) const {
  detail::require_finite(u, "u");
  if (std::abs(u) > 0x1p52) return 0;  // Such a double is a whole number, where K~ is 0.
  if (id_.family == Family::sinc) return detail::box(u);
  if (id_.family == Family::lanczos) return detail::conserving_transform(id_.order)(u);
  if (id_.family == Family::raw_lanczos) return detail::RawLanczosTransform(id_.order, u)();
  const double s = detail::sinc(u);
  if (id_.family == Family::nearest) return s;
  if (id_.family == Family::linear) return s * s;
  const double c = detail::cos_pi(u), p = detail::square(detail::pi * u);
  if (id_.family == Family::cubic) return s * s * s * (3 * s - 2 * c);
  return s * s * s * s * s * (s * (55 - 19 * p) + 2 * c * (p - 27));
}

/// The relative error of interpolating the wave exp(2 pi i nu j), sampled at the integers j, to t.
KRESAMPLE_FUNCTION std::complex<double> Kernel::error(double nu, double t) const {
  detail::require_finite(nu, "nu");
  detail::require_finite(t, "t");
  const auto wave = [](double turns) {
    return std::complex<double>(detail::cos_pi(2 * turns), detail::sin_pi(2 * turns));
  };
  const double fraction = t - std::floor(t);
  std::complex<double> sum = -1;
  if (id_.family == Family::sinc) {
    // The sum over samples never ends. By Poisson's formula it equals the sum over j of
    // K~(nu + j) exp(2 pi i j t), in which at most two terms are not zero.
    for (const double j : {-std::floor(nu), -std::floor(nu) - 1}) {
      sum += fourier(nu + j) * wave(j * fraction);
    }
    return sum;
  }
  const int reach = int(points()) / 2 + 1;
  for (int j = -reach; j <= reach; ++j) sum += (*this)(j - fraction) * wave(nu * (j - fraction));
  return sum;
}

/// The worst error of interpolating the DFT of an image that is zero-padded by the factor `pad`. A
/// pixel at nu times the padded size from the centre is dimmed by 1 - K~(nu), and leaves ghosts:
/// copies of amplitude K~(1 +- nu), one padded size away.
KRESAMPLE_FUNCTION double Kernel::max_error(double pad) const {
  detail::require(std::isfinite(pad) && pad >= 1, "pad must be finite and at least 1, not ", pad);
  constexpr int steps = 1024;
  double worst = 0;
  for (int step = 0; step <= steps; ++step) {
    const double nu = step / (2 * pad * steps);
    worst = std::max(
        {worst, std::abs(multiplicative_error(nu)), std::abs(ghost(nu)), std::abs(ghost(-nu))});
  }
  return worst;
}

/// The largest u at which |K~(u)| exceeds `threshold`.
KRESAMPLE_FUNCTION double Kernel::u_max(double threshold) const {
  detail::require(threshold >= 1e-12 && threshold < 1,
                  "threshold must be from 1e-12 to below 1, not ", threshold);
  if (id_.family == Family::sinc) return 0.5;
  // The largest |K~| in [n, n + 1) falls as the integer n grows. So bisect for the last such cycle
  // that exceeds the threshold, scan that cycle, and then refine the crossing.
  const int steps = 32 * std::max(4, int(points()));
  const auto last_above = [&](double cycle) {
    for (int step = steps - 1; step >= 0; --step) {
      const double u = cycle + double(step) / steps;
      if (std::abs(fourier(u)) > threshold) return u;
    }
    return -1.0;
  };
  double cycle = 0, beyond = 1;
  while (last_above(beyond) >= 0) beyond *= 2;
  while (beyond - cycle > 1) {
    const double middle = std::floor((cycle + beyond) / 2);
    (last_above(middle) >= 0 ? cycle : beyond) = middle;
  }
  double above = std::max(0.0, last_above(cycle));
  for (int halving = 1; halving < 40; ++halving) {
    const double trial = above + std::ldexp(1.0 / steps, -halving);
    if (std::abs(fourier(trial)) > threshold) above = trial;
  }
  return above;
}

}  // namespace kresample
