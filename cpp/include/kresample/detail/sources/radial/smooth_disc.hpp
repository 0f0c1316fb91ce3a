// The circular low-pass filter that applies a stamp's `cutoff`. It is a `RadialShape`
// (see radial.hpp) whose unit of length is 1 / cutoff, so the cutoff is at the frequency |u| = 1.
// s is |u|^2, and r is the radius in real space.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <stdexcept>

#include "methods/even_table.hpp"
#include "radial.hpp"

namespace kresample::detail {

/// The transform is T = erfc((|u| - middle) / width) / 2: a disc with a smooth edge.
class SmoothDiscShape : public RadialShape {
 public:
  static constexpr double end = 1.25;  // Beyond this frequency, T is below 1e-16.

  SmoothDiscShape() : RadialShape({"Cutoff"}) {}

  /// The pointer owns nothing, because the table lives as long as the process.
  RadialTransform transform(Grade /*grade*/) const override {
    return {std::shared_ptr<void>(), &global<Table>()};
  }
  /// An upper bound on |T(s[i])| that never rises with s. `deep_decay(x)` is exp(-x).
  /// With z = (|u| - middle) / width, the bound is exp(-z^2) >= erfc z for z >= 0, and 1 for z < 0.
  void bound(const float* s, int count, float* out) const override {
    map_block(s, count, out, [](const auto& at) {
      const auto z = max(sqrt(min(at, 4.0F)) - float(middle), 0.0F) * float(1 / width);
      return deep_decay(z * z);
    });
  }
  /// A lower bound on T / `bound` up to z = 9. That ratio is erfc(z) exp(z^2) / 2 for z >= 0. From
  /// z = 9 on, the table of T holds zeros.
  double least_share_of_bound() const override { return 0.025; }
  bool is_cutoff() const override { return true; }

  /// Roughly the radius of the filter's central lobe in real space.
  double core() const override { return 0.3; }
  /// The filter at r = 0: the integral of T over the plane of frequencies.
  double peak() const override { return pi * (middle * middle + width * width / 2); }
  /// Outside its core, the filter in real space is all rings: about (middle / r) J1(2 pi middle r)
  /// exp(-(pi width r)^2). The wing, a smooth profile about which the rings oscillate, is the
  /// envelope of those rings divided by `ring_height`, or a Gaussian core where that is larger.
  double wing(double r) const override {
    const double rings =
        std::min(peak(), 0.35 / (r * std::sqrt(r))) * std::exp(-square(pi * width * r));
    return std::max(peak() * std::exp(-4 * r * r), rings / ring_height);
  }
  /// Each is {cycles per unit of r, amplitude / `wing`}. Three frequencies span the edge of T.
  Rings rings() const override {
    constexpr double third = ring_height / 3;
    return {{{middle - 2 * width, third}, {middle, third}, {middle + 2 * width, third}}};
  }
  /// The filter is always convolved with a stamp, so its real-space values are never needed.
  void brightness(const double* /*r_squared*/, int /*count*/, double* /*out*/) const override {
    throw std::logic_error("a cutoff is not drawn in real space");
  }
  double enclosed(double /*r*/) const override {
    throw std::logic_error("a cutoff is not drawn in real space");
  }

 private:
  static constexpr double middle = 1.1, width = 0.025;
  /// Ring heights are relative to a smooth wing, which this filter lacks. A wing this many times
  /// fainter than the rings stands in.
  static constexpr double ring_height = 1e10;

  struct Table : InBothPrecisions<Table> {
    template <class T>
    void look_up(const T* s, int count, T* out, bool slope) const {
      table.evaluate(s, count, out, slope, exact);
    }
    /// Replaces each frequency |u| by T, for the table to fit. T is below 1e-36 beyond 9 widths.
    static SegmentNumbers exact(SegmentNumbers values) {
      for (double& u : values) u = u < middle + 9 * width ? std::erfc((u - middle) / width) / 2 : 0;
      return values;
    }
    // Segments of width / 10 give an error of 1e-14.
    EvenTable table{/*end=*/middle + 10 * width, /*count=*/540};
  };
};

/// `cutoff` is in cycles per unit length on the sky.
inline Radial smooth_disc(double cutoff) {
  return {{std::shared_ptr<void>(), &global<SmoothDiscShape>()}, 1 / cutoff};
}

}  // namespace kresample::detail
