// The widths of the Gaussian target PSFs "gauss" and "azgauss", exactly as ngmix computes them.
//
// ngmix reads the widths off a grid of the PSF's transform P~, whose phase is measured about the
// stamp's middle. GalSim chooses the grid's spacing, and ngmix takes each value to lie half a cell
// from where it was sampled. Those details change the width by up to 2%, which on a bright galaxy
// matters more than the noise, so this file reproduces them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "azgauss.hpp"

namespace kresample::detail {

/// GalSim's spacing of the frequency grid, in cycles per unit of sky length: 1 / (8 R). R is the
/// half side of the central square that holds 99.5% of the flux, with the interpolation kernel's
/// half width added in quadrature.
inline double grid_spacing(const StampData& psf) {
  const Samples& samples = psf.samples;
  const Shape shape = samples.shape();
  const Index max_half = (std::min(shape.nx, shape.ny) - 1) / 2;
  // The flux in each square ring around the origin.
  std::vector<double> ring_flux(max_half + 1);
  for (Index y = -max_half; y <= max_half; ++y) {
    const double* row = samples.row(samples.origin(1) + y) + samples.origin(0);
    for (Index x = -max_half; x <= max_half; ++x)
      ring_flux[std::max(std::abs(x), std::abs(y))] += row[x];
  }
  const double flux = samples.moments().sum * samples.unit();
  Index half = 1;
  for (double enclosed = ring_flux[0]; half <= max_half; ++half) {
    enclosed += ring_flux[half];
    if (enclosed / flux >= 0.995) break;
  }
  const double shortest_step = std::abs(psf.scale.determinant()) / largest_stretch(psf.scale);
  return 1 / (8 * std::hypot(double(half) + 0.5, metacal_kernel().points() / 2) * shortest_step);
}

/// The side to which GalSim zero-pads the stamp: four times the longer side, rounded up to 2^n or 3
/// x 2^n.
inline Index padded_side(Shape shape) {
  const Index least = 4 * std::max(shape.nx, shape.ny);
  Index side = 4;
  while (side < least) side *= 2;
  return side / 4 * 3 >= least ? side / 4 * 3 : side;
}

/// Whether the magnitude of the padded samples' DFT exceeds 0.001 of the flux anywhere on the lines
/// u = 1/2 or v = 1/2 cycle per pixel. On such a line the DFT is the 1-D DFT of the alternating
/// sums of the rows, or of the columns.
inline bool is_bright_at_nyquist(const Samples& samples) {
  const Shape shape = samples.shape();
  std::vector<double> row_sums(shape.ny), column_sums(shape.nx);
  for (Index y = 0; y < shape.ny; ++y) {
    for (Index x = 0; x < shape.nx; ++x) {
      row_sums[y] += x % 2 == 0 ? samples.row(y)[x] : -samples.row(y)[x];
      column_sums[x] += y % 2 == 0 ? samples.row(y)[x] : -samples.row(y)[x];
    }
  }
  const double level = 1e-3 * std::abs(samples.moments().sum * samples.unit());
  const Index side = padded_side(shape);
  for (const std::vector<double>* sums : {&row_sums, &column_sums}) {
    double bound = 0;
    for (const double sum : *sums) bound += std::abs(sum);
    for (Index i = 0; bound > level && i <= side / 2; ++i) {
      const Complex phase_step = std::polar(1.0, 2 * pi * double(i) / double(side));
      Complex value = 0;
      for (const double sum : *sums) value = value * phase_step + sum;
      if (std::abs(value) > level) return true;
    }
  }
  return false;
}

/// The square grid of frequencies that ngmix searches, aligned with the sky's axes. GalSim ends the
/// grid one DFT step beyond the last bright frequency. That extra step matters only if the PSF is
/// bright up to the Nyquist frequency.
class TargetGrid {
 public:
  explicit TargetGrid(const StampPointer& psf)
      : model_(stamp_model(psf)),
        spacing_(grid_spacing(*psf)),
        nyquist_(0.5 / largest_stretch(psf->scale)) {
    // One DFT step, 1 / padded side, as a fraction of the Nyquist frequency.
    const double beyond =
        is_bright_at_nyquist(psf->samples) ? 2 / double(padded_side(psf->samples.shape())) : 0;
    half_side_ = Index(std::ceil(nyquist_ * (1 + beyond) / spacing_ * (1 - 1e-12)));
  }

  /// The spacing and the Nyquist frequency are in cycles per unit of sky length.
  double spacing() const { return spacing_; }
  double nyquist() const { return nyquist_; }
  /// The radius of the farthest cell, in cells.
  double corner() const { return std::sqrt(2.0) * (double(half_side_) + 0.5); }

