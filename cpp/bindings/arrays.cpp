// Arrays of profiles, and the methods that they share with one profile.
#include "arrays.hpp"

#include <complex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "kresample/detail/profile/model.hpp"

namespace kresample::bindings {

Column<Profile>::Column(py::handle source) {
  if (py::isinstance<Array>(source)) {
    step_ = source.cast<const Array&>().last;
    step_->count_use();
    listed_.emplace_back(detail::Model{});
  } else if (is_array(source)) {
    listed_.reserve(py::len(source));
    for (const py::handle profile : source) listed_.push_back(profile.cast<const Profile&>());
  } else {
    listed_.push_back(source.cast<const Profile&>());
  }
}

std::optional<Index> common_length(const py::args& arguments) {
  std::optional<Index> count;
  for (const py::handle argument : arguments) {
    if (!is_array(argument)) continue;
    const auto length = Index(py::len(argument));
    detail::require(count.value_or(length) == length, "arrays must be of one length, not ",
                    count.value_or(0), " and ", length,
                    "; one number or one profile serves for all");
    count = length;
  }
  return count;
}

PerProfile<Matrix> scales_of(py::handle scale) {
  if (!is_array(scale)) return scale.cast<Matrix>();
  const auto array = scale.cast<Vector>();
  std::vector<Matrix> scales;
  scales.reserve(array.shape(0));
  for (Row row = array.data(); row != array.data() + array.size(); row += 4)
    scales.emplace_back(row[0], row[1], row[2], row[3]);
  return scales;
}

void for_each_index(Index count, const std::function<void(Index, Step::Cache&)>& visit) {
  const Unlocked unlocked;
  Step::Cache cache;
  for (Index i = 0; i < count; ++i) {
    detail::check_interrupt(100);
    cache.clear();
    detail::with_profile_index(i, [&] { visit(i, cache); });
  }
}

namespace {

/// Makes every profile of the array.
std::vector<Profile> listed(const Array& array) {
  std::vector<Profile> profiles;
  profiles.reserve(array.count);
  for_each_index(array.count, [&](Index i, Step::Cache& cache) {
    profiles.push_back(array.last->at(i, cache));
  });
  return profiles;
}

}  // namespace

py::object new_array(Index count, std::function<Profile(Index, Step::Cache&)> make,
                     const char* name, const py::args& arguments) {
  Array array{count, std::make_shared<Step>(std::move(make)), 1, name, arguments};
  for (const py::handle argument : arguments)
    array.steps += py::isinstance<Array>(argument) ? argument.cast<const Array&>().steps : 0;
  // Making, freeing and pickling an array all recurse through its steps. To bound that depth, an
  // array with a long chain is evaluated into a plain list of profiles.
  constexpr int most_steps = 100;
  if (array.steps <= most_steps) return py::cast(std::move(array));
  const py::object objects = py::module_::import("numpy").attr("array")(listed(array), "O");
  return py::module_::import("kresample._core").attr("stack")(objects);
}

namespace {

using Self = const Profile&;

/// The images of an (N, ny, nx) array of T. The result may be called without the GIL.
template <class T>
Profiles::Outputs images_of(py::array cube) {
  const auto step = [&](int axis) { return Index(cube.strides(axis)) / Index(sizeof(T)); };
  const View<T> first(static_cast<T*>(cube.mutable_data()), {cube.shape(1), cube.shape(2)}, step(1),
                      step(2));
  return [first, stride = step(0)](Index i) {
    return View<T>(first.data + i * stride, first.shape, first.y_stride, first.x_stride);
  };
}

Messages draw_cube(py::handle self, const py::array& out, py::handle scale,
                   const Settings& settings, bool add, const std::optional<Vector>& centers,
                   py::handle progress) {
  Messages messages;
  BatchOptions options(options_from(settings, messages, add));
  if (centers) {
    options.centers.emplace().reserve(centers->shape(0));
    for (Row row = centers->data(); row != centers->data() + centers->size(); row += 2)
      options.centers->push_back({row[0], row[1]});
  }
  const Profiles profiles = profiles_of(self);
  const PerProfile<Matrix> scales = scales_of(scale);
  const Profiles::Outputs images =
      out.itemsize() == sizeof(float) ? images_of<float>(out) : images_of<double>(out);
  const Unlocked unlocked;
  if (!progress.is_none()) {
    options.on_progress = [&](Index finished) { report_progress(progress, finished, unlocked); };
  }
  profiles.draw_into(images, scales, options);
  return messages;
}

Messages fourier(const Array& self, const Vector& u, const Vector& v,
                 py::array_t<std::complex<double>, py::array::c_style> out, double accuracy) {
  detail::require_accuracy(accuracy);
  detail::IndexedWarnings warnings;
  for_each_index(self.count, [&](Index i, Step::Cache& cache) {
    self.last->at(i, cache).fourier(u.data(), v.data(), u.size(), out.mutable_data() + i * u.size(),
                                    accuracy,
                                    [&](const std::string& message) { warnings.add(i, message); });
  });
  Messages messages;
  warnings.issue(collect_in(messages));
  return messages;
}

void sample(const Array& self, const Vector& x, const Vector& y, Vector out) {
  for_each_index(self.count, [&](Index i, Step::Cache& cache) {
    self.last->at(i, cache).sample(x.data(), y.data(), x.size(), out.mutable_data() + i * x.size());
  });
}

void bind_methods(py::module_& module) {
  def_each(module, "flux", [](Self self) { return self.flux(); });
  def_each(module, "centroid", [](Self self) { return self.centroid(); });
  def_each(module, "distort", [](Self self, Matrix matrix) { return self.distort(matrix); });
  def_each(module, "shear", [](Self self, double g1, double g2) { return self.shear(g1, g2); });
  def_each(module, "shear_e", [](Self self, double e1, double e2) { return self.shear_e(e1, e2); });
  def_each(module, "shear_q", [](Self self, double q, double angle, bool in_degrees) {
    return self.shear_q(q, in_degrees ? degrees(angle) : radians(angle));
  });
  def_each(module, "rotate", [](Self self, double angle, bool in_degrees) {
    return self.rotate(in_degrees ? degrees(angle) : radians(angle));
  });
  def_each(module, "lens",
           [](Self self, double g1, double g2, double mu) { return self.lens(g1, g2, mu); });
  def_each(module, "shift", [](Self self, double dx, double dy) { return self.shift(dx, dy); });
  def_each(
      module, "derivative", [](Self self, Matrix generator) { return self.derivative(generator); },
      Checks::profiles);
  def_each(
      module, "named_derivative",
      [](Self self, const std::string& of) { return self.derivative(of); }, Checks::profiles);
  def_each(module, "dilate", [](Self self, double factor) { return self.dilate(factor); });
  def_each(module, "magnify", [](Self self, double mu) { return self.magnify(mu); });
  def_each(module, "times", [](Self self, double factor) { return self * factor; });
  def_each(module, "over", [](Self self, double divisor) { return self / divisor; });

  const auto with_flux = [](Self self, double flux) { return self.with_flux(flux); };
  const auto deconvolve = [](Self self, Self psf, double floor, std::optional<double> band_limit,
                             double fade) {
    return self.deconvolve(psf, {floor, band_limit, fade});
  };
  def_each(module, "with_flux", with_flux, Checks::profiles);
  def_each(module, "deconvolve", deconvolve, Checks::profiles);

  const auto convolve = [](Self self, Self other) { return self.convolve(other); };
  const auto plus = [](Self self, Self other) { return self + other; };
  const auto itself = [](Self self) { return self; };
  const auto weigh = [](Row weights, const std::vector<Profile>& profiles) {
    return weighted_sum(profiles, weights);
  };
  def_each(module, "convolve", convolve, Checks::nothing);
  def_each(module, "plus", plus, Checks::nothing);
  def_each(module, "stack", itself, Checks::nothing);
  def_each(module, "weigh", weigh, Checks::nothing);
}

}  // namespace

void bind_arrays(py::module_& module) {
  py::class_<Array>(module, "Profiles")
      .def_readonly("name", &Array::name)
      .def_readonly("arguments", &Array::arguments)
      .def("__len__", [](const Array& self) { return self.count; })
      .def("at", [](py::handle self, Index i) { return profiles_of(self)[i]; })
      .def("listed", &listed)
      .def("draw", &draw_cube)
      .def("fourier", &fourier)
      .def("sample", &sample)
      .def("shape_for",
           [](py::handle self, py::handle scale) {
             const Profiles profiles = profiles_of(self);
             const PerProfile<Matrix> scales = scales_of(scale);
             const Unlocked unlocked;
             return profiles.shape_for(scales);
           })
      .def("sum", [](py::handle self) {
        const Profiles profiles = profiles_of(self);
        const Unlocked unlocked;
        return profiles.sum();
      });
  bind_methods(module);
}

}  // namespace kresample::bindings
