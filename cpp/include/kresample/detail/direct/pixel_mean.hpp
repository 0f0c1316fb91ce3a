// Averages an interpolated stamp F over output pixels that are rotated or sheared with respect to
// the stamp's own pixels, in real space.
//
// By Green's theorem, the integral of F over a pixel equals the integral of G dy around the pixel's
// boundary, where G is the integral of F along the stamp's x. edge_integrals.hpp computes those
// line integrals, in cells: the unit squares between the knots of the interpolation kernel. The
// output is drawn in tiles. Within a tile each row of samples is integrated once, and each edge
// serves the two pixels that share it.
#pragma once

#include <algorithm>
#include <cmath>

#include "../base/threads.hpp"
#include "edge_integrals.hpp"

namespace kresample::detail {

class PixelMeans {
 public:
  /// Whether this method meets `accuracy`, and should be preferred to the Fourier path.
  static bool suits(double accuracy, Kernel kernel, const Matrix& to_stamp) {
    // The integrals along opposite edges of a tiny pixel nearly cancel, and leave too few digits.
    // 1e-14 stands for their relative rounding error. The sinc kernel has no finite set of taps.
    const Point size = bounding_half(to_stamp, {1, 1});
    const double area = std::abs(to_stamp.determinant());
    if (is_sinc(kernel) || 1e-14 * (size.x + kernel.points()) * size.y > accuracy * area)
      return false;
    // A Lanczos kernel (order > 0) has few aliases, so the Fourier path costs only about
    // `fourier_taps` kernel taps for each sample. But at the finest accuracies that path cannot sum
    // the tail of the aliases.
    constexpr double fourier_taps = 40, finest_by_fourier = 1e-8;
    return id_of(kernel).order == 0 || accuracy < finest_by_fourier ||
           (accuracy >= rough_lanczos_accuracy &&
            pieces(size) * kernel.points() <= fourier_taps * area);
  }

  /// `to_stamp` maps output pixels to the stamp's pixels. `samples` must outlive this object.
  PixelMeans(const Samples& samples, Kernel kernel, const Matrix& to_stamp, double accuracy)
      : samples_(samples),
        kernel_(kernel),
        to_stamp_(to_stamp),
        reach_(std::floor(kernel.points() / 2)),
        end_(Point{double(samples.shape().nx), double(samples.shape().ny)} +
             (kernel.points() - 1 - reach_) * Point{1, 1}),
        // Order 0 means a polynomial kernel, not Lanczos. Six terms hold up to the quintic.
        add_edges_(id_of(kernel).order == 0
                       ? (four_nodes_suffice(accuracy) ? &PixelMeans::add_edges<6, 4>
                                                       : &PixelMeans::add_edges<6, 6>)
                   : accuracy >= rough_lanczos_accuracy ? &PixelMeans::add_edges<10, 6>
                                                        : &PixelMeans::add_edges<20, 14>) {}

