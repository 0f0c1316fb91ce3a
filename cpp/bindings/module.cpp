// The private module kresample._core. Warnings are returned, for the Python layer to issue.
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "arrays.hpp"
#include "conversions.hpp"
#include "state.hpp"

namespace kresample::bindings {

void bind_arrays(py::module_& module);
void bind_chromatic(py::module_& module);
void bind_field(py::module_& module);
void bind_matching(py::module_& module);
void bind_metacal(py::module_& module);
void bind_noise(py::module_& module);
void bind_radial(py::module_& module);

namespace {

using detail::StampData;

void bind_kernel(py::module_& module) {
  py::class_<Kernel>(module, "Kernel")
      .def(py::init([](const std::string& name, const std::string& argument) {
        return Kernel(detail::parse_kernel(name, argument.c_str()));
      }))
      .def_property_readonly("name", &Kernel::name)
      .def_property_readonly("points", &Kernel::points)
      .def("value", py::vectorize(&Kernel::operator()))
      .def("fourier", py::vectorize(&Kernel::fourier))
      .def("error", py::vectorize(&Kernel::error))
      .def("background_error", py::vectorize(&Kernel::background_error))
      .def("multiplicative_error", py::vectorize(&Kernel::multiplicative_error))
      .def("ghost", py::vectorize(&Kernel::ghost))
      .def("max_error", py::vectorize(&Kernel::max_error))
      .def("u_max", &Kernel::u_max, py::call_guard<Unlocked>());
  py::class_<detail::KaiserBessel>(module, "AutoKernel")
      .def(py::init<int, double>())
      .def("ghost", py::vectorize(&detail::KaiserBessel::ghost))
      .def("error", &detail::KaiserBessel::error);
}

void bind_sources(py::module_& module) {
  py::class_<StampData, std::shared_ptr<StampData>>(module, "StampData")
      .def(py::init([](const py::array& array, Matrix scale, std::optional<Point> center,
                       std::optional<Kernel> x_kernel, std::optional<Kernel> k_kernel,
                       std::optional<double> pad, std::optional<double> cutoff,
                       std::optional<bool> holds_pixel, std::optional<detail::Unpadded> unpadded) {
        const StampOptions options{center, x_kernel, k_kernel, pad, cutoff, holds_pixel};
        const InputView samples = input_view(array);
        const Unlocked unlocked;
        return samples.visit([&](auto view) {
          return std::make_shared<StampData>(view, scale, options, "array", unpadded);
        });
      }))
      .def_property_readonly("array",
                             [](const py::object& self) {
                               const auto view = self.cast<const StampData&>().samples.view();
                               constexpr Index size = sizeof(double);
                               return py::array({view.shape.ny, view.shape.nx},
                                                {view.y_stride * size, size}, view.data, self);
                             })
      .def_property_readonly("shape", [](const StampData& stamp) { return stamp.samples.shape(); })
      .def_readonly("scale", &StampData::scale)
      .def_readonly("center", &StampData::center)
      .def_readonly("x_kernel", &StampData::x_kernel)
      .def_readonly("k_kernel", &StampData::k_kernel)
      .def_readonly("pad", &StampData::pad)
      .def_readonly("cutoff", &StampData::cutoff)
      .def_readonly("holds_pixel", &StampData::holds_pixel)
      .def_readonly("unpadded", &StampData::unpadded);
  module.def("stamp", [](const std::shared_ptr<StampData>& data) {
    return Profile(detail::stamp_model(data));
  });
  def_each(module, "pixel", [](Matrix scale) -> Profile { return Pixel(scale); });
}

Messages draw_into(const Profile& profile, const py::array& out, Matrix scale,
                   const Settings& settings, bool add) {
  Messages messages;
  const OutputView view = output_view(out);
  const Unlocked unlocked;
  profile.draw_into(view, scale, options_from(settings, messages, add));
  return messages;
}

void bind_profile(py::module_& module) {
  py::class_<Profile>(module, "Profile")
      .def(py::init([](const ModelState& state) { return Profile(model_from(state)); }))
      .def("state", [](const Profile& self) { return state_of(model_of(self)); })
      .def("default_scale",
           [](const Profile& self, const char* missing) {
             return model_of(self).default_grid(missing).scale;
           })
      .def("stamp_shape", [](const Profile& self) { return model_of(self).stamp_shape(); })
      .def("is_integrated", &detail::is_integrated, py::call_guard<Unlocked>())
      .def("shape_for", &Profile::shape_for, py::call_guard<Unlocked>())
      .def("fourier",
           [](const Profile& self, const Vector& u, const Vector& v,
              py::array_t<std::complex<double>, py::array::c_style> out, double accuracy) {
             Messages messages;
             const Unlocked unlocked;
             self.fourier(u.data(), v.data(), out.size(), out.mutable_data(), accuracy,
                          collect_in(messages));
             return messages;
           })
      .def("sample",
           [](const Profile& self, const Vector& x, const Vector& y, Vector out) {
             const Unlocked unlocked;
             self.sample(x.data(), y.data(), out.size(), out.mutable_data());
           })
      .def("draw", &draw_into)

      .def("plan", [](const Profile& self, Shape shape, Matrix scale, const Settings& settings,
                      bool floats) {
        Messages unused;
        const Unlocked unlocked;
        const DrawOptions options = options_from(settings, unused);
        return floats ? self.plan<float>(shape, scale, options) : self.plan(shape, scale, options);
      });
}

void bind_plan(py::module_& module) {
  py::class_<StampPlan>(module, "StampPlan")
      .def_readonly("k_kernel", &StampPlan::k_kernel)
      .def_readonly("width", &StampPlan::width)
      .def_readonly("pad", &StampPlan::pad)
      .def_readonly("dft_size", &StampPlan::dft_size)
      .def_readonly("deconvolved", &StampPlan::deconvolved)
      .def_readonly("summed", &StampPlan::summed)
      .def_readonly("cutoff", &StampPlan::cutoff);
  py::class_<Ghost>(module, "Ghost")
      .def_readonly("stamp", &Ghost::stamp)
      .def_readonly("offset", &Ghost::offset)
      .def_readonly("position", &Ghost::position)
      .def_readonly("amplitude", &Ghost::amplitude)
      .def_readonly("folded", &Ghost::folded)
      .def_readonly("on_window", &Ghost::on_window)
      .def_readonly("on_source", &Ghost::on_source);
  py::class_<Plan>(module, "Plan")
      .def_readonly("method", &Plan::method)
      .def_readonly("fft_size", &Plan::fft_size)
      .def_readonly("band", &Plan::band)
      .def_readonly("points", &Plan::points)
      .def_readonly("stamps", &Plan::stamps)
      .def_readonly("peak", &Plan::peak)
      .def_readonly("interpolation_error", &Plan::interpolation_error)
      .def_readonly("band_error", &Plan::band_error)
      .def_readonly("folding_error", &Plan::folding_error)
      .def_readonly("ghosts", &Plan::ghosts)
      .def_readonly("warnings", &Plan::warnings);
}

/// Draws what the Python iterator `jobs` yields: (profile, image, center). The caller keeps the
/// images alive. The GIL is taken back only to fetch each job.
Messages draw_jobs(const py::iterator& jobs, Matrix scale, const Settings& settings, bool add) {
  const Unlocked unlocked;
  const auto source = [&]() -> std::optional<Job> {
    const Unlocked::Relocked locked(unlocked);
    const auto job =
        py::reinterpret_steal<py::tuple>(or_sleep_at_exit([&] { return PyIter_Next(jobs.ptr()); }));
    if (PyErr_Occurred() != nullptr) throw py::error_already_set();
    if (!job) return std::nullopt;
    return Job{py::cast<const Profile&>(job[0]), output_view(py::cast<py::array>(job[1])),
               py::cast<std::optional<Point>>(job[2])};
  };
  Messages messages;
  draw_many(source, scale, options_from(settings, messages, add));
  return messages;
}

void bind_functions(py::module_& module) {
  module.def("draw_many", &draw_jobs);
  module.def("check_request", [](Shape shape, Matrix scale, const Settings& settings) {
    Messages unused;
    detail::check_batch(shape, scale, options_from(settings, unused));
  });
  module.def("check_shape", [](Shape shape) { detail::checked_image_shape(shape); });
  module.def("get_limits",
             [] { return std::pair(get_limits().max_fft_size, get_limits().max_points); });
  module.def("set_limits", [](double fft_size, double points) { set_limits({fft_size, points}); });
  module.def("stop_when", &Unlocked::stop_when);
  module.def("start_stopwatch", &detail::Stopwatch::start);
  module.def("stop_stopwatch", &detail::Stopwatch::stop);
  module.def("widest_vectors", &detail::widest_available);
  module.def("use_vectors", [](int doubles) {
    return detail::width_in_use().exchange(
        std::clamp(doubles, detail::narrowest, detail::widest_available()));
  });
}

/// Turns our exceptions into Python's. Any other is left to pybind11.
void translate_error(std::exception_ptr thrown) {  // NOLINT(performance-unnecessary-value-param)
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const LimitError& error) {
    const py::object kind = py::module_::import("kresample._core").attr("LimitError");
    const py::object raised = kind(error.what());
    raised.attr("limit") = error.limit();
    raised.attr("cause") = error.cause();
    raised.attr("remedy") = error.remedy();
    py::set_error(kind, raised);
  } catch (const detail::PixelNotGiven& error) {
    py::set_error(PyExc_TypeError, error.what());
  }
}

void bind_errors(py::module_& module) {
  const py::exception<LimitError> error(module, "LimitError", PyExc_RuntimeError);
  error.attr("__module__") = "kresample";
  error.attr("__doc__") =
      "A request would pass one of the limits; see `set_limits`.\n\n"
      "`limit` names it, `cause` says what needs how much, and `remedy` how to do with less.";
  for (const char* field : {"limit", "cause", "remedy"}) error.attr(field) = "";
  py::register_local_exception_translator(translate_error);
}

}  // namespace
}  // namespace kresample::bindings

PYBIND11_MODULE(_core, module) {
  using namespace kresample::bindings;  // NOLINT(google-build-using-namespace)
  bind_kernel(module);
  bind_sources(module);
  bind_plan(module);
  bind_profile(module);
  bind_arrays(module);
  bind_radial(module);
  bind_sum(module);
  bind_noise(module);
  bind_functions(module);
  bind_field(module);
  bind_matching(module);
  bind_metacal(module);
  bind_chromatic(module);
  bind_errors(module);
}
