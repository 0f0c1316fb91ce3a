// Wavelengths to sum over, and refraction.
#include <utility>
#include <vector>

#include "conversions.hpp"
#include "kresample/detail/base/gauss_rule.hpp"

namespace kresample::bindings {
namespace {

std::vector<double> values_of(const Vector& array) {
  return {array.data(), array.data() + array.size()};
}

}  // namespace

void bind_chromatic(py::module_& module) {
  module.def("quadrature", [](const Vector& wave, const py::array& photons, int count) {
    const std::vector<double> waves = values_of(wave);
    const auto view = view_of<const double>(photons);
    chromatic::Quadrature rule = [&] {
      const Unlocked unlocked;
      return chromatic::quadrature(waves, view, count);
    }();
    return py::make_tuple(Vector(count, rule.waves.data()), array_of(std::move(rule.weights)));
  });
  module.def("weights_at", [](const Vector& nodes, const Vector& at, const Vector& mass) {
    const auto weights = detail::weights_at(values_of(nodes), {values_of(at), values_of(mass)});
    return Vector(nodes.size(), weights.data());
  });
  module.def("refraction", py::vectorize([](double wave, double radians, double pressure,
                                            double temperature, double water_pressure) {
               return chromatic::refraction(wave, radians, {pressure, temperature, water_pressure});
             }));
}

}  // namespace kresample::bindings
