// The usual band: under an analytic PSF, a disc in that PSF's own frequencies. It is bounded ring
// by ring, which takes a few microseconds.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "../kernels/kernel_envelope.hpp"
#include "../synthesis/band.hpp"

namespace kresample::detail {

class RoundBand {
 public:
  /// Nothing where a disc would fit badly.
  static std::optional<Band> choose(const Scene& terms, bool pixel, Shape period, double tolerance,
                                    Threads threads) {
    const auto blur = [](const AnalyticTerm& psf) { return psf.divides ? 0 : psf.area(); };
    const auto lead =
        std::max_element(terms.analytics.begin(), terms.analytics.end(),
                         [&](const auto& a, const auto& b) { return blur(a) < blur(b); });
    if (lead == terms.analytics.end() || lead->divides) return std::nullopt;
    return RoundBand(terms, *lead, pixel, period, threads).choose(tolerance);
  }

 private:
  struct Stamp {
    const StampTerm& term;
    Range stretch;
    const KernelEnvelope* kernel;
    std::shared_ptr<const RingSurvey> survey;
  };

  struct Ring {
    Range radii;
    Band::Part part;
  };

  RoundBand(const Scene& terms, const AnalyticTerm& lead, bool pixel, Shape period, Threads threads)
      : terms_(terms),
        lead_(lead),
        to_output_(lead.map.transposed().inverse()),
        period_(period),
        threads_(threads),
        pixel_(pixel ? &table_of<KernelEnvelope>(nearest_kernel()) : nullptr),
        pixel_stretch_(stretch(1)) {
    for (const AnalyticTerm& psf : terms.analytics) analytic_stretches_.push_back(stretch(psf.map));
    stamps_.reserve(terms.stamps.size());
    for (const StampTerm& stamp : terms.stamps) {
      const auto* kernel =
          stamp.has_kernel ? &table_of<KernelEnvelope>(stamp.data->x_kernel) : nullptr;
      stamps_.push_back({stamp, stretch(stamp.map), kernel, nullptr});
    }
  }

  /// How much longer a frequency is in a factor's units than in the lead's: the singular values.
  Range stretch(const Matrix& map) const {
    const Matrix m = map.transposed() * to_output_;
    const double sum = length({m.xx + m.yy, m.xy - m.yx}),
                 difference = length({m.xx - m.yy, m.xy + m.yx});
    return {std::abs(sum - difference) / 2, (sum + difference) / 2};
  }

  static Range scaled(Range radii, Range stretch) {
    return {radii.low * stretch.low, radii.high * stretch.high};
  }

  std::optional<Band> choose(double tolerance) {
    const double width = 0.1 * std::sqrt(lead_.wing.peak());
    // Integrals stand in for sums over the lattice, which must be fine beside the rings.
    const double cell = length(bounding_half(lead_.map.transposed(),
                                             {0.5 / double(period_.nx), 0.5 / double(period_.ny)}));
    const auto is_oblong = [](const Stamp& stamp) {
      return stamp.stretch.high > 2 * stamp.stretch.low;
    };
    if (cell > 2 * width || std::any_of(stamps_.begin(), stamps_.end(), is_oblong))
      return std::nullopt;

    survey(true, infinity);
    Band band;
    std::vector<Ring> rings = cover(width, tolerance);
    if (rings.empty()) return std::nullopt;
    const auto omit_up_to = [&](double limit) {
      for (; rings.size() > 1 && band.omitted + rings.back().part.total() <= limit;
           rings.pop_back()) {
        band.omitted += rings.back().part.total();
      }
    };
    // The convolved stamps are surveyed only as far out as they can matter.
    omit_up_to(0.15 * tolerance);
    survey(false, rings.back().radii.high);
    for (Ring& ring : rings)
      ring.part.bound.mean = ring.part.bound.weight * most_of_samples(ring.radii);
    omit_up_to(tolerance);
    const Ring& last = rings.back();
    // Leaving out the outer part of the last ring costs less than its share of the area.
    const double left_out = std::min(1.0, (tolerance - band.omitted) / last.part.total());
    band.omitted += left_out * last.part.total();
    const double radius = std::max(0.0, cell - width / 2) + last.radii.high -
                          left_out * (last.radii.high - last.radii.low);

    const double points =
        pi / 2 * radius * radius * std::abs(to_output_.determinant()) * cells(period_);
    if (points > 3e4 && is_cross_shaped(radius)) return std::nullopt;
    check_band_points(points);
    band.parts.reserve(rings.size());
    for (const Ring& ring : rings) band.parts.push_back(ring.part);
    band.tiles = tiles(radius);
    return band;
  }

  void survey(bool divisors, double radius) {
    for (Stamp& stamp : stamps_) {
      if (stamp.term.divides == divisors)
        stamp.survey = stamp.term.data->rings(divisors, radius * stamp.stretch.high, threads_);
    }
  }

