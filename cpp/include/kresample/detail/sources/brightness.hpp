// A stamp at ever coarser resolution: how bright it stays, and where its detail lies.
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
  /// The stamp's detail within about an octave of frequencies.
  struct Detail {
    /// Its energy over its largest square: the pixels that it would cover if it were that strong
    /// throughout. For noise that is a sixteenth of the stamp, and for a point one wavelength or
    /// so.
    double area;
    /// Its mean squared distance from the middle of the samples that are not zero.
    double spread;
  };

  explicit Brightness(const Samples& samples) : brightest_{samples.moments().largest} {
    // Blocks of 1, 2 x 2, 4 x 4, ... pixels, each size in place of the last, within a border of
    // zeros.
    Shape shape = samples.shape();
    const Index pitch = samples.pitch() + 2 * max_lanes;
    Scratch<float> memory((shape.ny + 4) * pitch, 0.0F);
    float* blocks = &memory[pitch + max_lanes];
    brightest_.reserve(16);
    details_.reserve(16);
    const Point middle = samples.origin() + 0.5 * (samples.moments().low + samples.moments().high);
    vectorised_widest([&](auto lanes) {
      using V = Vec<float, lanes.value>;
      for (Index y = 0; y < shape.ny; ++y) {
        for (Index x = 0; x < shape.nx; x += V::size)
          samples.scaled<float, lanes.value>(y, x).store(blocks + y * pitch + x);
      }
      for (double side = 1;; side *= 2) {
        check_interrupt(cells(shape) / 8);
        measure<V>(blocks, shape, pitch, side,
                   1 / side * (middle + Point{0.5, 0.5}) - Point{0.5, 0.5});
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

  /// At about `frequency` cycles per pixel.
  Detail detail(double frequency) const {
    std::size_t level = 0;
    while (frequency * double(std::size_t{4} << level) < 1 && level + 1 < details_.size()) ++level;
    return details_[level];
  }

 private:
  /// The blocks have this `side`, and `middle` is a place among them.
  template <class V>
  KRESAMPLE_INLINE void measure(const float* blocks, Shape shape, Index pitch, double side,
                                Point middle) {
    V most = 0.0F, sharpest = 0.0F, energy = 0.0F, spread = 0.0F;
    for (Index y = 0; y < shape.ny; ++y) {
      V x = V::lane_numbers() - float(middle.x);
      const V y_squared = float(square(double(y) - middle.y));
      for (const float *at = blocks + y * pitch, *end = at + shape.nx; at < end; at += V::size) {
        const V own = V::load(at), ahead = V::load(at + 1) + V::load(at + pitch);
        // Windows overlap by half, so that a compact source lies whole in one of them.
        most = max(abs(own + ahead + V::load(at + pitch + 1)), most);
        const V detail = mul_add(own, -4.0F, ahead + V::load(at - 1) + V::load(at - pitch));
        sharpest = max(abs(detail), sharpest);
        energy = mul_add(detail, detail, energy);
        spread = mul_add(detail * detail, mul_add(x, x, y_squared), spread);
        x = x + float(V::size);
      }
    }
    brightest_.push_back(most.largest());
    const double total = energy.sum() + 1e-300;
    details_.push_back({square(side) * std::max(1.0, total / (square(sharpest.largest()) + 1e-300)),
                        square(side) * (1 + spread.sum() / total)});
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
  std::vector<Detail> details_;    // By octave, from the highest frequency down.
};

}  // namespace kresample::detail
