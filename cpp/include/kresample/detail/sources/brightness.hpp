// A stamp at ever coarser resolution: how bright it stays, and how evenly its detail is spread.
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
  explicit Brightness(const Samples& samples) : brightest_{samples.moments().largest} {
    // Blocks of 1, 2 x 2, 4 x 4, ... pixels, each size in place of the last, within a border of
    // zeros.
    Shape shape = samples.shape();
    const Index pitch = samples.pitch() + 2 * max_lanes;
    Scratch<float> memory((shape.ny + 4) * pitch, 0.0F);
    float* blocks = &memory[pitch + max_lanes];
    brightest_.reserve(16);
    areas_.reserve(16);
    vectorised_widest([&](auto lanes) {
      using V = Vec<float, lanes.value>;
      for (Index y = 0; y < shape.ny; ++y) {
        for (Index x = 0; x < shape.nx; x += V::size)
          samples.scaled<float, lanes.value>(y, x).store(blocks + y * pitch + x);
      }
      for (double area = 1;; area *= 4) {
        check_interrupt(cells(shape) / 8);
        measure<V>(blocks, shape, pitch, area);
        if (shape.ny <= 2 && shape.nx <= 2) break;
        shape = halve<V>(blocks, shape, pitch);
      }
    });
  }

  /// The largest mean, in magnitude, over a square of `area` pixels.
  double mean_over(double area) const {
    if (area <= 1) return brightest_[0];
    const double level = std::log2(area) / 2;
    if (level >= double(brightest_.size() - 1)) return brightest_.back() / area;
    const auto below = std::size_t(level);
    const double part = level - double(below);
    return std::pow(brightest_[below], 1 - part) * std::pow(brightest_[below + 1], part) / area;
  }

  /// The energy of the detail at about `frequency` cycles per pixel, over its largest square: the
  /// pixels that it would cover if it were that strong throughout. For noise that is a sixteenth of
  /// the stamp, and for a point one wavelength or so.
  double area_of_detail(double frequency) const {
    std::size_t level = 0;
    while (frequency * double(std::size_t{4} << level) < 1 && level + 1 < areas_.size()) ++level;
    return areas_[level];
  }

 private:
  template <class V>
  KRESAMPLE_INLINE void measure(const float* blocks, Shape shape, Index pitch, double area) {
    V most = 0.0F, sharpest = 0.0F;
    double energy = 0;
    for (Index y = 0; y < shape.ny; ++y) {
      V row_energy = 0.0F;
      for (const float *at = blocks + y * pitch, *end = at + shape.nx; at < end; at += V::size) {
        const V own = V::load(at), ahead = V::load(at + 1) + V::load(at + pitch);
        // Windows overlap by half, so that a compact source lies whole in one of them.
        most = max(abs(own + ahead + V::load(at + pitch + 1)), most);
        const V detail = mul_add(own, -4.0F, ahead + V::load(at - 1) + V::load(at - pitch));
        sharpest = max(abs(detail), sharpest);
        row_energy = mul_add(detail, detail, row_energy);
      }
      energy += row_energy.sum();
    }
    brightest_.push_back(most.largest());
    areas_.push_back(area * std::max(1.0, energy / (square(sharpest.largest()) + 1e-300)));
  }

  template <class V>
  static KRESAMPLE_INLINE Shape halve(float* blocks, Shape shape, Index pitch) {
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

  std::vector<double> brightest_;  // The largest sum over a square of side 1, 2, 4, ...
  std::vector<double> areas_;      // By octave, from the highest frequency down.
};

}  // namespace kresample::detail
