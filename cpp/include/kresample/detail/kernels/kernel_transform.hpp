// Tables of even functions f(u) of one frequency, in cycles per pixel, for the inner loops. f is
// the transform K~ of a real-space kernel, or one of the two filters with which a deconvolution
// ends a stamp's transform at the Nyquist frequency: a sharp cut, or a smooth roll-off.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "../base/polynomial.hpp"
#include "tables.hpp"

namespace kresample::detail {

/// The roll-off is erfc((|u| - 1/2) / roll_off_width) / 2. Its copies, shifted by all whole
/// frequencies, add up to 1.
inline constexpr double roll_off_width = 0.04;

/// Where |u| is farther than this from 1/2, the roll-off is 1 or 0 to rounding.
inline constexpr double roll_off_reach = 6 * roll_off_width;

inline double roll_off(double u) { return std::erfc((std::abs(u) - 0.5) / roll_off_width) / 2; }

/// One function f(u), accurate to rounding. Smooth functions are piecewise polynomials, and the two
/// boxes need no table.
class AxisTable {
 public:
  enum class Kind : std::uint8_t {
    kernel,    // K~ of any kernel but the sinc.
    sinc,      // K~ of the sinc kernel: 1 for |u| < 1/2, 1/2 at |u| = 1/2, and 0 beyond.
    cut,       // 1 for |u| < 1/2, and 0 from there on.
    roll_off,  // The function `roll_off`.
  };

  /// The table of K~ for frequencies up to `u`. Each kernel has tables that reach 2, 4, ... 256
  /// cycles per pixel, and that agree where they overlap. This returns the smallest that reaches
  /// `u`, or else the largest.
  static const AxisTable& of(Kernel kernel, double u) {
    using All = std::array<std::array<Lazy<AxisTable>, last_octave + 1>, KernelId::count>;
    const int octave = std::clamp(std::ilogb(std::max(u * 1.001, 1.0)) + 1, 1, last_octave);
    return global<All>()[id_of(kernel).number()][octave].get(
        is_sinc(kernel) ? Kind::sinc : Kind::kernel, kernel, octave);
  }
  /// The table of any `kind`. The two filters have one table each, whatever `kernel` and `u` are.
  static const AxisTable& of(Kind kind, Kernel kernel, double u) {
    if (kind == Kind::kernel || kind == Kind::sinc) return of(kernel, u);
    return global<std::array<Lazy<AxisTable>, 4>>()[int(kind)].get(kind, kernel, /*octave=*/0);
  }

  /// Tabulates f up to u = 2^octave. The numbers of segments are empirical. `kernel.points()` is
  /// the kernel's width in pixels. Single precision uses only a cubic on each segment.
  AxisTable(Kind kind, Kernel kernel, int octave)
      : kind_(kind),
        kernel_(kernel),
        segments_per_cycle_(kind == Kind::roll_off ? 384
                            : kind == Kind::kernel ? std::max(96.0, 8 * kernel.points())
                                                   : 0),
        max_frequency_(std::ldexp(1.0, octave)),
        table_(Index(segments_per_cycle_ * max_frequency_) + 1, [&](double place) {
          if (segments_per_cycle_ == 0) return 0.0;
          return kind == Kind::roll_off ? roll_off(place / segments_per_cycle_)
                                        : kernel.fourier(place / segments_per_cycle_);
        }) {
    table_.add_cubics();
  }

  /// f at any frequency, within the table or beyond it.
  double operator()(double frequency) const {
    const double u = std::abs(frequency);
    if (segments_per_cycle_ == 0)
      return std::abs(u - 0.5) < edge_tolerance<double> ? on_edge() : double(u < 0.5);
    if (u <= max_frequency_) return table_(u * segments_per_cycle_);
    if (kind_ == Kind::roll_off) return 0;
    // `order` is 0 for all but the Lanczos kernels.
    if (id_of(kernel_).order == 0 || max_frequency_ < (1 << last_octave)) return kernel_.fourier(u);
    // Beyond the largest table, a Lanczos transform is a periodic function divided by u^3, and is
    // below 1e-9. The table's last period is rescaled.
    const double inside = max_frequency_ - 1 + (u - std::floor(u));
    return table_(inside * segments_per_cycle_) * square(inside / u) * (inside / u);
  }

