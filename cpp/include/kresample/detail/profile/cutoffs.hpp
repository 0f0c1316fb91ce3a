// Ends the transforms of stamps whose true band is known, or has to be measured.
#pragma once

#include <algorithm>
#include <cmath>

#include "../sources/radial/smooth_disc.hpp"
#include "division.hpp"

namespace kresample::detail {

/// The sinc kernel of a band-limited stamp falls at the Nyquist frequency as
/// erfc((|u| - 1/2) / width) / 2, because a jump there would ring as 1 / r and have no derivative.
/// This is that width, for a cutoff in cycles per sample. Up to the cutoff the kernel is 1 to
/// within 1e-10, unless the cutoff is within 2% of the Nyquist frequency.
inline double sinc_edge_width(double cutoff) {
  constexpr double widths_to_cutoff = 4.5, narrowest = 0.002, widest = 0.01;
  return std::clamp((0.5 - cutoff) / widths_to_cutoff, narrowest, widest);
}

/// Multiplies the transform by a smooth-edged disc for each stamp that has a cutoff. The cutoff is
/// the user's; or, for the new PSF of a deconvolved image, the measured end of that PSF's band. A
/// band-limited stamp's sinc kernel is replaced by the smooth edge described above.
inline void add_cutoffs(const Model& model, Product& product) {
  // A dividend is a stamp from which a PSF is removed. A discrete convolution of arrays is exact as
  // it stands, so no cutoff is measured for it.
  const bool has_deconvolved_image =
      std::any_of(product.stamps.begin(), product.stamps.end(),
                  [](const StampFactor& stamp) { return stamp.is_dividend; }) &&
      !is_discrete_convolution(model, product);
  for (StampFactor& stamp : product.stamps) {
    const StampData& data = *stamp.data;
    const bool is_target = has_deconvolved_image && !stamp.divides && !stamp.is_dividend;
    const double cutoff = data.cutoff ? *data.cutoff : is_target ? data.band().end() : infinity;
    if (cutoff == infinity) continue;
    stamp.cutoff = cutoff;
    // Nothing is known beyond the cutoff of a PSF that is removed, so the quotient ends there too.
    PlacedFactor disc = stamp.grid();  // A copy of the stamp's placement that does not divide.
    disc.map = stamp.map * data.scale.inverse() * (1 / cutoff);
    require_invertible(disc.map, "the stamp's cutoff on the pixels of this scale");
    product.add_radial({disc, smooth_disc(cutoff)});

    if (!data.is_band_limited() || !std::exchange(stamp.has_kernel, false)) continue;
    const double pixel =
        std::max(length({data.scale.xx, data.scale.yx}), length({data.scale.xy, data.scale.yy}));
    // A roll-off is that erfc step. Its last argument is the default width / the width wanted.
    SeparableFactor edge{stamp.grid(), SeparableFactor::Kind::roll_off, nearest_kernel(),
                         roll_off_width / sinc_edge_width(cutoff * pixel)};
    // The edge is needed only if the disc reaches beyond `flat_to`, up to which the edge is 1.
    if (SmoothDiscShape::end * cutoff * pixel > edge.flat_to()) product.separables.push_back(edge);
  }
}

}  // namespace kresample::detail
