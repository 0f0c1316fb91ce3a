// Enlarges a stamp by surrounding its pixels with newly drawn noise.
#pragma once

#include <algorithm>
#include <memory>

#include "../profile/model.hpp"
#include "correlation.hpp"

namespace kresample::detail {

/// A new stamp of `shape`, with the old pixels in its middle and a realisation of `noise` around
/// them. The old pixels keep their values and their positions on the sky. The new stamp records
/// where they lie, as its `unpadded` part. `deviates(array, count)` supplies unit normal deviates.
template <class Deviates>
StampPointer padded_with_noise(const StampData& stamp, const NoiseData& noise, Shape shape,
                               const Deviates& deviates) {
  const View<const double> old = stamp.samples.view();
  require(shape.ny >= old.shape.ny && shape.nx >= old.shape.nx, "shape (", shape.ny, ", ", shape.nx,
          ") must be at least the stamp's, (", old.shape.ny, ", ", old.shape.nx, ")");
  checked_image_shape(shape);
  Buffer<double> memory(shape.ny * shape.nx);
  const View<double> pixels(memory.data(), shape);
  noise.correlation->draw(noise.variance, deviates, pixels);
  const Index left = (shape.nx - old.shape.nx) / 2, bottom = (shape.ny - old.shape.ny) / 2;
  for (Index y = 0; y < old.shape.ny; ++y)
    std::copy_n(&old(y, 0), old.shape.nx, &pixels(bottom + y, left));
  StampOptions options = stamp.options();
  options.center = stamp.center + Point{double(left), double(bottom)};
  Unpadded unpadded = stamp.unpadded.value_or(Unpadded{0, 0, old.shape});
  unpadded.left += left;
  unpadded.bottom += bottom;
  return std::make_shared<const StampData>(View<const double>(pixels), stamp.scale, options,
                                           "array", unpadded);
}

}  // namespace kresample::detail
