// A correlation function, which noises of any variance may share.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "../render/fourier.hpp"
#include "mending.hpp"
#include "noise_data.hpp"

namespace kresample::detail {

/// It is 1 at zero lag, and positive definite.
class Correlation {
 public:
  /// Any multiple of one will do.
  explicit Correlation(const Lags& covariance) : lags_(trimmed(covariance)) {}

  const Lags& lags() const { return lags_; }
  bool is_white() const { return lags_.reach() == Shape(0, 0); }

  /// A period on which no two pixels of such an image are correlated the long way round.
  Shape period_for(Shape shape) const {
    return {even_size(double(shape.ny + lags_.reach().ny)),
            even_size(double(shape.nx + lags_.reach().nx))};
  }

  /// Overwrites `out` with noise of this kind.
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

  /// The power at scattered frequencies, in cycles per pixel.
  std::vector<double> power_at(std::vector<double> u, std::vector<double> v) const {
    std::vector<double> power(u.size(), 1.0);
    if (is_white()) return power;
    // Within the first period, but for its very edge, a sinc kernel leaves the transform alone.
    for (std::vector<double>* axis : {&u, &v}) {
      for (double& f : *axis) f = std::clamp(f - std::floor(f + 0.5), -0.4999999, 0.4999999);
    }
    std::vector<Complex> values(u.size());
    fourier(as_stamp_.get(lags_).model, u.data(), v.data(), Index(u.size()), values.data(), 1e-5,
            {});
    for (std::size_t i = 0; i < u.size(); ++i) power[i] = std::max(values[i].real(), 0.0);
    return power;
  }

 private:
  struct Filter {
    Amplitudes amplitudes;
    Filter(const Lags& lags, Shape period) : amplitudes(Power(lags, period)) {}
    bool serves(const Lags& /*lags*/, Shape period) const { return period == amplitudes.period(); }
  };

  struct AsStamp {
    Model model;
    explicit AsStamp(const Lags& lags) {
      StampOptions options;
      options.x_kernel = "sinc";
      model =
          stamp_model(std::make_shared<StampData>(View<const double>(lags.image()), 1, options));
    }
  };

  /// Every lag that is kept lengthens the FFTs.
  static Lags trimmed(const Lags& covariance) {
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

inline CorrelationPointer no_correlation() {
  struct White {
    CorrelationPointer correlation;
    White() {
      Lags lags({0, 0});
      lags(0, 0) = 1;
      correlation = std::make_shared<const Correlation>(lags);
    }
  };
  return global<White>().correlation;
}

/// A survey's galaxies have one correlation and many variances, so it is mended only once.
inline CorrelationPointer measured_correlation(View<const double> array) {
  struct Known {
    CorrelationPointer correlation;
    Image given;

    explicit Known(View<const double> array)
        : correlation(std::make_shared<const Correlation>(mended(array))), given(array.shape) {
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
  return global<Cache<Known, 8>>().get(array)->correlation;
}

}  // namespace kresample::detail
