// Inputs for the tests, and measures of images.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <kresample/kresample.hpp>
#include <numeric>
#include <random>
#include <string>

#include "check.hpp"

namespace kr = kresample;
using kr::Index;

inline constexpr double pi = 3.14159265358979323846;

inline kr::Point middle_of(kr::Shape shape) {
  return {double(shape.nx - 1) / 2, double(shape.ny - 1) / 2};
}

/// An image of `pixel(y, x)`.
template <class Pixel>
kr::Image tabulate(kr::Shape shape, const Pixel& pixel) {
  kr::Image image(shape);
  for (Index y = 0; y < shape.ny; ++y) {
    for (Index x = 0; x < shape.nx; ++x) image(y, x) = pixel(y, x);
  }
  return image;
}

/// An image of `brightness(point)`, with points counted in pixels from its middle.
template <class Brightness>
kr::Image sampled(kr::Shape shape, const Brightness& brightness) {
  return tabulate(shape, [&](Index y, Index x) {
    return brightness(kr::Point{double(x), double(y)} - middle_of(shape));
  });
}

inline kr::Image filled(kr::Shape shape, double value) {
  return tabulate(shape, [&](Index, Index) { return value; });
}

inline double gaussian(kr::Point at, double sigma) {
  return std::exp(-(at.x * at.x + at.y * at.y) / (2 * sigma * sigma)) / (2 * pi * sigma * sigma);
}

inline kr::Image gaussian_image(kr::Shape shape, double sigma) {
  return sampled(shape, [&](kr::Point at) { return gaussian(at, sigma); });
}

/// Has no symmetry that could hide a flip or a transposition.
inline kr::Image lopsided_image(kr::Shape shape) {
  return sampled(shape, [](kr::Point at) {
    return gaussian(at - kr::Point{2.3, -1.1}, 2) + 0.4 * gaussian(at - kr::Point{-3, 4.2}, 1.5);
  });
}

/// Uniform from -1 to 1, and the same with any standard library.
inline kr::Image noise_image(kr::Shape shape, unsigned seed) {
  std::mt19937 random(seed);
  return tabulate(shape, [&](Index, Index) { return double(random()) / 0x1p31 - 1; });
}

inline Index pixel_count(const kr::Image& image) { return image.shape().ny * image.shape().nx; }

inline double sum(const kr::Image& image) {
  return std::accumulate(image.data(), image.data() + pixel_count(image), 0.0);
}

/// The largest |pixel|. Every pixel must be finite.
inline double peak(const kr::Image& image) {
  double largest = 0;
  for (Index i = 0; i < pixel_count(image); ++i) {
    CHECK(std::isfinite(image.data()[i]));
    largest = std::max(largest, std::abs(image.data()[i]));
  }
  return largest;
}

inline bool same_shape(const kr::Image& a, const kr::Image& b) {
  return a.shape().ny == b.shape().ny && a.shape().nx == b.shape().nx;
}

/// The largest difference, as a fraction of the expected peak.
inline double mismatch(const kr::Image& found, const kr::Image& expected) {
  CHECK(same_shape(found, expected));
  const auto difference = [&](Index y, Index x) { return found(y, x) - expected(y, x); };
  return peak(tabulate(found.shape(), difference)) / peak(expected);
}

inline bool same_bits(const kr::Image& a, const kr::Image& b) {
  return same_shape(a, b) && std::memcmp(a.data(), b.data(), pixel_count(a) * sizeof(double)) == 0;
}

/// Options that sample at pixel centres, and under which an accuracy warning fails the test.
inline kr::DrawOptions strictly(double accuracy = 1e-5) {
  kr::DrawOptions options;
  options.accuracy = accuracy;
  options.pixel = false;
  options.on_warning = [](const std::string& message) { check::fail("warning", message); };
  return options;
}

inline kr::StampOptions with_x_kernel(kr::Kernel kernel) {
  kr::StampOptions options;
  options.x_kernel = kernel;
  return options;
}

inline kr::StampOptions with_k_kernel(kr::Kernel kernel) {
  kr::StampOptions options;
  options.k_kernel = kernel;
  return options;
}

/// The usual job: a stamp, deconvolved by another and convolved with a wider PSF.
inline kr::Profile reconvolved(const kr::Image& image) {
  return kr::Stamp(image)
      .deconvolve(kr::Stamp(gaussian_image({13, 13}, 1.2)))
      .shear(0.03, -0.02)
      .convolve(kr::Gaussian::from_sigma(2));
}
