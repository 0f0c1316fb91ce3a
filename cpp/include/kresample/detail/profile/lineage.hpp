// Distinguishes the very same factor from another whose numbers merely happen to be equal.
//
// Deconvolving and then convolving one PSF cancels exactly, with no regularisation or cut-off. If
// that also held for two equal PSFs, an image would jump as one's size passed through the other's,
// or as a shear between them passed through zero. So each analytic source and each transformation
// gets a new random serial number. A factor's lineage is the sum of the serials in its history, and
// factors cancel only if their lineages are equal.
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

/// The next serial. The counter is hashed, so that different sets of serials have different sums.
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
