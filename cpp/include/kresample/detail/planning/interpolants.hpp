// The cheapest kernel width, padding and precision that meet a tolerance, or else direct sums.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <tuple>
#include <vector>

#include "costs.hpp"
#include "error_gain.hpp"

namespace kresample::detail {

class Interpolants {
 public:
  Method method;
  double error = 0;  // In a pixel. What the user has chosen counts as zero.
  double cost = 0;   // For each drawing.

  /// `reach(stamp)` is the largest frequency that is wanted of a stamp. `caution` multiplies the
  /// ghosts.
  template <class Reach>
  Interpolants(const Product& scene, const ErrorGain& gain, double tolerance, double caution,
               bool may_be_single, Demand demand, const Reach& reach)
      : scene_(scene), gain_(gain), caution_(caution), demand_(demand) {
    group(reach);
    for (const bool single : {true, false}) {
      method.single = single;
      if (single && !(may_be_single && fits_a_float())) continue;
      error = method.sources.empty() ? rounding(1, 1, single) : 0;
      cost = 0;
      // A target comes last, and is often summed. What it leaves of its share goes to the galaxy.
      double left = tolerance;
      for (std::size_t count = method.sources.size(); count > 0; --count) {
        StampMethod& source = method.sources[count - 1];
        const double each = left / double(count);
        const Choice choice = cheaper_sums(source, each, choose(source, each));
        left -= std::min(choice.error, each);
        error += choice.error;
        cost += choice.cost;
      }
      if (error <= tolerance) return;
    }
  }

