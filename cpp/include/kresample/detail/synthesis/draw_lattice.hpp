// The one primitive of the Fourier path: a pass through the paper's six steps, by a given program.
// Drawings, probes, metacal's shears and a field's patches all call it. Nothing here knows the
// accuracy: it measures what it drew, and the caller judges.
//
//   1. a~[l][k]  the DFT of each stamp's zero-padded samples     sources/forward_fft.hpp
//   2. w[n][m]   each factor's own frequencies                   block.hpp, sources/stencils.hpp
//   3. a~(w)     interpolated between the DFT's samples          stamp_transform.hpp
//   4. K~(w)     the real-space kernel's transform               formulas.hpp, axis_product.hpp
//   5. F~[n][m]  their product with the PSFs, and its aliases    factors.hpp, fill.hpp
//   6. I[y][x]   the inverse transform                           inverse_{fft,sums}.hpp
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "inverse_fft.hpp"
#include "inverse_sums.hpp"

namespace kresample::detail {

/// One image, and three measurements of it. None includes the graph's amplitude.
struct Drawn {
  Canvas image;     // It starts at the frame's first pixel.
  double peak = 0;  // The largest |pixel|.
  /// What the frequencies beyond the lattice would add to a pixel. Zero unless the program has
  /// `measures_tail`.
  double tail = 0;
  /// The largest |pixel| where the periodic copies meet. Zero unless the program has a
  /// `dark_place`.
  double edge = 0;
};

/// Multiplies the plane by the band-pass upper(u) upper(v) - lower(u) lower(v), where `upper` and
/// `lower` are low-pass filters, and `lower` ends at half the frequency of `upper`. The plane's
/// frequencies must be evenly spaced, with no aliases added together.
template <class T>
void apply_filter(const Program& program, HalfPlane<T>& plane) {
  const Index cells = program.frame.x.count;  // In a period.
  const Index last = std::max(program.lattice.last_x, program.lattice.last_y);
  const auto upper_table = LowPass::of(program.filter.upper, double(cells), last);
  const auto lower_table = LowPass::of(program.filter.lower, double(cells) / 2, last);
  // With no upper filter, rows beyond the lower filter's band are multiplied by 1.
  const Index rows =
      program.filter.upper == LowPass::passes_all ? std::min(plane.rows, cells / 4) : plane.rows;
  vectorised_widest([&](auto lanes) {
    using V = Vec<T, lanes.value>;
    const T *upper = upper_table->at_zero<T>(), *lower = lower_table->at_zero<T>();
    for (Index n = 0; n < rows; ++n) {
      T* row = plane.row(n) + plane.zero;
      for (Index m = -plane.zero; m < plane.zero; m += V::size) {
        const V weight = V::load(upper + m) * upper[n] - V::load(lower + m) * lower[n];
        for (T* at : {row + m, row + m + plane.pitch}) (V::load(at) * weight).store(at);
      }
    }
  });
}

/// Step 6: the image of the plane's waves, in the plane's units.
template <class T>
Canvas invert(const Graph& graph, const Program& program, HalfPlane<T>& plane, Threads threads) {
  const Frame& frame = program.frame;
  if (frame.by_fft) {
    // A stamp with a `k_kernel` of the user's follows the paper's recipe, which runs on FFTW.
    const bool is_papers_recipe = graph.terms[0].names_a_kernel();
    return InverseFft<T>(plane, frame.period(), program.lattice.skew, /*by_fftw=*/is_papers_recipe)
        .run(threads);
  }
  if (frame.step == 1) return InverseSums<T>(plane, program).run(threads);
  // Samples that are `step` pixels apart see the same waves at `step` times the frequency.
  Program coarse{frame, /*lattice=*/{}, /*method=*/{}};
  Lattice& lattice = coarse.lattice;
  lattice.last_x = program.lattice.last_x;
  lattice.last_y = program.lattice.last_y;
  const double period = frame.x.spacing.period / frame.step;
  lattice.x = lattice.y =
      Nodes::of({period}, double(std::max(lattice.last_x, lattice.last_y)) / period);
  return InverseSums<T>(plane, coarse).run(threads);
}

/// `draw_lattice` in the precision T.
template <class T>
std::vector<Drawn> draw_lattice_in(const Graph& graph, const Program& program, Threads threads) {
  const Stopwatch watch(Stage::interpolation);
  const Frame& frame = program.frame;
  // An FFT's waves have zero phase at the first pixel, and summed waves at the middle one.
  Point origin{frame.x.origin, frame.y.origin};
  if (!frame.by_fft) origin = origin - 0.5 * frame.step * Point{frame.x.last(), frame.y.last()};
  const Filler<T> filler(graph, program, origin, threads);
  HalfPlanes<T> planes(program, graph.outputs());
  filler.fill(planes, threads);
  std::vector<Drawn> outputs;
  outputs.reserve(graph.outputs());
  for (std::size_t i = 0; i < graph.outputs(); ++i) {
    const double tail = program.measures_tail ? filler.unit() * planes[i].rim().tail() : 0;
    if (!program.filter.passes_all()) apply_filter(program, planes[i]);
    Canvas image = invert(graph, program, planes[i], threads);
    // `InverseSums` returns half of the image: it leaves out the waves' complex conjugates.
    image.unit = filler.unit() * (frame.by_fft ? 1 : 2);
    const double peak = image.peak();
    const double edge = program.dark_place ? image.brightest_through(*program.dark_place) : 0;
    outputs.push_back({std::move(image), peak, tail, edge});
  }
  return outputs;
}

/// Draws each of the graph's outputs. They share the lattice, and the factors that all terms have.
inline std::vector<Drawn> draw_lattice(const Graph& graph, const Program& program,
                                       Threads threads) {
  return program.method.single ? draw_lattice_in<float>(graph, program, threads)
                               : draw_lattice_in<double>(graph, program, threads);
}

}  // namespace kresample::detail
