// A profile as it is seen from the output's pixel grid, with the maps for step 2 of the paper.
//
// At a frequency u, in cycles per output pixel, its transform is
//
//     amplitude x sum over terms of [ amplitude x exp(-2 pi i u.shift) x product of F(map^T u) ]
//
// where F is a factor's transform, or its inverse. `lower.hpp` makes a graph of a model.
//
// A divisor is a factor that is deconvolved, and its dividend the stamp that it is removed from.
// The inverse of a divisor's transform p is conj(p) / (|p|^2 + floor^2), times
// 1 - exp(-|p|^2 / fade^2) if `fade` is above zero.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "../kernels/kernel_transform.hpp"
#include "model.hpp"

namespace kresample::detail {

/// What all kinds of factor have.
struct PlacedFactor {
  Matrix map;  // From the source's units to output pixels. Its transpose maps frequencies back.
  bool divides = false;
  double floor = 0, fade = 0;  // Of a divisor, in the units of its transform.
  bool varies = false;         // Its term is a derivative, and it is among the factors that vary.
  bool is_shared = true;       // Every term has it, so it multiplies their sum.

  /// The s for which a divisor's regularised inverse is close to p / (p^2 + s^2), where p is its
  /// transform.
  double softening() const {
    // With a fade f the inverse peaks at 0.64 / f. A floor of 0.6 f errs high, with 0.83 / f.
    constexpr double like_a_floor = 0.6;
    return std::max(floor, like_a_floor * fade);
  }
  /// The length in output pixels of one of the source's own units: along an output axis, in the
  /// direction where it is longest, and where it is shortest.
  double stretch(int axis) const { return length(row_of(map, axis)); }
  double widest() const { return largest_stretch(map); }
  double narrowest() const { return area() / widest(); }
  /// The area in output pixels of the source's unit square.
  double area() const { return std::abs(map.determinant()); }

  /// The rate at which `map` changes in a derivative.
  Matrix motion(const Matrix& generator) const { return varies ? generator * map : 0; }

  /// The placement for a companion of this factor, such as its kernel or its cut: the same map
  /// times `size`, and not a divisor.
  PlacedFactor grid(double size = 1) const {
    return {map * size, /*divides=*/false, /*floor=*/0, /*fade=*/0, varies};
  }

  /// Whether two terms could share this placement. A factor that varies is never shared.
  bool is_placed_as(const PlacedFactor& other) const {
    return map == other.map && divides == other.divides && floor == other.floor &&
           fade == other.fade && !varies && !other.varies;
  }
};

/// A factor whose transform is f(u) f(v) in its own frequencies: an interpolation kernel, a pixel,
/// a sharp cut or a roll-off, which is a smooth step down to zero around |u| = 1/2.
struct SeparableFactor : PlacedFactor {
  using Kind = AxisTable::Kind;

  Kind kind;
  Kernel kernel = nearest_kernel();
  double steepness = 1;  // For a roll-off: the default width / its own width.

  static SeparableFactor of(Kernel kernel, const PlacedFactor& on) {
    return {on.grid(), is_sinc(kernel) ? Kind::sinc : Kind::kernel, kernel};
  }

  bool lies_along_axes() const { return !divides && keeps_axes(map); }
  /// Whether f is a top-hat, which ends sharply at |u| = 1/2.
  bool is_box() const { return kind == Kind::cut || kind == Kind::sinc; }
  /// The frequency up to which f(u) is 1, to within rounding.
  double flat_to() const {
    return kind == Kind::kernel ? 0 : is_box() ? 0.499 : 0.5 - roll_off_reach / steepness;
  }
  /// f(u) is `table(reach)(argument(u))`, for |u| up to `reach`.
  const AxisTable& table(double reach) const { return AxisTable::of(kind, kernel, reach); }
  double argument(double u) const {
    return steepness == 1 ? u : std::max(0.0, 0.5 + (std::abs(u) - 0.5) * steepness);
  }

  friend bool operator==(const SeparableFactor& a, const SeparableFactor& b) {
    return a.is_placed_as(b) && a.kind == b.kind && a.kernel == b.kernel &&
           a.steepness == b.steepness;
  }
};

/// The transform of a stamp's samples. The stamp's real-space kernel is a separate
/// `SeparableFactor`, unless the stamp is a divisor or is paired with one: see division.hpp.
struct StampFactor : PlacedFactor {
  const StampData* data;
  bool has_kernel = true;  // False if the kernel has cancelled, or its divisor applies it.
  bool is_dividend = false;
  bool is_fade = false;  // It is one of `Product::fades`.
  /// For a divisor whose kernel has not cancelled: the kernel of its dividend. The divisor applies
  /// the ratio of the two.
  std::optional<SeparableFactor> dividend_kernel{};
  /// Where its transform is ended, in cycles per unit of its scale. See `cutoffs.hpp`.
  std::optional<double> cutoff{};

  const Moments& moments() const { return data->samples.moments(); }

  friend bool operator==(const StampFactor& a, const StampFactor& b) {
    return a.is_placed_as(b) && a.data == b.data && a.has_kernel == b.has_kernel &&
           a.dividend_kernel == b.dividend_kernel;
  }
};

/// A round galaxy or PSF.
struct RadialFactor : PlacedFactor {
  Radial source;

