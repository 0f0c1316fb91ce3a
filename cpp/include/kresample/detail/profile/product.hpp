// Step 2 of the paper: a product's factors, as seen from the output's pixel grid.
#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

#include "../kernels/kernel_transform.hpp"
#include "multiply_out.hpp"
#include "wing.hpp"

namespace kresample::detail {

struct PlacedFactor {
  Matrix map;  // From the source's units to output pixels. Its transpose maps frequencies back.
  bool divides = false;
  double floor = 0, fade = 0;  // Of a divisor, in the units of its transform.

  /// A divisor's inverse is close to p / (p^2 + softening^2).
  double softening() const { return std::max(floor, 0.6 * fade); }
  /// The output pixels that one of its own units spans, along an axis and at most.
  double stretch(int axis) const { return length(row_of(map, axis)); }
  double stretch() const { return std::max(stretch(0), stretch(1)); }
  bool shares_grid(const PlacedFactor& other) const {
    return keeps_grid(map.inverse() * other.map);
  }
};

/// A stamp's samples. Its kernel is an `SeparableFactor`, unless it divides.
struct StampFactor : PlacedFactor {
  const StampData* data;
  bool has_kernel = true;  // False where galaxy and PSF share the x_kernel, which then cancels.
  bool is_dividend = false;

  const Moments& moments() const { return data->samples.moments(); }
};

/// A round PSF.
struct RadialFactor : PlacedFactor {
  Radial source;
  Wing wing;

  /// A function of u times a function of v.
  bool is_separable() const {
    return source.is_gaussian() && !divides && is_diagonal(map * map.transposed());
  }
  /// Its flux over its peak, in output pixels.
  double area() const { return std::abs(map.determinant()) / wing.peak(); }
};

/// f(u) f(v) in its own frequencies: a kernel, a pixel, a cut or a roll-off.
struct SeparableFactor : PlacedFactor {
  using Kind = AxisTable::Kind;

  Kind kind;
  Kernel kernel = nearest_kernel();

  bool is_separable() const { return !divides && keeps_axes(map); }
  bool is_box() const { return kind == Kind::cut || kind == Kind::sinc; }
  const AxisTable& table(double reach) const { return AxisTable::of(kind, kernel, reach); }
};

struct Product;

/// A sum that is divided by.
struct SumDivisor : PlacedFactor {
  std::vector<Product> parts;
};

struct Product {
  double amplitude;
  Point shift;  // Of the stamps' origins, in output pixels.
  bool pixel;   // Whether the output's pixel is among the factors.
  double band_limit = infinity;
  std::vector<StampFactor> stamps;
  std::vector<RadialFactor> radials;
  std::vector<SeparableFactor> separables;
  std::vector<SumDivisor> sums;
  int boxes = 0;  // The `Pixel`s among the axial terms, besides the output's.

  /// `scale` maps output pixels to the sky.
  Product(const Model& model, const Matrix& scale, bool with_pixel)  // NOLINT(misc-no-recursion)
      : amplitude(model.amplitude), pixel(with_pixel) {
    const Matrix to_pixels = scale.inverse();
    shift = to_pixels * model.shift;
    stamps.reserve(model.factors.size());
    separables.reserve(model.factors.size() + 2);
    for (const Factor& factor : model.factors) add(factor, to_pixels * factor.map);
    require_finite(shift, "the profile's shift in pixels");
    simplify_boxes();
    if (pixel) separables.push_back({{1}, SeparableFactor::Kind::kernel});
    for (const StampFactor& stamp : stamps) {
      const Kernel kernel = stamp.data->x_kernel;
      const auto kind =
          is_sinc(kernel) ? SeparableFactor::Kind::sinc : SeparableFactor::Kind::kernel;
      if (stamp.has_kernel && !stamp.divides) separables.push_back({{stamp.map}, kind, kernel});
      const auto* first = &*std::find_if(
          stamps.begin(), stamps.end(),
          [&](const StampFactor& other) { return &other == &stamp || other.shares_grid(stamp); });
      if (band_limit < infinity && first == &stamp)
        separables.push_back({{stamp.map * (0.5 / band_limit)}, SeparableFactor::Kind::cut});
    }
  }

  /// Calls `visit` with each term.
  template <class Visit>
  void for_each(const Visit& visit) const {
    std::for_each(stamps.begin(), stamps.end(), visit);
    std::for_each(radials.begin(), radials.end(), visit);
    std::for_each(separables.begin(), separables.end(), visit);
    std::for_each(sums.begin(), sums.end(), visit);
  }

  int divisors() const {
    int count = 0;
    for_each([&](const PlacedFactor& term) { count += int(term.divides); });
    return count;
  }

