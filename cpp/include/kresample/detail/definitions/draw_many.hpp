// Defines what draw_many.hpp declares.
#pragma once

#include <map>
#include <mutex>
#include <utility>

#include "../../draw_many.hpp"
#include "../base/batch.hpp"
#include "profile.hpp"

namespace kresample {

KRESAMPLE_FUNCTION void draw_many(const JobSource& source, const Matrix& scale,
                                  const DrawOptions& options) {
  // The calling thread fetches jobs into `waiting`, by their index. A worker takes out its own.
  std::mutex mutex;
  std::map<Index, Job> waiting;
  Index fetched = 0;
  const auto fetch = [&] {
    std::optional<Job> job = source();
    const std::scoped_lock lock(mutex);
    if (job) waiting.emplace(fetched++, std::move(*job));
    return job.has_value();
  };
  const auto take = [&](Index i) {
    const std::scoped_lock lock(mutex);
    return std::move(waiting.extract(i).mapped());
  };
  // `own` is a copy of the options for this job. The batch issues the warnings that are returned.
  detail::Batch(fetch, options).run([&](Index i, DrawOptions& own) {
    const Job job = take(i);
    own.center = job.center ? job.center : options.center;
    return detail::draw_to_view(model_of(job.profile), job.out, scale, own).warnings;
  });
}

KRESAMPLE_FUNCTION void detail::check_batch(Shape shape, const Matrix& scale,
                                            const DrawOptions& options) {
  check_request(shape, scale, options);
}

}  // namespace kresample