  /// Overwrites `out` with `scale` times the mean of F over each pixel. `origin` is the 0-based
  /// position of the stamp's origin in `out`.
  void draw(View<double> out, Point origin, double scale, Threads threads) const {
    const Point size = bounding_half(to_stamp_, {1, 1}), stamp = end_ + Point{reach_, reach_};
    const Point box{std::min(size.x, stamp.x), std::min(size.y, stamp.y)};
    // About how many output pixels overlap the stamp.
    const double overlapping =
        (stamp.x + size.x) * (stamp.y + size.y) / std::abs(to_stamp_.determinant()) + 4;
    // A rough cost: the pieces of each pixel's edges, and the cells that are tabulated under it.
    const double work =
        std::min(cells(out.shape), overlapping) * (pieces(box) + box.x * box.y / 16);
    check_points_limit(work, "integrating this stamp over these pixels",
                       "Check the scale and the distortion");
    const double offset = kernel_.points() == 1 ? 0.5 : 0;  // The box kernel's cells are shifted.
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
  /// Down to this accuracy, a Lanczos kernel is fitted by polynomials of 10 terms and integrated on
  /// 6 nodes, which is good to about 1e-7. Below it, 20 terms and 14 nodes are exact to rounding.
  static constexpr double rough_lanczos_accuracy = 1e-5;
  /// The side of a tile in pixels, the row stride of its edge integrals, and the rows of cells that
  /// are tabulated at once (a band). These sizes keep the work in the cache.
  static constexpr Index tile = 63, pitch = tile + 1, band_rows = 128;

  /// About how many pieces the cells cut two adjacent sides of an output pixel into. `size` is the
  /// pixel's bounding box, in the stamp's pixels.
  static double pieces(Point size) { return 2 + size.x + size.y; }

  /// Whether 4 quadrature nodes meet `accuracy` for a polynomial kernel. Six nodes are exact for
  /// the quintic. Four are exact for the lower degrees, and for edges along the stamp's axes.
  /// Otherwise their error grows as the cube of the edge's slope against the nearer axis. On white
  /// noise, the true error is a hundredth of the estimate used here.
  bool four_nodes_suffice(double accuracy) const {
    const auto slant = [](double x, double y) { return std::min(x, y) / std::max({x, y, 1.0}); };
    const double most = std::max(slant(std::abs(to_stamp_.xx), std::abs(to_stamp_.yx)),
                                 slant(std::abs(to_stamp_.xy), std::abs(to_stamp_.yy)));
    const double error = 0.03 * std::pow(most, 3) * bounding_half(to_stamp_, {1, 1}).y;
    return kernel_.points() <= 4 ||
           error <= accuracy * std::min(1.0, std::abs(to_stamp_.determinant()));
  }

  /// Draws one tile. `corner` is the low corner of its first pixel, in cells.
  void draw_tile(View<double> out, Point corner, double scale) const {
    const Point sides{double(out.shape.nx), double(out.shape.ny)};
    const Point middle = corner + to_stamp_ * (0.5 * sides),
                half = bounding_half(to_stamp_, 0.5 * sides);
    // The range of cells under the tile. To the left and to the right of the stamp, G does not
    // depend on x, so one column of cells serves for each side.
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
    // Pixels wholly to the right of the stamp are set to zero, because their edge integrals would
    // cancel only to rounding.
    const double right_end = end_.x + bounding_half(to_stamp_, {0.5, 0.5}).x - corner.x;
    const double factor = scale * samples_.unit() / to_stamp_.determinant();
    for (Index y = 0; y < out.shape.ny; ++y) {
      const double *below = &edges[2 * y * pitch], *left = below + pitch, *above = left + pitch;
      for (Index x = 0; x < out.shape.nx; ++x) {
        const bool is_beyond = (to_stamp_ * Point{double(x) + 0.5, double(y) + 0.5}).x >= right_end;
        out(y, x) = is_beyond ? 0 : ((below[x] - above[x]) + (left[x + 1] - left[x])) * factor;
      }
    }
  }

  /// Adds to `edges` the integral of G dy along each pixel edge of a tile, within one band of cells
  /// that starts at cell `first`. Row 2 y of `edges` holds the lower edges of pixel row y, and row
  /// 2 y + 1 its left edges. `corner` is the tile's low corner, measured from `first` so that small
  /// pixels keep their precision.
  template <int Terms, int Nodes>
  void add_edges(Shape pixels, Point corner, Point first, Shape band, double* edges) const {
    const auto& kernel = table_of<CellPolynomials<Terms>>(kernel_);
    vectorised_widest([&](auto lanes) {
      using P = Pack<lanes.value>;
      const EdgeIntegrals<P, Terms, Nodes> integral(samples_, kernel, first, band);
      const auto corners = [&](Index x, Index y) {
        const P i = min(P::lane_numbers() + double(x), double(pixels.nx)), j = double(y);
        return Points<P>{mul_add(i, to_stamp_.xx, mul_add(j, to_stamp_.xy, corner.x)),
                         mul_add(i, to_stamp_.yx, mul_add(j, to_stamp_.yy, corner.y))};
      };
      for (Index row = 0; row <= 2 * pixels.ny; ++row) {
        const Index y = row / 2, is_left_edge = row % 2;
        for (Index x = 0; x < pixels.nx + is_left_edge; x += P::size) {
          double* to = edges + row * pitch + x;
          (P::load(to) + integral(corners(x, y), corners(x + 1 - is_left_edge, y + is_left_edge)))
              .store(to);
        }
      }
    });
  }

  const Samples& samples_;
  Kernel kernel_;
  Matrix to_stamp_;
  double reach_;  // A sample reaches the cells from this many before its own index.
  Point end_;     // One past the last cell that any sample reaches.
  /// The `add_edges<Terms, Nodes>` that suits the kernel and the accuracy.
  void (PixelMeans::*add_edges_)(Shape, Point, Point, Shape, double*) const;
};

}  // namespace kresample::detail
