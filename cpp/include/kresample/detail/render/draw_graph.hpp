// Draws a graph, which is a profile on the output's pixel grid, as a sum of terms that are each a
// convolution of factors. This file checks the request, chooses between drawing in real space and
// in Fourier space, and writes the result into the caller's image.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <type_traits>

#include "../direct/lone_derivative.hpp"
#include "../profile/lower.hpp"
#include "report.hpp"

namespace kresample::detail {

/// Throws if the image's shape, its pixel scale or an option is invalid.
inline void check_request(Shape shape, const Matrix& scale, const DrawOptions& options) {
  checked_image_shape(shape);
  checked_scale(scale);
  require_accuracy(options.accuracy);
  require_threads(options.threads);
  if (options.center) require_finite(*options.center, "center");
  if (const auto& size = options.fft_size) {
    require(size->ny >= shape.ny && size->nx >= shape.nx, "fft_size (", size->ny, ", ", size->nx,
            ") must be at least the image's shape (", shape.ny, ", ", shape.nx, ")");
  }
}

/// Settings for accuracy that callers within the library may add to the user's options.
struct Tolerances {
  bool may_be_single = false;   // Whether the arithmetic may be in float.
  double tolerance = infinity;  // A further bound on a pixel's error, in the image's units.
};

inline Request request_of(Shape shape, const DrawOptions& options, Tolerances tolerances) {
  return {shape,
          options.center.value_or(middle(shape)),
          options.accuracy,
          tolerances.tolerance,
          options.fft_size,
          tolerances.may_be_single,
          Threads{options.threads}};
}

/// Whether a term is drawn in real space, with no Fourier transform. That needs a single stamp or
/// round profile, with at most the output's pixel, or a derivative of such a source. An `fft_size`
/// or a `k_kernel` from the user asks for Fourier space.
inline bool is_direct(const Product& term, const DrawOptions& options) {
  if (options.fft_size) return false;
  // A term with a `variation` is a derivative.
  if (term.variation) return LoneDerivative::suits(term, options.accuracy);
  if (LoneRadial::describes(term)) return LoneRadial::is_quicker(term, options.accuracy);
  return LoneStamp::describes(term) && !term.stamps[0].data->k_kernel &&
         (!term.pixel || LoneStamp::can_integrate(term.stamps[0], options.accuracy));
}

/// Overwrites `out` with a graph of one term, for which `is_direct` holds.
inline void draw_directly(const Graph& graph, const Request& request, View<double> out) {
  const Product& term = graph.terms[0];
  if (term.variation) {
    LoneDerivative(term, graph.amplitude, request.accuracy)
        .draw(out, request.center, request.threads);
  } else if (term.stamps.empty()) {
    LoneRadial(term, graph.amplitude).draw(out, request.center, request.accuracy, request.threads);
  } else {
    LoneStamp(term, graph.amplitude)
        .draw(out, request.center, term.pixel, request.accuracy, request.threads);
  }
}

/// Whether a sum's terms should share one lattice of frequencies. They must have similar sizes and
/// positions. None may have a quicker method of its own (real space, or aliases summed in closed
/// form), or a `k_kernel` that leaves ghosts: faint, displaced copies of a stamp.
inline bool suits_one_lattice(const Graph& graph, const DrawOptions& options) {
  // Within these limits, the shared lattice is hardly larger than each term's own. The box around
  // all terms may be `like_box` times the smallest term's, plus a few pixels and the round
  // profiles' cores. The widest core may be `like_size` times the smallest term's radius plus
  // `least_blur` pixels.
  constexpr double few_pixels = 8, like_size = 8, like_box = 1.5, least_blur = 2;
  Footprint all;
  Point smallest_half{infinity, infinity};
  double smallest_radius = infinity;
  for (const Product& term : graph.terms) {
    if (is_direct(term, options) || aliases_collapse(term) || term.has_ghosts()) return false;
    const Support support(term);
    all.include(term, support);
    smallest_half = {std::min(smallest_half.x, support.half.x),
                     std::min(smallest_half.y, support.half.y)};
    smallest_radius = std::min(smallest_radius, length(support.half) + support.cores);
  }
  const Point excess = all.box.half() - like_box * smallest_half;
  return std::max(excess.x, excess.y) < few_pixels + all.cores &&
         all.cores < like_size * (smallest_radius + least_blur);
}

/// How a graph is drawn.
enum class Route : std::uint8_t {
  nothing,     // It has no term.
  real_space,  // It has one term, which needs no Fourier transform.
  lattice,     // All its terms share one lattice of frequencies.
  field,       // Its terms differ in place or size, and are drawn separately: see field/field.hpp.
};

/// Chooses the route, and throws if a term is a bare delta function. The choice depends on
/// `options.accuracy`, so callers make it once and pass it on.
inline Route route_of(const Graph& graph, const DrawOptions& options) {
  for (const Product& term : graph.terms) {
    require(!term.stamps.empty() || !term.radials.empty() || !term.separables.empty() ||
                !term.sums.empty(),
            "the profile is a point, or its factors have all cancelled: convolve it with a PSF, "
            "or draw it with pixel=True");
  }
  if (graph.terms.empty()) return Route::nothing;
  if (graph.terms.size() > 1)
    return suits_one_lattice(graph, options) ? Route::lattice : Route::field;
  return is_direct(graph.terms[0], options) ? Route::real_space : Route::lattice;
}

/// Calls `draw(View<double>)`, and copies the result to `out`, or with `add` adds it. A temporary
/// image is used unless `draw` can write straight into `out`. Throws if a pixel overflows T.
template <class T, class Draw>
void deliver_doubles(View<T> out, bool add, const Draw& draw) {
  if constexpr (std::is_same_v<T, double>) {
    if (!add && out.x_stride == 1) {
      draw(out);
      return require_fits<T>(largest_magnitude<double>(out));
    }
  }
  Scratch<double> storage(out.shape.ny * out.shape.nx);
  const View<double> pixels(storage.data(), out.shape);
  draw(pixels);
  require_fits<T>(largest_magnitude<double>(pixels));
  copy_scaled<double>(pixels, 1, out, add);
}

/// Copies or adds a Fourier drawing to `out`, times the graph's amplitude. Throws if a pixel
/// overflows T.
template <class T>
void deliver(const Graph& graph, const Drawing& drawing, View<T> out, bool add) {
  require_fits<T>(drawing.peak() * std::abs(graph.amplitude));
  if (drawing.drawn)
    drawing.drawn->image.deliver(drawing.planned.program.frame, graph.amplitude, out, add);
}

/// The plan to report for `Route::nothing` or `Route::real_space`.
inline Plan plan_without_fourier(Route route) {
  Plan plan;
  plan.method = route == Route::nothing ? "empty" : "direct";
  return plan;
}

/// Draws `graph` into `out` by `route`, which must not be `Route::field`. Warnings are not issued,
/// but returned in the plan.
template <class T>
Plan draw_graph(const Graph& graph, Route route, View<T> out, const DrawOptions& options,
                Tolerances tolerances) {
  const Request request = request_of(out.shape, options, tolerances);
  if (route == Route::lattice) {
    const Drawing drawing = render(graph, request, Wanted::pixels);
    deliver(graph, drawing, out, options.add);
    return report(graph, request, drawing);
  }
  if (route == Route::real_space) {
    deliver_doubles(out, options.add, [&](View<double> to) { draw_directly(graph, request, to); });
  } else if (!options.add) {
    fill_zeros(out);
  }
  return plan_without_fourier(route);
}

}  // namespace kresample::detail
