// Polynomial and piecewise polynomial approximations, for functions that are too slow to call in an
// inner loop. Each polynomial is in a variable z that runs from -1/2 to 1/2.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "buffer.hpp"
#include "cache.hpp"
#include "packs.hpp"

namespace kresample::detail {

/// Finds the polynomial with `terms` coefficients that interpolates a function at the Chebyshev
/// nodes of [-1/2, 1/2]. It works in long double, since the conversion to powers of z loses digits.
class PolynomialFit {
 public:
  explicit PolynomialFit(int terms) : terms_(terms), projections_(terms), powers_(terms) {
    const long double half_turn = std::acos(-1.0L);
    for (int n = 0; n < terms; ++n) {
      nodes_.push_back(std::cos(half_turn * (n + 0.5L) / terms) / 2);
      for (int node = 0; node < terms; ++node) {
        projections_[n].push_back(std::cos(half_turn * n * (node + 0.5L) / terms) *
                                  (n > 0 ? 2 : 1) / terms);
      }
      // T_n(2z) in powers of z, by its recurrence.
      powers_[n].resize(terms);
      powers_[n][0] = n == 0 ? 1 : 0;
      for (int k = 1; k <= n; ++k) powers_[n][k] = (n == 1 ? 2 : 4) * powers_[n - 1][k - 1];
      for (int k = 0; k <= n - 2; ++k) powers_[n][k] -= powers_[n - 2][k];
    }
  }

  /// Fits `function(z)`, and writes the coefficients of z^0, z^1, ...
  template <class Function>
  void operator()(const Function& function, double* coefficients) const {
    long double values[most_terms], sums[most_terms] = {};
    for (int node = 0; node < terms_; ++node) values[node] = function(nodes_[node]);
    for (int n = 0; n < terms_; ++n) {
      long double chebyshev_coefficient = 0;
      for (int node = 0; node < terms_; ++node)
        chebyshev_coefficient += projections_[n][node] * values[node];
      for (int k = n % 2; k <= n; k += 2) sums[k] += chebyshev_coefficient * powers_[n][k];
    }
    for (int k = 0; k < terms_; ++k) coefficients[k] = double(sums[k]);
  }

  static constexpr int most_terms = 20;

 private:
  int terms_;
  std::vector<long double> nodes_;
  /// projections_[n][node] is the weight of a node's value in the coefficient of the Chebyshev
  /// polynomial T_n(2z). powers_[n][k] is the coefficient of z^k in T_n(2z).
  std::vector<std::vector<long double>> projections_, powers_;
};

inline constexpr int segment_terms = 8;  // One cache line of doubles.
/// One number for each term of a segment's polynomial, or for each of its nodes.
using SegmentNumbers = std::array<double, segment_terms>;

/// `PolynomialFit` for `segment_terms` coefficients, reduced to one matrix from the values at the
/// nodes to the coefficients. That is several times faster.
class SegmentFit {
 public:
  SegmentFit() {
    const PolynomialFit fit(int(nodes_.size()));
    for (std::size_t unit_node = 0; unit_node < nodes_.size(); ++unit_node) {
      std::size_t node = 0;
      const auto unit_vector = [&](long double z) {
        nodes_[node] = double(z);
        return node++ == unit_node ? 1 : 0;
      };
      fit(unit_vector, basis_[unit_node].data());
    }
  }

  /// The nodes of the segment from `start` width to (`start` + 1) width, which lie at
  /// (start + 1/2 + z) width for the Chebyshev nodes z.
  SegmentNumbers nodes(double start, double width) const {
    SegmentNumbers places;
    for (std::size_t i = 0; i < places.size(); ++i) places[i] = (start + 0.5 + nodes_[i]) * width;
    return places;
  }
  /// The coefficients in z of `function` on that segment.
  template <class Function>
  SegmentNumbers of(const Function& function, double start, double width) const {
    SegmentNumbers values = nodes(start, width);
    for (double& value : values) value = function(value);
    return (*this)(values);
  }
  /// The coefficients, from the values at the nodes.
  SegmentNumbers operator()(const SegmentNumbers& values) const {
    // values[0] is subtracted from all the values, so that the rounding of a large constant does
    // not leak into the higher coefficients.
    SegmentNumbers sums{values[0]};
    for (std::size_t node = 1; node < values.size(); ++node) {
      for (std::size_t k = 0; k < sums.size(); ++k)
        sums[k] += (values[node] - values[0]) * basis_[node][k];
    }
    return sums;
  }

 private:
  SegmentNumbers nodes_{};
  std::array<SegmentNumbers, segment_terms> basis_{};  // [node][power of z]
};

/// A function as a sequence of segments, each a polynomial of degree 7 in its own z. The
/// coefficients are kept in both precisions.
class PiecewisePolynomial {
 public:
  static constexpr int terms = segment_terms;

  /// Each segment must be set before it is used.
  explicit PiecewisePolynomial(Index segments)
      : doubles_(segments * terms), singles_(segments * terms) {}

  /// Segment i runs from i to i + 1 in the argument of `function`.
  template <class Function>
  PiecewisePolynomial(Index segments, const Function& function) : PiecewisePolynomial(segments) {
    for (Index i = 0; i < segments; ++i)
      set(i, global<SegmentFit>().of(function, double(i), /*width=*/1).data());
  }

