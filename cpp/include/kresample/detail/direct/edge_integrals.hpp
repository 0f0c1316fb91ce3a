// The integral of G dy along straight edges, where G is the integral of a stamp along x.
//
// The knots of the kernel cut the plane into cells. In each, G is a polynomial, which a Gauss rule
// integrates.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "../base/gauss_rule.hpp"
#include "../base/scratch.hpp"
#include "../kernels/taps.hpp"
#include "../sources/samples.hpp"

namespace kresample::detail {

/// A kernel and its integral between two knots. Cell c runs from c to c + 1 in x, or for the
/// box kernel in x + 1/2, with z from -1/2 to 1/2, and tap i is sample c - (width - 1) / 2 + i.
template <int Terms>
struct CellPolynomials {
  static constexpr int room =
      (Terms + 8) / 8 * 8;  // For an integral's coefficients, in whole registers.

  int width;
  double area = 0;
  Taps taps;
  std::vector<double> integrals;

  explicit CellPolynomials(Kernel k)
      : width(int(k.points())),

        taps(std::max(width, 2), Terms,
             [&](long double x) { return width == 1 ? 1 : k(double(x)); }),
        integrals(std::size_t(width) * room) {
    for (int tap = width - 1; tap >= 0; --tap) {
      const int mirror = std::min(tap, width - 1 - tap);
      double* integral = &integrals[std::size_t(tap) * room];
      integral[0] = area;
      for (int n = 1; n <= taps.terms(); ++n) {
        const double c = taps.coefficients<double>()[mirror * taps.terms() + n - 1];
        integral[n] = (tap != mirror && n % 2 == 0 ? -c : c) / n;
        integral[0] -= integral[n] * std::pow(-0.5, n);
        area += integral[n] * (std::pow(0.5, n) - std::pow(-0.5, n));
      }
    }
  }
};

template <class P>
struct Points {
  P x, y;
};

/// For a band of cells, with an edge in each lane of P. Points are counted from its first cell, and
/// G is in the samples' `unit`.
template <class P, int Terms, int Nodes>
class EdgeIntegrals {
 public:
  /// Integrates each row of samples. G may leave out any function of y, such as the samples that
  /// lie further left.
  KRESAMPLE_INLINE EdgeIntegrals(const Samples& samples, const CellPolynomials<Terms>& kernel,
                                 Point first, Shape band)
      : kernel_(kernel),
        band_(band),
        pitch_((band.nx + abreast - 1) / abreast * abreast * room),
        polynomials_((band.ny + kernel.width - 1) * pitch_) {
    const Index before = (kernel.width - 1) / 2, left = Index(first.x) - before;
    const double per_unit = 1 / samples.unit();
    Scratch<double> line(pitch_ / room + kernel.width);
    for (Index row = 0; row < band.ny + kernel.width - 1; ++row) {
      const Index y = Index(first.y) - before + row;
      const Index end = y >= 0 && y < samples.shape().ny ? samples.shape().nx : 0;
      std::fill_n(line.data(), line.size(), 0);
      for (Index x = std::max(left, Index{0}); x < std::min(end, left + line.size()); ++x)
        line[x - left] = samples.row(y)[x] * per_unit;
      integrate_row(line.data(), &polynomials_[row * pitch_]);
    }
  }

  /// From `a` to `b`, within the band. All the lanes climb together, cell by cell.
  KRESAMPLE_INLINE P operator()(const Points<P>& a, const Points<P>& b) const {
    const P rows = double(band_.ny), last_column = double(band_.nx - 1);
    const Points<P> from{if_less(a.y, b.y, a.x, b.x), min(a.y, b.y)};
    const P low = within(from.y, 0.0, rows), top = within(max(a.y, b.y), 0.0, rows);
    const P run = if_less(low, top, (b.x - a.x) / (b.y - a.y), 0.0), rise = 1.0 / run;
    Points<P> at{mul_add(low - from.y, run, from.x), low};
    Points<P> cell{round(within(at.x - 0.5, 0.0, last_column)),
                   round(within(at.y - 0.5, 0.0, rows - 1.0))};
    P sum = 0.0;
    while ((top - at.y).largest() > 0) {
      const P ceiling = min(top, cell.y + 1.0), exit = mul_add(ceiling - from.y, run, from.x);
      const P side = within(round(within(exit - 0.5, 0.0, last_column)) - cell.x, -1.0, 1.0);
      const P knot = cell.x + max(side, 0.0);
      const P crossing = within(mul_add(knot - from.x, rise, from.y), at.y, ceiling);
      const Points<P> next{if_less(0.0, abs(side), knot, exit),
                           if_less(0.0, abs(side), crossing, ceiling)};
      sum = mul_add(mean_in(cell, at, next), next.y - at.y, sum);
      cell = {cell.x + side, min(cell.y + (1.0 - abs(side)), rows - 1.0)};
      at = next;
    }
    return flip_sign(sum, b.y - a.y);
  }

