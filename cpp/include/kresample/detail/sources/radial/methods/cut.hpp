// The Fourier transform T of any circularly symmetric profile I(r) that is truncated at a radius R,
// its `edge`. Throughout, x = k R, where k = 2 pi sqrt(s) is the frequency in radians per unit
// length.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>

#include "even_table.hpp"
#include "hankel.hpp"
#include "table.hpp"

namespace kresample::detail {

/// A profile that is smooth between its centre and its edge. Its `brightness` must give the
/// untruncated formula, even beyond the edge.
class CutShape : public RadialShape, public std::enable_shared_from_this<CutShape> {
 public:
  using Series = std::array<double, 14>;

  CutShape(const Key& key, double edge) : RadialShape(key), edge_(edge) {}

  RadialTransform transform(Grade grade) const override;
  /// A lower bound on |T| / `bound`, which limits 1 / |T| where the profile is deconvolved. It is
  /// zero, since the edge makes T oscillate through zero.
  double least_share_of_bound() const override { return 0; }
  double edge() const override { return edge_; }

  /// Element m is the coefficient of t^m in the Taylor series of log I((1 + t) R). Element 0 is not
  /// used.
  virtual Series log_series() const = 0;
  /// At large x, the edge adds to T an oscillation of amplitude A x^(-3/2). This returns
  /// A = sqrt(8 pi) R^2 I(R). For a truncated profile, `wing` is I itself.
  double edge_ringing_amplitude() const { return std::sqrt(8 * pi) * edge_ * edge_ * wing(edge_); }

 protected:
  /// Given in `bound` an upper bound on the transform of the untruncated profile, adds the
  /// amplitude of the edge's oscillation to make a bound on |T|, capped at 1.
  void add_edge_ringing(const float* s, int count, float* bound) const {
    constexpr double margin = 1.2;  // For the higher-order terms of the oscillation.
    const auto height = float(margin * edge_ringing_amplitude()), rate = float(2 * pi * edge_);
    vectorised([&](auto lanes) {
      using V = Vec<float, lanes.value>;
      for (int i = 0; i < count; i += V::size) {
        const V x = min(max(sqrt(V::load(s + i)) * rate, 1e-9F), 1e20F);
        min(V::load(bound + i) + height / (x * sqrt(x)), 1.0F).store(bound + i);
      }
    });
  }

 private:
  double edge_;
};

/// Evaluates T in two ranges. Up to x = `HankelRule::span` (128), T is a single table, evenly
/// spaced in frequency. At higher x the contributions of the centre and the edge separate, and T is
/// their sum: a smooth function from the centre, and an oscillation from the edge. A finer `grade`
/// gives the tables more segments.
class CutTransform : public InBothPrecisions<CutTransform> {
 public:
  CutTransform(const RadialShape::Key& /*key*/, Grade grade, const CutShape* shape)
      : shape_(shape->shared_from_this()),
        grade_(grade),
        split_frequency_(HankelRule::span / (2 * pi * shape->edge())),
        low_(/*end=*/split_frequency_, /*count=*/Index{32} << int(grade)) {
    find_moments();
  }

  /// For `Cache`: whether this object can stand in for one constructed from these arguments.
  bool serves(const RadialShape::Key& key, Grade grade, const CutShape* /*shape*/) const {
    return key == shape_->key() && grade == grade_;
  }

 private:
  friend InBothPrecisions;
  /// The number of radii in the quadrature over the profile, and of the Bessel orders m that
  /// `low_frequency_values` can need up to x = span.
  static constexpr int nodes = HankelRule::outer_count, orders = 92;