 private:
  struct Choice {
    double error, cost;
  };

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
      const auto host = std::find_if(
          method.sources.begin(), method.sources.end(), [&](const StampMethod& source) {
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

  /// Whether a roll-off has ended the transform before this box's first zero.
  bool is_rolled_off(const SeparableFactor& box) const {
    return std::any_of(
        scene_.separables.begin(), scene_.separables.end(), [&](const SeparableFactor& term) {
          const Point ratio = bounding_half((term.map.inverse() * box.map).transposed(), {1, 1});
          return term.kind == SeparableFactor::Kind::roll_off && std::max(ratio.x, ratio.y) < 1.15;
        });
  }

  bool fits_a_float() const {
    double range = 1;
    for (const StampFactor& stamp : scene_.stamps) {
      if (stamp.data->is_exact()) return false;
      range *= stamp.divides ? std::max(1 / stamp.softening(), stamp.moments().mass)
                             : stamp.moments().mass;
    }
    bool fits = range < 1e24 && scene_.sums.empty();
    for (const RadialFactor& psf : scene_.radials) fits = fits && !psf.divides;
    for (const SeparableFactor& term : scene_.separables)
      fits = fits && (!term.divides || is_rolled_off(term));
    scene_.for_each([&](const PlacedFactor& term) { fits = fits && term.stretch() < 1e12; });
    return fits && std::none_of(scene_.radials.begin(), scene_.radials.end(),
                                [](const RadialFactor& psf) { return !psf.source.suits_floats(); });
  }

  /// A value's error is `growth` roundings more than usual, and the variance of the error from the
  /// far samples is `outer` roundings. A kernel's compensation sets both to the most by which it
  /// multiplies a sample.
  double rounding(double growth, double outer, bool single_fft) const {
    const auto unit = [](bool single) { return single ? 0x1p-24 : 0x1p-53; };
    return unit(method.single) * (8 + growth) * gain_.ghosts +
           unit(single_fft) * (1.5 * gain_.noise + std::sqrt(outer) * gain_.outer_noise);
  }

  double price_of(const StampMethod& source, Shape shape, Point size, int width,
                  bool single_fft) const {
    if (!fits_fft_limit(size.y, size.x)) return 1e30 * size.x;
    return (single_fft ? 1 : 2) * padded_fft_cost(source, shape, size, width) * demand_.fft_share +
           (method.single ? 1 : 2) * demand_.points * cost_per_point(source, width);
  }

  /// Sums a source directly, if it can be and that beats its interpolant.
  Choice cheaper_sums(StampMethod& source, double tolerance, Choice interpolated) const {
    source.summed_along.reset();
    const StampFactor& first = scene_.stamps[source.first];
    if (demand_.recipe == nullptr || first.data->k_kernel || first.data->pad) return interpolated;
    const Lattice& lattice = demand_.recipe->lattice;
    const auto axis = steady_axis(first.map, demand_.recipe->frame.period(), lattice.slant);
    if (!axis) return interpolated;
    double price = direct_sums_cost(first.data->samples.shape(), *axis, lattice);
    if (source.second)
      price +=
          direct_sums_cost(scene_.stamps[*source.second].data->samples.shape(), *axis, lattice);
    // The errors of a sum's terms add in quadrature, and there is one for each pair of samples.
    const double terms = double(ErrorGain::longest_side_on_grid(scene_, first)) / 2;
    const auto error = [&](bool single) { return rounding(std::sqrt(terms), terms, single); };
    const bool single = method.single && error(true) <= tolerance;
    const Choice summed{error(single), (single ? 1 : 2) * price};
    if (summed.cost >= interpolated.cost || summed.error > std::max(tolerance, interpolated.error))
      return interpolated;
    source.summed_along = axis;
    source.interpolant.single_fft = single;
    return summed;
  }

  /// If no choice meets the tolerance, takes the best.
  Choice choose(StampMethod& source, double tolerance) const {
    const StampData& stamp = *scene_.stamps[source.first].data;
    if (stamp.k_kernel) {
      source.interpolant = given_interpolant(stamp);
      source.interpolant.single_fft = method.single && rounding(1, 1, true) <= tolerance;
      return {rounding(1, 1, source.interpolant.single_fft), 0};
    }
    Shape shape = stamp.samples.shape();
    if (source.second) {
      const Shape other = scene_.stamps[*source.second].data->samples.shape();
      shape = {std::max(shape.ny, other.ny), std::max(shape.nx, other.nx)};
    }
    double best_error = infinity, best_cost = infinity;
    Point best_size;
    const auto consider = [&](int width, double pad, Point size, double ghosts, double boost) {
      const double kernel = ghosts * gain_.ghosts;
      const bool single_fft =
          method.single && caution_ * kernel + rounding(boost, boost, true) <= tolerance;
      const double error = kernel + rounding(boost, boost, single_fft),
                   cautious = error + (caution_ - 1) * kernel;
      const bool meets = cautious <= tolerance;
      // Among those that miss, twice the cost has to buy more than a rounding's worth.
      const double price = meets ? price_of(source, shape, size, width, single_fft)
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
    return {best_cost < 1e60 ? best_error : std::max(best_error, method.single ? 2 * tolerance : 0),
            best_cost};
  }

  /// The size of a DFT of the stamp whose samples fall on the output's frequencies, if one does.
  std::optional<Point> nodes(const StampFactor& stamp, Shape shape) const {
    const Recipe* recipe = demand_.recipe;
    if (recipe == nullptr || recipe->lattice.slant != 0 || !keeps_axes(stamp.map))
      return std::nullopt;
    const Shape period = recipe->frame.period();
    const Point size = bounding_half(stamp.map.inverse(), {double(period.nx), double(period.ny)});
    const Point whole{std::round(size.x), std::round(size.y)};
    for (const int axis : {0, 1}) {
      if (std::abs(size[axis] - whole[axis]) > map_rounding * whole[axis] || whole[axis] > 1e9 ||
          whole[axis] < double(side(shape, axis)))
        return std::nullopt;
    }
    return whole;
  }

  const Product& scene_;
  ErrorGain gain_;
  double caution_;
  Demand demand_;
};

/// The tables that an accuracy needs in double precision. A division amplifies their errors.
inline Grade grade_for(const Product& scene, double accuracy) {
  return accuracy < (scene.divisors() > 0 ? 1e-6 : 1e-8) ? Grade::fine : Grade::medium;
}

}  // namespace kresample::detail
