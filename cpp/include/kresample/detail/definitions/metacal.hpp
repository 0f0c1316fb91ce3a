// Defines what metacal.hpp declares.
//
// Metacalibration deconvolves a galaxy's image by its PSF, shears the result, and convolves it with
// a slightly wider PSF, the target. A type is one such image: "noshear", "1p" (g1 = +step), and so
// on. A stamp is an input array taken as a continuous profile.
//
// With P the PSF's transform / its flux, the deconvolution is conj(P) / (|P|^2 + floor^2). A fade
// at the level f is the further factor 1 - exp(-|P|^2 / f^2), which smoothly drops the frequencies
// where the PSF is faint. The deconvolution and the target each have their own level.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "../../metacal.hpp"
#include "../drawing/draw.hpp"
#include "../metacal/azgauss.hpp"
#include "../metacal/fitgauss.hpp"
#include "../metacal/gridded_targets.hpp"
#include "../metacal/minimal_noise.hpp"
#include "../metacal/target_fade.hpp"
#include "../metacal/troubles.hpp"
#include "../metacal/types.hpp"

namespace kresample {

namespace detail {

/// A quarter turn of the array, as numpy.rot90 makes it.
template <class T>
View<T> turned(const View<T>& view) {
  return {
      &view(0, view.shape.nx - 1), {view.shape.nx, view.shape.ny}, -view.x_stride, view.y_stride};
}

/// One call of `metacal`. The constructor chooses the target and the fades, and `run` draws.
class Metacal {
 public:
  Metacal(View<const double> image, View<const double> psf, const Matrix& scale,
          const MetacalOptions& options)
      : options_(options),
        scale_(scale),
        types_(chosen_types(options.types, dilates())),
        image_(metacal_stamp(image, scale, options.center, "image")),
        star_(metacal_psf(psf, options.psf_scale.value_or(scale), options.psf_center)),
        summary_(star_->samples),
        troubles_(summary_.noise()),
        // A user who sets a floor gets no fade by default.
        fade_(options.fade.value_or(options.floor ? 0 : summary_.fade())),
        // The summary's power is on the PSF's pixel grid, so it serves only if the grids agree.
        levels_(star_->scale == scale ? summary_.power() : power_of(star()), fade_),
        unfaded_(dilated_target()),
        target_(faded(unfaded_)) {
    removal_.floor = options.floor.value_or(removal_.floor);
    removal_.fade = levels_.divisor;
    settings_.accuracy = troubles_.accuracy(options.accuracy);
    settings_.threads = options.threads;
    settings_.pixel = false;  // Every target includes the pixel.
  }

  /// Draws each type's PSF and image, adds the noise correction if `noise` was given, and issues
  /// the warnings.
  MetacalResult run() {
    MetacalResult result{/*images=*/{}, psf_image(target_), fade_, target_};
    troubles_.note_variance_gain(variance_gain());
    for (const MetacalType& type : types_)
      result.psfs.emplace(type.name, type.shears_target ? psf_image(target_of(type)) : result.psf);
    const std::vector<View<double>> images = blank(result.images);
    draw_types(image_, images, options_.center, settings_.accuracy);
    if (options_.noise) {
      const std::vector<View<double>> noises = blank(result.noises);
      result.variance_factor = options_.correction == "turn"
                                   ? turned_noise(*options_.noise, noises, images[0])
                                   : minimal_noise(*options_.noise, noises);
      for (std::size_t i = 0; i < images.size(); ++i) {
        double* sum = images[i].data;
        std::transform(sum, sum + Index(cells(images[i].shape)), noises[i].data, sum, std::plus());
      }
    }
    troubles_.issue(options_.on_warning);
    return result;
  }

  /// Throws if an option is invalid. `shape` is that of the galaxy's image.
  static void check(const MetacalOptions& options, Shape shape) {
    require(options.step > 0 && options.step < 1, "step must be above 0 and below 1, not ",
            options.step);
    require_accuracy(options.accuracy);
    const double fade = options.fade.value_or(0);
    require(fade >= 0 && fade <= 1, "fade must be from 0 to 1, not ", fade);
    if (options.psf_scale) checked_scale(*options.psf_scale, "psf_scale");
    if (options.psf_center) require_finite(*options.psf_center, "psf_center");
    if (const auto* name = std::get_if<std::string>(&options.target)) {
      require(*name == "azgauss" || *name == "fitgauss" || *name == "dilate",
              "target: unknown name '", *name,
              "'; use azgauss, fitgauss or dilate, or give a profile");
    } else {
      // With its sums multiplied out, a term that has no factors is a point source.
      for (const Model& term : products_of(model_of(std::get<Profile>(options.target))))
        require(!term.factors.empty(), "target is or holds a point; convolve it with a PSF");
    }
    require(options.correction == "turn" || options.correction == "minimal",
            "correction must be 'turn' or 'minimal', not '", options.correction, "'");
    require(options.noise || options.correction == "turn",
            "correction 'minimal' needs noise: an image of white noise with the input's variance");
    if (options.noise) {
      require(options.noise->shape == shape, "noise must have the image's shape");
      // Checked before the array is rotated, so that the error names the user's own pixel.
      require_finite_pixels(*options.noise, "noise");
    }
  }

