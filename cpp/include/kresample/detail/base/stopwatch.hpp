// Attributes one thread's elapsed time to the stages of a drawing, for the benchmarks. The clock is
// read only between `Stopwatch::start` and `Stopwatch::stop`, so otherwise it costs nothing.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>

namespace kresample::detail {

enum class Stage : std::uint8_t { caller, planning, fft, interpolation };

/// While a `Stopwatch` exists, time counts toward its stage and not toward the enclosing stage.
class Stopwatch {
 public:
  using Seconds = std::array<double, 4>;  // Indexed by `Stage`.

  explicit Stopwatch(Stage stage) : outer_(state().stage) { enter(stage); }
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() { enter(outer_); }

  static void start() { state() = {/*running=*/true, Stage::caller, Clock::now(), /*seconds=*/{}}; }
  static Seconds stop() {
    enter(Stage::caller);
    state().running = false;
    return state().seconds;
  }

 private:
  using Clock = std::chrono::steady_clock;
  struct State {
    bool running;
    Stage stage;
    Clock::time_point since;
    Seconds seconds;
  };

  static State& state() {
    static thread_local State of_thread{};
    return of_thread;
  }

  /// Charges the time since the last change to the current stage, and switches to `stage`.
  static void enter(Stage stage) {
    State& watch = state();
    if (!watch.running) return;
    const Clock::time_point now = Clock::now();
    watch.seconds[int(watch.stage)] += std::chrono::duration<double>(now - watch.since).count();
    watch.stage = stage;
    watch.since = now;
  }

  Stage outer_;
};

}  // namespace kresample::detail
