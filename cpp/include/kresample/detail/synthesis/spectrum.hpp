// Steps 3 to 5 of the paper: the product of every factor's transform, or of its inverse.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <type_traits>
#include <vector>

#include "../kernels/kernel_transform.hpp"
#include "../profile/scene.hpp"

namespace kresample::detail {

/// Points that go through the factors together: few enough for the first-level cache.
struct alignas(64) Block {
  static constexpr int capacity = SeparableStencils<float>::most_points;
  static constexpr Index room = capacity + 8;  // Arrays a power of two apart would collide there.
  using Array = double[room];

  Array x, y;    // The frequencies, in cycles per output pixel.
  Array re, im;  // The product.
  Array u, v;    // The frequencies in one factor's own units.

  Buffer<double> factors;  // For each stamp: the two parts of its samples' transform, and a weight.
  /// For each stamp, the sum of the squares of what an error in its transform is multiplied by.
  std::vector<double> gains;

  // On a lattice, the points are a span of one row, and then copies of its last.
  Index first_column = 0;
  int columns = 0;
  int count = 0;  // A multiple of `max_lanes`.

  // NOLINTNEXTLINE: the rest is scratch.
  explicit Block(std::size_t stamps) : factors(Index(3 * stamps) * room), gains(stamps) {}

  double* factor(std::size_t stamp, int part) { return &factors[(3 * Index(stamp) + part) * room]; }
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
  Spectrum(const Scene& terms, const std::vector<StampUse>& uses, double points,
           std::optional<Columns> lattice, Threads threads)
      : terms_(terms), on_lattice_(lattice.has_value()) {
    // Every limit is checked before any FFT is made.
    for (std::size_t i = 0; i < uses.size(); ++i) {
      const StampData& stamp = *terms.stamps[i].data;
      checked_dft_size(padded_size(stamp.samples.shape(), uses[i].interpolant));
      if (!stamp.is_exact()) continue;
      check_points_limit(points * cells(stamp.samples.shape()) / samples_per_point,
                         "the exact transform of a stamp", "Use k_kernel=\"auto\"");
    }
    stamps_.reserve(uses.size());
    for (std::size_t i = 0; i < uses.size(); ++i)
      stamps_.push_back(prepare(terms.stamps[i], uses[i], points, lattice, threads));
  }

  /// Multiplies the block's values by the factors, and sets its gains.
  template <int L>
  KRESAMPLE_INLINE void multiply(Block& block) const {
    for (const AnalyticTerm& term : terms_.analytics) {
      if (!(on_lattice_ && term.is_separable())) multiply_analytic<L>(term, block);
    }
    for (std::size_t i = 0; i < stamps_.size(); ++i) {
      const Matrix& map = terms_.stamps[i].map;
      if (i == 0 || !(map == terms_.stamps[i - 1].map)) map_frequencies<L>(map, block);
      evaluate<L>(i, block);
    }
    switch (stamps_.size()) {
      case 1: return multiply_stamps<L, 1>(block);
      case 2: return multiply_stamps<L, 2>(block);
      case 3: return multiply_stamps<L, 3>(block);
      default: return multiply_stamps<L, 0>(block);
    }
  }

 private:
  struct Prepared {
    std::shared_ptr<const PaddedTransform> padded;
    PaddedTransform::RowTransform rows;
    const WrappedSinc* exact = nullptr;
    const KernelTable* kernel = nullptr;
    bool is_cut = false;
  };

  Prepared prepare(const StampTerm& term, const StampUse& use, double points,
                   std::optional<Columns> lattice, Threads threads) const {
    Prepared stamp;
    if (term.data->is_exact()) {
      stamp.exact = &term.data->exact(threads);
    } else {
      stamp.padded = term.data->padded(use.interpolant, use.band, threads);
      if (lattice && is_diagonal(term.map))
        stamp.rows = stamp.padded->along_rows(term.map.xx / double(lattice->period), lattice->last);
    }
    if (term.has_kernel && !(lattice && term.has_separable_kernel())) {
      // Tables far out are not worth making for a few points.
      stamp.kernel =
          &KernelTable::get(term.data->x_kernel, points > 2e4 ? use.band : std::min(use.band, 3.9));
    }
    stamp.is_cut = use.band >= 0.999 * terms_.band_limit;
    return stamp;
  }

  template <int L>
  static KRESAMPLE_INLINE Pack<L> faded(const Pack<L>& power, double fade) {
    if (fade == 0) return 1.0;
    double values[L];
    power.store(values);
    for (double& value : values) value = -std::expm1(-value / square(fade));
    return Pack<L>::load(values);
  }

  template <int L>
  static KRESAMPLE_INLINE void map_frequencies(const Matrix map, Block& block) {
    for (int i = 0, count = block.count; i < count; i += L) {
      const auto x = Pack<L>::load(block.x + i), y = Pack<L>::load(block.y + i);
      mul_add(x, map.xx, y * map.yx).store(block.u + i);
      mul_add(x, map.xy, y * map.yy).store(block.v + i);
    }
  }

