// Steps 3 to 5 of the paper, for one product: each factor's transform at a block of frequencies.
//
//   3. a stamp's samples, a~(map^T u), by interpolation in its padded DFT or by direct sums
//   4. times its real-space kernel's transform, K~(u) K~(v) in its own frequencies
//   5. times the transforms of the PSFs and pixels, or their inverses
//
// The kernel of step 4 is among the separable factors. `AxisProduct` applies those that `Sampling`
// separates, and a divisor's goes with its samples.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <variant>
#include <vector>

#include "block.hpp"
#include "direct_sums.hpp"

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

template <class T>
class Factors {
 public:
  // NOLINTNEXTLINE(misc-no-recursion)
  Factors(const Graph& graph, std::size_t term, Part part, const Method& method,
          const Sampling& sampling, Threads threads) {
    const Product& product = graph.terms[term];
    for (const StampMethod& stamps : method.stamps[term]) {
      const StampFactor* first = &product.stamps[stamps.first];
      if (part_of(*first) == part)
        add(first, stamps.second ? &product.stamps[*stamps.second] : nullptr, stamps, sampling,
            threads);
    }
    for (const RadialFactor& psf : product.radials) {
      if (part_of(psf) != part || sampling.separates(psf)) continue;
      radials_.push_back(
          {psf, psf.source->transform(method.grade), T(blunting_of(psf, method.blunting))});
    }
    for (const SeparableFactor& factor : product.separables) {
      if (part_of(factor) != part || sampling.separates(factor)) continue;
      const Point own = bounding_half(factor.map.transposed(), sampling.farthest);
      const double reach = std::max(own.x, own.y);
      constexpr double many_points = 2e4;  // Tables far out are not worth making for fewer.
      if (reach < factor.flat_to()) continue;
      separables_.push_back(
          {factor, factor.table(sampling.points > many_points ? reach : std::min(reach, near))});
    }
    for (const SumDivisor& sum : product.sums) {
      if (part_of(sum) != part) continue;
      check_points_limit(sampling.points * double(sum.graph.terms.size()), "dividing by this sum",
                         "Draw the sum into a Stamp, and divide by that");
      sums_.push_back({sum, std::make_shared<Spectrum<T>>(
                                sum.graph, best_method(sum.graph),
                                Sampling{sampling.farthest, sampling.points}, threads)});
    }
  }

  static double blunting_of(const RadialFactor& psf, double blunting) {
    return blunting == 0 || psf.source->is_gaussian() ? 0 : blunting / square(psf.source->core());
  }

  void multiply(Block<T>& block, Values<T>& values) const {  // NOLINT(misc-no-recursion)
    const auto apply = [&](const PlacedFactor& factor, T* weights) {
      if (factor.divides) invert(factor, block, weights, nullptr);
      values.multiply(block, weights);
    };
    for (const Round& round : radials_) {
      block.each_frequency(round.factor.map, [&, offset = round.offset](int i, auto u, auto v) {
        min(mul_add(u, u, mul_add(v, v, offset)), T(1e30)).store(block.u + i);
      });
      round.transform(block.u, block.count, block.weights);
      apply(round.factor, block.weights);
    }
    for (const auto& [factor, table] : separables_) apply(factor, tabulate(factor, table, block));
    for (const Prepared& prepared : stamps_) {
      look_up(prepared, block);
      for (int i = 0; i < 2 && prepared.stamps[i] != nullptr; ++i)
        multiply_stamp(*prepared.stamps[i], block.stamps[2 * i], block, values);
    }
    for (const auto& [sum, spectrum] : sums_) {
      const auto own = std::make_unique<Values<T>>();
      spectrum->evaluate_whole(block, *own);
      invert(sum, block, own->re, own->im);
      values.multiply(block, *own);
    }
  }

 protected:
  /// Within this many cycles a kernel's table is small.
  static constexpr double near = 3.9;

  struct Round {
    const RadialFactor& factor;
    RadialTransform transform;
    T offset;
  };

  struct Prepared {
    const StampFactor* stamps[2];
    std::variant<std::shared_ptr<const PaddedTransform<T>>, const WrappedSinc*, DirectSums<float>,
                 DirectSums<double>>
        table;
  };

  void add(const StampFactor* first, const StampFactor* second, const StampMethod& method,
           const Sampling& sampling, Threads threads) {
    if (first->data->is_exact()) return stamps_.push_back({{first}, &first->data->exact(threads)});
    if (!method.summed_along) {
      return stamps_.push_back(
          {{first, second},
           first->data->template padded<T>(second != nullptr ? second->data : nullptr,
                                           method.interpolant, method.band, threads)});
    }
    for (const StampFactor* stamp : {first, second}) {
      if (stamp == nullptr) return;
      const auto sum = [&](auto precision) {
        stamps_.push_back({{stamp},
                           DirectSums<decltype(precision)>(*stamp, *method.summed_along,
                                                           *sampling.lattice, threads)});
      };
      method.interpolant.single_fft ? sum(0.0F) : sum(0.0);
    }
  }

