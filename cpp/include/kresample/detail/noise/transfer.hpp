// The transfer function from the noise in a stamp's samples to the noise in a drawing.
//
// A profile is a sum of products, each a convolution of factors, and is linear in the samples of
// any stamp that is not deconvolved. The transfer function of a product is therefore the transform
// of its response: the same product with the stamp replaced by a single sample of unit flux.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <set>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "../profile/multiply_out.hpp"
#include "correlation.hpp"

namespace kresample::detail {

using Warnings = std::set<std::string>;  // A set, since many terms may give the same warning.

/// One independent source of noise in a drawing: one stamp, placed on one grid. Lengths are in
/// output pixels.
struct Transfer {
  const StampData* stamp;
  NoisePointer noise;
  Matrix map;  // From the stamp's pixels to output pixels.
  /// The response of each product that contains the stamp. All carry the same realisation of the
  /// noise, so their transforms add before the sum is squared.
  std::vector<Model> responses;

  /// The same transfer on output pixels that are `factor` times smaller.
  Transfer dilated(double factor) const {
    Transfer result = *this;
    result.map = Matrix(factor) * map;
    for (Model& response : result.responses) {
      response.shift = factor * response.shift;
      for (Factor& each : response.factors) each.map = Matrix(factor) * each.map;
    }
    return result;
  }

  /// The largest difference between the responses' shifts, along x or along y.
  double spread() const {
    double widest = 0;
    for (const int axis : {0, 1}) {
      const auto [low, high] = std::minmax_element(responses.begin(), responses.end(), Along{axis});
      widest = std::max(widest, high->shift[axis] - low->shift[axis]);
    }
    return widest;
  }

  /// Orders responses by their shift along one axis.
  struct Along {
    int axis;

    bool operator()(const Model& a, const Model& b) const { return a.shift[axis] < b.shift[axis]; }
  };

  /// The output's noise power at each frequency (u[i], v[i]), in cycles per output pixel, for
  /// samples of unit variance and before any aliasing:
  ///
  ///     sample_power_at(u) |sum over responses of R~(u)|^2
  std::vector<double> power_at(const Correlation& correlation, const std::vector<double>& u,
                               const std::vector<double>& v, Warnings& warnings) const {
    const std::size_t count = u.size();
    std::vector<Complex> total(count), term(count);
    for (const Model& response : responses) {
      fourier(response, u.data(), v.data(), Index(count), term.data(), /*accuracy=*/1e-4,
              [&](const std::string& message) { warnings.insert(message); });
      for (std::size_t i = 0; i < count; ++i) total[i] += term[i];
    }
    std::vector<double> power = sample_power_at(correlation, u, v);
    for (std::size_t i = 0; i < count; ++i)
      power[i] *= square(total[i].real()) + square(total[i].imag());
    return power;
  }

