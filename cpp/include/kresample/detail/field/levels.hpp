// Splits an object with long wings into patches, one on each of a few levels. See docs/fields.md.
//
// With w_l a window that falls from 1 at zero frequency to 0 at level l's band, level l gets the
// transform times w_l - w_(l+1). The first has 1 for its w_l, and the last 0 for its w_(l+1). A
// wing comes from the cusp at zero frequency, so each part but the last is compact in its cells.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "object.hpp"
#include "pyramid.hpp"

namespace kresample::detail {

/// w at m / period cycles per cell, for |m| up to `last` and a little more: one less the integral
/// of a Kaiser window. Its kernel is down by exp(-sharpness) at sharpness / (pi level_band) cells.
class LowPass {
 public:
  static std::shared_ptr<const LowPass> of(int sharpness, double period, Index last) {
    const Index count = whole_packs(last + 1) + max_lanes;
    return recent<LowPass>({double(sharpness), period, double(count)}, count, sharpness, period,
                           count);
  }

  /// A sharpness of zero passes everything, and a negative one nothing.
  LowPass(int sharpness, double period, Index count)
      : doubles_(2 * count, sharpness == 0 ? 1 : 0), zero_(count) {
    const auto transform = [&](int n) {
      const double root = std::sqrt(square(sharpness) - square(pi * n));
      return std::sinh(root) / root;
    };
    // The window's Fourier series, without the terms that would only make its tiny steps.
    for (Index m = 0; sharpness > 0 && m < count && double(m) < level_band * period; ++m) {
      const double t = double(m) / (level_band * period);
      double w = 1 - t;
      for (int n = 1; pi * n < sharpness; ++n)
        w -= transform(n) / transform(0) * sin_pi(n * (2 * t + 1)) / (pi * n);
      doubles_[zero_ + m] = doubles_[zero_ - m] = w;
    }
    singles_.assign(doubles_.begin(), doubles_.end());
  }

  template <class T>
  const T* at_zero() const {
    return std::get<const T*>(std::pair(doubles_.data(), singles_.data())) + zero_;
  }

 private:
  std::vector<double> doubles_;
  std::vector<float> singles_;
  Index zero_;
};

class Splitter {
 public:
  std::vector<Patch> patches;
  Plan plan;

  Splitter(const FieldObject& object, const Outlook& outlook, bool may_be_single)
      : object_(object),
        graph_(object.graph),
        outlook_(outlook),
        request_{{1, 1},
                 object.placed.origin - outlook.position,
                 object.options.accuracy,
                 outlook.tolerance,
                 {},
                 may_be_single,
                 {1}} {}

  /// False if the object is not smooth enough, or a box of `box_cells` would be quicker.
  bool split(double box_cells) {
    if (!find_needs(box_cells)) return false;
    const Point band = needs_.region.farthest();
    const int first = std::max(0, exponent_of(level_band / std::max(band.x, band.y)));
    for (Part part{first, all, nothing, 0};; ++part.level) {
      const double cell = std::ldexp(1.0, part.level), compact = compact_side(cell);
      const double whole =
          2 * std::max(usual_reach * outlook_.likely, outlook_.sharp) / cell + rim_cells;
      const bool is_last = whole <= worth_splitting * compact;
      part.next = is_last ? nothing : sharpness_at(cell);
      const double side = !is_last          ? compact
                          : part.own == all ? whole
                                            : std::max(whole, least_last * compact);
      part.side = Index(std::min(side, 1e6) + 3) / 4 * 4;
      if (!add(part)) return false;
      if (is_last) break;
      part.own = part.next;
    }
    plan.method = "fourier";
    plan.band = band;
    plan.band_error = plan.folding_error = plan.peak > 0 ? outlook_.tolerance / 2 / plan.peak : 0;
    return true;
  }

 private:
  static constexpr int all = 0, nothing = -1;  // As sharpnesses.
  static constexpr double rim_cells = 3;
  // These are fits to timings of galaxies. A patch that starts too small is only drawn again.
  static constexpr double usual_reach = 0.9;      // Over `Outlook::likely`.
  static constexpr double worth_splitting = 1.4;  // Over the size of a compact part.
  static constexpr double least_last = 0.85;      // The last part's side, over that.
  static constexpr double lobe_height = 0.35;     // Of a kernel, over exp(-sharpness).

