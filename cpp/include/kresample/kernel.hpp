// The interpolation kernels of Bernstein & Gruen (2014), and the theory of their errors.
#pragma once

#include <algorithm>
#include <cctype>
#include <cmath>
#include <complex>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

#include "detail/lanczos.hpp"
#include "detail/special.hpp"
#include "errors.hpp"

namespace kresample {
namespace detail {

enum class Family : std::uint8_t { nearest, linear, cubic, quintic, sinc, lanczos, raw_lanczos };

/// What tells one kernel from another.
struct KernelId {
  Family family;
  int order;  // Of a Lanczos kernel; otherwise 0.

  static constexpr int count = 7 * (max_lanczos_order + 1);
  int number() const { return int(family) * (max_lanczos_order + 1) + order; }
};

inline constexpr std::string_view plain_kernel_names[] = {"nearest", "linear", "cubic", "quintic",
                                                          "sinc"};

inline std::string lower_case(std::string_view name) {
  std::string lower(name);
  for (char& letter : lower) letter = char(std::tolower(static_cast<unsigned char>(letter)));
  return lower;
}

inline std::string kernel_name(KernelId id) {
  if (id.order == 0) return std::string(plain_kernel_names[int(id.family)]);
  return "lanczos" + std::to_string(id.order) + (id.family == Family::raw_lanczos ? "-raw" : "");
}

inline KernelId parse_kernel(std::string_view name, const char* argument) {
  const std::string lower = lower_case(name);
  for (int family = 0; family < int(Family::lanczos); ++family) {
    if (lower == plain_kernel_names[family]) return {Family(family), 0};
  }
  for (int order = 2; order <= max_lanczos_order; ++order) {
    for (const Family family : {Family::lanczos, Family::raw_lanczos}) {
      if (lower == kernel_name({family, order})) return {family, order};
    }
  }
  throw std::invalid_argument(text(argument, ": unknown kernel '", name,
                                   "'; use nearest, linear, cubic, quintic, sinc, lanczosN or "
                                   "lanczosN-raw, with N from 2 to 32"));
}

inline double box(double x) {
  if (std::abs(x) == 0.5) return 0.5;
  return std::abs(x) < 0.5 ? 1 : 0;
}

inline double cubic(double x) {
  if (x <= 1) return 1 + x * x * (1.5 * x - 2.5);
  return x < 2 ? -0.5 * (x - 1) * square(x - 2) : 0;
}

inline double quintic(double x) {
  if (x <= 1) return 1 + x * x * x * (-95 + x * (138 - 55 * x)) / 12;
  if (x <= 2) return (x - 1) * (x - 2) * (-138 + x * (348 + x * (-249 + 55 * x))) / 24;
  return x < 3 ? (x - 2) * square(x - 3) * (-54 + x * (50 - 11 * x)) / 24 : 0;
}

}  // namespace detail

/// An even kernel K(x) that is 1 at x = 0 and 0 at the other integers.
class Kernel {
 public:
  /// nearest, linear, cubic, quintic, sinc, lanczosN or lanczosN-raw, in any letter case.
  Kernel(const std::string& name) : id_(detail::parse_kernel(name, "name")) {}
  Kernel(const char* name) : Kernel(std::string(name)) {}
  explicit Kernel(detail::KernelId id) : id_(id) {}

  std::string name() const { return detail::kernel_name(id_); }
  friend bool operator==(Kernel a, Kernel b) { return a.id_.number() == b.id_.number(); }
  friend bool operator!=(Kernel a, Kernel b) { return !(a == b); }
  friend detail::KernelId id_of(Kernel kernel) { return kernel.id_; }

  /// The samples that one interpolation sums, per axis. Infinite for sinc.
  double points() const {
    constexpr double plain[] = {1, 2, 4, 6, std::numeric_limits<double>::infinity()};
    return id_.order > 0 ? 2 * id_.order : plain[int(id_.family)];
  }

  double operator()(double x) const {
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

  /// The transform K~(u), with u in cycles per sample.
  double fourier(double u) const {
    detail::require_finite(u, "u");
    if (std::abs(u) > 0x1p52) return 0;  // Only whole numbers are this large.
    if (id_.family == Family::sinc) return detail::box(u);
    if (id_.family == Family::lanczos) return detail::ConservingLanczosTransform::get(id_.order)(u);
    if (id_.family == Family::raw_lanczos) return detail::RawLanczosTransform(id_.order, u)();
    const double s = detail::sinc(u);
    if (id_.family == Family::nearest) return s;
    if (id_.family == Family::linear) return s * s;
    const double c = detail::cos_pi(u), p = detail::square(detail::pi * u);
    if (id_.family == Family::cubic) return s * s * s * (3 * s - 2 * c);
    return s * s * s * s * s * (s * (55 - 19 * p) + 2 * c * (p - 27));
  }

  /// E(nu, t): the relative error in interpolating exp(2 pi i nu t) from whole t.
  std::complex<double> error(double nu, double t) const {
    detail::require_finite(nu, "nu");
    detail::require_finite(t, "t");
    const auto wave = [](double turns) {
      return std::complex<double>(detail::cos_pi(2 * turns), detail::sin_pi(2 * turns));
    };
    const double fraction = t - std::floor(t);
    std::complex<double> sum = -1;
    if (id_.family == Family::sinc) {
      // Endless in x, but only the aliases within the band count in the Fourier sum.
      for (const double j : {-std::floor(nu), -std::floor(nu) - 1}) {
        sum += fourier(nu + j) * wave(j * fraction);
      }
      return sum;
    }
    const int reach = int(points()) / 2 + 1;
    for (int j = -reach; j <= reach; ++j) sum += (*this)(j - fraction) * wave(nu * (j - fraction));
    return sum;
  }

  /// E(0, t): the relative error of a constant background shifted by t.
  double background_error(double t) const { return error(0, t).real(); }

  /// E0(nu). Interpolating a DFT of size N scales the sample at x by 1 - E0(x / N).
  double multiplicative_error(double nu) const {
    detail::require_finite(nu, "nu");
    return 1 - fourier(nu);
  }

  /// K~(order + nu): the amplitude of the copy of the sample at x = nu N that lands at x + order N.
  double ghost(double nu, int order = 1) const {
    detail::require_finite(nu, "nu");
    return fourier(order + nu);
  }

  /// The largest of E0 and the first ghosts over a stamp that is padded `pad` times.
  double max_error(double pad) const {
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
  double u_max(double threshold = 1e-3) const {
    detail::require(threshold >= 1e-12 && threshold < 1,
                    "threshold must be from 1e-12 to below 1, not ", threshold);
    if (id_.family == Family::sinc) return 0.5;
    // The peak of each whole cycle falls with u: bisect for the last cycle that passes.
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

 private:
  using Family = detail::Family;
  detail::KernelId id_;
};

inline Kernel kernel(const std::string& name) { return {name}; }

namespace detail {

inline bool is_sinc(Kernel kernel) { return id_of(kernel).family == Family::sinc; }

/// The one `Table(kernel)` of the process.
template <class Table>
const Table& table_of(Kernel kernel) {
  return global<std::array<Lazy<Table>, KernelId::count>>()[id_of(kernel).number()].get(kernel);
}

}  // namespace detail
}  // namespace kresample
