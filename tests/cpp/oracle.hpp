// Brute-force results. Of the library's numerics they use only kernels in real space.
#pragma once

#include <cmath>
#include <complex>
#include <vector>

#include "images.hpp"

namespace oracle {

/// Five-point Gauss-Legendre on each quarter of a unit: kernels break at whole and half units.
template <class Integrand>
double integrate(double from, double to, const Integrand& integrand) {
  const double spread = 2 * std::sqrt(10.0 / 7), lean = 13 * std::sqrt(70.0);
  const double inner = std::sqrt(5 - spread) / 3, outer = std::sqrt(5 + spread) / 3;
  constexpr double half = 0.125;
  double total = 0;
  for (long piece = 0; piece < std::lround((to - from) / (2 * half)); ++piece) {
    const double at = from + half * double(2 * piece + 1);
    const auto pair = [&](double node) {
      return integrand(at - half * node) + integrand(at + half * node);
    };
    total += 512 * integrand(at) + (322 + lean) * pair(inner) + (322 - lean) * pair(outer);
  }
  return total * half / 900;
}

inline double kernel_transform(kr::Kernel kernel, double u) {
  const double reach = kernel.points() / 2;
  return integrate(-reach, reach, [&](double x) { return kernel(x) * std::cos(2 * pi * u * x); });
}

/// The sum of image(y, x) weight(at.x - x) weight(at.y - y), with x and y counted from the middle.
template <class Weight>
double weighted_sum(const kr::Image& image, kr::Point at, const Weight& weight) {
  const kr::Point pixel = at + middle_of(image.shape());
  std::vector<double> columns(image.shape().nx);
  for (Index x = 0; x < image.shape().nx; ++x) columns[x] = weight(pixel.x - double(x));
  double total = 0;
  for (Index y = 0; y < image.shape().ny; ++y) {
    const double row = weight(pixel.y - double(y));
    for (Index x = 0; x < image.shape().nx; ++x) total += image(y, x) * row * columns[x];
  }
  return total;
}

/// The brightness of a quintic stamp on unit pixels, convolved with a Gaussian.
inline double blurred(const kr::Image& image, double sigma, kr::Point at) {
  const kr::Kernel quintic("quintic");
  return weighted_sum(image, at, [&](double distance) {
    const auto integrand = [&](double t) {
      return quintic(t) * std::exp(-(distance - t) * (distance - t) / (2 * sigma * sigma));
    };
    return integrate(-3, 3, integrand) / (std::sqrt(2 * pi) * sigma);
  });
}

/// The transform of a quintic stamp on unit pixels.
inline std::complex<double> transform(const kr::Image& image, double u, double v) {
  std::complex<double> total = 0;
  for (Index y = 0; y < image.shape().ny; ++y) {
    for (Index x = 0; x < image.shape().nx; ++x) {
      const kr::Point at = kr::Point{double(x), double(y)} - middle_of(image.shape());
      total += image(y, x) * std::polar(1.0, -2 * pi * (u * at.x + v * at.y));
    }
  }
  return total * kernel_transform("quintic", u) * kernel_transform("quintic", v);
}

}  // namespace oracle
