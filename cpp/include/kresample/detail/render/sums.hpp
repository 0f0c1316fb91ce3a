// Drawing a sum whose terms lie apart, one product at a time.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "patch.hpp"

namespace kresample::detail {

/// The terms' tolerances, gathered on a coarse grid over the window. Where terms are bright their
/// errors are partly alike, as those of wings are, and that part adds in full. The rest adds in
/// quadrature.
class ErrorMap {
 public:
  explicit ErrorMap(Shape window)
      : step_((window.ny + side - 1) / side, (window.nx + side - 1) / side), cells_(side * side) {}

  void add(const Patch& patch) {
    const double tolerance = patch.tolerance;
    if (tolerance == 0) return;
    if (tolerance > unit_) {
      for (Cell& cell : cells_)
        cell = {cell.sum * (unit_ / tolerance), cell.squares * square(unit_ / tolerance)};
      unit_ = tolerance;
    }
    const double share = tolerance / unit_;
    each(patch.bright, [&](Cell& cell) { cell.sum += share; });
    each(patch.box, [&](Cell& cell) { cell.squares += share * share; });
  }

  /// The largest error that any pixel may have, over the largest tolerance of one term.
  double pile_up() const {
    Cell most;
    for (const Cell& cell : cells_)
      most = {std::max(most.sum, cell.sum), std::max(most.squares, cell.squares)};
    return std::max(alike * most.sum, std::sqrt(most.squares));
  }
  double largest() const { return unit_ * pile_up(); }

 private:
  static constexpr Index side = 32;
  static constexpr double alike = 1.0 / 3;
  struct Cell {
    double sum = 0, squares = 0;  // In `unit_`, so that the squares stay in range.
  };

  template <class Visit>
  void each(const PixelBox& box, const Visit& visit) {
    if (box.is_empty()) return;
    const Index left = box.left / step_.nx, right = (box.right - 1) / step_.nx;
    for (Index y = box.bottom / step_.ny; y <= (box.top - 1) / step_.ny; ++y) {
      for (Index x = left; x <= right; ++x) visit(cells_[y * side + x]);
    }
  }

  Shape step_;
  std::vector<Cell> cells_;
  double unit_ = 0;
};

/// Products added up, each drawn to an accuracy that is relative to its own peak.
class Mosaic {
 public:
  Mosaic(const std::vector<Model>& products, const std::vector<double>& accuracies, Shape window,
         const Matrix& scale, DrawOptions options, Leeway leeway)
      : window_(window), pixels_(Buffer<double>::zeros(window.ny * window.nx)), errors_(window) {
    plan_.method = "empty";
    // Threads draw a few terms at a time. Those are added in order, so the bits never change.
    const auto count = Index(products.size());
    const Index batch = std::clamp(Index((1 << 25) / cells(window)), Index{1}, Index{64});
    const Threads threads{count >= 16 && batch > 1 ? options.threads : 1};
    if (threads.most != 1) options.threads = 1;
    for (Index first = 0; first < count; first += batch) {
      std::vector<std::optional<Patch>> patches(std::min(batch, count - first));
      constexpr double cost_per_term = 1 << 14;
      threads.split(Index(patches.size()), cost_per_term * double(patches.size()),
                    [&](Index begin, Index end) {
                      DrawOptions own = options;
                      for (Index i = begin; i < end; ++i) {
                        own.accuracy = accuracies[first + i];
                        patches[i].emplace(products[first + i], window, scale, own, leeway);
                      }
                    });
      const Model* product = &products[first];
      for (const std::optional<Patch>& patch : patches) {
        if (patch) add(*patch, product++->flux < 0);
      }
    }
    plan_.peak =
        std::max({largest_magnitude(pixels()), beyond_[0] - peaks_[1], beyond_[1] - peaks_[0]});
    require(std::isfinite(plan_.peak), "the sum's pixels overflow a double; rescale it");
    const double unit = plan_.peak > 0 ? errors_.pile_up() / plan_.peak : 0;
    for (const auto kind : error_kinds) plan_.*kind *= unit;
  }

  View<const double> pixels() const { return {pixels_.data(), window_}; }
  Plan& plan() { return plan_; }
  /// The largest error that any pixel may have.
  double error() const { return errors_.largest(); }
  /// What each term may add to that.
  const std::vector<double>& tolerances() const { return tolerances_; }

