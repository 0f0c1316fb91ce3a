// Step 2 of the paper: a product's factors, as seen from the output's pixel grid.
#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

#include "../kernels/kernel_transform.hpp"
#include "../sources/radial_transform.hpp"
#include "../sources/wing.hpp"
#include "products.hpp"

namespace kresample::detail {

struct Term {
  Matrix map;  // From the source's units to output pixels. Its transpose maps frequencies back.
  bool divides = false;
  double floor = 0, fade = 0;  // Of a divisor, in the units of its transform.

  /// A divisor's inverse is close to p / (p^2 + softening^2).
  double softening() const { return std::max(floor, 0.6 * fade); }
  /// The output pixels that one of its own units spans, along an axis and at most.
  double stretch(int axis) const { return length(row_of(map, axis)); }
  double stretch() const { return std::max(stretch(0), stretch(1)); }
  bool shares_grid(const Term& other) const { return keeps_grid(map.inverse() * other.map); }
};

/// A stamp's samples. Its kernel is an `AxisTerm`, unless it divides.
struct StampTerm : Term {
  const StampData* data;
  bool has_kernel = true;  // False where galaxy and PSF share the x_kernel, which then cancels.
  bool is_dividend = false;

  const Moments& moments() const { return data->samples.moments(); }
};

/// A round PSF.
struct AnalyticTerm : Term {
  Analytic source;
  Wing wing;
  RadialTransform transform;  // Of the coarse grade.

  /// A function of u times a function of v.
  bool is_separable() const {
    return source.kind == Analytic::Kind::gaussian && !divides &&
           is_diagonal(map * map.transposed());
  }
  /// Its flux over its peak, in output pixels.
  double area() const { return std::abs(map.determinant()) / wing.peak(); }
};

/// f(u) f(v) in its own frequencies: a kernel, a pixel, a cut or a roll-off.
struct AxisTerm : Term {
  using Kind = AxisTable::Kind;

  Kind kind;
  Kernel kernel = nearest_kernel();

  bool is_separable() const { return !divides && keeps_axes(map); }
  bool is_box() const { return kind == Kind::cut || kind == Kind::sinc; }
  const AxisTable& table(double reach) const { return AxisTable::of(kind, kernel, reach); }
};

struct Scene;

/// A sum that is divided by.
struct SumTerm : Term {
  std::vector<Scene> parts;
};

struct Scene {
  double amplitude;
  Point shift;  // Of the stamps' origins, in output pixels.
  bool pixel;   // Whether the output's pixel is among the factors.
  double band_limit = infinity;
  std::vector<StampTerm> stamps;
  std::vector<AnalyticTerm> analytics;
  std::vector<AxisTerm> axials;
  std::vector<SumTerm> sums;
  int boxes = 0;  // The `Pixel`s among the axial terms, besides the output's.

  /// `scale` maps output pixels to the sky.
  Scene(const Model& model, const Matrix& scale, bool with_pixel)  // NOLINT(misc-no-recursion)
      : amplitude(model.amplitude), pixel(with_pixel) {
    const Matrix to_pixels = scale.inverse();
    shift = to_pixels * model.shift;
    stamps.reserve(model.factors.size());
    axials.reserve(model.factors.size() + 2);
    for (const Factor& factor : model.factors) add(factor, to_pixels * factor.map);
    require_finite(shift, "the profile's shift in pixels");
    simplify_boxes();
    if (pixel) axials.push_back({{1}, AxisTerm::Kind::kernel});
    for (const StampTerm& stamp : stamps) {
      const Kernel kernel = stamp.data->x_kernel;
      const auto kind = is_sinc(kernel) ? AxisTerm::Kind::sinc : AxisTerm::Kind::kernel;
      if (stamp.has_kernel && !stamp.divides) axials.push_back({{stamp.map}, kind, kernel});
      const auto* first = &*std::find_if(stamps.begin(), stamps.end(), [&](const StampTerm& other) {
        return &other == &stamp || other.shares_grid(stamp);
      });
      if (band_limit < infinity && first == &stamp)
        axials.push_back({{stamp.map * (0.5 / band_limit)}, AxisTerm::Kind::cut});
    }
  }

  /// Calls `visit` with each term.
  template <class Visit>
  void for_each(const Visit& visit) const {
    std::for_each(stamps.begin(), stamps.end(), visit);
    std::for_each(analytics.begin(), analytics.end(), visit);
    std::for_each(axials.begin(), axials.end(), visit);
    std::for_each(sums.begin(), sums.end(), visit);
  }

  int divisors() const {
    int count = 0;
    for_each([&](const Term& term) { count += int(term.divides); });
    return count;
  }

  bool all_divisors_fade() const {
    bool all = true;
    for_each([&](const Term& term) { all = all && (!term.divides || term.fade > 0); });
    return all;
  }

  /// Whether something other than a stamp is divided by.
  bool has_other_divisors() const {
    return divisors() > std::count_if(stamps.begin(), stamps.end(),
                                      [](const StampTerm& stamp) { return stamp.divides; });
  }

  bool is_zero() const {
    return amplitude == 0 || std::any_of(stamps.begin(), stamps.end(), [](const StampTerm& stamp) {
             return stamp.moments().mass == 0;
           });
  }

 private:
  void add(const Factor& factor, const Matrix& map) {  // NOLINT(misc-no-recursion)
    // A floor of zero would make 0 / 0.
    const auto term = [&](const Matrix& own) {
      const double flux = std::abs(factor.flux());
      return Term{checked(map * own), factor.divides, std::max(factor.floor, 1e-30) * flux,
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
      SumTerm& added = sums.emplace_back(
          SumTerm{{checked(map), true, std::max(factor.floor, 1e-30), factor.fade}, {}});
      amplitude /= sum->flux;
      for (const Model& product : products_of(*sum)) {
        Scene part(product, added.map.inverse(), false);
        part.amplitude /= sum->flux;
        if (!part.is_zero()) added.parts.push_back(std::move(part));
      }
    } else if (const auto& psf = std::get<Analytic>(factor.source);
               psf.kind == Analytic::Kind::pixel) {
      axials.push_back({term(psf.size), AxisTerm::Kind::kernel});
      ++boxes;
    } else {
      analytics.push_back({term(psf.size), psf, Wing(psf), {psf, Grade::coarse}});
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
  void find_dividend(StampTerm* psf) {
    StampTerm *dividend = nullptr, *on_grid = nullptr;
    for (StampTerm& stamp : stamps) {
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
      const auto box = std::find_if(axials.begin(), axials.end(), wanted);
      if (box == axials.end()) return false;
      axials.erase(box);
      --boxes;
      return true;
    };
    const bool only_boxes = boxes > 0 && stamps.empty() && analytics.empty() && divisors() == 0;
    if (!pixel && (boxes > 1 || !only_boxes))
      pixel = take([](const AxisTerm& box) { return !box.divides && keeps_grid(box.map); });
    if (!only_boxes) return;
    stamps.push_back({{axials.front().map}, &global<OnePixel>()});
    take([](const AxisTerm& /*box*/) { return true; });
  }
};

}  // namespace kresample::detail
