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
  static constexpr int capacity = 128;
  using Array = double[capacity];

  Array x, y;    // The frequencies, in cycles per output pixel.
  Array re, im;  // The product so far.
  Array u, v, factor_re, factor_im, kernel;
  int count = 0;  // A multiple of `max_lanes`.

  /// For each stamp and point, the square of what an error in its transform is multiplied by.
  Buffer<double> gains;

  explicit Block(std::size_t stamps)
      : gains(Index(stamps) * capacity) {}  // NOLINT: the rest is scratch.
};

/// What one drawing needs of a stamp.
struct StampUse {
  Interpolant interpolant;
  double band;                    // The largest |u| or |v|, in cycles per pixel of the stamp.
  bool kernel_elsewhere = false;  // The caller applies the x_kernel's transform.
};

class Spectrum {
 public:
  Spectrum(const Terms& terms, const std::vector<StampUse>& uses, double points, Threads threads)
      : terms_(terms) {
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
      if (terms.stamps[i].has_kernel && !uses[i].kernel_elsewhere) {
        stamps_[i].kernel = &KernelTable::get(stamp.x_kernel, uses[i].band);
      }
    }
  }

  /// Multiplies the block's values by the factors, and fills its gains.
  template <int L>
  KRESAMPLE_INLINE void multiply(Block& block) const {
    for (const AnalyticTerm& term : terms_.analytics) multiply_analytic<L>(term, block);
    for (std::size_t i = 0; i < stamps_.size(); ++i) {
      const Prepared& stamp = stamps_[i];
      map_frequencies<L>(terms_.stamps[i].map, block);
      const Frequencies at{block.u, block.v, block.count, block.factor_re, block.factor_im};
      stamp.padded ? (*stamp.padded)(at) : (*stamp.exact)(at);
      if (stamp.kernel != nullptr) (*stamp.kernel)(block.u, block.v, block.count, block.kernel);
      multiply_stamp<L>(Index(i), block);
    }
  }

 private:
  struct Prepared {
    std::shared_ptr<const PaddedTransform> padded;
    const WrappedSinc* exact = nullptr;
    const KernelTable* kernel = nullptr;
  };

  template <int L>
  static KRESAMPLE_INLINE void map_frequencies(const Matrix map, Block& block) {
    constexpr double far = 0x1p50;  // Where `round` still works; every kernel has long vanished.
    for (int i = 0; i < block.count; i += L) {
      const auto x = Pack<L>::load(block.x + i), y = Pack<L>::load(block.y + i);
      max(min(mul_add(x, map.xx, y * map.yx), far), -far).store(block.u + i);
      max(min(mul_add(x, map.xy, y * map.yy), far), -far).store(block.v + i);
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

  template <int L>
  KRESAMPLE_INLINE void multiply_stamp(Index stamp, Block& block) const {
    using P = Pack<L>;
    const double floor = square(terms_.stamps[stamp].floor), limit = terms_.band_limit;
    const bool divides = terms_.stamps[stamp].divides,
               has_kernel = stamps_[stamp].kernel != nullptr;
    double* gains = block.gains.data();
    for (int i = 0, count = block.count; i < count; i += L) {
      const P frequency = max(abs(P::load(block.u + i)), abs(P::load(block.v + i)));
      P weight = if_less(frequency, limit, has_kernel ? P::load(block.kernel + i) : P(1.0), 0.0);
      const P a = P::load(block.factor_re + i);
      P b = P::load(block.factor_im + i);
      const P power = mul_add(a, a, b * b);
      if (divides) {
        weight = weight / mul_add(power, weight * weight, floor);
        b = -b;
      }
      const P re = P::load(block.re + i) * weight, im = P::load(block.im + i) * weight;
      (re * a - im * b).store(block.re + i);
      mul_add(re, b, im * a).store(block.im + i);
      mul_add(re, re, im * im).store(gains + stamp * Block::capacity + i);
      for (Index earlier = 0; earlier < stamp; ++earlier) {
        double* gain = gains + earlier * Block::capacity + i;
        (P::load(gain) * (power * weight * weight)).store(gain);
      }
    }
  }

  const Terms& terms_;
  std::vector<Prepared> stamps_;
};

}  // namespace kresample::detail
