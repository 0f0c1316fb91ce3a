/// @file
/// The interpolation kernels of Bernstein & Gruen (2014), and the theory of their errors.
#pragma once

#include <algorithm>
#include <cctype>
#include <cmath>
#include <complex>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

#include "detail/config.hpp"
#include "errors.hpp"
#include "image.hpp"

namespace kresample {
namespace detail {

inline constexpr int max_lanczos_order = 32;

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

}  // namespace detail

/// An interpolation kernel K(x): even, 1 at x = 0, and 0 at the other integers. Samples a[j] are
/// interpolated as the sum over j of a[j] K(x - j).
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

  /// How many samples one interpolation sums, per axis. Infinite for sinc.
  double points() const {
    constexpr double plain[] = {1, 2, 4, 6, std::numeric_limits<double>::infinity()};
    return id_.order > 0 ? 2 * id_.order : plain[int(id_.family)];
  }

  /// K(x), with x in samples.
  KRESAMPLE_FUNCTION double operator()(double x) const;

  /// The transform K~(u), with u in cycles per sample.
  KRESAMPLE_FUNCTION double fourier(double u) const;

  /// The relative error of interpolating the wave exp(2 pi i nu j), sampled at the integers j, to
  /// the position t: E(nu, t) = sum over j of K(j - t) exp(2 pi i nu (j - t)) - 1.
  KRESAMPLE_FUNCTION std::complex<double> error(double nu, double t) const;

  /// E(0, t): the relative error of a constant background shifted by t.
  double background_error(double t) const { return error(0, t).real(); }

  /// E0(nu) = 1 - K~(nu). Interpolating a DFT of size N with K multiplies the image at x by 1 -
  /// E0(x / N).
  double multiplicative_error(double nu) const {
    detail::require_finite(nu, "nu");
    return 1 - fourier(nu);
  }

  /// K~(order + nu), the relative amplitude of a ghost. Interpolating a DFT of size N with K copies
  /// the image at x = nu N to x + order N.
  double ghost(double nu, int order = 1) const {
    detail::require_finite(nu, "nu");
    return fourier(order + nu);
  }

  /// The largest of |E0| and the first ghosts, over a stamp that is zero-padded by the factor
  /// `pad`.
  KRESAMPLE_FUNCTION double max_error(double pad) const;

  /// The largest u at which |K~(u)| exceeds `threshold`.
  KRESAMPLE_FUNCTION double u_max(double threshold = 1e-3) const;

 private:
  using Family = detail::Family;
  detail::KernelId id_;
};

inline Kernel kernel(const std::string& name) { return {name}; }

namespace detail {

inline bool is_sinc(Kernel kernel) { return id_of(kernel).family == Family::sinc; }

}  // namespace detail
}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/kernel.hpp"
#endif
