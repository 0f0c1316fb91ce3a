// The derivative of a product's varied factors, by the product rule.
//
// As x -> x + epsilon G x, a factor's own frequency w = map^T u moves at the rate (G map)^T u, and
// its transform changes by that times its gradient. A stamp's gradient is -2 pi i times the
// transforms of x and of y times its samples.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <memory>
#include <vector>

#include "factors.hpp"

namespace kresample::detail {

/// A transform and its derivative.
template <class T>
struct Dual {
  Values<T> value, rate;

  void multiply(const Block<T>& block, const Dual& factor) {
    Values<T> cross = value;
    cross.multiply(block, factor.rate);
    rate.multiply(block, factor.value);
    rate.add(block, cross);
    value.multiply(block, factor.value);
  }

  /// See `Factors::invert`.
  void invert(const Block<T>& block, const PlacedFactor& divisor) {
    const bool was_real = value.is_real && rate.is_real;
    value.make_complex(block);
    rate.make_complex(block);
    for (int i = 0; i < block.count; ++i) {
      const Complex p(value.re[i], -value.im[i]), change(rate.re[i], -rate.im[i]);
      const double power = std::norm(p), share = 1 / (power + square(divisor.floor));
      const double sharpness = divisor.fade > 0 ? 1 / square(divisor.fade) : 0;
      const double kept = divisor.fade > 0 ? -std::expm1(-power * sharpness) : 1;
      const double growth = 2 * (p.real() * change.real() + p.imag() * change.imag());
      const double scale = kept * share, slope = ((1 - kept) * sharpness - scale) * share;
      value.set(i, p * scale);
      rate.set(i, change * scale + p * (slope * growth));
    }
    value.is_real = rate.is_real = was_real;
  }
};

template <class T>
class VariedFactors : Factors<T> {
 public:
  // NOLINTNEXTLINE(misc-no-recursion)
  VariedFactors(const Graph& graph, std::size_t term, const Method& method,
                const Sampling& sampling, Threads threads)
      : Factors<T>(graph, term, Part::varied, method, sampling, threads),
        variation_(graph.terms[term].variation.value_or(Variation{})) {
    for (const auto& [factor, table] : this->separables_) {
      require(!factor.is_box(),
              "a transform that ends sharply within the band has no derivative: use a Lanczos "
              "x_kernel in place of sinc, or the default band_limit");
    }
    const Product& product = graph.terms[term];
    weighted_.reserve(2 * product.stamps.size());
    for (const StampMethod& own : method.stamps[term]) {
      const StampFactor& stamp = product.stamps[own.first];
      for (int axis = 0; part_of(stamp) == Part::varied && axis < 2; ++axis) {
        weighted_.push_back(stamp);
        weighted_.back().data = &stamp.data->times_position(axis);
        this->add(&weighted_.back(), nullptr, own, sampling, threads);
      }
    }
    for (const auto& [sum, spectrum] : this->sums_) {
      rates_.push_back(std::make_shared<Spectrum<T>>(sum.derivative, best_method(sum.derivative),
                                                     Sampling{sampling.farthest, sampling.points},
                                                     threads));
    }
  }

  /// Multiplies by the derivative of their product and of the shift's phase.
  void multiply(Block<T>& block, Values<T>& values) const {  // NOLINT(misc-no-recursion)
    Scratch<Dual<T>> duals(4);
    Dual<T>&all = duals[0], &own = duals[1];
    all.value.start(block, 1, {});
    all.rate.start(block, 0, {});
    if (const Point velocity = -2 * pi * variation_.velocity; velocity.x != 0 || velocity.y != 0) {
      all.rate.is_real = false;
      for (int i = 0; i < block.count; ++i)
        all.rate.im[i] = T(block.x[i] * velocity.x + block.y[i] * velocity.y);
    }
    const auto apply = [&](const PlacedFactor& factor) {
      if (factor.divides) own.invert(block, factor);
      all.multiply(block, own);
    };
    for (const auto& round : this->radials_) {
      find(round, block, own);
      apply(round.factor);
    }
    for (const auto& [factor, table] : this->separables_) {
      find(factor, table, block, own);
      apply(factor);
    }
    for (std::size_t i = 0; 2 * i < weighted_.size(); ++i) {
      const StampFactor& stamp = *this->stamps_[i].stamps[0];
      find_samples(i, block, own);
      if (stamp.divides && stamp.has_kernel) {
        invert_with_kernels(stamp, block, own, duals[2], duals[3]);
        all.multiply(block, own);
      } else {
        apply(stamp);
      }
    }
    for (std::size_t i = 0; i < rates_.size(); ++i) {
      this->sums_[i].second->evaluate_whole(block, own.value);
      rates_[i]->evaluate_whole(block, own.rate);
      apply(this->sums_[i].first);
    }
    values.multiply(block, all.rate);
  }

