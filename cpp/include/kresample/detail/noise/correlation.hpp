// The correlation function of stationary noise on a pixel grid: draws noise with that correlation,
// and evaluates its power spectrum. Noises of different variances can share one `Correlation`.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "../render/fourier.hpp"
#include "mending.hpp"
#include "noise_data.hpp"

namespace kresample::detail {

/// C(dy, dx), the covariance of two pixels at that lag divided by the variance. C(0, 0) = 1, and C
/// is positive definite.
class Correlation {
 public:
  /// `covariance` may have any normalisation, but must be positive definite.
  explicit Correlation(const Lags& covariance) : lags_(normalised_and_trimmed(covariance)) {}

  const Lags& lags() const { return lags_; }
  bool is_white() const { return lags_.reach() == Shape(0, 0); }

  /// An FFT size for an image of this shape. It exceeds the shape by the longest lag, so that the
  /// FFT's wrap-around correlates no two of the image's pixels.
  Shape period_for(Shape shape) const {
    return {even_size(double(shape.ny + lags_.reach().ny)),
            even_size(double(shape.nx + lags_.reach().nx))};
  }

  /// Overwrites `out` with Gaussian noise of this correlation and `variance`.
  /// `deviates(array, count)` must fill the array with independent unit normal deviates.
  template <class Deviates>
  void draw(double variance, const Deviates& deviates, View<double> out) const {
    if (!is_white())
      return filters_.get(lags_, period_for(out.shape))->amplitudes.draw(variance, deviates, out);
    const double sigma = std::sqrt(variance);
    std::vector<double> row(out.shape.nx);
    for (Index y = 0; y < out.shape.ny; ++y) {
      check_interrupt(double(out.shape.nx));
      deviates(row.data(), out.shape.nx);
      for (Index x = 0; x < out.shape.nx; ++x) out(y, x) = sigma * row[x];
    }
  }

  /// The power spectrum at each frequency (u[i], v[i]), in cycles per pixel:
  ///
  ///     P(u, v) = sum over lags of C(dy, dx) exp(-2 pi i (u dx + v dy))
  std::vector<double> power_at(std::vector<double> u, std::vector<double> v) const {
    std::vector<double> power(u.size(), 1.0);
    if (is_white()) return power;
    // P is evaluated as the transform of a stamp of C with a sinc kernel. That kernel's transform
    // is 1 strictly inside |u|, |v| < 1/2, and P is periodic, so move each frequency into that
    // square.
    for (std::vector<double>* axis : {&u, &v}) {
      for (double& f : *axis) f = std::clamp(f - std::floor(f + 0.5), -0.4999999, 0.4999999);
    }
    std::vector<Complex> values(u.size());
    fourier(as_stamp_.get(lags_).model, u.data(), v.data(), Index(u.size()), values.data(),
            /*accuracy=*/1e-5, /*on_warning=*/{});
    for (std::size_t i = 0; i < u.size(); ++i) power[i] = std::max(values[i].real(), 0.0);
    return power;
  }

 private:
  /// A cache entry: the Fourier amplitudes that draw this noise on one FFT size.
  struct Filter {
    Amplitudes amplitudes;
    Filter(const Lags& lags, Shape period) : amplitudes(Power(lags, period)) {}
    bool serves(const Lags& /*lags*/, Shape period) const { return period == amplitudes.period(); }
  };

  /// The table of C as a stamp with a sinc kernel, for `power_at`.
  struct AsStamp {
    Model model;
    explicit AsStamp(const Lags& lags) {
      StampOptions options;
      options.x_kernel = "sinc";
      model =
          stamp_model(std::make_shared<StampData>(View<const double>(lags.image()), 1, options));
    }
  };

  /// Divides by the variance, and drops the outer rows and columns where |C| <= 1e-9, because every
  /// lag that is kept lengthens the FFTs.
  static Lags normalised_and_trimmed(const Lags& covariance) {
    const double variance = covariance(0, 0);
    Shape reach(0, 0);
    covariance.each([&](Index dy, Index dx) {
      if (std::abs(covariance(dy, dx)) / variance > 1e-9)
        reach = {std::max(reach.ny, dy), std::max(reach.nx, dx)};
    });
    Lags lags(reach);
    lags.each([&](Index dy, Index dx) { lags(dy, dx) = covariance(dy, dx) / variance; });
    return lags;
  }

  Lags lags_;
  Cache<Filter, 2> filters_;
  Lazy<AsStamp> as_stamp_;
};

/// The correlation of white noise.
inline CorrelationPointer no_correlation() {
  struct White {
    CorrelationPointer correlation;
    White() {
      Lags lags(/*reach=*/{0, 0});
      lags(0, 0) = 1;
      correlation = std::make_shared<const Correlation>(lags);
    }
  };
  return global<White>().correlation;
}

/// The correlation for a user's array, with zero lag at [ny / 2, nx / 2], made symmetric and
/// positive definite by `nearest_valid_correlation`. Recent results are cached by the array's
/// values, because a survey's galaxies have many variances but share one correlation.
inline CorrelationPointer measured_correlation(View<const double> array) {
  struct CacheEntry {
    CorrelationPointer correlation;
    Image given;

    explicit CacheEntry(View<const double> array)
        : correlation(std::make_shared<const Correlation>(nearest_valid_correlation(array))),
          given(array.shape) {
      for (Index y = 0; y < array.shape.ny; ++y) {
        for (Index x = 0; x < array.shape.nx; ++x) given(y, x) = array(y, x);
      }
    }
    bool serves(View<const double> array) const {
      if (array.shape != given.shape()) return false;
      for (Index y = 0; y < array.shape.ny; ++y) {
        for (Index x = 0; x < array.shape.nx; ++x) {
          if (given(y, x) != array(y, x)) return false;
        }
      }
      return true;
    }
  };
  require(array.data != nullptr, "correlation must not be null");
  return global<Cache<CacheEntry, 8>>().get(array)->correlation;
}

}  // namespace kresample::detail