  /// T for x > span. The centre's contribution is this table, and the edge's contribution is an
  /// asymptotic series in 1 / x.
  class HighFrequencies : public RadialTable {
   public:
    /// Finds the coefficients c_j = `ringing_series_[j]` of the edge's contribution,
    ///
    ///     x^(-3/2) Im [exp(i (x - pi/4)) sum_j c_j (i span / x)^j].
    ///
    /// T is the integral of 2 pi I(r) r J0(k r) dr. The series comes from replacing J0 by Hankel's
    /// asymptotic series, integrating each term l by parts, and keeping the upper limit r = R.
    HighFrequencies(const CutShape* shape, Grade grade)
        : RadialTable(shape->key(), grade), shape_(*shape) {
      // So faint an edge is negligible, and its series stay zero.
      if (shape->edge_ringing_amplitude() < 1e-25) return;
      const CutShape::Series logs = shape->log_series();
      // The Taylor series in t of I(r) r^(1/2 - l) at r = (1 + t) R, scaled to start with the
      // amplitude. For l = 0 it is the exponential of `logs` + log(1 + t) / 2.
      CutShape::Series taylor{shape->edge_ringing_amplitude()};
      const int terms = int(taylor.size());
      for (int m = 1; m < terms; ++m) {
        for (int j = 1; j <= m; ++j)
          taylor[m] += (j * logs[j] + (j % 2 == 1 ? 0.5 : -0.5)) * taylor[m - j] / m;
      }
      double hankel = 1;  // Coefficient l of Hankel's series, divided by span^l.
      for (int l = 0; l < terms; ++l) {
        double factor = hankel;
        for (int m = 0; l + m < terms; factor *= ++m / HankelRule::span)
          ringing_series_[l + m] += factor * taylor[m];
        // Divide the series by 1 + t, for the next l.
        for (int m = 1; m < terms; ++m) taylor[m] -= taylor[m - 1];
        hankel *= -square(2 * l + 1) / (8 * (l + 1) * HankelRule::span);
      }
      // The series for s d/ds = (x / 2) d/dx of the same contribution.
      for (int j = 0; j < terms; ++j)
        slope_series_[j] = (ringing_series_[j] +
                            (j > 0 ? (j + 0.5) * ringing_series_[j - 1] / HankelRule::span : 0)) /
                           2;
    }

    /// The centre's contribution: a Hankel transform that is tapered to zero before the edge.
    /// The flux in the tiny central disc that the rule leaves out is added as a point source.
    double exact(double s) const override {
      const auto& rule = global<HankelRule>();
      const double max_radius = HankelRule::span / (2 * pi * std::sqrt(s));
      const auto brightness = [&](auto... block) { shape_.brightness(block...); };
      return shape_.enclosed(rule.outer_hole_radius * max_radius) +
             hankel_sum<nodes>(brightness, max_radius, rule.j0_weights);
    }

    /// The edge's contribution to T or, with `slope`, to s dT/ds, at x = 2 pi `turns`.
    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> edge_ringing(const Vec<T, L>& turns, bool slope) const {
      const CutShape::Series& series = slope ? slope_series_ : ringing_series_;
      const Vec<T, L> inverse = T(1 / (2 * pi)) / turns, step = inverse * T(HankelRule::span);
      Vec<T, L> even = T(0), odd = T(0), cosine, sine;
      for (int j = int(series.size()) - 2; j >= 0; j -= 2) {
        even = mul_add(even, -step * step, T(series[j]));
        odd = mul_add(odd, -step * step, T(series[j + 1]));
      }
      // The cosine and sine of x - pi/4, or of x + pi/4 for the slope.
      unit_phase(turns + T(slope ? 0.125 : -0.125), cosine, sine);
      return mul_add(even, sine, odd * step * cosine) * sqrt(inverse) * (slope ? T(1) : inverse);
    }

   private:
    const CutShape& shape_;
    CutShape::Series ringing_series_{}, slope_series_{};
  };

  /// Sets out[i] = T(s[i]), or s dT/ds with `slope`. All points are first looked up in the
  /// low-frequency table, and those beyond its end are then overwritten.
  template <class T>
  void look_up(const T* s, int count, T* out, bool slope) const {
    const T split_s = T(square(split_frequency_)), edge = T(shape_->edge());
    const auto exact = [&](const SegmentNumbers& frequencies) {
      return low_frequency_values(frequencies);
    };
    // `evaluate` returns the largest s[i].
    if (low_.evaluate(s, count, out, slope, exact) <= split_s) return;
    const HighFrequencies& high = high_.get(shape_.get(), grade_);
    constexpr int chunk = 128;
    for (int first = 0; first < count; first += chunk) {
      const int part = std::min(chunk, count - first);
      T beyond[chunk], smooth[chunk];
      for (int i = 0; i < part; ++i) beyond[i] = std::clamp(s[first + i], split_s, T(1e36));
      high.evaluate(beyond, part, smooth, slope);
      vectorised([&](auto lanes) {
        using V = Vec<T, lanes.value>;
        for (int i = 0; i < part; i += V::size) {
          const V at = V::load(beyond + i),
                  sum = V::load(smooth + i) + high.edge_ringing(sqrt(at) * edge, slope);
          if_less(split_s, at, sum, V::load(out + first + i)).store(out + first + i);
        }
      });
    }
  }

