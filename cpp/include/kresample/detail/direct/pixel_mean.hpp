// The means of a stamp over pixels that are turned or sheared against the stamp's own.
//
// By Green's theorem, the integral of F over a pixel is that of G dy around its edge, where G is
// the integral of F along x. In a tile of pixels each row of samples is integrated once, and each
// edge serves two pixels.
#pragma once

#include <algorithm>
#include <cmath>

#include "../base/threads.hpp"
#include "edge_integrals.hpp"

namespace kresample::detail {

class PixelMeans {
 public:
  /// Whether this keeps the accuracy, and is the quicker way.
  static bool suits(double accuracy, Kernel kernel, const Matrix& to_stamp) {
    // The edges of a tiny pixel nearly cancel, and leave too few digits.
    const Point size = bounding_half(to_stamp, {1, 1});
    const double area = std::abs(to_stamp.determinant());
    if (is_sinc(kernel) || 1e-14 * (size.x + kernel.points()) * size.y > accuracy * area)
      return false;
    // A Lanczos kernel has few aliases, so the Fourier path costs only so many taps a sample. But
    // at the finest accuracies that path cannot sum their tail.
    constexpr double fourier_taps = 40, finest_by_fourier = 1e-8;
    return id_of(kernel).order == 0 || accuracy < finest_by_fourier ||
           (accuracy >= rough_lanczos_accuracy &&
            pieces(size) * kernel.points() <= fourier_taps * area);
  }

  /// `to_stamp` maps the pixel's sides to the stamp's pixels.
  PixelMeans(const Samples& samples, Kernel kernel, const Matrix& to_stamp, double accuracy)
      : samples_(samples),
        kernel_(kernel),
        to_stamp_(to_stamp),
        reach_(std::floor(kernel.points() / 2)),
        end_(Point{double(samples.shape().nx), double(samples.shape().ny)} +
             (kernel.points() - 1 - reach_) * Point{1, 1}),
        add_edges_(id_of(kernel).order == 0
                       ? (four_nodes_reach(accuracy) ? &PixelMeans::add_edges<6, 4>
                                                     : &PixelMeans::add_edges<6, 6>)
                   : accuracy >= rough_lanczos_accuracy ? &PixelMeans::add_edges<10, 6>
                                                        : &PixelMeans::add_edges<20, 14>) {}

