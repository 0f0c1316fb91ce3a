// A model as plain values, for `repr` and pickles. _pickles.py describes them.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <variant>
#include <vector>

#include "conversions.hpp"
#include "kresample/detail/profile/multiply_out.hpp"

namespace kresample::bindings {

/// (shape's name, size, parameters)
using AnalyticState = std::tuple<std::string, double, detail::RadialShape::Parameters>;
/// ("Derivative", generator, velocity, how many factors vary)
using DerivativeState = std::tuple<std::string, Matrix, Point, std::size_t>;
/// (PSF, level)
using FadeState = std::tuple<std::shared_ptr<detail::StampData>, double>;
using SourceState = std::variant<std::shared_ptr<detail::StampData>, AnalyticState,
                                 std::shared_ptr<detail::Sum>, DerivativeState, FadeState>;
/// The fields of `Factor`, in order.
using FactorState = std::tuple<SourceState, Matrix, bool, double, double, double,
                               std::optional<Noise>, detail::Lineage, bool>;
/// (flux, amplitude, shift, factors)
using ModelState = std::tuple<double, double, Point, std::vector<FactorState>>;

inline constexpr const char* box_name = "Pixel";
detail::Radial radial_from(const AnalyticState& state);

inline SourceState state_of(const detail::Factor& factor) {
  if (const detail::Radial* radial = factor.radial())
    return AnalyticState(radial->shape->key().name, radial->size, radial->shape->key().parameters);
  if (const detail::Derivative* own = factor.derivative())
    return DerivativeState("Derivative", own->generator, own->velocity, own->varied);
  if (const detail::Fade* fade = factor.filter())
    return FadeState(std::const_pointer_cast<detail::StampData>(fade->psf), fade->level);
  if (factor.is_box()) return AnalyticState(box_name, 1, {});
  if (const auto* sum = std::get_if<detail::SumPointer>(&factor.source))
    return std::const_pointer_cast<detail::Sum>(*sum);
  return std::const_pointer_cast<detail::StampData>(std::get<detail::StampPointer>(factor.source));
}

inline ModelState state_of(const detail::Model& model) {
  std::vector<FactorState> factors;
  factors.reserve(model.factors.size());
  for (const detail::Factor& factor : model.factors) {
    factors.emplace_back(state_of(factor), factor.map, factor.divides, factor.floor,
                         factor.band_limit, factor.fade,
                         factor.noise ? std::optional(Noise(factor.noise)) : std::nullopt,
                         factor.lineage, factor.was_moved);
  }
  return {model.flux, model.amplitude, model.shift, factors};
}

inline detail::Model model_from(const ModelState& state) {
  const auto& [flux, amplitude, shift, factors] = state;
  detail::Model model{flux, amplitude, shift, {}};
  for (const auto& [source, map, divides, floor, band_limit, fade, noise, lineage, was_moved] :
       factors) {
    detail::Factor factor{
        {},      map,      divides, floor, band_limit, fade, noise ? data_of(*noise) : nullptr,
        lineage, was_moved};
    if (const auto* analytic = std::get_if<AnalyticState>(&source)) {
      if (std::get<std::string>(*analytic) == box_name) {
        factor.source = detail::Box{};
      } else {
        factor.source = radial_from(*analytic);
      }
    } else if (const auto* sum = std::get_if<std::shared_ptr<detail::Sum>>(&source)) {
      factor.source = *sum;
    } else if (const auto* own = std::get_if<DerivativeState>(&source)) {
      factor.source = detail::Derivative{std::get<1>(*own), std::get<2>(*own), std::get<3>(*own)};
    } else if (const auto* fade = std::get_if<FadeState>(&source)) {
      factor.source = detail::Fade{std::get<0>(*fade), std::get<1>(*fade)};
    } else {
      factor.source = std::get<std::shared_ptr<detail::StampData>>(source);
    }
    model.factors.push_back(factor);
  }
  return model;
}

inline void bind_sum(py::module_& module) {
  py::class_<detail::Sum, std::shared_ptr<detail::Sum>>(module, "Sum")
      .def(py::init([](const std::vector<ModelState>& states) {
        std::vector<detail::Model> terms;
        terms.reserve(states.size());
        for (const ModelState& state : states) terms.push_back(model_from(state));
        return std::make_shared<detail::Sum>(std::move(terms));
      }))
      .def_readonly("products", &detail::Sum::products)
      .def("terms", [](const detail::Sum& sum) {
        std::vector<ModelState> states;
        states.reserve(sum.terms.size());
        for (const detail::Model& term : sum.terms) states.push_back(state_of(term));
        return states;
      });
  module.def("sums_within", [](const Profile& profile) {
    std::vector<std::shared_ptr<detail::Sum>> sums;
    for (const detail::SumPointer& sum : detail::sums_within(model_of(profile)))
      sums.push_back(std::const_pointer_cast<detail::Sum>(sum));
    return sums;
  });
}

}  // namespace kresample::bindings
