// Step 3 of the paper, exactly: the unpadded DFT, interpolated with the wrapped sinc.
#pragma once

#include <vector>

#include "../base/special.hpp"
#include "forward_fft.hpp"
#include "stencils.hpp"

namespace kresample::detail {

/// The transform at u is the sum over k of a~_k exp(i pi e nu) sin(pi N nu) / (N sin(pi nu)), with
/// nu = u - k/N, and e = 1 for even N, whose samples are not symmetric about the origin, or else 0.
/// The part of the phase that depends on k is stored with the DFT, which leaves real weights.
class WrappedSinc {
 public:
  WrappedSinc(const Samples& samples, Threads threads)
      : shape_(samples.shape()), values_(shape_.ny * shape_.nx) {
    const ForwardFft<double> fft(samples, shape_, true, -(shape_.ny / 2), shape_.ny,
                                 {nullptr, nullptr}, threads);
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
          const double angle = lopsided(0) * double(u) / double(shape_.nx) +
                               lopsided(1) * double(v) / double(shape_.ny);
          values_[j * shape_.nx + i] =
              Complex(value[0], value[lanes]) * Complex(cos_pi(angle), -sin_pi(angle));
        }
      }
    }
  }

  void operator()(const Frequencies<double>& at) const {
    check_interrupt(at.count * cells(shape_) / samples_per_point);
    Scratch<double> weights((shape_.nx + shape_.ny) * max_lanes);
    vectorised_widest([&](auto lanes) { this->template sum<lanes.value>(at, weights.data()); });
  }

 private:
  double lopsided(int axis) const { return side(shape_, axis) % 2 == 0 ? 1 : 0; }

  template <int L>
  static KRESAMPLE_INLINE void weigh(const Pack<L>& u, Index count, double* weights) {
    const auto n = double(count);
    Pack<L> cosine, above, below;
    // sin(pi N nu) only changes sign from one k to the next.
    Pack<L> steps = u * n + double(count / 2);  // NOLINT(bugprone-integer-division)
    unit_phase((steps - round(steps * 0.5) * 2.0) * 0.5, cosine, above);
    const Pack<L> nearest = steps - round(steps);
    unit_phase(nearest * 0.5, cosine, below);  // Keeps its digits next to a node.
    above = flip_sign(abs(below), above);
    for (Index k = 0; k < count; ++k, steps = steps - 1.0, above = -above) {
      // Within one period of the node, for the same reason; each period turns the sine over.
      const Pack<L> periods = round(steps * (1 / n)), near = steps - periods * n;
      const Pack<L> turn = 1.0 - abs(periods) * 2.0;
      unit_phase(near * (0.5 / n), cosine, below);
      const Pack<L> on_node = count % 2 == 0 ? turn : Pack<L>(1.0);
      if_less(abs(near), 1e-9, on_node, above / (below * turn * n)).store(weights + k * L);
    }
  }

  template <int L>
  KRESAMPLE_INLINE void sum(const Frequencies<double> at, double* across) const {
    using P = Pack<L>;
    double* down = across + shape_.nx * L;
    for (int point = 0; point < at.count; point += L) {
      const P x = P::load(at.x + point), y = P::load(at.y + point);
      P u = mul_add(x, at.to_stamp.xx, y * at.to_stamp.xy);
      P v = mul_add(x, at.to_stamp.yx, y * at.to_stamp.yy);
      u = u - round(u);
      v = v - round(v);
      weigh(u, shape_.nx, across);
      weigh(v, shape_.ny, down);
      P re = 0.0, im = 0.0;
      const double* value = parts(values_.data());
      for (Index j = 0; j < shape_.ny; ++j) {
        P row_re = 0.0, row_im = 0.0;
        for (Index i = 0; i < shape_.nx; ++i, value += 2) {
          row_re = mul_add(P::load(across + i * L), value[0], row_re);
          row_im = mul_add(P::load(across + i * L), value[1], row_im);
        }
        re = mul_add(row_re, P::load(down + j * L), re);
        im = mul_add(row_im, P::load(down + j * L), im);
      }
      P cosine, sine;
      unit_phase((u * lopsided(0) + v * lopsided(1)) * 0.5, cosine, sine);
      (re * cosine - im * sine).store(at.out[0] + point);
      (re * sine + im * cosine).store(at.out[1] + point);
    }
  }

  Shape shape_;
  Buffer<Complex> values_;  // k = -floor(N/2) ... on both axes.
};

}  // namespace kresample::detail