  /// The stamp's origin is at `origin` in `out`.
  void draw(View<double> out, Point origin, double scale, Threads threads) const {
    const Point size = bounding_half(to_stamp_, {1, 1}), stamp = end_ + Point{reach_, reach_};
    const Point box{std::min(size.x, stamp.x), std::min(size.y, stamp.y)};
    const double touching =
        (stamp.x + size.x) * (stamp.y + size.y) / std::abs(to_stamp_.determinant()) + 4;
    const double work = std::min(cells(out.shape), touching) * (pieces(box) + box.x * box.y / 16);
    check_points_limit(work, "integrating this stamp over these pixels",
                       "Check the scale and the distortion");
    const double offset = kernel_.points() == 1 ? 0.5 : 0;  // See `CellPolynomials`.
    const Index across = (out.shape.nx + tile - 1) / tile, down = (out.shape.ny + tile - 1) / tile;
    threads.split(across * down, work + cells(out.shape) / 8, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        const Index x = i % across * tile, y = i / across * tile;
        const Shape shape{std::min(tile, out.shape.ny - y), std::min(tile, out.shape.nx - x)};
        const Point corner = to_stamp_ * (Point{double(x) - 0.5, double(y) - 0.5} - origin);
        draw_tile({&out(y, x), shape, out.y_stride, out.x_stride},
                  corner + samples_.origin() + Point{offset, offset}, scale);
      }
    });
  }

 private:
  /// Polynomials of 10 terms, on 6 nodes, integrate a Lanczos kernel to about 1e-7. Those of 20
  /// terms, on 14 nodes, reach rounding.
  static constexpr double rough_lanczos_accuracy = 1e-5;
  /// Pixels along a side of a tile, and rows of cells in a band: so that they stay in the cache.
  static constexpr Index tile = 63, pitch = tile + 1, band_rows = 128;

  /// Into how many the knots cut two sides of a pixel, whose box has this size.
  static double pieces(Point size) { return 2 + size.x + size.y; }

  /// Six nodes are exact for the quintic, and four for lower degrees or along an axis. Off it they
  /// err by the cube of the slant: on white noise, by a hundredth of what is allowed for here.
  bool four_nodes_reach(double accuracy) const {
    const auto slant = [](double x, double y) { return std::min(x, y) / std::max({x, y, 1.0}); };
    const double most = std::max(slant(std::abs(to_stamp_.xx), std::abs(to_stamp_.yx)),
                                 slant(std::abs(to_stamp_.xy), std::abs(to_stamp_.yy)));
    const double error = 0.03 * std::pow(most, 3) * bounding_half(to_stamp_, {1, 1}).y;
    return kernel_.points() <= 4 ||
           error <= accuracy * std::min(1.0, std::abs(to_stamp_.determinant()));
  }

  /// The first pixel's first corner is at `corner` among the cells.
  void draw_tile(View<double> out, Point corner, double scale) const {
    const Point sides{double(out.shape.nx), double(out.shape.ny)};
    const Point middle = corner + to_stamp_ * (0.5 * sides),
                half = bounding_half(to_stamp_, 0.5 * sides);
    // Left and right of the stamp G does not depend on x, so one cell serves for each side.
    const Point low{std::max(std::floor(middle.x - half.x), -reach_ - 1),
                    std::max(std::floor(middle.y - half.y), -reach_)};
    const Point high{std::min(std::floor(middle.x + half.x), end_.x) + 1,
                     std::min(std::floor(middle.y + half.y) + 1, end_.y)};
    Scratch<double> edges(2 * pitch * (out.shape.ny + 1), 0);
    for (Point first = low; low.x < high.x && first.y < high.y; first.y += band_rows) {
      const Shape band{std::min(band_rows, Index(high.y - first.y)), Index(high.x - low.x)};
      check_interrupt(cells(band));
      (this->*add_edges_)(out.shape, corner - first, first, band, edges.data());
    }
    // Right of the stamp, the edges would cancel only to rounding.
    const double dark = end_.x + bounding_half(to_stamp_, {0.5, 0.5}).x - corner.x;
    const double factor = scale * samples_.unit() / to_stamp_.determinant();
    for (Index y = 0; y < out.shape.ny; ++y) {
      const double *below = &edges[2 * y * pitch], *left = below + pitch, *above = left + pitch;
      for (Index x = 0; x < out.shape.nx; ++x) {
        const bool is_dark = (to_stamp_ * Point{double(x) + 0.5, double(y) + 0.5}).x >= dark;
        out(y, x) = is_dark ? 0 : ((below[x] - above[x]) + (left[x + 1] - left[x])) * factor;
      }
    }
  }

  /// Adds a band's share to the rows of `edges`, which run along x and along y in turn. `corner` is
  /// counted from the band's first cell, which keeps the digits of small pixels.
  template <int Terms, int Nodes>
  void add_edges(Shape pixels, Point corner, Point first, Shape band, double* edges) const {
    const auto& kernel = table_of<CellPolynomials<Terms>>(kernel_);
    vectorised_widest([&](auto lanes) {
      using P = Pack<lanes.value>;
      const EdgeIntegrals<P, Terms, Nodes> along(samples_, kernel, first, band);
      const auto corners = [&](Index x, Index y) {
        const P i = min(P::lane_numbers() + double(x), double(pixels.nx)), j = double(y);
        return Points<P>{mul_add(i, to_stamp_.xx, mul_add(j, to_stamp_.xy, corner.x)),
                         mul_add(i, to_stamp_.yx, mul_add(j, to_stamp_.yy, corner.y))};
      };
      for (Index row = 0; row <= 2 * pixels.ny; ++row) {
        const Index y = row / 2, up = row % 2;
        for (Index x = 0; x < pixels.nx + up; x += P::size) {
          double* to = edges + row * pitch + x;
          (P::load(to) + along(corners(x, y), corners(x + 1 - up, y + up))).store(to);
        }
      }
    });
  }

  const Samples& samples_;
  Kernel kernel_;
  Matrix to_stamp_;
  double reach_;  // The cells that a sample reaches start so far before it.
  Point end_;     // Of the cells that any sample reaches.
  void (PixelMeans::*add_edges_)(Shape, Point, Point, Shape, double*) const;
};

}  // namespace kresample::detail
