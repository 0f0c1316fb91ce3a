// Steps 3 to 5 of the paper: the product of every factor's transform, or of its inverse.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <variant>
#include <vector>

#include "block.hpp"
#include "direct_sums.hpp"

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
inline Method best_method(const Product& scene) {
  Method method{{}, false, Grade::fine};
  for (std::size_t i = 0; i < scene.stamps.size(); ++i) {
    const StampData& stamp = *scene.stamps[i].data;
    const auto padded = [&](int axis) {
      return smooth_size(2.0 * side(stamp.samples.shape(), axis));
    };
    const Interpolant best{std::nullopt, KaiserBessel::max_width, 2, {padded(1), padded(0)}};
    method.sources.push_back(
        {i, std::nullopt, 0.5, stamp.k_kernel ? given_interpolant(stamp) : best});
  }
  return method;
}

template <class T>
class Spectrum {
 public:
  /// `farthest` bounds the frequencies that will be asked for. `recipe` is null unless they lie on
  /// its lattice. The factors that are separable there are left out, for an `AxisProduct` to apply.
  // NOLINTNEXTLINE(misc-no-recursion)
  Spectrum(const Product& scene, const Method& method, Point farthest, double points,
           const Recipe* recipe, Threads threads)
      : scene_(scene), blunting_(T(method.blunting)) {
    // Every limit is checked before any FFT is made.
    for (const StampMethod& source : method.sources) {
      const StampData& stamp = *scene.stamps[source.first].data;
      if (!source.summed_along) checked_dft_size(source.interpolant.size);
      if (!stamp.is_exact()) continue;
      check_points_limit(points * cells(stamp.samples.shape()) / samples_per_point,
                         "the exact transform of a stamp", "Use k_kernel=\"auto\"");
    }
    sources_.reserve(method.sources.size());
    for (const StampMethod& source : method.sources) {
      if (recipe != nullptr && source.summed_along) {
        sum_directly(source, *recipe, threads);
      } else {
        sources_.push_back(prepare(source, threads));
      }
    }
    const bool separates = recipe != nullptr && recipe->lattice.slant == 0;
    for (const RadialFactor& psf : scene.radials) {
      if (separates && psf.is_separable()) continue;
      radials_.push_back({psf, psf.source.transform(method.grade)});
    }
    for (const SeparableFactor& term : scene.separables) {
      const Point own = bounding_half(term.map.transposed(), farthest);
      const double reach = std::max(own.x, own.y);
      const double flat = term.kind == SeparableFactor::Kind::roll_off ? 0.26
                          : term.is_box()                              ? 0.499
                                                                       : 0;
      if ((separates && term.is_separable()) || reach < flat) continue;
      // Tables far out are not worth making for a few points.
      separables_.push_back({term, term.table(points > 2e4 ? reach : std::min(reach, 3.9))});
    }
    for (const SumDivisor& sum : scene.sums) {
      std::vector<Spectrum<double>>& parts = sums_.emplace_back();
      check_points_limit(points * double(sum.parts.size()), "dividing by this sum",
                         "Draw the sum into a Stamp, and divide by that");
      for (const Product& part : sum.parts)
        parts.emplace_back(part, best_method(part), farthest, points, nullptr, threads);
    }
  }

  /// Multiplies the block's values by the factors.
  void multiply(Block<T>& block) const {  // NOLINT(misc-no-recursion)
    for (const auto& [psf, transform] : radials_) {
      square_frequencies(psf.map, psf.wing.is_power_law() ? blunting_ : 0, block);
      transform(block.u, block.count, block.weights);
      apply(psf, block.weights, nullptr, block);
    }
    for (const auto& [term, table] : separables_) {
      tabulate(term.map, table, block);
      apply(term, block.weights, nullptr, block);
    }
    for (const Prepared& source : sources_) multiply(source, block);
    for (const auto& [stamp, table] : summed_) {
      std::visit([&](const auto& sums) { look_up(sums, block); }, table);
      apply_stamp(*stamp, block.stamps[0], block.stamps[1], block);
    }
    if constexpr (!Format<T>::single) {
      for (std::size_t i = 0; i < sums_.size(); ++i) {
        add_up(i, block);
        apply(scene_.sums[i], block.stamps[0], block.stamps[1], block);
      }
    }
  }

  /// Leaves the transform of one of the scene's sums in `block.stamps`.
  void add_up(std::size_t sum, Block<double>& block) const {  // NOLINT(misc-no-recursion)
    const auto own = std::make_unique<Block<double>>();
    own->count = block.count;
    std::copy_n(block.x, block.count, own->x);
    std::copy_n(block.y, block.count, own->y);
    std::fill_n(block.stamps[0], block.count, 0.0);
    std::fill_n(block.stamps[1], block.count, 0.0);
    for (std::size_t i = 0; i < sums_[sum].size(); ++i) {
      const Product& part = scene_.sums[sum].parts[i];
      check_interrupt(block.count);
      own->start(part.shift);
      sums_[sum][i].multiply(*own);
      for (int j = 0; j < block.count; ++j) {
        block.stamps[0][j] += part.amplitude * own->re[j];
        block.stamps[1][j] += part.amplitude * own->im[j];
      }
    }
  }

 private:
  using Table = std::variant<DirectSums<float>, DirectSums<double>>;

  struct Prepared {
    const StampFactor* stamps[2];
    std::shared_ptr<const PaddedTransform<T>> padded;
    const WrappedSinc* exact;
  };

