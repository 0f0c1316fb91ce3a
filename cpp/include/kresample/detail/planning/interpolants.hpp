// Chooses how to compute the transform of each stamp in one term, at the least cost that meets a
// tolerance. The choices are a zero-padded FFT that is interpolated with the `auto` (Kaiser-Bessel)
// kernel, at some width and padding; an FFT whose samples fall on the wanted frequencies; or direct
// sums.
//
// Errors are those of the worst output pixel, without the graph's amplitude. Costs are the
// estimated nanoseconds of costs.hpp. Ghosts are the faint copies of a stamp that interpolating its
// DFT leaves in the image.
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
  double tolerance;           // The error that interpolation and rounding may cause together.
  double relative_tolerance;  // The drawing's whole tolerance / sum of the terms' peaks.
  double ghost_margin;        // A safety factor >= 1 on the ghosts' error, applied while choosing.
  bool may_be_single;         // Whether the drawing may be computed in floats.
  ErrorGain gain;             // Converts relative errors of the transforms to errors of a pixel.
};

/// The choices for the stamps of one term, in one working precision. The constructor makes them.
class Interpolants {
 public:
  std::vector<StampMethod> methods;
  double error = 0;  // In the worst pixel, without the ghosts of a `k_kernel` of the user's.
  double cost = 0;   // Of one drawing.

  /// `single` says whether the drawing is in floats. `reach(stamp)` is the highest frequency at
  /// which a stamp is evaluated, in cycles per pixel of that stamp.
  template <class Reach>
  Interpolants(const Product& product, const MethodRequest& request, bool single,
               const Workload& demand, const Reach& reach)
      : product_(product), request_(request), single_(single), demand_(demand) {
    pair_stamps(reach);
    if (methods.empty()) error = rounding_error(/*growth=*/1, /*outer_variance=*/1, single);
    // The stamps share the tolerance equally, and each passes on what it does not use. The target
    // PSF is last in the list and often gets direct sums, whose error is small. Choosing in reverse
    // order leaves the rest of its share to the galaxy.
    double remaining = request.tolerance;
    for (std::size_t count = methods.size(); count > 0; --count) {
      const double share = remaining / double(count);
      const Choice choice = sum_or_interpolate(methods[count - 1], share);
      remaining -= std::min(choice.error, share);
      error += choice.error;
      cost += choice.cost;
    }
  }

 private:
  struct Choice {
    double error, cost;
  };

  /// The `auto` kernel's properties at one padding factor, indexed by width / 2. An `error` is the
  /// relative error of a sample, mostly from ghosts. A `boost` is the largest factor by which a
  /// sample is multiplied before the FFT, to compensate for the kernel's transform.
  struct KernelTable {
    double pad;
    std::array<double, KaiserBessel::max_width / 2 + 1> errors{}, boosts{};

    KernelTable(double padding) : pad(padding) {
      for (int width = KaiserBessel::min_width; width <= KaiserBessel::max_width; width += 2) {
        errors[width / 2] = KaiserBessel(width, pad).error();
        boosts[width / 2] = KaiserBessel(width, pad).boost();
      }
    }
  };

  /// The padding factors that are tried. They are few, so that drawings of one stamp tend to share
  /// a cached FFT.
  struct UsualPads {
    std::array<KernelTable, 9> all{1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5, 8};
  };

  /// Penalty costs. The first ranks a choice after all those that fit the size limits, and the
  /// second after all those that meet the tolerance.
  static constexpr double beyond_limits = 1e30, misses_tolerance = 1e60;
  /// Stamps with a longer side than this are not paired: padding a PSF to such a galaxy's DFT size
  /// costs more in memory than it saves in time.
  static constexpr Index largest_shared = 600;

