// Draws numbered jobs on threads. What it reports does not depend on how many there are.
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

/// Returns `work()`, and starts the message of its error with the index.
template <class Work>
auto blaming(Index profile, const Work& work) {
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

/// Each distinct warning, and which profiles gave it.
class IndexedWarnings {
 public:
  void add(Index profile, const std::string& message) {
    Givers& givers = messages_[message];
    givers.count += Index(givers.first.insert(profile).second);
    if (givers.first.size() > most_listed) givers.first.erase(std::prev(givers.first.end()));
  }

  /// In the order of the profiles.
  void issue(const WarningHandler& on_warning) const {
    if (!on_warning) return;
    std::multimap<Index, std::string> ordered;
    for (const auto& [message, givers] : messages_)
      ordered.emplace(*givers.first.begin(), givers.listed() + ": " + message);
    for (const auto& [profile, message] : ordered) on_warning(message);
  }

 private:
  static constexpr std::size_t most_listed = 20;

  struct Givers {
    std::set<Index> first;
    Index count = 0;

    std::string listed() const {
      std::string others;
      for (auto i = std::next(first.begin()); i != first.end(); ++i)
        others += text(others.empty() ? " (also " : ", ", *i);
      if (count > Index(first.size()))
        others += text(" and ", count - Index(first.size()), " more");
      return text("profile ", *first.begin(), others, others.empty() ? "" : ")");
    }
  };

  std::map<std::string, Givers> messages_;
};

class Batch {
 public:
  /// Draws a job, and returns its warnings. It may change the options, which are its thread's own.
  using Draw = std::function<std::vector<std::string>(Index, DrawOptions&)>;

  /// For jobs that are all there from the start.
  Batch(Index count, const DrawOptions& options, std::function<void(Index)> on_progress)
      : options_(options), on_progress_(std::move(on_progress)), ready_(count), end_(count) {}

  /// For a stream. `fetch` readies one more job on the calling thread, or is false at the end.
  Batch(std::function<bool()> fetch, const DrawOptions& options)
      : options_(options), fetch_(std::move(fetch)) {}

  void run(const Draw& draw) {
    require_threads(options_.threads);
    threads_ = options_.threads ? *options_.threads : available_cores();
    refill();
    // A few large images share out the threads that would otherwise idle.
    const int workers = int(std::clamp<Index>(end_, 1, threads_));
    options_.threads = (threads_ + workers - 1) / workers;
    run_on_threads(workers, [&](int thread) {
      try {
        work(draw, thread == 0);
      } catch (...) {
        end_at(0);
        throw;
      }
    });
    if (failure_) std::rethrow_exception(failure_);
    if (on_progress_) on_progress_(end_);
    warnings_.issue(options_.on_warning);
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds between_reports{100};

  void work(const Draw& draw, bool is_caller) {
    DrawOptions own = options_;
    for (;;) {
      const Index job = next_++;
      is_caller ? refill() : wait_for(job);
      if (job >= end_) return;
      check_interrupt();
      try {
        for (const std::string& message : blaming(job, [&] { return draw(job, own); })) {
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

  /// Several jobs at a time, so that the other threads seldom wait.
  void refill() {
    if (ready_ >= next_ + 2 * Index(threads_)) return;
    while (ready_ < std::min<Index>(end_, next_ + 4 * Index(threads_) - 1)) {
      if (!fetch_()) return end_at(ready_);
      const std::scoped_lock lock(mutex_);
      ++ready_;
      changed_.notify_all();
    }
  }

  void wait_for(Index job) {
    if (job < ready_) return;
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return job < ready_ || job >= end_; });
  }

  /// Earlier jobs go on, so the failure that is kept is the first of all.
  void end_at(Index job, const std::exception_ptr& failure = nullptr) {
    const std::scoped_lock lock(mutex_);
    if (job >= end_) return;
    end_ = job;
    failure_ = failure;
    changed_.notify_all();
  }

  void report(bool is_caller) {
    const Index finished = ++finished_;
    if (!is_caller || Clock::now() < next_report_) return;
    next_report_ = Clock::now() + between_reports;
    on_progress_(finished);
  }

  DrawOptions options_;
  std::function<bool()> fetch_;
  std::function<void(Index)> on_progress_;
  int threads_ = 1;

  std::atomic<Index> next_{0}, ready_{0}, end_{std::numeric_limits<Index>::max()}, finished_{0};
  std::mutex mutex_;
  std::condition_variable changed_;
  std::exception_ptr failure_;
  IndexedWarnings warnings_;
  Clock::time_point next_report_;
};

}  // namespace kresample::detail
