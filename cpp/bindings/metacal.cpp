// Metacalibration.
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "conversions.hpp"
#include "kresample/detail/metacal/fitgauss.hpp"
#include "kresample/detail/metacal/types.hpp"

namespace kresample::bindings {
namespace {

py::dict by_type(std::map<std::string, Image> images) {
  py::dict arrays;
  for (const detail::MetacalType& type : detail::metacal_types) {
    const auto found = images.find(std::string(type.name));
    if (found != images.end()) arrays[found->first.c_str()] = array_of(std::move(found->second));
  }
  return arrays;
}

py::tuple run_metacal(const py::array& image, const py::array& psf, Matrix scale,
                      const std::variant<std::string, Profile>& target, double step,
                      const std::optional<py::array>& noise, std::optional<Matrix> psf_scale,
                      std::optional<Point> psf_center, std::optional<Point> center,
                      std::optional<double> floor, std::optional<double> fade,
                      std::vector<std::string> types, std::string correction, double accuracy,
                      std::optional<int> threads) {
  Messages messages;
  MetacalOptions options;
  options.target = target;
  options.step = step;
  if (noise) options.noise = view_of<const double>(*noise);
  options.psf_scale = psf_scale;
  options.psf_center = psf_center;
  options.center = center;
  options.floor = floor;
  options.fade = fade;
  options.types = std::move(types);
  options.correction = std::move(correction);
  options.accuracy = accuracy;
  options.threads = threads;
  options.on_warning = collect_in(messages);
  const auto image_view = view_of<const double>(image), psf_view = view_of<const double>(psf);
  MetacalResult result = [&] {
    const Unlocked unlocked;
    return metacal(image_view, psf_view, scale, options);
  }();
  return py::make_tuple(by_type(std::move(result.images)), array_of(std::move(result.psf)),
                        result.fade, result.target, by_type(std::move(result.psfs)),
                        by_type(std::move(result.noises)), result.variance_factor, messages);
}

}  // namespace

void bind_metacal(py::module_& module) {  // NOLINT(misc-use-internal-linkage)
  module.def("metacal", &run_metacal);
  module.def("gridded_target_sigma", [](const py::array& psf, Matrix scale, bool azimuthal) {
    const auto view = view_of<const double>(psf);
    const Unlocked unlocked;
    return detail::gridded_target_sigma(view, scale, azimuthal);
  });
  module.def("fitgauss_sigma", py::overload_cast<double, double>(&detail::fitgauss_sigma));
}

}  // namespace kresample::bindings
