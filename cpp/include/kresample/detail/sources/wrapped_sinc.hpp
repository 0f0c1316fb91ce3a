// A stamp's exact transform at any frequency: its unpadded DFT, interpolated with the wrapped sinc
// (the Dirichlet kernel). This is step 3 of Bernstein & Gruen (2014) without approximation, and it
// visits every DFT sample for every frequency.
#pragma once

#include <vector>

#include "../base/special.hpp"
#include "forward_fft.hpp"
#include "stencils.hpp"

namespace kresample::detail {

/// On an axis of N pixels with DFT samples a~_k, the transform at u cycles per pixel is
///
///     a~(u) = sum_k a~_k exp(i pi e nu) sin(pi N nu) / (N sin(pi nu)),    nu = u - k / N.
///
/// e is 1 for even N, whose pixels are not symmetric about the origin, and 0 for odd N. The factor
/// exp(-i pi e k / N) is stored with the DFT, and exp(i pi e u) is applied after the sum, so the
/// weights within the sum are real. `unit_phase(t, c, s)` sets c + i s = exp(2 pi i t).
class WrappedSinc {
 public:
  WrappedSinc(const Samples& samples, Threads threads)
      : shape_(samples.shape()), values_(shape_.ny * shape_.nx) {
    const ForwardFft<double> fft(samples, shape_, /*by_fftw=*/true, /*first_row=*/-(shape_.ny / 2),
                                 /*rows=*/shape_.ny,
                                 /*weights=*/{nullptr, nullptr}, threads);
    Panels<double> panels = fft.panels();
    for (Index first = 0, lanes = 0; first < shape_.ny; first += lanes) {
      check_interrupt(double(shape_.nx));
      const double* panel = vectorised_widest([&](auto width) {
        lanes = width.value;
        return fft.rows<width.value>(first, panels);
      });
      for (Index j = first; j < std::min(first + lanes, shape_.ny); ++j) {
        for (Index i = 0, v = j - shape_.ny / 2; i < shape_.nx; ++i) {
          const Index u = i - shape_.nx / 2;
          const double* value = panel + 2 * lanes * wrap(u, shape_.nx) + j - first;
          const double angle = asymmetry(0) * double(u) / double(shape_.nx) +
                               asymmetry(1) * double(v) / double(shape_.ny);
          values_[j * shape_.nx + i] =
              Complex(value[0], value[lanes]) * Complex(cos_pi(angle), -sin_pi(angle));
        }
      }
    }
  }

  /// Writes the real and imaginary parts of the transform to `at.out[0]` and `at.out[1]`, for
  /// the `at.count` frequencies (u, v) = `at.to_stamp` (`at.x[i]`, `at.y[i]`).
  void operator()(const Frequencies<double>& at) const {
    check_interrupt(/*cost=*/at.count * cells(shape_) / samples_per_point);
    Scratch<double> weights((shape_.nx + shape_.ny) * max_lanes);
    vectorised_widest([&](auto lanes) { this->template sum<lanes.value>(at, weights.data()); });
  }

 private:
  /// The e of the formula above.
  double asymmetry(int axis) const { return side(shape_, axis) % 2 == 0 ? 1 : 0; }

  /// Sets weights[k][lane] = sin(pi N nu) / (N sin(pi nu)), with N = `count` and
  /// nu = u[lane] - (k - floor(N/2)) / N, for k = 0 ... N - 1.
  template <int L>
  static KRESAMPLE_INLINE void compute_weights(const Pack<L>& u, Index count, double* weights) {
    const auto n = double(count);
    Pack<L> cosine, numerator, sine;
    // The numerator sin(pi N nu) only changes sign from one k to the next, so it is found once. Its
    // sign comes from N nu modulo 2, and its magnitude from N nu modulo 1.
    Pack<L> n_nu = u * n + double(count / 2);  // NOLINT(bugprone-integer-division)
    unit_phase((n_nu - round(n_nu * 0.5) * 2.0) * 0.5, cosine, numerator);
    const Pack<L> nearest = n_nu - round(n_nu);
    unit_phase(nearest * 0.5, cosine, sine);  // Keeps relative accuracy near a zero.
    numerator = flip_sign(abs(sine), numerator);
    for (Index k = 0; k < count; ++k, n_nu = n_nu - 1.0, numerator = -numerator) {
      // The denominator also needs relative accuracy near its zeros, so nu is reduced to within
      // +-1/2. Each whole period that is taken off changes the sign of sin(pi nu).
      const Pack<L> periods = round(n_nu * (1 / n)), reduced = n_nu - periods * n;
      const Pack<L> period_sign = 1.0 - abs(periods) * 2.0;
      unit_phase(reduced * (0.5 / n), cosine, sine);
      // The limit of the ratio where the numerator and the denominator both vanish.
      const Pack<L> on_node = count % 2 == 0 ? period_sign : Pack<L>(1.0);
      if_less(abs(reduced), 1e-9, on_node, numerator / (sine * period_sign * n))
          .store(weights + k * L);
    }
  }

  /// Does the sums, for one SIMD vector of frequencies at a time. `x_weights` is work space for the
  /// weights of both axes.
  template <int L>
  KRESAMPLE_INLINE void sum(const Frequencies<double> at, double* x_weights) const {
    using P = Pack<L>;
    double* y_weights = x_weights + shape_.nx * L;
    for (int point = 0; point < at.count; point += L) {
      const P x = P::load(at.x + point), y = P::load(at.y + point);
      P u = mul_add(x, at.to_stamp.xx, y * at.to_stamp.xy);
      P v = mul_add(x, at.to_stamp.yx, y * at.to_stamp.yy);
      u = u - round(u);
      v = v - round(v);
      compute_weights(u, shape_.nx, x_weights);
      compute_weights(v, shape_.ny, y_weights);
      P re = 0.0, im = 0.0;
      const double* value = parts(values_.data());
      for (Index j = 0; j < shape_.ny; ++j) {
        P row_re = 0.0, row_im = 0.0;
        for (Index i = 0; i < shape_.nx; ++i, value += 2) {
          row_re = mul_add(P::load(x_weights + i * L), value[0], row_re);
          row_im = mul_add(P::load(x_weights + i * L), value[1], row_im);
        }
        re = mul_add(row_re, P::load(y_weights + j * L), re);
        im = mul_add(row_im, P::load(y_weights + j * L), im);
      }
      P cosine, sine;
      unit_phase((u * asymmetry(0) + v * asymmetry(1)) * 0.5, cosine, sine);
      (re * cosine - im * sine).store(at.out[0] + point);
      (re * sine + im * cosine).store(at.out[1] + point);
    }
  }

  Shape shape_;
  Buffer<Complex> values_;  // [ky][kx], with each k counting up from -floor(N/2).
};

}  // namespace kresample::detail