  /// A segment's coefficients of z^0, z^1, ...
  const double* coefficients(Index segment) const { return &doubles_[segment * terms]; }
  void set(Index segment, const double* coefficients) {
    for (int k = 0; k < terms; ++k) {
      doubles_[segment * terms + k] = coefficients[k];
      // Denormal numbers are slow on some processors.
      singles_[segment * terms + k] =
          std::abs(coefficients[k]) < 1e-18 ? 0 : float(coefficients[k]);
    }
  }

  /// The value at `place`, from 0 to below the number of segments. Segment i covers [i, i + 1).
  double operator()(double place) const {
    const double *c = coefficients(Index(place)), z = place - double(Index(place)) - 0.5;
    const double z2 = z * z;
    return (c[0] + c[1] * z) + (c[2] + c[3] * z) * z2 +
           ((c[4] + c[5] * z) + (c[6] + c[7] * z) * z2) * (z2 * z2);
  }

  /// Prepares the coefficients for `cubic`, which is twice as fast as the full polynomial. The
  /// segments must be so short that a cubic is accurate to a float's rounding.
  void add_cubics() {
    cubics_ = Buffer<float>(singles_.size() / 2);
    for (Index i = 0; i < cubics_.size(); i += 4) {
      // Chebyshev economisation: z^4 is nearly z^2 / 4 - 1 / 128, and z^5 is nearly
      // (5 z^3 - 5 z / 16) / 16.
      const float* c = &singles_[2 * i];
      cubics_[i] = c[0] - c[4] / 128;
      cubics_[i + 1] = c[1] - c[5] * 5 / 256;
      cubics_[i + 2] = c[2] + c[4] / 4;
      cubics_[i + 3] = c[3] + c[5] * 5 / 16;
    }
  }

  /// In each lane, the cubic of segment `segments[lane]` at z. `add_cubics` must have been called.
  template <int L>
  KRESAMPLE_INLINE Vec<float, L> cubic(const std::int32_t* segments, const Vec<float, L>& z) const {
    Vec<float, L> c[4];
    gather<4>([&](int lane) { return &cubics_[Index{4} * segments[lane]]; }, c);
    return mul_add(mul_add(mul_add(c[3], z, c[2]), z, c[1]), z, c[0]);
  }

  /// In each lane, the polynomial of segment `segments[lane] - first` at z.
  template <class T, int L>
  KRESAMPLE_INLINE Vec<T, L> operator()(const typename Format<T>::Integer* segments, Index first,
                                        const Vec<T, L>& z) const {
    using V = Vec<T, L>;
    const T* table = std::get<const T*>(std::pair(doubles_.data(), singles_.data()));
    V c[terms];
    gather<terms>([&](int lane) { return table + (segments[lane] - first) * terms; }, c);
    V value = c[terms - 1];
    KRESAMPLE_UNROLL
    for (int k = terms - 2; k >= 0; --k) value = mul_add(value, z, c[k]);
    return value;
  }

  /// In each lane, the derivative with respect to z of the same polynomial.
  template <class T, int L>
  KRESAMPLE_INLINE Vec<T, L> slope(const typename Format<T>::Integer* segments, Index first,
                                   const Vec<T, L>& z) const {
    const T* table = std::get<const T*>(std::pair(doubles_.data(), singles_.data()));
    Vec<T, L> c[terms], sum = T(0);
    gather<terms>([&](int lane) { return table + (segments[lane] - first) * terms; }, c);
    KRESAMPLE_UNROLL
    for (int k = terms - 1; k > 0; --k) sum = mul_add(sum, z, c[k] * T(k));
    return sum;
  }

  /// A faster `operator()` for a loop that needs only the segments [begin, end). With AVX-512, if
  /// each coefficient of all those segments fits in two registers, a look-up is a permutation of
  /// registers and needs no loads. Otherwise it falls back on the table.
  template <class T, int L>
  class Range {
   public:
    using V = Vec<T, L>;

    /// In look-ups, segment i is given as i + `first`.
    KRESAMPLE_INLINE Range(const PiecewisePolynomial& table, Index begin, Index end, Index first)
        : table_(table), first_(first), in_registers_(L == 8 && end - begin <= 2 * V::size) {
      const T* all = std::get<const T*>(std::pair(table.doubles_.data(), table.singles_.data()));
      // The coefficients of the segment whose look-up number is `lane`, modulo 2 V::size. Spare
      // lanes repeat the last segment.
      const auto row = [&](int lane) __attribute__((always_inline)) {
        return all +
               std::min(begin + ((lane - begin - first) & (2 * V::size - 1)), end - 1) * terms;
      };
      for (int half = 0; in_registers_ && half < 2; ++half)
        gather<terms>([&](int lane) { return row(half * V::size + lane); }, registers_[half]);
    }

    KRESAMPLE_INLINE V operator()(const typename V::Integer* segments, const V& z) const {
      if constexpr (L == 8) {
        if (in_registers_) {
          V value = T(0), c;
          KRESAMPLE_UNROLL
          for (int k = terms - 1; k >= 0; --k) {
            V::Isa::pick(registers_[0][k].v, registers_[1][k].v, segments, c.v);
            value = k == terms - 1 ? c : mul_add(value, z, c);
          }
          return value;
        }
      }
      return table_(segments, first_, z);
    }

   private:
    const PiecewisePolynomial& table_;
    Index first_;
    bool in_registers_;
    V registers_[2][terms]{};  // [half][power of z]. Lanes are segments, modulo 2 V::size.
  };

 private:
  Buffer<double> doubles_;
  Buffer<float> singles_, cubics_;
};

}  // namespace kresample::detail
