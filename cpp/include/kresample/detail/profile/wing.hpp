// What the planner needs of a round source in real space.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "../sources/radial/radial.hpp"

namespace kresample::detail {

class Wing {
 public:
  explicit Wing(Radial source) : source_(std::move(source)) {
    const double inner = source_.wing(source_.core() / 4);
    peak_ = source_.peak() < 4 * inner || source_.core() > 1.5 ? source_.peak() : inner;
    const double far = 300 * sigma(), fall = source_.wing(far) / source_.wing(2 * far);
    exponent_ = fall < 1e30 ? std::max(std::log2(fall), 2.0001) : steep;
  }

  /// Apart from a cusp.
  double peak() const { return peak_; }
  /// Of the Gaussian that has the same peak.
  double sigma() const { return 1 / std::sqrt(2 * pi * peak_); }

  bool is_power_law() const { return exponent_ < steep; }
  /// The power of r with which it falls far out.
  double exponent() const { return exponent_; }
  double operator()(double r) const { return r <= 0 ? peak_ : std::min(peak_, source_.wing(r)); }

  /// The sum over a square lattice of copies, in units of the nearest one.
  double lattice_sum() const { return 4 + 2 * pi / (exponent() - 2); }

 private:
  static constexpr double steep = 1e3;

  Radial source_;
  double peak_, exponent_;
};

}  // namespace kresample::detail