  /// The power of the samples alone, with no kernel or PSF, at the same output frequencies:
  /// P(map^T u) / |det map|, where P is the spectrum of `correlation`.
  std::vector<double> sample_power_at(const Correlation& correlation, std::vector<double> u,
                                      std::vector<double> v) const {
    for (std::size_t i = 0; i < u.size(); ++i) {
      const Point in_stamp = map.transposed() * Point{u[i], v[i]};
      u[i] = in_stamp.x;
      v[i] = in_stamp.y;
    }
    std::vector<double> power = correlation.power_at(std::move(u), std::move(v));
    const double density = 1 / std::abs(map.determinant());
    for (double& value : power) value *= density;
    return power;
  }
};

/// The product with its factor number `index`, a stamp, replaced by a single sample of unit flux.
/// That sample keeps the stamp's kernel, cutoff, scale and sub-pixel offset.
inline Model response_of(Model product, std::size_t index) {
  const StampData& stamp = *product.factors[index].stamp();
  const double one = 1;
  StampOptions options;
  options.center = stamp.center - Point{std::round(stamp.center.x), std::round(stamp.center.y)};
  options.x_kernel = stamp.x_kernel;
  options.cutoff = stamp.cutoff;
  // The amplitude includes the old samples' `unit`. The new sample's unit is 1.
  product.amplitude /= stamp.samples.unit();
  product.flux = product.amplitude;
  product.factors[index].source =
      std::make_shared<const StampData>(View<const double>(&one, {1, 1}), stamp.scale, options);
  return product;
}

/// Whether the factor has noise of non-zero variance, or is a sum in which some factor has.
inline bool holds_noise(const Factor& factor) {
  if (factor.sum() != nullptr) {
    for (const Model& term : products_of(*factor.sum())) {
      if (std::any_of(term.factors.begin(), term.factors.end(), holds_noise)) return true;
    }
  }
  return factor.noise && factor.noise->variance > 0;
}

/// How far the stamp's corners move, at most, if `map` replaces the transfer's map. The distance is
/// in the stamp's pixels.
inline double grid_mismatch(const Transfer& transfer, const Matrix& map) {
  const Matrix change = transfer.map.inverse() * map;
  const Shape shape = transfer.stamp->samples.shape();
  return length(bounding_half({change.xx - 1, change.xy, change.yx, change.yy - 1},
                              {double(shape.nx) / 2, double(shape.ny) / 2}));
}

/// Splits each transfer into independent ones wherever its responses' shifts leave a gap along
/// `axis` of over 200 pixels, of the output or of the stamp, whichever are larger. Copies of a
/// noise that lie so far apart are correlated only at lags longer than any postage stamp.
inline std::vector<Transfer> split_at_gaps(std::vector<Transfer> transfers, int axis) {
  std::vector<Transfer> parts;
  for (Transfer& transfer : transfers) {
    const double gap = 200 * std::max(1.0, bounding_half(transfer.map, {1, 1})[axis]);
    std::vector<Model> responses = std::exchange(transfer.responses, {});
    std::stable_sort(responses.begin(), responses.end(), Transfer::Along{axis});
    double last = -infinity;
    for (Model& response : responses) {
      if (response.shift[axis] - last > gap) parts.push_back(transfer);
      last = response.shift[axis];
      parts.back().responses.push_back(std::move(response));
    }
  }
  return parts;
}

/// Groups the noisy stamps of `products`, whose lengths are in output pixels, into independent
/// sources of noise. Uses of one stamp with the same map share a `Transfer`. The noise of a
/// deconvolved stamp is left out, with a warning.
inline std::vector<Transfer> transfers_of(const std::vector<Model>& products, Warnings& warnings) {
  std::vector<Transfer> transfers;
  std::unordered_map<const StampData*, std::vector<std::size_t>> by_stamp;
  const auto transfer_for = [&](const Factor& factor) -> Transfer& {
    const Matrix map = factor.map * factor.stamp()->scale;
    std::vector<std::size_t>& known = by_stamp[factor.stamp()];
    double nearest = infinity;
    for (const std::size_t index : known) {
      nearest = std::min(nearest, grid_mismatch(transfers[index], map));
      if (nearest < 1e-6) return transfers[index];  // The same grid, but for rounding.
    }
    if (nearest < 2) {  // Within two of the stamp's pixels, even at its corners.
      warnings.insert(
          "one stamp is used on two grids that nearly agree, so its noise is not stationary; the "
          "two are taken as independent, which holds only far from the origin");
    }
    known.push_back(transfers.size());
    return transfers.emplace_back(Transfer{factor.stamp(), factor.noise, map, {}});
  };
  for (const Model& product : products) {
    for (std::size_t i = 0; i < product.factors.size(); ++i) {
      const Factor& factor = product.factors[i];
      if (!holds_noise(factor)) continue;
      if (factor.divides) {
        warnings.insert("the noise of a PSF that is removed is not stationary, and is left out");
      } else {
        transfer_for(factor).responses.push_back(response_of(product, i));
      }
    }
  }
  return split_at_gaps(split_at_gaps(std::move(transfers), /*axis=*/0), /*axis=*/1);
}

}  // namespace kresample::detail