  Prepared prepare(const StampMethod& source, Threads threads) const {
    const StampFactor& first = scene_.stamps[source.first];
    if (first.data->is_exact()) return {{&first, nullptr}, nullptr, &first.data->exact(threads)};
    const StampFactor* second = source.second ? &scene_.stamps[*source.second] : nullptr;
    return {{&first, second},
            first.data->template padded<T>(second != nullptr ? second->data : nullptr,
                                           source.interpolant, source.band, threads),
            nullptr};
  }

  void multiply(const Prepared& source, Block<T>& block) const {
    const Matrix& map = source.stamps[0]->map;
    const Frequencies<T> at{block.x,          block.y,         block.count,
                            map.transposed(), block.stamps[0], Block<T>::room};
    if (source.padded) {
      (*source.padded)(at);
    } else if constexpr (!Format<T>::single) {
      (*source.exact)(at);
    }
    for (Index i = 0; i < 2 && source.stamps[i] != nullptr; ++i)
      apply_stamp(*source.stamps[i], block.stamps[2 * i], block.stamps[2 * i + 1], block);
  }

  void sum_directly(const StampMethod& source, const Recipe& recipe, Threads threads) {
    const auto add = [&](const StampFactor& stamp) {
      const int axis = source.summed_along.value_or(0);
      summed_.emplace_back(&stamp, source.interpolant.single_fft
                                       ? Table(DirectSums<float>(stamp, axis, recipe, threads))
                                       : Table(DirectSums<double>(stamp, axis, recipe, threads)));
    };
    add(scene_.stamps[source.first]);
    if (source.second) add(scene_.stamps[*source.second]);
  }

  template <class Sums>
  static void look_up(const Sums& sums, Block<T>& block) {
    vectorised([&](auto /*lanes*/) {
      for (int span = 0, at = 0; span < block.span_count; at += block.spans[span++].count) {
        const auto [m, n, count] = block.spans[span];
        sums.copy(m, n, count, block.stamps[0] + at, block.stamps[1] + at);
      }
    });
  }

  /// A divisor's kernel goes under the floor with its samples.
  static void apply_stamp(const StampFactor& stamp, T* re, T* im, Block<T>& block) {
    if (stamp.divides && stamp.has_kernel) {
      tabulate(stamp.map, AxisTable::of(stamp.data->x_kernel, 3.9), block);
      for (int j = 0; j < block.count; ++j) {
        re[j] *= block.weights[j];
        im[j] *= block.weights[j];
      }
    }
    apply(stamp, re, im, block);
  }

  /// Calls `use(i, u, v)` with each pack of frequencies, in a factor's own units.
  template <class Use>
  static void with_frequencies(const Matrix& map, const Block<T>& block, const Use& use) {
    vectorised([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      const V xx = T(map.xx), xy = T(map.xy), yx = T(map.yx), yy = T(map.yy);
      for (int i = 0, count = block.count; i < count; i += V::size) {
        const V x = V::load_doubles(block.x + i), y = V::load_doubles(block.y + i);
        use(i, mul_add(x, xx, y * yx), mul_add(x, xy, y * yy));
      }
    });
  }

  static void square_frequencies(const Matrix& map, T offset, Block<T>& block) {
    with_frequencies(map, block, [&](int i, const auto& u, const auto& v) {
      min(mul_add(u, u, mul_add(v, v, offset)), T(1e30)).store(block.u + i);
    });
  }

  static void tabulate(const Matrix& map, const AxisTable& table, Block<T>& block) {
    with_frequencies(map, block, [&](int i, const auto& u, const auto& v) {
      u.store(block.u + i);
      v.store(block.v + i);
    });
    table(block.u, block.v, block.count, block.weights);
  }

  /// Multiplies the block by a term's transform p, which is real if `im` is null, or by its inverse
  /// conj(p) (1 - exp(-|p|^2 / fade^2)) / (|p|^2 + floor^2).
  static void apply(const PlacedFactor& term, const T* re, const T* im, Block<T>& block) {
    vectorised([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      using Z = Complexes<V>;
      const bool divides = term.divides, fades = term.fade > 0;
      const double least = Format<T>::single ? 1e-15 : 1e-150;
      const V floor = T(square(std::max(term.floor, least)));
      const V sharpness = T(1 / square(std::max(term.fade, least)));
      for (int i = 0, count = block.count; i < count; i += V::size) {
        Z p{V::load(re + i), im != nullptr ? V::load(im + i) : V(T(0))};
        if (divides) {
          const V power = p.power();
          const V scale = (fades ? faded(power * sharpness) : V(T(1))) / (power + floor);
          p = {p.re * scale, p.im * -scale};
        }
        const Z product = Z{V::load(block.re + i), V::load(block.im + i)} * p;
        product.re.store(block.re + i);
        product.im.store(block.im + i);
      }
    });
  }

  /// 1 - exp(-x), with all its digits.
  template <class V>
  static KRESAMPLE_INLINE V faded(const V& x) {
    constexpr T small = Format<T>::single ? T(0.05) : T(1e-3);
    const V series = mul_add(mul_add(mul_add(x, T(-1.0 / 24), T(1.0 / 6)), x, T(-0.5)), x, T(1));
    return if_less(x, small, series * x, T(1) - decay(min(x, T(1e3))));
  }

  const Product& scene_;
  T blunting_;
  std::vector<Prepared> sources_;
  std::vector<std::pair<const StampFactor*, Table>> summed_;
  std::vector<std::pair<const RadialFactor&, RadialTransform>> radials_;
  std::vector<std::pair<const SeparableFactor&, const AxisTable&>> separables_;
  std::vector<std::vector<Spectrum<double>>> sums_;
};

}  // namespace kresample::detail
