// A real-space kernel's transform, tabulated for the loops.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "../base/polynomial.hpp"
#include "tables.hpp"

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
    if (is_sinc(kernel_)) return kernel_.fourier(u);
    if (u <= range_) return look_up(u);
    if (id_of(kernel_).order == 0 || range_ < (1 << last_octave)) return kernel_.fourier(u);
    // This far out a Lanczos transform is a periodic function over u^3, and below 1e-9.
    const double inside = range_ - 1 + (u - std::floor(u));
    return look_up(inside) * square(inside / u) * (inside / u);
  }

  /// Sets out = K~(u) K~(v).
  void operator()(const double* u, const double* v, int count, double* out) const {
    if (vectorised(
            [&](auto lanes) { return this->template look_up<lanes.value>(u, v, count, out); })) {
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

  template <int L>
  static KRESAMPLE_INLINE Pack<L> box(const Pack<L>& u) {
    return if_less(u, 0.5, 1.0, if_less(0.5, u, 0.0, Pack<L>(0.5)));
  }

  /// False if a frequency was beyond the table.
  template <int L>
  KRESAMPLE_INLINE bool look_up(const double* at_u, const double* at_v, int count,
                                double* out) const {
    const bool is_box = is_sinc(kernel_);
    Pack<L> farthest = 0.0;
    for (int i = 0; i < count; i += L) {
      const Pack<L> u = abs(Pack<L>::load(at_u + i)), v = abs(Pack<L>::load(at_v + i));
      farthest = max(max(u, v), farthest);
      (is_box ? box(u) * box(v) : look_up(u) * look_up(v)).store(out + i);
    }
    return is_box || farthest.largest() <= range_;
  }

  Kernel kernel_;
  double density_;  // Segments per cycle.
  double range_;
  PiecewisePolynomial table_;
};

}  // namespace kresample::detail