 private:
  static constexpr int room = CellPolynomials<Terms>::room;
  static constexpr Index abreast = 4;  // Cells that are integrated at once.

  /// NaN gives `low`.
  static KRESAMPLE_INLINE P within(const P& x, const P& low, const P& high) {
    return min(max(x, low), high);
  }

  template <int Last, int Stride, class Number>
  static KRESAMPLE_INLINE P horner(const Number* coefficients, const P& z) {
    P value = coefficients[Last];
    KRESAMPLE_UNROLL
    for (int n = Last - Stride; n >= 0; n -= Stride) value = mul_add(value, z, coefficients[n]);
    return value;
  }

  KRESAMPLE_INLINE void integrate_row(const double* line, double* to) const {
    double passed = 0;
    for (Index x = 0; x < band_.nx; x += abreast) {
      double starts[abreast];
      for (Index i = 0; i < abreast; ++i)
        starts[i] = std::exchange(passed, passed + line[x + i] * kernel_.area);
      for (Index n = 0; n <= Terms; n += P::size) {
        P sums[abreast];
        for (Index i = 0; i < abreast; ++i)
          sums[i] = if_less(P::lane_numbers(), double(1 - n), starts[i], 0.0);
        for (Index tap = 0; tap < kernel_.width; ++tap) {
          const P integral = P::load(&kernel_.integrals[tap * room + n]);
          for (Index i = 0; i < abreast; ++i)
            sums[i] = mul_add(integral, line[x + i + tap], sums[i]);
        }
        for (Index i = 0; i < abreast; ++i) sums[i].store(to + (x + i) * room + n);
      }
    }
  }

  /// The mean of G between two points of a cell.
  KRESAMPLE_INLINE P mean_in(const Points<P>& cell, const Points<P>& from,
                             const Points<P>& to) const {
    typename P::Integer places[P::size];
    mul_add(cell.y, double(pitch_), cell.x * double(room)).store_integers(places);
    const Points<P> half{(to.x - from.x) * 0.5, (to.y - from.y) * 0.5};
    P x[Nodes], y[Nodes], sums[Nodes], mean = 0.0;
    KRESAMPLE_UNROLL
    for (int n = 0; n < Nodes; ++n) {
      x[n] = mul_add(half.x, rule_.at[n], from.x - cell.x + half.x - 0.5);
      y[n] = mul_add(half.y, rule_.at[n], from.y - cell.y + half.y - 0.5);
      sums[n] = 0.0;
    }
    for (Index tap = 0, mirror = kernel_.width - 1; tap <= mirror; ++tap, --mirror) {
      const double* c = kernel_.taps.template coefficients<double>() + tap * Terms;
      P lower[Nodes], upper[Nodes];
      KRESAMPLE_UNROLL
      for (int n = 0; n < Nodes; ++n) {
        const P even = horner<Terms - 2, 2>(c, y[n] * y[n]);
        const P odd = horner<Terms - 2, 2>(c + 1, y[n] * y[n]);
        lower[n] = mul_add(odd, y[n], even);
        upper[n] = mul_add(-odd, y[n], even);
      }
      add_row(&polynomials_[tap * pitch_], places, x, lower, sums);
      if (tap < mirror) add_row(&polynomials_[mirror * pitch_], places, x, upper, sums);
    }
    KRESAMPLE_UNROLL
    for (int n = 0; n < Nodes; ++n) mean = mul_add(sums[n], rule_.mass[n], mean);
    return mean;
  }

  static KRESAMPLE_INLINE void add_row(const double* row, const typename P::Integer* places,
                                       const P* x, const P* weights, P* sums) {
    constexpr int squares = (Terms + 2) / P::size * P::size;  // They load quicker than the rest.
    P c[room];
    KRESAMPLE_UNROLL
    for (int k = 0; k < squares; ++k) {
      c[k] = P::load(row + places[k % P::size] + k / P::size * P::size);
      if (k % P::size == P::size - 1) transpose(c + k + 1 - P::size);
    }
    gather<Terms + 2 - squares>([&](int lane) { return row + places[lane] + squares; },
                                c + squares);
    KRESAMPLE_UNROLL
    for (int n = 0; n < Nodes; ++n)
      sums[n] = mul_add(horner<Terms, 1>(c, x[n]), weights[n], sums[n]);
  }

  const CellPolynomials<Terms>& kernel_;
  const Masses& rule_ = legendre_rule<Nodes>();
  Shape band_;
  Index pitch_;
  Scratch<double> polynomials_;  // G of each row of samples, in each column of cells.
};

}  // namespace kresample::detail
