// The transform of any profile that ends at a sharp edge. With R the edge, x = k R.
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

/// A profile that is smooth from its centre to its `edge`. Its `brightness` is the formula inside,
/// at any radius.
class CutShape : public RadialShape, public std::enable_shared_from_this<CutShape> {
 public:
  using Series = std::array<double, 14>;

  CutShape(const Key& key, double edge) : RadialShape(key), edge_(edge) {}

  RadialTransform transform(Grade grade) const override;
  double dip() const override { return 0; }
  double edge() const override { return edge_; }

  /// The Taylor series in t of the log of the brightness at (1 + t) R, but for its first term.
  virtual Series log_series() const = 0;
  /// Far out, the edge adds to T a wave of this times x^(-3/2).
  double wave_height() const { return std::sqrt(8 * pi) * edge_ * edge_ * wing(edge_); }

 protected:
  /// Turns a bound on the transform of the uncut formula into one on T.
  void add_wave(const float* s, int count, float* bound) const {
    constexpr double margin = 1.2;  // For the wave's later terms.
    const auto height = float(margin * wave_height()), rate = float(2 * pi * edge_);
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

/// Up to x = `HankelRule::span`, T is one table. Beyond that the centre and the edge no longer
/// share any light: the one gives a smooth function, and the other a wave.
class CutTransform : public InBothPrecisions<CutTransform> {
 public:
  CutTransform(const RadialShape::Key& /*key*/, Grade grade, const CutShape* shape)
      : shape_(shape->shared_from_this()),
        grade_(grade),
        parting_(HankelRule::span / (2 * pi * shape->edge())),
        near_(parting_, Index{32} << int(grade)) {
    find_moments();
  }

  bool serves(const RadialShape::Key& key, Grade grade, const CutShape* /*shape*/) const {
    return key == shape_->key() && grade == grade_;
  }

 private:
  friend InBothPrecisions;
  static constexpr int nodes = HankelRule::shallow, orders = 92;

  /// The centre's part as a table, and the edge's as a series in 1 / x.
  class Far : public RadialTable {
   public:
    /// The edge's part is the upper limit of the integral of f(r) r J0(k r), with Hankel's series
    /// for J0, integrated by parts: x^(-3/2) Im exp(i (x - pi/4)) sum_j wave[j] (i span / x)^j.
    Far(const CutShape* shape, Grade grade) : RadialTable(shape->key(), grade), shape_(*shape) {
      if (shape->wave_height() < 1e-25) return;
      const CutShape::Series logs = shape->log_series();
      CutShape::Series taylor{shape->wave_height()};  // Of f(r) r^(1/2 - l).
      const int terms = int(taylor.size());
      for (int m = 1; m < terms; ++m) {
        for (int j = 1; j <= m; ++j)
          taylor[m] += (j * logs[j] + (j % 2 == 1 ? 0.5 : -0.5)) * taylor[m - j] / m;
      }
      double hankel = 1;
      for (int l = 0; l < terms; ++l) {
        double factor = hankel;
        for (int m = 0; l + m < terms; factor *= ++m / HankelRule::span)
          wave_[l + m] += factor * taylor[m];
        for (int m = 1; m < terms; ++m) taylor[m] -= taylor[m - 1];
        hankel *= -square(2 * l + 1) / (8 * (l + 1) * HankelRule::span);
      }
      for (int j = 0; j < terms; ++j)
        slope_[j] = (wave_[j] + (j > 0 ? (j + 0.5) * wave_[j - 1] / HankelRule::span : 0)) / 2;
    }

    double exact(double s) const override {
      const auto& rule = global<HankelRule>();
      const double reach = HankelRule::span / (2 * pi * std::sqrt(s));
      const auto brightness = [&](auto... block) { shape_.brightness(block...); };
      return shape_.enclosed(rule.shallow_radius * reach) +
             hankel_sum<nodes>(brightness, reach, rule.with_j0);
    }

    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> wave(const Vec<T, L>& turns, bool slope) const {
      const CutShape::Series& series = slope ? slope_ : wave_;
      const Vec<T, L> inverse = T(1 / (2 * pi)) / turns, step = inverse * T(HankelRule::span);
      Vec<T, L> even = T(0), odd = T(0), cosine, sine;
      for (int j = int(series.size()) - 2; j >= 0; j -= 2) {
        even = mul_add(even, -step * step, T(series[j]));
        odd = mul_add(odd, -step * step, T(series[j + 1]));
      }
      unit_phase(turns + T(slope ? 0.125 : -0.125), cosine, sine);
      return mul_add(even, sine, odd * step * cosine) * sqrt(inverse) * (slope ? T(1) : inverse);
    }

   private:
    const CutShape& shape_;
    CutShape::Series wave_{}, slope_{};
  };

  template <class T>
  void look_up(const T* s, int count, T* out, bool slope) const {
    const T parting = T(square(parting_)), edge = T(shape_->edge());
    const auto exact = [&](const SegmentNumbers& frequencies) { return near_values(frequencies); };
    if (near_.evaluate(s, count, out, slope, exact) <= parting) return;
    const Far& far = far_.get(shape_.get(), grade_);
    constexpr int most = 128;
    for (int first = 0; first < count; first += most) {
      const int part = std::min(most, count - first);
      T beyond[most], smooth[most];
      for (int i = 0; i < part; ++i) beyond[i] = std::clamp(s[first + i], parting, T(1e36));
      far.evaluate(beyond, part, smooth, slope);
      vectorised([&](auto lanes) {
        using V = Vec<T, lanes.value>;
        for (int i = 0; i < part; i += V::size) {
          const V at = V::load(beyond + i),
                  sum = V::load(smooth + i) + far.wave(sqrt(at) * edge, slope);
          if_less(parting, at, sum, V::load(out + first + i)).store(out + first + i);
        }
      });
    }
  }

  /// The means over the light of Chebyshev's T_2m(r / R), times (-1)^m.
  void find_moments() {
    const auto& rule = global<HankelRule>();
    double twice[nodes], last[nodes], now[nodes];
    const double area = square(shape_->edge());
    for (int i = 0; i < nodes; ++i) last[i] = rule.squares[i] * area;
    shape_->brightness(last, nodes, now);
    for (int i = 0; i < nodes; ++i) {
      twice[i] = 2 - 4 * rule.squares[i];
      now[i] *= rule.areas[i] * area;
      last[i] = now[i] * twice[i] / 2;
    }
    vectorised([&](auto lanes) {
      using P = Pack<lanes.value>;
      double *newer = now, *older = last;
      for (double& moment : moments_) {
        P sums[2] = {0.0, 0.0};
        for (int i = 0; i < nodes; i += 2 * P::size) {
          KRESAMPLE_UNROLL
          for (int half = 0; half < 2; ++half) {
            const int at = i + half * P::size;
            const P value = P::load(newer + at);
            sums[half] = sums[half] + value;
            mul_add(value, P::load(twice + at), -P::load(older + at)).store(older + at);
          }
        }
        moment = (sums[0] + sums[1]).sum();
        std::swap(newer, older);
      }
    });
    const double central = 1 - moments_[0];  // The light within the innermost node.
    for (double& moment : moments_) moment += central;
  }

  /// J0(x r / R) is the sum over all whole m of (-1)^m T_2m(r / R) J_m(x / 2)^2, and the squares
  /// alone sum to 1. Miller's recurrence gives the J_m up to a factor, from the highest down.
  SegmentNumbers near_values(const SegmentNumbers& frequencies) const {
    SegmentNumbers values;
    const double rate = pi * shape_->edge();
    const double largest = rate * *std::max_element(frequencies.begin(), frequencies.end());
    const int top = std::min(orders - 1, int(largest + 5.5 * std::cbrt(largest) + 4));
    vectorised([&](auto lanes) {
      using P = Pack<lanes.value>;
      constexpr int packs = PiecewisePolynomial::terms / P::size;
      P step[packs], now[packs], above[packs], sum[packs], norm[packs];
      for (int i = 0; i < packs; ++i) {
        step[i] = (2 / rate) / P::load(&frequencies[i * P::size]);
        now[i] = 1.0;
        above[i] = sum[i] = norm[i] = 0.0;
      }
      for (int m = top; m > 0; --m) {
        KRESAMPLE_UNROLL
        for (int i = 0; i < packs; ++i) {
          const P power = now[i] * now[i], below = mul_add(step[i] * double(m), now[i], -above[i]);
          sum[i] = mul_add(power, moments_[m], sum[i]);
          norm[i] = norm[i] + power;
          above[i] = now[i];
          now[i] = below;
        }
      }
      for (int i = 0; i < packs; ++i) {
        const P half = now[i] * now[i] * 0.5;
        ((sum[i] + half) / (norm[i] + half)).store(&values[i * P::size]);
      }
    });
    return values;
  }

  std::shared_ptr<const CutShape> shape_;
  Grade grade_;
  double parting_;  // The frequency at which x is the span.
  std::array<double, orders> moments_{};
  EvenTable near_;
  Lazy<Far> far_;
};

inline RadialTransform CutShape::transform(Grade grade) const {
  return tabulated<CutTransform>(key(), grade, this);
}

/// `edge` is `trunc` over the size that is named.
inline void require_edge(double edge, const char* size) {
  require(edge >= 1e-9 && edge <= 1e9, "trunc must be from 1e-9 to 1e9 times the ", size, ", not ",
          edge, " times; leave it out for no cut");
}

/// A flat disc has the largest half-light radius.
inline void require_room(double trunc, double half_light_radius) {
  require(trunc > std::sqrt(2.0) * half_light_radius,
          "trunc must be above sqrt(2) times the half_light_radius, ",
          std::sqrt(2.0) * half_light_radius, ", not ", trunc, "; leave it out for no cut");
}

}  // namespace kresample::detail
