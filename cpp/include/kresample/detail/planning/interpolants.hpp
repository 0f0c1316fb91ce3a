// The cheapest kernel width, padding and precision that meet a tolerance.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <tuple>
#include <vector>

#include "exposure.hpp"

namespace kresample::detail {

class Interpolants {
 public:
  Method method;
  double error = 0;  // In a pixel. What the user has chosen counts as zero.

  /// `reach(stamp)` is the largest frequency that is wanted of a stamp, and `period` the output's,
  /// if the frequencies lie on its lattice. `caution` multiplies the ghosts.
  template <class Reach>
  Interpolants(const Scene& scene, const Exposure& exposure, double tolerance, double caution,
               bool may_be_single, double points, const Reach& reach, std::optional<Shape> period)
      : scene_(scene), exposure_(exposure), caution_(caution), points_(points), period_(period) {
    group(reach);
    const double each = tolerance / double(std::max<std::size_t>(1, method.sources.size()));
    for (const bool single : {true, false}) {
      method.single = single;
      if (single && !(may_be_single && fits_a_float())) continue;
      error = method.sources.empty() ? rounding(1, single) : 0;
      for (Source& source : method.sources) error += choose(source, each);
      if (error <= tolerance) return;
    }
  }

 private:
  /// The `auto` kernel at each even width, for one padding.
  struct Widths {
    double pad;
    std::array<double, KaiserBessel::max_width / 2 + 1> errors{}, boosts{};

    Widths(double padding) : pad(padding) {
      for (int width = KaiserBessel::min_width; width <= KaiserBessel::max_width; width += 2) {
        errors[width / 2] = KaiserBessel(width, pad).error();
        boosts[width / 2] = KaiserBessel(width, pad).boost();
      }
    }
  };

  /// Few, so that drawings of one stamp tend to share an FFT.
  struct UsualPads {
    std::array<Widths, 9> all{1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5, 8};
  };

  /// Beyond this side, a PSF on the galaxy's grid costs more memory than it saves time.
  static constexpr Index largest_shared = 600;

  template <class Reach>
  void group(const Reach& reach) {
    const auto can_share = [&](std::size_t index) {
      const StampData& stamp = *scene_.stamps[index].data;
      const Shape shape = stamp.samples.shape();
      return !stamp.k_kernel && !stamp.pad && std::max(shape.nx, shape.ny) <= largest_shared;
    };
    method.sources.reserve(scene_.stamps.size());
    for (std::size_t i = 0; i < scene_.stamps.size(); ++i) {
      const auto host =
          std::find_if(method.sources.begin(), method.sources.end(), [&](const Source& source) {
            return !source.second && can_share(source.first) && can_share(i) &&
                   scene_.stamps[source.first].map == scene_.stamps[i].map;
          });
      if (host != method.sources.end()) {
        host->second = i;
      } else {
        method.sources.push_back({i, std::nullopt, reach(scene_.stamps[i])});
      }
    }
  }

  bool fits_a_float() const {
    double range = 1;
    for (const StampTerm& stamp : scene_.stamps) {
      if (stamp.data->is_exact()) return false;
      range *= stamp.divides ? std::max(1 / stamp.softening(), stamp.moments().mass)
                             : stamp.moments().mass;
    }
    bool fits = range < 1e24 && !scene_.has_other_divisors();
    scene_.for_each([&](const Term& term) { fits = fits && term.stretch() < 1e12; });
    // The transform of a thin ring is a small difference of large discs.
    return fits && std::none_of(scene_.analytics.begin(), scene_.analytics.end(),
                                [](const AnalyticTerm& psf) {
                                  return psf.source.kind == Analytic::Kind::airy &&
                                         psf.source.parameter > 0.8;
                                });
  }

  /// `boost` is the most by which the compensation multiplies a sample.
  double rounding(double boost, bool single_fft) const {
    const auto unit = [](bool single) { return single ? 0x1p-24 : 0x1p-53; };
    return unit(method.single) * (8 + boost) * exposure_.ghosts +
           unit(single_fft) * (1.5 * exposure_.noise + std::sqrt(boost) * exposure_.outer_noise);
  }

