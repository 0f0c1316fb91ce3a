// Computes the covariance of the noise that a drawing inherits from its stamps.
//
// Each noisy stamp gives the output a power spectrum S(u), with u in cycles per output pixel: the
// stamp's own spectrum times |transfer function|^2 (see transfer.hpp), times the pixel's sinc^2 if
// the image is integrated over pixels. The covariance at a lag of d pixels is
//
//     C(d) = integral of S(u) exp(2 pi i u.d) du
//
// S is sampled at steps of 1 / P, its aliases are folded into one cycle, and an inverse DFT gives
// C. That sampling makes C periodic, so the period P grows until C has died away at the longest
// lags.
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

/// The covariance from one stamp. `transfer` and `warnings` must outlive this object.
class InheritedNoise {
 public:
  /// `correlation` is that of the stamp's samples. `pixel` says whether the output is integrated
  /// over its pixels.
  InheritedNoise(const Transfer& transfer, CorrelationPointer correlation, bool pixel,
                 Warnings& warnings)
      : transfer_(transfer),
        correlation_(std::move(correlation)),
        pixel_(pixel),
        warnings_(warnings),
        band_(find_band()) {}

  /// C(dy, dx) in the output, for samples of unit variance.
  Lags covariance() const {  // NOLINT(misc-no-recursion)
    // `grain` is the noise's correlation length, in output pixels. If that is far below a pixel,
    // any period needs too many frequencies. So C is found on pixels `parts` times smaller, and
    // then binned.
    const Point grain = 1 / std::min(band_, 1.0) * bounding_half(transfer_.map, {1, 1});
    const double parts = std::floor(1 / (grains_per_pixel * std::max(grain.x, grain.y)));
    if (parts > 1) {
      const Transfer finer = transfer_.dilated(parts);
      return binned(InheritedNoise(finer, correlation_, pixel_, warnings_).covariance(), parts);
    }
    double variance = 0;
    // These limits are relative to the variance C(0): for C at the longest lags, for the change
    // that a taper makes to C, and for the change in C(0) from one period to the next.
    constexpr double most_at_edge = 1e-3, most_taper_change = 3e-3, most_drift = 1e-2;
    constexpr double worth_a_warning = 1e-2;
    // A taper is tried from the first of these periods on. The search ends at the other two limits.
    constexpr Index least_tapered_period = 200, long_period = 1500;
    constexpr double many_points = 3e6;
    // `growth` extrapolates C at the longest lags as a power of the period, with an exponent in the
    // first range, to choose a factor in the second range by which the period grows.
    constexpr double slowest_power = 2, steepest_power = 8, least_factor = 1.5, most_factor = 2;
    PeriodGrowth growth({slowest_power, steepest_power, least_factor, most_factor});
    for (Index period = first_period();; period = odd_size(growth.factor() * double(period))) {
      Lags lags =
          (aliases_interfere() ? coherent_power(period) : aliased_power(period)).covariance();
      const double allowed = most_at_edge * lags(0, 0), edge = largest_at_edge(lags);
      if (!(edge > allowed)) return lags;
      growth.observe(double(period), edge / allowed);
      const double drift = std::abs(std::exchange(variance, lags(0, 0)) / lags(0, 0) - 1);
      if (period < least_tapered_period) continue;
      // If S has a step, C never dies away. Truncating C would make its spectrum ring, so C is
      // tapered.
      const double change = taper(lags) / lags(0, 0);
      if (change < most_taper_change && drift < most_drift) return lags;
      if (period < long_period && points(period) < many_points) continue;
      if (std::max(change, drift) > worth_a_warning) {
        warnings_.insert(
            "the noise is correlated too far for its covariance to be good to 1%; convolve with a "
            "wider PSF, deconvolve with a fade, or use larger pixels");
      }
      return lags;
    }
  }

 private:
  /// The limit on `band_`. Only the nearest-neighbour kernel has power beyond, and that is
  /// extrapolated.
  static constexpr double widest_band = 16;

  /// Pixels are subdivided until about this many correlation lengths span each. The covariance then
  /// takes about a millisecond.
  static constexpr double grains_per_pixel = 8;

