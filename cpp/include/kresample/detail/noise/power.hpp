// Stationary noise on a pixel grid: its covariance as a function of lag (`Lags`), its power
// spectrum at the frequencies of a DFT (`Power`), and realisations of that spectrum (`Amplitudes`).
//
// A `period` is the shape (ny, nx) of a DFT. Row j and column i of a spectrum hold the frequency
// (u, v) = (i / nx, j / ny), in cycles per pixel.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "../../limits.hpp"
#include "../synthesis/inverse_fft.hpp"

namespace kresample::detail {

/// The smallest odd FFT length >= `least` that has no prime factor above 5.
inline Index odd_size(double least) {
  Index best = std::numeric_limits<Index>::max();
  for (Index fives = 1; fives < best; fives *= 5) {
    Index size = fives;
    while (double(size) < least) size *= 3;
    best = std::min(best, size);
  }
  return best;
}

/// A fast even FFT length >= `least`. An even DFT includes the Nyquist frequency.
inline Index even_size(double least) { return 2 * lane_fft_size(least / 2); }

/// The real part of an inverse DFT over half the plane, computed in the precision T:
///
///     out(y, x) = scale Re sum over j and i of c[j][i] exp(2 pi sqrt(-1) (i x / nx + j y / ny))
///
/// j runs from 0 to min(ny / 2, last_row), and i from 0 to nx - 1. `fill(j, re, im)` writes the
/// real and imaginary parts of row j of c, which start as zeros. `out` may be smaller than the
/// period, and then gets its first rows and columns.
template <class T, class Fill>
void sum_waves(Shape period, Index last_row, double scale, const Fill& fill, View<double> out) {
  HalfPlane<T> plane(period, last_row);
  for (Index j = 0; j < plane.rows; ++j) {
    check_interrupt(double(period.nx));
    std::fill(plane.row(j), plane.row(j + 1), T(0));
    fill(j, plane.row(j), plane.row(j) + plane.pitch);
  }
  std::fill(plane.row(plane.rows), plane.values.data() + plane.values.size(), T(0));
  // `InverseFft` adds each wave's complex conjugate, and so gives 2 Re of the sum: hence scale / 2.
  const Canvas canvas = InverseFft<T>(plane, period, /*skew=*/0).run(Threads{1});
  canvas.visit([&](auto pixels) { copy_scaled(pixels, scale / 2, out, /*add=*/false); });
}

/// A table of a covariance or correlation C(dy, dx) = C(-dy, -dx), for |dy| <= reach.ny and
/// |dx| <= reach.nx. C is zero at longer lags. The table starts as zeros, and whoever fills it must
/// keep it symmetric.
class Lags {
 public:
  explicit Lags(Shape reach) : reach_(reach), values_({2 * reach.ny + 1, 2 * reach.nx + 1}) {}

  Shape reach() const { return reach_; }
  /// Of shape (2 reach.ny + 1, 2 reach.nx + 1), with zero lag in the middle.
  const Image& image() const { return values_; }
  double& operator()(Index dy, Index dx) { return values_(dy + reach_.ny, dx + reach_.nx); }
  double operator()(Index dy, Index dx) const { return values_(dy + reach_.ny, dx + reach_.nx); }

  /// Calls `visit(dy, dx)` for each lag.
  template <class Visit>
  void each(const Visit& visit) const {
    for (Index dy = -reach_.ny; dy <= reach_.ny; ++dy) {
      check_interrupt(double(reach_.nx));
      for (Index dx = -reach_.nx; dx <= reach_.nx; ++dx) visit(dy, dx);
    }
  }

  bool holds(Index dy, Index dx) const {
    return std::abs(dy) <= reach_.ny && std::abs(dx) <= reach_.nx;
  }

  /// A copy that is cropped or zero-padded to another reach.
  Lags within(Shape reach) const {
    Lags result(reach);
    result.each([&](Index dy, Index dx) { result(dy, dx) = holds(dy, dx) ? (*this)(dy, dx) : 0; });
    return result;
  }

 private:
  Shape reach_;
  Image values_;
};

/// A power spectrum P(u, v). P is even, so only the rows j = 0 ... ny / 2 are stored. The mean of P
/// over the whole period is the variance of a pixel.
class Power {
 public:
  /// A spectrum of zeros.
  explicit Power(Shape period) : period_(period) {
    check_fft_limit(double(period.ny), double(period.nx), "the noise's spectrum",
                    "Work on the image in parts");
    values_ = interruptible_zeros(rows() * period.nx);
  }

