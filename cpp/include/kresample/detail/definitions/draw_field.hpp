// Defines what draw_field.hpp declares.
#pragma once

#include <memory>
#include <vector>

#include "../../draw_field.hpp"
#include "../field/field.hpp"
#include "profiles.hpp"

namespace kresample {

namespace detail {
/// Checks the arguments, and draws profile i with its origin at the pixel position `positions[i]`,
/// all into the one image `out`.
template <class T>
void draw_catalogue(const Profiles& profiles, const std::vector<Point>& positions, View<T> out,
                    const PerProfile<Matrix>& scale, const FieldOptions& options) {
  const Index count = profiles.size();
  require(out.data != nullptr, "out must not be null");
  require_pixels(out.shape, "shape");
  require_accuracy(options.accuracy);
  require_threads(options.threads);
  require(options.tolerance.value_or(1) > 0, "tolerance must be positive, not ",
          options.tolerance.value_or(1));
  require(Index(positions.size()) == count, "there are ", positions.size(), " positions, but ",
          count, " profiles");
  for (Index i = 0; i < count; ++i) {
    const Point at = positions[i];
    require(std::isfinite(at.x) && std::isfinite(at.y), "the position in row ", i,
            " must be finite, not (", at.x, ", ", at.y, ")");
  }
  check_scales(scale, count);
  const auto make = [&](Index i) {
    const auto profile = std::make_shared<const Profile>(profiles[i]);
    return PlacedModel{{profile, &model_of(*profile)}, scale[i], positions[i]};
  };
  const DrawOptions each{options.pixel,   /*center=*/{},   options.accuracy,
                         /*fft_size=*/{}, options.threads, /*on_warning=*/nullptr};

  // A drawing may be repeated, or fail, so it is added only once it is whole.
  Buffer<T> room(options.add ? Index(cells(out.shape)) : 0);
  const View<T> image = options.add ? View<T>(room.data(), out.shape) : out;
  const Plan plan = draw_objects({count, make}, image, each, Format<T>::single, options.tolerance,
                                 options.on_progress);
  if (options.add) copy_scaled<T>(image, /*factor=*/1, out, /*add=*/true);
  issue_warnings(plan.warnings, options.on_warning);
}
}  // namespace detail

KRESAMPLE_FUNCTION Image draw_field(const Profiles& profiles, const std::vector<Point>& positions,
                                    Shape shape, const PerProfile<Matrix>& scale,
                                    const FieldOptions& options) {
  Image image(detail::checked_image_shape(shape));
  draw_field(profiles, positions, View<double>(image), scale, options);
  return image;
}

KRESAMPLE_FUNCTION void draw_field(const Profiles& profiles, const std::vector<Point>& positions,
                                   OutputView out, const PerProfile<Matrix>& scale,
                                   const FieldOptions& options) {
  out.visit([&](auto view) { detail::draw_catalogue(profiles, positions, view, scale, options); });
}

}  // namespace kresample