 private:
  static constexpr std::array<double Plan::*, 3> error_kinds{
      &Plan::interpolation_error, &Plan::band_error, &Plan::folding_error};

  void add(const Patch& patch, bool is_negative) {
    const Index width = patch.box.shape().nx;
    for (Index y = patch.box.bottom; y < patch.box.top && patch.largest > 0; ++y) {
      const double* from = patch.row(y);
      double* to = &pixels_[y * window_.nx + patch.box.left];
      for (Index x = 0; x < width; ++x) to[x] += from[x];
    }
    errors_.add(patch);
    tolerances_.push_back(patch.tolerance);
    peaks_[int(is_negative)] += patch.peak;
    if (patch.largest < patch.peak / 2)
      beyond_[int(is_negative)] = std::max(beyond_[int(is_negative)], patch.peak);
    merge(patch.plan);
  }

  void merge(const Plan& term) {
    if (term.method != "empty" && plan_.method != "fourier") plan_.method = term.method;
    if (cells(term.fft_size) > cells(plan_.fft_size)) plan_.fft_size = term.fft_size;
    plan_.band = {std::max(plan_.band.x, term.band.x), std::max(plan_.band.y, term.band.y)};
    plan_.points += term.points;
    for (const auto kind : error_kinds) plan_.*kind = std::max(plan_.*kind, term.*kind * term.peak);
    for (Ghost ghost : term.ghosts) {
      ghost.stamp += int(plan_.stamps.size());
      plan_.ghosts.push_back(ghost);
    }
    plan_.stamps.insert(plan_.stamps.end(), term.stamps.begin(), term.stamps.end());
    constexpr std::size_t most_warnings = 10;
    for (const std::string& message : term.warnings) {
      std::vector<std::string>& known = plan_.warnings;
      if (known.size() < most_warnings && std::count(known.begin(), known.end(), message) == 0)
        known.push_back(message);
    }
  }

  Shape window_;
  Buffer<double> pixels_;
  ErrorMap errors_;
  std::vector<double> tolerances_;
  Plan plan_;
  // For positive terms and for negative ones: all their peaks added, and the highest that is not on
  // the window. The sum's peak is at least what the other sign cannot cancel of the latter.
  std::array<double, 2> peaks_{}, beyond_{};
};

inline constexpr double finest_accuracy = 1e-10;

/// Multiplies by `factor` the accuracies of the terms that matter. False if none can be finer.
inline bool tighten(std::vector<double>& accuracies, const std::vector<double>& tolerances,
                    double factor) {
  const double negligible = 0.03 * factor * *std::max_element(tolerances.begin(), tolerances.end());
  bool changed = false;
  for (std::size_t i = 0; i < accuracies.size(); ++i) {
    if (tolerances[i] <= negligible || accuracies[i] == finest_accuracy) continue;
    accuracies[i] = std::max(finest_accuracy, factor * accuracies[i]);
    changed = true;
  }
  return changed;
}

/// How terms overlap and cancel is known only once they are drawn. A small margin serves most sums,
/// and the others are drawn again.
inline Mosaic draw_terms(const std::vector<Model>& products, Shape window, const Matrix& scale,
                         DrawOptions options, Leeway leeway) {
  options.add = false;
  options.center = options.center.value_or(middle(window));
  const double margin = std::clamp(1.25 * std::sqrt(double(products.size())), 1.0, 3.0);
  std::vector<double> accuracies(products.size(),
                                 std::max(finest_accuracy, options.accuracy / margin));
  Mosaic mosaic(products, accuracies, window, scale, options, leeway);
  while (mosaic.plan().warnings.empty()) {
    const double allowed = options.accuracy * mosaic.plan().peak;
    if (mosaic.error() <= allowed) break;
    // Terms reach farther at a finer tolerance, so more of them will overlap.
    if (!tighten(accuracies, mosaic.tolerances(), allowed / mosaic.error() / 2)) break;
    try {
      mosaic = Mosaic(products, accuracies, window, scale, options, leeway);
    } catch (const LimitError&) {
      mosaic.plan().warnings.emplace_back(
          "the sum's terms overlap or cancel so much that its accuracy is beyond the limits; ask "
          "for less, or raise them with set_limits");
    }
  }
  return mosaic;
}

}  // namespace kresample::detail
