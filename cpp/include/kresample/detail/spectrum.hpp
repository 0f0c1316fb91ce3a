// Steps 3 to 5 of the paper: the product of every factor's transform, or of its inverse.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "kernel_transform.hpp"
#include "terms.hpp"

namespace kresample::detail {

/// Points that go through the factors together: few enough for the first-level cache.
struct alignas(64) Block {
  static constexpr int capacity = SeparableStencils<float>::most_points;
  using Array = double[capacity + 8];  // Arrays a power of two apart would collide in the cache.

  Array x, y;    // The frequencies, in cycles per output pixel.
  Array re, im;  // The product so far.
  Array u, v, factor_re, factor_im, kernel;
  int count = 0;  // A multiple of `max_lanes`.

  // On a lattice, the points are a span of one row, and then copies of its last.
  Index first_column = 0;
  int columns = 0;

  /// For each stamp, the squares of the product before it and of its own factor.
  Buffer<double> powers;
  std::size_t stamps;

  // NOLINTNEXTLINE: the rest is scratch.
  explicit Block(std::size_t stamps) : powers(Index(2 * stamps) * capacity), stamps(stamps) {}

  double* before(std::size_t stamp) { return &powers[Index(2 * stamp) * capacity]; }
  double* own(std::size_t stamp) { return before(stamp) + capacity; }

  /// The sum of the squares of what an error in a stamp's transform is multiplied by.
  template <int L>
  KRESAMPLE_INLINE double gain(std::size_t stamp) {
    Pack<L> sum = 0.0;
    for (int i = 0; i < count; i += L) {
      auto product = Pack<L>::load(before(stamp) + i);
      for (std::size_t later = stamp + 1; later < stamps; ++later)
        product = product * Pack<L>::load(own(later) + i);
      sum = sum + product;
    }
    return sum.sum();
  }
};

/// What one drawing needs of a stamp.
struct StampUse {
  Interpolant interpolant;
  double band;  // The largest |u| or |v|, in cycles per pixel of the stamp.
};

/// The output FFT's frequencies u = m / period, for |m| <= last.
struct Columns {
  Index period, last;
};

class Spectrum {
 public:
  /// With `lattice`, leaves out the separable factors, for an `AxisFactor` to apply.
  Spectrum(const Terms& terms, const std::vector<StampUse>& uses, double points,
           std::optional<Columns> lattice, Threads threads)
      : terms_(terms), on_lattice_(lattice.has_value()) {
    for (std::size_t i = 0; i < uses.size(); ++i) {
      const StampData& stamp = *terms.stamps[i].data;
      if (stamp.is_exact()) {
        check_points_limit(points * cells(stamp.samples.shape()) / samples_per_point,
                           "the exact transform of a stamp", "Use k_kernel=\"auto\"");
      } else {
        checked_dft_size(padded_size(stamp.samples.shape(), uses[i].interpolant));
      }
    }
    stamps_.resize(uses.size());
    for (std::size_t i = 0; i < uses.size(); ++i) {
      const StampData& stamp = *terms.stamps[i].data;
      if (stamp.is_exact()) {
        stamps_[i].exact = &stamp.exact(threads);
      } else {
        stamps_[i].padded = stamp.padded(uses[i].interpolant, uses[i].band, threads);
      }
      const StampTerm& term = terms.stamps[i];
      if (term.has_kernel && !(lattice && term.has_separable_kernel())) {
        // Tables far out are not worth making for a few points.
        stamps_[i].kernel = &KernelTable::get(
            stamp.x_kernel, points > 2e4 ? uses[i].band : std::min(uses[i].band, 3.9));
      }
      if (lattice && stamps_[i].padded && is_diagonal(term.map)) {
        stamps_[i].rows =
            stamps_[i].padded->along_rows(term.map.xx / double(lattice->period), lattice->last);
      }
      stamps_[i].is_cut = uses[i].band >= 0.999 * terms.band_limit;
      stamps_[i].repeats_map = i > 0 && term.map == terms.stamps[i - 1].map;
    }
  }

