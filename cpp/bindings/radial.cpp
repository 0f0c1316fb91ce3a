// The round analytic profiles: their constructors, their attributes, and their names in pickles.
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "arrays.hpp"
#include "kresample/detail/sources/radial/airy.hpp"
#include "kresample/detail/sources/radial/cut_moffat.hpp"
#include "kresample/detail/sources/radial/cut_sersic.hpp"
#include "kresample/detail/sources/radial/exponential.hpp"
#include "kresample/detail/sources/radial/gaussian.hpp"
#include "kresample/detail/sources/radial/kolmogorov.hpp"
#include "kresample/detail/sources/radial/sersic_derivative.hpp"
#include "kresample/detail/sources/radial/smooth_disc.hpp"
#include "kresample/detail/sources/radial/spergel.hpp"
#include "kresample/detail/sources/radial/von_karman.hpp"
#include "state.hpp"

namespace kresample::bindings {
namespace {

using detail::RadialShape;
using Trunc = std::optional<double>;

Radius radius_of(double value, bool is_half_light) {
  return is_half_light ? half_light_radius(value) : scale_radius(value);
}

Profile with_flux(const Profile& unit, double flux) {
  return flux == 1 ? unit : unit.with_flux(flux);
}

template <class Shape, class... Parameters>
detail::Radial restored(double size, Parameters... parameters) {
  return {std::make_shared<Shape>(parameters...), size};
}

void bind_psfs(py::module_& module) {
  def_each(module, "gaussian",
           [](double sigma, double flux) { return with_flux(Gaussian::from_sigma(sigma), flux); });
  def_each(module, "gaussian_fwhm",
           [](double fwhm, double flux) { return with_flux(Gaussian::from_fwhm(fwhm), flux); });
  def_each(module, "gaussian_half_light", [](double radius, double flux) {
    return with_flux(Gaussian(half_light_radius(radius)), flux);
  });
  def_each(module, "moffat", [](double beta, double fwhm, Trunc trunc, double flux) {
    return with_flux(Moffat(beta, fwhm, trunc), flux);
  });
  def_each(module, "moffat_radius",
           [](double beta, double radius, bool is_half_light, Trunc trunc, double flux) {
             return with_flux(Moffat(beta, radius_of(radius, is_half_light), trunc), flux);
           });
  def_each(module, "kolmogorov",
           [](double fwhm, double flux) { return with_flux(Kolmogorov(fwhm), flux); });
  def_each(module, "kolmogorov_half_light", [](double radius, double flux) {
    return with_flux(Kolmogorov(half_light_radius(radius)), flux);
  });
  def_each(module, "von_karman", [](double lam, double r0, double outer_scale, double flux) {
    return with_flux(VonKarman(lam, r0, outer_scale), flux);
  });
  def_each(module, "airy", [](double size, double obscuration, double flux) {
    return with_flux(Airy(size, obscuration), flux);
  });
  def_each(module, "airy_half_light", [](double radius, double obscuration, double flux) {
    return with_flux(Airy(half_light_radius(radius), obscuration), flux);
  });
}

void bind_galaxies(py::module_& module) {
  def_each(module, "sersic",
           [](double n, double radius, bool is_half_light, Trunc trunc, double flux) {
             return with_flux(Sersic(n, radius_of(radius, is_half_light), trunc), flux);
           });
  def_each(module, "exponential", [](double radius, bool is_half_light, double flux) {
    return with_flux(Exponential(radius_of(radius, is_half_light)), flux);
  });
  def_each(module, "spergel", [](double nu, double radius, bool is_half_light, double flux) {
    return with_flux(Spergel(nu, radius_of(radius, is_half_light)), flux);
  });
  def_each(module, "point", [](double flux) { return with_flux(PointSource(), flux); });
}

template <double (RadialShape::*Length)() const>
double length_of(const Profile& profile) {
  const detail::Radial& radial = model_of(profile).only_radial();
  return (*radial.*Length)() * radial.size;
}

void bind_attributes(py::module_& module) {
  def_each(module, "half_light_radius", &length_of<&RadialShape::half_light_radius>);
  def_each(module, "scale_radius", &length_of<&RadialShape::scale_radius>);
  def_each(module, "fwhm", &length_of<&RadialShape::fwhm>);
  def_each(module, "trunc", &length_of<&RadialShape::edge>);
  def_each(module, "parameter", [](const Profile& profile, int index) {
    return model_of(profile).only_radial()->key().parameters.at(index);
  });
  def_each(module, "wavelength", [](const Profile& profile) {
    return detail::von_karman_wavelength(model_of(profile).only_radial());
  });
}

/// Exposes a shape's transform and bounds, so that the tests can compare them with independent
/// values.
void bind_probe(py::module_& module) {
  using detail::Radial;
  static constexpr auto in_blocks = [](auto zero, const std::vector<double>& s,
                                       const auto& function) {
    std::vector<decltype(zero)> given(s.begin(), s.end()),
        values(detail::round_up_to_lanes(s.size()));
    given.resize(values.size());
    function(given.data(), int(given.size()), values.data());
    return std::vector<double>(values.begin(), values.begin() + Index(s.size()));
  };
  py::class_<Radial>(module, "RadialProbe")
      .def(py::init(&radial_from))
      .def(
          "transform",
          [](const Radial& self, const std::vector<double>& s, int grade, bool single, bool slope) {
            const auto evaluate = [&, transform = self->transform(detail::Grade(grade))](
                                      auto... block) { transform->evaluate(block..., slope); };
            return single ? in_blocks(0.0F, s, evaluate) : in_blocks(0.0, s, evaluate);
          })
      .def("bound",
           [](const Radial& self, const std::vector<double>& s) {
             return in_blocks(0.0F, s, [&](auto... block) { self->bound(block...); });
           })
      .def("wing",
           [](const Radial& self, const py::array_t<double>& r) {
             return py::vectorize([&](double at) { return self->wing(at); })(r);
           })
      .def("least_share_of_bound", [](const Radial& self) { return self->least_share_of_bound(); })
      .def("peak", [](const Radial& self) { return self->peak(); })
      .def("core", [](const Radial& self) { return self->core(); });
}

}  // namespace

/// The round source that a pickled state describes. Its `size` is in the unit of length that the
/// shape itself uses, which is a different radius for each shape.
detail::Radial radial_from(const AnalyticState& state) {
  const auto& [name, size, parameters] = state;
  const auto [first, second, third] = parameters;
  if (name == "Gaussian") return detail::gaussian(size);
  if (name == "Moffat") return detail::moffat(first, size);
  if (name == "CutMoffat") return restored<detail::CutMoffatShape>(size, first, second);
  if (name == "Kolmogorov") return detail::kolmogorov(size);
  if (name == "VonKarman") return restored<detail::VonKarmanShape>(size, first, second);
  if (name == "Airy") return detail::airy(scale_radius(size), first);
  if (name == "Sersic") return detail::sersic(first, half_light_radius(size));
  if (name == "CutSersic") return restored<detail::CutSersicShape>(size, first, second, third);
  if (name == "SersicDerivative") return detail::sersic_derivative(first, size);
  if (name == "Exponential") return detail::exponential(half_light_radius(size));
  if (name == "Spergel") return detail::spergel(first, half_light_radius(size));

  if (name == "Cutoff") return detail::smooth_disc(1 / size);
  throw std::invalid_argument("this kresample has no profile named " + name + "; upgrade it");
}

void bind_radial(py::module_& module) {
  module.def("radial", [](const AnalyticState& state) {
    return Profile(detail::radial_model(radial_from(state)));
  });
  bind_psfs(module);
  bind_galaxies(module);
  bind_attributes(module);
  bind_probe(module);
}

}  // namespace kresample::bindings
