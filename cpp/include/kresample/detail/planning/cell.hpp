// The planner divides Fourier space into cells, which are squares or annuli. This file defines a
// cell, bounds what its frequencies can add to a pixel, and maps it to a factor's own frequencies.
//
// F~(u) is the transform of one term of the profile, with u in cycles per output pixel.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "../profile/graph.hpp"

namespace kresample::detail {

/// Two estimates of the most that a set of frequencies adds to any pixel. If their phases line up,
/// they add the integral of |F~|. But the detail of a noisy or extended stamp is spread over some
/// number A of pixels, and by Parseval's theorem it then adds only about
/// sqrt(integral of |F~|^2 / A). The first estimate adds linearly over sets of frequencies, and the
/// second in quadrature.
struct TailBound {
  /// The integrals of |F~| and of |F~|^2 / A.
  double sum = 0, squares = 0;

  /// The smaller of the two estimates.
  double most() const { return std::min(sum, std::sqrt(squares)); }
  friend TailBound operator+(const TailBound& a, const TailBound& b) {
    return {a.sum + b.sum, a.squares + b.squares};
  }
  friend TailBound operator*(double factor, const TailBound& a) {
    return {factor * a.sum, factor * factor * a.squares};
  }
};

/// A square in the upper half plane, or an annulus about the origin, in cycles per output pixel.
/// `Envelope::measure` sets `size`, `weight` and `power`.
struct Cell {
  Point centre;     // For an annulus, `centre.x` is its middle radius.
  double half = 0;  // Half a square's side, or half an annulus's width.
  bool is_annulus = false;
  double size = 0;    // The mean of |F~| in the cell.
  double weight = 0;  // The same mean without the transforms of the stamps' samples.
  double power = 0;   // The mean of |F~|^2 / A, with A as above, times a safety factor.

  /// A square's area includes that of its mirror image in the lower half plane.
  double area() const { return is_annulus ? 4 * pi * centre.x * half : 8 * half * half; }
  TailBound bound() const { return {area() * size, area() * power}; }
};

/// Maps cells from the output's frequencies u to a factor's own frequencies w = map^T u, in cycles
/// per unit of the factor's own length. A square becomes a parallelogram, and an annulus an
/// elliptical ring.
class CellMapper {
 public:
  /// Bounds on max(|w_x|, |w_y|) over a cell. `low` is negative if the cell may contain w = 0.
  struct Range {
    double low, high;
  };

  explicit CellMapper(const PlacedFactor& factor)
      : to_own_(factor.map.transposed()),
        unit_half_(bounding_half(to_own_, {1, 1})),
        widest_(factor.widest()),
        narrowest_(factor.area() / widest_) {}

  /// The centre and the half sides of the axis-aligned box around a mapped square.
  Point centre(const Cell& cell) const { return to_own_ * cell.centre; }
  Point half(const Cell& cell) const { return cell.half * unit_half_; }
  /// The least and the greatest |w| / |u|.
  double narrowest() const { return narrowest_; }
  double widest() const { return widest_; }

  Range range(const Cell& cell) const {
    if (cell.is_annulus) {
      return {(cell.centre.x - cell.half) * narrowest_ * std::sqrt(0.5),
              (cell.centre.x + cell.half) *
                  std::max(length(row_of(to_own_, 0)), length(row_of(to_own_, 1)))};
    }
    const Point middle = centre(cell), extent = half(cell);
    return {std::max(std::abs(middle.x) - extent.x, std::abs(middle.y) - extent.y),
            std::max(std::abs(middle.x) + extent.x, std::abs(middle.y) + extent.y)};
  }

  /// The mean over the cell of a function of w, or its maximum if `Largest`. `map` tabulates the
  /// function's means or maxima in square windows of several sizes. This uses the smallest windows
  /// that hold a square. An annulus is cut into arcs, each of which fits in a window.
  template <bool Largest>
  double over(const FrequencyMap<Largest>& map, const Cell& cell) const {
    if (!cell.is_annulus)
      return sample(map.holding(2 * std::max(half(cell).x, half(cell).y)), cell, 1);
    const double half_circumference = pi * cell.centre.x * widest_;
    int arcs = 2;
    while (arcs < most_arcs &&
           half_circumference > max_square_per_spacing * arcs * map.finest().spacing())
      arcs *= 2;
    return sample(map.holding(std::max(half_circumference / arcs, 2 * cell.half * widest_)), cell,
                  arcs);
  }

  /// Reads one `level` of such a map: at a square's centre, or at `arcs` evenly spaced points on
  /// half an annulus, whose mean or maximum it returns. `arcs` is a power of two, up to
  /// `most_arcs`.
  template <class Level>
  double sample(const Level& level, const Cell& cell, int arcs) const {
    // The map is periodic in w. Beyond this many cycles, the fractional part of w means nothing.
    constexpr double resolved = 1e9;
    if (level.side == 1 || !((std::abs(cell.centre.x) + cell.centre.y) * widest_ < resolved))
      return level.values[0];
    if (!cell.is_annulus) return level.at(centre(cell).x, centre(cell).y);
    const Matrix to_own = to_own_ * cell.centre.x;
    double total = 0;
    for (int i = 0; i < most_arcs; i += most_arcs / arcs) {
      const Point own = to_own * Point{cosines[i], cosines[std::abs(i - most_arcs / 2)]};
      total = Level::merged(total, level.at(own.x, own.y));
    }
    return Level::is_mean ? total / arcs : total;
  }

 private:
  static constexpr int most_arcs = 32;
  /// cos(pi i / most_arcs), by Chebyshev's recurrence.
  static constexpr auto cosines = [] {
    constexpr double step = 0.99518472667219689;
    std::array<double, most_arcs> all{1, step};
    for (int i = 2; i < most_arcs; ++i) all[i] = 2 * step * all[i - 1] - all[i - 2];
    return all;
  }();

  Matrix to_own_;
  Point unit_half_;  // `half(cell)` for a square with `half` = 1.
  double widest_, narrowest_;
};

}  // namespace kresample::detail
