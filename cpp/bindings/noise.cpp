// Noise, and what profiles do with it.
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "conversions.hpp"
#include "kresample/detail/profile/model.hpp"

namespace kresample::bindings {
namespace {

template <NoisyImage (Noise::*Method)(View<const double>, const Deviates&) const>
py::tuple add_noise(const Noise& noise, const py::array& image, std::uint64_t seed) {
  const auto view = view_of<const double>(image);
  NoisyImage result = without_gil([&] { return (noise.*Method)(view, normal_deviates(seed)); });
  return py::make_tuple(array_of(std::move(result.image)), result.variance);
}

/// `Profile::noise` and its warnings. `load` is Python's `_noise.loaded`, which reads a correlation
/// function that is still in a file.
std::pair<Noise, std::vector<std::string>> inherited_noise(const Profile& profile, Matrix scale,
                                                           std::optional<bool> pixel,
                                                           const py::function& load) {
  std::vector<std::string> messages;
  const auto collect = [&](const std::string& message) { messages.push_back(message); };
  const Unlocked unlocked;
  const auto read = [&](const detail::NoisePointer& data) {
    const Unlocked::Relocked locked(unlocked);
    const py::object noise = py::cast(Noise(data));
    const auto loaded = py::reinterpret_steal<py::object>(
        or_sleep_at_exit([&] { return PyObject_CallOneArg(load.ptr(), noise.ptr()); }));
    if (!loaded) throw py::error_already_set();
    return data_of(loaded.cast<const Noise&>())->correlation;
  };
  const Noise noise = detail::noise_of(profile, scale, pixel, collect, read);
  return {noise, messages};
}

}  // namespace

void bind_noise(py::module_& module) {
  py::class_<Noise>(module, "Noise")
      .def(py::init<double>())
      .def(py::init([](double variance, const py::array& correlation) {
        const auto view = view_of<const double>(correlation);
        return without_gil([&] { return Noise(variance, view); });
      }))
      .def_static("in_file",
                  [](double variance, const py::bytes& file) {
                    return Noise(detail::make_noise(variance, nullptr, file));
                  })
      .def_static("restored",
                  [](double variance, const py::array& correlation,
                     std::vector<detail::NoiseSource> sources) {
                    return detail::restored_noise(variance, view_of<const double>(correlation),
                                                  std::move(sources));
                  })
      .def("with_variance",
           [](const Noise& self, double variance) {
             return Noise(detail::make_noise(variance, data_of(self)->correlation));
           })
      .def("file", [](const Noise& self) { return py::bytes(data_of(self)->file); })
      .def("correlation", [](const Noise& self) { return array_of(detail::correlation_of(self)); })
      .def("sources", [](const Noise& self) { return data_of(self)->sources; })
      .def("variance", &Noise::variance)
      .def("covariance",
           [](const Noise& self, Index lags) { return array_of(self.covariance(lags)); })
      .def("draw",
           [](const Noise& self, Shape shape, std::uint64_t seed) {
             return array_of(without_gil([&] { return self.draw(shape, normal_deviates(seed)); }));
           })
      .def("whiten", &add_noise<&Noise::whiten>)
      .def("symmetrize", &add_noise<&Noise::symmetrize>);
  using Data = std::shared_ptr<detail::StampData>;
  module.def("noisy_stamp", [](const Data& data, const Noise& noise) {
    return Profile(detail::stamp_model(data, data_of(noise)));
  });
  module.def("pad_with_noise",
             [](const Data& data, const Noise& noise, Shape shape, std::uint64_t seed) -> Profile {
               const Unlocked unlocked;
               return Stamp(detail::stamp_model(data, data_of(noise)))
                   .pad_with_noise(shape, normal_deviates(seed));
             });
  module.def("inherited_noise", &inherited_noise);
}

}  // namespace kresample::bindings
