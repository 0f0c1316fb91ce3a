// One pass through the paper's six steps, by a given program. Nothing here knows the accuracy.
//
//   1. a~[l][k]  the DFT of each stamp's zero-padded samples     sources/forward_fft.hpp
//   2. w[n][m]   each factor's own frequencies                   block.hpp, sources/stencils.hpp
//   3. a~(w)     interpolated between the DFT's samples          stamp_transform.hpp
//   4. K~(w)     the real-space kernel's transform               formulas.hpp, axis_product.hpp
//   5. F~[n][m]  their product with the PSFs, and its aliases    factors.hpp, fill.hpp
//   6. I[y][x]   the inverse transform                           inverse_{fft,sums}.hpp
#pragma once

#include "inverse_fft.hpp"
#include "inverse_sums.hpp"

namespace kresample::detail {

template <class T>
Canvas run_in(const Graph& graph, const Program& program, Threads threads) {
  const Stopwatch watch(Stage::interpolation);
  const Frame& frame = program.frame;
  Point origin{frame.x.origin, frame.y.origin};
  if (!frame.by_fft) origin = origin - 0.5 * Point{frame.x.last(), frame.y.last()};
  const Filler<T> filler(graph, program, origin, threads);
  auto plane = HalfPlane<T>::of(program);
  filler.fill(plane, threads);
  Canvas canvas = frame.by_fft ? InverseFft<T>(plane, frame.period(), program.lattice.skew,
                                               graph.terms[0].names_a_kernel())
                                     .run(threads)
                               : InverseSums<T>(plane, program).run(threads);
  canvas.unit = filler.unit() * (frame.by_fft ? 1 : 2);
  return canvas;
}

/// The image, without the graph's amplitude. It starts at the frame's first pixel.
inline Canvas run(const Graph& graph, const Program& program, Threads threads) {
  return program.method.single ? run_in<float>(graph, program, threads)
                               : run_in<double>(graph, program, threads);
}

}  // namespace kresample::detail
