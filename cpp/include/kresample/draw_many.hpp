/// @file
/// Drawing a stream of profiles on several threads, each into its own image.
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
  std::optional<Point> center = {};  ///< If set, replaces `DrawOptions::center` for this image.
};

/// Returns the next job, or `std::nullopt` when there are no more.
using JobSource = std::function<std::optional<Job>()>;

/// Draws every job that `source` returns. Only a few jobs per thread are held at a time, so memory
/// stays bounded. Each image is bit for bit what `Profile::draw_into` gives, on any number of
/// threads.
///
/// `source` and `on_warning` are called only on the calling thread, and `on_warning` once for each
/// distinct message. To stop early, let `source` return `std::nullopt` or throw. No two images may
/// overlap, even with `add`.
KRESAMPLE_FUNCTION void draw_many(const JobSource& source, const Matrix& scale,
                                  const DrawOptions& options = {});

namespace detail {
/// Checks the arguments of a drawing that do not depend on the profile.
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
