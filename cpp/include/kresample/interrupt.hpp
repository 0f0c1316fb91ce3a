/// @file
/// Stopping long work.
#pragma once

#include <chrono>
#include <functional>
#include <stdexcept>
#include <utility>

namespace kresample {

/// A call was stopped by a `StopWhen`. Its output is unfinished, and all else is as it was.
class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("the work was interrupted") {}
};

namespace detail {
inline void check_interrupt(double cost);
}

/// While one lives, the calls that its thread makes to this library can be stopped.
///
/// The condition runs on that thread, about ten times a second, and so never in a short piece of
/// work. If it returns true, the call joins its threads and throws `Interrupted`. The condition may
/// also throw an error of its own. Make one as a local variable; those of outer scopes hold too.
class StopWhen {
 public:
  explicit StopWhen(std::function<bool()> condition)
      : condition_(std::move(condition)), outer_(std::exchange(innermost(), this)) {}
  StopWhen(const StopWhen&) = delete;
  StopWhen& operator=(const StopWhen&) = delete;
  ~StopWhen() { innermost() = outer_; }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds interval{100};
  static constexpr double cost_between_clocks = 1 << 15;

  friend void detail::check_interrupt(double cost);

  static StopWhen*& innermost() {
    static thread_local StopWhen* scope = nullptr;
    return scope;
  }

  void poll(double cost) {
    cost_ += cost;
    if (cost_ < cost_between_clocks) return;
    cost_ = 0;
    const Clock::time_point now = Clock::now();
    // The first look starts the wait, so that a short call need never read the clock.
    if (due_ == Clock::time_point{}) due_ = now + interval;
    if (now < due_) return;
    due_ = now + interval;
    if (condition_ && condition_()) throw Interrupted();
  }

  std::function<bool()> condition_;
  StopWhen* outer_;
  double cost_ = 0;
  Clock::time_point due_;
};

namespace detail {

/// Throws if the caller wants to stop. `cost` is the number of cells or points since the last call,
/// which spares a tight loop from reading the clock. Hold no lock.
inline void check_interrupt(double cost) {
  for (StopWhen* scope = StopWhen::innermost(); scope != nullptr; scope = scope->outer_) {
    scope->poll(cost);
  }
}

/// For loops whose turns take a microsecond or more.
inline void check_interrupt() { check_interrupt(1e9); }

}  // namespace detail
}  // namespace kresample
