// draw_field.
#include <optional>
#include <vector>

#include "arrays.hpp"

namespace kresample::bindings {
namespace {

Messages draw_objects(py::handle array, const Vector& x, const Vector& y, const py::array& out,
                      py::handle scale, const Settings& settings, std::optional<double> tolerance,
                      bool add, py::handle progress) {
  Messages messages;
  const DrawOptions given = options_from(settings, messages, add);
  FieldOptions options{given.pixel, given.accuracy,   tolerance, given.threads,
                       add,         given.on_warning, nullptr};
  std::vector<Point> positions(x.size());
  for (Index i = 0; i < x.size(); ++i) positions[i] = {x.data()[i], y.data()[i]};
  const Profiles profiles = profiles_of(array);
  const PerProfile<Matrix> scales = scales_of(scale);
  const OutputView image = output_view(out);
  const Unlocked unlocked;
  if (!progress.is_none()) {
    options.on_progress = [&](double fraction) {
      report_progress(progress, Index(fraction * double(profiles.size())), unlocked);
    };
  }
  draw_field(profiles, positions, image, scales, options);
  return messages;
}

}  // namespace

void bind_field(py::module_& module) { module.def("draw_field", &draw_objects); }

}  // namespace kresample::bindings