  bool lies_along_axes() const {
    return source->is_gaussian() && !divides && is_diagonal(map * map.transposed());
  }
  /// The sigma of a Gaussian with the same core, in the source's own units.
  double sigma() const { return source->core() / std::sqrt(2 * ln2); }

  friend bool operator==(const RadialFactor& a, const RadialFactor& b) {
    return a.is_placed_as(b) && a.source == b.source;
  }
};

struct Product;

struct Graph {
  double amplitude = 1;  // Chosen so that each term's |amplitude| is at most 1.
  std::vector<Product> terms;

  /// Whether the image may be far fainter than its parts, as for a sum or a derivative.
  bool may_cancel() const;
  /// Whether every term is integrated over the output's pixels.
  bool is_integrated() const;
  /// The number of images that it describes. See `Product::output`.
  std::size_t outputs() const;
};

/// A sum that is divided by, in units of its flux.
struct SumDivisor : PlacedFactor {
  const Sum* source;
  Graph graph;
  Graph derivative{};  // If it varies.

  friend bool operator==(const SumDivisor& a, const SumDivisor& b) {
    return a.is_placed_as(b) && a.source == b.source;
  }
};

struct Product {
  double amplitude = 1;
  Point shift;         // Of the stamps' origins, in output pixels.
  bool pixel = false;  // Whether the output's pixel is among the factors.
  int boxes = 0;       // How many other `Pixel`s there are. They come first in `separables`.
  double band_limit = infinity;
  /// The image that this term is added to. Terms are in the order of their outputs. A graph has
  /// several outputs only if `graph_of_outputs` made it.
  std::size_t output = 0;
  std::vector<StampFactor> stamps;
  std::vector<RadialFactor> radials;
  std::vector<SeparableFactor> separables;
  std::vector<SumDivisor> sums;
  /// Filters. Each multiplies by 1 - exp(-|a~ / fade|^2), where a~ is its samples' transform.
  std::vector<StampFactor> fades;
  /// If set, this term is a derivative: that of the shift and the factors that vary, times the
  /// other factors. The x in its generator x + velocity is measured from `shift`.
  std::optional<Derivative> variation;

  /// Adds a round factor. If the derivative only rotates that factor, it is unchanged, and so is
  /// marked as not varying.
  void add_radial(RadialFactor factor) {
    if (factor.varies && variation) {
      // The generator in the source's coordinates. It is antisymmetric for a rotation.
      const Matrix own = factor.map.inverse() * variation->generator * factor.map;
      factor.varies = std::abs(own.xx) + std::abs(own.yy) + std::abs(own.xy + own.yx) >
                      map_rounding * std::abs(own.xy);
    }
    radials.push_back(std::move(factor));
  }

  /// Calls `visit` with each factor.
  template <class Visit>
  void for_each(const Visit& visit) const {
    std::for_each(stamps.begin(), stamps.end(), visit);
    std::for_each(radials.begin(), radials.end(), visit);
    std::for_each(separables.begin(), separables.end(), visit);
    std::for_each(sums.begin(), sums.end(), visit);
    std::for_each(fades.begin(), fades.end(), visit);
  }

  /// The factors that need a stamp's transform: `stamps`, and then `fades`.
  std::size_t transforms() const { return stamps.size() + fades.size(); }
  const StampFactor& transformed(std::size_t i) const {
    return i < stamps.size() ? stamps[i] : fades[i - stamps.size()];
  }

  int divisors() const {
    int count = 0;
    for_each([&](const PlacedFactor& factor) { count += int(factor.divides); });
    return count;
  }

  bool all_divisors_fade() const {
    bool all = true;
    for_each([&](const PlacedFactor& factor) { all &= !factor.divides || factor.fade > 0; });
    return all;
  }

  /// Whether something other than a stamp is divided by.
  bool has_other_divisors() const {
    return divisors() > std::count_if(stamps.begin(), stamps.end(),
                                      [](const StampFactor& stamp) { return stamp.divides; });
  }

  /// Whether a stamp asks for the paper's recipe, by naming its `k_kernel`.
  bool names_a_kernel() const {
    return std::any_of(stamps.begin(), stamps.end(),
                       [](const StampFactor& stamp) { return stamp.data->k_kernel; });
  }

  /// Whether a stamp asks for one of the paper's kernels, which leave ghosts: faint copies of the
  /// stamp, a multiple of its padded size away.
  bool has_ghosts() const {
    return std::any_of(stamps.begin(), stamps.end(), [](const StampFactor& stamp) {
      return stamp.data->k_kernel && !stamp.data->is_exact();
    });
  }

  /// Whether the term is zero everywhere: it has no amplitude, has a blank stamp, or is a
  /// derivative in which nothing moves.
  bool is_zero() const {
    // speed(0) is the speed of the shift alone. A stamp's `mass` is sum(|samples|).
    bool moves = !variation || variation->speed(0) > 0;
    if (!moves) for_each([&](const PlacedFactor& factor) { moves |= factor.varies; });
    return amplitude == 0 || !moves ||
           std::any_of(stamps.begin(), stamps.end(),
                       [](const StampFactor& stamp) { return stamp.moments().mass == 0; });
  }
};

inline bool Graph::is_integrated() const {
  return std::all_of(terms.begin(), terms.end(), [](const Product& term) { return term.pixel; });
}

inline std::size_t Graph::outputs() const { return terms.back().output + 1; }

inline bool Graph::may_cancel() const { return terms.size() > 1 || terms[0].variation; }

}  // namespace kresample::detail