  struct Part {
    int level, own, next;  // The sharpnesses of w_l and w_(l+1).
    Index side;            // In cells, and also its period.
  };

  /// That which brings the side lobes of the next level's kernel within the tolerance.
  int sharpness_at(double cell) const {
    const double lobes = lobe_height * mass_ / square(cell) / most_on_rim_;
    return int(std::clamp(std::log(lobes / outlook_.tolerance) + 0.5, 4.0, 40.0));
  }
  /// The kernel's radius and the object's add about in quadrature. Of a wide core, little is left.
  double compact_side(double cell) const {
    const double kernel = sharpness_at(cell) / (pi * level_band / 2);
    const double core = std::min(cores_ / cell, kernel);
    return 2 * length({kernel, std::max(outlook_.sharp / cell, core)}) + rim_cells;
  }

  bool find_needs(double box_cells) {
    constexpr double farthest = 1e12;  // Beyond it, a position in cells would lose its fraction.
    const DrawOptions& options = object_.options;
    if (!(outlook_.likely < farthest) || route_of(graph_, options) == Route::field) return false;
    for (const Product& term : graph_.terms) {
      const Support support(term);
      mass_ += graph_.amplitude * std::abs(term.amplitude) * support.mass;
      cores_ = std::max(cores_, support.cores);
      for (const RadialFactor& round : term.radials) {
        // A thin streak goes on beyond the patches of several levels, whose errors then add up. And
        // the rings of two copies may partly cancel on the rim.
        constexpr double thin = 0.4, thinnest = 0.03, for_rings = 0.5;
        most_on_rim_ = std::min(
            {most_on_rim_, std::sqrt(std::max(thinnest, round.narrowest() / round.widest()) / thin),
             round.source->has_rings() ? for_rings : 1});
      }
    }
    const Product& first = graph_.terms[0];
    const double compact_cells = square(compact_side(1));
    if (object_.is_round()) {
      // That error is at the centre, far from those of the rims.
      const double band = object_.band(outlook_.tolerance);
      // In real space, a box is quicker up to this many times the cells of a patch.
      const double quicker = std::max(first.pixel ? 1.0 : 4.0, 2 * square(band));
      if (band == infinity || (is_direct(first, options) && box_cells < quicker * compact_cells))
        return false;
      needs_.region = Region(band, {}, false);
      needs_.tolerance = outlook_.tolerance / graph_.amplitude;
      return true;
    }
    if (box_cells < worth_splitting * compact_cells || is_direct(first, options) ||
        first.names_a_kernel())
      return false;
    needs_ = NeedsOf(graph_, request_, {}).needs;
    return !needs_.probe && !needs_.band_is_exhausted && !needs_.region.one_cell;
  }

  /// Widens the part until what its copies fold in is within the tolerance. They meet on its rim.
  bool add(Part part) {
    constexpr Index widest = 400;
    constexpr double most_points = 1e6;
    // The rim is taken to fall as a power of the side: at first steeply, and then as it has done.
    constexpr double steep = 8, slowest = 3, to_spare = 1.05;
    for (double last_side = 0, last_excess = 0; part.side <= widest;) {
      const double cell = std::ldexp(1.0, part.level);
      const Axis axis{0, part.side, 0, {double(part.side) * cell}};
      const Frame frame{axis, axis, false};
      if (part.own != all) narrow_band(cell, part.own);
      if (needs_.region.points(frame) > most_points) break;
      // A coarse part is faint, and so can do with fewer digits.
      needs_.peak = std::min(outlook_.magnitude, mass_ / square(cell) / 8) / graph_.amplitude;
      needs_.accuracy =
          needs_.tolerance / std::max(needs_.peak, mass_ / graph_.amplitude / square(cell) / 50);
      Program program = plan_in(graph_, request_, {}, needs_, frame, std::nullopt).program;
      if (part.own != all) trim(program.lattice, Index(level_band * double(part.side)));
      plan.points += program.lattice.points;
      Patch patch =
          program.method.single ? draw<float>(part, program) : draw<double>(part, program);
      const double rim =
          patch.values.unit * patch.values.visit([](auto pixels) { return rim_of(pixels); });
      if (const double excess = rim / (most_on_rim_ * outlook_.tolerance); excess > 1) {
        const auto side = double(part.side);
        const double power =
            last_side > 0 ? std::log(last_excess / excess) / std::log(side / last_side) : steep;
        const double wanted =
            to_spare * side * std::pow(excess, 1 / std::clamp(power, slowest, steep));
        part.side = Index(std::min(wanted, 2.0 * widest)) / 4 * 4 + 4;
        std::tie(last_side, last_excess) = std::pair(side, excess);
        continue;
      }
      plan.peak += patch.values.peak();
      if (part.side > plan.fft_size.nx) plan.fft_size = {part.side, part.side};
      patches.push_back(std::move(patch));
      return true;
    }
    return false;
  }

