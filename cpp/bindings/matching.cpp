// Matching PSFs.

#include <utility>

#include "conversions.hpp"

namespace kresample::bindings {

void bind_matching(py::module_& module) {  // NOLINT(misc-use-internal-linkage)
  module.def("matching_kernel", [](const py::array& old_psf, const py::array& new_psf) {
    Messages messages;
    const auto from = view_of<const double>(old_psf), to = view_of<const double>(new_psf);
    Image kernel = without_gil([&] { return matching_kernel(from, to, collect_in(messages)); });
    return std::pair(array_of(std::move(kernel)), messages);
  });
  module.def("match_psf", [](const py::array& image, const py::array& old_psf,
                             const py::array& new_psf) {
    Messages messages;
    const auto pixels = view_of<const double>(image), from = view_of<const double>(old_psf),
               to = view_of<const double>(new_psf);
    Image matched = without_gil([&] { return match_psf(pixels, from, to, collect_in(messages)); });
    return std::pair(array_of(std::move(matched)), messages);
  });
}

}  // namespace kresample::bindings