  /// Makes an entry of `methods` for each stamp, or for each pair of stamps with the same map, such
  /// as a galaxy and its PSF. A pair shares one DFT size and one set of interpolation weights.
  template <class Reach>
  void pair_stamps(const Reach& reach) {
    // A stamp stays alone if the user chose its kernel or padding, or if it is differentiated.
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

  /// A pixel's error from rounding:
  ///
  ///     eps (8 + growth) gain.ghosts
  ///         + eps_fft (1.5 gain.noise + sqrt(outer_variance) gain.outer_noise)
  ///
  /// eps is the unit roundoff of the working precision, and eps_fft that of the stamp's FFT or
  /// direct sums. `growth` is the extra relative error of each value of the transform, in units of
  /// eps. `outer_variance` is the variance of the error that comes from the stamp's outer samples,
  /// in units of eps_fft^2. With the `auto` kernel, both are its boost.
  double rounding_error(double growth, double outer_variance, bool single_fft) const {
    constexpr double usual = 8;        // From the other factors and the inverse transform.
    constexpr double in_an_fft = 1.5;  // An FFT's rms error / (eps_fft x the samples' L2 norm).
    const auto roundoff = [](bool single) { return single ? 0x1p-24 : 0x1p-53; };
    const ErrorGain& gain = request_.gain;
    return roundoff(single_) * (usual + growth) * gain.ghosts +
           roundoff(single_fft) *
               (in_an_fft * gain.noise + std::sqrt(outer_variance) * gain.outer_noise);
  }

  /// The cost of padding stamps of this `shape` to a DFT of `size`, and interpolating with a kernel
  /// of `width` points.
  double interpolation_cost(const StampMethod& stamps, Shape shape, Point size, int width,
                            bool single_fft) const {
    if (!fits_fft_limit(size.y, size.x)) return beyond_limits * size.x;
    const double share = fft_share(product_.transformed(stamps.first));
    return (single_fft ? 1 : 2) * padded_fft_cost(stamps, shape, size, width) * share +
           stencil_cost(stamps, size, width, demand_.points, single_);
  }

  /// Completes `stamps` with the best interpolation, or with direct sums if those are possible,
  /// cheaper, and either within the tolerance or no less accurate.
  Choice sum_or_interpolate(StampMethod& stamps, double tolerance) const {
    const StampFactor& first = product_.transformed(stamps.first);
    const Choice interpolated = choose_interpolant(stamps, tolerance);
    if (!demand_.skew || first.data->k_kernel || first.data->pad) return interpolated;
    // Direct sums need an axis of the stamp whose frequency is the same in all rows of the lattice.
    const auto axis = steady_axis(first.map, *demand_.skew);
    if (!axis) return interpolated;
    double price = direct_sums_cost(first.data->samples.shape(), *axis, demand_);
    if (stamps.second)
      price += direct_sums_cost(product_.transformed(*stamps.second).data->samples.shape(), *axis,
                                demand_);
    // A direct sum has one term for each pair of samples along a line, and the terms' rounding
    // errors add in quadrature.
    const double terms = longest_side_on_grid(product_, first) / 2;
    const auto error = [&](bool single) { return rounding_error(std::sqrt(terms), terms, single); };
    const bool single = single_ && error(/*single=*/true) <= tolerance;
    const Choice summed{error(single), (single ? 1 : 2) * price};
    if (summed.cost >= interpolated.cost || summed.error > std::max(tolerance, interpolated.error))
      return interpolated;
    stamps.summed_along = axis;
    stamps.interpolant.single_fft = single;
    return summed;
  }

  /// Sets `stamps.interpolant` to the cheapest width, padding and FFT precision that meet the
  /// tolerance, or to about the most accurate if none does. A `k_kernel` or `pad` of the user's is
  /// kept.
  Choice choose_interpolant(StampMethod& stamps, double tolerance) const {
    const StampData& stamp = *product_.transformed(stamps.first).data;
    if (stamp.k_kernel) {
      stamps.interpolant = given_interpolant(stamp);
      stamps.interpolant.single_fft =
          single_ && rounding_error(1, 1, /*single_fft=*/true) <= tolerance;
      return {rounding_error(1, 1, stamps.interpolant.single_fft), 0};
    }
    Shape shape = stamp.samples.shape();
    if (stamps.second) {
      const Shape other = product_.transformed(*stamps.second).data->samples.shape();
      shape = {std::max(shape.ny, other.ny), std::max(shape.nx, other.nx)};
    }
    double best_error = infinity, best_cost = infinity;
    Point best_size;
    // Keeps this choice if it is the best so far, and returns whether it meets the tolerance.
    const auto consider = [&](int width, double pad, Point size, double ghosts, double boost) {
      const double ghost_error = ghosts * request_.gain.ghosts;
      const bool single_fft =
          single_ &&
          request_.ghost_margin * ghost_error + rounding_error(boost, boost, /*single_fft=*/true) <=
              tolerance;
      const double error = ghost_error + rounding_error(boost, boost, single_fft),
                   error_with_margin = error + (request_.ghost_margin - 1) * ghost_error;
      const bool meets = error_with_margin <= tolerance;
      // Among the choices that miss the tolerance, more padding must lower the error by a larger
      // factor than it raises 1 + pad.
      const double price = meets ? interpolation_cost(stamps, shape, size, width, single_fft)
                                 : misses_tolerance * error_with_margin / tolerance * (1 + pad);
      if (price < best_cost) {
        std::tie(best_cost, best_error, best_size) = std::tuple(price, error, size);
        stamps.interpolant = {std::nullopt, width, pad, {0, 0}, single_fft};
      }
      return meets;
    };
    const auto consider_all = [&](const KernelTable& table) {
      const Point size = table.pad * Point{double(shape.nx), double(shape.ny)};
      for (int half = KaiserBessel::min_width / 2; half <= KaiserBessel::max_width / 2; ++half) {
        if (consider(2 * half, table.pad, size, table.errors[half], table.boosts[half])) break;
      }
    };
    if (stamp.pad) {
      consider_all(*stamp.pad);
    } else {
      for (const KernelTable& table : global<UsualPads>().all) consider_all(table);
      if (const auto size = matching_dft_size(product_.transformed(stamps.first), shape))
        consider(/*width=*/1, size->x / double(shape.nx), *size, /*ghosts=*/0, /*boost=*/1);
    }
    require(best_cost < infinity,
            "the image overflows a double; rescale the flux, or give the deconvolution a fade");
    // A DFT whose samples are the wanted frequencies keeps its exact size. Any other is rounded up
    // to a size that suits the FFT.
    const auto dft_side = [&](double side) {
      return stamps.interpolant.is_on_nodes() ? Index(side) : lane_fft_size(side - 1e-9);
    };
    stamps.interpolant.size = {dft_side(best_size.y), dft_side(best_size.x)};
    // A miss in floats is reported as at least twice the tolerance, so that the caller tries
    // doubles.
    return {best_cost < misses_tolerance ? best_error
                                         : std::max(best_error, single_ ? 2 * tolerance : 0),
            best_cost};
  }

  /// The size of a DFT of the stamp whose frequencies are exactly those of the output's FFT, so
  /// that nothing need be interpolated. It exists if the stamp is aligned with the output's axes,
  /// and the output's period is a whole number of the stamp's pixels that is at least `shape`.
  std::optional<Point> matching_dft_size(const StampFactor& stamp, Shape shape) const {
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
  const Workload& demand_;
};

}  // namespace kresample::detail
