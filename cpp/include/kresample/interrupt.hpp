/// @file
/// Stopping long work.
#pragma once

#include <chrono>
#include <functional>
#include <stdexcept>
#include <utility>

namespace kresample {

/// A call was stopped by a `StopWhen`. Its output is unfinished, but every profile can be used
/// again.
class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("the work was interrupted") {}
};

namespace detail {
inline void check_interrupt(double cost);
}

/// While a `StopWhen` lives, the calls that its thread makes to this library can be stopped. Make
/// it a local variable. Those of outer scopes still apply.
///
/// The condition is called on that thread, about ten times a second, and so not at all during short
/// work. If it returns true, the call joins its threads and throws `Interrupted`. The condition may
/// also throw an error of its own.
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
    // The interval starts here and not in the constructor, so a short call never reads the clock.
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

/// Throws if a `StopWhen` of this thread says so. `cost` is the number of cells or points processed
/// since the last call: the clock is read only once enough have added up. The caller must hold no
/// lock, since the condition may run any code.
inline void check_interrupt(double cost) {
  for (StopWhen* scope = StopWhen::innermost(); scope != nullptr; scope = scope->outer_) {
    scope->poll(cost);
  }
}

/// Reads the clock every time. For loops whose iterations take a microsecond or more.
inline void check_interrupt() { check_interrupt(1e9); }

}  // namespace detail
}  // namespace kresample
