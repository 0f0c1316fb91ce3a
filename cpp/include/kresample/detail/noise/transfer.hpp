// How the noise in a stamp's samples reaches the output, frequency by frequency.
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

using Warnings = std::set<std::string>;  // Many terms may give the same one.

/// The noise of one stamp on one grid. Lengths are in output pixels.
struct Transfer {
  const StampData* stamp;
  NoisePointer noise;
  Matrix map;  // From the stamp's pixels.
  /// The products that it is in, each with one sample of unit flux in its place. They carry the
  /// same noise, so their amplitudes add, not their powers.
  std::vector<Model> responses;

  Transfer dilated(double factor) const {
    Transfer result = *this;
    result.map = Matrix(factor) * map;
    for (Model& response : result.responses) {
      response.shift = factor * response.shift;
      for (Factor& own : response.factors) own.map = Matrix(factor) * own.map;
    }
    return result;
  }

  /// How far apart they lie along either axis.
  double spread() const {
    double widest = 0;
    for (const int axis : {0, 1}) {
      const auto [low, high] = std::minmax_element(responses.begin(), responses.end(), Along{axis});
      widest = std::max(widest, high->shift[axis] - low->shift[axis]);
    }
    return widest;
  }

  struct Along {
    int axis;

    bool operator()(const Model& a, const Model& b) const { return a.shift[axis] < b.shift[axis]; }
  };

  /// The power at frequencies in cycles per output pixel, before any are aliased, for samples of
  /// unit variance.
  std::vector<double> power_at(const Correlation& correlation, const std::vector<double>& u,
                               const std::vector<double>& v, Warnings& warnings) const {
    const std::size_t count = u.size();
    std::vector<Complex> total(count), one(count);
    for (const Model& response : responses) {
      fourier(response, u.data(), v.data(), Index(count), one.data(), 1e-4,
              [&](const std::string& message) { warnings.insert(message); });
      for (std::size_t i = 0; i < count; ++i) total[i] += one[i];
    }
    std::vector<double> power = own_power_at(correlation, u, v);
    for (std::size_t i = 0; i < count; ++i)
      power[i] *= square(total[i].real()) + square(total[i].imag());
    return power;
  }

  /// The same for the samples alone, with no kernel or PSF.
  std::vector<double> own_power_at(const Correlation& correlation, std::vector<double> u,
                                   std::vector<double> v) const {
    for (std::size_t i = 0; i < u.size(); ++i) {
      const Point own = map.transposed() * Point{u[i], v[i]};
      u[i] = own.x;
      v[i] = own.y;
    }
    std::vector<double> power = correlation.power_at(std::move(u), std::move(v));
    const double density = 1 / std::abs(map.determinant());
    for (double& value : power) value *= density;
    return power;
  }
};

/// The product with one sample of unit flux, on the same grid, in the place of a stamp.
inline Model response_of(Model product, std::size_t index) {
  const StampData& stamp = *product.factors[index].stamp();
  const double one = 1;
  StampOptions options;
  options.center = stamp.center - Point{std::round(stamp.center.x), std::round(stamp.center.y)};
  options.x_kernel = stamp.x_kernel;
  options.cutoff = stamp.cutoff;
  product.amplitude /= stamp.samples.unit();
  product.flux = product.amplitude;
  product.factors[index].source =
      std::make_shared<const StampData>(View<const double>(&one, {1, 1}), stamp.scale, options);
  return product;
}

inline bool holds_noise(const Factor& factor) {
  if (factor.sum() != nullptr) {
    for (const Model& term : products_of(*factor.sum())) {
      if (std::any_of(term.factors.begin(), term.factors.end(), holds_noise)) return true;
    }
  }
  return factor.noise && factor.noise->variance > 0;
}

/// How far apart two grids of one stamp put its corners, in its own pixels.
inline double slip(const Transfer& a, const Matrix& map) {
  const Matrix change = a.map.inverse() * map;
  const Shape shape = a.stamp->samples.shape();
  return length(bounding_half({change.xx - 1, change.xy, change.yx, change.yy - 1},
                              {double(shape.nx) / 2, double(shape.ny) / 2}));
}

/// Copies of a noise that lie far apart are correlated only at lags that no stamp holds.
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

/// The independent noises of products whose lengths are in output pixels.
inline std::vector<Transfer> transfers_of(const std::vector<Model>& products, Warnings& warnings) {
  std::vector<Transfer> transfers;
  std::unordered_map<const StampData*, std::vector<std::size_t>> by_stamp;
  const auto transfer_for = [&](const Factor& factor) -> Transfer& {
    const Matrix map = factor.map * factor.stamp()->scale;
    std::vector<std::size_t>& known = by_stamp[factor.stamp()];
    double nearest = infinity;
    for (const std::size_t index : known) {
      nearest = std::min(nearest, slip(transfers[index], map));
      if (nearest < 1e-6) return transfers[index];
    }
    if (nearest < 2) {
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
  return split_at_gaps(split_at_gaps(std::move(transfers), 0), 1);
}

}  // namespace kresample::detail
