// `Canvas` holds the pixels that an inverse Fourier transform produces, in float or double. The
// functions here measure those pixels, and copy or add them to the user's image with checks for
// overflow.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <type_traits>
#include <variant>
#include <vector>

#include "program.hpp"

namespace kresample::detail {

template <class T>
void fill_zeros(View<T> out) {
  for (Index y = 0; y < out.shape.ny; ++y) {
    for (Index x = 0; x < out.shape.nx; ++x) out(y, x) = 0;
  }
}

/// The largest |pixel|, or NaN if any pixel is not finite. The rows must be contiguous.
template <class T>
double largest_magnitude(View<const T> image) {
  return vectorised_widest([&](auto lanes) {
    using V = Vec<T, lanes.value>;
    V largest = T(0), nan_check = T(0);
    for (Index y = 0; y < image.shape.ny; ++y) {
      V most = T(0), row_nan_check = T(0);
      const auto take = [&](const V& value) __attribute__((always_inline)) {
        most = max(abs(value), most);
        // The difference is NaN unless `value` is finite.
        // NOLINTNEXTLINE(misc-redundant-expression)
        row_nan_check = row_nan_check + (value - value);
      };
      const T* row = &image(y, 0);
      const Index last = image.shape.nx - V::size;
      for (Index x = 0; last < 0 && x < image.shape.nx; ++x) take(row[x]);
      for (Index x = 0; last >= 0 && x < image.shape.nx; x += V::size)
        take(V::load(row + std::min(x, last)));
      largest = max(most, largest);
      nan_check = nan_check + row_nan_check;
    }
    return double(largest.largest() + nan_check.sum());
  });
}

/// Throws unless `largest`, an image's largest |pixel|, is finite and within the range of T.
template <class T>
void require_fits(double largest) {
  require(std::isfinite(largest),
          "the image overflows a double; rescale the flux, or give the deconvolution a fade");
  require(largest <= std::numeric_limits<T>::max(),
          "the pixels overflow float32; rescale the profile, or draw into float64");
}

/// Throws if adding `factor` times `pixels` would overflow a pixel of `out`. A pixel of `out` that
/// is already NaN or infinite is taken as masked by the user, and is not checked.
template <class From, class T>
void require_sum_fits(View<const From> pixels, double factor, View<T> out) {
  // Adding less than half the spacing of T's largest values cannot overflow any finite pixel.
  using Limits = std::numeric_limits<T>;
  if (std::abs(factor) * largest_magnitude(pixels) < Limits::max() * Limits::epsilon() / 8) return;
  for (Index y = 0; y < out.shape.ny; ++y) {
    for (Index x = 0; x < out.shape.nx; ++x) {
      if (std::isfinite(out(y, x))) require_fits<T>(std::abs(out(y, x) + pixels(y, x) * factor));
    }
  }
}

/// out = factor x pixels, or with `add`, out += factor x pixels. The rows of `pixels` must be
/// contiguous.
template <class From, class T>
void copy_scaled(View<const From> pixels, double factor, View<T> out, bool add) {
  if (add)
    require_sum_fits(View<const From>(pixels.data, out.shape, pixels.y_stride, 1), factor, out);
  vectorised([&](auto /*lanes*/) {
    for (Index y = 0, count = out.shape.nx, step = out.x_stride; y < out.shape.ny; ++y) {
      const From* __restrict from = &pixels(y, 0);
      T* __restrict to = &out(y, 0);
      if (step == 1 && !add) {
        for (Index x = 0; x < count; ++x) to[x] = T(from[x] * factor);
      } else {
        for (Index x = 0; x < count; ++x)
          to[x * step] = T((add ? to[x * step] : 0) + from[x] * factor);
      }
    }
  });
}

/// An image in float or double, whose rows are padded to whole SIMD vectors.
class Canvas {
 public:
  double unit = 1;  // A pixel's true value is `unit` times the stored value.

