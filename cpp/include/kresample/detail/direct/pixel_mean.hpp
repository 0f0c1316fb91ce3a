// The mean of a stamp over a pixel that is turned or sheared against the stamp's own.
//
// By Green's theorem, the integral of F over the pixel is that of G dy around its edge, where G is
// the integral of F along x. Between knots G is a polynomial, so quadrature is exact.
#pragma once

#include <algorithm>
#include <cmath>

#include "../base/polynomial.hpp"
#include "../base/special.hpp"
#include "../kernels/tables.hpp"
#include "../sources/samples.hpp"

namespace kresample::detail {

/// A piecewise polynomial kernel and its integral, in the cell between two knots. Cell c runs from
/// c to c + 1 in x + `offset`, with z from -1/2 to 1/2, and tap i is sample c - 2 + i.
struct CellPolynomials {
  static constexpr int width = 6, terms = 7;
  using Table = double[width][terms];

  double offset;
  Table kernel{}, integral{};

  static bool describe(Kernel kernel) { return id_of(kernel).family <= Family::quintic; }

  explicit CellPolynomials(Kernel k) : offset(k.points() == 1 ? 0.5 : 0) {
    const PolynomialFit fit(terms - 1);
    double below = 0;
    for (int tap = width - 1; tap >= 0; --tap) {
      fit([&](long double z) { return k(double(z) + 2.5 - offset - tap); }, kernel[tap]);
      double at_low = 0, at_high = 0;
      for (int n = 1; n < terms; ++n) {
        integral[tap][n] = kernel[tap][n - 1] / n;
        at_low += integral[tap][n] * std::pow(-0.5, n);
        at_high += integral[tap][n] * std::pow(0.5, n);
      }
      integral[tap][0] = below - at_low;
      below += at_high - at_low;
    }
  }
};

class PixelMean {
 public:
  /// The edges of a tiny pixel nearly cancel, and leave too few digits.
  static bool can_reach(double accuracy, Kernel kernel, const Matrix& to_stamp) {
    const Point size = bounding_half(to_stamp, {1, 1});
    return CellPolynomials::describe(kernel) &&
           1e-14 * (size.x + width) * size.y <= accuracy * std::abs(to_stamp.determinant());
  }

  /// `to_stamp` maps the pixel's sides to the stamp's pixels.
  PixelMean(const Samples& samples, Kernel kernel, const Matrix& to_stamp)
      : samples_(samples),
        polynomials_(table_of<CellPolynomials>(kernel)),
        to_stamp_(to_stamp),
        half_(bounding_half(to_stamp, {0.5, 0.5})),
        last_cell_{double(samples.shape().nx + 1), double(samples.shape().ny + 1)} {}

  /// About the cost of so many pixels, in points of the Fourier path.
  double work(double pixels) const {
    const Point size = 2 * half_, stamp = last_cell_ + Point{width, width};
    const double touching =
        (stamp.x + size.x) * (stamp.y + size.y) / std::abs(to_stamp_.determinant()) + 4;
    const double across = std::min(size.x, stamp.x), down = std::min(size.y, stamp.y);
    return std::min(pixels, touching) * 2 * (2 + across + down) * (1 + across / 16);
  }

  /// `centre` is a position among the samples.
  double operator()(Point centre) const {
    centre = centre + Point{polynomials_.offset, polynomials_.offset};
    const Point low = centre - half_, high = centre + half_;
    if (!(std::min(high.x, high.y) > first_cell && low.x < last_cell_.x + 1 &&
          low.y < last_cell_.y + 1))
      return 0;
    // Counting from a cell of the pixel keeps the digits of a small one.
    const Point base{std::floor(std::max(low.x, first_cell)),
                     std::floor(std::max(low.y, first_cell))};
    const Point middle = centre - base, rising = to_stamp_ * Point{0.5, 0.5},
                falling = to_stamp_ * Point{0.5, -0.5};
    const Point corners[] = {middle + falling, middle + rising, middle - falling, middle - rising};
    double sum = 0;
    for (int i = 0; i < 4; ++i) {
      const Point from = corners[i], to = corners[(i + 1) % 4];
      sum += from.y < to.y ? up_edge(from, to, base) : -up_edge(to, from, base);
    }
    return sum / to_stamp_.determinant();
  }

