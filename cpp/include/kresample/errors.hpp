/// @file
/// How the library reports trouble. Bad arguments throw std::invalid_argument.
#pragma once

#include <cmath>
#include <cstdio>
#include <functional>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <string>

namespace kresample {

/// A request would pass one of the `Limits`. Thrown before the memory or time is spent.
class LimitError : public std::runtime_error {
 public:
  /// The message is made of `cause` and `remedy`, and adds that the limit can be raised.
  LimitError(const std::string& limit, const std::string& cause, const std::string& remedy)
      : std::runtime_error(cause + ". " + remedy + ", or raise the limit with set_limits"),
        fields_(std::make_shared<const Fields>(Fields{limit, cause, remedy})) {}

  /// The field of `Limits` that would be passed: "max_fft_size" or "max_points".
  std::string limit() const { return fields_->limit; }
  /// What was too large, and how large.
  std::string cause() const { return fields_->cause; }
  /// How to change the request so that it fits.
  std::string remedy() const { return fields_->remedy; }

 private:
  struct Fields {
    std::string limit, cause, remedy;
  };
  std::shared_ptr<const Fields> fields_;  // Shared, because copying an exception must not throw.
};

/// Receives the message when a result may miss its accuracy: Python's `AccuracyWarning`.
using WarningHandler = std::function<void(const std::string&)>;

namespace detail {

/// `DrawOptions::pixel` was left out, but it is unclear whether the profile already includes the
/// pixel response. Python raises this as a TypeError.
class PixelNotGiven : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

inline void print_warning(const std::string& message) {
  std::fputs(("kresample: accuracy warning: " + message + "\n").c_str(), stderr);
}

/// Joins the parts as a stream would print them, in any locale.
template <class... Parts>
__attribute__((cold, noinline)) std::string text(const Parts&... parts) {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  (stream << ... << parts);
  return stream.str();
}

/// Throws std::invalid_argument unless `holds`. The message is put together only on failure.
template <class... Parts>
void require(bool holds, const Parts&... message) {
  if (!holds) throw std::invalid_argument(text(message...));
}

inline void require_finite(double value, const char* name) {
  require(std::isfinite(value), name, " must be finite, not ", value);
}

inline void require_positive(double value, const char* name) {
  require(std::isfinite(value) && value > 0, name, " must be positive and finite, not ", value);
}

inline void require_accuracy(double accuracy) {
  require(accuracy >= 1e-10 && accuracy <= 1e-2, "accuracy must be from 1e-10 to 1e-2, not ",
          accuracy);
}

}  // namespace detail
}  // namespace kresample
