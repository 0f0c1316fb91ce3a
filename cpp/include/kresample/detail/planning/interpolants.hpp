// The cheapest kernel width and padding that meet a tolerance, or else direct sums.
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

struct MethodRequest {
  double tolerance;
  double accuracy;  // That over the peak.
  double caution;   // Multiplies the ghosts.
  bool may_be_single;
  ErrorGain gain;
};

/// For the stamps of one term, in one precision.
class Interpolants {
 public:
  std::vector<StampMethod> methods;
  double error = 0;  // In a pixel. What the user has chosen counts as zero.
  double cost = 0;   // For each drawing.

  /// `reach(stamp)` is the largest frequency that is wanted of a stamp.
  template <class Reach>
  Interpolants(const Product& product, const MethodRequest& request, bool single,
               const Demand& demand, const Reach& reach)
      : product_(product), request_(request), single_(single), demand_(demand) {
    group(reach);
    if (methods.empty()) error = rounding(1, 1, single);
    // A target comes last, and is often summed. What it leaves of its share goes to the galaxy.
    double left = request.tolerance;
    for (std::size_t count = methods.size(); count > 0; --count) {
      const double each = left / double(count);
      const Choice choice = sum_or_interpolate(methods[count - 1], each);
      left -= std::min(choice.error, each);
      error += choice.error;
      cost += choice.cost;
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

  /// Prices that rank a choice after all that fit the limits, and all that meet the tolerance.
  static constexpr double beyond_limits = 1e30, missing = 1e60;
  /// Beyond this side, a PSF on the galaxy's grid costs more memory than it saves time.
  static constexpr Index largest_shared = 600;

  template <class Reach>
  void group(const Reach& reach) {
    const auto can_pair = [&](const StampFactor& stamp) {
      const Shape shape = stamp.data->samples.shape();
      return !stamp.data->k_kernel && !stamp.data->pad && part_of(stamp) != Part::varied &&
             std::max(shape.nx, shape.ny) <= largest_shared;
    };
    methods.reserve(product_.transforms());
    for (std::size_t i = 0; i < product_.transforms(); ++i) {
      const StampFactor& stamp = product_.transformed(i);
      const auto host = std::find_if(methods.begin(), methods.end(), [&](const StampMethod& own) {
        const StampFactor& first = product_.transformed(own.first);
        return !own.second && can_pair(first) && can_pair(stamp) && first.map == stamp.map &&
               first.is_shared == stamp.is_shared;
      });
      if (host != methods.end()) {
        host->second = i;
      } else {
        methods.push_back({i, std::nullopt, reach(stamp)});
      }
    }
  }

  /// A value's error is `growth` roundings more than usual, and the variance of the error from the
  /// far samples is `outer` roundings. A kernel's compensation sets both to the most by which it
  /// multiplies a sample.
  double rounding(double growth, double outer, bool single_fft) const {
    constexpr double usual = 8;        // From the factors and the inverse transform.
    constexpr double in_an_fft = 1.5;  // Its rms, in roundings of the samples' norm.
    const auto unit = [](bool single) { return single ? 0x1p-24 : 0x1p-53; };
    const ErrorGain& gain = request_.gain;
    return unit(single_) * (usual + growth) * gain.ghosts +
           unit(single_fft) * (in_an_fft * gain.noise + std::sqrt(outer) * gain.outer_noise);
  }

  double price_of(const StampMethod& stamps, Shape shape, Point size, int width,
                  bool single_fft) const {
    if (!fits_fft_limit(size.y, size.x)) return beyond_limits * size.x;
    const double share = fft_share(product_.transformed(stamps.first));
    return (single_fft ? 1 : 2) * padded_fft_cost(stamps, shape, size, width) * share +
           stencil_cost(stamps, size, width, demand_.points, single_);
  }

  Choice sum_or_interpolate(StampMethod& stamps, double tolerance) const {
    const StampFactor& first = product_.transformed(stamps.first);
    const Choice interpolated = choose(stamps, tolerance);
    if (!demand_.skew || first.data->k_kernel || first.data->pad) return interpolated;
    const auto axis = steady_axis(first.map, *demand_.skew);
    if (!axis) return interpolated;
    double price = direct_sums_cost(first.data->samples.shape(), *axis, demand_);
    if (stamps.second)
      price += direct_sums_cost(product_.transformed(*stamps.second).data->samples.shape(), *axis,
                                demand_);
    // The errors of a sum's terms add in quadrature, and there is one for each pair of samples.
    const double terms = longest_side_on_grid(product_, first) / 2;
    const auto error = [&](bool single) { return rounding(std::sqrt(terms), terms, single); };
    const bool single = single_ && error(true) <= tolerance;
    const Choice summed{error(single), (single ? 1 : 2) * price};
    if (summed.cost >= interpolated.cost || summed.error > std::max(tolerance, interpolated.error))
      return interpolated;
    stamps.summed_along = axis;
    stamps.interpolant.single_fft = single;
    return summed;
  }

  /// If no choice meets the tolerance, takes the best.
  Choice choose(StampMethod& stamps, double tolerance) const {
    const StampData& stamp = *product_.transformed(stamps.first).data;
    if (stamp.k_kernel) {
      stamps.interpolant = given_interpolant(stamp);
      stamps.interpolant.single_fft = single_ && rounding(1, 1, true) <= tolerance;
      return {rounding(1, 1, stamps.interpolant.single_fft), 0};
    }
    Shape shape = stamp.samples.shape();
    if (stamps.second) {
      const Shape other = product_.transformed(*stamps.second).data->samples.shape();
      shape = {std::max(shape.ny, other.ny), std::max(shape.nx, other.nx)};
    }
    double best_error = infinity, best_cost = infinity;
    Point best_size;
    const auto consider = [&](int width, double pad, Point size, double ghosts, double boost) {
      const double kernel = ghosts * request_.gain.ghosts;
      const bool single_fft =
          single_ && request_.caution * kernel + rounding(boost, boost, true) <= tolerance;
      const double error = kernel + rounding(boost, boost, single_fft),
                   cautious = error + (request_.caution - 1) * kernel;
      const bool meets = cautious <= tolerance;
      // Among those that miss, twice the cost has to buy more than a rounding's worth.
      const double price = meets ? price_of(stamps, shape, size, width, single_fft)
                                 : missing * cautious / tolerance * (1 + pad);
      if (price < best_cost) {
        std::tie(best_cost, best_error, best_size) = std::tuple(price, error, size);
        stamps.interpolant = {std::nullopt, width, pad, {0, 0}, single_fft};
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
      if (const auto size = nodes(product_.transformed(stamps.first), shape))
        consider(1, size->x / double(shape.nx), *size, 0, 1);
    }
    require(best_cost < infinity,
            "the image overflows a double; rescale the flux, or give the deconvolution a fade");
    const auto whole = [&](double side) {
      return stamps.interpolant.is_on_nodes() ? Index(side) : smooth_size(side - 1e-9);
    };
    stamps.interpolant.size = {whole(best_size.y), whole(best_size.x)};
    return {best_cost < missing ? best_error : std::max(best_error, single_ ? 2 * tolerance : 0),
            best_cost};
  }

  /// The size of a DFT of the stamp whose samples fall on the output's frequencies, if one does.
  std::optional<Point> nodes(const StampFactor& stamp, Shape shape) const {
    if (!demand_.period || demand_.skew != 0.0 || !keeps_axes(stamp.map)) return std::nullopt;
    const Point size = bounding_half(stamp.map.inverse(),
                                     {double(demand_.period->nx), double(demand_.period->ny)});
    const Point whole{std::round(size.x), std::round(size.y)};
    for (const int axis : {0, 1}) {
      if (std::abs(size[axis] - whole[axis]) > map_rounding * whole[axis] || whole[axis] > 1e9 ||
          whole[axis] < double(side(shape, axis)))
        return std::nullopt;
    }
    return whole;
  }

  const Product& product_;
  const MethodRequest& request_;
  bool single_;
  const Demand& demand_;
};

}  // namespace kresample::detail