  /// Leaves the real and imaginary parts of each stamp's samples in `block.stamps`.
  static void look_up(const Prepared& prepared, Block<T>& block) {
    const Frequencies<T> at{block.x,         block.y,
                            block.count,     prepared.stamps[0]->map.transposed(),
                            block.stamps[0], block_room};
    if (const auto* padded = std::get_if<0>(&prepared.table)) return (**padded)(at);
    if constexpr (Format<T>::single) {
      if (const auto* sums = std::get_if<2>(&prepared.table)) return sums->copy(block, at.out);
    } else {
      if (const auto* exact = std::get_if<1>(&prepared.table)) return (**exact)(at);
    }
    std::get<3>(prepared.table).copy(block, at.out);
  }

  /// A divisor's kernel K goes under the floor with its samples P. With its dividend's kernel D,
  /// the factor is 1/P + (D - K) / (K P): about D / (K P), but just 1/P as the grids come together.
  static void multiply_stamp(const StampFactor& stamp, T* re, Block<T>& block, Values<T>& values) {
    T* im = re + block_room;
    const auto kernel_of = [&](const SeparableFactor& kernel) {
      return tabulate(kernel, kernel.table(near), block);
    };
    if (stamp.divides && stamp.has_kernel) {
      Scratch<T> room(3 * block_room);
      T *own = room.data(), *own_re = own + block_room, *own_im = own_re + block_room;
      std::copy_n(kernel_of(SeparableFactor::of(stamp.data->x_kernel, stamp)), block.count, own);
      for (int i = 0; i < block.count; ++i) {
        own_re[i] = re[i] * own[i];
        own_im[i] = im[i] * own[i];
      }
      invert(stamp, block, own_re, own_im);
      if (!stamp.dividend_kernel) return values.multiply(block, own_re, own_im);
      invert(stamp, block, re, im);
      const T* other = kernel_of(*stamp.dividend_kernel);
      for (int i = 0; i < block.count; ++i) {
        re[i] += (other[i] - own[i]) * own_re[i];
        im[i] += (other[i] - own[i]) * own_im[i];
      }
    } else if (stamp.divides) {
      invert(stamp, block, re, im);
    }
    values.multiply(block, re, im);
  }

  static T* tabulate(const SeparableFactor& factor, const AxisTable& table, Block<T>& block) {
    T *us = block.u, *vs = block.v;
    block.each_frequency(factor.map, [=](int i, auto u, auto v) {
      u.store(us + i);
      v.store(vs + i);
    });
    for (int i = 0; factor.steepness != 1 && i < block.count; ++i) {
      us[i] = T(factor.argument(us[i]));
      vs[i] = T(factor.argument(vs[i]));
    }
    table(us, vs, block.count, block.weights);
    return block.weights;
  }

  /// Replaces a transform p, which is real if `im` is null, by its inverse
  /// conj(p) (1 - exp(-|p|^2 / fade^2)) / (|p|^2 + floor^2).
  static void invert(const PlacedFactor& divisor, const Block<T>& block, T* re, T* im) {
    constexpr double least = Format<T>::single ? 1e-15 : 1e-150;  // Its square is still normal.
    const bool fades = divisor.fade > 0;
    const T floor = T(square(std::max(divisor.floor, least)));
    const T sharpness = T(1 / square(std::max(divisor.fade, least)));
    block.each_pack([=](auto zero, int i) {
      using V = decltype(zero);
      const Complexes<V> p{V::load(re + i), im != nullptr ? V::load(im + i) : zero};
      const V power = p.power();
      const V scale = (fades ? faded(power * sharpness) : V(T(1))) / (power + floor);
      (p.re * scale).store(re + i);
      if (im != nullptr) (p.im * -scale).store(im + i);
    });
  }

  /// 1 - exp(-x), with all its digits.
  template <class V>
  static KRESAMPLE_INLINE V faded(const V& x) {
    constexpr T small = Format<T>::single ? T(0.05) : T(1e-3);  // The series is then exact.
    const V series = mul_add(mul_add(mul_add(x, T(-1.0 / 24), T(1.0 / 6)), x, T(-0.5)), x, T(1));
    return if_less(x, small, series * x, T(1) - decay(min(x, T(1e3))));
  }

  std::vector<Prepared> stamps_;
  std::vector<Round> radials_;
  std::vector<std::pair<const SeparableFactor&, const AxisTable&>> separables_;
  std::vector<std::pair<const SumDivisor&, std::shared_ptr<const Spectrum<T>>>> sums_;
};

}  // namespace kresample::detail
