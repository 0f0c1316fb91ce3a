// The model behind a `Profile`: a convolution of factors, any of which may be a sum of models.
//
// In Fourier space a convolution is a product, so a model whose sums have been multiplied out is
// called a product. A factor that is deconvolved is called a divisor.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <variant>
#include <vector>

#include "../sources/radial/radial.hpp"
#include "../sources/stamp_data.hpp"
#include "lineage.hpp"

namespace kresample::detail {

struct Factor;
struct Model;
struct NoiseData;

/// A sum of models. Terms may hold further sums, to any depth, so walking the tree by recursion
/// could overflow the stack. The totals below are gathered as each sum is made.
struct Sum {
  explicit Sum(std::vector<Model> models);
  Sum(const Sum&) = delete;
  Sum& operator=(const Sum&) = delete;
  ~Sum();

  std::vector<Model> terms;
  double flux = 0;
  /// What the flux would be if nothing cancelled: the sum of `Model::mass` over the terms.
  double mass = 0;
  /// How many terms it has once all sums within it are multiplied out.
  double products = 0;
  /// How deeply sums that are divisors are nested within it.
  int divisions = 0;
  /// Whether any term holds a derivative.
  bool is_derivative = false;
  bool has_stamp = false;
  const StampData* first_grid = nullptr;  // See `Model::first_grid`.
};

using StampPointer = std::shared_ptr<const StampData>;
using SumPointer = std::shared_ptr<const Sum>;
using NoisePointer = std::shared_ptr<const NoiseData>;

/// A square of unit side and unit flux. Its factor's map gives it the shape of a pixel.
struct Box {
  friend bool operator==(Box /*a*/, Box /*b*/) { return true; }
};

/// Marks a product as a derivative d/de, as each point x moves by e (generator x + velocity). What
/// moves is the shift and the `varied` factors that precede this one. Later transformations
/// accumulate in this factor's map, and are applied to `generator` and `velocity` when the model is
/// lowered.
struct Derivative {
  Matrix generator = 0;
  Point velocity;
  std::size_t varied = 0;

  /// An upper bound on |generator x + velocity|, for |x| up to `radius`.
  double speed(double radius) const {
    return length(velocity) + radius * largest_stretch(generator);
  }
  friend bool operator==(const Derivative& a, const Derivative& b) {
    return a.generator == b.generator && a.velocity.x == b.velocity.x &&
           a.velocity.y == b.velocity.y && a.varied == b.varied;
  }
};

/// The filter 1 - exp(-|P~ / (level x flux)|^2), where P~ is the transform of the samples of `psf`.
/// It has a hole wherever that PSF is faint. `metacal` multiplies its target by such filters.
struct Fade {
  StampPointer psf;
  double level;

  friend bool operator==(const Fade& a, const Fade& b) {
    return a.psf == b.psf && a.level == b.level;
  }
};

/// A source under a linear map, which is convolved with the rest of its model or deconvolved from
/// it.
struct Factor {
  std::variant<StampPointer, Radial, Box, SumPointer, Derivative, Fade> source;
  /// From the source's own sky coordinates to the profile's: the product of all the transformations
  /// so far.
  Matrix map;
  /// Whether it is deconvolved. With p its transform / its flux, the inverse is then
  /// conj(p) / (|p|^2 + floor^2), times 1 - exp(-|p|^2 / fade^2) if `fade` is above zero. The
  /// product's stamps are cut off at `band_limit` cycles per pixel.
  bool divides = false;
  double floor = 0;
  double band_limit = infinity;
  double fade = 0;
  /// The noise in a stamp's samples, if that is known.
  NoisePointer noise = nullptr;
  /// Identifies the transformations behind it: see lineage.hpp. A new stamp or sum has 0, since its
  /// pointer identifies it.
  Lineage lineage = 0;
  /// For a divisor: whether the deconvolved profile was sheared, rotated or scaled before a new PSF
  /// was convolved. The result is then not a discrete convolution: see division.hpp.
  bool was_moved = false;

