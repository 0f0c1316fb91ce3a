// Metacalibration's noise correction "minimal".
//
// Each type of image (noshear, 1p, ...) turns the input's white noise into noise with an
// anisotropic power spectrum Q_type(u), which biases the shear response. The correction adds
// independent noise of power L(u) - Q_type(u), so that every type ends with the same spectrum L,
// which has no preferred axis.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../noise/power.hpp"
#include "../sources/forward_fft.hpp"
#include "noise_gain.hpp"

namespace kresample::detail {

/// The lowest spectrum that is at least every type's, and is unchanged by a rotation R of 90
/// degrees on the sky:
///
///     L(u) = max over types of max(Q_type(u), Q_type(R u))
class CommonSpectrum {
 public:
  /// `responses[type]` is the profile that the type makes of a single input pixel. `scale` maps the
  /// image's pixels to the sky.
  CommonSpectrum(const std::vector<Model>& responses, const Matrix& scale)
      : common_(resolved_power(responses[0], scale)), passed_{common_} {
    for (std::size_t type = 0; type < responses.size(); ++type) {
      if (type > 0) passed_.emplace_back(responses[type], scale, common_.lattice);
      const PassedPower turned(responses[type], scale, common_.lattice, /*rotation=*/{0, -1, 1, 0});
      for (Index i = 0; i < common_.lattice.count(); ++i)
        common_.values[i] =
            std::max({common_.values[i], passed_[type].values[i], turned.values[i]});
    }
  }

  /// The noise variance with the correction, divided by the first type's variance without it.
  double variance_factor() const { return common_.variance_gain() / passed_[0].variance_gain(); }

  /// The power to add to a type, L - Q_type, over the whole lattice. The array is indexed [v][u] in
  /// DFT order, and is exactly even in the frequency.
  Image lack(std::size_t type) const {
    const HalfLattice lattice = common_.lattice;
    Image lack({lattice.size, lattice.size});
    const auto mirrored = [&](Index i) { return i == 0 ? 0 : lattice.size - i; };
    for (Index column = 0; column < lattice.columns(); ++column) {
      for (Index row = 0; row < lattice.size; ++row) {
        const Index i = lattice.index(row, column);
        lack(row, column) = common_.values[i] - passed_[type].values[i];
        lack(mirrored(row), mirrored(column)) = lack(row, column);
      }
    }
    return lack;
  }

 private:
  PassedPower common_;               // L
  std::vector<PassedPower> passed_;  // Q of each type.
};

/// Filters one image of white noise to other power spectra, by FFTs.
class NoiseShaper {
 public:
  /// Takes the DFT of `noise`, zero-padded to a fast size.
  explicit NoiseShaper(View<const double> noise)
      : size_(fftw_size(double(noise.shape.ny)), fftw_size(double(noise.shape.nx))),
        transform_((size_.ny / 2 + 1) * size_.nx) {
    // The forward FFT counts positions from the middle pixel and the inverse FFT from the first, so
    // the noise's first pixel is rolled to the middle.
    Image rolled(size_);
    for (Index y = 0; y < noise.shape.ny; ++y) {
      double* row = &rolled((y + size_.ny / 2) % size_.ny, 0);
      for (Index x = 0, to = size_.nx / 2; x < noise.shape.nx; ++x) {
        row[to] = noise(y, x);
        if (++to == size_.nx) to = 0;
      }
    }
    const Samples samples(View<const double>(rolled), "noise");
    unit_ = samples.unit();
    const auto index = [](double frequency, Index count) {
      // NOLINTNEXTLINE(bugprone-incorrect-roundings): the number is not negative.
      return Index((frequency < 0 ? frequency + 1 : frequency) * double(count) + 0.5);
    };
    // This visits v >= 0. `count` is 2 if the value also stands for -u, and otherwise 1.
    for_each_frequency(samples, size_, [&](Point u, Complex value, double count) {
      transform_[index(u.y, size_.ny) * size_.nx + index(u.x, size_.nx)] = count * value;
    });
  }

  /// Overwrites `outs[i]` with the inverse DFT of gain sqrt(powers[i](u)) n~(u), where n~ is the
  /// noise's DFT. Each power is an even function of u, given over one whole cycle on a lattice of
  /// any size, indexed [v][u].
  void shape(const std::vector<Image>& powers, double gain,
             const std::vector<View<double>>& outs) const {
    for (std::size_t i = 0; i < outs.size(); ++i) filter(powers[i], gain, outs[i]);
  }

 private:
  /// Linear interpolation: (1 - fraction) f[low] + fraction f[high].
  struct LinearStencil {
    Index low, high;
    double fraction;
  };

  /// Interpolates a periodic table of `coarse` entries to `count` evenly spaced points.
  static std::vector<LinearStencil> stencils(Index count, Index coarse) {
    std::vector<LinearStencil> all(count);
    for (Index i = 0; i < count; ++i) {
      const Index low = i * coarse / count;
      all[i] = {low, (low + 1) % coarse, double(i * coarse % count) / double(count)};
    }
    return all;
  }

  /// Makes one image for `shape`. The power is interpolated bilinearly before its square root is
  /// taken, because it is the powers that must add up to the common spectrum.
  void filter(const Image& power, double gain, View<double> out) const {
    const auto along_u = stencils(size_.nx, power.shape().nx),
               along_v = stencils(size_.ny, power.shape().ny);
    std::vector<double> row(power.shape().nx);
    const auto fill = [&](Index v, double* re, double* im) {
      const LinearStencil& rows = along_v[v];
      for (Index u = 0; u < power.shape().nx; ++u)
        row[u] = (1 - rows.fraction) * power(rows.low, u) + rows.fraction * power(rows.high, u);
      for (Index u = 0; u < size_.nx; ++u) {
        const auto [low, high, fraction] = along_u[u];
        const double amplitude = std::sqrt((1 - fraction) * row[low] + fraction * row[high]);
        re[u] = amplitude * transform_[v * size_.nx + u].real();
        im[u] = amplitude * transform_[v * size_.nx + u].imag();
      }
    };
    sum_waves<double>(size_, size_.ny, gain * unit_ / cells(size_), fill, out);
  }

  Shape size_;  // Of the DFT.
  /// n~ / `unit_`, indexed [v from 0 to ny / 2][u]. Rows that also stand for row -v are doubled.
  Buffer<Complex> transform_;
  double unit_;
};

/// Tests whether `noise` is white. Returns the correlation coefficient of adjacent pixels, along x
/// or along y, whichever is larger in magnitude. Returns 0 if that magnitude is at most
/// 0.02 + 6 / sqrt(pixels), which chance could explain.
inline double neighbour_correlation(View<const double> noise) {
  double largest = 0, zero_lag = 0, lag_x = 0, lag_y = 0;
  for (Index y = 0; y < noise.shape.ny; ++y) {
    for (Index x = 0; x < noise.shape.nx; ++x) largest = std::max(largest, std::abs(noise(y, x)));
  }
  const double unit = 1 / largest;  // Keeps the squares in range.
  for (Index y = 1; y < noise.shape.ny; ++y) {
    for (Index x = 1; x < noise.shape.nx; ++x) {
      const double value = noise(y, x) * unit;
      zero_lag += value * noise(y, x);
      lag_x += value * noise(y, x - 1);
      lag_y += value * noise(y - 1, x);
    }
  }
  const double strongest = (std::abs(lag_x) > std::abs(lag_y) ? lag_x : lag_y) / zero_lag;
  return std::abs(strongest) > 0.02 + 6 / std::sqrt(cells(noise.shape)) ? strongest : 0;
}

}  // namespace kresample::detail