  /// Multiplies the block's values by the factors.
  template <int L>
  KRESAMPLE_INLINE void multiply(Block& block) const {
    for (const AnalyticTerm& term : terms_.analytics) {
      if (!(on_lattice_ && term.is_separable())) multiply_analytic<L>(term, block);
    }
    for (std::size_t i = 0; i < stamps_.size(); ++i) {
      const Prepared& stamp = stamps_[i];
      if (!stamp.repeats_map) map_frequencies<L>(terms_.stamps[i].map, block);
      const Frequencies at{block.u, block.v, block.count, block.factor_re, block.factor_im};
      if (stamp.rows) {
        stamp.rows(at, block.first_column, block.columns);
      } else {
        stamp.padded ? (*stamp.padded)(at) : (*stamp.exact)(at);
      }
      if (stamp.kernel != nullptr) (*stamp.kernel)(block.u, block.v, block.count, block.kernel);
      if (stamp.is_cut) cut<L>(stamp.kernel != nullptr, block);
      const bool weighted = stamp.kernel != nullptr || stamp.is_cut;
      if (terms_.stamps[i].divides) {
        weighted ? multiply_stamp<L, true, true>(i, block)
                 : multiply_stamp<L, true, false>(i, block);
      } else {
        weighted ? multiply_stamp<L, false, true>(i, block)
                 : multiply_stamp<L, false, false>(i, block);
      }
    }
  }

 private:
  struct Prepared {
    std::shared_ptr<const PaddedTransform> padded;
    PaddedTransform::RowTransform rows;
    const WrappedSinc* exact = nullptr;
    const KernelTable* kernel = nullptr;
    bool is_cut = false, repeats_map = false;
  };

  template <int L>
  static KRESAMPLE_INLINE void map_frequencies(const Matrix map, Block& block) {
    for (int i = 0, count = block.count; i < count; i += L) {
      const auto x = Pack<L>::load(block.x + i), y = Pack<L>::load(block.y + i);
      mul_add(x, map.xx, y * map.yx).store(block.u + i);
      mul_add(x, map.xy, y * map.yy).store(block.v + i);
    }
  }

  template <int L>
  KRESAMPLE_INLINE void cut(bool has_kernel, Block& block) const {
    using P = Pack<L>;
    const P limit = terms_.band_limit;
    for (int i = 0, count = block.count; i < count; i += L) {
      const P frequency = max(abs(P::load(block.u + i)), abs(P::load(block.v + i)));
      if_less(frequency, limit, has_kernel ? P::load(block.kernel + i) : P(1.0), 0.0)
          .store(block.kernel + i);
    }
  }

  template <int L>
  static KRESAMPLE_INLINE void multiply_analytic(const AnalyticTerm& term, Block& block) {
    using P = Pack<L>;
    const Matrix map = term.map;
    const int count = block.count;
    for (int i = 0; i < count; i += L) {
      const P x = P::load(block.x + i), y = P::load(block.y + i);
      const P u = mul_add(x, map.xx, y * map.yx), v = mul_add(x, map.xy, y * map.yy);
      min(mul_add(u, u, v * v), 1e300).store(block.u + i);
    }
    term.transform->template evaluate<L>(block.u, count, block.kernel);
    const double floor = square(term.floor);
    const bool divides = term.divides;
    for (int i = 0; i < count; i += L) {
      P value = P::load(block.kernel + i);
      if (divides) value = value / mul_add(value, value, floor);
      (P::load(block.re + i) * value).store(block.re + i);
      (P::load(block.im + i) * value).store(block.im + i);
    }
  }

  template <int L, bool Divides, bool Weighted>
  KRESAMPLE_INLINE void multiply_stamp(std::size_t stamp, Block& block) const {
    using P = Pack<L>;
    const P floor = square(terms_.stamps[stamp].floor);
    double *before = block.before(stamp), *own = block.own(stamp);
    const int count = block.count;
    for (int i = 0; i < count; i += L) {
      const P a = P::load(block.factor_re + i),
              b = Divides ? -P::load(block.factor_im + i) : P::load(block.factor_im + i);
      const P power = mul_add(a, a, b * b);
      P weight = Weighted ? P::load(block.kernel + i) : P(1.0);
      if constexpr (Divides) weight = weight / mul_add(power, weight * weight, floor);
      const P re = P::load(block.re + i) * weight, im = P::load(block.im + i) * weight;
      mul_add(re, a, -im * b).store(block.re + i);
      mul_add(re, b, im * a).store(block.im + i);
      mul_add(re, re, im * im).store(before + i);
      (power * (weight * weight)).store(own + i);
    }
  }

  const Terms& terms_;
  bool on_lattice_;
  std::vector<Prepared> stamps_;
};

}  // namespace kresample::detail
