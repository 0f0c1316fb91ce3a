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
  Ringing(const Product& product, const Envelope& envelope, const Band& band)
      : is_unknown_(product.has_other_divisors() ||
                    (!product.fades.empty() && product.divisors() == 0)) {
    for (const RadialFactor& psf : product.radials)
      head_start_ += psf.divides ? 0 : square(2 * psf.sigma() * psf.widest());
    head_start_ = std::sqrt(head_start_);
    for (const SeparableFactor& factor : product.separables) {
      if (factor.kind != SeparableFactor::Kind::kernel)
        add_edge(factor, band,
                 factor.kind == SeparableFactor::Kind::cut && vanishes_on(product, factor));
    }
    for (std::size_t i = 0; i < product.stamps.size(); ++i) {
      const StampFactor& stamp = product.stamps[i];
      if (stamp.divides) add_poles(stamp, envelope.maps(i), band);
      if (stamp.dividend_kernel && stamp.dividend_kernel->is_box())
        add_edge(*stamp.dividend_kernel, band, false);
    }
  }

  /// What all the periodic copies add to a pixel that is `margin` from the nearest one's box.
  double at(double margin) const {
    if (is_unknown_) return infinity;
    const double r = std::max(margin - head_start_, 1e-3);
    Light poles;
    for (const Pole& pole : poles_)
      poles =
          poles + std::exp(-pole.rate * std::max(0.0, margin - head_start(pole.rate))) * pole.light;
    double sum = (jumps_ + kinks_ / r) / r + copies * poles.most();
    // The roll-off's own image is a sinc under a Gaussian. Only light on its very edge rings.
    constexpr double on_the_edge = 0.5, sinc_falls = 8;
    for (const Pole& roll : rolls_)
      sum += on_the_edge * copies * roll.light.most() * std::exp(-square(roll.rate * r)) /
             (1 + sinc_falls * roll.rate * r);
    return sum;
  }

  /// The least margin at which that is within `tolerance`, or infinity if it is beyond `most`.
  double reach(double tolerance, double most) const {
    // Roll-offs alone end as Gaussians. A probe could mistake the 1 / r before that for quiet.
    if (!is_unknown_ && poles_.empty() && jumps_ + kinks_ == 0) {
      constexpr double gone = 7;  // exp(-gone^2) is below any rounding.
      for (const Pole& roll : rolls_) most = std::max(most, head_start_ + gone / roll.rate);
    }
    if (!(at(most) <= tolerance)) return infinity;
    if (at(0) <= tolerance) return 0;
    double least = 0;
    constexpr double close_enough = 1.0 / 32;  // Periods are rounded up by more.
    while (most - least > std::max(1.0, close_enough * most)) {
      const double middle = (least + most) / 2;
      (at(middle) <= tolerance ? most : least) = middle;
    }
    return most;
  }

 private:
  struct Pole {
    Light light;
    double rate;
  };

  /// A Gaussian lifts an exponential tail as a step of variance x rate / 2 would.
  double head_start(double rate) const {
    return std::min(head_start_, square(head_start_) * rate / 8);
  }

  /// Whether a kernel is zero all along a cut, as any is at a whole frequency.
  static bool vanishes_on(const Product& product, const SeparableFactor& cut) {
    return product.band_limit == 1 &&
           std::any_of(product.separables.begin(), product.separables.end(),
                       [&](const SeparableFactor& other) {
                         return other.kind == SeparableFactor::Kind::kernel && !other.divides &&
                                other.map * 0.5 == cut.map &&
                                id_of(other.kernel).family != Family::raw_lanczos;
                       });
  }

  /// A jump in the transform rings as 1 / r, a kink as 1 / r^2, and the roll-off as its Gaussian.
  void add_edge(const SeparableFactor& edge, const Band& band, bool is_kink) {
    const double width = edge.is_box() ? 0 : roll_off_width / edge.steepness;
    const OwnCells own(edge);
    Light total;
    for (const Cell& cell : band.cells) {
      constexpr double still_flat = 3;  // In widths, where it has fallen by 1e-5.
      if (own.range(cell).high < 0.5 - still_flat * width) continue;
      const double side = 2 * cell.half;
      // Only a strip along a steep roll-off rings, however large the cell is.
      constexpr double strip = 8;  // In widths.
      total = total + (width > 0 ? std::min(1.0, strip * width / (side * own.narrowest()))
                       : is_kink ? 1 / (2 * pi * side * side)
                                 : 1 / (2 * side)) *
                          cell.light();
    }
    if (edge.is_box()) {
      (is_kink ? kinks_ : jumps_) += total.most();
    } else if (total.sum > 0) {
      rolls_.push_back({total, pi * width / std::max(edge.stretch(0), edge.stretch(1))});
    }
  }

  /// The inverse of a PSF's transform dies away at a rate that is set by how far from the real
  /// frequencies the nearest zero lies. Such a zero bends the transform's logarithm. At worst all
  /// the bend, (2 pi)^2 k, comes from the PSF's rim at E, and x = rate E has e^x - 1 - x = E^2 /
  /// 2k.
  void add_poles(const StampFactor& stamp, const PowerMaps& maps, const Band& band) {
    constexpr int octaves = 48, lowest = -4;  // Of the roughness.
    // Its kernel is as smooth as a PSF of a pixel or two, until it falls toward a zero.
    constexpr int kernel_octave = 8;
    constexpr double fallen = 0.3;
    std::array<Light, octaves> totals{};
    const OwnCells own(stamp);
    for (const Cell& cell : band.cells) {
      const double roughness = own.over(maps.roughness, cell);
      int octave = std::clamp(exponent_of(roughness + 1e-30) - lowest, 0, octaves - 1);
      if (stamp.has_kernel) {
        const bool falls = Envelope::least(stamp.data->x_kernel, own, cell) < fallen;
        octave = falls ? octaves - 1 : std::max(octave, kernel_octave - lowest);
      }
      totals[octave] = totals[octave] + cell.light();
    }
    const double kernel =
        stamp.has_kernel ? std::min<double>(stamp.data->x_kernel.points(), Taps::max_width) / 2 : 0;
    const double extent = Support::extent_of(stamp) + kernel;
    const Point size = bounding_half(stamp.map, {1, 1});
    poles_.reserve(poles_.size() + 16);
    for (int octave = 0; octave < octaves; ++octave) {
      if (totals[octave].sum == 0) continue;
      // A near zero bends it so sharply that the samples miss the most by up to this much.
      constexpr double missed = 0.5;
      double y = square(2 * pi * extent) / (2 * std::ldexp(2.0, octave + lowest));
      y /= 1 + missed / (1 + y);
      const double rate =
          octave + 1 < octaves ? std::log1p(y + std::log1p(y + std::sqrt(2 * y))) / extent : 0;
      poles_.push_back({totals[octave], rate / std::max(size.x, size.y)});
    }
  }

  /// A pixel in a corner is near two copies.
  static constexpr double copies = 2;

  bool is_unknown_;        // Only stamps have maps that show their zeros.
  double head_start_ = 0;  // The round factors carry it this much farther.
  double jumps_ = 0, kinks_ = 0;
  std::vector<Pole> poles_, rolls_;
};

}  // namespace kresample::detail
