// Even functions of one frequency, tabulated for the loops: a real-space kernel's transform, and
// the two ways in which a deconvolution ends a stamp's.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "../base/polynomial.hpp"
#include "tables.hpp"

namespace kresample::detail {

/// The roll-off is erfc((|u| - 1/2) / this) / 2. Its replicas at whole frequencies add up to 1.
inline constexpr double roll_off_width = 0.04;

/// Farther than this from 1/2, it is 1 or 0 to rounding.
inline constexpr double roll_off_reach = 6 * roll_off_width;

inline double roll_off(double u) { return std::erfc((std::abs(u) - 0.5) / roll_off_width) / 2; }

/// Good to rounding.
class AxisTable {
 public:
  enum class Kind : std::uint8_t {
    kernel,
    sinc,      // The sinc kernel's box, which is 1/2 on its edge.
    cut,       // 1 for |u| < 1/2, and 0 from there on.
    roll_off,  // See above.
  };

  /// K~. The smallest table that holds `u`, or else the largest. They agree where they overlap.
  static const AxisTable& of(Kernel kernel, double u) {
    using All = std::array<std::array<Lazy<AxisTable>, last_octave + 1>, KernelId::count>;
    const int octave = std::clamp(std::ilogb(std::max(u * 1.001, 1.0)) + 1, 1, last_octave);
    return global<All>()[id_of(kernel).number()][octave].get(
        is_sinc(kernel) ? Kind::sinc : Kind::kernel, kernel, octave);
  }
  static const AxisTable& of(Kind kind, Kernel kernel, double u) {
    if (kind == Kind::kernel || kind == Kind::sinc) return of(kernel, u);
    return global<std::array<Lazy<AxisTable>, 4>>()[int(kind)].get(kind, kernel, 0);
  }

  AxisTable(Kind kind, Kernel kernel, int octave)
      : kind_(kind),
        kernel_(kernel),
        density_(kind == Kind::roll_off ? 384
                 : kind == Kind::kernel ? std::max(96.0, 8 * kernel.points())
                                        : 0),
        range_(std::ldexp(1.0, octave)),
        table_(Index(density_ * range_) + 1, [&](double place) {
          if (density_ == 0) return 0.0;
          return kind == Kind::roll_off ? roll_off(place / density_)
                                        : kernel.fourier(place / density_);
        }) {
    table_.add_cubics();
  }

  double operator()(double frequency) const {
    const double u = std::abs(frequency);
    if (density_ == 0) return std::abs(u - 0.5) < tie<double> ? on_edge() : double(u < 0.5);
    if (u <= range_) return table_(u * density_);
    if (kind_ == Kind::roll_off) return 0;
    if (id_of(kernel_).order == 0 || range_ < (1 << last_octave)) return kernel_.fourier(u);
    // This far out a Lanczos transform is a periodic function over u^3, and below 1e-9.
    const double inside = range_ - 1 + (u - std::floor(u));
    return table_(inside * density_) * square(inside / u) * (inside / u);
  }

  /// df/du for u >= 0. A box's edge is not counted.
  double slope(double u) const {
    if (density_ == 0 || (u > range_ && kind_ == Kind::roll_off)) return 0;
    constexpr double step = 1e-5;  // Beyond the table the transform is faint, and this will do.
    if (u > range_) return ((*this)(u + step) - (*this)(u - step)) / (2 * step);
    const auto segment = Index(u * density_);
    const double *c = table_.coefficients(segment), z = u * density_ - double(segment) - 0.5;
    double sum = 0;
    for (int k = PiecewisePolynomial::terms - 1; k > 0; --k) sum = sum * z + k * c[k];
    return sum * density_;
  }

  /// Sets out = f(u) f(v). `count` is a multiple of `max_lanes`.
  template <class T>
  void operator()(const T* u, const T* v, int count, T* out) const {
    if (kind_ == Kind::kernel && id_of(kernel_).family == Family::nearest) {
      return vectorised_widest([=](auto lanes) {
        using V = Vec<T, lanes.value>;
        for (int i = 0; i < count; i += V::size)
          sinc_product(abs(V::load(u + i)), abs(V::load(v + i))).store(out + i);
      });
    }
    if (vectorised_widest(
            [&](auto lanes) { return look_up<Vec<T, lanes.value>>(u, v, count, out); }))
      return;
    for (int i = 0; i < count; ++i) out[i] = T((*this)(u[i]) * (*this)(v[i]));
  }

 private:
  static constexpr int last_octave = 8;
  /// A frequency that is on the edge of a box has gone through a change of units.
  template <class T>
  static constexpr T tie = Format<T>::single ? T(2e-7) : T(4e-16);

  double on_edge() const { return kind_ == Kind::sinc ? 0.5 : 0; }

  template <class T, int L>
  KRESAMPLE_INLINE Vec<T, L> look_up(const Vec<T, L>& u) const {
    if (density_ == 0) {
      return if_less(abs(u - T(0.5)), tie<T>, T(on_edge()),
                     if_less(u, T(0.5), T(1), Vec<T, L>(T(0))));
    }
    if (kind_ == Kind::roll_off && u.largest() < T(0.5 - roll_off_reach)) return T(1);
    // Rounding to even takes -1/2 to segment 0.
    const Vec<T, L> place = min(u, T(range_)) * T(density_) - T(0.5), segment = round(place);
    typename Format<T>::Integer segments[Vec<T, L>::size];
    segment.store_integers(segments);
    if constexpr (Format<T>::single) {
      return table_.cubic(segments, place - segment);
    } else {
      return table_(segments, 0, place - segment);
    }
  }

  /// False if a frequency was beyond the table.
  template <class V, class T>
  KRESAMPLE_INLINE bool look_up(const T* at_u, const T* at_v, int count, T* out) const {
    V farthest = T(0);
    for (int i = 0; i < count; i += V::size) {
      const V u = abs(V::load(at_u + i)), v = abs(V::load(at_v + i));
      farthest = max(max(u, v), farthest);
      (look_up(u) * look_up(v)).store(out + i);
    }
    return kind_ != Kind::kernel || farthest.largest() <= range_;
  }

  Kind kind_;
  Kernel kernel_;
  double density_;  // Segments per cycle; zero for a box.
  double range_;
  PiecewisePolynomial table_;
};

}  // namespace kresample::detail
