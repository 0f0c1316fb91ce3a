// Estimates how far a deconvolution or a sharp cut in frequency makes an image ring beyond its box,
// the rectangle that holds its stamps and kernels. The drawing's period must leave that much room.
//
// Each non-smooth feature of the transform leaves a tail at a distance of r output pixels:
//
//     a jump, at a sharp cut                          1 / r
//     a kink, where a kernel is zero on the cut       1 / r^2
//     a smooth roll-off                               exp(-(rate r)^2)
//     a pole, at a complex zero of a removed PSF      exp(-rate r)
//
// A tail's amplitude comes from the band's cells (patches of frequency) that the feature affects.
// Each cell has a `TailBound`, which bounds what its frequencies add to a pixel.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "../profile/support.hpp"
#include "band.hpp"

namespace kresample::detail {

/// The ringing of one term. Pixel values are without the term's amplitude.
class Ringing {
 public:
  Ringing(const Product& product, const Envelope& envelope, const Band& band)
      : is_unknown_(product.has_other_divisors() ||
                    (!product.fades.empty() && product.divisors() == 0)) {
    for (const RadialFactor& psf : product.radials)
      blur_reach_ += psf.divides ? 0 : square(2 * psf.sigma() * psf.widest());
    blur_reach_ = std::sqrt(blur_reach_);
    for (const SeparableFactor& factor : product.separables) {
      if (factor.kind != SeparableFactor::Kind::kernel)
        add_edge(factor, band,
                 factor.kind == SeparableFactor::Kind::cut && vanishes_on(product, factor));
    }
    for (std::size_t i = 0; i < product.stamps.size(); ++i) {
      const StampFactor& stamp = product.stamps[i];
      if (stamp.divides) add_poles(stamp, envelope.maps(i), band);
      // A divisor may carry the kernel of the stamp that it divides. `is_box()` means that a
      // transform is a top hat, as a sinc kernel's is, and so ends in a jump.
      if (stamp.dividend_kernel && stamp.dividend_kernel->is_box())
        add_edge(*stamp.dividend_kernel, band, /*is_kink=*/false);
    }
  }

  /// The estimated error in a pixel from the ringing of all periodic copies, if the nearest copy's
  /// box is `margin` pixels away. Infinite if there is no estimate.
  double error_at(double margin) const {
    if (is_unknown_) return infinity;
    const double r = std::max(margin - blur_reach_, 1e-3);
    TailBound poles;
    for (const DecayingTail& pole : poles_)
      poles =
          poles + std::exp(-pole.rate * std::max(0.0, margin - blur_shift(pole.rate))) * pole.bound;
    double sum = (jumps_ + kinks_ / r) / r + copies * poles.most();
    // A roll-off's own image is a sinc times a Gaussian. Only the frequencies on its very edge
    // ring.
    constexpr double on_the_edge = 0.5, sinc_falls = 8;
    for (const DecayingTail& roll_off : roll_offs_)
      sum += on_the_edge * copies * roll_off.bound.most() * std::exp(-square(roll_off.rate * r)) /
             (1 + sinc_falls * roll_off.rate * r);
    return sum;
  }

  /// The smallest margin with `error_at(margin)` <= `tolerance`, by bisection. Infinite if that
  /// margin exceeds `most`, in which case the caller measures the ringing with a trial drawing, or
  /// probe.
  double reach(double tolerance, double most) const {
    // With only roll-offs, `most` is raised until the Gaussians have vanished. A probe could
    // mistake the 1 / r tail that comes before the Gaussian decay for the end of the ringing.
    if (!is_unknown_ && poles_.empty() && jumps_ + kinks_ == 0) {
      constexpr double gone = 7;  // exp(-gone^2) is below any rounding.
      for (const DecayingTail& roll_off : roll_offs_)
        most = std::max(most, blur_reach_ + gone / roll_off.rate);
    }
    if (!(error_at(most) <= tolerance)) return infinity;
    if (error_at(0) <= tolerance) return 0;
    double least = 0;
    constexpr double close_enough = 1.0 / 32;  // Periods are rounded up by more.
    while (most - least > std::max(1.0, close_enough * most)) {
      const double middle = (least + most) / 2;
      (error_at(middle) <= tolerance ? most : least) = middle;
    }
    return most;
  }

 private:
  /// The amplitude of a tail, and its rate of decay per output pixel.
  struct DecayingTail {
    TailBound bound;
    double rate;
  };

  /// How far the round factors push a tail exp(-rate r) outward. Convolving that tail with a
  /// Gaussian equals shifting it by sigma^2 rate / 2. The shift is capped at `blur_reach_` = 2
  /// sigma.
  double blur_shift(double rate) const {
    return std::min(blur_reach_, square(blur_reach_) * rate / 8);
  }

  /// Whether an interpolation kernel's transform is zero all along `cut`. That holds for a cut at 1
  /// cycle per pixel of the kernel, since every kernel but the raw Lanczos vanishes at nonzero
  /// integers.
  static bool vanishes_on(const Product& product, const SeparableFactor& cut) {
    return product.band_limit == 1 &&
           std::any_of(product.separables.begin(), product.separables.end(),
                       [&](const SeparableFactor& other) {
                         return other.kind == SeparableFactor::Kind::kernel && !other.divides &&
                                other.map * 0.5 == cut.map &&
                                id_of(other.kernel).family != Family::raw_lanczos;
                       });
  }

