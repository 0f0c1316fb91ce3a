// Predicts where interpolation ghosts land in the image, and chooses an FFT size that keeps them
// away from the source.
//
// Interpolating a stamp's DFT of size N with a compact kernel K, the `k_kernel`, adds faint copies
// of the stamp at multiples of N of its pixels: the ghosts. The inverse FFT is periodic, and so
// folds them back by whole periods. A ghost that lands on the source, slightly displaced, biases
// the source's shape (Bernstein & Gruen 2014).
//
// Lengths are in output pixels. The window is the part of the image that the `Frame` draws.
#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>
#include <vector>

#include "../../plan.hpp"
#include "../profile/support.hpp"
#include "../synthesis/spectrum.hpp"

namespace kresample::detail {

/// The four first-order ghosts, at +-N along each axis, of every stamp in a product for which the
/// user has named a compact `k_kernel`.
class Ghosts {
 public:
  Ghosts() = default;

  Ghosts(const Product& product, const Support& support) : centre_(product.shift + support.centre) {
    for (std::size_t i = 0; i < product.stamps.size(); ++i) {
      const std::optional<Kernel>& kernel = product.stamps[i].data->k_kernel;
      if (kernel && !is_sinc(*kernel)) add(int(i), product.stamps[i], *kernel);
    }
    // The box of the stamps and kernels, widened by the radii of the round profiles' cores.
    half_ = support.half + Point{support.cores, support.cores};
  }

  /// The sum of the ghosts' amplitudes, each relative to its stamp's brightest pixel.
  double total() const {
    double sum = 0;
    for (const Ghost& ghost : ghosts_) sum += ghost.amplitude;
    return sum;
  }

  /// The ghosts, each with its position after folding into the period around the window's middle,
  /// and with whether any of its periodic copies overlaps the window or the source.
  std::vector<Ghost> after_folding(const Frame& frame) const {
    std::vector<Ghost> result = ghosts_;
    for (Ghost& ghost : result) {
      const auto place = [&](int axis) {
        const Axis& along = frame[axis];
        const double at = along.origin + centre_[axis] + ghost.offset[axis];
        const double turns = std::nearbyint((at - along.last() / 2) / along.spacing.period);
        ghost.folded = ghost.folded || turns != 0;
        return at - turns * along.spacing.period + double(along.first);
      };
      ghost.position = {place(0), place(1)};
      ghost.on_window =
          !frame.is_empty() && reaches(frame, ghost, /*window=*/true, /*only_folded=*/false);
      ghost.on_source = reaches(frame, ghost, /*window=*/false, /*only_folded=*/false);
    }
    return result;
  }

  /// Whether the period folds a ghost onto the source, but off its exact position. Ghosts that land
  /// exactly on the source are harmless: they restore the light that the interpolation took from
  /// it.
  bool displaced_on_source(const Frame& frame) const {
    return std::any_of(ghosts_.begin(), ghosts_.end(), [&](const Ghost& ghost) {
      const double displacement = length({std::remainder(ghost.offset.x, frame.x.spacing.period),
                                          std::remainder(ghost.offset.y, frame.y.spacing.period)});
      constexpr double negligible = 1e-6;  // In pixels. It allows only for a map's rounding.
      return displacement > negligible && folds_onto(frame, ghost, /*window=*/false);
    });
  }