 private:
  static constexpr int width = CellPolynomials::width, terms = CellPolynomials::terms;
  static constexpr double first_cell = -3;  // That a sample reaches.

  /// The integral of G dy from one point to a higher one, cell by cell.
  double up_edge(Point from, Point to, Point base) const {
    const Point step = to - from, last = last_cell_ - base;
    const double top = std::min(to.y, last.y + 1);
    const auto at_height = [&](double y) {
      return Point{from.x + (y - from.y) / step.y * step.x, y};
    };
    // Left and right of the stamp G does not depend on x, so one cell serves for each side.
    const auto column_of = [&](double x) { return std::clamp(std::floor(x), -1.0, last.x + 1); };
    if (std::max(from.y, 0.0) >= top) return 0;
    double sum = 0;
    for (Point at = at_height(std::max(from.y, 0.0)); at.y < top;) {
      Point cell{column_of(at.x), std::floor(at.y)};
      const Point stop = at_height(std::min(top, cell.y + 1));
      for (const double last_column = column_of(stop.x); cell.x != last_column;) {
        const bool right = last_column > cell.x;
        const double knot = right ? cell.x + 1 : cell.x;
        const Point crossing{knot,
                             std::clamp(from.y + (knot - from.x) / step.x * step.y, at.y, stop.y)};
        sum += in_cell(at - cell, crossing - cell, base + cell, base.x);
        at = crossing;
        cell.x += right ? 1 : -1;
      }
      sum += in_cell(at - cell, stop - cell, base + cell, base.x);
      at = stop;
    }
    return sum;
  }

  /// `from` and `to` are counted from the cell's corner. G may leave out any function of y, such
  /// as the samples that lie left of all that the pixel's first column of cells reaches.
  double in_cell(Point from, Point to, Point cell, double first_column) const {
    const Shape shape = samples_.shape();
    const Index left = Index(cell.x) - 2, bottom = Index(cell.y) - 2;
    double near[width][width] = {}, passed[width] = {};
    for (Index y = std::max(bottom, Index{0}); y < std::min(bottom + width, shape.ny); ++y) {
      const double* row = samples_.row(y);
      for (Index x = std::max(Index(first_column) - 3, Index{0}); x < std::min(left, shape.nx); ++x)
        passed[y - bottom] += row[x];
      for (int tap = 0; tap < width; ++tap)
        near[y - bottom][tap] = left + tap >= 0 && left + tap < shape.nx ? row[left + tap] : 0;
    }
    from.x = std::clamp(from.x, 0.0, 1.0);
    to.x = std::clamp(to.x, 0.0, 1.0);
    const Point middle = 0.5 * (from + to) - Point{0.5, 0.5}, half = 0.5 * (to - from);
    return half.y * vectorised([&](auto lanes) {
             using P = Pack<lanes.value>;
             P sum = 0.0;
             for (int node = 0; node < GaussLegendre::count; node += lanes.value) {
               const P t = P::load(GaussLegendre::nodes + node);
               P across[width], down[width];
               weigh(polynomials_.integral, mul_add(t, half.x, middle.x), across);
               weigh(polynomials_.kernel, mul_add(t, half.y, middle.y), down);
               P value = 0.0;
               for (int row = 0; row < width; ++row) {
                 P along = passed[row];
                 for (int tap = 0; tap < width; ++tap)
                   along = mul_add(across[tap], near[row][tap], along);
                 value = mul_add(along, down[row], value);
               }
               sum = mul_add(value, P::load(GaussLegendre::weights + node), sum);
             }
             return sum.sum();
           });
  }

  template <int L>
  static KRESAMPLE_INLINE void weigh(const CellPolynomials::Table& table, const Pack<L>& z,
                                     Pack<L>* weights) {
    for (int tap = 0; tap < width; ++tap) {
      weights[tap] = table[tap][terms - 1];
      for (int n = terms - 2; n >= 0; --n) weights[tap] = mul_add(weights[tap], z, table[tap][n]);
    }
  }

  const Samples& samples_;
  const CellPolynomials& polynomials_;
  Matrix to_stamp_;
  Point half_;       // Of the box around a pixel.
  Point last_cell_;  // That a sample reaches.
};

}  // namespace kresample::detail