  /// The second argument's type sets the precision. The pixels are not initialised. A width that is
  /// a multiple of 64 gets extra padding, so that a column's pixels do not compete for the same
  /// cache sets.
  template <class T>
  Canvas(Shape shape, T /*precision*/)
      : shape_(shape),
        pitch_(round_up_to_lanes(shape.nx) + (shape.nx % 64 == 0 ? max_lanes : 0)),
        pixels_(Buffer<T>(shape.ny * pitch_)) {}

  template <class T>
  T* row(Index y) {
    return &std::get<Buffer<T>>(pixels_)[y * pitch_];
  }

  template <class T>
  View<T> view() {
    return {row<T>(0), shape_, pitch_, 1};
  }

  /// Calls `use` with a `View` of the stored pixels, which is of floats or of doubles.
  template <class Use>
  auto visit(const Use& use) const {
    return std::visit([&](const auto& all) { return use(View(all.data(), shape_, pitch_, 1)); },
                      pixels_);
  }

  /// The largest |pixel|, or NaN if any pixel is not finite.
  double peak() const {
    return unit * visit([](auto pixels) { return largest_magnitude(pixels); });
  }

  /// The largest |pixel| in the three columns and the three rows nearest to `place`. The canvas is
  /// taken as one period of a periodic image, so the indices wrap around.
  double brightest_through(Point place) const {
    return unit * visit([&](auto pixels) {
             using T = std::decay_t<decltype(*pixels.data)>;
             const auto lines_near = [](double at, Index count) {
               const Index middle = wrap(Index(std::floor(at + 0.5)), count);
               return std::array{middle > 0 ? middle - 1 : count - 1, middle,
                                 middle + 1 < count ? middle + 1 : 0};
             };
             const auto columns = lines_near(place.x, shape_.nx),
                        rows = lines_near(place.y, shape_.ny);
             // Three separate maxima, so that the comparisons do not wait for each other.
             T largest[3] = {};
             for (Index y = 0; y < shape_.ny; ++y) {
               for (int k = 0; k < 3; ++k)
                 largest[k] = std::max(largest[k], std::abs(pixels(y, columns[k])));
             }
             for (Index x = 0; x < shape_.nx; ++x) {
               for (int k = 0; k < 3; ++k)
                 largest[k] = std::max(largest[k], std::abs(pixels(rows[k], x)));
             }
             return double(*std::max_element(largest, largest + 3));
           });
  }

  /// Element [0][x] is the largest |pixel| in column x, and [1][y] the largest in row y.
  std::array<std::vector<double>, 2> sides() const {
    return visit([&](auto pixels) {
      std::vector<std::decay_t<decltype(*pixels.data)>> columns(shape_.nx);
      std::array<std::vector<double>, 2> largest;
      for (Index y = 0; y < shape_.ny; ++y) {
        const auto* row = &pixels(y, 0);
        vectorised([most = columns.data(), row, count = shape_.nx](auto /*lanes*/) {
          for (Index x = 0; x < count; ++x) most[x] = std::max(std::abs(row[x]), +most[x]);
        });
        largest[1].push_back(unit * largest_magnitude(View(row, {1, shape_.nx})));
      }
      for (const double column : columns) largest[0].push_back(unit * column);
      return largest;
    });
  }

  /// Writes `amplitude` times the pixels to the part of `out` that the frame's window covers, and
  /// zeros to the rest. With `add`, adds the pixels and leaves the rest unchanged.
  template <class T>
  void deliver(const Frame& frame, double amplitude, View<T> out, bool add) const {
    const Index left = std::max(Index{0}, frame.x.first), low = std::max(Index{0}, frame.y.first);
    const Shape part(std::min(out.shape.ny, frame.y.first + frame.y.count) - low,
                     std::min(out.shape.nx, frame.x.first + frame.x.count) - left);
    if (part != out.shape && !add) fill_zeros(out);
    if (part.ny <= 0 || part.nx <= 0) return;
    visit([&](auto pixels) {
      pixels.data = &pixels(low - frame.y.first, left - frame.x.first);
      copy_scaled(pixels, amplitude * unit,
                  View<T>(&out(low, left), part, out.y_stride, out.x_stride), add);
    });
  }

 private:
  Shape shape_;
  Index pitch_;
  std::variant<Buffer<float>, Buffer<double>> pixels_;
};

}  // namespace kresample::detail
