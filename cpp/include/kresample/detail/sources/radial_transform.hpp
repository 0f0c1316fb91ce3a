// The transform of a round PSF, as a function of s = u^2 + v^2.
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>

#include "../base/cache.hpp"
#include "../base/polynomial.hpp"
#include "airy.hpp"
#include "moffat.hpp"

namespace kresample::detail {

/// How good a table is: to 1e-8, to 1e-13, or to rounding. An octave has 2^value segments.
enum class Grade : std::uint8_t { coarse = 1, medium = 3, fine = 5 };

/// For a Moffat or Kolmogorov PSF. The segments are even in log s, so the bits of s index them, and
/// they crowd toward the cusp that a PSF with wings has at zero frequency.
class RadialTable {
 public:
  RadialTable(const Analytic& psf, Grade grade)
      : psf_(psf),
        depth_(int(grade)),
        moffat_(psf.kind == Analytic::Kind::moffat
                    ? std::optional(MoffatTransform(psf.parameter, depth_ == 1 ? 19 : 38))
                    : std::nullopt),
        top_(find_top()),
        table_((Index(std::ilogb(top_) - first_octave) << depth_) + 1,
               [&](Index segment, double z) {
                 const double step = (double(segment % (1 << depth_)) + 0.5 + z) / (1 << depth_);
                 const double s = (1 + step) * bottom * double(Index{1} << (segment >> depth_));
                 return s < top_ ? exact(s) : 0;
               }) {}

  bool serves(const Analytic& psf, Grade grade) const {
    return psf.kind == psf_.kind && psf.parameter == psf_.parameter && int(grade) == depth_;
  }

  /// Below the table, 1 stands in unless `exactly`.
  template <class V, class T>
  KRESAMPLE_INLINE void evaluate(const T* s, int count, T* out, bool exactly) const {
    const Index first = Index{Format<T>::bias + first_octave} << depth_;
    const T top = T(top_);
    V missed = T(0);
    for (int i = 0; i < count; i += V::size) {
      const V at = V::load(s + i), inside = max(min(at, top), T(bottom));
      typename V::Integer segments[V::size];
      inside.store_segments(depth_, segments);
      if_less(at, T(bottom), T(1), table_(segments, first, inside.fraction(depth_))).store(out + i);
      missed = max(if_less(at, T(bottom), at, T(0)), missed);
    }
    if (exactly && missed.largest() > 0) mend(s, count, out);
  }

 private:
  static constexpr int first_octave = -14;
  static constexpr double bottom = 1.0 / (1 << -first_octave);

  double exact(double s) const {
    if (moffat_) return (*moffat_)(s);
    return std::exp(-std::pow(square(2 * pi / kolmogorov_fwhm) * s, 5.0 / 6));
  }

  /// Where the transform is zero for any purpose.
  double find_top() const {
    double top = 1;
    while (exact(top) > 1e-25) top *= 2;
    return top;
  }

  template <class T>
  __attribute__((noinline)) void mend(const T* s, int count, T* out) const {
    for (int i = 0; i < count; ++i) {
      if (s[i] > 0 && s[i] < bottom) out[i] = T(exact(s[i]));
    }
  }

  Analytic psf_;
  int depth_;
  std::optional<MoffatTransform> moffat_;
  double top_;
  PiecewisePolynomial table_;
};

class RadialTransform {
 public:
  RadialTransform(const Analytic& psf, Grade grade) : psf_(psf) {
    if (psf.kind == Kind::moffat || psf.kind == Kind::kolmogorov)
      table_ = global<Cache<RadialTable, 32>>().get(psf, grade);
  }

  /// `count` is a multiple of `max_lanes`.
  template <class T>
  void operator()(const T* s, int count, T* out, bool exactly = true) const {
    vectorised([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      if (table_) return table_->evaluate<V>(s, count, out, exactly);
      if (psf_.kind == Kind::airy) return airy_transform<V>(psf_.parameter, s, count, out);
      for (int i = 0; i < count; i += V::size)
        decay(min(V::load(s + i), T(1e3)) * T(2 * pi * pi)).store(out + i);
    });
  }

  /// Likewise, for a falling function that is nowhere below the transform.
  void bound(const double* s, int count, double* out) const {
    if (psf_.kind != Kind::airy) return (*this)(s, count, out, false);
    for (int i = 0; i < count; ++i) out[i] = airy_bound(psf_.parameter, std::sqrt(s[i]));
  }

 private:
  using Kind = Analytic::Kind;

  Analytic psf_;
  std::shared_ptr<const RadialTable> table_;
};

}  // namespace kresample::detail
