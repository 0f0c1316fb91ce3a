// The filter that ends a stamp's transform at its `cutoff`, in units of 1 / cutoff.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <stdexcept>

#include "methods/even_table.hpp"
#include "radial.hpp"

namespace kresample::detail {

/// T = erfc((|u| - middle) / width) / 2.
class SmoothDiscShape : public RadialShape {
 public:
  static constexpr double end = 1.25;  // Beyond this frequency, T is below 1e-16.

  SmoothDiscShape() : RadialShape({"Cutoff"}) {}

  RadialTransform transform(Grade /*grade*/) const override {
    return {std::shared_ptr<void>(), &global<Table>()};
  }
  /// Beyond the middle, erfc z is below exp(-z^2).
  void bound(const float* s, int count, float* out) const override {
    map_block(s, count, out, [](const auto& at) {
      const auto z = max(sqrt(min(at, 4.0F)) - float(middle), 0.0F) * float(1 / width);
      return deep_decay(z * z);
    });
  }
  double dip() const override { return 0.025; }
  bool is_cutoff() const override { return true; }

  double core() const override { return 0.3; }
  double peak() const override { return pi * (middle * middle + width * width / 2); }
  /// Beyond its core it is nothing but rings: J1(2 pi middle r) middle / r, under a Gaussian.
  double wing(double r) const override {
    const double rings =
        std::min(peak(), 0.35 / (r * std::sqrt(r))) * std::exp(-square(pi * width * r));
    return std::max(peak() * std::exp(-4 * r * r), rings / ring_height);
  }
  Rings rings() const override {
    constexpr double third = ring_height / 3;
    return {{{middle - 2 * width, third}, {middle, third}, {middle + 2 * width, third}}};
  }
  /// It never stands alone.
  void brightness(const double* /*r_squared*/, int /*count*/, double* /*out*/) const override {
    throw std::logic_error("a cutoff is not drawn in real space");
  }
  double enclosed(double /*r*/) const override {
    throw std::logic_error("a cutoff is not drawn in real space");
  }

 private:
  static constexpr double middle = 1.1, width = 0.025;
  /// The rings have no smooth wing beneath them, so a very faint one stands in.
  static constexpr double ring_height = 1e10;

  struct Table : InBothPrecisions<Table> {
    template <class T>
    void look_up(const T* s, int count, T* out, bool slope) const {
      table.evaluate(s, count, out, slope, exact);
    }
    static SegmentNumbers exact(SegmentNumbers values) {
      for (double& u : values) u = u < middle + 9 * width ? std::erfc((u - middle) / width) / 2 : 0;
      return values;
    }
    EvenTable table{middle + 10 * width, 540};  // A tenth of the width each, for 1e-14.
  };
};

inline Radial smooth_disc(double cutoff) {
  return {{std::shared_ptr<void>(), &global<SmoothDiscShape>()}, 1 / cutoff};
}

}  // namespace kresample::detail
