// A covariance as a function of lag, its power spectrum on a period, and noise drawn from that.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "real_transform.hpp"

namespace kresample::detail {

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

/// An even function of the frequency (j / ny, i / nx), kept for i from 0 to nx / 2. Its mean over
/// the whole period is the variance.
class Power {
 public:
  explicit Power(Shape period)
      : period_(checked_noise_period(period)), values_(period.ny * columns()) {}

  Power(const Lags& covariance, Shape period) : Power(period) {
    const Shape reach = covariance.reach();
    const auto fill = [&](Index dx, Complex* column) {
      std::fill_n(column, period.ny, Complex());
      for (Index dy = -reach.ny; dy <= reach.ny; ++dy)
        column[wrap(dy, period.ny)] += (dx == 0 ? 1 : 2) * covariance(dy, dx);
    };
    real_transform(period, reach.nx + 1, fill,
                   {values_.data(), {period.ny, columns()}, 1, period.ny});
  }

  Shape period() const { return period_; }
  Index columns() const { return period_.nx / 2 + 1; }
  /// How many columns of the whole period this one stands for.
  double weight(Index i) const { return i == 0 || 2 * i == period_.nx ? 1 : 2; }

  double& operator()(Index j, Index i) { return values_[i * period_.ny + j]; }
  double operator()(Index j, Index i) const { return values_[i * period_.ny + j]; }
  /// At any j and i of the period.
  double anywhere(Index j, Index i) const {
    return i < columns() ? (*this)(j, i) : (*this)(j == 0 ? 0 : period_.ny - j, period_.nx - i);
  }
  std::vector<double>& values() { return values_; }

  /// The mean of `function(power)` over the period.
  template <class Function>
  double mean_of(const Function& function) const {
    double sum = 0;
    for (Index i = 0; i < columns(); ++i) {
      for (Index j = 0; j < period_.ny; ++j) sum += weight(i) * function((*this)(j, i));
    }
    return sum / cells(period_);
  }

  /// The period must be odd.
  Lags covariance() const {
    Image half({period_.ny, columns()});
    const auto fill = [&](Index i, Complex* column) {
      const double scale = weight(i) / cells(period_);
      for (Index j = 0; j < period_.ny; ++j) column[j] = scale * (*this)(j, i);
    };
    real_transform(period_, columns(), fill, half);
    Lags lags({period_.ny / 2, period_.nx / 2});
    lags.each([&](Index dy, Index dx) {
      const Index row = dx < 0 || (dx == 0 && dy < 0) ? -dy : dy;
      lags(dy, dx) = half(row < 0 ? row + period_.ny : row, std::abs(dx));
    });
    return lags;
  }

 private:
  Shape period_;
  std::vector<double> values_;
};

/// What multiplies unit deviates to give noise of a certain power. Negative power counts as none.
class Amplitudes {
 public:
  explicit Amplitudes(Power power) : roots_(std::move(power)) {
    for (Index i = 0; i < roots_.columns(); ++i) {
      const double scale = roots_.weight(i) / cells(roots_.period());
      for (Index j = 0; j < roots_.period().ny; ++j)
        roots_(j, i) = std::sqrt(scale * std::max(roots_(j, i), 0.0));
    }
  }

  Shape period() const { return roots_.period(); }

  /// Overwrites `out` with a corner of one period, with the power times `variance`.
  template <class Deviates>
  void draw(double variance, const Deviates& deviates, View<double> out) const {
    const double sigma = std::sqrt(variance);
    const auto fill = [&](Index i, Complex* column) {
      deviates(parts(column), 2 * period().ny);
      for (Index j = 0; j < period().ny; ++j) column[j] *= sigma * roots_(j, i);
    };
    real_transform(period(), roots_.columns(), fill, out);
  }

 private:
  Power roots_;
};

}  // namespace kresample::detail
