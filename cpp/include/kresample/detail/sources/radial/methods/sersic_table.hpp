// Tables of the Fourier transform T of a Sersic profile exp(-b r^(1/n)), for any index n. The
// profile has unit flux, and k = 2 pi sqrt(s) is in radians per half-light radius.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <memory>
#include <vector>

#include "sersic_law.hpp"
#include "table.hpp"

namespace kresample::detail {

/// One term of a weighted sum of Sersic profiles. A sum is either a single profile, or a finite
/// difference that gives the derivative with respect to n.
struct SersicTerm {
  double n, weight;
};
using SersicTerms = std::vector<SersicTerm>;

/// T(0) of the sum. The weights of a finite difference add up to zero.
inline double flux_of(const SersicTerms& terms) { return terms.size() == 1 ? terms[0].weight : 0; }

/// Computes T from its Mellin transform M(z), the integral of k^(z - 1) T(k) dk, which is
///
///     2^(z - 1) b^(n z) Gamma(z / 2) Gamma(n (2 - z)) / (Gamma(1 - z / 2) Gamma(2 n)).
///
/// T(k) is the integral of M(z) k^-z / (2 pi) over t, along the line z = 1 + i t. The trapezoid
/// rule evaluates that integral for k > 1. For k <= 1 the line z = -1 + i t is used, which lies
/// across the pole at z = 0 and so gives T - T(0). Either way |k^-z| <= 1, so rounding errors are
/// never magnified.
class MellinTable : public RadialTable {
 public:
  MellinTable(const RadialShape::Key& key, Grade grade, const SersicTerms& terms)
      : RadialTable(key, grade, flux_of(terms)), flux_(flux_of(terms)) {
    // |M| falls as exp(-pi n t / 2), after a rise that grows with n. The sum stops at about
    // exp(-depth).
    const double n = terms[0].n, depth = grade == Grade::coarse ? 26 : 38;
    const auto count = std::size_t((depth + 4 + 3 * n) / (pi / 2 * n * step) / chains + 1) * chains;
    for (auto& line : lines_) line.resize(count);
    for (const SersicTerm& term : terms) {
      const double log_radius = term.n * std::log(global<SersicConstants>().b(term.n));
      const double factor = term.weight * step / (pi * std::tgamma(2 * term.n));
      for (std::size_t j = 0; j < count; ++j) {
        const double t = (double(j) + 0.5) * step;
        // 2^(z - 1) Gamma(z / 2) / Gamma(1 - z / 2) is the pure phase exp(turn) at z = 1 + i t, and
        // -exp(turn) / z^2 at z = -1 + i t.
        const Complex turn(0, t * ln2 + 2 * log_gamma({0.5, t / 2}).imag());
        for (const int side : {0, 1}) {
          const Complex z(2 * side - 1, t);
          const Complex value = std::exp(turn + z * log_radius + log_gamma(term.n * (2.0 - z)));
          lines_[side][j] += factor * (side == 1 ? value : -value / (z * z));
        }
      }
    }
  }

  /// T(s), for the table to fit.
  double exact(double s) const override {
    const double k = 2 * pi * std::sqrt(s), angle = -step * std::log(k);
    const std::vector<Complex>& line = lines_[k > 1 ? 1 : 0];
    // The sum is a polynomial in exp(i angle). Horner's rule evaluates it in several independent
    // chains, which the processor can overlap.
    const Complex half = std::polar(1.0, angle / 2), turn = half * half;
    const double c = std::cos(chains * angle), d = std::sin(chains * angle);
    double re[chains] = {}, im[chains] = {};
    for (std::size_t j = line.size(); j > 0; j -= chains) {
      for (std::size_t i = 0; i < chains; ++i) {
        const double next = re[i] * c - im[i] * d + line[j - chains + i].real();
        im[i] = re[i] * d + im[i] * c + line[j - chains + i].imag();
        re[i] = next;
      }
    }
    Complex sum = 0;
    for (std::size_t i = chains; i-- > 0;) sum = sum * turn + Complex(re[i], im[i]);
    return k > 1 ? (sum * half).real() / k : flux_ + (sum * half).real() * k;
  }

