// Multiplies together the transforms of a term's factors, at a block of output frequencies u. This
// is step 5 of Bernstein & Gruen (2014). For a stamp that is deconvolved and reconvolved:
//
//     F~(u) = a~(w) K~(w) x (convolved PSFs and the pixel) / (deconvolved PSFs)
//
// a~ is the transform of the stamp's samples and K~ that of its interpolation kernel. Each factor
// is evaluated at its own frequency w = map^T u. A factor that is deconvolved is called a divisor.
//
// A stamp's kernel is one of the term's separable factors, except that a divisor's kernel is
// inverted together with its samples. Factors for which `Sampling::separates` is true are skipped
// here, and `AxisProduct` applies them.
//
// The regularised inverse of a divisor's transform p is conj(p) S / (|p|^2 + floor^2). The floor
// keeps it finite. The fade, S = 1 - exp(-|p|^2 / fade^2), smoothly drops the frequencies where p
// is faint; without a fade, S = 1. A stamp with `is_fade` contributes only its S, as a filter.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "formulas.hpp"
#include "stamp_transform.hpp"

namespace kresample::detail {

/// The three groups into which a term's factors fall. `shared` factors are in every term, and
/// multiply the terms' sum. `varied` factors are differentiated, if the term is a derivative. `own`
/// factors are the rest.
enum class Part : std::uint8_t { shared, varied, own };

inline Part part_of(const PlacedFactor& factor) {
  return factor.varies ? Part::varied : factor.is_shared ? Part::shared : Part::own;
}
/// A divisor also counts as varied if it applies the kernel of its dividend, the stamp that it is
/// removed from, and that kernel is differentiated (`varies`).
inline Part part_of(const StampFactor& stamp) {
  const bool kernel_varies = stamp.dividend_kernel && stamp.dividend_kernel->varies;
  return kernel_varies ? Part::varied : part_of(static_cast<const PlacedFactor&>(stamp));
}

/// Describes the frequencies at which a transform will be evaluated.
struct Sampling {
  Point farthest;                    // A bound on each component of u, in cycles per output pixel.
  double points;                     // How many frequencies there are.
  const Lattice* lattice = nullptr;  // Null if the frequencies are scattered.