  const StampData* stamp() const {
    const auto* pointer = std::get_if<StampPointer>(&source);
    return pointer != nullptr ? pointer->get() : nullptr;
  }
  const Radial* radial() const { return std::get_if<Radial>(&source); }
  const Derivative* derivative() const { return std::get_if<Derivative>(&source); }
  const Fade* filter() const { return std::get_if<Fade>(&source); }
  bool is_box() const { return std::holds_alternative<Box>(source); }
  const Sum* sum() const {
    const auto* pointer = std::get_if<SumPointer>(&source);
    return pointer != nullptr ? pointer->get() : nullptr;
  }

  bool has_stamp() const { return sum() != nullptr ? sum()->has_stamp : stamp() != nullptr; }

  /// The source's transform at zero, but without the noise that pads a stamp.
  double flux() const {
    if (stamp() != nullptr) return stamp()->light.flux;
    if (radial() != nullptr) return radial()->shape->flux();
    return sum() != nullptr ? sum()->flux : derivative() != nullptr ? 0 : 1;
  }
  /// An upper bound on |transform| of the source: for a stamp, sum(|samples|).
  double mass() const {
    if (stamp() != nullptr) return stamp()->samples.moments().mass;
    return sum() != nullptr ? sum()->mass : 1;
  }
};

/// Whether a stamp is one column of pixels of negligible width. Such a stamp tabulates a function
/// along a line, such as the vertical profile of an inclined disc, and is no grid to draw on.
inline bool is_line(const StampData& stamp) {
  return stamp.samples.shape().nx == 1 &&
         std::abs(stamp.scale.determinant()) < 1e-4 * square(largest_stretch(stamp.scale));
}

/// The transform is amplitude x exp(-2 pi i u.shift) x the factors' transforms or their inverses,
/// with each stamp in units of its `Samples::unit`.
struct Model {
  double flux = 1;
  double amplitude = 1;
  Point shift;
  std::vector<Factor> factors;

  /// The stamp whose shape and scale a drawing takes by default: the first, within sums too. Null
  /// if there is none.
  const StampData* first_grid() const {
    for (const Factor& factor : factors) {
      if (factor.stamp() != nullptr && !is_line(*factor.stamp())) return factor.stamp();
      if (factor.sum() != nullptr && factor.sum()->first_grid) return factor.sum()->first_grid;
    }
    return nullptr;
  }

  /// `first_grid`, or else an error that asks for the drawing's argument named `missing`.
  const StampData& default_grid(const char* missing) const {
    const StampData* stamp = first_grid();
    require(stamp != nullptr, missing, " must be given: the profile has no stamp to take it from");
    return *stamp;
  }

  /// The shape of `first_grid`, if there is such a stamp.
  std::optional<Shape> stamp_shape() const {
    const StampData* stamp = first_grid();
    return stamp != nullptr ? std::optional(stamp->samples.shape()) : std::nullopt;
  }

  /// The source of a round analytic profile.
  const Radial& only_radial() const {
    require(factors.size() == 1 && factors[0].radial() != nullptr,
            "the profile is not a round analytic one");
    return *factors[0].radial();
  }

  /// Appends `factor`. If the model already holds the same factor with the opposite `divides`, the
  /// two cancel, and that one is removed.
  void multiply(const Factor& factor) {
    const auto undone = std::find_if(factors.rbegin(), factors.rend(), [&](const Factor& other) {
      if (other.divides == factor.divides || other.lineage != factor.lineage) return false;
      if (!(other.source == factor.source)) return false;
      // Factors from old pickles all have the lineage 0, so the maps must be compared too. Of the
      // flips and quarter turns that `keeps_grid` allows, only the identity has a positive
      // diagonal.
      const Matrix change = other.map.inverse() * factor.map;
      return keeps_grid(change) && change.xx > 0.5 && change.yy > 0.5;
    });
    if (undone == factors.rend()) {
      factors.push_back(factor);
    } else {
      factors.erase(std::next(undone).base());
    }
  }

