// The frequencies that a drawing sums: all but those whose |transform| adds up to the tolerance.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../../limits.hpp"
#include "../profile/scene.hpp"

namespace kresample::detail {

/// Bounds on a profile's transform in some region of frequencies.
struct Bound {
  double mean = 1;     // Of |transform| over the region.
  double weight = 1;   // The same without the samples of the stamps that are convolved.
  double divisor = 1;  // The least |transform| of the stamps that are divided by, over their mass.
  double swing = 1;    // Their largest |transform| over their least.
  bool smooth = true;  // False if the region holds a cut, or a PSF whose ringing has no estimate.

  /// Divides by a transform p that lies from `least` to `most`: p / (p^2 + floor^2).
  void divide(const Term& divisor, double least, double most) {
    const double p = std::clamp(divisor.floor, std::min(least, most), most);
    weight *= p / (p * p + square(divisor.floor));
  }

  void divide_by_stamp(const StampTerm& stamp, double least, double most) {
    divide(stamp, least, most);
    divisor *= std::max(least, stamp.floor) / stamp.moments().mass;
    swing *= std::max(1.0, most / std::max(least, stamp.floor));
  }
};

/// Frequencies [x0, x1) x [y0, y1), in steps of one over the period. y0 >= 0. A tile is at most
/// `longest` wide, so that its rows share the cache.
struct Tile {
  static constexpr Index longest = 160;
  Index x0, x1, y0, y1;
};

struct Band {
  struct Part {
    Bound bound;
    double area;  // With its mirror image, in square cycles per output pixel.

    /// The most that it can add to a pixel.
    double total() const { return area * bound.mean; }
  };

  std::vector<Tile> tiles;
  std::vector<Part> parts;  // The same frequencies, cut up as they were bounded.
  double omitted = 0;       // The most that the rest can add to a pixel.
  bool exhausted = false;   // The transform falls too slowly to reach the tolerance.

  /// The root of the integral of `size(bound)` squared.
  template <class Size>
  double norm(const Size& size) const {
    double sum = 0;
    for (const Part& part : parts) sum += part.area * square(size(part.bound));
    return std::sqrt(sum);
  }

  /// An estimate of the ringing that a deconvolution leaves `margin` pixels from the footprint.
  ///
  /// A PSF's transform cannot reach zero within some distance of the real frequencies, which its
  /// extent, its spread and its least value set. Its inverse then dies away at that rate.
  double ringing_at(double margin, double extent, double spread) const {
    double sum = 0;
    for (const Part& part : parts) {
      if (!part.bound.smooth) {
        sum += part.total();
      } else if (spread > 0) {
        const double rate = std::log(1 + 0.8 * part.bound.divisor * extent / spread) / extent;
        sum += 5 * part.total() * std::exp(-rate * margin);
      }
    }
    return sum;
  }
};

inline void check_band_points(double points) {
  check_points_limit(points, "the band of this drawing",
                     "The profile has detail far finer than a pixel: check its units, draw on "
                     "finer pixels, convolve with a PSF, or loosen accuracy");
}

}  // namespace kresample::detail
