// Gauss's quadrature for any weight, from the recurrence of its orthonormal polynomials.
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

/// Masses at points of [-1, 1].
struct Masses {
  std::vector<double> at, mass;
};

/// x p[k] = link[k] p[k - 1] + mean[k] p[k] + link[k + 1] p[k + 1], with link[0] = 0.
struct Recurrence {
  std::vector<double> mean, link;

  /// Of the next polynomial, in rising order: the eigenvalues of the tridiagonal matrix.
  std::vector<double> roots() const {
    const std::size_t count = mean.size();
    std::vector<double> root(count, 0), pivot(count), below(count);
    for (int bit = 1; bit <= 54; ++bit) {  // Bisection: a negative pivot is a root below.
      std::fill(pivot.begin(), pivot.end(), 1);
      std::fill(below.begin(), below.end(), 0);
      for (std::size_t k = 0; k < count; ++k) {
        for (std::size_t j = 0; j < count; ++j) {
          pivot[j] = mean[k] - root[j] - square(link[k]) / pivot[j];
          below[j] += pivot[j] < 0 ? 1 : 0;
        }
      }
      const double step = std::ldexp(1.0, -bit);
      for (std::size_t j = 0; j < count; ++j) root[j] += below[j] > double(j) ? -step : step;
    }
    return root;
  }
};

/// Stieltjes's procedure. It ends early if fewer points stand for the masses to rounding error.
inline Recurrence recurrence_of(const Masses& masses, int count) {
  constexpr double least_link = 1e-11;
  const std::size_t size = masses.at.size();
  const auto for_each_mass = [&](const auto& visit) {
    constexpr std::size_t piece = 1 << 16;
    for (std::size_t first = 0; first < size; first += piece) {
      check_interrupt(double(std::min(piece, size)));
      for (std::size_t i = first; i < std::min(size, first + piece); ++i) visit(i);
    }
  };
  std::vector<double> last = interruptible_zeros(Index(size)),
                      now = interruptible_zeros(Index(size));
  double norm = 0;
  for_each_mass([&](std::size_t i) {
    now[i] = 1;
    norm += masses.mass[i];
  });
  Recurrence recurrence;
  for (double link = 0; int(recurrence.mean.size()) < count;) {
    double mean = 0, next_norm = 0;
    for_each_mass([&](std::size_t i) { mean += masses.mass[i] * square(now[i]) * masses.at[i]; });
    mean /= norm;
    recurrence.mean.push_back(mean);
    recurrence.link.push_back(link);
    const double unit = 1 / std::sqrt(norm);
    for_each_mass([&](std::size_t i) {
      const double value = now[i] * unit;
      now[i] = (masses.at[i] - mean) * value - link * std::exchange(last[i], value);
      next_norm += masses.mass[i] * square(now[i]);
    });
    norm = next_norm;
    link = std::sqrt(norm);
    if (!(link > least_link)) break;
  }
  return recurrence;
}

/// The rule for a constant weight, with masses that add up to 1.
inline Masses legendre_rule(int count) {
  Recurrence legendre{std::vector<double>(count, 0), {0}};
  for (int k = 1; k < count; ++k) legendre.link.push_back(k / std::sqrt(4.0 * k * k - 1));
  Masses rule{legendre.roots(), {}};
  for (const double x : rule.at) {
    double last = 0, now = 1, sum = 1;
    for (int k = 1; k < count; ++k) {
      const double next = (x * now - legendre.link[k - 1] * last) / legendre.link[k];
      last = std::exchange(now, next);
      sum += square(now);
    }
    rule.mass.push_back(1 / sum);
  }
  return rule;
}

/// That rule, made once.
template <int Count>
const Masses& legendre_rule() {
  struct Rule {
    Masses masses = legendre_rule(Count);
  };
  return global<Rule>().masses;
}

/// The polynomials that are 1 at one node and 0 at the others.
class LagrangeBasis {
 public:
  explicit LagrangeBasis(std::vector<double> nodes)
      : nodes_(std::move(nodes)), scale_(nodes_.size(), 1), values_(nodes_.size()) {
    for (std::size_t j = 0; j < nodes_.size(); ++j) scale_[j] = 1 / (*this)(nodes_[j])[j];
  }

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

/// The weights with which given nodes stand for the masses, for polynomials up to their degree.
inline std::vector<double> weights_at(const std::vector<double>& nodes, const Masses& masses) {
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
