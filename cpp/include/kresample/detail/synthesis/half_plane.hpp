// The amplitudes of an image's waves, between steps 5 and 6 of the paper.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>

#include "../base/scratch.hpp"
#include "program.hpp"
#include "tail.hpp"

namespace kresample::detail {

/// The complex amplitudes of the waves with v >= 0. The image is the sum of these waves and their
/// complex conjugates.
template <class T>
struct HalfPlane {
  Shape period;       // Rows or columns that are this far apart are aliases, and share an entry.
  Index zero;         // The column of u = 0. If it is 0, negative u wrap around to the row's end.
  Index rows;         // The rows that the band reaches. The rest are zero, and not stored.
  Index pitch;        // From a row's real parts to its imaginary parts: an odd number of vectors.
  Scratch<T> values;  // [v][real or imaginary][u]
  /// Sums of the lattice's outermost amplitudes and of their squares, from which the error of
  /// leaving out the higher frequencies is measured. Each row has its own, so that their total does
  /// not depend on the threads.
  Scratch<Rim> rims;

  HalfPlane(Shape period, Index last_row, Index zero = 0)
      : period(period),
        zero(zero),
        rows(std::min(period.ny / 2, last_row) + 1),
        pitch(round_up_to_lanes(period.nx + max_lanes) | max_lanes),
        values(2 * round_up_to_lanes(rows) * pitch),
        rims(rows, Rim{}) {}

  /// A plane for a program's lattice. Sums of waves need no aliasing at all. An FFT aliases the
  /// columns, and the rows too unless the lattice is skewed.
  static HalfPlane of(const Program& program) {
    const Lattice& lattice = program.lattice;
    // `last_x` and `last_y` are the largest |column| and row.
    // `unfolded` is a period so long that no row aliases.
    const Index unfolded = 2 * lattice.last_y + 2, columns = round_up_to_lanes(lattice.last_x + 1);
    if (!program.frame.by_fft) return {{unfolded, 2 * columns}, lattice.last_y, /*zero=*/columns};
    const Shape period = program.frame.period();
    return {{lattice.skew != 0 ? unfolded : period.ny, period.nx}, lattice.last_y};
  }

  T* row(Index v) { return &values[2 * v * pitch]; }

  void clear_rows(Index begin, Index end) { std::fill(row(begin), row(end), T(0)); }

  /// A vector that was stored across the end of the period left values that belong at its start.
  void wrap_rows(Index begin, Index end) {
    for (T* part = row(begin); zero == 0 && part < row(end); part += pitch) {
      for (Index u = period.nx + max_lanes - 1; u >= period.nx; --u)
        part[u - period.nx] += std::exchange(part[u], T(0));
    }
  }

  Rim rim() const {
    Rim total;
    for (Index v = 0; v < rows; ++v) total.add(rims[v]);
    return total;
  }
};

/// A plane for each output. They form a chain, because scratch memory cannot move, and must be
/// freed in the reverse order of its allocation.
template <class T>
class HalfPlanes {
 public:
  HalfPlanes(const Program& program, std::size_t count)  // NOLINT(misc-no-recursion)
      : first_(HalfPlane<T>::of(program)),
        rest_(count > 1 ? std::make_unique<HalfPlanes>(program, count - 1) : nullptr) {}

  HalfPlane<T>& operator[](std::size_t output) {
    HalfPlanes* link = this;
    for (; output > 0; --output) link = link->rest_.get();
    return link->first_;
  }

 private:
  HalfPlane<T> first_;
  std::unique_ptr<HalfPlanes> rest_;
};

}  // namespace kresample::detail
