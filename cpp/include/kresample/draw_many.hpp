/// @file
/// Many images at once, on plain threads.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "profile.hpp"

namespace kresample {

/// A profile, and where its image goes.
struct Job {
  Profile profile;
  OutputView out;
  std::optional<Point> center = {};  ///< In place of that of the options.
};

/// Gives the next job, or nothing at the end.
using JobSource = std::function<std::optional<Job>()>;

/// Draws every job that `source` gives, holding only a few for each thread at a time. The images
/// have the same bits as those of `draw`, on any number of threads.
///
/// `source` and `on_warning` run on the calling thread alone, the latter once for each distinct
/// message. To stop early, return nothing or throw from `source`. No two images may overlap, even
/// with `add`.
KRESAMPLE_FUNCTION void draw_many(const JobSource& source, const Matrix& scale,
                                  const DrawOptions& options = {});

namespace detail {
/// Throws what `draw` would for these arguments, whatever the profile.
KRESAMPLE_FUNCTION void check_batch(Shape shape, const Matrix& scale, const DrawOptions& options);
}  // namespace detail

/// Draws each profile of a range.
template <class Range>
std::vector<Image> draw_many(const Range& profiles, Shape shape, const Matrix& scale,
                             const DrawOptions& options = {}) {
  detail::check_batch(shape, scale, options);
  std::vector<Image> images;  // Growing moves the images, but not their pixels.
  auto next = std::begin(profiles);
  draw_many(
      [&]() -> std::optional<Job> {
        if (next == std::end(profiles)) return std::nullopt;
        Job job{*next, images.emplace_back(shape)};
        ++next;
        return job;
      },
      scale, options);
  return images;
}

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/draw_many.hpp"
#endif
