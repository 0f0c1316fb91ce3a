// What a stamp is, and what has been computed from it. Profiles share it.
#pragma once

#include <memory>
#include <optional>

#include "../../options.hpp"
#include "brightness.hpp"
#include "outline.hpp"
#include "padded_transform.hpp"
#include "ring_survey.hpp"
#include "survey.hpp"
#include "wrapped_sinc.hpp"

namespace kresample::detail {

inline Matrix checked_scale(const Matrix& scale, const char* name = "scale") {
  require_invertible(scale, name);
  return scale;
}

class StampData {
 public:
  template <class T>
  StampData(const View<const T>& array, const Matrix& scale, const StampOptions& options,
            const char* name = "array")
      : scale(checked_scale(scale)),
        center(options.center.value_or(middle(array.shape))),
        x_kernel(options.x_kernel),
        k_kernel(options.k_kernel),
        pad(options.pad),
        samples(array, name) {
    require_finite(center, "center");
    const double least = k_kernel ? 1 : KaiserBessel::min_pad;
    require(!pad || (std::isfinite(*pad) && *pad >= least), "pad must be finite and at least ",
            least, " with this k_kernel, not ", pad.value_or(0));
  }

  const Matrix scale;
  const Point center;
  const Kernel x_kernel;
  const std::optional<Kernel> k_kernel;
  const std::optional<double> pad;
  const Samples samples;

  bool is_exact() const { return k_kernel && is_sinc(*k_kernel); }

  const Brightness& brightness() const { return brightness_.get(samples); }
  const Outline& outline() const { return outline_.get(samples); }
  const WrappedSinc& exact(Threads threads) const { return exact_.get(samples, threads); }
  const Survey& survey(bool with_minima, Threads threads) const {
    return surveys_[int(with_minima)].get(samples, with_minima, threads);
  }
  std::shared_ptr<const RingSurvey> rings(bool with_minima, double top, Threads threads) const {
    return rings_.get(samples, with_minima, top, threads);
  }
  std::shared_ptr<const PaddedTransform> padded(const Interpolant& interpolant, double band,
                                                Threads threads) const {
    return padded_.get(samples, interpolant, band, threads);
  }

 private:
  Lazy<Brightness> brightness_;
  Lazy<Outline> outline_;
  Lazy<WrappedSinc> exact_;
  Lazy<Survey> surveys_[2];
  Cache<RingSurvey, 2> rings_;
  Cache<PaddedTransform, 4> padded_;
};

}  // namespace kresample::detail
