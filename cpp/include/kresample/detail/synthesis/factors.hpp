// Step 5 of the paper: the product of a term's factors, or of their inverses.
//
//     F~(u) = a~(w) K~(w) x the PSFs and the pixel / those that are removed
//
// A stamp's kernel K is among the separable factors, but a divisor's goes with its samples.
// `AxisProduct` applies the factors that `Sampling` separates.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "formulas.hpp"
#include "stamp_transform.hpp"

namespace kresample::detail {

/// Which of a term's factors: those that all terms have, those that a derivative varies, or the
/// rest.
enum class Part : std::uint8_t { shared, varied, own };

inline Part part_of(const PlacedFactor& factor) {
  return factor.varies ? Part::varied : factor.is_shared ? Part::shared : Part::own;
}
inline Part part_of(const StampFactor& stamp) {
  const bool kernel_varies = stamp.dividend_kernel && stamp.dividend_kernel->varies;
  return kernel_varies ? Part::varied : part_of(static_cast<const PlacedFactor&>(stamp));
}

/// The frequencies that a transform will be asked for.
struct Sampling {
  Point farthest;  // A bound on |u| and |v|.
  double points;
  const Lattice* lattice = nullptr;  // If they lie on one.

  /// Whether a factor is left for `AxisProduct` to apply.
  template <class Kind>
  bool separates(const Kind& factor) const {
    return lattice != nullptr && lattice->skew == 0 && part_of(factor) == Part::shared &&
           factor.lies_along_axes();
  }
};

template <class T>
class Spectrum;
inline Method best_method(const Graph& graph);

/// One part of a term's factors. It multiplies `Values`, or if they vary a `Dual`.
template <class T>
class Factors {
 public:
  // NOLINTNEXTLINE(misc-no-recursion)
  Factors(const Graph& graph, std::size_t term, Part part, const Method& method,
          const Sampling& sampling, Threads threads)
      : generator_(graph.terms[term].variation.value_or(Derivative{}).generator) {
    const Product& product = graph.terms[term];
    for (const StampMethod& own : method.stamps[term]) {
      const StampFactor *first = &product.transformed(own.first),
                        *second = own.second ? &product.transformed(*own.second) : nullptr;
      if (part_of(*first) != part) continue;
      const auto add = [&](const StampFactor* stamp, const StampFactor* with) {
        stamps_.push_back({*stamp->data, {stamp, with}, own, sampling.lattice, threads});
      };
      add(first, own.summed_along ? nullptr : second);
      if (own.summed_along && second != nullptr) add(second, nullptr);
      if (part == Part::varied) stamps_.back().add_gradient(own, sampling.lattice, threads);
    }
    for (const RadialFactor& psf : product.radials) {
      if (part_of(psf) == part && !sampling.separates(psf))
        radials_.push_back({psf, psf.source->transform(method.grade), method.blunting_of(psf)});
    }
    for (const SeparableFactor& factor : product.separables) {
      if (part_of(factor) != part || sampling.separates(factor)) continue;
      const Point own = bounding_half(factor.map.transposed(), sampling.farthest);
      double reach = std::max(own.x, own.y);
      if (reach < factor.flat_to()) continue;
      require(part != Part::varied || !factor.is_box(),
              "a transform that ends sharply within the band has no derivative: use a Lanczos "
              "x_kernel in place of sinc, or the default band_limit");
      constexpr double many_points = 2e4;  // Tables far out are not worth making for fewer.
      if (sampling.points <= many_points) reach = std::min(reach, SeparableTransform::near);
      separables_.push_back({factor, factor.table(reach)});
    }
    for (const SumDivisor& sum : product.sums) {
      if (part_of(sum) != part) continue;
      check_points_limit(sampling.points * double(sum.graph.terms.size()), "dividing by this sum",
                         "Draw the sum into a Stamp, and divide by that");
      const auto spectrum_of = [&](const Graph& whole) {  // NOLINT(misc-no-recursion)
        return std::make_shared<Spectrum<T>>(whole, best_method(whole),
                                             Sampling{sampling.farthest, sampling.points}, threads);
      };
      sums_.push_back({sum, spectrum_of(sum.graph),
                       part == Part::varied ? spectrum_of(sum.derivative) : nullptr});
    }
  }

  template <class Numbers>
  void multiply(Block<T>& block, Numbers& product) const {  // NOLINT(misc-no-recursion)
    Scratch<Numbers> own(2);
    const auto apply = [&](const PlacedFactor& factor, Numbers& numbers) {
      if (factor.divides) numbers.invert(block, factor);
      product.multiply(block, numbers);
    };
    const auto apply_all = [&](const auto& transforms) {  // NOLINT(misc-no-recursion)
      for (const auto& transform : transforms) {
        transform(block, generator_, own[0]);
        apply(transform.factor, own[0]);
      }
    };
    apply_all(radials_);
    apply_all(separables_);
    for (const StampTransform<T>& transform : stamps_) {
      transform(block, generator_, own.data());
      for (int i = 0; i < 2 && transform.stamps[i] != nullptr; ++i) {
        const StampFactor& stamp = *transform.stamps[i];
        if (stamp.divides && stamp.has_kernel) {
          divide_with_kernel(stamp, block, own[i], product);
        } else {
          if (stamp.is_fade) own[i].to_fade(block, stamp);
          apply(stamp, own[i]);
        }
      }
    }
    apply_all(sums_);
  }

 private:
  struct SumTransform {
    const SumDivisor& factor;
    std::shared_ptr<const Spectrum<T>> value, rate;

    // NOLINTBEGIN(misc-no-recursion)
    void operator()(Block<T>& block, const Matrix& /*generator*/, Values<T>& out) const {
      value->evaluate_whole(block, out);
    }
    void operator()(Block<T>& block, const Matrix& /*generator*/, Dual<T>& out) const {
      value->evaluate_whole(block, out.value);
      rate->evaluate_whole(block, out.rate);
    }
    // NOLINTEND(misc-no-recursion)
  };

  /// A divisor's kernel K goes under the floor with its samples P. With its dividend's kernel D,
  /// the factor is 1/P + (D - K) / (K P): about D / (K P), but just 1/P as the grids come together.
  template <class Numbers>
  void divide_with_kernel(const StampFactor& psf, Block<T>& block, Numbers& samples,
                          Numbers& product) const {
    Scratch<Numbers> room(3);
    Numbers &own = room[0], &whole = room[1], &other = room[2];
    const auto find = [&](const SeparableFactor& kernel, Numbers& out) {
      SeparableTransform{kernel, kernel.table(SeparableTransform::near)}(block, generator_, out);
    };
    find(SeparableFactor::of(psf.data->x_kernel, psf), own);
    (whole = samples).multiply(block, own);
    whole.invert(block, psf);
    if (psf.dividend_kernel) {
      find(*psf.dividend_kernel, other);
      other.add(block, own, -1);
      whole.multiply(block, other);
      samples.invert(block, psf);
      whole.add(block, samples);
    }
    product.multiply(block, whole);
  }

  Matrix generator_;
  std::vector<StampTransform<T>> stamps_;
  std::vector<RoundTransform> radials_;
  std::vector<SeparableTransform> separables_;
  std::vector<SumTransform> sums_;
};

}  // namespace kresample::detail
