// The covariance that a drawing inherits from its stamps.
//
// Each stamp's power is sampled on a lattice of frequencies and folded into the output's band. The
// lattice's step makes the covariance periodic, so the period grows until that has died away.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "../drawing/draw.hpp"
#include "transfer.hpp"

namespace kresample::detail {

class InheritedNoise {
 public:
  InheritedNoise(const Transfer& transfer, CorrelationPointer correlation, bool pixel,
                 Warnings& warnings)
      : transfer_(transfer),
        correlation_(std::move(correlation)),
        pixel_(pixel),
        warnings_(warnings),
        band_(find_band()) {}

  /// For samples of unit variance.
  Lags covariance() const {  // NOLINT(misc-no-recursion)
    // On pixels far larger than the noise's grain, any period would hold too many frequencies.
    const Point grain = 1 / std::min(band_, 1.0) * bounding_half(transfer_.map, {1, 1});
    const double parts = std::floor(1 / (grains_per_pixel * std::max(grain.x, grain.y)));
    if (parts > 1) {
      const Transfer finer = transfer_.dilated(parts);
      return coarsened(InheritedNoise(finer, correlation_, pixel_, warnings_).covariance(), parts);
    }
    double variance = 0;
    PeriodGrowth growth({2, 8, 1.5, 2});
    for (Index period = first_period();; period = odd_size(growth.factor() * double(period))) {
      Lags lags = (aliases_interfere() ? on_own_grid(period) : folded(period)).covariance();
      const double allowed = 1e-3 * lags(0, 0), edge = rim(lags);
      if (!(edge > allowed)) return lags;
      growth.observe(double(period), edge / allowed);
      const double drift = std::abs(std::exchange(variance, lags(0, 0)) / lags(0, 0) - 1);
      if (period < 200) continue;
      // A spectrum with a step never gets there, and would ring if its lags were just cut off.
      const double change = taper(lags) / lags(0, 0);
      if (change < 3e-3 && drift < 1e-2) return lags;
      if (period < 1500 && points(period) < 3e6) continue;
      if (std::max(change, drift) > 1e-2) {
        warnings_.insert(
            "the noise is correlated too far for its covariance to be good to 1%; convolve with a "
            "wider PSF, deconvolve with a fade, or use larger pixels");
      }
      return lags;
    }
  }

 private:
  /// In cycles per pixel of the stamp. Only a box kernel has power beyond, which is extrapolated.
  static constexpr double widest_band = 16;

  /// Pixels are split until they hold about this many, which takes a millisecond.
  static constexpr double grains_per_pixel = 8;

  /// From the covariance on pixels that are `parts` times smaller. A pixel is the sum of its parts,
  /// or without `pixel_` one of them times their number.
  Lags coarsened(const Lags& fine, double parts) const {
    const auto reach = Index(double(fine.reach().nx) / parts) + 1;
    const auto weight = [&](Index fine_lag, Index lag) {
      const double apart = std::abs(double(fine_lag) - parts * double(lag));
      return pixel_ ? std::max(0.0, parts - apart) : double(apart == 0) * square(parts);
    };
    const auto below = [&](Index fine_lag) { return Index(std::floor(double(fine_lag) / parts)); };
    Lags lags({reach, reach});
    fine.each([&](Index dy, Index dx) {
      for (const Index y : {below(dy), below(dy) + 1}) {
        for (const Index x : {below(dx), below(dx) + 1})
          lags(y, x) += weight(dy, y) * weight(dx, x) * fine(dy, dx);
      }
    });
    return lags;
  }

  static double pixel_power(double frequency) {
    return frequency == 0 ? 1 : square(std::sin(pi * frequency) / (pi * frequency));
  }

  /// The square of the stamp's own frequencies that holds all but 1e-5 of the power, from a few
  /// points on each of many nested squares. Some are on the axes, where kernels have their tails.
  double find_band() const {
    constexpr int squares = 44, per_square = 16;
    constexpr double ratio = 0.8, golden = 0.6180339887498949;
    const Matrix to_output = transfer_.map.transposed().inverse();
    std::vector<double> u, v, areas;
    for (int i = 0; i < squares * per_square; ++i) {
      const double half = widest_band * std::pow(ratio, (i + 0.5) / per_square);
      const double along = i % 8 < 2 ? 0 : half * (2 * std::fmod(i * golden, 1.0) - 1);
      const Point at = to_output * (i % 2 == 0 ? Point{half, along} : Point{along, half});
      u.push_back(at.x);
      v.push_back(at.y);
      areas.push_back(half * half * (pixel_ ? pixel_power(at.x) * pixel_power(at.y) : 1));
    }
    std::vector<double> beyond = transfer_.power_at(*correlation_, u, v, warnings_);
    double total = 0;
    for (std::size_t i = 0; i < beyond.size(); ++i) beyond[i] = total += beyond[i] * areas[i];
    require(std::isfinite(total), "the noise's variance overflows a double; rescale the profile");
    const auto first =
        std::lower_bound(beyond.begin(), beyond.end(), 1e-5 * total) - beyond.begin();
    return std::min(widest_band, widest_band * std::pow(ratio, double(first) / per_square - 0.5));
  }

