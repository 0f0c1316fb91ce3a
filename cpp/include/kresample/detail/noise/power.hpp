// A covariance as a function of lag, its power spectrum on a period, and noise drawn from that.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "../../limits.hpp"
#include "../synthesis/inverse_fft.hpp"

namespace kresample::detail {

/// The smallest odd length from `least` on that has no prime factor above 5.
inline Index odd_size(double least) {
  Index best = std::numeric_limits<Index>::max();
  for (Index fives = 1; fives < best; fives *= 5) {
    Index size = fives;
    while (double(size) < least) size *= 3;
    best = std::min(best, size);
  }
  return best;
}

/// Likewise the smallest even one, whose frequencies include half a cycle per pixel.
inline Index even_size(double least) { return 2 * smooth_size(least / 2); }

/// Sets `out` to the real part of a sum of waves. `fill(j, re, im)` writes the amplitudes of those
/// with j cycles per period along y, which start as zeros.
template <class T, class Fill>
void sum_waves(Shape period, Index last_row, double scale, const Fill& fill, View<double> out) {
  HalfPlane<T> plane(period, last_row);
  for (Index j = 0; j < plane.rows; ++j) {
    check_interrupt(double(period.nx));
    std::fill(plane.row(j), plane.row(j + 1), T(0));
    fill(j, plane.row(j), plane.row(j) + plane.pitch);
  }
  std::fill(plane.row(plane.rows), plane.values.data() + plane.values.size(), T(0));
  const Canvas canvas = InverseFft<T>(plane, period, 0).run(Threads{1});
  canvas.visit([&](auto pixels) { copy_scaled(pixels, scale / 2, out, false); });
}

/// An even function of the lag, which is zero beyond `reach` on each axis.
class Lags {
 public:
  explicit Lags(Shape reach) : reach_(reach), values_({2 * reach.ny + 1, 2 * reach.nx + 1}) {}

  Shape reach() const { return reach_; }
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

  /// Cut or padded to another reach.
  Lags within(Shape reach) const {
    Lags result(reach);
    result.each([&](Index dy, Index dx) { result(dy, dx) = holds(dy, dx) ? (*this)(dy, dx) : 0; });
    return result;
  }

 private:
  Shape reach_;
  Image values_;
};

/// An even function of the frequency (j / ny, i / nx), kept for j from 0 to ny / 2. Its mean over
/// the whole period is the variance.
class Power {
 public:
  explicit Power(Shape period) : period_(period) {
    check_fft_limit(double(period.ny), double(period.nx), "the noise's spectrum",
                    "Work on the image in parts");
    values_ = interruptible_zeros(rows() * period.nx);
  }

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
    sum_waves<double>(period, reach.ny, 1, fill, {values_.data(), {rows(), period.nx}});
  }

  Shape period() const { return period_; }
  Index rows() const { return period_.ny / 2 + 1; }
  /// How many rows of the whole period this one stands for.
  double weight(Index j) const { return j == 0 || 2 * j == period_.ny ? 1 : 2; }

  double& operator()(Index j, Index i) { return values_[j * period_.nx + i]; }
  double operator()(Index j, Index i) const { return values_[j * period_.nx + i]; }
  /// At any j of the period.
  double anywhere(Index j, Index i) const {
    return j < rows() ? (*this)(j, i) : (*this)(period_.ny - j, i == 0 ? 0 : period_.nx - i);
  }
  std::vector<double>& values() { return values_; }

  /// The mean of `function(power)` over the period.
  template <class Function>
  double mean_of(const Function& function) const {
    double sum = 0;
    for (Index j = 0; j < rows(); ++j) {
      check_interrupt(double(period_.nx));
      for (Index i = 0; i < period_.nx; ++i) sum += weight(j) * function((*this)(j, i));
    }
    return sum / cells(period_);
  }

  /// The period must be odd.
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

/// What multiplies unit deviates to give noise of a certain power. Negative power counts as none.
class Amplitudes {
 public:
  explicit Amplitudes(const Power& power)
      : period_(power.period()), roots_(power.rows() * period_.nx) {
    for (Index j = 0; j < power.rows(); ++j) {
      check_interrupt(double(period_.nx));
      const double scale = power.weight(j) / cells(period_);
      for (Index i = 0; i < period_.nx; ++i)
        roots_[j * period_.nx + i] = std::sqrt(float(scale * std::max(power(j, i), 0.0)));
    }
  }

  Shape period() const { return period_; }

  /// Overwrites `out` with a corner of one period, with the power times `variance`. Noise needs no
  /// more than a float's precision.
  template <class Deviates>
  void draw(double variance, const Deviates& deviates, View<double> out) const {
    const Index width = period_.nx;
    Buffer<double> values(2 * width);
    const auto fill = [&](Index j, float* re, float* im) {
      deviates(values.data(), 2 * width);
      const float* roots = &roots_[j * width];
      for (Index i = 0; i < width; ++i) re[i] = roots[i] * float(values[i]);
      for (Index i = 0; i < width; ++i) im[i] = roots[i] * float(values[width + i]);
    };
    sum_waves<float>(period_, period_.ny, std::sqrt(variance), fill, out);
  }

 private:
  Shape period_;
  Buffer<float> roots_;
};

}  // namespace kresample::detail
