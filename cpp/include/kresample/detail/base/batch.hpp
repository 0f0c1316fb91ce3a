// Draws a batch of profiles on several threads, as jobs numbered from 0. If several jobs fail, the
// error of the first is reported, and warnings are ordered by job, whatever the number of threads.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <functional>
#include <limits>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "../../plan.hpp"
#include "threads.hpp"

namespace kresample::detail {

/// Returns `work()`. If that throws a limit error or an argument error, rethrows the error with
/// "profile <index>: " before its message. `PixelNotGiven` is an argument error that keeps its
/// type.
template <class Work>
auto with_profile_index(Index profile, const Work& work) {
  try {
    return work();
  } catch (const LimitError& error) {
    throw LimitError(error.limit(), text("profile ", profile, ": ", error.cause()), error.remedy());
  } catch (const PixelNotGiven& error) {
    throw PixelNotGiven(text("profile ", profile, ": ", error.what()));
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(text("profile ", profile, ": ", error.what()));
  }
}

/// Collects the distinct warnings of a batch, each with the indices of the profiles that gave it.
class IndexedWarnings {
 public:
  void add(Index profile, const std::string& message) {
    Profiles& profiles = messages_[message];
    profiles.count += Index(profiles.first.insert(profile).second);
    if (profiles.first.size() > max_listed) profiles.first.erase(std::prev(profiles.first.end()));
  }

  /// Calls `on_warning` once for each distinct message, in the order of the first profile that gave
  /// the message.
  void issue(const WarningHandler& on_warning) const {
    if (!on_warning) return;
    std::multimap<Index, std::string> ordered;
    for (const auto& [message, profiles] : messages_)
      ordered.emplace(*profiles.first.begin(), profiles.listed() + ": " + message);
    for (const auto& [profile, message] : ordered) on_warning(message);
  }

 private:
  static constexpr std::size_t max_listed = 20;

  struct Profiles {
    std::set<Index> first;  // The lowest indices, at most `max_listed` of them.
    Index count = 0;

    /// For example, "profile 3 (also 5, 8 and 12 more)".
    std::string listed() const {
      std::string others;
      for (auto i = std::next(first.begin()); i != first.end(); ++i)
        others += text(others.empty() ? " (also " : ", ", *i);
      if (count > Index(first.size()))
        others += text(" and ", count - Index(first.size()), " more");
      return text("profile ", *first.begin(), others, others.empty() ? "" : ")");
    }
  };

  std::map<std::string, Profiles> messages_;
};

/// Each thread takes the next job that no thread has started. The calling thread works too, and it
/// alone fetches jobs and calls the user's callbacks for progress and warnings.
class Batch {
 public:
  /// Draws one job, and returns its warnings. Each thread has its own copy of the options, which
  /// the function may change.
  using Draw = std::function<std::vector<std::string>(Index, DrawOptions&)>;

  /// For `count` jobs that are all ready from the start. `on_progress` may be empty. It gets the
  /// number of finished jobs, at most every 100 ms and once at the end.
  Batch(Index count, const DrawOptions& options, std::function<void(Index)> on_progress)
      : options_(options), on_progress_(std::move(on_progress)), ready_(count), end_(count) {}

  /// For a stream of jobs. `fetch` prepares one more job on the calling thread, or returns false at
  /// the end of the stream.
  Batch(std::function<bool()> fetch, const DrawOptions& options)
      : options_(options), fetch_(std::move(fetch)) {}

  /// Draws all the jobs. If some fail with a limit error or an argument error, throws the error of
  /// the lowest-numbered job. Any other exception stops the whole batch.
  void run(const Draw& draw) {
    require_threads(options_.threads);
    threads_ = options_.threads ? *options_.threads : available_cores();
    refill();
    // With fewer jobs than threads, the spare threads work within the jobs. Each job's
    // share is rounded up, so that no core is idle.
    const int workers = int(std::clamp<Index>(end_, 1, threads_));
    options_.threads = (threads_ + workers - 1) / workers;
    run_on_threads(workers, [&](int thread) {
      try {
        work(draw, /*is_caller=*/thread == 0);
      } catch (...) {
        end_at(/*job=*/0);
        throw;
      }
    });
    if (failure_) std::rethrow_exception(failure_);
    if (on_progress_) on_progress_(end_);
    warnings_.issue(options_.on_warning);
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds report_interval{100};

  /// One thread's loop: takes jobs and draws them until the batch ends.
  void work(const Draw& draw, bool is_caller) {
    DrawOptions thread_options = options_;
    for (;;) {
      const Index job = next_++;
      is_caller ? refill() : wait_for(job);
      if (job >= end_) return;
      check_interrupt();
      try {
        for (const std::string& message :
             with_profile_index(job, [&] { return draw(job, thread_options); })) {
          const std::scoped_lock lock(mutex_);
          warnings_.add(job, message);
        }
      } catch (const LimitError&) {
        end_at(job, std::current_exception());
      } catch (const std::invalid_argument&) {
        end_at(job, std::current_exception());
      }
      if (on_progress_) report(is_caller);
    }
  }

  /// Fetches more jobs when fewer than two per thread are waiting. It fetches up to about four per
  /// thread, so that the other threads seldom wait.
  void refill() {
    if (ready_ >= next_ + 2 * Index(threads_)) return;
    while (ready_ < std::min<Index>(end_, next_ + 4 * Index(threads_) - 1)) {
      if (!fetch_()) return end_at(ready_);
      const std::scoped_lock lock(mutex_);
      ++ready_;
      changed_.notify_all();
    }
  }

  /// Blocks until `job` has been fetched, or the batch has ended before it.
  void wait_for(Index job) {
    if (job < ready_) return;
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return job < ready_ || job >= end_; });
  }

  /// Ends the batch before `job`. Earlier jobs still run, so the failure that is finally kept is
  /// that of the lowest-numbered job.
  void end_at(Index job, const std::exception_ptr& failure = nullptr) {
    const std::scoped_lock lock(mutex_);
    if (job >= end_) return;
    end_ = job;
    failure_ = failure;
    changed_.notify_all();
  }

  /// Counts a finished job. Only the calling thread reports, at most once per `report_interval`.
  void report(bool is_caller) {
    const Index finished = ++finished_;
    if (!is_caller || Clock::now() < next_report_) return;
    next_report_ = Clock::now() + report_interval;
    on_progress_(finished);
  }

  DrawOptions options_;
  std::function<bool()> fetch_;
  std::function<void(Index)> on_progress_;
  int threads_ = 1;

  /// The next job to start; the number of jobs fetched; the number of jobs to run, which a failure
  /// or the end of the stream lowers; and the number finished.
  std::atomic<Index> next_{0}, ready_{0}, end_{std::numeric_limits<Index>::max()}, finished_{0};
  std::mutex mutex_;
  std::condition_variable changed_;
  std::exception_ptr failure_;
  IndexedWarnings warnings_;
  Clock::time_point next_report_;
};

}  // namespace kresample::detail