 private:
  /// Takes an output frequency to the rate of a factor's own.
  Matrix rate_of(const PlacedFactor& factor) const {
    return factor.varies ? (variation_.generator * factor.map).transposed() : 0;
  }

  void find(const typename Factors<T>::Round& round, Block<T>& block, Dual<T>& out) const {
    const Matrix to_own = round.factor.map.transposed(), rate = rate_of(round.factor);
    T *squares = block.weights, *growth = block.u;
    vectorised([&, offset = round.offset](auto lanes) {
      using V = Vec<T, lanes.value>;
      for (int i = 0; i < block.count; i += V::size) {
        const V x = V::load(block.rounded[0] + i), y = V::load(block.rounded[1] + i);
        const auto along = [&](Point row) __attribute__((always_inline)) {
          return mul_add(x, T(row.x), y * T(row.y));
        };
        const V u = along(row_of(to_own, 0)), v = along(row_of(to_own, 1));
        const V s = min(mul_add(u, u, mul_add(v, v, offset)), T(1e30));
        s.store(squares + i);
        (mul_add(u, along(row_of(rate, 0)), v * along(row_of(rate, 1))) * T(2) /
         max(s, std::numeric_limits<T>::min()))
            .store(growth + i);
      }
    });
    out.value.is_real = out.rate.is_real = true;
    round.transform(squares, block.count, out.value.re);
    round.transform.slope(squares, block.count, out.rate.re);
    out.rate.multiply(block, growth);
  }

  void find(const SeparableFactor& factor, const AxisTable& table, const Block<T>& block,
            Dual<T>& out) const {
    const Matrix to_own = factor.map.transposed(), rate = rate_of(factor);
    const auto slope = [&](double u) {
      const double along = factor.steepness * table.slope(std::abs(factor.argument(u)));
      return u < 0 ? -along : along;
    };
    out.value.is_real = out.rate.is_real = true;
    for (int i = 0; i < block.count; ++i) {
      const Point at = to_own * Point{block.x[i], block.y[i]},
                  by = rate * Point{block.x[i], block.y[i]};
      const double across = table(factor.argument(at.x)), down = table(factor.argument(at.y));
      out.value.re[i] = T(across * down);
      out.rate.re[i] = T(slope(at.x) * by.x * down + across * slope(at.y) * by.y);
    }
  }

  void find_samples(std::size_t index, Block<T>& block, Dual<T>& out) const {
    const T *re = block.stamps[0], *im = block.stamps[1];
    const Matrix rate = rate_of(*this->stamps_[index].stamps[0]);
    this->look_up(this->stamps_[index], block);
    out.value.start(block, 1, {});
    out.value.multiply(block, re, im);
    out.rate.start(block, 0, {});
    out.rate.make_complex(block);
    for (const int axis : {0, 1}) {
      const auto& weighted = this->stamps_[weighted_.size() / 2 + 2 * index + axis];
      const Point along = 2 * pi * weighted.stamps[0]->data->samples.unit() * row_of(rate, axis);
      this->look_up(weighted, block);
      for (int i = 0; i < block.count; ++i) {
        const T speed = T(block.x[i] * along.x + block.y[i] * along.y);
        out.rate.re[i] += speed * im[i];
        out.rate.im[i] -= speed * re[i];
      }
    }
  }

  /// Replaces a divisor's samples by its factor. See `Factors::multiply_stamp`.
  void invert_with_kernels(const StampFactor& psf, const Block<T>& block, Dual<T>& samples,
                           Dual<T>& kernel, Dual<T>& whole) const {
    const SeparableFactor own = SeparableFactor::of(psf.data->x_kernel, psf);
    find(own, own.table(this->near), block, kernel);
    whole = samples;
    whole.multiply(block, kernel);
    whole.invert(block, psf);
    if (!psf.dividend_kernel) return void(samples = whole);
    samples.invert(block, psf);
    Scratch<Dual<T>> other(1);
    find(*psf.dividend_kernel, psf.dividend_kernel->table(this->near), block, other[0]);
    for (int i = 0; i < block.count; ++i) {
      kernel.value.re[i] = other[0].value.re[i] - kernel.value.re[i];
      kernel.rate.re[i] = other[0].rate.re[i] - kernel.rate.re[i];
    }
    whole.multiply(block, kernel);
    samples.value.add(block, whole.value);
    samples.rate.add(block, whole.rate);
  }

  Variation variation_;
  std::vector<StampFactor> weighted_;  // Each stamp times x, and times y.
  std::vector<std::shared_ptr<const Spectrum<T>>> rates_;
};

}  // namespace kresample::detail
