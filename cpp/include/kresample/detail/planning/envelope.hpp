// A bound on a profile's |transform| over any box of frequencies.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "../kernels/kernel_envelope.hpp"
#include "../synthesis/band.hpp"

namespace kresample::detail {

class Envelope {
 public:
  Envelope(const Scene& terms, bool pixel, Threads threads)
      : terms_(terms), pixel_(pixel ? &table_of<KernelEnvelope>(nearest_kernel()) : nullptr) {
    stamps_.reserve(terms.stamps.size());
    for (const StampTerm& stamp : terms.stamps) {
      const Kernel kernel = stamp.data->x_kernel;
      stamps_.push_back({stamp,
                         stamp.map.transposed(),
                         stamp.data->survey(stamp.divides, threads),
                         stamp.has_kernel ? &table_of<KernelEnvelope>(kernel) : nullptr,
                         terms.cut(stamp),
                         {}});
      Stamp& added = stamps_.back();
      if (!added.has_tail()) continue;
      added.means = added.survey.means(
          [&](double low, double high) { return added.kernel->ripple(low, high); });
      if (terms.stamps.size() > 1) continue;
      // The tail only mends the kinks at the kernel's knots, where a few samples count and not all.
      const double ripple = added.kernel->ripple(0, 0.5),
                   local = 2 * stamp.moments().largest * ripple;
      for (const int which : {1, 2}) added.means[which] = std::min(added.means[which], local);
    }
  }

  /// Frequencies are in cycles per output pixel. Without `local`, each stamp counts as at its
  /// worst frequency, and the bound then falls steadily away from the origin.
  Bound operator()(Point centre, Point half, bool local) const {
    Bound bound;
    for (const AnalyticTerm& psf : terms_.analytics) {
      const double most = psf.transform->bound(nearest_squared(psf.map, centre, half));
      if (!psf.divides) {
        bound.weight *= most;
        continue;
      }
      const Point far = extent(psf.map.transposed(), centre, half).high;
      const double least = local ? psf.transform->least(square(far.x) + square(far.y)) : 0;
      bound.divide(psf, least, most);
      bound.smooth = false;
    }
    if (pixel_ != nullptr) bound.weight *= most(*pixel_, extent(1, centre, half));
    double thinnest = 1;
    for (const Stamp& stamp : stamps_) {
      const Extent box = extent(stamp.to_stamp, centre, half);
      if (std::max(box.low.x, box.low.y) >= stamp.cut) return {0, 0};
      if (std::max(box.high.x, box.high.y) >= stamp.cut - 1e-8) bound.smooth = false;
      const double kernel = stamp.kernel != nullptr ? most(*stamp.kernel, box) : 1;
      if (stamp.term.divides) {
        divide(stamp, box, kernel, local, bound);
        continue;
      }
      bound.weight *= kernel;
      const double samples = local ? stamp.survey.most(box.centre, box.half) : stamp.survey.most();
      bound.mean *= samples;
      if (stamp.has_tail() && kernel * samples > 0)
        thinnest = std::min(thinnest, filling(stamp, box, half, samples));
    }
    bound.weight *= thinnest;
    bound.mean *= bound.weight;
    return bound;
  }

 private:
  struct Stamp {
    const StampTerm& term;
    Matrix to_stamp;
    const Survey& survey;
    const KernelEnvelope* kernel;
    double cut;
    std::array<double, 4> means;  // See `Survey::means`; weighted by the kernel's ripple.

    bool has_tail() const { return kernel != nullptr && !term.divides && cut > 2; }
  };

  /// A box in a factor's own frequencies, and the ranges of |u| and |v| in it.
  struct Extent {
    Point centre, half, low, high;
  };

  static Extent extent(const Matrix& map, Point centre, Point half) {
    const Point c = map * centre, h = bounding_half(map, half), far{std::abs(c.x), std::abs(c.y)};
    return {c, h, {std::max(0.0, far.x - h.x), std::max(0.0, far.y - h.y)}, far + h};
  }

  static double most(const KernelEnvelope& kernel, const Extent& box) {
    return kernel.most(box.low.x, box.high.x) * kernel.most(box.low.y, box.high.y);
  }

  /// The least |map^T q|^2 over the box: on one of the two sides that face the origin.
  static double nearest_squared(const Matrix& map, Point centre, Point half) {
    const Point low = centre - half, high = centre + half;
    const double xx = square(map.xx) + square(map.xy), yy = square(map.yx) + square(map.yy);
    const double xy = map.xx * map.yx + map.xy * map.yy;
    const auto at = [&](double x, double y) {
      return square(map.xx * x + map.yx * y) + square(map.xy * x + map.yy * y);
    };
    const double x = std::clamp(0.0, low.x, high.x), y = std::clamp(0.0, low.y, high.y);
    return std::min(at(x, std::clamp(-xy * x / yy, low.y, high.y)),
                    at(std::clamp(-xy * y / xx, low.x, high.x), y));
  }

  static void divide(const Stamp& stamp, const Extent& box, double kernel, bool local,
                     Bound& bound) {
    double least = local ? stamp.survey.least(box.centre, box.half) : 0;
    if (stamp.kernel != nullptr)
      least *= stamp.kernel->least(box.high.x) * stamp.kernel->least(box.high.y);
    const double most = local ? stamp.survey.most(box.centre, box.half) : stamp.survey.most();
    bound.divide_by_stamp(stamp.term, least, kernel * most);
  }

  /// Bounds the mean of a stamp's transform in a large box, over its maximum there. Far out, the
  /// kernel's is a thin cross; and it vanishes at whole frequencies, where the samples' is largest.
  static double filling(const Stamp& stamp, const Extent& box, Point half, double samples) {
    if (std::max(box.half.x, box.half.y) < 0.25) return 1;
    const KernelEnvelope& kernel = *stamp.kernel;
    double cross = 1, cycles = 1;
    int which = 0;
    for (const int axis : {0, 1}) {
      const double most = kernel.most(box.low[axis], box.high[axis]),
                   count = 2 * box.half[axis] + 1;
      cross *= std::min(2 * box.half[axis], kernel.integral() / most);
      const bool far = box.low[axis] >= KernelEnvelope::far;
      cycles *= far ? count * kernel.falloff(box.low[axis]) / most
                    : std::min(count, kernel.alias_sum() / most);
      which += far ? 1 << axis : 0;
    }
    return std::min(cross, cycles * stamp.means[which] / samples) /
           (4 * half.x * half.y * std::abs(stamp.to_stamp.determinant()));
  }

  const Scene& terms_;
  const KernelEnvelope* pixel_;
  std::vector<Stamp> stamps_;
};

}  // namespace kresample::detail