  template <int L>
  static KRESAMPLE_INLINE void multiply_analytic(const AnalyticTerm& term, Block& block) {
    using P = Pack<L>;
    const Matrix map = term.map;
    const int count = block.count;
    double *squares = block.u, *values = block.v;
    for (int i = 0; i < count; i += L) {
      const P x = P::load(block.x + i), y = P::load(block.y + i);
      const P u = mul_add(x, map.xx, y * map.yx), v = mul_add(x, map.xy, y * map.yy);
      min(mul_add(u, u, v * v), 1e300).store(squares + i);
    }
    term.transform->template evaluate<L>(squares, count, values);
    const double floor = square(term.floor);
    const bool divides = term.divides;
    for (int i = 0; i < count; i += L) {
      P value = P::load(values + i);
      if (divides) value = faded(value * value, term.fade) * value / mul_add(value, value, floor);
      (P::load(block.re + i) * value).store(block.re + i);
      (P::load(block.im + i) * value).store(block.im + i);
    }
  }

  /// Fills in one stamp's factor. Its weight is its kernel's transform, and zero beyond the cut.
  template <int L>
  KRESAMPLE_INLINE void evaluate(std::size_t index, Block& block) const {
    using P = Pack<L>;
    const Prepared& stamp = stamps_[index];
    const Frequencies at{block.u, block.v, block.count, block.factor(index, 0),
                         block.factor(index, 1)};
    if (stamp.rows) {
      stamp.rows(at, block.first_column, block.columns);
    } else {
      stamp.padded ? (*stamp.padded)(at) : (*stamp.exact)(at);
    }
    double* weights = block.factor(index, 2);
    const bool has_kernel = stamp.kernel != nullptr;
    if (has_kernel) (*stamp.kernel)(at.u, at.v, at.count, weights);
    if (!stamp.is_cut) return;
    const P limit = terms_.band_limit;
    for (int i = 0; i < at.count; i += L) {
      const P frequency = max(abs(P::load(at.u + i)), abs(P::load(at.v + i)));
      if_less(frequency, limit, has_kernel ? P::load(weights + i) : P(1.0), 0.0).store(weights + i);
    }
  }

  /// With N stamps the gains stay in registers. 0 stands for any number.
  template <int L, std::size_t N>
  KRESAMPLE_INLINE void multiply_stamps(Block& block) const {
    using P = Pack<L>;
    struct Stamp {
      double gain[L], sum[L], floor;
      bool divides, weighted;
    };
    std::conditional_t<N == 0, std::vector<Stamp>, std::array<Stamp, N>> stamps{};
    if constexpr (N == 0) stamps.resize(stamps_.size());
    for (std::size_t s = 0; s < stamps.size(); ++s) {
      stamps[s] = {{},
                   {},
                   square(terms_.stamps[s].floor),
                   terms_.stamps[s].divides,
                   stamps_[s].kernel != nullptr || stamps_[s].is_cut};
    }
    const double* factors = block.factors.data();
    for (int i = 0, count = block.count; i < count; i += L) {
      P re = P::load(block.re + i), im = P::load(block.im + i);
      for (std::size_t s = 0; s < stamps.size(); ++s) {
        const double* factor = factors + 3 * Index(s) * Block::room + i;
        const P a = P::load(factor), b = stamps[s].divides ? -P::load(factor + Block::room)
                                                           : P::load(factor + Block::room);
        P power = mul_add(a, a, b * b);
        if (stamps[s].weighted || stamps[s].divides) {
          P weight = stamps[s].weighted ? P::load(factor + 2 * Block::room) : P(1.0);
          if (stamps[s].divides) {
            weight = faded(power * weight * weight, terms_.stamps[s].fade) * weight /
                     mul_add(power, weight * weight, stamps[s].floor);
          }
          re = re * weight;
          im = im * weight;
          power = power * (weight * weight);
        }
        for (std::size_t before = 0; before < s; ++before)
          (P::load(stamps[before].gain) * power).store(stamps[before].gain);
        mul_add(re, re, im * im).store(stamps[s].gain);
        const P real = mul_add(re, a, -im * b);
        im = mul_add(re, b, im * a);
        re = real;
      }
      re.store(block.re + i);
      im.store(block.im + i);
      for (Stamp& stamp : stamps) (P::load(stamp.sum) + P::load(stamp.gain)).store(stamp.sum);
    }
    for (std::size_t s = 0; s < stamps.size(); ++s) block.gains[s] = P::load(stamps[s].sum).sum();
  }

  const Scene& terms_;
  bool on_lattice_;
  std::vector<Prepared> stamps_;
};

}  // namespace kresample::detail
