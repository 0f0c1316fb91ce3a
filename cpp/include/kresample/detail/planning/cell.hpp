// A region of frequencies, and what it can add to a pixel.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "../profile/graph.hpp"

namespace kresample::detail {

/// If the phases of some frequencies line up, they add the integral of |transform| to a pixel. But
/// the detail of a noisy or extended stamp is spread over many pixels, and so by Parseval's theorem
/// is its power. Such parts add in quadrature.
struct Light {
  double sum = 0, squares = 0;

  double most() const { return std::min(sum, std::sqrt(squares)); }
  friend Light operator+(const Light& a, const Light& b) {
    return {a.sum + b.sum, a.squares + b.squares};
  }
  friend Light operator*(double factor, const Light& a) {
    return {factor * a.sum, factor * factor * a.squares};
  }
};

/// A square in the upper half plane, or an annulus, in cycles per output pixel.
struct Cell {
  Point centre;  // An annulus's radius is `centre.x`.
  double half = 0;
  bool is_annulus = false;
  double size = 0;    // The mean of |transform| in it.
  double weight = 0;  // The same without the stamps' samples.
  double power = 0;   // The mean of its square, over the pixels that share that.

  /// With a square's mirror image.
  double area() const { return is_annulus ? 4 * pi * centre.x * half : 8 * half * half; }
  Light light() const { return {area() * size, area() * power}; }
};

/// Cells in a factor's own frequencies.
class OwnCells {
 public:
  /// The larger of |u| and |v| lies between these.
  struct Range {
    double low, high;
  };

  explicit OwnCells(const PlacedFactor& factor)
      : to_own_(factor.map.transposed()),
        unit_half_(bounding_half(to_own_, {1, 1})),
        widest_(factor.widest()),
        narrowest_(factor.area() / widest_) {}

  /// Of a square, and of the upright box around it.
  Point centre(const Cell& cell) const { return to_own_ * cell.centre; }
  Point half(const Cell& cell) const { return cell.half * unit_half_; }
  double narrowest() const { return narrowest_; }
  double widest() const { return widest_; }

  Range range(const Cell& cell) const {
    if (cell.is_annulus) {
      return {(cell.centre.x - cell.half) * narrowest_ * std::sqrt(0.5),
              (cell.centre.x + cell.half) *
                  std::max(length(row_of(to_own_, 0)), length(row_of(to_own_, 1)))};
    }
    const Point at = centre(cell), by = half(cell);
    return {std::max(std::abs(at.x) - by.x, std::abs(at.y) - by.y),
            std::max(std::abs(at.x) + by.x, std::abs(at.y) + by.y)};
  }

  /// A map's mean or maximum over a cell. An annulus is cut into arcs, each within a window of the
  /// map.
  template <bool Largest>
  double over(const FrequencyMap<Largest>& map, const Cell& cell) const {
    if (!cell.is_annulus)
      return sample(map.holding(2 * std::max(half(cell).x, half(cell).y)), cell, 1);
    const double around = pi * cell.centre.x * widest_;
    int arcs = 2;
    while (arcs < most_arcs && around > window_holds * arcs * map.finest().spacing()) arcs *= 2;
    return sample(map.holding(std::max(around / arcs, 2 * cell.half * widest_)), cell, arcs);
  }

  /// The same from a square's centre, or from as many places on half an annulus as there are
  /// `arcs`.
  template <class Level>
  double sample(const Level& level, const Cell& cell, int arcs) const {
    constexpr double resolved = 1e9;  // Beyond this a frequency's fraction means nothing.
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
  static constexpr auto cosines = [] {  // Of half a turn in that many steps.
    constexpr double step = 0.99518472667219689;
    std::array<double, most_arcs> all{1, step};
    for (int i = 2; i < most_arcs; ++i) all[i] = 2 * step * all[i - 1] - all[i - 2];
    return all;
  }();

  Matrix to_own_;
  Point unit_half_;
  double widest_, narrowest_;
};

}  // namespace kresample::detail