  /// Converts a covariance on pixels that are n = `parts` times smaller to the output's pixels:
  ///
  ///     C(y, x) = sum over dy, dx of w(dy - n y) w(dx - n x) fine(dy, dx)
  ///
  /// With `pixel_`, a pixel is the sum of its n^2 parts, and w(d) = max(0, n - |d|). Otherwise it
  /// is n^2 times one part, and w(d) is n^2 at d = 0 and zero elsewhere.
  Lags binned(const Lags& fine, double parts) const {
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

  /// sinc^2: the squared transform of the output's pixel along one axis.
  static double pixel_power(double frequency) {
    return frequency == 0 ? 1 : square(std::sin(pi * frequency) / (pi * frequency));
  }

  /// The half side of the square of frequencies that holds all but `omitted_power` of the integral
  /// of S, in cycles per pixel of the stamp. S is sampled at a few points on each of many nested
  /// squares, from the largest inward. A quarter of the points are on the axes, where kernels have
  /// their tails, and the golden ratio spreads the others along the sides.
  double find_band() const {
    constexpr int squares = 44, per_square = 16;
    constexpr double omitted_power = 1e-5;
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
    // After the running sum, beyond[i] is proportional to the power outside point i's square.
    std::vector<double> beyond = transfer_.power_at(*correlation_, u, v, warnings_);
    double total = 0;
    for (std::size_t i = 0; i < beyond.size(); ++i) beyond[i] = total += beyond[i] * areas[i];
    require(std::isfinite(total), "the noise's variance overflows a double; rescale the profile");
    const auto first =
        std::lower_bound(beyond.begin(), beyond.end(), omitted_power * total) - beyond.begin();
    return std::min(widest_band, widest_band * std::pow(ratio, double(first) / per_square - 0.5));
  }

  /// The first period to try. It must already cover two cases that a small C at the longest lags
  /// would not reveal: echoes, as from shifted copies of a stamp, and a band so narrow that it
  /// holds one frequency.
  Index first_period() const {
    const Shape own = correlation_->lags().reach();
    // The stamp's own longest lag, with 2 of its pixels to spare, in output pixels.
    const Point reach = bounding_half(transfer_.map, {double(own.nx) + 2, double(own.ny) + 2});
    // This factor keeps the known correlations out of the outer quarter of the lags: 2 / (3/4).
    constexpr double periods_per_reach = 2.7, few_pixels = 5;
    const double least =
        periods_per_reach * (std::max(reach.x, reach.y) + transfer_.spread()) + few_pixels;
    check_fft_limit(least, least, "the noise's covariance", "Check the units of scale");
    return odd_size(least);
  }

  /// About how many frequencies `sample` visits at this period.
  double points(Index period) const {
    return 2 * square(band_ * double(period)) / std::abs(transfer_.map.determinant());
  }

  /// The first and last column i, from 0 to `last`, for which (u, v) = (i, j) / period lies in the
  /// band. If there is none, first > last.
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

  /// Calls `take(j, i, S(u, v))` at each (u, v) = (i, j) / period in the band that has i >= 0.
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
    constexpr std::size_t batch_size = 1 << 15;  // S is evaluated for many rows at once.
    for (Index j = -last_row, done = j; j <= last_row; ++j) {
      const auto [first, last] = columns_within(j, period, last_column);
      for (Index i = first; i <= last; ++i) u.push_back(double(i) / size);
      v.resize(u.size(), double(j) / size);
      if (u.size() < batch_size && j < last_row) continue;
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

  /// The spectrum of the output's pixels, on a period x period DFT grid: the sum of S over the
  /// aliases of each frequency.
  Power aliased_power(Index period) const {
    Power power({period, period});
    // A tail that falls as 1 / u^2 has as much power beyond the band as in the band's outer half.
    // So if the band was truncated, its outer half counts twice.
    const bool has_tails = band_ == widest_band;
    const Matrix to_band = Matrix(1 / (band_ * double(period))) * transfer_.map.transposed();
    sample(period, [&](Index j, Index i, double value) {
      if (has_tails) {
        const Point own = to_band * Point{double(i), double(j)};
        if (std::max(std::abs(own.x), std::abs(own.y)) > 0.5) value *= 2;
      }
      const Index row = wrap(j, period), column = i < period ? i : i % period;
      if (row < power.rows()) power(row, column) += value;
      // S(-u) = S(u) supplies the half with i < 0. The column i = 0 is sampled in full.
      if (i > 0 && (row == 0 || row >= power.rows()))
        power(row == 0 ? 0 : period - row, column == 0 ? 0 : period - column) += value;
    });
    return power;
  }

  /// Whether aliases add as amplitudes. They do if the output's grid is the stamp's own, since all
  /// pixels then have the same offset from the samples. On other grids the pixels fall at all
  /// offsets, and the aliases' powers add.
  bool aliases_interfere() const { return band_ > 0.5 && keeps_grid(transfer_.map); }

  /// The spectrum when `aliases_interfere`: the stamp's own spectrum times |DFT of the response|^2.
  /// The response is a periodic drawing of one sample, on the grid that the sample would fall on if
  /// the profile had no shift.
  Power coherent_power(Index period) const {
    const Point center = transfer_.stamp->center;
    DrawOptions options;
    options.pixel = pixel_;
    options.center = transfer_.map * (center - Point{std::round(center.x), std::round(center.y)});
    constexpr double response_accuracy = 1e-4;
    options.accuracy = response_accuracy;
    options.fft_size = Shape(period, period);
    options.add = true;
    Power power({period, period});
    Image response(power.period());
    for (const Model& term : transfer_.responses)
      draw_model<double>(term, response, /*scale=*/1, options);
    const Samples samples(View<const double>(response), "the noise");
    std::vector<double> u, v, response_power;
    for_each_frequency(samples, power.period(), [&](Point at, Complex value, double /*count*/) {
      u.push_back(at.x);
      v.push_back(at.y);
      response_power.push_back(std::norm(samples.unit() * value));
    });
    const std::vector<double> own = transfer_.sample_power_at(*correlation_, u, v);
    const auto index = [&](double at) { return wrap(std::lround(at * double(period)), period); };
    for (std::size_t i = 0; i < own.size(); ++i)
      power(index(v[i]), index(u[i])) = own[i] * response_power[i];
    return power;
  }

  /// The largest |covariance| in the outer quarter of the lags.
  static double largest_at_edge(const Lags& lags) {
    double largest = 0;
    lags.each([&](Index dy, Index dx) {
      if (4 * std::max(std::abs(dy), std::abs(dx)) >= 3 * lags.reach().nx)
        largest = std::max(largest, std::abs(lags(dy, dx)));
    });
    return largest;
  }

  /// Multiplies C by Bohman's window along each axis, and returns the largest change in C. The
  /// window's transform is nowhere negative, so the tapered C is still a valid covariance.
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
  double band_;  // The result of `find_band`.
};

/// Returns true if every product is integrated over the output's pixel by default. Otherwise
/// returns false, and gives each product that is integrated by default the pixel as an explicit
/// factor.
inline bool with_default_pixel(std::vector<Model>& products) {
  std::vector<Model*> integrated;
  for (Model& model : products) {
    Product product;
    place_factors(model, /*to_pixels=*/1, product);
    if (is_integrated_by_default(product)) integrated.push_back(&model);
  }
  if (integrated.size() == products.size()) return true;
  for (Model* model : integrated) model->factors.push_back({Box{}, /*map=*/1});
  return false;
}

/// The noise in a drawing of `model`, whose lengths are in output pixels. The covariances of
/// independent stamps add. `given_pixel` is the drawing's `pixel` option, if set. `read` supplies
/// the correlation of a noise that does not yet hold one.
inline NoisePointer inherited_noise(const Model& model, std::optional<bool> given_pixel,
                                    const CorrelationReader& read, Warnings& warnings) {
  std::vector<Model> products = distinct_products_of(model);
  const auto is_noiseless = [](const Model& product) {
    return std::none_of(product.factors.begin(), product.factors.end(), holds_noise);
  };
  products.erase(std::remove_if(products.begin(), products.end(), is_noiseless), products.end());
  const bool pixel = given_pixel ? *given_pixel : with_default_pixel(products);
  Lags total(/*reach=*/{0, 0});
  std::vector<NoiseSource> sources;
  for (const Transfer& transfer : transfers_of(products, warnings)) {
    const NoisePointer& own = transfer.noise;
    const Lags lags =
        InheritedNoise(transfer, own->correlation ? own->correlation : read(own), pixel, warnings)
            .covariance();
    if (lags.reach().nx > total.reach().nx) total = total.within(lags.reach());
    lags.each([&](Index dy, Index dx) { total(dy, dx) += own->variance * lags(dy, dx); });
    // Record the stamp's extent and its share of the variance. A stamp of zeros is only a carrier
    // for a noise model, which is then taken to have no edge. `mass` is sum(|samples|).
    if (transfer.stamp->samples.moments().mass > 0)
      sources.push_back(
          {transfer.map, transfer.stamp->samples.shape(), own->variance * lags(0, 0)});
  }
  const double variance = total(0, 0);
  require(std::isfinite(variance), "the noise's variance overflows a double; rescale the profile");
  if (!(variance > 0)) return make_noise(variance, no_correlation());
  for (NoiseSource& source : sources) source.share /= variance;
  return make_noise(variance, std::make_shared<const Correlation>(total), /*file=*/{},
                    std::move(sources));
}

}  // namespace kresample::detail