  /// Whether the factor is left to `AxisProduct`: whether all terms share it, and it is a function
  /// of the lattice's column times a function of its row.
  template <class Kind>
  bool separates(const Kind& factor) const {
    return lattice != nullptr && lattice->skew == 0 && part_of(factor) == Part::shared &&
           factor.lies_along_axes();
  }
};

template <class T>
class Spectrum;
/// The most accurate way to evaluate a graph, which is a sum of terms. Defined in spectrum.hpp.
inline Method best_method(const Graph& graph);

/// The factors in one `Part` of one term, prepared for evaluation in the precision T. The graph
/// must outlive this object.
template <class T>
class Factors {
 public:
  /// Computes the stamps' FFTs or direct sums as `method` prescribes, and fetches the other
  /// factors' tables.
  // NOLINTNEXTLINE(misc-no-recursion)
  Factors(const Graph& graph, std::size_t term, Part part, const Method& method,
          const Sampling& sampling, Threads threads)
      : generator_(graph.terms[term].variation.value_or(Derivative{}).generator) {
    const Product& product = graph.terms[term];
    for (const StampMethod& stamp_method : method.stamps[term]) {
      const StampFactor *first = &product.transformed(stamp_method.first),
                        *second = stamp_method.second ? &product.transformed(*stamp_method.second)
                                                      : nullptr;
      if (part_of(*first) != part) continue;
      const auto add = [&](const StampFactor* stamp, const StampFactor* partner) {
        stamps_.push_back(
            {*stamp->data, {stamp, partner}, stamp_method, sampling.lattice, threads});
      };
      // Two stamps on one grid share their interpolation. But with `summed_along` the samples are
      // summed directly along that axis, which takes one stamp at a time.
      add(first, stamp_method.summed_along ? nullptr : second);
      if (stamp_method.summed_along && second != nullptr) add(second, nullptr);
      // A varied stamp is never paired, so just one transform was added above.
      if (part == Part::varied)
        stamps_.back().add_gradient(stamp_method, sampling.lattice, threads);
    }
    // `grade` is the precision of a round profile's table. The blunting, usually zero, is added to
    // |w|^2 to shorten the profile's wings.
    for (const RadialFactor& psf : product.radials) {
      if (part_of(psf) == part && !sampling.separates(psf))
        radials_.push_back({psf, psf.source->transform(method.grade), method.blunting_of(psf)});
    }
    for (const SeparableFactor& factor : product.separables) {
      if (part_of(factor) != part || sampling.separates(factor)) continue;
      const Point largest_w = bounding_half(factor.map.transposed(), sampling.farthest);
      double reach = std::max(largest_w.x, largest_w.y);
      // Skip a factor that is 1 at all the frequencies.
      if (reach < factor.flat_to()) continue;
      // `is_box` is true of a top-hat in frequency: a sharp cut, or the sinc kernel's transform.
      require(part != Part::varied || !factor.is_box(),
              "a transform that ends sharply within the band has no derivative: use a Lanczos "
              "x_kernel in place of sinc, or the default band_limit");
      // With fewer frequencies than this, it does not pay to tabulate a kernel's far tail.
      constexpr double many_points = 2e4;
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

  /// Multiplies `product` by each factor, or by its regularised inverse if it is a divisor.
  /// `Numbers` is `Values<T>`, or `Dual<T>` for the varied part.
  template <class Numbers>
  void multiply(Block<T>& block, Numbers& product) const {  // NOLINT(misc-no-recursion)
    Scratch<Numbers> values(2);
    const auto apply = [&](const PlacedFactor& factor, Numbers& numbers) {
      if (factor.divides) numbers.invert(block, factor);
      product.multiply(block, numbers);
    };
    const auto apply_all = [&](const auto& transforms) {  // NOLINT(misc-no-recursion)
      for (const auto& transform : transforms) {
        transform(block, generator_, values[0]);
        apply(transform.factor, values[0]);
      }
    };
    apply_all(radials_);
    apply_all(separables_);
    for (const StampTransform<T>& transform : stamps_) {
      transform(block, generator_, values.data());
      for (int i = 0; i < 2 && transform.stamps[i] != nullptr; ++i) {
        const StampFactor& stamp = *transform.stamps[i];
        if (stamp.divides && stamp.has_kernel) {
          divide_with_kernel(stamp, block, values[i], product);
        } else {
          if (stamp.is_fade) values[i].to_fade(block, stamp);  // Replaces p by S.
          apply(stamp, values[i]);
        }
      }
    }
    apply_all(sums_);
  }

 private:
  /// The transform of a divisor that is itself a sum of profiles. `rate` is its derivative, or
  /// null.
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

  /// Multiplies `product` by the inverse of a PSF stamp whose kernel has not cancelled. Let P be
  /// the transform of its samples, which `samples` holds and which may be overwritten, K that of
  /// its kernel, and inv the regularised inverse. The factor is inv(K P), so that the floor and the
  /// fade apply to the PSF's whole transform.
  ///
  /// If the PSF also carries the kernel D of the stamp that it divides, the factor is
  ///
  ///     inv(P) + (D - K) inv(K P)
  ///
  /// This is about D / (K P), but tends to exactly inv(P) as the two grids come together and D
  /// approaches K.
  template <class Numbers>
  void divide_with_kernel(const StampFactor& psf, Block<T>& block, Numbers& samples,
                          Numbers& product) const {
    Scratch<Numbers> scratch(3);
    Numbers &psf_kernel = scratch[0], &factor = scratch[1], &kernel_difference = scratch[2];
    const auto evaluate = [&](const SeparableFactor& kernel, Numbers& out) {
      SeparableTransform{kernel, kernel.table(SeparableTransform::near)}(block, generator_, out);
    };
    evaluate(SeparableFactor::of(psf.data->x_kernel, psf), psf_kernel);
    (factor = samples).multiply(block, psf_kernel);
    factor.invert(block, psf);
    if (psf.dividend_kernel) {
      evaluate(*psf.dividend_kernel, kernel_difference);
      kernel_difference.add(block, psf_kernel, /*weight=*/-1);
      factor.multiply(block, kernel_difference);
      samples.invert(block, psf);
      factor.add(block, samples);
    }
    product.multiply(block, factor);
  }

  Matrix generator_;  // G of a derivative, whose points move by x -> x + epsilon G x.
  std::vector<StampTransform<T>> stamps_;
  std::vector<RoundTransform> radials_;
  std::vector<SeparableTransform> separables_;
  std::vector<SumTransform> sums_;
};

}  // namespace kresample::detail
