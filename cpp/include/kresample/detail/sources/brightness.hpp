// A multi-resolution summary of a stamp, for the planner's error estimates: how bright the stamp
// stays when it is smoothed, and how widely its structure at each scale is spread.
//
// Level l of the pyramid is the stamp summed in blocks of 2^l x 2^l pixels. The five-point
// Laplacian d of that binned image serves as a band-pass filter about an octave wide.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../../interrupt.hpp"
#include "../base/scratch.hpp"
#include "samples.hpp"

namespace kresample::detail {

class Brightness {
 public:
  /// Where the stamp's structure lies within one octave of frequencies, from that level's d.
  struct Detail {
    /// The effective area in pixels: (pixels per block) sum(d^2) / max(d^2), and at least one
    /// block. It is about a sixteenth of the stamp for noise, and about one wavelength across for a
    /// point.
    double area;
    /// The mean squared distance in pixels from the centre of the bounding box of the nonzero
    /// samples, weighted by d^2, plus the square of a block's side.
    double spread;
  };

  explicit Brightness(const Samples& samples) : largest_sums_{samples.moments().largest} {
    // Each level overwrites the one before it. A border of zeros lets the stencils run over the
    // edges.
    Shape shape = samples.shape();
    const Index pitch = samples.pitch() + 2 * max_lanes;
    Scratch<float> memory((shape.ny + 4) * pitch, 0.0F);
    float* blocks = &memory[pitch + max_lanes];
    largest_sums_.reserve(16);
    details_.reserve(16);
    // `low` and `high` are the corners of the bounding box of the nonzero samples, from the origin.
    const Point middle = samples.origin() + 0.5 * (samples.moments().low + samples.moments().high);
    vectorised_widest([&](auto lanes) {
      using V = Vec<float, lanes.value>;
      for (Index y = 0; y < shape.ny; ++y) {
        for (Index x = 0; x < shape.nx; x += V::size)
          samples.scaled<float, lanes.value>(y, x).store(blocks + y * pitch + x);
      }
      for (double side = 1;; side *= 2) {
        check_interrupt(/*cost=*/cells(shape) / 8);
        measure<V>(blocks, shape, pitch, side,
                   1 / side * (middle + Point{0.5, 0.5}) - Point{0.5, 0.5});
        if (shape.ny <= 2 && shape.nx <= 2) break;
        shape = bin_by_two<V>(blocks, shape, pitch);
      }
    });
  }

  /// Estimates the largest |mean| of the samples over any square of `area` pixels, in units of
  /// `Samples::unit`, a power of two near the largest |pixel value|. The largest sum is
  /// interpolated between levels as a power law of the area.
  double mean_over(double area) const {
    if (area <= 1) return largest_sums_[0];
    const double level = std::log2(area) / 2;
    if (level >= double(largest_sums_.size() - 1)) return largest_sums_.back() / area;
    const auto below = std::size_t(level);
    const double part = level - double(below);
    return std::pow(largest_sums_[below], 1 - part) * std::pow(largest_sums_[below + 1], part) /
           area;
  }

  /// The octave that holds `frequency`, in cycles per pixel. Level 0 serves from 1/4 up, level 1
  /// from 1/8 to 1/4, and so on. The last level serves all lower frequencies.
  Detail detail(double frequency) const {
    std::size_t level = 0;
    while (frequency * double(std::size_t{4} << level) < 1 && level + 1 < details_.size()) ++level;
    return details_[level];
  }

 private:
  /// Appends one level's entries to `largest_sums_` and `details_`. Each block is `side` pixels
  /// wide, and `middle` is the centre of the bounding box, in blocks.
  template <class V>
  KRESAMPLE_INLINE void measure(const float* blocks, Shape shape, Index pitch, double side,
                                Point middle) {
    V largest_sum = 0.0F, largest_laplacian = 0.0F, energy = 0.0F, spread = 0.0F;
    for (Index y = 0; y < shape.ny; ++y) {
      V x = V::lane_numbers() - float(middle.x);
      const V y_squared = float(square(double(y) - middle.y));
      for (const float *at = blocks + y * pitch, *end = at + shape.nx; at < end; at += V::size) {
        const V centre = V::load(at), ahead = V::load(at + 1) + V::load(at + pitch);
        // Sums over 2 x 2 blocks. These overlap by half, so that a compact source lies wholly
        // within one of them.
        largest_sum = max(abs(centre + ahead + V::load(at + pitch + 1)), largest_sum);
        const V laplacian = mul_add(centre, -4.0F, ahead + V::load(at - 1) + V::load(at - pitch));
        largest_laplacian = max(abs(laplacian), largest_laplacian);
        energy = mul_add(laplacian, laplacian, energy);
        spread = mul_add(laplacian * laplacian, mul_add(x, x, y_squared), spread);
        x = x + float(V::size);
      }
    }
    largest_sums_.push_back(largest_sum.largest());
    const double total = energy.sum() + 1e-300;
    details_.push_back(
        {square(side) * std::max(1.0, total / (square(largest_laplacian.largest()) + 1e-300)),
         square(side) * (1 + spread.sum() / total)});
  }

  /// Sums each 2 x 2 blocks into one, in place, and restores the border. Returns the new shape.
  template <class V>
  static KRESAMPLE_INLINE Shape bin_by_two(float* blocks, Shape shape, Index pitch) {
    const Shape half((shape.ny + 1) / 2, (shape.nx + 1) / 2);
    for (Index y = 0; y < half.ny; ++y) {
      const float* from = blocks + 2 * y * pitch;
      float* to = blocks + y * pitch;
      for (Index x = 0; x < half.nx; x += V::size) {
        const auto rows = [&](Index at) __attribute__((always_inline)) {
          return V::load(from + at) + V::load(from + at + pitch);
        };
        pair_sums(rows(2 * x), rows(2 * x + V::size)).store(to + x);
      }
      std::fill_n(to + half.nx, max_lanes + 1, 0.0F);
    }
    std::fill_n(blocks + half.ny * pitch, half.nx + max_lanes + 1, 0.0F);
    return half;
  }

  std::vector<double> largest_sums_;  // The largest |sum| over a square of side 1, 2, 4, ...
  std::vector<Detail> details_;       // By level, from the highest frequency down.
};

}  // namespace kresample::detail
