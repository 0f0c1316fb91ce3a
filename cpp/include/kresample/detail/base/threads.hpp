// Plain threads, started and joined within a call: a standing pool would hang after `fork`.
#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <optional>
#include <system_error>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

#include "../../errors.hpp"
#include "../../image.hpp"

namespace kresample::detail {

/// The cores that this process may use, which on a cluster node are fewer than the machine has.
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

/// Runs `work(thread)` on up to `count` threads; the caller's is number 0. Rethrows the error of
/// the lowest-numbered thread that failed.
template <class Work>
void run_on_threads(int count, const Work& work) {
  std::vector<std::exception_ptr> errors(count);
  const auto guarded = [&](int thread) {
    try {
      work(thread);
    } catch (...) {
      errors[thread] = std::current_exception();
    }
  };
  std::vector<std::thread> helpers;
  helpers.reserve(count);
  try {
    for (int thread = 1; thread < count; ++thread) helpers.emplace_back(guarded, thread);
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads do the work.
  }
  guarded(0);
  for (std::thread& helper : helpers) helper.join();
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

/// How many threads a call may use; by default, one for each available core.
struct Threads {
  std::optional<int> most;

  /// Calls `work(begin, end)` on ranges that cover [0, count). `cost` is the number of cells or
  /// points in the whole job: small jobs stay on the calling thread.
  template <class Work>
  void split(Index count, double cost, const Work& work) const {
    constexpr double cost_per_thread = 1 << 17;
    int threads = int(std::min({cost / cost_per_thread, double(count), 1024.0}));
    if (threads > 1) threads = std::min(threads, most ? *most : available_cores());
    if (threads <= 1) return work(Index{0}, count);
    const Index pieces = std::min(count, Index{8} * threads);
    std::atomic<Index> next{0};
    run_on_threads(threads, [&](int /*thread*/) {
      for (Index piece = next++; piece < pieces; piece = next++) {
        work(piece * count / pieces, (piece + 1) * count / pieces);
      }
    });
  }
};

}  // namespace kresample::detail