  /// Nanoseconds, roughly. A small FFT counts less than it costs, because it is often used again.
  double cost(const Source& source, Shape shape, Point size, int width, bool single_fft) const {
    if (!fits_fft_limit(size.y, size.x)) return 1e30 * size.x;
    const double stamps = source.second ? 2 : 1;
    const double rows = std::min(0.5, source.band) * size.y + width;
    const double transformed = double(shape.nx) * size.y / 2 + stamps * rows * size.x;
    const double fft = transformed * (transformed < 1e5 ? 0.3 : transformed < 1e6 ? 1.2 : 3);
    const double point = 1 + 0.045 * (1 + stamps) * width * (width + 2) * (width > 8 ? 1.3 : 1);
    return (single_fft ? 1 : 2) * fft + (method.single ? 1 : 2) * points_ * point;
  }

  /// Returns the error. If no choice meets the tolerance, takes the best.
  double choose(Source& source, double tolerance) const {
    const StampData& stamp = *scene_.stamps[source.first].data;
    if (stamp.k_kernel) {
      source.interpolant = given_interpolant(stamp);
      source.interpolant.single_fft = method.single && rounding(1, true) <= tolerance;
      return rounding(1, source.interpolant.single_fft);
    }
    Shape shape = stamp.samples.shape();
    if (source.second) {
      const Shape other = scene_.stamps[*source.second].data->samples.shape();
      shape = {std::max(shape.ny, other.ny), std::max(shape.nx, other.nx)};
    }
    double best_error = infinity, best_cost = infinity;
    Point best_size;
    const auto consider = [&](int width, double pad, Point size, double ghosts, double boost) {
      const double kernel = ghosts * exposure_.ghosts;
      const bool single_fft =
          method.single && caution_ * kernel + rounding(boost, true) <= tolerance;
      const double error = kernel + rounding(boost, single_fft),
                   cautious = error + (caution_ - 1) * kernel;
      const bool meets = cautious <= tolerance;
      // Among those that miss, twice the cost has to buy more than a rounding's worth.
      const double price = meets ? cost(source, shape, size, width, single_fft)
                                 : 1e60 * cautious / tolerance * (1 + pad);
      if (price < best_cost) {
        std::tie(best_cost, best_error, best_size) = std::tuple(price, error, size);
        source.interpolant = {std::nullopt, width, pad, {0, 0}, single_fft};
      }
      return meets;
    };
    const auto consider_all = [&](const Widths& widths) {
      const Point size = widths.pad * Point{double(shape.nx), double(shape.ny)};
      for (int half = KaiserBessel::min_width / 2; half <= KaiserBessel::max_width / 2; ++half) {
        if (consider(2 * half, widths.pad, size, widths.errors[half], widths.boosts[half])) break;
      }
    };
    if (stamp.pad) {
      consider_all(*stamp.pad);
    } else {
      for (const Widths& widths : global<UsualPads>().all) consider_all(widths);
      if (const auto size = nodes(scene_.stamps[source.first], shape))
        consider(1, size->x / double(shape.nx), *size, 0, 1);
    }
    require(best_cost < infinity,
            "the image overflows a double; rescale the flux, or give the deconvolution a fade");
    const auto whole = [&](double side) {
      return source.interpolant.is_on_nodes() ? Index(side) : smooth_size(side - 1e-9);
    };
    source.interpolant.size = {whole(best_size.y), whole(best_size.x)};
    return best_cost < 1e60 ? best_error : std::max(best_error, method.single ? 2 * tolerance : 0);
  }

  /// The size of a DFT of the stamp whose samples fall on the output's frequencies, if one does.
  std::optional<Point> nodes(const StampTerm& stamp, Shape shape) const {
    if (!period_ || !keeps_axes(stamp.map)) return std::nullopt;
    const Point size =
        bounding_half(stamp.map.inverse(), {double(period_->nx), double(period_->ny)});
    const Point whole{std::round(size.x), std::round(size.y)};
    for (const int axis : {0, 1}) {
      if (std::abs(size[axis] - whole[axis]) > map_rounding * whole[axis] || whole[axis] > 1e9 ||
          whole[axis] < double(side(shape, axis)))
        return std::nullopt;
    }
    return whole;
  }

  const Scene& scene_;
  Exposure exposure_;
  double caution_, points_;
  std::optional<Shape> period_;
};

/// The tables that an accuracy needs in double precision. A division amplifies their errors.
inline Grade grade_for(const Scene& scene, double accuracy) {
  return accuracy < (scene.divisors() > 0 ? 1e-6 : 1e-8) ? Grade::fine : Grade::medium;
}

}  // namespace kresample::detail
