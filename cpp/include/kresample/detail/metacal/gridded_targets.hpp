// The targets "gauss" and "azgauss" to the width that ngmix gives them.
//
// ngmix reads them off a grid of the PSF's transform, about the stamp's middle. The grid's spacing
// is GalSim's choice, and ngmix takes each value to lie half a cell from where it was sampled. That
// moves the width by up to 2%, which on a bright galaxy is more than the noise.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "azgauss.hpp"

namespace kresample::detail {

/// In cycles per unit length. The period is eight times the radius that holds 99.5% of the flux,
/// with the kernel's added in quadrature.
inline double grid_spacing(const StampData& psf) {
  const Samples& samples = psf.samples;
  const Shape shape = samples.shape();
  const Index most = (std::min(shape.nx, shape.ny) - 1) / 2;
  std::vector<double> in_frame(most + 1);
  for (Index y = -most; y <= most; ++y) {
    const double* row = samples.row(samples.origin(1) + y) + samples.origin(0);
    for (Index x = -most; x <= most; ++x) in_frame[std::max(std::abs(x), std::abs(y))] += row[x];
  }
  const double flux = samples.moments().sum * samples.unit();
  Index half = 1;
  for (double held = in_frame[0]; half <= most; ++half) {
    held += in_frame[half];
    if (held / flux >= 0.995) break;
  }
  const double shortest_step = std::abs(psf.scale.determinant()) / largest_stretch(psf.scale);
  return 1 / (8 * std::hypot(double(half) + 0.5, metacal_kernel().points() / 2) * shortest_step);
}

/// The side to which GalSim pads the stamp: fourfold, and on to 2^n or 3 x 2^n.
inline Index padded_side(Shape shape) {
  const Index least = 4 * std::max(shape.nx, shape.ny);
  Index side = 4;
  while (side < least) side *= 2;
  return side / 4 * 3 >= least ? side / 4 * 3 : side;
}

/// Whether the padded samples' DFT passes 0.001 of the flux anywhere at half a cycle per pixel.
inline bool is_bright_at_nyquist(const Samples& samples) {
  const Shape shape = samples.shape();
  std::vector<double> of_rows(shape.ny), of_columns(shape.nx);
  for (Index y = 0; y < shape.ny; ++y) {
    for (Index x = 0; x < shape.nx; ++x) {
      of_rows[y] += x % 2 == 0 ? samples.row(y)[x] : -samples.row(y)[x];
      of_columns[x] += y % 2 == 0 ? samples.row(y)[x] : -samples.row(y)[x];
    }
  }
  const double level = 1e-3 * std::abs(samples.moments().sum * samples.unit());
  const Index side = padded_side(shape);
  for (const std::vector<double>* sums : {&of_rows, &of_columns}) {
    double bound = 0;
    for (const double sum : *sums) bound += std::abs(sum);
    for (Index i = 0; bound > level && i <= side / 2; ++i) {
      const Complex turn = std::polar(1.0, 2 * pi * double(i) / double(side));
      Complex value = 0;
      for (const double sum : *sums) value = value * turn + sum;
      if (std::abs(value) > level) return true;
    }
  }
  return false;
}

/// The square of frequencies that ngmix searches, along the sky's axes. GalSim ends it one step of
/// its DFT after the last that is bright. That matters only if the PSF is bright up to Nyquist.
class TargetGrid {
 public:
  explicit TargetGrid(const StampPointer& psf)
      : model_(stamp_model(psf)),
        spacing_(grid_spacing(*psf)),
        nyquist_(0.5 / largest_stretch(psf->scale)) {
    const double beyond =
        is_bright_at_nyquist(psf->samples) ? 2 / double(padded_side(psf->samples.shape())) : 0;
    half_side_ = Index(std::ceil(nyquist_ * (1 + beyond) / spacing_ * (1 - 1e-12)));
  }

  double spacing() const { return spacing_; }
  double nyquist() const { return nyquist_; }
  /// The radius of the farthest cell.
  double corner() const { return std::sqrt(2.0) * (double(half_side_) + 0.5); }

  /// Calls `visit(radius, Re P~ / flux)` for the cells from radius `from` up to `to`. Radii are in
  /// cells, and where ngmix takes them to be.
  template <class Visit>
  void visit_cells(double from, double to, const Visit& visit) const {
    std::vector<double> u, v;
    std::vector<Point> radii;  // Of a cell and of its mirror image, which has the same value.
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
    fourier(model_, u.data(), v.data(), Index(u.size()), values.data(), 1e-6, {});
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

/// Set by the nearest cell, in any direction, that is below the level. If there is none, ngmix
/// fails; here and in the next, the PSF is then taken to end at Nyquist.
inline double gridded_gauss_sigma(const StampPointer& psf) {
  constexpr TargetLevels levels{0.01, 0.003};
  const TargetGrid grid(psf);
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

/// Set by the means of rings one cell wide, between which the logarithm is interpolated.
inline double gridded_azgauss_sigma(const StampPointer& psf) {
  const TargetGrid grid(psf);
  const double level = azgauss_levels.psf;
  // The means are found a few rings at a time, as they are asked for. A ring without cells has NaN.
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
  // Whole rings follow the mean around a circle, so the search starts just short of its crossing.
  const double guess = std::min(grid.nyquist(), azimuthal_crossing(psf, psf->center, level));
  Index ring = std::max(Index{1}, Index(guess / grid.spacing()) - 2);
  while (mean(ring) < level) --ring;
  while (mean(ring + 1) >= level) ++ring;
  const double inner = mean(ring), outer = mean(ring + 1);
  if (std::isnan(outer)) return azgauss_levels.sigma(grid.nyquist());
  const double part = outer > 0 ? std::log(level / inner) / std::log(outer / inner)
                                : (level - inner) / (outer - inner);
  return azgauss_levels.sigma((double(ring) + part) * grid.spacing());
}

}  // namespace kresample::detail