  /// Long enough for what a quiet rim would not reveal: echoes, and a band of one frequency.
  Index first_period() const {
    const Shape own = correlation_->lags().reach();
    const Point reach = bounding_half(transfer_.map, {double(own.nx) + 2, double(own.ny) + 2});
    const double least = 2.7 * (std::max(reach.x, reach.y) + transfer_.spread()) + 5;
    check_fft_limit(least, least, "the noise's covariance", "Check the units of scale");
    return odd_size(least);
  }

  double points(Index period) const {
    return 2 * square(band_ * double(period)) / std::abs(transfer_.map.determinant());
  }

  /// The columns i of row j whose frequency is within the band; none if first > last.
  std::array<Index, 2> columns_within(Index j, Index period, Index last) const {
    double low = 0, high = double(last);
    for (const int axis : {0, 1}) {
      const Point slope = row_of(transfer_.map.transposed(), axis);
      if (slope.x == 0) continue;
      const double middle = -slope.y * double(j) / slope.x;
      const double half = band_ * double(period) / std::abs(slope.x);
      low = std::max(low, middle - half);
      high = std::min(high, middle + half);
    }
    if (low > high) return {1, 0};
    return {Index(std::ceil(low)), Index(std::floor(high))};
  }

  /// Calls `take(j, i, power)` at each frequency (j, i) / period of the band's half with i >= 0.
  template <class Take>
  void sample(Index period, const Take& take) const {
    check_points_limit(points(period) * double(transfer_.responses.size()), "the noise's spectrum",
                       "Check the units of scale");
    const auto size = double(period);
    const Point box =
        bounding_half(transfer_.map.transposed().inverse(), {band_ * size, band_ * size});
    const auto last_column = Index(box.x), last_row = Index(box.y);
    std::vector<double> pixel(std::max(last_column, last_row) + 1, 1.0);
    for (std::size_t i = 0; pixel_ && i < pixel.size(); ++i)
      pixel[i] = pixel_power(double(i) / size);
    std::vector<double> u, v;
    for (Index j = -last_row, done = j; j <= last_row; ++j) {
      const auto [first, last] = columns_within(j, period, last_column);
      for (Index i = first; i <= last; ++i) u.push_back(double(i) / size);
      v.resize(u.size(), double(j) / size);
      if (u.size() < 1 << 15 && j < last_row) continue;
      const std::vector<double> power = transfer_.power_at(*correlation_, u, v, warnings_);
      for (const double* next = power.data(); done <= j; ++done) {
        const auto [begin, end] = columns_within(done, period, last_column);
        for (Index i = begin; i <= end; ++i)
          take(done, i, *next++ * pixel[i] * pixel[std::abs(done)]);
      }
      u.clear();
      v.clear();
    }
  }

  Power folded(Index period) const {
    Power power({period, period});
    // Tails that fall as 1 / u^2 hold as much beyond the band as in its outer half.
    const bool has_tails = band_ == widest_band;
    const Matrix to_band = Matrix(1 / (band_ * double(period))) * transfer_.map.transposed();
    sample(period, [&](Index j, Index i, double value) {
      if (has_tails) {
        const Point own = to_band * Point{double(i), double(j)};
        if (std::max(std::abs(own.x), std::abs(own.y)) > 0.5) value *= 2;
      }
      const Index row = wrap(j, period), column = i < period ? i : i % period;
      if (row < power.rows()) power(row, column) += value;
      // The opposite frequency has the same power. On the axis it is sampled itself.
      if (i > 0 && (row == 0 || row >= power.rows()))
        power(row == 0 ? 0 : period - row, column == 0 ? 0 : period - column) += value;
    });
    return power;
  }

  /// Elsewhere the pixels fall at all offsets between the samples, and the aliases' powers add. On
  /// the stamp's own grid there is one offset, and their amplitudes add.
  bool aliases_interfere() const { return band_ > 0.5 && keeps_grid(transfer_.map); }

