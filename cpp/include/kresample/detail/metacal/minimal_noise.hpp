// The correction "minimal": adds to each type only the noise that its symmetry lacks.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../base/fftw.hpp"
#include "noise_gain.hpp"

namespace kresample::detail {

/// The least spectrum that lies above every type's, and is the same under a quarter turn on the
/// sky.
class CommonSpectrum {
 public:
  /// `responses` are as for `PassedPower`.
  CommonSpectrum(const std::vector<Model>& responses, const Matrix& scale)
      : level_(resolved_power(responses[0], scale)), passed_{level_} {
    for (std::size_t type = 0; type < responses.size(); ++type) {
      if (type > 0) passed_.emplace_back(responses[type], scale, level_.lattice);
      const PassedPower turned(responses[type], scale, level_.lattice, {0, -1, 1, 0});
      for (Index i = 0; i < level_.lattice.count(); ++i)
        level_.values[i] = std::max({level_.values[i], passed_[type].values[i], turned.values[i]});
    }
  }

  /// Its variance over that of the first type.
  double variance_factor() const { return level_.variance_gain() / passed_[0].variance_gain(); }

  /// The power that one type lacks, on the whole lattice, indexed [v, u]. It is exactly even.
  Image lack(std::size_t type) const {
    const HalfLattice lattice = level_.lattice;
    Image lack({lattice.size, lattice.size});
    const auto mirrored = [&](Index i) { return i == 0 ? 0 : lattice.size - i; };
    for (Index column = 0; column < lattice.columns(); ++column) {
      for (Index row = 0; row < lattice.size; ++row) {
        const Index i = lattice.index(row, column);
        lack(row, column) = level_.values[i] - passed_[type].values[i];
        lack(mirrored(row), mirrored(column)) = lack(row, column);
      }
    }
    return lack;
  }

 private:
  PassedPower level_;
  std::vector<PassedPower> passed_;
};

/// Gives white noise other spectra.
class NoiseShaper {
 public:
  explicit NoiseShaper(View<const double> noise)
      : size_(fast_size(double(noise.shape.ny)), fast_size(double(noise.shape.nx))),
        transform_(Buffer<Complex>::zeros(size_.ny * size_.nx)) {
    for (Index y = 0; y < noise.shape.ny; ++y) {
      for (Index x = 0; x < noise.shape.nx; ++x) transform_[y * size_.nx + x] = noise(y, x);
    }
    fft(transform_);
  }

  /// Overwrites each of `outs` with `gain` times the noise, under one of these even, periodic
  /// powers. Two share a transform.
  void shape(const std::vector<Image>& powers, double gain,
             const std::vector<View<double>>& outs) const {
    Buffer<Complex> both(transform_.size());
    for (std::size_t first = 0; first < outs.size(); first += 2) {
      const std::size_t second = std::min(first + 1, outs.size() - 1);
      const Image a = amplitude(powers[first]), b = amplitude(powers[second]);
      for (Index i = 0; i < both.size(); ++i) {
        const double re = transform_[i].real(), im = transform_[i].imag();
        // With its parts swapped, before and after, a forward FFT goes backward.
        both[i] = {re * b.data()[i] + im * a.data()[i], re * a.data()[i] - im * b.data()[i]};
      }
      fft(both);
      const double unit = gain / cells(size_);
      for (Index y = 0; y < outs[first].shape.ny; ++y) {
        for (Index x = 0; x < outs[first].shape.nx; ++x) {
          outs[second](y, x) = unit * both[y * size_.nx + x].real();
          outs[first](y, x) = unit * both[y * size_.nx + x].imag();
        }
      }
    }
  }

 private:
  struct Between {
    Index low, high;
    double part;
  };

  static std::vector<Between> places(Index count, Index coarse) {
    std::vector<Between> all(count);
    for (Index i = 0; i < count; ++i) {
      const Index low = i * coarse / count;
      all[i] = {low, (low + 1) % coarse, double(i * coarse % count) / double(count)};
    }
    return all;
  }

  /// It is the power that is interpolated, because that is what adds up to the common spectrum.
  Image amplitude(const Image& power) const {
    const auto across = places(size_.nx, power.shape().nx), up = places(size_.ny, power.shape().ny);
    Image out(size_);
    std::vector<double> row(power.shape().nx);
    for (Index y = 0; y < size_.ny; ++y) {
      for (Index x = 0; x < power.shape().nx; ++x)
        row[x] = (1 - up[y].part) * power(up[y].low, x) + up[y].part * power(up[y].high, x);
      for (Index x = 0; x < size_.nx; ++x) {
        const Between& at = across[x];
        out(y, x) = std::sqrt((1 - at.part) * row[at.low] + at.part * row[at.high]);
      }
    }
    return out;
  }

  void fft(Buffer<Complex>& values) const {
    for (const int axis : {0, 1}) {
      const Index count = side(size_, axis), step = axis == 0 ? 1 : size_.nx;
      const auto along = Fft::get(count);
      Buffer<Complex> in(count), out(count);
      for (Index line = 0; line < side(size_, 1 - axis); ++line) {
        Complex* start = &values[axis == 0 ? line * size_.nx : line];
        for (Index i = 0; i < count; ++i) in[i] = start[i * step];
        (*along)(in.data(), out.data());
        for (Index i = 0; i < count; ++i) start[i * step] = out[i];
      }
    }
  }

  Shape size_;
  Buffer<Complex> transform_;
};

/// The stronger of the correlations between neighbours along x and along y, or 0 if chance could
/// have made it.
inline double neighbour_correlation(View<const double> noise) {
  double largest = 0, own = 0, across = 0, up = 0;
  for (Index y = 0; y < noise.shape.ny; ++y) {
    for (Index x = 0; x < noise.shape.nx; ++x) largest = std::max(largest, std::abs(noise(y, x)));
  }
  const double unit = 1 / largest;  // Keeps the squares in range.
  for (Index y = 1; y < noise.shape.ny; ++y) {
    for (Index x = 1; x < noise.shape.nx; ++x) {
      const double value = noise(y, x) * unit;
      own += value * noise(y, x);
      across += value * noise(y, x - 1);
      up += value * noise(y - 1, x);
    }
  }
  const double strongest = (std::abs(across) > std::abs(up) ? across : up) / own;
  return std::abs(strongest) > 0.02 + 6 / std::sqrt(cells(noise.shape)) ? strongest : 0;
}

}  // namespace kresample::detail
