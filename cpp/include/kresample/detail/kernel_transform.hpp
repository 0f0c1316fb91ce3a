// A real-space kernel's transform: tabulated for the loops, and bounded for the planner.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "../kernel.hpp"
#include "polynomial.hpp"

namespace kresample::detail {

/// K~(u) to rounding, for |u| below a power of two.
class KernelTable {
 public:
  /// The smallest table that holds `u`, or else the largest. They agree where they overlap.
  static const KernelTable& get(Kernel kernel, double u) {
    using All = std::array<std::array<Lazy<KernelTable>, last_octave + 1>, KernelId::count>;
    const int octave = std::clamp(std::ilogb(std::max(u * 1.001, 1.0)) + 1, 1, last_octave);
    return global<All>()[id_of(kernel).number()][octave].get(kernel, octave);
  }

  KernelTable(Kernel kernel, int octave)
      : kernel_(kernel),
        density_(is_sinc(kernel) ? 0 : std::max(96.0, 8 * kernel.points())),
        range_(std::ldexp(1.0, octave)),
        table_(Index(density_ * range_) + 1, [&](Index segment, double z) {
          return is_sinc(kernel) ? 0 : kernel.fourier((double(segment) + 0.5 + z) / density_);
        }) {}

  double operator()(double frequency) const {
    const double u = std::abs(frequency);
    if (is_sinc(kernel_)) return box(u);
    if (u <= range_) return look_up(u);
    if (id_of(kernel_).order == 0 || range_ < (1 << last_octave)) return kernel_.fourier(u);
    // This far out a Lanczos transform is a periodic function over u^3, and below 1e-9.
    const double inside = range_ - 1 + (u - std::floor(u));
    return look_up(inside) * square(inside / u) * (inside / u);
  }

  /// Sets out = K~(u) K~(v).
  void operator()(const double* u, const double* v, int count, double* out) const {
    if (!is_sinc(kernel_) && vectorised([&](auto lanes) {
          return this->template look_up<lanes.value>(u, v, count, out);
        })) {
      return;
    }
    for (int i = 0; i < count; ++i) out[i] = (*this)(u[i]) * (*this)(v[i]);
  }

 private:
  static constexpr int last_octave = 8;

  double look_up(double u) const {
    const auto segment = Index(u * density_);
    return table_(segment, u * density_ - double(segment) - 0.5);
  }

  template <int L>
  KRESAMPLE_INLINE Pack<L> look_up(const Pack<L>& u) const {
    // Rounding to even takes -1/2 to segment 0.
    const Pack<L> place = min(u, range_) * density_ - 0.5;
    std::int64_t segments[L];
    place.store_integers(segments);
    return table_(segments, 0, place - round(place));
  }

  /// False if a frequency was beyond the table.
  template <int L>
  KRESAMPLE_INLINE bool look_up(const double* at_u, const double* at_v, int count,
                                double* out) const {
    Pack<L> farthest = 0.0;
    for (int i = 0; i < count; i += L) {
      const Pack<L> u = abs(Pack<L>::load(at_u + i)), v = abs(Pack<L>::load(at_v + i));
      farthest = max(max(u, v), farthest);
      (look_up(u) * look_up(v)).store(out + i);
    }
    return farthest.largest() <= range_;
  }

  Kernel kernel_;
  double density_;  // Segments per cycle.
  double range_;
  PiecewisePolynomial table_;
};

/// Bounds on |K~| over ranges 0 <= low <= |u| <= high.
class KernelEnvelope {
 public:
  explicit KernelEnvelope(Kernel kernel) : decay_(int(std::min(3.0, kernel.points()))) {
    const int steps = 4 + id_of(kernel).order / 2;
    double least = 1;
    for (int bin = 0; bin < bins; ++bin) {
      for (int step = 0; step <= steps; ++step) {
        const double u = (bin + double(step) / steps) / per_cycle, value = kernel.fourier(u);
        most_[bin] = std::max(most_[bin], std::abs(value) * (u > 0.5 ? 1.03 : 1));
        least = std::clamp(value, 0.0, least);
        if (2 * bin >= bins) tail_ = std::max(tail_, 1.1 * std::abs(value) * std::pow(u, decay_));
      }
      least_[bin] = least;
      integral_ += 2 * most_[bin] / per_cycle;
    }
    double beyond = tail(range);
    for (int bin = bins - 1; bin >= 0; --bin) beyond_[bin] = beyond = std::max(beyond, most_[bin]);
    integral_ = decay_ > 1 ? integral_ + 2 * tail(range) * range / (decay_ - 1)
                           : std::numeric_limits<double>::infinity();
  }

  double most(double low, double high) const {
    if (low >= range) return tail(low);
    const int first = int(low * per_cycle);
    if (high >= range || high - low > 0.25) return beyond_[first];
    return *std::max_element(&most_[first], &most_[int(high * per_cycle)] + 1);
  }

  double least(double high) const { return high < range ? least_[int(high * per_cycle)] : 0; }

  /// Of |K~| over all u.
  double integral() const { return integral_; }

 private:
  static constexpr int range = 8, per_cycle = 32, bins = range * per_cycle;

  double tail(double u) const { return tail_ / (u * (decay_ > 1 ? u : 1) * (decay_ > 2 ? u : 1)); }

  int decay_;  // The power of u with which the transform falls.
  double tail_ = 0;
  double integral_ = 0;
  std::array<double, bins> most_{}, beyond_{}, least_{};
};

}  // namespace kresample::detail
