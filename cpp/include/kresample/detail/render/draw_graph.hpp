// Checks a request for an image, and sends a graph down the direct path or the Fourier path.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <type_traits>

#include "../direct/lone_derivative.hpp"
#include "../profile/lower.hpp"
#include "report.hpp"

namespace kresample::detail {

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

/// What a caller within the library may ask besides the user's options.
struct Tolerances {
  bool may_be_single = false;
  double tolerance = infinity;  // See `Request`.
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

inline bool is_direct(const Product& term, const DrawOptions& options) {
  if (options.fft_size) return false;
  if (term.variation) return LoneDerivative::suits(term, options.accuracy);
  if (LoneRadial::describes(term)) return LoneRadial::is_quicker(term, options.accuracy);
  return LoneStamp::describes(term) && !term.stamps[0].data->k_kernel &&
         (!term.pixel || LoneStamp::can_integrate(term.stamps[0], options.accuracy));
}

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

/// Whether the terms are of like size and place, and each would take the general Fourier path.
inline bool suits_one_lattice(const Graph& graph, const DrawOptions& options) {
  // Within these, the lattice for all is hardly larger than that for each.
  constexpr double few_pixels = 8, like_size = 8, like_box = 1.5, least_blur = 2;
  Footprint all;
  Point least{infinity, infinity};
  double least_size = infinity;
  for (const Product& term : graph.terms) {
    if (is_direct(term, options) || aliases_collapse(term) || term.has_ghosts()) return false;
    const Support support(term);
    all.include(term, support);
    least = {std::min(least.x, support.half.x), std::min(least.y, support.half.y)};
    least_size = std::min(least_size, length(support.half) + support.cores);
  }
  const Point spare = all.box.half() - like_box * least;
  return std::max(spare.x, spare.y) < few_pixels + all.cores &&
         all.cores < like_size * (least_size + least_blur);
}

/// How a graph is drawn.
enum class Route : std::uint8_t {
  nothing,     // It has no term.
  real_space,  // It has one term, which needs no frequencies.
  lattice,     // All its terms share one lattice of frequencies.
  field,       // Its terms lie apart or are unlike, and each is an object of a field.
};

/// The choice depends on `options.accuracy`, so it is made once and then passed on.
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

/// Sets `out` to what `draw` writes in doubles, or adds that.
template <class T, class Draw>
void deliver_doubles(View<T> out, bool add, const Draw& draw) {
  if constexpr (std::is_same_v<T, double>) {
    if (!add && out.x_stride == 1) {
      draw(out);
      return require_fits<T>(largest_magnitude<double>(out));
    }
  }
  Scratch<double> room(out.shape.ny * out.shape.nx);
  const View<double> pixels(room.data(), out.shape);
  draw(pixels);
  require_fits<T>(largest_magnitude<double>(pixels));
  copy_scaled<double>(pixels, 1, out, add);
}

template <class T>
void deliver(const Graph& graph, const Drawing& drawing, View<T> out, bool add) {
  require_fits<T>(drawing.peak() * std::abs(graph.amplitude));
  if (drawing.drawn)
    drawing.drawn->image.deliver(drawing.planned.program.frame, graph.amplitude, out, add);
}

/// The plan of a route that needs no frequencies.
inline Plan plain_plan(Route route) {
  Plan plan;
  plan.method = route == Route::nothing ? "empty" : "direct";
  return plan;
}

/// By any route but that of a field. Warnings are left in the plan.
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
  return plain_plan(route);
}

}  // namespace kresample::detail