  /// Calls `visit(radius, Re P~ / flux)` for each cell with from <= radius < to. Radii are in
  /// cells. As in ngmix, the value sampled at cell (x, y) is assigned the radius
  /// |(x - 1/2, y - 1/2)|.
  template <class Visit>
  void visit_cells(double from, double to, const Visit& visit) const {
    std::vector<double> u, v;
    // P~ is evaluated on half the plane. Each entry holds the radii of cell (x, y) and of cell
    // (-x, -y), which has the same real part.
    std::vector<Point> radii;
    const auto inside = [&](double radius) { return radius >= from && radius < to; };
    for (Index y = 0; y <= std::min(half_side_, Index(to + 1)); ++y) {
      const Index widest =
          std::min(half_side_, Index(std::sqrt(square(to + 1) - square(double(y)))));
      const auto hole =
          Index(std::sqrt(std::max(0.0, square(std::max(0.0, from - 1)) - square(double(y)))));
      for (Index x = y == 0 ? 0 : -widest; x <= widest; ++x) {
        if (std::abs(x) < hole) continue;
        const Point cell{double(x), double(y)}, half{0.5, 0.5};
        const Point both{length(cell - half), x == 0 && y == 0 ? infinity : length(cell + half)};
        if (!inside(both.x) && !inside(both.y)) continue;
        u.push_back(spacing_ * cell.x);
        v.push_back(spacing_ * cell.y);
        radii.push_back(both);
      }
    }
    std::vector<Complex> values(u.size());
    fourier(model_, u.data(), v.data(), Index(u.size()), values.data(), /*accuracy=*/1e-6,
            /*on_warning=*/{});
    for (std::size_t i = 0; i < values.size(); ++i) {
      for (const double radius : {radii[i].x, radii[i].y}) {
        if (inside(radius)) visit(radius, values[i].real() / model_.flux);
      }
    }
  }

 private:
  Model model_;
  double spacing_, nyquist_;
  Index half_side_;
};

/// The sigma on the sky of ngmix's "gauss". The Gaussian's transform is 0.003 at the radius of the
/// innermost cell, in any direction, where Re P~ / flux < 0.01. If there is no such cell, ngmix
/// fails, and this function uses the Nyquist frequency.
inline double gridded_gauss_sigma(const StampPointer& psf) {
  constexpr TargetLevels levels{0.01, 0.003};
  const TargetGrid grid(psf);
  // Search out to just beyond where the azimuthal mean falls to the level, then in wider rings.
  double nearest = infinity, from = 0;
  double to = azimuthal_crossing(psf, psf->center, levels.psf) / grid.spacing() + 2;
  while (nearest == infinity && from <= grid.corner()) {
    grid.visit_cells(from, to, [&](double radius, double value) {
      if (value < levels.psf) nearest = std::min(nearest, radius);
    });
    from = std::exchange(to, 1.2 * to);
  }
  return levels.sigma(nearest < infinity ? nearest * grid.spacing() : grid.nyquist());
}

/// The sigma on the sky of ngmix's "azgauss". Re P~ / flux is averaged in rings one cell wide. The
/// frequency at which that mean crosses `azgauss_levels.psf` is found by interpolating its
/// logarithm between two rings, or the mean itself if the outer ring's is not positive. If the mean
/// never crosses, the Nyquist frequency is used.
inline double gridded_azgauss_sigma(const StampPointer& psf) {
  const TargetGrid grid(psf);
  const double level = azgauss_levels.psf;
  // The means are computed on demand, a batch of rings at a time. A ring without cells has the mean
  // NaN.
  constexpr Index batch = 6;
  std::map<Index, double> means{{0, 1.0}};
  const auto mean = [&](Index ring) {
    if (means.count(ring) == 0) {
      const double from = double(ring) - 0.5;
      std::array<double, batch> sums{}, counts{};
      grid.visit_cells(from, from + batch, [&](double radius, double value) {
        sums[std::size_t(radius - from)] += value;
        ++counts[std::size_t(radius - from)];
      });
      for (Index i = 0; i < batch; ++i) means[ring + i] = sums[i] / counts[i];
    }
    return means[ring];
  };
  // A complete ring's mean is close to the exact azimuthal mean, so the search starts just inside
  // the radius where the exact mean crosses the level.
  const double guess = std::min(grid.nyquist(), azimuthal_crossing(psf, psf->center, level));
  Index ring = std::max(Index{1}, Index(guess / grid.spacing()) - 2);
  while (mean(ring) < level) --ring;
  while (mean(ring + 1) >= level) ++ring;
  const double inner = mean(ring), outer = mean(ring + 1);
  if (std::isnan(outer)) return azgauss_levels.sigma(grid.nyquist());
  const double fraction = outer > 0 ? std::log(level / inner) / std::log(outer / inner)
                                    : (level - inner) / (outer - inner);
  return azgauss_levels.sigma((double(ring) + fraction) * grid.spacing());
}

}  // namespace kresample::detail
