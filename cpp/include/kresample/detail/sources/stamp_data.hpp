// The immutable data of a stamp (a pixelised input image): its samples and options, and caches of
// everything that is computed from the samples. All profiles made from one stamp share one
// `StampData`, on any thread.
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

/// The rectangle of a padded stamp that holds the original image: `shape` samples, starting at
/// column `left` and row `bottom`.
struct Unpadded {
  Index left, bottom;
  Shape shape;
};

/// The zeroth and first moments of a profile F: `flux` is the integral of F(x), and `moment` is the
/// integral of x F(x). Unlike a centroid, `moment` is defined even if the flux is zero, as for the
/// difference of two images.
struct FirstMoments {
  double flux = 0;
  Point moment;
};

/// See `StampOptions` for the meaning of the options.
class StampData {
 public:
  /// Copies `array`. `name` is the array's name in error messages. `unpadded` is given if the
  /// caller has padded the image, with noise for example.
  template <class T>
  StampData(const View<const T>& array, const Matrix& scale, const StampOptions& options,
            const char* name = "array", std::optional<Unpadded> unpadded = {})
      : scale(checked_scale(scale)),
        center(options.center.value_or(middle(array.shape))),
        k_kernel(options.k_kernel),
        pad(options.pad),
        cutoff(options.cutoff),
        holds_pixel(options.holds_pixel),
        x_kernel(options.x_kernel.value_or(
            Kernel({has_cutoff() ? Family::sinc : Family::quintic, /*order=*/0}))),
        samples(array, name),
        unpadded(unpadded),
        light(measure_first_moments()) {
    require_finite(center, "center");
    require(!cutoff || *cutoff > 0, "cutoff must be positive, not ", cutoff.value_or(0));
    const double min_padding = k_kernel ? 1 : KaiserBessel::min_pad;
    require(!pad || (std::isfinite(*pad) && *pad >= min_padding),
            "pad must be finite and at least ", min_padding, " with this k_kernel, not ",
            pad.value_or(0));
  }

  const Matrix scale;  // Maps an offset in the stamp's pixels to an offset on the sky.
  const Point center;  // The pixel position of the profile's origin.
  const std::optional<Kernel> k_kernel;  // Interpolates the DFT. Empty for `auto` (Kaiser-Bessel).
  const std::optional<double> pad;       // The zero-padding factor, if the user gave one.
  /// In cycles per unit length on the sky. Infinity means that the transform is never cut off, not
  /// even when the stamp is the target PSF of a deconvolution.
  const std::optional<double> cutoff;
  const std::optional<bool> holds_pixel;  // Whether the image includes the output's pixel response.
  const Kernel x_kernel;                  // Interpolates the samples in real space.
  const Samples samples;
  const std::optional<Unpadded> unpadded;
  /// The moments of the unpadded image, in units of `samples.unit()`, with positions in pixels from
  /// `samples.origin()`.
  const FirstMoments light;

  StampOptions options() const { return {center, x_kernel, k_kernel, pad, cutoff, holds_pixel}; }
  /// Whether the DFT is interpolated without error, by the wrapped sinc.
  bool is_exact() const { return k_kernel && is_sinc(*k_kernel); }
  bool has_cutoff() const { return cutoff && std::isfinite(*cutoff); }
  /// Whether the profile between the samples is exact at all frequencies up to the cutoff.
  bool is_band_limited() const { return has_cutoff() && is_sinc(x_kernel); }

  /// The band limit as measured from the samples. Like the results below, it is computed at its
  /// first use and then cached.
  const TrueBand& band() const { return band_.get(samples, scale); }

  /// A stamp with the samples a(x, y) x for axis 0, or a(x, y) y for axis 1, where a is in units of
  /// `samples.unit()`, and x and y count from the origin. Its DFT times -2 pi i is the derivative
  /// of this stamp's DFT with respect to frequency.
  const StampData& times_position(int axis) const { return times_position_[axis].get(*this, axis); }
  /// Makes the stamp that `times_position` returns.
  StampData(const StampData& stamp, int axis)
      : StampData(View<const double>(weighted(stamp.samples, axis).data(), stamp.samples.shape()),
                  stamp.scale, stamp.options()) {}

  /// How bright the stamp stays when it is smoothed, for error estimates.
  const Brightness& brightness() const { return brightness_.get(samples); }
  /// The exact interpolator of the unpadded DFT.
  const WrappedSinc& exact(Threads threads) const { return exact_.get(samples, threads); }
  /// Coarse maps of the power spectrum, for error estimates. `softening` regularises the inverse of
  /// a PSF that is deconvolved, and is otherwise 0. `single` selects an FFT in floats.
  std::shared_ptr<const PowerMaps> power_maps(double softening, bool single,
                                              Threads threads) const {
    return power_maps_.get(samples, softening, single, threads);
  }
  /// The even and odd parts of the rows (`along` = 0) or columns (1), for direct Fourier sums.
  template <class T>
  const FoldedSamples<T>& folded(int along) const {
    return std::get<Folds<T>>(folded_)[along].get(samples, along);
  }
  /// The DFT of the zero-padded samples, for |u|, |v| <= `band` cycles per pixel. If `second` is
  /// not null, the result holds the DFTs of both stamps.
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

  /// `Samples` already has the moments, unless the stamp is padded or its samples sum to zero.
  FirstMoments measure_first_moments() const {
    const Moments& all = samples.moments();
    if (!unpadded && all.sum != 0) return {all.sum, all.sum * all.centroid};
    const auto [left, bottom, shape] = unpadded.value_or(Unpadded{0, 0, samples.shape()});
    require(left >= 0 && bottom >= 0 && left + shape.nx <= samples.shape().nx &&
                bottom + shape.ny <= samples.shape().ny,
            "the unpadded image must lie within the stamp");
    FirstMoments result;
    for (Index y = bottom; y < bottom + shape.ny; ++y) {
      for (Index x = left; x < left + shape.nx; ++x) {
        const double value = samples.row(y)[x] / samples.unit();
        result.flux += unpadded ? value : 0;  // Without padding, the sum is known to be zero.
        result.moment = result.moment + value * (Point{double(x), double(y)} - samples.origin());
      }
    }
    return result;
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

  Lazy<StampData> times_position_[2];
  Lazy<Brightness> brightness_;
  Lazy<TrueBand> band_;
  Lazy<WrappedSinc> exact_;
  Cache<PowerMaps, 3> power_maps_;
  std::tuple<Transforms<float>, Transforms<double>> padded_;
  std::tuple<Folds<float>, Folds<double>> folded_;
};

/// A stamp that is a square top-hat of unit side and unit flux: one sample, with the
/// nearest-neighbour kernel. The DFT of that sample is 1 at all frequencies.
struct OnePixel : StampData {
  explicit OnePixel(const double one = 1)
      : StampData(View<const double>(&one, {1, 1}), /*scale=*/1,
                  {{}, /*x_kernel=*/nearest_kernel(), {}, {}}) {}
};

}  // namespace kresample::detail