  bool all_divisors_fade() const {
    bool all = true;
    for_each([&](const PlacedFactor& term) { all = all && (!term.divides || term.fade > 0); });
    return all;
  }

  /// Whether something other than a stamp is divided by.
  bool has_other_divisors() const {
    return divisors() > std::count_if(stamps.begin(), stamps.end(),
                                      [](const StampFactor& stamp) { return stamp.divides; });
  }

  bool is_zero() const {
    return amplitude == 0 ||
           std::any_of(stamps.begin(), stamps.end(),
                       [](const StampFactor& stamp) { return stamp.moments().mass == 0; });
  }

 private:
  void add(const Factor& factor, const Matrix& map) {  // NOLINT(misc-no-recursion)
    // A floor of zero would make 0 / 0.
    const auto term = [&](const Matrix& own) {
      const double flux = std::abs(factor.flux());
      return PlacedFactor{checked(map * own), factor.divides, std::max(factor.floor, 1e-30) * flux,
                          factor.fade * flux};
    };
    if (factor.divides) band_limit = std::min(band_limit, factor.band_limit);
    if (const StampData* stamp = factor.stamp()) {
      stamps.push_back({term(stamp->scale), stamp});
      const Point offset = stamps.back().map * (stamp->samples.origin() - stamp->center);
      shift = shift + (factor.divides ? -1 : 1) * offset;
    } else if (const Sum* sum = factor.sum()) {
      if (!factor.divides)
        throw std::logic_error("a sum must be multiplied out before it is drawn");
      // In units of its flux, which keeps the squares of its transform in range.
      SumDivisor& added = sums.emplace_back(
          SumDivisor{{checked(map), true, std::max(factor.floor, 1e-30), factor.fade}, {}});
      amplitude /= sum->flux;
      for (const Model& product : products_of(*sum)) {
        Product part(product, added.map.inverse(), false);
        part.amplitude /= sum->flux;
        if (!part.is_zero()) added.parts.push_back(std::move(part));
      }
    } else if (factor.is_box()) {
      separables.push_back({term(1), SeparableFactor::Kind::kernel});
      ++boxes;
    } else {
      const Radial& radial = *factor.radial();
      radials.push_back({term(radial.size()), radial, Wing(radial)});
    }
    if (factor.divides) find_dividend(factor.stamp() != nullptr ? &stamps.back() : nullptr);
  }

  /// Also takes the rounding out of a map that keeps the pixel grid.
  static Matrix checked(const Matrix& m) {
    require_invertible(m, "the map from the profile to the pixels of this scale");
    if (!keeps_grid(m)) return m;
    return {std::round(m.xx), std::round(m.xy), std::round(m.yx), std::round(m.yy)};
  }

  /// The dividend is an earlier stamp: one on the divisor's grid, whose kernel cancels the
  /// divisor's if they are the same, or else the latest.
  void find_dividend(StampFactor* psf) {
    StampFactor *dividend = nullptr, *on_grid = nullptr;
    for (StampFactor& stamp : stamps) {
      if (stamp.divides) continue;
      dividend = &stamp;
      if (psf == nullptr || !stamp.shares_grid(*psf)) continue;
      if (on_grid == nullptr) on_grid = &stamp;
      if (stamp.has_kernel && stamp.data->x_kernel == psf->data->x_kernel) {
        stamp.has_kernel = psf->has_kernel = false;
        on_grid = &stamp;
        break;
      }
    }
    if (dividend != nullptr) (on_grid != nullptr ? on_grid : dividend)->is_dividend = true;
  }

  /// A box on its own is a stamp of one pixel, and one like the output's pixel is `pixel`. Both
  /// can then be drawn in real space.
  void simplify_boxes() {
    struct OnePixel : StampData {
      explicit OnePixel(const double one = 1)
          : StampData(View<const double>(&one, {1, 1}), 1, {{}, nearest_kernel(), {}, {}}) {}
    };
    const auto take = [&](const auto& wanted) {
      const auto box = std::find_if(separables.begin(), separables.end(), wanted);
      if (box == separables.end()) return false;
      separables.erase(box);
      --boxes;
      return true;
    };
    const bool only_boxes = boxes > 0 && stamps.empty() && radials.empty() && divisors() == 0;
    if (!pixel && (boxes > 1 || !only_boxes))
      pixel = take([](const SeparableFactor& box) { return !box.divides && keeps_grid(box.map); });
    if (!only_boxes) return;
    stamps.push_back({{separables.front().map}, &global<OnePixel>()});
    take([](const SeparableFactor& /*box*/) { return true; });
  }
};

}  // namespace kresample::detail
