// Defines what draw_many.hpp declares.
#pragma once

#include <map>
#include <mutex>
#include <utility>

#include "../../draw_many.hpp"
#include "../base/batch.hpp"
#include "profile.hpp"

namespace kresample {

namespace detail {
template <class AnyJob>
void draw_stream(const std::function<std::optional<AnyJob>()>& source, const Matrix& scale,
                 const DrawOptions& options) {
  std::mutex mutex;
  std::map<Index, AnyJob> waiting;
  Index fetched = 0;
  const auto fetch = [&] {
    std::optional<AnyJob> job = source();
    const std::scoped_lock lock(mutex);
    if (job) waiting.emplace(fetched++, std::move(*job));
    return job.has_value();
  };
  const auto take = [&](Index i) {
    const std::scoped_lock lock(mutex);
    return std::move(waiting.extract(i).mapped());
  };
  Batch(fetch, options).run([&](Index i, DrawOptions& own) {
    const AnyJob job = take(i);
    require(job.out.data != nullptr, "out must not be null");
    own.center = job.center ? job.center : options.center;
    return draw_model(model_of(job.profile), job.out, scale, own).warnings;
  });
}
}  // namespace detail

KRESAMPLE_FUNCTION void draw_many(const JobSource& source, const Matrix& scale,
                                  const DrawOptions& options) {
  detail::draw_stream(source, scale, options);
}

KRESAMPLE_FUNCTION void draw_many(const FloatJobSource& source, const Matrix& scale,
                                  const DrawOptions& options) {
  detail::draw_stream(source, scale, options);
}

KRESAMPLE_FUNCTION void detail::check_batch(Shape shape, const Matrix& scale,
                                            const DrawOptions& options) {
  check_request(shape, scale, options);
}

}  // namespace kresample