  /// df/du for u >= 0. The step at the edge of a box is ignored.
  double slope(double u) const {
    if (segments_per_cycle_ == 0 || (u > max_frequency_ && kind_ == Kind::roll_off)) return 0;
    constexpr double step = 1e-5;  // Beyond the table f is faint, so a central difference will do.
    if (u > max_frequency_) return ((*this)(u + step) - (*this)(u - step)) / (2 * step);
    const auto segment = Index(u * segments_per_cycle_);
    const double *c = table_.coefficients(segment),
                 z = u * segments_per_cycle_ - double(segment) - 0.5;
    double sum = 0;
    for (int k = PiecewisePolynomial::terms - 1; k > 0; --k) sum = sum * z + k * c[k];
    return sum * segments_per_cycle_;
  }

  /// Sets out[i] = f(u[i]) f(v[i]). `count` is a multiple of `max_lanes`.
  template <class T>
  void operator()(const T* u, const T* v, int count, T* out) const {
    // The nearest-neighbour kernel has K~ = sinc, which is computed without the table.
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
    // Some frequency was beyond the table.
    for (int i = 0; i < count; ++i) out[i] = T((*this)(u[i]) * (*this)(v[i]));
  }

 private:
  static constexpr int last_octave = 8;
  /// A frequency this close to 1/2 counts as on the edge of a box, since a change of units may have
  /// rounded it.
  template <class T>
  static constexpr T edge_tolerance = Format<T>::single ? T(2e-7) : T(4e-16);

  double on_edge() const { return kind_ == Kind::sinc ? 0.5 : 0; }

  /// f for a SIMD vector of u >= 0. Frequencies beyond the table get the value at its end.
  template <class T, int L>
  KRESAMPLE_INLINE Vec<T, L> look_up(const Vec<T, L>& u) const {
    if (segments_per_cycle_ == 0) {
      return if_less(abs(u - T(0.5)), edge_tolerance<T>, T(on_edge()),
                     if_less(u, T(0.5), T(1), Vec<T, L>(T(0))));
    }
    if (kind_ == Kind::roll_off && u.largest() < T(0.5 - roll_off_reach)) return T(1);
    // At u = 0, `place` is -1/2, which rounds to the even segment 0 and not to -1.
    const Vec<T, L> place = min(u, T(max_frequency_)) * T(segments_per_cycle_) - T(0.5),
                    segment = round(place);
    typename Format<T>::Integer segments[Vec<T, L>::size];
    segment.store_integers(segments);
    if constexpr (Format<T>::single) {
      return table_.cubic(segments, place - segment);
    } else {
      return table_(segments, /*first=*/0, place - segment);
    }
  }

  /// Sets out[i] = f(at_u[i]) f(at_v[i]). Returns false if a frequency was beyond the table of a
  /// kernel, in which case `out` is not valid.
  template <class V, class T>
  KRESAMPLE_INLINE bool look_up(const T* at_u, const T* at_v, int count, T* out) const {
    V farthest = T(0);
    for (int i = 0; i < count; i += V::size) {
      const V u = abs(V::load(at_u + i)), v = abs(V::load(at_v + i));
      farthest = max(max(u, v), farthest);
      (look_up(u) * look_up(v)).store(out + i);
    }
    return kind_ != Kind::kernel || farthest.largest() <= max_frequency_;
  }

  Kind kind_;
  Kernel kernel_;
  double segments_per_cycle_;  // Zero for a box.
  double max_frequency_;
  PiecewisePolynomial table_;
};

}  // namespace kresample::detail
