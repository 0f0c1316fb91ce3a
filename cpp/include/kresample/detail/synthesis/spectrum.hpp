// Evaluates the Fourier transform of a graph, which is a profile on the output's pixel grid, for a
// block of frequencies u in cycles per output pixel:
//
//     F~(u) = amplitude x S(u) x sum over terms t of a_t exp(-2 pi i u.shift_t) T_t(u)
//
// S is the product of the transforms of the factors that all terms share, such as a PSF. T_t is the
// product over term t's other factors, and a_t is that term's amplitude.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "factors.hpp"

namespace kresample::detail {

/// How to interpolate a stamp's DFT with the `k_kernel` that the user chose, as in Bernstein &
/// Gruen (2014). The samples are zero-padded by the factor `pad`, except for the exact sinc kernel.
inline Interpolant given_interpolant(const StampData& stamp) {
  const Shape shape = stamp.samples.shape();
  if (stamp.is_exact()) return {stamp.k_kernel, /*width=*/0, /*pad=*/1, shape};
  constexpr double default_pad = 4;
  const double pad = stamp.pad.value_or(default_pad);
  // Interpolating a DFT leaves ghosts: faint copies of the stamp, one padded size away. The user
  // expects them at pad x N for N samples. So that size is kept unless it has a prime factor above
  // 7, which makes an FFT slow. An absurd size is also left to `fftw_size`.
  const auto padded = [&](Index samples) {
    const double least = std::ceil(pad * double(samples) - 1e-9);
    auto cofactor = Index(std::min(least, 1e18));
    for (const Index prime : {2, 3, 5, 7}) {
      while (cofactor % prime == 0) cofactor /= prime;
    }
    return cofactor == 1 && least < 1e9 ? Index(least) : fftw_size(least);
  };
  const Kernel kernel = stamp.k_kernel.value_or(nearest_kernel());
  return {kernel, int(kernel.points()), pad, {padded(shape.ny), padded(shape.nx)}};
}

/// The most accurate method, which needs no planning: double precision, and for each stamp
/// separately the widest Kaiser-Bessel kernel with twofold zero-padding, valid at all frequencies.
/// A stamp with a `k_kernel` keeps that kernel.
inline Method best_method(const Graph& graph) {
  Method method{/*stamps=*/{}, /*single=*/false, Grade::fine};
  for (const Product& term : graph.terms) {
    std::vector<StampMethod>& own = method.stamps.emplace_back();
    while (own.size() < term.transforms()) {
      const StampData& stamp = *term.transformed(own.size()).data;
      const auto padded = [&](int axis) {
        return lane_fft_size(2.0 * side(stamp.samples.shape(), axis));
      };
      const Interpolant best{
          std::nullopt, KaiserBessel::max_width, /*pad=*/2, {padded(1), padded(0)}};
      own.push_back({own.size(), /*second=*/{}, /*band=*/0.5,
                     stamp.k_kernel ? given_interpolant(stamp) : best});
    }
  }
  return method;
}

/// Computes F~ with arithmetic in T. The graph must have a term, and must outlive the spectrum. A
/// graph may describe several images, its outputs, each with its own terms.
template <class T>
class Spectrum {
 public:
  // NOLINTNEXTLINE(misc-no-recursion)
  Spectrum(const Graph& graph, const Method& method, const Sampling& sampling, Threads threads)
      : graph_(checked(graph, method, sampling)),
        shared_(graph, /*term=*/0, Part::shared, method, sampling, threads) {
    // `may_cancel` is false for one term that is not a derivative. All its factors count as shared.
    if (!graph.may_cancel()) return;
    terms_.reserve(graph.terms.size());
    for (std::size_t i = 0; i < graph.terms.size(); ++i) {
      terms_.emplace_back(graph, i, Part::own, method, sampling, threads);
      if (graph.terms[i].variation)
        varied_.emplace_back(graph, i, Part::varied, method, sampling, threads);
    }
  }

