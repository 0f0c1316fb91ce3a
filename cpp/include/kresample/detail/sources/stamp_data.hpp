// What a stamp is, and what has been computed from it. Profiles share it.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <tuple>

#include "../../options.hpp"
#include "brightness.hpp"
#include "folded_samples.hpp"
#include "padded_transform.hpp"
#include "power_maps.hpp"
#include "true_band.hpp"
#include "wrapped_sinc.hpp"

namespace kresample::detail {

inline Matrix checked_scale(const Matrix& scale, const char* name = "scale") {
  require_invertible(scale, name);
  return scale;
}

/// The part of a padded stamp that holds the image: `shape` samples from column `left` and row
/// `bottom` on.
struct Unpadded {
  Index left, bottom;
  Shape shape;
};

/// The integrals of a profile, and of the profile times position. The second survives where the
/// first is zero, as in a term that is the difference of two images.
struct FirstMoments {
  double flux = 0;
  Point moment;
};

class StampData {
 public:
  template <class T>
  StampData(const View<const T>& array, const Matrix& scale, const StampOptions& options,
            const char* name = "array", std::optional<Unpadded> unpadded = {})
      : scale(checked_scale(scale)),
        center(options.center.value_or(middle(array.shape))),
        k_kernel(options.k_kernel),
        pad(options.pad),
        cutoff(options.cutoff),
        holds_pixel(options.holds_pixel),
        x_kernel(
            options.x_kernel.value_or(Kernel({has_cutoff() ? Family::sinc : Family::quintic, 0}))),
        samples(array, name),
        unpadded(unpadded),
        light(measure_light()) {
    require_finite(center, "center");
    require(!cutoff || *cutoff > 0, "cutoff must be positive, not ", cutoff.value_or(0));
    const double least = k_kernel ? 1 : KaiserBessel::min_pad;
    require(!pad || (std::isfinite(*pad) && *pad >= least), "pad must be finite and at least ",
            least, " with this k_kernel, not ", pad.value_or(0));
  }

  const Matrix scale;
  const Point center;
  const std::optional<Kernel> k_kernel;
  const std::optional<double> pad;
  const std::optional<double> cutoff;  // Infinite if not even a target's band is to be ended.
  const std::optional<bool> holds_pixel;
  const Kernel x_kernel;
  const Samples samples;
  const std::optional<Unpadded> unpadded;
  /// Of the samples without any padding, in their unit, with positions counted from their origin.
  const FirstMoments light;

  StampOptions options() const { return {center, x_kernel, k_kernel, pad, cutoff, holds_pixel}; }
  bool is_exact() const { return k_kernel && is_sinc(*k_kernel); }
  bool has_cutoff() const { return cutoff && std::isfinite(*cutoff); }
  /// Whether it is interpolated exactly up to its cutoff.
  bool is_band_limited() const { return has_cutoff() && is_sinc(x_kernel); }

  const TrueBand& band() const { return band_.get(samples, scale); }

  /// The samples, in their unit, times their offset from the origin along an axis.
  const StampData& times_position(int axis) const { return weighted_[axis].get(*this, axis); }
  StampData(const StampData& stamp, int axis)
      : StampData(View<const double>(weighted(stamp.samples, axis).data(), stamp.samples.shape()),
                  stamp.scale, stamp.options()) {}

  const Brightness& brightness() const { return brightness_.get(samples); }
  const WrappedSinc& exact(Threads threads) const { return exact_.get(samples, threads); }
  std::shared_ptr<const PowerMaps> power_maps(double softening, bool single,
                                              Threads threads) const {
    return power_maps_.get(samples, softening, single, threads);
  }
  template <class T>
  const FoldedSamples<T>& folded(int along) const {
    return std::get<Folds<T>>(folded_)[along].get(samples, along);
  }
  /// With `second`, the transforms of both.
  template <class T>
  std::shared_ptr<const PaddedTransform<T>> padded(const StampData* second,
                                                   const Interpolant& interpolant, double band,
                                                   Threads threads) const {
    return std::get<Transforms<T>>(padded_).get(
        samples, second != nullptr ? &second->samples : nullptr, interpolant, band, threads);
  }

 private:
  template <class T>
  using Transforms = Cache<PaddedTransform<T>, 4>;
  template <class T>
  using Folds = std::array<Lazy<FoldedSamples<T>>, 2>;

  FirstMoments measure_light() const {
    const Moments& all = samples.moments();
    if (!unpadded && all.sum != 0) return {all.sum, all.sum * all.centroid};
    const auto [left, bottom, shape] = unpadded.value_or(Unpadded{0, 0, samples.shape()});
    require(left >= 0 && bottom >= 0 && left + shape.nx <= samples.shape().nx &&
                bottom + shape.ny <= samples.shape().ny,
            "the unpadded image must lie within the stamp");
    FirstMoments own;
    for (Index y = bottom; y < bottom + shape.ny; ++y) {
      for (Index x = left; x < left + shape.nx; ++x) {
        const double value = samples.row(y)[x] / samples.unit();
        own.flux += unpadded ? value : 0;
        own.moment = own.moment + value * (Point{double(x), double(y)} - samples.origin());
      }
    }
    return own;
  }

  static Image weighted(const Samples& samples, int axis) {
    Image image(samples.shape());
    for (Index y = 0; y < samples.shape().ny; ++y) {
      for (Index x = 0; x < samples.shape().nx; ++x)
        image(y, x) =
            samples.row(y)[x] / samples.unit() * double((axis == 0 ? x : y) - samples.origin(axis));
    }
    return image;
  }

  Lazy<StampData> weighted_[2];
  Lazy<Brightness> brightness_;
  Lazy<TrueBand> band_;
  Lazy<WrappedSinc> exact_;
  Cache<PowerMaps, 3> power_maps_;
  std::tuple<Transforms<float>, Transforms<double>> padded_;
  std::tuple<Folds<float>, Folds<double>> folded_;
};

/// A box of unit side and flux. The transform of its one sample is 1 at all frequencies.
struct OnePixel : StampData {
  explicit OnePixel(const double one = 1)
      : StampData(View<const double>(&one, {1, 1}), 1, {{}, nearest_kernel(), {}, {}}) {}
};

}  // namespace kresample::detail
