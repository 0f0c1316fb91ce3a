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
  /// For all.
  template <class U, class = std::enable_if_t<std::is_convertible_v<U, T>>>
  PerProfile(const U& value) : values_(1, T(value)), is_shared_(true) {}
  /// For each.
  PerProfile(std::vector<T> values) : values_(std::move(values)) {}

  /// Whether one value serves all.
  bool is_shared() const { return is_shared_; }
  /// That of profile `i`.
  const T& operator[](Index i) const { return values_[is_shared_ ? 0 : i]; }

  /// Throws unless it serves `count` profiles. `name` is the argument's.
  void require_count(Index count, const char* name) const {
    detail::require(is_shared_ || Index(values_.size()) == count, name, " has ", values_.size(),
                    " entries, but there are ", count, " profiles");
  }

 private:
  std::vector<T> values_;
  bool is_shared_ = false;
};

/// What an array of profiles is asked, beyond what one is.
struct BatchOptions : DrawOptions {
  /// The same for every image.
  BatchOptions(DrawOptions each = {}) : DrawOptions(std::move(each)) {}

  /// A `center` for each profile, in place of the common one.
  std::optional<std::vector<Point>> centers;
  /// Is told how many images are finished: on the calling thread, up to ten times a second, and at
  /// the end.
  std::function<void(Index)> on_progress;
};

/// An immutable array, which makes each profile when it is needed and on the thread that needs it.
class Profiles {
 public:
  /// Gives the place for image `i`, on any thread. No two images may overlap, even with `add`.
  using Outputs = std::function<OutputView(Index i)>;

  /// `make(i)` may be called many times and on many threads at once, and must give the same.
  KRESAMPLE_FUNCTION Profiles(Index count, std::function<Profile(Index)> make);
  /// Holds these.
  KRESAMPLE_FUNCTION Profiles(std::vector<Profile> profiles);

  /// How many profiles it has.
  Index size() const { return count_; }
  /// Makes one of them.
  KRESAMPLE_FUNCTION Profile operator[](Index i) const;

  /// As `weighted_sum`, with weights of 1.
  KRESAMPLE_FUNCTION Profile sum() const;

  /// The largest that `Profile::shape_for` gives for any of them.
  KRESAMPLE_FUNCTION Shape shape_for(const PerProfile<Matrix>& scale) const;

  /// An image of each, with the bits that `Profile::draw` gives, on any number of threads. Errors
  /// and warnings start with the profile's index. Each distinct warning comes once, at the end.
  KRESAMPLE_FUNCTION std::vector<Image> draw(Shape shape, const PerProfile<Matrix>& scale,
                                             const BatchOptions& options = {}) const;

  /// The same, into your own memory.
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