  /// Sets `values` to F~(u) exp(2 pi i u.about) / amplitude, for a graph with one output. The phase
  /// moves the point `about` to the origin.
  // NOLINTNEXTLINE(misc-no-recursion)
  void evaluate(Block<T>& block, Point about, Values<T>& values) const {
    evaluate_own(block, about, /*output=*/0, values);
    shared_.multiply(block, values);
  }

  /// Sets `values` to S(u), which all terms of all outputs share.
  void evaluate_common(Block<T>& block, Values<T>& values) const {
    values.start(block, /*amplitude=*/1, /*shift=*/{});
    shared_.multiply(block, values);
  }

  /// Sets `values` to the sum of a_t exp(-2 pi i u.(shift_t - about)) T_t(u) over the terms of one
  /// output.
  // NOLINTNEXTLINE(misc-no-recursion)
  void evaluate_own(Block<T>& block, Point about, std::size_t output, Values<T>& values) const {
    Values<T> next_term;
    auto next_varied = varied_.begin();
    bool is_first = true;
    for (std::size_t i = 0; i < graph_.terms.size(); ++i) {
      const Product& term = graph_.terms[i];
      const Factors<T>* varied = term.variation ? &*next_varied++ : nullptr;
      if (term.output != output) continue;
      check_interrupt(block.count);
      Values<T>& own = is_first ? values : next_term;
      own.start(block, term.amplitude, term.shift - about);
      if (!terms_.empty()) terms_[i].multiply(block, own);
      if (term.variation) differentiate(*varied, term.variation->velocity, block, own);
      if (!std::exchange(is_first, false)) values.add(block, next_term);
    }
  }

  /// Sets `values` to F~(u), with the amplitude and in complex form, for a graph with one output.
  void evaluate_whole(Block<T>& block, Values<T>& values) const {  // NOLINT(misc-no-recursion)
    evaluate(block, /*about=*/{}, values);
    Values<T> amplitude;
    amplitude.start(block, graph_.amplitude, /*shift=*/{});
    values.multiply(block, amplitude);
    values.make_complex(block);
  }

 private:
  /// Multiplies `values` by dV/dp - 2 pi i (u.velocity) V, where p is the derivative's parameter, V
  /// is the product of the transforms of the varied `factors`, and `velocity` is d(shift)/dp. The
  /// product rule is applied one factor at a time, to the pair (value, rate).
  // NOLINTNEXTLINE(misc-no-recursion)
  static void differentiate(const Factors<T>& factors, Point velocity, Block<T>& block,
                            Values<T>& values) {
    Scratch<Dual<T>> dual(1);
    auto& [value, rate] = dual[0];
    value.start(block, /*amplitude=*/1, /*shift=*/{});
    rate.start(block, /*amplitude=*/0, /*shift=*/{});
    rate.is_real = velocity.x == 0 && velocity.y == 0;
    for (int i = 0; !rate.is_real && i < block.count; ++i)
      rate.im[i] = T(-2 * pi * (block.x[i] * velocity.x + block.y[i] * velocity.y));
    factors.multiply(block, dual[0]);
    values.multiply(block, rate);
  }

  /// Returns `graph`, or throws if a stamp's transform would exceed a limit. Runs before any FFT is
  /// made.
  static const Graph& checked(const Graph& graph, const Method& method, const Sampling& sampling) {
    for (std::size_t i = 0; i < graph.terms.size(); ++i) {
      for (const StampMethod& own : method.stamps[i]) {
        const StampData& stamp = *graph.terms[i].transformed(own.first).data;
        // With `summed_along` the samples are summed directly, and there is no DFT.
        if (!own.summed_along) checked_dft_size(own.interpolant.size);
        if (!stamp.is_exact()) continue;
        check_points_limit(sampling.points * cells(stamp.samples.shape()) / samples_per_point,
                           "the exact transform of a stamp", "Use k_kernel=\"auto\"");
      }
    }
    return graph;  // NOLINT(bugprone-return-const-ref-from-parameter)
  }

  const Graph& graph_;
  Factors<T> shared_;
  /// `terms_` has each term's own factors. `varied_` has the differentiated factors, with an entry
  /// only for each term that is a derivative.
  std::vector<Factors<T>> terms_, varied_;
};

}  // namespace kresample::detail
