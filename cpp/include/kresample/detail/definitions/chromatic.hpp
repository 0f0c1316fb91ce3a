// Defines what chromatic.hpp declares.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "../../chromatic.hpp"
#include "../base/gauss_rule.hpp"

namespace kresample::detail {

/// The indices that sort `wave` into rising order. A repeated wavelength marks a step, and its two
/// entries stay on their own sides of that step.
inline std::vector<Index> rising_order(const std::vector<double>& wave) {
  require(wave.size() >= 2, "wave must have at least 2 entries, not ", wave.size());
  for (std::size_t m = 0; m < wave.size(); ++m) {
    require(std::isfinite(wave[m]) && wave[m] > 0, "wave must be positive and finite, but entry ",
            m, " is ", wave[m]);
  }
  std::vector<Index> order(wave.size());
  std::iota(order.begin(), order.end(), 0);
  if (wave.front() > wave.back()) std::reverse(order.begin(), order.end());
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return wave[a] < wave[b]; });
  return order;
}

/// At each wavelength, the maximum over the spectra of photons / (that spectrum's integral).
/// Quadrature nodes that are chosen for this envelope suit every spectrum, however faint or
/// unusual.
inline std::vector<double> envelope_of_spectra(const std::vector<double>& wave,
                                               const std::vector<Index>& order,
                                               View<const double> photons) {
  const Index size = photons.shape.nx;
  std::vector<double> width(size, 0), envelope(size, 0);
  for (Index m = 1; m < size; ++m) {
    const double half = (wave[order[m]] - wave[order[m - 1]]) / 2;
    width[order[m - 1]] += half;
    width[order[m]] += half;
  }
  for (Index i = 0; i < photons.shape.ny; ++i) {
    check_interrupt();
    double area = 0;
    for (Index m = 0; m < size; ++m) {
      const double value = photons(i, m);
      if (!(value >= 0 && value < HUGE_VAL)) {
        require(false, "photons must be finite and not negative, but ",
                photons.shape.ny > 1 ? text("spectrum ", i) : "it", " is ", value,
                " at wavelength ", wave[m], "; replace or clip such entries");
      }
      area += value * width[m];
    }
    require(std::isfinite(area), "photons is too large to integrate; rescale it");
    if (area == 0) continue;
    for (Index m = 0; m < size; ++m) envelope[m] = std::max(envelope[m], photons(i, m) / area);
  }
  return envelope;
}

}  // namespace kresample::detail

