// The one two-dimensional transform that noise needs: from half a plane to real values.
#pragma once

#include <algorithm>

#include "../../interrupt.hpp"
#include "../../limits.hpp"
#include "../base/fftw.hpp"

namespace kresample::detail {

inline Shape checked_noise_period(Shape period) {
  check_fft_limit(double(period.ny), double(period.nx), "the noise's spectrum",
                  "Work on the image in parts");
  return period;
}

/// The smallest odd length from `least` on that has no factor above 7.
inline Index odd_size(double least) {
  for (Index size = Index(std::ceil(std::max(least, 1.0))) | 1;; size += 2) {
    Index rest = size;
    for (const Index prime : {3, 5, 7}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1) return size;
  }
}

/// out(y, x) = Re sum of c(j, i) exp(2 pi i (j y / ny + i x / nx)) over one period in j and over
/// `columns` values of i. `fill(i, c)` writes a column. `out` is no larger than the period.
template <class Fill>
void real_transform(Shape period, Index columns, const Fill& fill, View<double> out) {
  const auto down = Fft::get(period.ny, Direction::backward);
  const auto across = Fft::get(period.nx, Direction::backward);
  const Index pairs = (out.shape.ny + 1) / 2, longest = std::max(period.ny, period.nx) + 1;
  Buffer<Complex> in(longest), line = Buffer<Complex>::zeros(longest);
  // Two real rows go through one complex transform, so their coefficients lie side by side.
  Buffer<Complex> rows(pairs * columns * 2);
  for (Index i = 0; i < columns; ++i) {
    check_interrupt(double(period.ny));
    fill(i, in.data());
    (*down)(in.data(), line.data());
    for (Index pair = 0; pair < pairs; ++pair)
      std::copy_n(&line[2 * pair], 2, &rows[(pair * columns + i) * 2]);
  }
  for (Index pair = 0; pair < pairs; ++pair) {
    check_interrupt(double(period.nx));
    std::fill_n(in.data(), period.nx, Complex());
    const Complex* both = &rows[pair * columns * 2];
    for (Index i = 0, at = 0; i < columns; ++i, at = at + 1 < period.nx ? at + 1 : 0) {
      const Complex a = both[2 * i], b = both[2 * i + 1];
      in[at] += Complex(a.real() - b.imag(), a.imag() + b.real());
      in[at == 0 ? 0 : period.nx - at] += Complex(a.real() + b.imag(), b.real() - a.imag());
    }
    (*across)(in.data(), line.data());
    for (Index y = 2 * pair; y < std::min(2 * pair + 2, out.shape.ny); ++y) {
      const double* values = parts(line.data()) + y % 2;
      for (Index x = 0; x < out.shape.nx; ++x) out(y, x) = 0.5 * values[2 * x];
    }
  }
}

}  // namespace kresample::detail
