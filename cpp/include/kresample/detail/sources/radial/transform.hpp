// A round profile's transform T, as a function of s = u^2 + v^2, for blocks of frequencies.
#pragma once

#include <cstdint>
#include <memory>
#include <utility>

#include "../../base/special.hpp"

namespace kresample::detail {

/// How good a table is: to 1e-8, to 1e-13, or to rounding. An octave has 2^value segments.
enum class Grade : std::uint8_t { coarse = 1, medium = 3, fine = 5 };

class RadialTransform {
 public:
  /// A table or a formula. It gives T, or with `slope` s dT/ds.
  struct Evaluator {
    Evaluator() = default;
    Evaluator(const Evaluator&) = delete;
    Evaluator& operator=(const Evaluator&) = delete;
    virtual ~Evaluator() = default;
    virtual void evaluate(const float* s, int count, float* out, bool slope) const = 0;
    virtual void evaluate(const double* s, int count, double* out, bool slope) const = 0;
  };

  explicit RadialTransform(std::shared_ptr<const Evaluator> evaluator)
      : evaluator_(std::move(evaluator)) {}

  /// For any s >= 0. `count` is a multiple of `max_lanes`, and `out` is not `s`.
  template <class T>
  void operator()(const T* s, int count, T* out) const {
    evaluator_->evaluate(s, count, out, false);
  }
  /// s dT/ds. A table's is up to a hundred times less good than its values.
  template <class T>
  void slope(const T* s, int count, T* out) const {
    evaluator_->evaluate(s, count, out, true);
  }

 private:
  std::shared_ptr<const Evaluator> evaluator_;
};

/// Sets `out` to `function(s)`, a vector at a time. It may be `s` itself.
template <class T, class Function>
void map_block(const T* s, int count, T* out, const Function& function) {
  vectorised_widest([&](auto lanes) {
    using V = Vec<T, lanes.value>;
    for (int i = 0; i < count; i += V::size) function(V::load(s + i)).store(out + i);
  });
}

/// A transform in closed form. `Formula` has `value(s)` and `slope(s)`, for a `Vec` of either
/// precision.
template <class Formula>
RadialTransform transform_by(const Formula& formula) {
  struct Own : RadialTransform::Evaluator {
    explicit Own(const Formula& given) : formula(given) {}
    void evaluate(const float* s, int count, float* out, bool slope) const override {
      map_block(s, count, out,
                [&](const auto& at) { return slope ? formula.slope(at) : formula.value(at); });
    }
    void evaluate(const double* s, int count, double* out, bool slope) const override {
      map_block(s, count, out,
                [&](const auto& at) { return slope ? formula.slope(at) : formula.value(at); });
    }
    Formula formula;
  };
  return RadialTransform(std::make_shared<const Own>(formula));
}

/// exp(-x) for x >= 0, down to 1e-36: a bound reaches lower than `decay` does in floats.
template <int L>
KRESAMPLE_INLINE Vec<float, L> deep_decay(const Vec<float, L>& x) {
  const Vec<float, L> root = decay(min(x, 1e3F) * 0.5F);
  return root * root;
}

}  // namespace kresample::detail