  /// Rings out to where nothing can matter, whatever the stamps hold. None if that is too far.
  std::vector<Ring> cover(double width, double tolerance) const {
    constexpr std::size_t most_rings = 200;
    double mass = 1, amplification = 1;
    for (const Stamp& stamp : stamps_) {
      stamp.term.divides ? amplification /= 2 * stamp.term.floor
                         : mass *= stamp.term.moments().mass;
    }
    for (const AnalyticTerm& psf : terms_.analytics)
      amplification /= psf.divides ? 2 * psf.floor : 1;
    std::vector<Ring> rings;
    rings.reserve(48);
    for (double radius = 0; rings.size() < most_rings; radius = rings.back().radii.high) {
      Ring ring{{radius, radius + width},
                {weigh({radius, radius + width}),
                 pi * width * (2 * radius + width) * std::abs(to_output_.determinant())}};
      ring.part.bound.mean = ring.part.bound.weight * mass;
      rings.push_back(ring);
      if (ring.part.total() > 0.01 * tolerance) continue;
      const double worst =
          ring.part.area * mass * amplification * lead_.transform->bound(radius * radius);
      if (worst <= 1e-3 * tolerance || is_cut_off(radius)) return rings;
      width *= 1.3;
    }
    return {};
  }

  bool is_cut_off(double radius) const {
    return std::any_of(stamps_.begin(), stamps_.end(), [&](const Stamp& stamp) {
      return radius * stamp.stretch.low >= std::sqrt(2.0) * terms_.cut(stamp.term);
    });
  }

  /// Far out, the transform of a kernel leaves most of a disc empty.
  bool is_cross_shaped(double radius) const {
    return std::any_of(stamps_.begin(), stamps_.end(), [&](const Stamp& stamp) {
      return stamp.kernel != nullptr && radius * stamp.stretch.high > 1.5;
    });
  }

  /// Everything but the samples of the convolved stamps.
  Bound weigh(Range radii) const {
    if (is_cut_off(radii.low)) return {0, 0};
    Bound bound;
    for (std::size_t i = 0; i < terms_.analytics.size(); ++i) {
      const AnalyticTerm& psf = terms_.analytics[i];
      const Range own = scaled(radii, analytic_stretches_[i]);
      const double most = psf.transform->bound(square(own.low));
      if (psf.divides) {
        bound.divide(psf, psf.transform->least(square(own.high)), most);
        bound.smooth = false;
      } else if (&psf == &lead_) {
        // It falls steeply across a ring, so take its mean there, by Simpson's rule.
        bound.weight *= (most + 4 * psf.transform->bound(square(own.low + own.high) / 4) +
                         psf.transform->bound(square(own.high))) /
                        6;
      } else {
        bound.weight *= most;
      }
    }
    if (pixel_ != nullptr) bound.weight *= pixel_->beyond_radius(radii.low * pixel_stretch_.low);
    for (const Stamp& stamp : stamps_) {
      const Range own = scaled(radii, stamp.stretch);
      if (own.high >= terms_.cut(stamp.term) - 1e-8) bound.smooth = false;
      const double kernel = stamp.kernel != nullptr ? stamp.kernel->beyond_radius(own.low) : 1;
      if (stamp.term.divides) {
        const Range size = stamp.survey->between(own);
        const double least =
            stamp.kernel != nullptr
                ? stamp.kernel->least(own.high) * stamp.kernel->least(own.high / std::sqrt(2.0))
                : 1;
        bound.divide_by_stamp(stamp.term, size.low * least, size.high * kernel);
      } else {
        bound.weight *= kernel;
      }
    }
    return bound;
  }

  double most_of_samples(Range radii) const {
    double product = 1;
    for (const Stamp& stamp : stamps_) {
      if (!stamp.term.divides) product *= stamp.survey->between(scaled(radii, stamp.stretch)).high;
    }
    return product;
  }

  /// The upper half of the ellipse that the disc is on the output's lattice.
  std::vector<Tile> tiles(double radius) const {
    const Matrix form = lead_.map * lead_.map.transposed();
    const double area = std::abs(lead_.map.determinant()), top = radius * std::sqrt(form.xx) / area;
    const auto rows = Index(top * double(period_.ny)) + 1, height = 1 + rows / 128;
    const double columns = double(period_.nx) / form.xx, step = 1 / double(period_.ny);
    std::vector<Tile> result;
    result.reserve(rows / height + 1);
    for (Index y0 = 0; y0 < rows; y0 += height) {
      const Index y1 = std::min(rows, y0 + height);
      double left = infinity, right = -infinity;
      for (Index y = y0; y < y1; ++y) {
        const double v = double(y) * step,
                     half = area * std::sqrt(std::max(0.0, top * top - v * v));
        left = std::min(left, (-form.xy * v - half) * columns);
        right = std::max(right, (-form.xy * v + half) * columns);
      }
      for (auto x = Index(std::ceil(left)), end = Index(std::floor(right)) + 1; x < end;
           x += Tile::longest) {
        result.push_back({x, std::min(end, x + Tile::longest), y0, y1});
      }
    }
    return result;
  }

  const Scene& terms_;
  const AnalyticTerm& lead_;  // The widest PSF. Radii are in its units.
  Matrix to_output_;
  Shape period_;
  Threads threads_;
  const KernelEnvelope* pixel_;
  Range pixel_stretch_;
  std::vector<Range> analytic_stretches_;
  std::vector<Stamp> stamps_;
};

}  // namespace kresample::detail