  /// From a periodic drawing of one sample, on the grid on which it would fall but for its shift.
  Power on_own_grid(Index period) const {
    const Point center = transfer_.stamp->center;
    DrawOptions options;
    options.pixel = pixel_;
    options.center = transfer_.map * (center - Point{std::round(center.x), std::round(center.y)});
    options.accuracy = 1e-4;
    options.fft_size = Shape(period, period);
    options.add = true;
    Power power({period, period});
    Image response(power.period());
    for (const Model& term : transfer_.responses) draw_model<double>(term, response, 1, options);
    const Samples samples(View<const double>(response), "the noise");
    std::vector<double> u, v, passed;
    for_each_frequency(samples, power.period(), [&](Point at, Complex value, double /*count*/) {
      u.push_back(at.x);
      v.push_back(at.y);
      passed.push_back(std::norm(samples.unit() * value));
    });
    const std::vector<double> own = transfer_.own_power_at(*correlation_, u, v);
    const auto index = [&](double at) { return wrap(std::lround(at * double(period)), period); };
    for (std::size_t i = 0; i < own.size(); ++i)
      power(index(v[i]), index(u[i])) = own[i] * passed[i];
    return power;
  }

  /// The largest |covariance| in the outer quarter of the lags.
  static double rim(const Lags& lags) {
    double largest = 0;
    lags.each([&](Index dy, Index dx) {
      if (4 * std::max(std::abs(dy), std::abs(dx)) >= 3 * lags.reach().nx)
        largest = std::max(largest, std::abs(lags(dy, dx)));
    });
    return largest;
  }

  /// Multiplies by Bohman's window, whose transform is nowhere negative. Returns the largest
  /// change.
  static double taper(Lags& lags) {
    std::vector<double> window(lags.reach().nx + 1);
    for (std::size_t i = 0; i < window.size(); ++i) {
      const double t = double(i) / double(window.size());
      window[i] = (1 - t) * std::cos(pi * t) + std::sin(pi * t) / pi;
    }
    double change = 0;
    lags.each([&](Index dy, Index dx) {
      const double tapered = lags(dy, dx) * window[std::abs(dy)] * window[std::abs(dx)];
      change = std::max(change, std::abs(tapered - std::exchange(lags(dy, dx), tapered)));
    });
    return change;
  }

  const Transfer& transfer_;
  CorrelationPointer correlation_;
  bool pixel_;
  Warnings& warnings_;
  double band_;
};

/// Whether all the products are integrated over the pixel by default. If only some are, those get
/// the pixel as a factor.
inline bool with_default_pixel(std::vector<Model>& products) {
  std::vector<Model*> integrated;
  for (Model& model : products) {
    Product product;
    place_factors(model, 1, product);
    if (is_integrated_by_default(product)) integrated.push_back(&model);
  }
  if (integrated.size() == products.size()) return true;
  for (Model* model : integrated) model->factors.push_back({Box{}, 1});
  return false;
}

/// `model` has its lengths in output pixels.
inline NoisePointer inherited_noise(const Model& model, std::optional<bool> given_pixel,
                                    const CorrelationReader& read, Warnings& warnings) {
  std::vector<Model> products = distinct_products_of(model);
  const auto is_quiet = [](const Model& product) {
    return std::none_of(product.factors.begin(), product.factors.end(), holds_noise);
  };
  products.erase(std::remove_if(products.begin(), products.end(), is_quiet), products.end());
  const bool pixel = given_pixel ? *given_pixel : with_default_pixel(products);
  Lags total({0, 0});
  std::vector<NoiseSource> sources;
  for (const Transfer& transfer : transfers_of(products, warnings)) {
    const NoisePointer& own = transfer.noise;
    const Lags lags =
        InheritedNoise(transfer, own->correlation ? own->correlation : read(own), pixel, warnings)
            .covariance();
    if (lags.reach().nx > total.reach().nx) total = total.within(lags.reach());
    lags.each([&](Index dy, Index dx) { total(dy, dx) += own->variance * lags(dy, dx); });
    // A stamp of zeros only stands for a noise, which then has no edge.
    if (transfer.stamp->samples.moments().mass > 0)
      sources.push_back(
          {transfer.map, transfer.stamp->samples.shape(), own->variance * lags(0, 0)});
  }
  const double variance = total(0, 0);
  require(std::isfinite(variance), "the noise's variance overflows a double; rescale the profile");
  if (!(variance > 0)) return make_noise(variance, no_correlation());
  for (NoiseSource& source : sources) source.share /= variance;
  return make_noise(variance, std::make_shared<const Correlation>(total), {}, std::move(sources));
}

}  // namespace kresample::detail
