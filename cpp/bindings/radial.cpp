// The round analytic sources, by the names that pickles store.
#include <stdexcept>
#include <string>

#include "kresample/detail/sources/radial/airy.hpp"
#include "kresample/detail/sources/radial/gaussian.hpp"
#include "kresample/detail/sources/radial/kolmogorov.hpp"
#include "kresample/detail/sources/radial/moffat.hpp"
#include "state.hpp"

namespace kresample::bindings {

detail::Radial radial_from(const AnalyticState& state) {
  const auto& [name, size, parameters] = state;
  if (name == "Gaussian") return detail::gaussian(size);
  if (name == "Moffat") return detail::moffat(parameters[0], size);
  if (name == "Kolmogorov") return detail::kolmogorov(size);
  if (name == "Airy") return detail::airy(size, parameters[0]);
  throw std::invalid_argument("this kresample has no profile named " + name + "; upgrade it");
}

}  // namespace kresample::bindings