 private:
  static constexpr double step = 2 * pi / 38;  // The rule's error is exp(-2 pi / step).
  static constexpr std::size_t chains = 4;

  double flux_;
  /// M(z) step / pi, summed over the terms: [Re z = -1 or 1][j], with t = (j + 1/2) step.
  std::array<std::vector<Complex>, 2> lines_;
};

/// A coarse table for a new n, in a microsecond or two. T is smooth in log n, so the table's
/// coefficients are found by Lagrange interpolation in log n between `MellinTable`s at a few fixed
/// n, which are kept for the life of the process.
class BlendedTable : public RadialTable {
 public:
  BlendedTable(const RadialShape::Key& key, Grade grade, const SersicTerms& terms)
      : RadialTable(key, grade, flux_of(terms)), basis_(basis_for(terms[0].n)) {
    for (const SersicTerm& term : terms) {
      const double log_n = std::log(term.n);
      for (int i = 0; i < nodes; ++i) {
        double weight = term.weight * basis_.norms[i];
        for (int j = 0; j < nodes; ++j) weight *= j == i ? 1 : log_n - basis_.log_n[j];
        weights_[i] += weight;
      }
    }
  }

  double exact(double s) const override {
    double sum = 0;
    for (int i = 0; i < nodes; ++i) sum += weights_[i] * basis_.tables[i]->exact(s);
    return sum;
  }

 protected:
  /// Writes the polynomial coefficients of the segments [first, end) of the table, as weighted sums
  /// of those of the basis tables.
  void fit(Index first, Index end, SegmentNumbers* out) const override {
    const double* from[nodes];
    for (int i = 0; i < nodes; ++i)
      from[i] = basis_.tables[i]->filled(first, end).coefficients(first);
    vectorised([&](auto lanes) {
      using P = Pack<lanes.value>;
      constexpr int terms = PiecewisePolynomial::terms;
      for (Index at = 0; at < (end - first) * terms; at += P::size) {
        P sum = 0.0;
        KRESAMPLE_UNROLL
        for (int i = 0; i < nodes; ++i) sum = mul_add(P::load(from[i] + at), weights_[i], sum);
        sum.store(&out[at / terms][at % terms]);
      }
    });
  }

 private:
  /// log n is divided into `ranges` intervals of this `width`, each with tables at `nodes`
  /// Chebyshev nodes. That many nodes are enough for the derivative with respect to n too. From
  /// log n = `start` on, the intervals cover n from 0.3 to 8.
  static constexpr int ranges = 8, nodes = 10;
  static constexpr double start = -1.21, width = 0.412;

  /// The tables of one interval of log n.
  struct Basis {
    explicit Basis(int range) {
      for (int i = 0; i < nodes; ++i) {
        log_n[i] = start + (range + 0.5 + std::cos(pi * (i + 0.5) / nodes) / 2) * width;
        tables[i] = std::make_unique<MellinTable>(RadialShape::Key{}, Grade::coarse,
                                                  SersicTerms{{std::exp(log_n[i]), /*weight=*/1}});
      }
      for (int i = 0; i < nodes; ++i) {
        norms[i] = 1;
        for (int j = 0; j < nodes; ++j) norms[i] /= j == i ? 1 : log_n[i] - log_n[j];
      }
    }
    double log_n[nodes], norms[nodes];  // norms[i] = 1 / prod_(j != i) (log_n[i] - log_n[j])
    std::unique_ptr<const MellinTable> tables[nodes];
  };

  static const Basis& basis_for(double n) {
    const int range = std::clamp(int((std::log(n) - start) / width), 0, ranges - 1);
    return global<std::array<Lazy<Basis>, ranges>>()[range].get(range);
  }

  const Basis& basis_;
  double weights_[nodes] = {};  // Of the basis tables, summed over the terms.
};

/// A cached table of the transform of the sum `terms`, which `key` must identify. Blending is
/// accurate enough only for the coarse grade (1e-8).
inline RadialTransform sersic_transform(const RadialShape::Key& key, Grade grade,
                                        const SersicTerms& terms) {
  return grade == Grade::coarse ? tabulated<BlendedTable>(key, grade, terms)
                                : tabulated<MellinTable>(key, grade, terms);
}

}  // namespace kresample::detail
