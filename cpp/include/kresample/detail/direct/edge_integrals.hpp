// Line integrals of G dy along straight edges, from which pixel_mean.hpp gets the flux in a pixel
// by Green's theorem. G is the integral along x of a stamp with samples a and interpolation kernel
// K:
//
//     G(x, y) = sum over j of K(y - j) g_j(x)
//     g_j(x) = integral up to x of sum over i of a[j][i] K(x' - i) dx'
//
// K is a polynomial, or is fitted by one, between adjacent knots. The knots cut the plane into unit
// cells, and G is a polynomial in each cell. An edge is split where it crosses into another cell,
// and each piece is integrated by Gauss-Legendre quadrature.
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

/// The kernel and its integral within one cell, as polynomials in the position z, which runs from
/// -1/2 to 1/2 across the cell. The kernel's polynomials have `Terms` coefficients.
///
/// Cell c covers c <= x <= c + 1, or c <= x + 1/2 <= c + 1 for the box kernel, whose knots lie
/// halfway between samples. The samples that reach a cell are its taps. Tap i is sample
/// c - (width - 1) / 2 + i, with the division rounded down.
template <int Terms>
struct CellPolynomials {
  /// The Terms + 1 coefficients of an integral, padded to whole vector registers.
  static constexpr int padded_terms = (Terms + 8) / 8 * 8;

  int width;        // The number of taps.
  double area = 0;  // The integral of the whole kernel.
  Taps taps;  // The kernel's polynomials, for the first half of the taps. The rest mirror them.
  std::vector<double> integrals;  // [tap][power of z]: the kernel's integral from its left end.

  explicit CellPolynomials(Kernel k)
      : width(int(k.points())),