namespace kresample::chromatic {

/// Gaussian quadrature over wavelength: `count` wavelengths, and for each row of `photons` the
/// weights w_j with sum of w_j f(wave_j) = integral of photons x f, for a polynomial f of degree
/// below `count`. `photons` is linear between the entries of `wave`.
KRESAMPLE_FUNCTION Quadrature quadrature(const std::vector<double>& wave,
                                         View<const double> photons, int count) {
  using detail::require;
  require(count >= 1 && count <= 64, "count must be from 1 to 64, not ", count);
  const std::vector<Index> order = detail::rising_order(wave);
  const Index size = Index(wave.size());
  require(photons.shape.nx == size, "photons must have an entry for each of the ", size,
          " in wave, not ", photons.shape.nx);
  require(photons.shape.ny > 0, "photons must hold at least one spectrum");
  const std::vector<double> envelope = detail::envelope_of_spectra(wave, order, photons);

  std::vector<std::pair<Index, Index>> lit;  // The ends of each interval that has photons.
  for (Index m = 1; m < size; ++m) {
    const Index a = order[m - 1], b = order[m];
    if (wave[b] > wave[a] && envelope[a] + envelope[b] > 0) lit.emplace_back(a, b);
  }
  require(!lit.empty(), "photons is zero at every wavelength from ", wave[order.front()], " to ",
          wave[order.back()], "; do the spectrum and the throughput overlap, in the same unit?");
  const double blue = wave[lit.front().first], half = (wave[lit.back().second] - blue) / 2;
  // Applies a Gauss-Legendre rule of `points` points to each interval (a, b) that has photons. It
  // calls visit(x, a, weight_a, b, weight_b), where x is the wavelength mapped to [-1, 1], and the
  // point adds (weight_a photons[a] + weight_b photons[b]) f(x) to the integral.
  const auto integrate = [&](int points, const auto& visit) {
    // The rule's nodes `at` are on [-1, 1], and its weights `mass` sum to 1.
    const detail::QuadratureRule rule = detail::legendre_rule(points);
    for (const auto& [a, b] : lit) {
      detail::check_interrupt(points * count);
      const double width = wave[b] - wave[a];
      for (int k = 0; k < points; ++k) {
        const double along = (1 + rule.at[k]) / 2, mass = rule.mass[k] * width;
        visit((wave[a] - blue + along * width) / half - 1, a, mass * (1 - along), b, mass * along);
      }
    }
  };

  // The nodes are the roots of the orthogonal polynomial of degree `count` for the envelope.
  detail::QuadratureRule masses;
  masses.at.reserve(lit.size() * (count + 1));
  masses.mass.reserve(masses.at.capacity());
  integrate(count + 1, [&](double x, Index a, double weight_a, Index b, double weight_b) {
    masses.at.push_back(x);
    masses.mass.push_back(envelope[a] * weight_a + envelope[b] * weight_b);
  });
  std::vector<double> nodes = detail::recurrence_of(masses, count).roots();
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  const Index distinct = Index(nodes.size());

  // Row m holds the weights for a spectrum that is 1 at entry m and 0 at the others: its integral
  // times each node's Lagrange polynomial. Any spectrum's weights are a sum of these rows.
  Image entry_weights({size, distinct});
  detail::LagrangeBasis basis(nodes);
  integrate(count / 2 + 1, [&](double x, Index a, double weight_a, Index b, double weight_b) {
    const std::vector<double>& values = basis(x);
    for (Index j = 0; j < distinct; ++j) {
      entry_weights(a, j) += weight_a * values[j];
      entry_weights(b, j) += weight_b * values[j];
    }
  });

  Quadrature result{{}, Image({photons.shape.ny, count})};
  // A very narrow line has fewer distinct nodes. The last is repeated, with a weight of zero.
  nodes.resize(count, nodes.back());
  for (const double x : nodes) result.waves.push_back(blue + (x + 1) * half);
  for (Index i = 0; i < photons.shape.ny; ++i) {
    detail::check_interrupt();
    double* weights = &result.weights(i, 0);
    for (Index m = 0; m < size; ++m) {
      const double value = photons(i, m), *entry = &entry_weights(m, 0);
      for (Index j = 0; j < distinct; ++j) weights[j] += value * entry[j];
    }
  }
  return result;
}

/// The atmospheric refraction in arcseconds, tan(z) (n^2 - 1) / (2 n^2), at the zenith angle z =
/// `radians`. n is the air's refractive index at `wave` nm.
KRESAMPLE_FUNCTION double refraction(double wave, double radians, const Air& air) {
  using detail::pi;
  using detail::require;
  // The formula has a pole at 156 nm. These limits also catch microns, hPa and degrees Celsius.
  require(wave >= 200 && std::isfinite(wave), "wave must be in nm, from 200 up, not ", wave);
  require(radians >= 0 && radians < pi / 2,
          "the zenith angle must be from 0 to below 90 degrees, not ", radians * 180 / pi);
  require(air.pressure >= 0 && air.pressure <= 120, "pressure must be in kPa, from 0 to 120, not ",
          air.pressure);
  require(air.temperature >= 150 && air.temperature <= 350,
          "temperature must be in K, from 150 to 350, not ", air.temperature);
  require(air.water_pressure >= 0 && air.water_pressure <= air.pressure,
          "water_pressure must be in kPa, from 0 to the pressure, not ", air.water_pressure);
  // Filippenko's equations 1 to 3, which are in microns, mm of mercury and degrees Celsius.
  constexpr double mm_per_kpa = 760 / 101.325, arcseconds = 180 * 3600 / pi;
  const double waves2 = detail::square(1000 / wave), celsius = air.temperature - 273.15;
  const double mm = air.pressure * mm_per_kpa, expansion = 1 + 0.003661 * celsius;
  const double standard = 64.328 + 29498.1 / (146 - waves2) + 255.4 / (41 - waves2);
  const double dry = standard * mm * (1 + (1.049 - 0.0157 * celsius) * 1e-6 * mm) / 720.883;
  const double wet = (0.0624 - 0.000680 * waves2) * air.water_pressure * mm_per_kpa;
  const double excess = 1e-6 * (dry - wet) / expansion;  // n - 1
  return arcseconds * std::tan(radians) * excess * (2 + excess) / (2 * detail::square(1 + excess));
}

}  // namespace kresample::chromatic
