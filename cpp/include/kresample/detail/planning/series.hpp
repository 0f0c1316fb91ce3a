// Draws profiles that differ only by a small shear, from one plan.
//
// A response to shear is a small difference between such images. With one band and one period their
// errors cancel in it, and the planning and the stamps' transforms are shared.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "sums.hpp"

namespace kresample::detail {

/// Whether the scenes have the same factors, and maps so close that one band will do for both.
inline bool is_alike(const Product& a, const Product& b) {
  constexpr double most_strain = 0.045;
  if (a.stamps.size() != b.stamps.size() || a.separables.size() != b.separables.size() ||
      a.radials.size() != b.radials.size() || a.sums.size() != b.sums.size())
    return false;
  std::vector<Matrix> inverses;
  a.for_each([&](const PlacedFactor& term) { inverses.push_back(term.map.inverse()); });
  double strain = 0;
  auto inverse = inverses.begin();
  b.for_each([&](const PlacedFactor& term) {
    const Matrix change = term.map * *inverse++;
    strain =
        std::max({strain, length({change.xx - 1, change.xy}), length({change.yx, change.yy - 1})});
  });
  return strain <= most_strain;
}

/// As `draw_series`, for models that are products.
inline std::vector<std::string> draw_products(const std::vector<Model>& models,
                                              const std::vector<View<double>>& outs,
                                              const Matrix& scale, const DrawOptions& options) {
  const Stopwatch watch(Stage::planning);
  const Shape shape = outs[0].shape;
  check_request(shape, scale, options);
  std::vector<Product> scenes;
  scenes.reserve(models.size());
  for (const Model& model : models) scenes.emplace_back(model, scale, options.pixel);
  const auto is_like_first = [&](const Product& scene) { return is_alike(scenes[0], scene); };
  std::vector<std::string> warnings;
  std::size_t done = 0;
  if (scenes[0].divisors() > 0 && !scenes[0].is_zero() &&
      std::all_of(scenes.begin(), scenes.end(), is_like_first)) {
    // A roll-off in some of them and not in the others would pass for a response.
    for (auto scene = scenes.rbegin(); scene != scenes.rend(); ++scene)
      add_roll_offs(*scene, scenes[0]);
    const Point center = options.center.value_or(middle(shape));
    constexpr double margin_for_shear = 0.7;
    // Ghosts do not cancel in a response: the shear moves them across the source.
    constexpr double caution = 10;
    Planner planner(scenes[0], shape, center, options,
                    {int(models.size()), margin_for_shear, caution});
    warnings = planner.draw(outs[done++]).warnings;
    if (planner.can_lend() && scenes.size() > 1) {
      std::vector<Frame> frames;
      Shape period(1, 1);
      for (std::size_t i = 1; i < scenes.size(); ++i) {
        const Frame& frame = frames.emplace_back(planner.frame_for(scenes[i], shape, center));
        period = {std::max(period.ny, frame.y.period), std::max(period.nx, frame.x.period)};
      }
      for (Frame& frame : frames) {
        std::tie(frame.y.period, frame.x.period) = std::pair(period.ny, period.nx);
        synthesise(scenes[done], planner.recipe_for(scenes[done], frame), outs[done], false,
                   Threads{options.threads});
        ++done;
      }
    }
  }
  for (; done < models.size(); ++done) {
    Plan plan = draw(models[done], outs[done], scale, options);
    if (warnings.empty()) warnings = std::move(plan.warnings);
  }
  return warnings;
}

/// Overwrites each of `outs`, which have one shape, with its model. The models are made of the same
/// sources, and each term of their sums is a series. Returns the warnings of the first that has
/// any.
inline std::vector<std::string> draw_series(const std::vector<Model>& models,
                                            const std::vector<View<double>>& outs,
                                            const Matrix& scale, DrawOptions options) {
  if (models[0].is_product()) return draw_products(models, outs, scale, options);
  const Shape shape = outs[0].shape;
  const Index pixels = shape.ny * shape.nx;
  std::vector<std::vector<Model>> terms;
  std::vector<Image> parts(models.size(), Image(shape));
  for (const Model& model : models) {
    const std::vector<Model> products = products_of(model);
    terms.resize(products.size());
    for (std::size_t i = 0; i < products.size(); ++i) terms[i].push_back(products[i]);
  }
  // Each term errs by a part of its own peak. How far those exceed the sum's shows only afterwards.
  const double wanted = options.accuracy;
  for (double excess = 1;;) {
    options.accuracy = std::max(finest_accuracy, wanted / (1.25 * excess));
    std::vector<std::string> warnings;
    std::vector<Image> sums(models.size(), Image(shape));
    double peaks = 0;
    for (const std::vector<Model>& term : terms) {
      std::vector<std::string> own =
          draw_products(term, {parts.begin(), parts.end()}, scale, options);
      if (warnings.empty()) warnings = std::move(own);
      peaks += largest_magnitude(parts[0].data(), pixels);
      for (std::size_t i = 0; i < sums.size(); ++i) deliver<double>(parts[i], sums[i], true);
    }
    const double peak = largest_magnitude(sums[0].data(), pixels);
    if (options.accuracy * peaks <= wanted * peak || options.accuracy == finest_accuracy ||
        !warnings.empty()) {
      for (std::size_t i = 0; i < sums.size(); ++i) deliver<double>(sums[i], outs[i], false);
      return warnings;
    }
    excess = peaks / peak;
  }
}

}  // namespace kresample::detail
