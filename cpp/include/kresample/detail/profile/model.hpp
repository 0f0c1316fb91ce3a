// A profile: amplitude x phase x a list of factors, of which any may be a sum of such products.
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

/// Its transform is the plain sum of its terms'. Terms may hold sums, to any depth, so nothing may
/// walk them by recursion: what is needed of the whole tree is gathered as it grows.
struct Sum {
  explicit Sum(std::vector<Model> models);
  Sum(const Sum&) = delete;
  Sum& operator=(const Sum&) = delete;
  ~Sum();

  std::vector<Model> terms;
  double flux = 0;
  double mass = 0;             // What the flux would be if nothing cancelled.
  double products = 0;         // How many it has, once multiplied out.
  int divisions = 0;           // How deep the sums lie that divide within it.
  bool is_derivative = false;  // Whether it holds one.
  bool has_stamp = false;
  const StampData* first_grid = nullptr;  // See `Model::first_grid`.
};

using StampPointer = std::shared_ptr<const StampData>;
using SumPointer = std::shared_ptr<const Sum>;
using NoisePointer = std::shared_ptr<const NoiseData>;

/// A square of unit side and flux. Its factor's map makes a pixel of it.
struct Box {
  friend bool operator==(Box /*a*/, Box /*b*/) { return true; }
};

/// Replaces the `varied` factors before it, and the shift, by their derivative as each point x
/// moves by epsilon (generator x + velocity). Its factor's map carries those two along.
struct Derivative {
  Matrix generator = 0;
  Point velocity;
  std::size_t varied = 0;

  /// At most, for a point this far out.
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

struct Factor {
  std::variant<StampPointer, Radial, Box, SumPointer, Derivative, Fade> source;
  Matrix map;  // What has been done to the source's own sky coordinates.
  bool divides = false;
  double floor = 0;              // Of a divisor, relative to its flux.
  double band_limit = infinity;  // What a divisor asks of every stamp, in cycles per pixel.
  double fade = 0;               // Of a divisor, relative to its flux.
  NoisePointer noise = nullptr;  // What a stamp's samples hold, if that is known.
  Lineage lineage = 0;           // A new stamp or sum needs none: its pointer tells it apart.
  bool was_moved = false;        // Of a divisor: its quotient was transformed before any target.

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
  /// A bound on the source's transform.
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

  /// Appends a factor, or removes the one that it undoes.
  void multiply(const Factor& factor) {
    const auto undone = std::find_if(factors.rbegin(), factors.rend(), [&](const Factor& other) {
      if (other.divides == factor.divides || other.lineage != factor.lineage) return false;
      if (!(other.source == factor.source)) return false;
      // Old pickles have no lineages, and only their maps tell them apart.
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

  /// Whether it holds a derivative. That by a Sersic index is a round source of no flux.
  bool is_derivative() const {
    return std::any_of(factors.begin(), factors.end(), [](const Factor& factor) {
      return factor.sum() != nullptr ? factor.sum()->is_derivative
                                     : factor.stamp() == nullptr && factor.flux() == 0;
    });
  }

  /// Whether the stamps that are convolved outnumber the divisors, so that a kernel is left over.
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

/// The outermost sum that dies on a thread frees those within it, one after another.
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
  Model model{stamp->light.flux * unit, unit, {}, {{stamp, 1}}};
  model.factors[0].noise = std::move(noise);

  return model;
}

inline Model analytic_model(Factor factor) {
  Model model;
  model.flux = factor.flux();
  model.factors.emplace_back(std::move(factor)).lineage = new_serial();
  return model;
}

inline Model radial_model(Radial radial) { return analytic_model({std::move(radial), 1}); }

inline Model sum_model(std::vector<Model> terms) {
  const auto sum = std::make_shared<const Sum>(std::move(terms));
  return {sum->flux, 1, {}, {{sum, 1}}};
}

}  // namespace kresample::detail