  /// False when the samples of a stamp or the terms of a sum cancel, so that the flux is only
  /// rounding.
  bool has_flux() const {
    return flux != 0 && std::none_of(factors.begin(), factors.end(), [](const Factor& factor) {
             return std::abs(factor.flux()) <= 1e-14 * factor.mass();
           });
  }

  /// What the flux would be if nothing cancelled.
  double mass() const {
    double mass = std::abs(amplitude);
    for (const Factor& factor : factors)
      mass *= factor.divides ? 1 / std::abs(factor.flux()) : factor.mass();
    return mass;
  }

  /// Whether it holds a derivative: a `Derivative`, or the round source of zero flux that is a
  /// Sersic profile's derivative by its index.
  bool is_derivative() const {
    return std::any_of(factors.begin(), factors.end(), [](const Factor& factor) {
      return factor.sum() != nullptr ? factor.sum()->is_derivative
                                     : factor.stamp() == nullptr && factor.flux() == 0;
    });
  }

  /// Whether more stamps are convolved than there are divisors. One stamp's interpolation kernel
  /// then survives the divisions.
  bool has_spare_stamp() const {
    int spare = 0;
    for (const Factor& factor : factors) spare += factor.divides ? -1 : int(factor.has_stamp());
    return spare > 0;
  }

  /// Whether every sum in it is a divisor.
  bool is_product() const {
    return std::all_of(factors.begin(), factors.end(), [](const Factor& factor) {
      return factor.sum() == nullptr || factor.divides;
    });
  }

  /// How many products it has, once multiplied out.
  double products() const {
    double count = 1;
    for (const Factor& factor : factors) {
      if (factor.sum() != nullptr && !factor.divides) count *= factor.sum()->products;
    }
    return count;
  }
};

inline Sum::Sum(std::vector<Model> models) : terms(std::move(models)) {
  for (const Model& term : terms) {
    flux += term.flux;
    mass += term.mass();
    products += term.products();
    is_derivative = is_derivative || term.is_derivative();
    if (first_grid == nullptr) first_grid = term.first_grid();
    for (const Factor& factor : term.factors) {
      has_stamp = has_stamp || factor.has_stamp();
      if (factor.sum() != nullptr)
        divisions = std::max(divisions, factor.sum()->divisions + int(factor.divides));
    }
  }
}

/// Frees nested sums without recursion. An inner destructor only hands its terms to the outermost
/// one on this thread, which frees them in a loop.
inline Sum::~Sum() {
  thread_local std::vector<std::vector<Model>>* waiting = nullptr;
  if (waiting != nullptr) {
    waiting->push_back(std::move(terms));
    return;
  }
  std::vector<std::vector<Model>> inner;
  waiting = &inner;
  terms.clear();
  while (!inner.empty()) {
    const std::vector<Model> last = std::move(inner.back());
    inner.pop_back();
  }
  waiting = nullptr;
}

inline Model stamp_model(const StampPointer& stamp, NoisePointer noise = nullptr) {
  const double unit = stamp->samples.unit();
  Model model{stamp->light.flux * unit, unit, {}, {{stamp, /*map=*/1}}};
  model.factors[0].noise = std::move(noise);

  return model;
}

inline Model analytic_model(Factor factor) {
  Model model;
  model.flux = factor.flux();
  model.factors.emplace_back(std::move(factor)).lineage = new_serial();
  return model;
}

inline Model radial_model(Radial radial) { return analytic_model({std::move(radial), /*map=*/1}); }

inline Model sum_model(std::vector<Model> terms) {
  const auto sum = std::make_shared<const Sum>(std::move(terms));
  return {sum->flux, /*amplitude=*/1, /*shift=*/{}, {{sum, /*map=*/1}}};
}

}  // namespace kresample::detail