  /// Adds the tail of a sharp cut or a roll-off, which lies at 1/2 cycle in the factor's own
  /// frequencies. Each cell that reaches the edge adds its `TailBound` times a weight. For a cell
  /// of side s, the weight is 1 / (2 s) for a jump, 1 / (2 pi s^2) for a kink, and for a roll-off
  /// the fraction of the cell that lies in a strip along the edge.
  void add_edge(const SeparableFactor& edge, const Band& band, bool is_kink) {
    const double width = edge.is_box() ? 0 : roll_off_width / edge.steepness;
    const CellMapper mapped(edge);
    TailBound total;
    for (const Cell& cell : band.cells) {
      constexpr double still_flat = 3;  // This many widths inside, a roll-off has fallen by 1e-5.
      if (mapped.range(cell).high < 0.5 - still_flat * width) continue;
      const double side = 2 * cell.half;
      // Only a strip along a steep roll-off rings, however large the cell is.
      constexpr double strip = 8;  // In widths.
      total = total + (width > 0 ? std::min(1.0, strip * width / (side * mapped.narrowest()))
                       : is_kink ? 1 / (2 * pi * side * side)
                                 : 1 / (2 * side)) *
                          cell.bound();
    }
    if (edge.is_box()) {
      (is_kink ? kinks_ : jumps_) += total.most();
    } else if (total.sum > 0) {
      roll_offs_.push_back({total, pi * width / std::max(edge.stretch(0), edge.stretch(1))});
    }
  }

  /// Adds the exponential tails from dividing by a PSF stamp with the transform P.
  ///
  /// The rate of decay is set by the distance from the real frequencies to the nearest complex zero
  /// of P. Such a zero raises the roughness R = |d^2 log P / du^2|, of which `maps` has a map. At
  /// worst all of R comes from light at the PSF's rim, E of its pixels from the centre. Then x =
  /// rate E solves
  ///
  ///     e^x - 1 - x = y,    y = (2 pi E)^2 / (2 R)
  ///
  /// The cells are grouped by octave of R, and each octave gives one tail. The top octave has rate
  /// 0.
  void add_poles(const StampFactor& stamp, const PowerMaps& maps, const Band& band) {
    constexpr int octaves = 48, lowest = -4;  // The first octave starts at R = 2^lowest.
    // If the PSF's interpolation kernel is divided by too, it counts as a PSF of a pixel or two,
    // with R = 2^8. Where the kernel's transform is below `near_zero`, the cell goes in the top
    // octave.
    constexpr int kernel_octave = 8;
    constexpr double near_zero = 0.3;
    std::array<TailBound, octaves> totals{};
    const CellMapper mapped(stamp);
    for (const Cell& cell : band.cells) {
      const double roughness = mapped.over(maps.roughness, cell);
      int octave = std::clamp(exponent_of(roughness + 1e-30) - lowest, 0, octaves - 1);
      if (stamp.has_kernel) {
        const bool falls = Envelope::least(stamp.data->x_kernel, mapped, cell) < near_zero;
        octave = falls ? octaves - 1 : std::max(octave, kernel_octave - lowest);
      }
      totals[octave] = totals[octave] + cell.bound();
    }
    const double kernel =
        stamp.has_kernel ? std::min<double>(stamp.data->x_kernel.points(), Taps::max_width) / 2 : 0;
    const double extent = Support::extent_of(stamp) + kernel;
    const Point size = bounding_half(stamp.map, {1, 1});
    poles_.reserve(poles_.size() + 16);
    for (int octave = 0; octave < octaves; ++octave) {
      if (totals[octave].sum == 0) continue;
      // Next to a zero R peaks so sharply that the map's samples may miss its maximum. So R is
      // raised by up to this fraction.
      constexpr double missed = 0.5;
      double y = square(2 * pi * extent) / (2 * std::ldexp(2.0, octave + lowest));
      y /= 1 + missed / (1 + y);
      // Two steps of the iteration x = log(1 + y + x), from x = sqrt(2 y).
      const double rate =
          octave + 1 < octaves ? std::log1p(y + std::log1p(y + std::sqrt(2 * y))) / extent : 0;
      poles_.push_back({totals[octave], rate / std::max(size.x, size.y)});
    }
  }

  /// A pixel in a corner is near two copies.
  static constexpr double copies = 2;

  /// There is no estimate for a divisor that is not a stamp, since only stamps have maps of their
  /// zeros, nor for a fade in a term without a divisor. A fade is a filter that smoothly drops the
  /// frequencies at which a PSF's transform is faint.
  bool is_unknown_;
  /// How much farther the round factors carry the ringing: 2 sqrt(sum of their sigma^2), in pixels.
  double blur_reach_ = 0;
  double jumps_ = 0, kinks_ = 0;  // The coefficients of 1 / r and of 1 / r^2.
  std::vector<DecayingTail> poles_, roll_offs_;
};

}  // namespace kresample::detail
