// Checks a request for an image, and sends it down the direct path or the Fourier path.
#pragma once

#include <string>

#include "../direct/direct.hpp"
#include "../profile/roll_off.hpp"
#include "planner.hpp"

namespace kresample::detail {

inline void check_request(Shape shape, const Matrix& scale, const DrawOptions& options) {
  checked_image_shape(shape);
  checked_scale(scale);
  require_accuracy(options.accuracy);
  require_threads(options.threads);
  if (options.center) require_finite(*options.center, "center");
  if (const auto& size = options.fft_size) {
    require(size->ny >= shape.ny && size->nx >= shape.nx, "fft_size (", size->ny, ", ", size->nx,
            ") must be at least the image's shape (", shape.ny, ", ", shape.nx, ")");
  }
}

/// With null data in `out`, only plans. Warnings are left in the plan.
inline Plan draw(const Model& model, View<double> out, const Matrix& scale,
                 const DrawOptions& options) {
  const Stopwatch watch(Stage::planning);
  check_request(out.shape, scale, options);
  const Product scene = scene_of(model, scale, options.pixel);
  const Point center = options.center.value_or(middle(out.shape));
  require(!model.factors.empty() || options.pixel,
          "the profile's factors have all cancelled, which leaves a point: convolve it with a PSF, "
          "or draw it with pixel=True");
  Plan plan;
  if (scene.is_zero()) {
    plan.method = "empty";
    fill_zeros(out);
  } else if (LoneStamp::describes(scene) && !scene.stamps[0].data->k_kernel && !options.fft_size &&
             (!scene.pixel || LoneStamp::can_integrate(scene.stamps[0], options.accuracy))) {
    plan.method = "direct";
    if (out.data != nullptr)
      LoneStamp(scene).draw(out, center, scene.pixel, Threads{options.threads});
  } else {
    plan = Planner(scene, out.shape, center, options).draw(out);
  }
  return plan;
}

inline void issue_warnings(const Plan& plan, const DrawOptions& options) {
  if (!options.on_warning) return;
  for (const std::string& message : plan.warnings) options.on_warning(message);
}

}  // namespace kresample::detail
