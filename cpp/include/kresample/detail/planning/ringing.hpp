// How far a division or a cut spreads light beyond the source, estimated from the band.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "../profile/support.hpp"
#include "band.hpp"

namespace kresample::detail {

class Ringing {
 public:
  /// None.
  Ringing() = default;

  /// What a drawing has shown: it is below `level` from `reach` on.
  Ringing(double reach, double level) : reach_(reach), level_(level) {}

  Ringing(const Product& scene, const Support& support, const Envelope& envelope,
          const Band& band) {
    for (const RadialFactor& psf : scene.radials)
      head_start_ += psf.divides ? 0 : square(2 * psf.wing.sigma() * psf.stretch());
    head_start_ = std::sqrt(head_start_);
    if (scene.has_other_divisors()) level_ = infinity;
    for (const SeparableFactor& term : scene.separables) {
      if (term.kind != SeparableFactor::Kind::kernel)
        add_edge(term, band, term.kind == SeparableFactor::Kind::cut && vanishes_on(scene, term));
    }
    for (std::size_t i = 0; support.may_ring && i < scene.stamps.size(); ++i) {
      if (scene.stamps[i].divides) add_poles(scene.stamps[i], envelope.power_maps(i), band);
    }
  }

  /// What all the periodic copies add to a pixel that is `margin` from the nearest one's box.
  double at(double margin) const {
    if (margin < reach_) return infinity;
    const double r = std::max(margin - head_start_, 1e-3);
    double sum = level_ + (jumps_ + kinks_ / r) / r;
    Light poles;
    for (const Pole& pole : poles_) poles = poles + std::exp(-pole.rate * r) * pole.light;
    sum += copies * poles.most();
    for (const Pole& roll : rolls_)
      sum += 4 * roll.light.most() * std::exp(-square(roll.rate * r)) / (1 + 8 * roll.rate * r);
    return sum;
  }

 private:
  struct Pole {
    Light light;
    double rate;
  };

  /// Whether a kernel is zero all along a cut, as any is at a whole frequency.
  static bool vanishes_on(const Product& scene, const SeparableFactor& cut) {
    return scene.band_limit == 1 &&
           std::any_of(scene.separables.begin(), scene.separables.end(),
                       [&](const SeparableFactor& term) {
                         return term.kind == SeparableFactor::Kind::kernel && !term.divides &&
                                term.map * 0.5 == cut.map &&
                                id_of(term.kernel).family != Family::raw_lanczos;
                       });
  }

  /// A jump in the transform rings as 1 / r, a kink as 1 / r^2, and the roll-off as its Gaussian.
  void add_edge(const SeparableFactor& term, const Band& band, bool is_kink) {
    const double blur = term.is_box() ? 0 : 3 * roll_off_width;
    Light total;
    for (const Cell& cell : band.cells) {
      const Point own = term.map.transposed() * cell.centre;
      const Point half = bounding_half(term.map.transposed(), {cell.half, cell.half});
      if (std::max(std::abs(own.x) + half.x, std::abs(own.y) + half.y) < 0.5 - blur) continue;
      const double width = 2 * cell.half;
      total = total + (!term.is_box() ? 1
                       : is_kink      ? 1 / (2 * pi * width * width)
                                      : 1 / (2 * width)) *
                          cell.light();
    }
    if (term.is_box()) {
      (is_kink ? kinks_ : jumps_) += total.most();
    } else if (total.sum > 0) {
      rolls_.push_back({total, pi * roll_off_width / term.stretch()});
    }
  }

  /// The inverse of a PSF's transform dies away at a rate that is set by how far from the real
  /// frequencies the nearest zero lies. For a PSF of extent E whose transform has the logarithmic
  /// slope 2 pi g, that is log(1 + E / g) / E or more: all the slope may come from its rim.
  void add_poles(const StampFactor& stamp, const PowerMaps& survey, const Band& band) {
    constexpr int octaves = 48, lowest = -4;  // Of the roughness.
    std::array<Light, octaves> totals{};
    const Matrix to_own = stamp.map.transposed();
    for (const Cell& cell : band.cells) {
      const Point own = to_own * cell.centre, half = bounding_half(to_own, {cell.half, cell.half});
      const auto level = survey.roughness.holding(2 * std::max(half.x, half.y));
      const double roughness = level.side == 1 ? level.values[0] : level.at(own.x, own.y);
      int octave = std::clamp(exponent_of(roughness + 1e-30) - lowest, 0, octaves - 1);
      if (stamp.has_kernel) {
        // Its kernel is as smooth as a PSF of a pixel or two, until it falls.
        const bool falls = Envelope::least(stamp.data->x_kernel, own, half) < 0.3;
        octave = falls ? octaves - 1 : std::max(octave, 8 - lowest);
      }
      totals[octave] = totals[octave] + cell.light();
    }
    const double kernel = stamp.has_kernel ? std::min(stamp.data->x_kernel.points(), 64.0) / 2 : 0;
    const double extent = Support::extent_of(stamp) + kernel;
    const Point size = bounding_half(stamp.map, {1, 1});
    poles_.reserve(poles_.size() + 16);
    for (int octave = 0; octave < octaves; ++octave) {
      if (totals[octave].sum == 0) continue;
      const double slope = std::sqrt(std::ldexp(2.0, octave + lowest)) / (2 * pi);
      const double rate = octave + 1 < octaves ? std::log1p(extent / slope) / extent : 0;
      poles_.push_back({totals[octave], rate / std::max(size.x, size.y)});
    }
  }

  /// A pixel in a corner is near two copies.
  static constexpr double copies = 2;

  double reach_ = 0, level_ = 0;
  double head_start_ = 0;  // The PSFs that are convolved carry it this much farther.
  double jumps_ = 0, kinks_ = 0;
  std::vector<Pole> poles_, rolls_;
};

}  // namespace kresample::detail
