// A graph's transform at a block of frequencies: the sum of its terms, times what they share.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "factors.hpp"

namespace kresample::detail {

/// One of the paper's kernels, which the user chose.
inline Interpolant given_interpolant(const StampData& stamp) {
  const Shape shape = stamp.samples.shape();
  if (stamp.is_exact()) return {stamp.k_kernel, 0, 1, shape};
  const double pad = stamp.pad.value_or(4);
  // The ghosts belong at pad x N, so stay there if there is fast code for it at all.
  const auto padded = [&](Index samples) {
    const double least = std::ceil(pad * double(samples) - 1e-9);
    auto rest = Index(std::min(least, 1e18));
    for (const Index prime : {2, 3, 5, 7}) {
      while (rest % prime == 0) rest /= prime;
    }
    return rest == 1 && least < 1e9 ? Index(least) : fast_size(least);
  };
  const Kernel kernel = stamp.k_kernel.value_or(nearest_kernel());
  return {kernel, int(kernel.points()), pad, {padded(shape.ny), padded(shape.nx)}};
}

/// Every stamp on its own, over all frequencies, and as well as can be.
inline Method best_method(const Graph& graph) {
  Method method{{}, false, Grade::fine};
  for (const Product& term : graph.terms) {
    std::vector<StampMethod>& own = method.stamps.emplace_back();
    while (own.size() < term.transforms()) {
      const StampData& stamp = *term.transformed(own.size()).data;
      const auto padded = [&](int axis) {
        return smooth_size(2.0 * side(stamp.samples.shape(), axis));
      };
      const Interpolant best{std::nullopt, KaiserBessel::max_width, 2, {padded(1), padded(0)}};
      own.push_back({own.size(), {}, 0.5, stamp.k_kernel ? given_interpolant(stamp) : best});
    }
  }
  return method;
}

/// It refers to its graph, which must have a term.
template <class T>
class Spectrum {
 public:
  // NOLINTNEXTLINE(misc-no-recursion)
  Spectrum(const Graph& graph, const Method& method, const Sampling& sampling, Threads threads)
      : graph_(checked(graph, method, sampling)),
        shared_(graph, 0, Part::shared, method, sampling, threads) {
    if (!graph.may_cancel()) return;
    terms_.reserve(graph.terms.size());
    for (std::size_t i = 0; i < graph.terms.size(); ++i) {
      terms_.emplace_back(graph, i, Part::own, method, sampling, threads);
      if (graph.terms[i].variation)
        varied_.emplace_back(graph, i, Part::varied, method, sampling, threads);
    }
  }

  /// The transform of a graph with one output, without the graph's amplitude. The phases are those
  /// of the profile moved by `-about`.
  // NOLINTNEXTLINE(misc-no-recursion)
  void evaluate(Block<T>& block, Point about, Values<T>& values) const {
    evaluate_own(block, about, 0, values);
    shared_.multiply(block, values);
  }

  /// The product of the factors that all terms of all outputs have.
  void evaluate_common(Block<T>& block, Values<T>& values) const {
    values.start(block, 1, {});
    shared_.multiply(block, values);
  }

  /// The sum of one output's terms, each without those common factors.
  // NOLINTNEXTLINE(misc-no-recursion)
  void evaluate_own(Block<T>& block, Point about, std::size_t output, Values<T>& values) const {
    Values<T> later;
    auto next_varied = varied_.begin();
    bool is_first = true;
    for (std::size_t i = 0; i < graph_.terms.size(); ++i) {
      const Product& term = graph_.terms[i];
      const Factors<T>* varied = term.variation ? &*next_varied++ : nullptr;
      if (term.output != output) continue;
      check_interrupt(block.count);
      Values<T>& own = is_first ? values : later;
      own.start(block, term.amplitude, term.shift - about);
      if (!terms_.empty()) terms_[i].multiply(block, own);
      if (term.variation) differentiate(*varied, term.variation->velocity, block, own);
      if (!std::exchange(is_first, false)) values.add(block, later);
    }
  }

  /// The transform of a graph with one output, with its amplitude, as complex values.
  void evaluate_whole(Block<T>& block, Values<T>& values) const {  // NOLINT(misc-no-recursion)
    evaluate(block, {}, values);
    Values<T> amplitude;
    amplitude.start(block, graph_.amplitude, {});
    values.multiply(block, amplitude);
    values.make_complex(block);
  }

 private:
  /// Multiplies by the derivative of some factors and of a shift's phase, by the product rule.
  // NOLINTNEXTLINE(misc-no-recursion)
  static void differentiate(const Factors<T>& factors, Point velocity, Block<T>& block,
                            Values<T>& values) {
    Scratch<Dual<T>> all(1);
    auto& [value, rate] = all[0];
    value.start(block, 1, {});
    rate.start(block, 0, {});
    rate.is_real = velocity.x == 0 && velocity.y == 0;
    for (int i = 0; !rate.is_real && i < block.count; ++i)
      rate.im[i] = T(-2 * pi * (block.x[i] * velocity.x + block.y[i] * velocity.y));
    factors.multiply(block, all[0]);
    values.multiply(block, rate);
  }

  /// Every limit is checked before any FFT is made.
  static const Graph& checked(const Graph& graph, const Method& method, const Sampling& sampling) {
    for (std::size_t i = 0; i < graph.terms.size(); ++i) {
      for (const StampMethod& own : method.stamps[i]) {
        const StampData& stamp = *graph.terms[i].transformed(own.first).data;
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
  std::vector<Factors<T>> terms_, varied_;  // The latter only for the terms that are derivatives.
};

}  // namespace kresample::detail
