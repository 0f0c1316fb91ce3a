// Tells a factor from one that is equal only by the values of its numbers.
//
// A PSF cancels whole only against itself. Were it to cancel against an equal one, an image would
// jump as a size passed through the other's, or a shear through zero. So each analytic source and
// each transformation takes a new serial, and a factor's lineage is the sum of those behind it.
#pragma once

#include <pthread.h>
#include <unistd.h>
#include <chrono>
#include <cstdint>

namespace kresample::detail {

using Lineage = std::uint64_t;

/// A thread's count of serials. It starts from a seed that other threads and processes do not
/// share.
struct SerialCounter {
  static inline thread_local Lineage count = 0;
  /// A forked child would otherwise repeat the serials of its parent and its siblings.
  static inline const int reseeds_in_a_child = pthread_atfork(nullptr, nullptr, [] { count = 0; });
};

/// Scattered, so that sums differ too.
inline Lineage new_serial() {
  const auto scattered = [](Lineage x) {  // The finaliser of SplitMix64.
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
  };
  Lineage& count = SerialCounter::count;
  if (count == 0) {
    const auto now = Lineage(std::chrono::system_clock::now().time_since_epoch().count());
    count =
        scattered(scattered(now) + Lineage(getpid())) + reinterpret_cast<std::uintptr_t>(&count);
  }
  return scattered(++count);
}

}  // namespace kresample::detail