  /// P(u, v) = sum over lags of C(dy, dx) cos(2 pi (u dx + v dy)). Lags longer than the period wrap
  /// around.
  Power(const Lags& covariance, Shape period) : Power(period) {
    const Shape reach = covariance.reach();
    const auto fill = [&](Index j, double* re, double* /*im*/) {
      for (Index dy = wrap(j + reach.ny, period.ny) - reach.ny; dy <= reach.ny; dy += period.ny) {
        for (Index dx = -reach.nx, i = wrap(dx, period.nx); dx <= reach.nx; ++dx) {
          re[i] += weight(j) * covariance(dy, dx);
          if (++i == period.nx) i = 0;
        }
      }
    };
    sum_waves<double>(period, /*last_row=*/reach.ny, /*scale=*/1, fill,
                      {values_.data(), {rows(), period.nx}});
  }

  Shape period() const { return period_; }
  Index rows() const { return period_.ny / 2 + 1; }
  /// How many rows of the whole period row j stands for: 2 if row -j is a different row.
  double weight(Index j) const { return j == 0 || 2 * j == period_.ny ? 1 : 2; }

  double& operator()(Index j, Index i) { return values_[j * period_.nx + i]; }
  double operator()(Index j, Index i) const { return values_[j * period_.nx + i]; }
  /// P in any row 0 <= j < ny, including the rows that are not stored.
  double anywhere(Index j, Index i) const {
    return j < rows() ? (*this)(j, i) : (*this)(period_.ny - j, i == 0 ? 0 : period_.nx - i);
  }
  std::vector<double>& values() { return values_; }

  /// The mean of `function(P)` over the whole period.
  template <class Function>
  double mean_of(const Function& function) const {
    double sum = 0;
    for (Index j = 0; j < rows(); ++j) {
      check_interrupt(double(period_.nx));
      for (Index i = 0; i < period_.nx; ++i) sum += weight(j) * function((*this)(j, i));
    }
    return sum / cells(period_);
  }

  /// The inverse DFT of P, for lags up to half the period. Both sides of the period must be odd.
  Lags covariance() const {
    Image half({rows(), period_.nx});
    const auto fill = [&](Index j, double* re, double* /*im*/) {
      for (Index i = 0; i < period_.nx; ++i) re[i] = weight(j) * (*this)(j, i);
    };
    sum_waves<double>(period_, rows(), 1 / cells(period_), fill, half);
    Lags lags({period_.ny / 2, period_.nx / 2});
    const Index reach = lags.reach().nx;
    for (Index dy = 0; dy < rows(); ++dy) {
      for (Index dx = -reach; dx <= reach; ++dx)
        lags(dy, dx) = lags(-dy, -dx) = half(dy, dx < 0 ? dx + period_.nx : dx);
    }
    return lags;
  }

 private:
  Shape period_;
  std::vector<double> values_;
};

/// Draws noise with a given power spectrum P. Each frequency of the half plane gets a complex
/// normal deviate times sqrt(weight(j) P / (nx ny)), and an inverse FFT gives the pixels. Negative
/// power counts as zero.
class Amplitudes {
 public:
  explicit Amplitudes(const Power& power)
      : period_(power.period()), amplitudes_(power.rows() * period_.nx) {
    for (Index j = 0; j < power.rows(); ++j) {
      check_interrupt(double(period_.nx));
      const double scale = power.weight(j) / cells(period_);
      for (Index i = 0; i < period_.nx; ++i)
        amplitudes_[j * period_.nx + i] = std::sqrt(float(scale * std::max(power(j, i), 0.0)));
    }
  }

  Shape period() const { return period_; }

  /// Overwrites `out` with noise whose spectrum is `variance` times P. The noise is periodic, and
  /// `out` gets the first rows and columns of one period. `deviates(array, count)` supplies unit
  /// normal deviates. The FFT is in single precision, which is enough for noise.
  template <class Deviates>
  void draw(double variance, const Deviates& deviates, View<double> out) const {
    const Index width = period_.nx;
    Buffer<double> values(2 * width);
    const auto fill = [&](Index j, float* re, float* im) {
      deviates(values.data(), 2 * width);
      const float* row = &amplitudes_[j * width];
      for (Index i = 0; i < width; ++i) re[i] = row[i] * float(values[i]);
      for (Index i = 0; i < width; ++i) im[i] = row[i] * float(values[width + i]);
    };
    sum_waves<float>(period_, period_.ny, std::sqrt(variance), fill, out);
  }

 private:
  Shape period_;
  Buffer<float> amplitudes_;  // [j][i]
};

}  // namespace kresample::detail
