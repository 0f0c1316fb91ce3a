// Gaussian quadrature for any weight function, from the three-term recurrence of the polynomials
// that are orthonormal under that weight.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "../../geometry.hpp"
#include "../../image.hpp"
#include "../../interrupt.hpp"
#include "cache.hpp"

namespace kresample::detail {

/// A discrete measure on [-1, 1], or a quadrature rule: the weight mass[i] at the node at[i].
struct QuadratureRule {
  std::vector<double> at, mass;
};

/// The recurrence of orthonormal polynomials p_k. With a = `mean` and b = `off_diagonal`,
///
///     x p_k = b[k] p_(k - 1) + a[k] p_k + b[k + 1] p_(k + 1),    b[0] = 0.
struct Recurrence {
  std::vector<double> mean, off_diagonal;

  /// The nodes of the n-point Gauss rule in ascending order, with n = mean.size(). They are the
  /// roots of p_n, and the eigenvalues of the symmetric tridiagonal matrix made of a and b.
  std::vector<double> roots() const {
    const std::size_t count = mean.size();
    std::vector<double> root(count, 0), pivot(count), below(count);
    // Bisect for all the roots at once. The number of negative pivots in the factorisation of
    // (matrix - x) is the number of eigenvalues below x. 54 halvings of [-1, 1] reach a double's
    // rounding.
    for (int bit = 1; bit <= 54; ++bit) {
      std::fill(pivot.begin(), pivot.end(), 1);
      std::fill(below.begin(), below.end(), 0);
      for (std::size_t k = 0; k < count; ++k) {
        for (std::size_t j = 0; j < count; ++j) {
          pivot[j] = mean[k] - root[j] - square(off_diagonal[k]) / pivot[j];
          below[j] += pivot[j] < 0 ? 1 : 0;
        }
      }
      const double step = std::ldexp(1.0, -bit);
      for (std::size_t j = 0; j < count; ++j) root[j] += below[j] > double(j) ? -step : step;
    }
    return root;
  }
};

/// The first `count` steps of the recurrence for the measure `masses`, by the Stieltjes procedure.
/// The result is shorter if fewer nodes already represent the measure to rounding error.
inline Recurrence recurrence_of(const QuadratureRule& masses, int count) {
  constexpr double min_off_diagonal = 1e-11;
  const std::size_t size = masses.at.size();
  // Calls `visit(i)` for every point of the measure, in pieces so that the user can interrupt.
  const auto for_each_mass = [&](const auto& visit) {
    constexpr std::size_t piece = 1 << 16;
    for (std::size_t first = 0; first < size; first += piece) {
      check_interrupt(double(std::min(piece, size)));
      for (std::size_t i = first; i < std::min(size, first + piece); ++i) visit(i);
    }
  };
  // Two successive polynomials, evaluated at every point of the measure.
  std::vector<double> previous = interruptible_zeros(Index(size)),
                      current = interruptible_zeros(Index(size));
  double norm = 0;
  for_each_mass([&](std::size_t i) {
    current[i] = 1;
    norm += masses.mass[i];
  });
  Recurrence recurrence;
  for (double off_diagonal = 0; int(recurrence.mean.size()) < count;) {
    double mean = 0, next_norm = 0;
    for_each_mass(
        [&](std::size_t i) { mean += masses.mass[i] * square(current[i]) * masses.at[i]; });
    mean /= norm;
    recurrence.mean.push_back(mean);
    recurrence.off_diagonal.push_back(off_diagonal);
    const double unit = 1 / std::sqrt(norm);
    for_each_mass([&](std::size_t i) {
      const double value = current[i] * unit;
      current[i] = (masses.at[i] - mean) * value - off_diagonal * std::exchange(previous[i], value);
      next_norm += masses.mass[i] * square(current[i]);
    });
    norm = next_norm;
    off_diagonal = std::sqrt(norm);
    if (!(off_diagonal > min_off_diagonal)) break;
  }
  return recurrence;
}

/// The Gauss-Legendre rule with `count` nodes on [-1, 1], with weights that add up to 1. The weight
/// at a node x is 1 / sum_k p_k(x)^2.
inline QuadratureRule legendre_rule(int count) {
  Recurrence legendre{std::vector<double>(count, 0), {0}};
  for (int k = 1; k < count; ++k) legendre.off_diagonal.push_back(k / std::sqrt(4.0 * k * k - 1));
  QuadratureRule rule{legendre.roots(), {}};
  for (const double x : rule.at) {
    double previous = 0, current = 1, sum = 1;
    for (int k = 1; k < count; ++k) {
      const double next =
          (x * current - legendre.off_diagonal[k - 1] * previous) / legendre.off_diagonal[k];
      previous = std::exchange(current, next);
      sum += square(current);
    }
    rule.mass.push_back(1 / sum);
  }
  return rule;
}

/// `legendre_rule(Count)`, computed once for the process.
template <int Count>
const QuadratureRule& legendre_rule() {
  struct Rule {
    QuadratureRule masses = legendre_rule(Count);
  };
  return global<Rule>().masses;
}

/// The Lagrange polynomials l_j of the given nodes: l_j is 1 at node j and 0 at the other nodes.
class LagrangeBasis {
 public:
  explicit LagrangeBasis(std::vector<double> nodes)
      : nodes_(std::move(nodes)), scale_(nodes_.size(), 1), values_(nodes_.size()) {
    for (std::size_t j = 0; j < nodes_.size(); ++j) scale_[j] = 1 / (*this)(nodes_[j])[j];
  }

  /// l_j(x) for every j. The next call overwrites the result.
  const std::vector<double>& operator()(double x) {
    double before = 1, after = 1;
    for (std::size_t j = 0; j < nodes_.size(); ++j) {
      values_[j] = scale_[j] * before;
      before *= x - nodes_[j];
    }
    for (std::size_t j = nodes_.size(); j-- > 0;) {
      values_[j] *= after;
      after *= x - nodes_[j];
    }
    return values_;
  }

 private:
  std::vector<double> nodes_, scale_, values_;
};

/// Quadrature weights for the given `nodes`: w_j = sum_i mass[i] l_j(at[i]). They integrate any
/// polynomial of degree below nodes.size() exactly as `masses` does.
inline std::vector<double> weights_at(const std::vector<double>& nodes,
                                      const QuadratureRule& masses) {
  LagrangeBasis basis(nodes);
  std::vector<double> weights(nodes.size(), 0);
  for (std::size_t i = 0; i < masses.at.size(); ++i) {
    check_interrupt(double(nodes.size()));
    const std::vector<double>& values = basis(masses.at[i]);
    for (std::size_t j = 0; j < nodes.size(); ++j) weights[j] += masses.mass[i] * values[j];
  }
  return weights;
}

}  // namespace kresample::detail
