// The quadrature nodes of the inverse Fourier integral along one axis: the frequencies u, in cycles
// per output pixel, at which the transform is summed.
//
// A sum over frequencies that are 1 / P apart gives copies of the image P pixels apart. A profile's
// wings reach far but are smooth there, so only the lowest frequencies need a long period. The
// nodes are therefore graded, closer together near zero. Node m lies where
//
//     m = t(u) = period u + grading asinh(u / knee)
//
// and has the weight 1 / t'(u). This is the trapezoid rule in t, and t'(u) is the local period.
#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <vector>

#include "../../image.hpp"
#include "../base/cache.hpp"
#include "../base/special.hpp"

namespace kresample::detail {

/// The parameters of t(u).
struct Spacing {
  double period = 0;   // The local period at high frequencies, in output pixels.
  double grading = 0;  // Extra nodes per e-fold of frequency above the knee. Zero for an FFT.
  double knee = 1;     // The frequency below which the local period stops growing.

  /// t(u): the number of nodes between 0 and u.
  double nodes_below(double u) const {
    return period * u + (grading > 0 ? grading * std::asinh(u / knee) : 0);
  }
  /// t'(u), in output pixels.
  double period_at(double u) const { return period + grading / std::sqrt(u * u + knee * knee); }
};

/// A table of the nodes u_m = -u_(-m) and of their weights.
class Nodes {
 public:
  /// A cached table that reaches `farthest` cycles per pixel, and at least a vector of nodes
  /// beyond. The count is rounded up so that profiles of similar size share a table.
  static std::shared_ptr<const Nodes> of(const Spacing& spacing, double farthest) {
    constexpr Index step = 16;
    const Index count = (Index(spacing.nodes_below(farthest)) + max_lanes + 1) / step * step + step;
    return recent<Nodes>({spacing.period, spacing.grading, spacing.knee, double(count)}, 3 * count,
                         spacing, count);
  }

  Nodes(const Spacing& spacing, Index count)
      : spacing_(spacing), count_(count), frequencies_(2 * count), weights_(count) {
    double u = 0;
    for (Index m = 0; m < count; ++m) {
      if (spacing.grading == 0) u = double(m) / spacing.period;
      // Newton's method, from the previous node. t is concave, so the steps approach the root from
      // below.
      for (bool moves = spacing.grading > 0; moves;) {
        const double step = (double(m) - spacing.nodes_below(u)) / spacing.period_at(u);
        u += step;
        moves = step > 1e-9 * u;
      }
      frequencies_[count - m] = -u;
      frequencies_[count + m] = u;
      weights_[m] = 1 / spacing.period_at(u);
    }
  }

  const Spacing& spacing() const { return spacing_; }
  /// The table holds the nodes with |m| < count().
  Index count() const { return count_; }
  /// Points to u_m, which the higher nodes follow.
  const double* from(Index m) const { return &frequencies_[count_ + m]; }
  double operator[](Index m) const { return *from(m); }
  /// The weights for m = 0 ... count() - 1.
  const double* weights() const { return weights_.data(); }

  /// The smallest m with u_m >= u. The search starts at the guess m = `near`.
  Index first_from(double u, Index near) const {
    if (spacing_.grading == 0) return Index(std::ceil(u * spacing_.period));
    while ((*this)[near] < u) ++near;
    while ((*this)[near - 1] >= u) --near;
    return near;
  }

 private:
  Spacing spacing_;
  Index count_;
  std::vector<double> frequencies_, weights_;
};

}  // namespace kresample::detail
