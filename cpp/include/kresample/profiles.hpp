/// @file
/// Arrays of profiles.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "profile.hpp"

namespace kresample {

/// One value for all the profiles of an array, or a vector with one for each.
template <class T>
class PerProfile {
 public:
  /// One value that all the profiles share.
  template <class U, class = std::enable_if_t<std::is_convertible_v<U, T>>>
  PerProfile(const U& value) : values_(1, T(value)), is_shared_(true) {}
  /// A value for each profile.
  PerProfile(std::vector<T> values) : values_(std::move(values)) {}

  /// Whether one value serves all.
  bool is_shared() const { return is_shared_; }
  /// The value for profile `i`.
  const T& operator[](Index i) const { return values_[is_shared_ ? 0 : i]; }

  /// Throws unless there is a value for each of `count` profiles. The error names the argument
  /// `name`.
  void require_count(Index count, const char* name) const {
    detail::require(is_shared_ || Index(values_.size()) == count, name, " has ", values_.size(),
                    " entries, but there are ", count, " profiles");
  }

 private:
  std::vector<T> values_;
  bool is_shared_ = false;
};

/// The options for drawing an array of profiles.
struct BatchOptions : DrawOptions {
  /// `each` applies to every image.
  BatchOptions(DrawOptions each = {}) : DrawOptions(std::move(each)) {}

  /// A `center` for each profile, in place of the common one.
  std::optional<std::vector<Point>> centers;
  /// Called with the number of finished images: on the calling thread, up to ten times a second,
  /// and once at the end.
  std::function<void(Index)> on_progress;
};

/// An immutable array of profiles. It can make each profile on demand, on the thread that draws it,
/// so a long array need not be held in memory.
class Profiles {
 public:
  /// Returns the pixels to draw image `i` into, and may be called on any thread. No two images may
  /// overlap, even with `add`.
  using Outputs = std::function<OutputView(Index i)>;

  /// Profile i is `make(i)`. That may be called repeatedly and on many threads at once, and must
  /// always give the same profile for one i.
  KRESAMPLE_FUNCTION Profiles(Index count, std::function<Profile(Index)> make);
  /// An array of profiles that already exist.
  KRESAMPLE_FUNCTION Profiles(std::vector<Profile> profiles);

  /// How many profiles it has.
  Index size() const { return count_; }
  /// Profile `i`.
  KRESAMPLE_FUNCTION Profile operator[](Index i) const;

  /// The sum of all the profiles. See `weighted_sum`.
  KRESAMPLE_FUNCTION Profile sum() const;

  /// The largest `Profile::shape_for` of all the profiles.
  KRESAMPLE_FUNCTION Shape shape_for(const PerProfile<Matrix>& scale) const;

  /// An image of each profile, bit for bit as `Profile::draw` gives it, on any number of threads.
  /// Errors and warnings start with the index of the profile. Each distinct warning is issued once,
  /// at the end.
  KRESAMPLE_FUNCTION std::vector<Image> draw(Shape shape, const PerProfile<Matrix>& scale,
                                             const BatchOptions& options = {}) const;

  /// As `draw`, into your own memory.
  KRESAMPLE_FUNCTION void draw_into(const Outputs& out, const PerProfile<Matrix>& scale,
                                    const BatchOptions& options = {}) const;

 private:
  Index count_;
  std::shared_ptr<const std::function<Profile(Index)>> make_;
};

/// The sum of `weights[i] * profiles[i]`. Stamps without noise that differ only in their samples
/// become one stamp, as the planes of a PSF model do.
KRESAMPLE_FUNCTION Profile weighted_sum(const std::vector<Profile>& profiles,
                                        const double* weights);

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/profiles.hpp"
#endif
