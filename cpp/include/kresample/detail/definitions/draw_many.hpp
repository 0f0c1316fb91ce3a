// Defines what draw_many.hpp declares.
#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <string>
#include <utility>

#include "../../draw_many.hpp"
#include "../planning/sums.hpp"
#include "../profile/warnings.hpp"

namespace kresample {

namespace detail {

/// The calling thread takes jobs from the source, keeps a short queue full, and draws in between.
template <class AnyJob>
class JobQueue {
 public:
  using Source = std::function<std::optional<AnyJob>()>;

  JobQueue(const Source& source, const Matrix& scale, const DrawOptions& options)
      : source_(source),
        scale_(scale),
        options_(options),
        threads_(options.threads.value_or(available_cores())) {}

  void run() {
    refill();
    // A few large images share out the threads that would otherwise idle.
    const int workers = closed_ ? std::clamp(int(queue_.size()), 1, threads_) : threads_;
    options_.threads = (threads_ + workers - 1) / workers;
    run_on_threads(workers, [this](int thread) {
      try {
        do {
          if (thread == 0) refill();
        } while (draw_next(thread != 0));
      } catch (...) {
        close(true);
        throw;
      }
    });
    if (failure_) std::rethrow_exception(failure_);
    issue_warnings(warnings_, options_.on_warning);
  }

 private:
  void close(bool discard) {
    const std::scoped_lock lock(mutex_);
    closed_ = true;
    if (discard) queue_.clear();
    ready_.notify_all();
  }

  void refill() {
    std::unique_lock lock(mutex_);
    // Several at a time, so that a helper seldom finds the queue empty.
    if (queue_.size() >= 2 * std::size_t(threads_)) return;
    while (!closed_ && queue_.size() < 4 * std::size_t(threads_)) {
      lock.unlock();
      std::optional<AnyJob> job = source_();
      if (!job) return close(false);
      lock.lock();
      if (!closed_) queue_.emplace_back(taken_++, std::move(*job));
      ready_.notify_one();
    }
  }

  /// False when nothing is left.
  bool draw_next(bool wait) {
    std::unique_lock lock(mutex_);
    if (wait) ready_.wait(lock, [this] { return closed_ || !queue_.empty(); });
    if (queue_.empty()) return !closed_;
    const auto [number, job] = std::move(queue_.front());
    queue_.pop_front();
    lock.unlock();
    check_interrupt();
    try {
      require(job.out.data != nullptr, "out must not be null");
      const Plan plan = draw_model(model_of(job.profile), job.out, scale_, options_);
      if (!plan.warnings.empty()) {
        const std::scoped_lock guard(mutex_);
        warnings_.insert(plan.warnings.begin(), plan.warnings.end());
      }
    } catch (const LimitError& error) {
      fail(number, LimitError(error.limit(), text("profile ", number, ": ", error.cause()),
                              error.remedy()));
    } catch (const std::invalid_argument& error) {
      fail(number, std::invalid_argument(text("profile ", number, ": ", error.what())));
    }
    return true;
  }

  /// Jobs start in order, so the first that fails is the same for any number of threads.
  template <class Error>
  void fail(Index number, const Error& error) {
    close(true);
    const std::scoped_lock lock(mutex_);
    if (failure_ && first_failed_ < number) return;
    failure_ = std::make_exception_ptr(error);
    first_failed_ = number;
  }

  const Source& source_;
  Matrix scale_;
  DrawOptions options_;
  int threads_;

  std::mutex mutex_;
  std::condition_variable ready_;
  std::deque<std::pair<Index, AnyJob>> queue_;
  Index taken_ = 0, first_failed_ = 0;
  bool closed_ = false;
  std::exception_ptr failure_;
  Warnings warnings_;
};

}  // namespace detail

KRESAMPLE_FUNCTION void draw_many(const JobSource& source, const Matrix& scale,
                                  const DrawOptions& options) {
  detail::require_threads(options.threads);
  detail::JobQueue<Job>(source, scale, options).run();
}

KRESAMPLE_FUNCTION void draw_many(const FloatJobSource& source, const Matrix& scale,
                                  const DrawOptions& options) {
  detail::require_threads(options.threads);
  detail::JobQueue<FloatJob>(source, scale, options).run();
}

KRESAMPLE_FUNCTION void detail::check_batch(Shape shape, const Matrix& scale,
                                            const DrawOptions& options) {
  check_request(shape, scale, options);
}

}  // namespace kresample
