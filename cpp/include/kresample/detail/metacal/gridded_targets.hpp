// The targets "gauss" and "azgauss" to the width that ngmix gives them.
//
// ngmix reads them off a grid of the PSF's transform, about the stamp's middle. The grid's spacing
// is GalSim's choice, and ngmix takes each value to lie half a cell from where it was sampled. That
// moves the width by up to 2%, which on a bright galaxy is more than the noise.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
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
  const double shortest_step =
      std::abs(psf.scale.determinant()) / AzimuthalMean::longest_step(psf.scale);
  return 1 / (8 * std::hypot(double(half) + 0.5, metacal_kernel().points() / 2) * shortest_step);
}

/// Calls `visit(radius, Re P~ / flux)` for the cells from radius `from` up to `to`. Radii are in
/// cells, and where ngmix takes them to be.
template <class Visit>
void visit_cells(const StampPointer& psf, double spacing, double from, double to,
                 const Visit& visit) {
  std::vector<double> u, v;
  std::vector<Point> radii;  // Of a cell and of its mirror image, which has the same value.
  const auto inside = [&](double radius) { return radius >= from && radius < to; };
  for (Index y = 0; y <= Index(to + 1); ++y) {
    const auto widest = Index(std::sqrt(square(to + 1) - square(double(y))));
    const auto hole =
        Index(std::sqrt(std::max(0.0, square(std::max(0.0, from - 1)) - square(double(y)))));
    for (Index x = y == 0 ? hole : -widest; x <= widest; ++x) {
      if (std::abs(x) < hole) x = hole;
      const Point cell{double(x), double(y)}, half{0.5, 0.5};
      const Point both{length(cell - half), x == 0 && y == 0 ? infinity : length(cell + half)};
      if (!inside(both.x) && !inside(both.y)) continue;
      u.push_back(spacing * cell.x);
      v.push_back(spacing * cell.y);
      radii.push_back(both);
    }
  }
  const Model model = stamp_model(psf);
  std::vector<Complex> values(u.size());
  fourier(model, u.data(), v.data(), Index(u.size()), values.data(), 1e-6, {});
  for (std::size_t i = 0; i < values.size(); ++i) {
    // GalSim ends even a sharp PSF's transform at about half a cycle per pixel.
    const Point cycles = psf->scale.transposed() * Point{u[i], v[i]};
    const bool ended = std::max(std::abs(cycles.x), std::abs(cycles.y)) > 0.5;
    for (const double radius : {radii[i].x, radii[i].y}) {
      if (inside(radius)) visit(radius, ended ? 0 : values[i].real() / model.flux);
    }
  }
}

/// Set by the nearest cell, in any direction, that is below the level.
inline double gridded_gauss_sigma(const StampPointer& psf) {
  constexpr TargetLevels levels{0.01, 0.003};
  const double spacing = grid_spacing(*psf);
  double nearest = infinity, from = 0;
  double to = azimuthal_crossing(psf, psf->center, levels.psf) / spacing + 2;
  while (nearest == infinity) {
    visit_cells(psf, spacing, from, to, [&](double radius, double value) {
      if (value < levels.psf) nearest = std::min(nearest, radius);
    });
    from = std::exchange(to, 1.2 * to);
  }
  return levels.sigma(nearest * spacing);
}

/// Set by the means of rings one cell wide, between which the logarithm is interpolated.
inline double gridded_azgauss_sigma(const StampPointer& psf) {
  const double spacing = grid_spacing(*psf), level = azgauss_levels.psf;
  constexpr int batch = 6;
  const double nyquist = 0.5 / AzimuthalMean::longest_step(psf->scale);
  const double guess = std::min(nyquist, azimuthal_crossing(psf, psf->center, level)) / spacing;
  double inner = 1;
  for (double first = std::max(1.0, std::floor(guess) - 2);; first += batch) {
    std::array<double, batch> sums{}, counts{};
    visit_cells(psf, spacing, first - 0.5, first + batch - 0.5, [&](double radius, double value) {
      const auto ring = std::size_t(radius - (first - 0.5));
      sums[ring] += value;
      ++counts[ring];
    });
    for (int ring = 0; ring < batch; ++ring) {
      const double outer = sums[ring] / counts[ring];
      if (outer < level) {
        const double part = outer > 0 ? std::log(level / inner) / std::log(outer / inner)
                                      : (level - inner) / (outer - inner);
        return azgauss_levels.sigma((first + ring - 1 + part) * spacing);
      }
      inner = outer;
    }
  }
}

}  // namespace kresample::detail
