// Checks a request for an image, and sends it down the direct path or the Fourier path.
#pragma once

#include <string>

#include "../direct/direct.hpp"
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
                 const DrawOptions& options, Experience& known) {
  const Stopwatch watch(Stage::planning);
  check_request(out.shape, scale, options);
  const Scene terms(model, scale, options.accuracy);
  const Point center = options.center.value_or(middle(out.shape));
  require(!model.factors.empty() || options.pixel,
          "the profile's factors have all cancelled, which leaves a point: convolve it with a PSF, "
          "or draw it with pixel=True");
  Plan plan;
  if (terms.is_zero()) {
    plan.method = "empty";
    fill_zeros(out);
  } else if (LoneStamp::describes(terms) && !terms.stamps[0].data->k_kernel && !options.fft_size &&
             (!options.pixel || LoneStamp::can_integrate(terms.stamps[0], options.accuracy))) {
    plan.method = "direct";
    if (out.data != nullptr)
      LoneStamp(terms).draw(out, center, options.pixel, Threads{options.threads});
  } else {
    plan = Planner(terms, out.shape, center, options, known).draw(out);
  }
  return plan;
}

inline Plan draw(const Model& model, View<double> out, const Matrix& scale,
                 const DrawOptions& options) {
  Experience none;
  return draw(model, out, scale, options, none);
}

inline void issue_warnings(const Plan& plan, const DrawOptions& options) {
  if (!options.on_warning) return;
  for (const std::string& message : plan.warnings) options.on_warning(message);
}

}  // namespace kresample::detail