  /// To the disc beyond which the corners of a level's window are nothing.
  void narrow_band(double cell, int sharpness) {
    const double corner = (1 + sharpness / 100.0) * level_band;
    const double band = object_.is_round() ? needs_.region.farthest().x : infinity;
    needs_.region = Region(std::min(corner / cell, band), {}, false);
  }

  static void trim(Lattice& lattice, Index last) {
    const std::vector<Span> spans = std::exchange(lattice.spans, {});
    lattice.spans.reserve(spans.size());
    lattice.points = lattice.last_x = lattice.last_y = 0;
    for (const auto& [m, n, count] : spans) {
      if (n <= last) lattice.add(std::max(m, -last), std::min(m + count, last + 1), n);
    }
  }

  template <class T>
  Patch draw(const Part& part, Program& program) const {
    const double cell = std::ldexp(1.0, part.level), side = double(part.side);
    const Point corner{std::ceil(outlook_.position.x / cell - side / 2),
                       std::ceil(outlook_.position.y / cell - side / 2)};
    const Point middle = cell * (corner + 0.5 * Point{side - 1, side - 1});
    const Filler<T> filler(graph_, program, object_.placed.origin - middle, {1});
    auto plane = HalfPlane<T>::of(program);
    filler.fill(plane, {1});
    Lattice& lattice = program.lattice;
    const Index last = std::max(lattice.last_x, lattice.last_y);
    const auto own = LowPass::of(part.own, side, last),
               next = LowPass::of(part.next, side / 2, last);
    vectorised_widest([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      const T *upper = own->at_zero<T>(), *lower = next->at_zero<T>();
      // Beyond the next level's band, the first part's window is 1.
      const Index rows = part.own == all ? std::min(plane.rows, part.side / 4) : plane.rows;
      for (Index n = 0; n < rows; ++n) {
        T* row = plane.row(n) + plane.zero;
        for (Index m = -plane.zero; m < plane.zero; m += V::size) {
          const V weight = V::load(upper + m) * upper[n] - V::load(lower + m) * lower[n];
          for (T* at : {row + m, row + m + plane.pitch}) (V::load(at) * weight).store(at);
        }
      }
    });
    // The waves are summed on cells, not on pixels.
    lattice.x = lattice.y = Nodes::of({side}, double(last) / side);
    Canvas values = InverseSums<T>(plane, program).run({1});
    values.unit = 2 * filler.unit() * graph_.amplitude;
    const auto left = Index(corner.x), bottom = Index(corner.y);
    return {part.level, {left, left + part.side, bottom, bottom + part.side}, std::move(values)};
  }

  /// The largest |value| on the outermost rows and columns, and the next ones on two sides.
  template <class T>
  static double rim_of(View<const T> pixels) {
    const Index last = pixels.shape.nx - 1;
    T largest[3] = {};
    for (Index i = 0; i <= last; ++i) {
      for (int k = 0; k < 3; ++k) {
        const Index line = k == 2 ? last : k;
        largest[k] =
            std::max(largest[k], std::max(std::abs(pixels(i, line)), std::abs(pixels(line, i))));
      }
    }
    return *std::max_element(largest, largest + 3);
  }

  const FieldObject& object_;
  const Graph& graph_;
  const Outlook& outlook_;
  Request request_;
  Needs needs_;
  double mass_ = 0, cores_ = 0;
  double most_on_rim_ = 1;  // Over the tolerance.
};

}  // namespace kresample::detail
