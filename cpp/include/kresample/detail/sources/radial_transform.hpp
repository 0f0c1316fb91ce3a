// The transform of an analytic PSF as a function of s = u^2 + v^2, tabulated for the loops.
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>

#include "../base/cache.hpp"
#include "../base/polynomial.hpp"
#include "gaussian_mixture.hpp"

namespace kresample::detail {

/// The segments are even in log s, so the bits of s index them, and they crowd toward the cusp
/// that a PSF with wings has at zero frequency.
class RadialTransform {
 public:
  /// The table is good to about 1e-13, or with `fine` to rounding.
  static std::shared_ptr<const RadialTransform> get(const Analytic& psf, bool fine) {
    return global<Cache<RadialTransform, 64>>().get(psf, fine);
  }

  RadialTransform(const Analytic& psf, bool fine)
      : psf_(psf),
        fine_(fine),
        depth_(fine || psf.kind == Kind::airy ? 5 : 3),
        mixture_(mixture_of(psf)),
        flux_(exact(0)),
        top_(find_top()),
        first_segment_(std::int64_t{1023 + first_octave} << depth_),
        table_(
            (Index(std::ilogb(top_) - first_octave) << depth_) + 1, [&](Index segment, double z) {
              const double step = double(segment % (1 << depth_)) + 0.5 + z;
              const double s =
                  std::ldexp(1 + std::ldexp(step, -depth_), int(segment >> depth_) + first_octave);
              return s < top_ ? exact(s) : 0;
            }) {}

  bool serves(const Analytic& psf, bool fine) const {
    return psf.kind == psf_.kind && psf.parameter == psf_.parameter && psf.part == psf_.part &&
           fine == fine_;
  }

  /// A falling function that is nowhere below the transform.
  double bound(double s) const {
    if (psf_.kind == Kind::airy) {
      return std::min(1.0, airy_transform(0, std::sqrt(s)) / (1 - square(psf_.parameter)));
    }
    if (s < bottom) return flux_;
    std::int64_t segments[2];
    const double z = Pack<2>(std::min(s, top_)).octave_segments(depth_, segments).v[0];
    return std::abs(table_(segments[0] - first_segment_, z));
  }

  /// An estimate of the least value up to s.
  double least(double s) const { return psf_.kind == Kind::airy ? exact(s) / 2 : bound(s); }

  /// `count` is a multiple of L.
  template <int L>
  KRESAMPLE_INLINE void evaluate(const double* s, int count, double* out) const {
    Pack<L> nearest = top_;
    for (int i = 0; i < count; i += L) {
      const auto at = Pack<L>::load(s + i);
      nearest = min(at, nearest);
      std::int64_t segments[L];
      const Pack<L> z = max(min(at, top_), bottom).octave_segments(depth_, segments);
      table_(segments, first_segment_, z).store(out + i);
    }
    if (-(-nearest).largest() < bottom || psf_.kind == Kind::airy) mend(s, count, out);
  }

 private:
  using Kind = Analytic::Kind;
  static constexpr int first_octave = -18;
  static constexpr double bottom = 1.0 / (1 << -first_octave);

  static GaussianMixture mixture_of(const Analytic& psf) {
    if (psf.kind == Kind::moffat) return GaussianMixture::moffat(psf.parameter);
    return psf.part == Analytic::Part::whole ? GaussianMixture()
                                             : GaussianMixture::kolmogorov_skirt();
  }

  double exact(double s) const {
    if (psf_.kind == Kind::moffat || psf_.part == Analytic::Part::skirt)
      return mixture_(s, psf_.part);
    if (psf_.kind == Kind::gaussian) return std::exp(-2 * pi * pi * s);
    if (psf_.kind == Kind::airy) return airy_transform(psf_.parameter, std::sqrt(s));
    return std::exp(-std::pow(square(2 * pi / kolmogorov_fwhm) * s, 5.0 / 6)) -
           mixture_(s, Analytic::Part::skirt);
  }

  /// Where the transform is zero for any purpose.
  double find_top() const {
    double top = bottom;
    while (psf_.kind == Kind::airy ? top < 1 : exact(top) > 1e-25) top *= 2;
    return top;
  }

  /// Where the edges of two shifted pupils touch, no polynomial fits an Airy transform.
  bool near_kink(double s) const {
    if (psf_.kind != Kind::airy || s >= 1) return false;
    const double e = psf_.parameter, margin = fine_ ? 0.35 : 0.12;
    const auto near = [&](double k) { return std::abs(s - k * k) < margin * k * k; };
    return near(1) || (e > 0 && (near(e) || near((1 - e) / 2) || near((1 + e) / 2)));
  }

  __attribute__((noinline)) void mend(const double* s, int count, double* out) const {
    for (int i = 0; i < count; ++i) {
      if (s[i] < bottom || near_kink(s[i])) out[i] = s[i] == 0 ? flux_ : exact(s[i]);
    }
  }

  Analytic psf_;
  bool fine_;
  int depth_;  // An octave has 2^depth segments.
  GaussianMixture mixture_;
  double flux_;
  double top_;
  std::int64_t first_segment_;
  PiecewisePolynomial table_;
};

}  // namespace kresample::detail
