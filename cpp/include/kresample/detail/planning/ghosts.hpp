// The paper's caveat: where the ghosts of its kernels land once the output FFT has folded them.
#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>
#include <vector>

#include "../../plan.hpp"
#include "../profile/support.hpp"
#include "../synthesis/spectrum.hpp"

namespace kresample::detail {

class Ghosts {
 public:
  Ghosts() = default;

  Ghosts(const Product& product, const Support& support) : centre_(product.shift + support.centre) {
    for (std::size_t i = 0; i < product.stamps.size(); ++i) {
      const std::optional<Kernel>& kernel = product.stamps[i].data->k_kernel;
      if (kernel && !is_sinc(*kernel)) add(int(i), product.stamps[i], *kernel);
    }
    half_ = support.half + Point{support.cores, support.cores};
  }

  /// Their brightness together, relative to the source's.
  double total() const {
    double sum = 0;
    for (const Ghost& ghost : ghosts_) sum += ghost.amplitude;
    return sum;
  }

  std::vector<Ghost> landed(const Frame& frame) const {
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
      ghost.on_window = !frame.is_empty() && reaches(frame, ghost, true, false);
      ghost.on_source = reaches(frame, ghost, false, false);
    }
    return result;
  }

  /// Whether the period puts a ghost on the source, but beside it: exactly on it, ghosts cancel the
  /// multiplicative error.
  bool displaced_on_source(const Frame& frame) const {
    return std::any_of(ghosts_.begin(), ghosts_.end(), [&](const Ghost& ghost) {
      const double miss = length({std::remainder(ghost.offset.x, frame.x.spacing.period),
                                  std::remainder(ghost.offset.y, frame.y.spacing.period)});
      constexpr double exactly = 1e-6;  // In pixels: only the rounding of a map.
      return miss > exactly && folds_onto(frame, ghost, false);
    });
  }

  /// Lengthens the periods as little as will fold no ghost onto the window, or else onto the
  /// source.
  Frame steer(const Frame& shortest) const {
    if (ghosts_.empty()) return shortest;
    const auto harm = [&](const Frame& frame) {
      int on_source = 0, on_window = 0;
      for (const Ghost& ghost : ghosts_) {
        on_source += int(folds_onto(frame, ghost, false));
        on_window += int(folds_onto(frame, ghost, true));
      }
      return std::tuple{on_source, on_window, cells(frame.period())};
    };
    constexpr double most_growth = 16, always_cheap = 0x1p18;  // In cells: about a millisecond.
    const double affordable = std::max(most_growth * cells(shortest.period()), always_cheap);
    Frame best = shortest;
    auto least = harm(best);
    const auto worth_trying = [&](const Frame& frame) {
      const bool solved = std::get<0>(least) + std::get<1>(least) == 0;
      return cells(frame.period()) < (solved ? std::get<2>(least) : affordable) &&
             fits_fft_limit(frame.y.spacing.period, frame.x.spacing.period);
    };
    const auto lengthen = [](Axis& axis) {
      constexpr double step = 1.05;  // A smaller one would hardly move a ghost.
      axis.spacing.period = double(smooth_size(step * axis.spacing.period));
    };
    for (Frame row = shortest; worth_trying(row); lengthen(row.y)) {
      for (Frame frame = row; worth_trying(frame); lengthen(frame.x)) {
        if (const auto found = harm(frame); found < least) {
          least = found;
          best = frame;
        }
      }
    }
    return best;
  }

 private:
  void add(int index, const StampFactor& factor, Kernel kernel) {
    const StampData& stamp = *factor.data;
    const Shape size = given_interpolant(stamp).size;
    const AxisTable& transform = AxisTable::of(kernel, 1.5);
    for (const int axis : {0, 1}) {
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
        ghosts_.push_back({index, offset, {}, amplitude, false, false, false});
      }
    }
  }

  /// The copies n of a ghost, n periods along, that overlap the window or the source on an axis.
  std::pair<double, double> copies_on(const Frame& frame, int axis, const Ghost& ghost,
                                      bool window) const {
    const Axis& along = frame[axis];
    const double centre = along.origin + centre_[axis], at = centre + ghost.offset[axis];
    const double low = window ? 0 : centre - half_[axis];
    const double high = window ? along.last() : centre + half_[axis];
    return {std::ceil((low - half_[axis] - at) / along.spacing.period),
            std::floor((high + half_[axis] - at) / along.spacing.period)};
  }

  bool reaches(const Frame& frame, const Ghost& ghost, bool window, bool only_folded) const {
    const auto [x0, x1] = copies_on(frame, 0, ghost, window);
    const auto [y0, y1] = copies_on(frame, 1, ghost, window);
    return x0 <= x1 && y0 <= y1 && !(only_folded && x0 == 0 && x1 == 0 && y0 == 0 && y1 == 0);
  }

  bool folds_onto(const Frame& frame, const Ghost& ghost, bool window) const {
    constexpr double rounding = 1e-14;  // A lone pixel at the origin has no ghost.
    return ghost.amplitude > rounding && reaches(frame, ghost, window, true);
  }

  std::vector<Ghost> ghosts_;
  Point centre_, half_;  // Of the source, and so of each ghost.
};

}  // namespace kresample::detail
