// Measures what the frequencies beyond a lattice would add to a pixel, from the values on its rim.
// This checks the planner's estimate of the band against what was really drawn.
#pragma once

#include <algorithm>
#include <cmath>

namespace kresample::detail {

/// Sums over the amplitudes c of some waves.
struct WaveSums {
  double real = 0;   // sum(Re c), with phases that are zero at the source's centre.
  double power = 0;  // sum(|c|^2)

  void add(double re, double im) {
    real += re;
    power += re * re + im * im;
  }
  void add(const WaveSums& other) {
    real += other.real;
    power += other.power;
  }
};

/// The waves at both ends of each span (`outer`), and their neighbours one column further in
/// (`inner`). A span is a run of frequencies in one row of a lattice.
struct Rim {
  /// Only every second row is measured, which halves the cost.
  static constexpr int row_step = 2;
  WaveSums outer, inner;

  void add(const Rim& other) {
    outer.add(other.outer);
    inner.add(other.inner);
  }

  /// The largest |pixel| that the waves beyond the rim would give, with their complex conjugates.
  ///
  /// Their amplitudes are taken to keep falling by the ratio r = sqrt(outer.power / inner.power)
  /// from each column to the next. Under a compact source they add in phase at its centre, to
  /// 2 |outer.real| r / (1 - r). Under noise they add in quadrature, to an rms of
  /// sqrt(2 outer.power r^2 / (1 - r^2)) over the period. The result is an estimate: it is somewhat
  /// high where the fall
  /// steepens outward, as for a Gaussian, and low where the fall is slower than `slowest_fall`.
  double tail() const {
    constexpr double slowest_fall = 0.8;  // A ratio nearer to 1 is lost in the scatter of a rim.
    if (!(inner.power > 0)) return 0;
    const double r = std::min(std::sqrt(outer.power / inner.power), slowest_fall);
    return std::max(2 * row_step * std::abs(outer.real) * r / (1 - r),
                    std::sqrt(2 * row_step * outer.power * r * r / (1 - r * r)));
  }
};

}  // namespace kresample::detail