  /// Sets moments_[m] to the flux-weighted mean of (-1)^m C_2m(r / R), where C_n is the Chebyshev
  /// polynomial of degree n. That function is C_m(y) with y = 1 - 2 (r / R)^2, so it follows from
  /// the recurrence C_(m + 1) = 2 y C_m - C_(m - 1).
  void find_moments() {
    const auto& rule = global<HankelRule>();
    // `rule.squares` are the (r / R)^2 of the nodes, and `rule.areas` their areas / R^2.
    double two_y[nodes], previous[nodes], current[nodes];
    const double area = square(shape_->edge());
    for (int i = 0; i < nodes; ++i) previous[i] = rule.squares[i] * area;
    shape_->brightness(previous, nodes, current);
    for (int i = 0; i < nodes; ++i) {
      two_y[i] = 2 - 4 * rule.squares[i];
      current[i] *= rule.areas[i] * area;
      previous[i] = current[i] * two_y[i] / 2;
    }
    vectorised([&](auto lanes) {
      using P = Pack<lanes.value>;
      double *newer = current, *older = previous;
      for (double& moment : moments_) {
        P sums[2] = {0.0, 0.0};
        for (int i = 0; i < nodes; i += 2 * P::size) {
          KRESAMPLE_UNROLL
          for (int half = 0; half < 2; ++half) {
            const int at = i + half * P::size;
            const P value = P::load(newer + at);
            sums[half] = sums[half] + value;
            mul_add(value, P::load(two_y + at), -P::load(older + at)).store(older + at);
          }
        }
        moment = (sums[0] + sums[1]).sum();
        std::swap(newer, older);
      }
    });
    const double central = 1 - moments_[0];  // The flux inside the innermost panel.
    for (double& moment : moments_) moment += central;
  }

  /// T at the frequencies |u| of one segment's nodes. J0(x r / R) is the sum over all integers m of
  /// (-1)^m C_2m(r / R) J_m(x / 2)^2, and the J_m^2 alone sum to 1. Averaging over the flux gives
  ///
  ///     T = sum_m moments_[|m|] J_m(x / 2)^2 / sum_m J_m(x / 2)^2.
  ///
  /// Miller's downward recurrence gives the J_m up to a common factor, which cancels in this ratio.
  SegmentNumbers low_frequency_values(const SegmentNumbers& frequencies) const {
    SegmentNumbers values;
    const double rate = pi * shape_->edge();
    const double largest = rate * *std::max_element(frequencies.begin(), frequencies.end());
    // J_m(x / 2) falls fast once m passes x / 2. The margin beyond that is empirical.
    const int max_order = std::min(orders - 1, int(largest + 5.5 * std::cbrt(largest) + 4));
    vectorised([&](auto lanes) {
      using P = Pack<lanes.value>;
      constexpr int packs = PiecewisePolynomial::terms / P::size;
      P four_over_x[packs], j_m[packs], j_above[packs], sum[packs], norm[packs];
      for (int i = 0; i < packs; ++i) {
        four_over_x[i] = (2 / rate) / P::load(&frequencies[i * P::size]);
        j_m[i] = 1.0;
        j_above[i] = sum[i] = norm[i] = 0.0;
      }
      for (int m = max_order; m > 0; --m) {
        KRESAMPLE_UNROLL
        for (int i = 0; i < packs; ++i) {
          const P power = j_m[i] * j_m[i],
                  j_below = mul_add(four_over_x[i] * double(m), j_m[i], -j_above[i]);
          sum[i] = mul_add(power, moments_[m], sum[i]);
          norm[i] = norm[i] + power;
          j_above[i] = j_m[i];
          j_m[i] = j_below;
        }
      }
      for (int i = 0; i < packs; ++i) {
        const P half = j_m[i] * j_m[i] * 0.5;
        ((sum[i] + half) / (norm[i] + half)).store(&values[i * P::size]);
      }
    });
    return values;
  }

  std::shared_ptr<const CutShape> shape_;
  Grade grade_;
  double split_frequency_;  // The frequency |u| at which x = `HankelRule::span`.
  std::array<double, orders> moments_{};
  EvenTable low_;
  Lazy<HighFrequencies> high_;
};

inline RadialTransform CutShape::transform(Grade grade) const {
  return tabulated<CutTransform>(key(), grade, this);
}

/// `edge` is `trunc` divided by the radius that `size` names in the message.
inline void require_trunc_in_range(double edge, const char* size) {
  require(edge >= 1e-9 && edge <= 1e9, "trunc must be from 1e-9 to 1e9 times the ", size, ", not ",
          edge, " times; leave it out for no cut");
}

/// A uniform disc has the largest possible half-light radius, trunc / sqrt(2).
inline void require_trunc_fits_half_light(double trunc, double half_light_radius) {
  require(trunc > std::sqrt(2.0) * half_light_radius,
          "trunc must be above sqrt(2) times the half_light_radius, ",
          std::sqrt(2.0) * half_light_radius, ", not ", trunc, "; leave it out for no cut");
}

}  // namespace kresample::detail