  /// Returns `shortest` with its FFT periods lengthened to avoid folded ghosts. Of the affordable
  /// sizes, in steps of about 5%, it takes the one that folds the fewest ghosts onto the source;
  /// then, among ties, the fewest onto the window; and then the smallest.
  Frame steer(const Frame& shortest) const {
    if (ghosts_.empty()) return shortest;
    const auto penalty = [&](const Frame& frame) {
      int on_source = 0, on_window = 0;
      for (const Ghost& ghost : ghosts_) {
        on_source += int(folds_onto(frame, ghost, /*window=*/false));
        on_window += int(folds_onto(frame, ghost, /*window=*/true));
      }
      return std::tuple{on_source, on_window, cells(frame.period())};
    };
    // The FFT may grow to 16 times its points, or to 2^18 points, which take about a millisecond.
    constexpr double most_growth = 16, always_cheap = 0x1p18;
    const double affordable = std::max(most_growth * cells(shortest.period()), always_cheap);
    Frame best = shortest;
    auto best_penalty = penalty(best);
    const auto worth_trying = [&](const Frame& frame) {
      const bool solved = std::get<0>(best_penalty) + std::get<1>(best_penalty) == 0;
      return cells(frame.period()) < (solved ? std::get<2>(best_penalty) : affordable) &&
             fits_fft_limit(frame.y.spacing.period, frame.x.spacing.period);
    };
    const auto lengthen = [](Axis& axis) {
      constexpr double step = 1.05;  // A smaller step would hardly move a ghost.
      axis.spacing.period = double(lane_fft_size(step * axis.spacing.period));
    };
    for (Frame row = shortest; worth_trying(row); lengthen(row.y)) {
      for (Frame frame = row; worth_trying(frame); lengthen(frame.x)) {
        if (const auto found = penalty(frame); found < best_penalty) {
          best_penalty = found;
          best = frame;
        }
      }
    }
    return best;
  }

 private:
  /// Adds one stamp's four ghosts. A sample that is x pixels from the origin is copied to x +- N
  /// with the factor K~(x / N +- 1). A ghost's amplitude is its brightest pixel over the stamp's.
  void add(int index, const StampFactor& factor, Kernel kernel) {
    const StampData& stamp = *factor.data;
    const Shape size = given_interpolant(stamp).size;
    // The kernel's transform K~, tabulated up to |order + nu| = 1.5.
    const AxisTable& transform = AxisTable::of(kernel, 1.5);
    for (const int axis : {0, 1}) {
      // The largest |sample| in each column or row, over the largest in the stamp.
      const std::vector<double>& brightest = stamp.samples.outline(axis);
      const auto period = double(side(size, axis));
      for (const int order : {-1, 1}) {
        double amplitude = 0;
        for (std::size_t j = 0; j < brightest.size(); ++j) {
          const double nu = (double(j) - stamp.samples.origin()[axis]) / period;
          amplitude = std::max(amplitude, brightest[j] * std::abs(transform(order + nu)));
        }
        const Point offset =
            factor.map * (axis == 0 ? Point{order * period, 0} : Point{0, order * period});
        // `after_folding` fills in the position and the three flags.
        ghosts_.push_back({index, offset, {}, amplitude, false, false, false});
      }
    }
  }

  /// The first and the last integer n for which the ghost, moved by n periods along `axis`,
  /// overlaps the window on that axis; or the source, if `window` is false. first > last if there
  /// is no such n.
  std::pair<double, double> overlapping_copies(const Frame& frame, int axis, const Ghost& ghost,
                                               bool window) const {
    const Axis& along = frame[axis];
    const double centre = along.origin + centre_[axis], at = centre + ghost.offset[axis];
    const double low = window ? 0 : centre - half_[axis];
    const double high = window ? along.last() : centre + half_[axis];
    return {std::ceil((low - half_[axis] - at) / along.spacing.period),
            std::floor((high + half_[axis] - at) / along.spacing.period)};
  }

  /// Whether any periodic copy of the ghost overlaps the window, or the source if `window` is
  /// false. With `only_folded`, the ghost at its original position does not count.
  bool reaches(const Frame& frame, const Ghost& ghost, bool window, bool only_folded) const {
    const auto [x0, x1] = overlapping_copies(frame, 0, ghost, window);
    const auto [y0, y1] = overlapping_copies(frame, 1, ghost, window);
    return x0 <= x1 && y0 <= y1 && !(only_folded && x0 == 0 && x1 == 0 && y0 == 0 && y1 == 0);
  }

  /// As `reaches` with `only_folded`, but false for a ghost of zero amplitude.
  bool folds_onto(const Frame& frame, const Ghost& ghost, bool window) const {
    constexpr double rounding = 1e-14;  // A single pixel at the origin has no ghost, to rounding.
    return ghost.amplitude > rounding && reaches(frame, ghost, window, /*only_folded=*/true);
  }

  std::vector<Ghost> ghosts_;
  Point centre_, half_;  // The source's bounding box. Each ghost is taken to be as large.
};

}  // namespace kresample::detail
