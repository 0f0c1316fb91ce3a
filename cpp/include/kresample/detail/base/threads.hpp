// Parallel loops. Threads are started and joined within each call, because a persistent pool would
// hang in a child process after `fork`.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <optional>
#include <system_error>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

#include "../../errors.hpp"
#include "../../image.hpp"
#include "../../interrupt.hpp"

namespace kresample::detail {

/// The number of cores that this process may use, which on a cluster node can be fewer than the
/// machine has.
inline int available_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1, int(std::thread::hardware_concurrency()));
}

inline void require_threads(std::optional<int> threads) {
  require(threads.value_or(1) >= 1, "threads must be at least 1, not ", threads.value_or(1));
}

/// Runs `work(thread)` on up to `count` threads, of which the calling thread is number 0. Rethrows
/// the exception of the lowest-numbered thread that failed. If the calling thread fails or is
/// interrupted, the other threads are interrupted too.
inline void run_on_threads(int count, const std::function<void(int)>& work) {
  std::vector<std::exception_ptr> errors(count);
  std::atomic<bool> abandoned{false};
  std::mutex mutex;
  std::condition_variable one_finished;
  std::size_t finished = 0;
  const auto help = [&](int thread) {
    try {
      // While `stop` lives, `check_interrupt` on this thread throws once `abandoned` is set.
      const StopWhen stop([&] { return abandoned.load(); });
      work(thread);
    } catch (...) {
      errors[thread] = std::current_exception();
    }
    const std::scoped_lock lock(mutex);
    ++finished;
    one_finished.notify_one();
  };
  std::vector<std::thread> helpers;
  helpers.reserve(count);
  try {
    for (int thread = 1; thread < count; ++thread) helpers.emplace_back(help, thread);
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): fewer threads do the work.
  }
  const auto helpers_finish_soon = [&] {
    std::unique_lock lock(mutex);
    return one_finished.wait_for(lock, std::chrono::milliseconds(20),
                                 [&] { return finished == helpers.size(); });
  };
  try {
    work(0);
    while (!helpers_finish_soon()) check_interrupt();
  } catch (...) {
    errors[0] = std::current_exception();
    abandoned = true;
  }
  for (std::thread& helper : helpers) helper.join();
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

/// How many threads a call may use; by default, one for each available core.
struct Threads {
  std::optional<int> most;

  /// Calls `work(begin, end)`, perhaps in parallel, on disjoint ranges that cover [0, count). The
  /// loop can be interrupted between ranges. `cost` is the number of elementary items (array cells
  /// or points) in the whole job, each assumed to take 1 to 200 ns. A small job runs on the calling
  /// thread, as a single range.
  template <class Work>
  void split(Index count, double cost, const Work& work) const {
    // A std::function that wraps a reference allocates nothing, and `work` is compiled only once.
    split_up(count, cost, std::cref(work));
  }

  __attribute__((noinline)) void split_up(Index count, double cost,
                                          const std::function<void(Index, Index)>& work) const {
    // The least work that is worth a thread, and the work to aim for between checks for an
    // interrupt.
    constexpr double cost_per_thread = 1 << 17, cost_per_piece = 1 << 19;
    if (cost < 2 * cost_per_thread || count <= 1) {
      check_interrupt(cost);
      return work(Index{0}, count);
    }
    const int useful_threads = int(std::min({1024.0, cost / cost_per_thread, double(count)}));
    const int threads = std::min(useful_threads, most ? *most : available_cores());
    // Several pieces for each thread even out the load.
    const double min_pieces = threads > 1 ? 8 * threads : 1;
    const auto pieces = Index(std::min(double(count), std::max(min_pieces, cost / cost_per_piece)));
    const auto start = [&](Index piece) {
      return piece * (count / pieces) + std::min(piece, count % pieces);
    };
    std::atomic<Index> next{0};
    run_on_threads(threads, [&](int /*thread*/) {
      for (Index piece = next++; piece < pieces; piece = next++) {
        check_interrupt();
        work(start(piece), start(piece + 1));
      }
    });
  }
};

}  // namespace kresample::detail