        taps(std::max(width, 2), Terms,
             [&](long double x) { return width == 1 ? 1 : k(double(x)); }),
        integrals(std::size_t(width) * padded_terms) {
    for (int tap = width - 1; tap >= 0; --tap) {
      const int mirror = std::min(tap, width - 1 - tap);
      double* integral = &integrals[std::size_t(tap) * padded_terms];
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

/// One point in each lane of the vector type P.
template <class P>
struct Points {
  P x, y;
};

/// Integrates G dy within a band, a rectangle of cells, for one edge in each lane of the vector
/// type P. The quadrature has `Nodes` nodes. Positions are in the stamp's pixels, from the low
/// corner of the band's first cell. G is in units of `Samples::unit`.
template <class P, int Terms, int Nodes>
class EdgeIntegrals {
 public:
  /// Tabulates g_j for the `band.ny` x `band.nx` cells from cell `first` on. Samples to the left of
  /// the band are omitted: they add a function of y alone to G, which integrates to zero around a
  /// closed pixel.
  KRESAMPLE_INLINE EdgeIntegrals(const Samples& samples, const CellPolynomials<Terms>& kernel,
                                 Point first, Shape band)
      : kernel_(kernel),
        band_(band),
        pitch_((band.nx + batch - 1) / batch * batch * padded_terms),
        polynomials_((band.ny + kernel.width - 1) * pitch_) {
    const Index before = (kernel.width - 1) / 2, left = Index(first.x) - before;
    const double per_unit = 1 / samples.unit();
    Scratch<double> line(pitch_ / padded_terms + kernel.width);
    for (Index row = 0; row < band.ny + kernel.width - 1; ++row) {
      const Index y = Index(first.y) - before + row;
      const Index end = y >= 0 && y < samples.shape().ny ? samples.shape().nx : 0;
      std::fill_n(line.data(), line.size(), 0);
      for (Index x = std::max(left, Index{0}); x < std::min(end, left + line.size()); ++x)
        line[x - left] = samples.row(y)[x] * per_unit;
      integrate_row(line.data(), &polynomials_[row * pitch_]);
    }
  }

  /// The integral of G dy from `a` to `b`, over the part of the edge within the band's rows. Beyond
  /// the band's left or right side, the outermost cell's polynomial is used.
  ///
  /// All lanes walk upward together, by one cell in each iteration. `at` is the current point,
  /// `cell` the current cell, and `column_step` is -1 or 1 if the edge leaves through a side of the
  /// cell, or 0 if it leaves through the top or ends.
  KRESAMPLE_INLINE P operator()(const Points<P>& a, const Points<P>& b) const {
    const P rows = double(band_.ny), last_column = double(band_.nx - 1);
    const Points<P> from{if_less(a.y, b.y, a.x, b.x), min(a.y, b.y)};
    const P low = clamped(from.y, 0.0, rows), top = clamped(max(a.y, b.y), 0.0, rows);
    const P dx_dy = if_less(low, top, (b.x - a.x) / (b.y - a.y), 0.0), dy_dx = 1.0 / dx_dy;
    Points<P> at{mul_add(low - from.y, dx_dy, from.x), low};
    Points<P> cell{round(clamped(at.x - 0.5, 0.0, last_column)),
                   round(clamped(at.y - 0.5, 0.0, rows - 1.0))};
    P sum = 0.0;
    while ((top - at.y).largest() > 0) {
      const P y_end = min(top, cell.y + 1.0), x_end = mul_add(y_end - from.y, dx_dy, from.x);
      const P column_step =
          clamped(round(clamped(x_end - 0.5, 0.0, last_column)) - cell.x, -1.0, 1.0);
      const P knot = cell.x + max(column_step, 0.0);
      const P crossing = clamped(mul_add(knot - from.x, dy_dx, from.y), at.y, y_end);
      const Points<P> next{if_less(0.0, abs(column_step), knot, x_end),
                           if_less(0.0, abs(column_step), crossing, y_end)};
      sum = mul_add(mean_in(cell, at, next), next.y - at.y, sum);
      cell = {cell.x + column_step, min(cell.y + (1.0 - abs(column_step)), rows - 1.0)};
      at = next;
    }
    return flip_sign(sum, b.y - a.y);
  }

 private:
  static constexpr int padded_terms = CellPolynomials<Terms>::padded_terms;
  static constexpr Index batch = 4;  // Cells that are tabulated together.

  /// Clamps x to [low, high]. NaN gives `low`.
  static KRESAMPLE_INLINE P clamped(const P& x, const P& low, const P& high) {
    return min(max(x, low), high);
  }

  /// The sum over k of coefficients[k Stride] z^k, for k Stride <= Last.
  template <int Last, int Stride, class Number>
  static KRESAMPLE_INLINE P horner(const Number* coefficients, const P& z) {
    P value = coefficients[Last];
    KRESAMPLE_UNROLL
    for (int n = Last - Stride; n >= 0; n -= Stride) value = mul_add(value, z, coefficients[n]);
    return value;
  }

  /// Writes the coefficients of g_j for one row of samples, as to[cell][power of z]. `line[c]` is
  /// the first tap of cell c. A sample that lies wholly to the left of a cell adds its full area to
  /// the constant term.
  KRESAMPLE_INLINE void integrate_row(const double* line, double* to) const {
    double flux_to_left = 0;
    for (Index x = 0; x < band_.nx; x += batch) {
      double constants[batch];
      for (Index i = 0; i < batch; ++i)
        constants[i] = std::exchange(flux_to_left, flux_to_left + line[x + i] * kernel_.area);
      for (Index n = 0; n <= Terms; n += P::size) {
        P sums[batch];
        for (Index i = 0; i < batch; ++i)
          sums[i] = if_less(P::lane_numbers(), double(1 - n), constants[i], 0.0);
        for (Index tap = 0; tap < kernel_.width; ++tap) {
          const P integral = P::load(&kernel_.integrals[tap * padded_terms + n]);
          for (Index i = 0; i < batch; ++i) sums[i] = mul_add(integral, line[x + i + tap], sums[i]);
        }
        for (Index i = 0; i < batch; ++i) sums[i].store(to + (x + i) * padded_terms + n);
      }
    }
  }

  /// The mean of G along the straight line between two points of `cell`.
  KRESAMPLE_INLINE P mean_in(const Points<P>& cell, const Points<P>& from,
                             const Points<P>& to) const {
    typename P::Integer offsets[P::size];
    mul_add(cell.y, double(pitch_), cell.x * double(padded_terms)).store_integers(offsets);
    const Points<P> half{(to.x - from.x) * 0.5, (to.y - from.y) * 0.5};
    P x[Nodes], y[Nodes], sums[Nodes], mean = 0.0;
    KRESAMPLE_UNROLL
    for (int n = 0; n < Nodes; ++n) {
      x[n] = mul_add(half.x, rule_.at[n], from.x - cell.x + half.x - 0.5);
      y[n] = mul_add(half.y, rule_.at[n], from.y - cell.y + half.y - 0.5);
      sums[n] = 0.0;
    }
    // The kernel is even, so a tap and its mirror image share the even and the odd part of their
    // polynomial in y.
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
      add_row(&polynomials_[tap * pitch_], offsets, x, lower, sums);
      if (tap < mirror) add_row(&polynomials_[mirror * pitch_], offsets, x, upper, sums);
    }
    KRESAMPLE_UNROLL
    for (int n = 0; n < Nodes; ++n) mean = mul_add(sums[n], rule_.mass[n], mean);
    return mean;
  }

  /// Adds weights[n] g_j(x[n]) to sums[n] for each quadrature node n. Each lane's coefficients of
  /// g_j start at row[offsets[lane]].
  static KRESAMPLE_INLINE void add_row(const double* row, const typename P::Integer* offsets,
                                       const P* x, const P* weights, P* sums) {
    // So many coefficients are loaded as square blocks and transposed, which is quicker than the
    // gather that fetches the rest.
    constexpr int in_blocks = (Terms + 2) / P::size * P::size;
    P c[padded_terms];
    KRESAMPLE_UNROLL
    for (int k = 0; k < in_blocks; ++k) {
      c[k] = P::load(row + offsets[k % P::size] + k / P::size * P::size);
      if (k % P::size == P::size - 1) transpose(c + k + 1 - P::size);
    }
    gather<Terms + 2 - in_blocks>([&](int lane) { return row + offsets[lane] + in_blocks; },
                                  c + in_blocks);
    KRESAMPLE_UNROLL
    for (int n = 0; n < Nodes; ++n)
      sums[n] = mul_add(horner<Terms, 1>(c, x[n]), weights[n], sums[n]);
  }

  const CellPolynomials<Terms>& kernel_;
  const QuadratureRule& rule_ = legendre_rule<Nodes>();
  Shape band_;                   // In cells.
  Index pitch_;                  // Between rows of `polynomials_`.
  Scratch<double> polynomials_;  // g_j, as [row of samples][column of cells][power of z].
};

}  // namespace kresample::detail