 private:
  bool target_is(const char* name) const {
    const auto* given = std::get_if<std::string>(&options_.target);
    return given != nullptr && *given == name;
  }
  /// Whether the target is the input's own PSF, dilated.
  bool dilates() const { return target_is("dilate"); }
  /// The input's PSF, pixel response included.
  Profile star() const { return Profile(stamp_model(star_)); }

  /// |transform / flux|^2 on a coarse lattice of the image's frequencies.
  std::vector<double> power_of(const Profile& profile) const {
    return PsfSummary::lattice.power(model_of(profile), scale_.inverse().transposed(),
                                     /*accuracy=*/1e-5);
  }

  /// `target` times the target's fade and a copy of that fade rotated by 90 degrees. A level of 0
  /// means no fade.
  Profile faded(const Profile& target) const {
    return levels_.target > 0 ? Profile(with_fade(model_of(target), star_, levels_.target))
                              : target;
  }

  /// For the target "dilate": the input's PSF without the pixel response, dilated by 1 + 2 step.
  Profile pixel_free_target() const {
    return star().deconvolve(Pixel(scale_)).dilate(1 + 2 * options_.step);
  }

  /// The target before its fade: the user's profile, the input's PSF or a round Gaussian. Dilating
  /// it by 1 + 2 step allows for the shear's stretching of the PSF. A stamp in the user's profile
  /// keeps its whole transform, unless the user gave it a cutoff.
  Profile dilated_target() const {
    if (const auto* given = std::get_if<Profile>(&options_.target))
      return Profile(without_auto_cutoff(model_of(*given))).dilate(1 + 2 * options_.step);
    if (dilates()) return pixel_free_target().convolve(Pixel(scale_));
    const Point centroid = summary_.centroid();
    const double sigma =
        (1 + 2 * options_.step) *
        (target_is("azgauss") ? azgauss_sigma(star_, centroid) : fitgauss_sigma(*star_, centroid));
    return Gaussian::from_sigma(sigma).with_flux(star().flux());
  }

  /// `profile` under the type's shear. `type.shear` is (g1, g2) in units of the step.
  Profile sheared(const Profile& profile, const MetacalType& type) const {
    return profile.shear(options_.step * type.shear.x, options_.step * type.shear.y);
  }

  /// The sheared and faded target of a "_psf" type. The pixel response is not sheared.
  Profile target_of(const MetacalType& type) const {
    return faded(sheared(pixel_free_target(), type).convolve(Pixel(scale_)));
  }

  /// For each type: `stamp` deconvolved by the input's PSF, sheared, and convolved with the target.
  /// A "_psf" type shears the target instead.
  std::vector<Model> models(const StampPointer& stamp,
                            const std::vector<MetacalType>& types) const {
    // Both PSFs are divided by the old one's flux, so that no amplitude leaves a double's range.
    const double flux = star().flux();
    const Profile source = Profile(stamp_model(stamp)).deconvolve(star() / flux, removal_);
    const Profile target = target_ / flux;
    std::vector<Model> models;
    models.reserve(types.size());
    for (const MetacalType& type : types) {
      models.push_back(model_of(type.shears_target ? source.convolve(target_of(type) / flux)
                                                   : sheared(source, type).convolve(target)));
    }
    return models;
  }

  /// `models` for an image of one pixel of unit flux. Their transforms are the factors by which the
  /// types multiply the transform of the image's noise.
  std::vector<Model> responses(const std::vector<MetacalType>& types) const {
    const double one = 1;
    return models(metacal_stamp({&one, {1, 1}}, scale_, /*center=*/std::nullopt, "image"), types);
  }

  /// The factor by which "noshear" multiplies the variance of white noise, apart from any change of
  /// flux. It only decides a warning, which is due at `most_variance_growth`. So a quick, rough
  /// bound serves if it is under half of that. The bound needs the PSF on the image's pixel grid.
  double variance_gain() const {
    if (star_->scale == scale_) {
      const double rough = rough_variance_gain(summary_, power_of(unfaded_), removal_.floor,
                                               std::max(levels_.target, levels_.divisor));
      if (rough < most_variance_growth / 2) return rough;
    }
    return resolved_power(responses({metacal_types[0]})[0], scale_).variance_gain();
  }

  /// Draws `target` with the shape, scale and centre of the input's PSF image.
  Image psf_image(const Profile& target) {
    Image image(star_->samples.shape());
    DrawOptions settings = settings_;
    settings.center = star_->center;
    troubles_.note_drawing(
        draw_model<double>(model_of(target), image, star_->scale, settings).warnings);
    return image;
  }

