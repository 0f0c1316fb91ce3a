// The frequencies along one axis at which the Fourier integral is summed.
//
// Frequencies that are 1 / P apart leave copies of the image P pixels apart. Wings reach far, but
// are smooth there, so only the lowest frequencies need a long period. Node m lies where
//
//     m = t(u) = period u + crowding asinh(u / knee)
//
// and has the weight 1 / t'(u). This is the trapezoid rule in t, with the local period t'(u).
#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <vector>

#include "../../image.hpp"
#include "../base/cache.hpp"
#include "../base/special.hpp"

namespace kresample::detail {

struct Spacing {
  double period = 0;    // At high frequencies, in output pixels.
  double crowding = 0;  // The further nodes in each e-fold of frequency. Zero for an FFT.
  double knee = 1;      // The frequency below which the period grows no longer.

  double nodes_below(double u) const {
    return period * u + (crowding > 0 ? crowding * std::asinh(u / knee) : 0);
  }
  double period_at(double u) const { return period + crowding / std::sqrt(u * u + knee * knee); }
};

class Nodes {
 public:
  /// Those up to `farthest` cycles per pixel, and some more. Profiles of like size share them.
  static std::shared_ptr<const Nodes> of(const Spacing& spacing, double farthest) {
    constexpr Index step = 16;  // Between the counts that are kept.
    const Index count = (Index(spacing.nodes_below(farthest)) + max_lanes + 1) / step * step + step;
    return recent<Nodes>({spacing.period, spacing.crowding, spacing.knee, double(count)}, 3 * count,
                         spacing, count);
  }

  Nodes(const Spacing& spacing, Index count)
      : spacing_(spacing), count_(count), at_(2 * count), weights_(count) {
    double u = 0;
    for (Index m = 0; m < count; ++m) {
      if (spacing.crowding == 0) u = double(m) / spacing.period;
      // Newton's steps rise toward the root, since t is concave.
      for (bool moves = spacing.crowding > 0; moves;) {
        const double step = (double(m) - spacing.nodes_below(u)) / spacing.period_at(u);
        u += step;
        moves = step > 1e-9 * u;
      }
      at_[count - m] = -u;
      at_[count + m] = u;
      weights_[m] = 1 / spacing.period_at(u);
    }
  }

  const Spacing& spacing() const { return spacing_; }
  /// The nodes are those with |m| below this.
  Index count() const { return count_; }
  const double* from(Index m) const { return &at_[count_ + m]; }
  double operator[](Index m) const { return *from(m); }
  /// From m = 0 on.
  const double* weights() const { return weights_.data(); }

  /// The first node at or above `u`, which is about node `near`.
  Index first_from(double u, Index near) const {
    if (spacing_.crowding == 0) return Index(std::ceil(u * spacing_.period));
    while ((*this)[near] < u) ++near;
    while ((*this)[near - 1] >= u) --near;
    return near;
  }

 private:
  Spacing spacing_;
  Index count_;
  std::vector<double> at_, weights_;
};

}  // namespace kresample::detail
