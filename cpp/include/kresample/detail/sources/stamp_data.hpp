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
#include "wrapped_sinc.hpp"

namespace kresample::detail {

inline Matrix checked_scale(const Matrix& scale, const char* name = "scale") {
  require_invertible(scale, name);
  return scale;
}

class StampData {
 public:
  template <class T>
  StampData(const View<const T>& array, const Matrix& scale, const StampOptions& options,
            const char* name = "array")
      : scale(checked_scale(scale)),
        center(options.center.value_or(middle(array.shape))),
        x_kernel(options.x_kernel),
        k_kernel(options.k_kernel),
        pad(options.pad),
        cutoff(options.cutoff),
        samples(array, name) {
    require_finite(center, "center");
    if (cutoff) require_positive(*cutoff, "cutoff");
    const double least = k_kernel ? 1 : KaiserBessel::min_pad;
    require(!pad || (std::isfinite(*pad) && *pad >= least), "pad must be finite and at least ",
            least, " with this k_kernel, not ", pad.value_or(0));
  }

  const Matrix scale;
  const Point center;
  const Kernel x_kernel;
  const std::optional<Kernel> k_kernel;
  const std::optional<double> pad;
  const std::optional<double> cutoff;  // `stamp_model` makes a factor of it.
  const Samples samples;

  bool is_exact() const { return k_kernel && is_sinc(*k_kernel); }

  /// The samples, in their unit, times their offset from the origin along an axis.
  const StampData& times_position(int axis) const { return weighted_[axis].get(*this, axis); }
  StampData(const StampData& stamp, int axis)
      : StampData(View<const double>(weighted(stamp.samples, axis).data(), stamp.samples.shape()),
                  stamp.scale, {stamp.center, stamp.x_kernel, stamp.k_kernel, stamp.pad}) {}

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
  Lazy<WrappedSinc> exact_;
  Cache<PowerMaps, 3> power_maps_;
  std::tuple<Transforms<float>, Transforms<double>> padded_;
  std::tuple<Folds<float>, Folds<double>> folded_;
};

}  // namespace kresample::detail