  /// Adds a blank image of the galaxy's shape for each type, and returns views in `types_`' order.
  std::vector<View<double>> blank(std::map<std::string, Image>& images) const {
    std::vector<View<double>> views;
    views.reserve(types_.size());
    for (const MetacalType& type : types_)
      views.push_back(images.emplace(type.name, image_->samples.shape()).first->second);
    return views;
  }

  /// Draws type i of `stamp` into `outs[i]`. `center` is the pixel position of the sky's origin, by
  /// default the middle.
  void draw_types(const StampPointer& stamp, const std::vector<View<double>>& outs,
                  std::optional<Point> center, double accuracy) {
    DrawOptions settings = settings_;
    settings.center = center;
    settings.accuracy = accuracy;
    troubles_.note_drawing(draw_series(models(stamp, types_), outs, scale_, settings));
  }

  /// The factor by which replacing the PSF with the target multiplies the image's flux.
  double flux_ratio() const { return target_.flux() / star().flux(); }

  /// The correction "turn": rotates the noise `pixels` by 90 degrees, and draws each type of it
  /// into a rotated view of `outs[i]`, which rotates it back. Returns 2, the factor by which adding
  /// this noise multiplies the variance. `image` is a drawn galaxy, whose peak sets the accuracy.
  double turned_noise(View<const double> pixels, std::vector<View<double>> outs,
                      View<const double> image) {
    const StampPointer noise =
        metacal_stamp(turned(pixels), scale_, /*center=*/std::nullopt, "noise");
    for (View<double>& out : outs) out = turned(out);
    // An accuracy is relative to a drawing's own peak, so faint noise can have a looser one. At
    // `slack` times the galaxy's accuracy, the noise's error is about 0.1 of the galaxy's.
    const double peak = largest_magnitude(image);
    const double loudest = noise->samples.moments().largest * noise->samples.unit();
    const double slack = 0.1 * peak / std::abs(loudest * flux_ratio());
    // Loosen it to at most 1e-3, and only by factors of 2, because a warning may quote the value.
    double accuracy = settings_.accuracy;
    while (2 * accuracy <= std::min(slack * settings_.accuracy, 1e-3)) accuracy *= 2;
    draw_types(noise, outs, /*center=*/std::nullopt, accuracy);
    return 2;
  }

  /// The correction "minimal": filters the white `noise` into `outs[i]`, with the power that type i
  /// lacks to reach a spectrum that all types share. Returns the noise's variance with the
  /// correction / its variance without.
  double minimal_noise(View<const double> noise, const std::vector<View<double>>& outs) {
    require(model_of(target_).has_flux(), "correction 'minimal' needs a target with flux");
    troubles_.note_correlation(neighbour_correlation(noise));
    // The shared spectrum covers all the available types, so that an image does not depend on which
    // others are asked for. `types_` is a subset of `all`, in the same order.
    const std::vector<MetacalType> all = chosen_types(/*names=*/{}, dilates());
    const CommonSpectrum spectrum(responses(all), scale_);
    std::vector<Image> lacks;
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (lacks.size() < types_.size() && all[i].name == types_[lacks.size()].name)
        lacks.push_back(spectrum.lack(i));
    }
    NoiseShaper(noise).shape(lacks, flux_ratio(), outs);
    return spectrum.variance_factor();
  }

  const MetacalOptions& options_;
  Matrix scale_;
  std::vector<MetacalType> types_;
  StampPointer image_, star_;  // The galaxy's image and the PSF's.
  PsfSummary summary_;         // The PSF's power spectrum, noise and centroid.
  MetacalWarnings troubles_;
  double fade_;                // The nominal level, from which `levels_` follow.
  FadeLevels levels_;          // Of the fades in the `target` and in the deconvolution (`divisor`).
  Profile unfaded_, target_;   // The dilated target, without its fade and with it.
  DeconvolveOptions removal_;  // For removing the input's PSF.
  DrawOptions settings_;
};

/// The sigma of ngmix's target "azgauss" if `azimuthal`, and otherwise of its target "gauss".
KRESAMPLE_FUNCTION double gridded_target_sigma(View<const double> psf, const Matrix& scale,
                                               bool azimuthal) {
  const StampPointer star = metacal_psf(psf, scale, /*center=*/std::nullopt);
  return azimuthal ? gridded_azgauss_sigma(star) : gridded_gauss_sigma(star);
}

}  // namespace detail

KRESAMPLE_FUNCTION MetacalResult metacal(View<const double> image, View<const double> psf,
                                         const Matrix& scale, const MetacalOptions& options) {
  detail::Metacal::check(options, image.shape);
  return detail::Metacal(image, psf, scale, options).run();
}

}  // namespace kresample
