// The library's interface to FFTW: cached one-dimensional plans that are safe with threads, with
// `fork` and when memory runs out. No other header calls FFTW.
#pragma once

#include <fftw3.h>

#include <algorithm>
#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <new>
#include <vector>

#include "buffer.hpp"
#include "cache.hpp"

namespace kresample::detail {

/// A function that runs its argument while it holds a lock.
using Lock = std::function<void(const std::function<void()>&)>;

/// FFTW's planner is not thread-safe, so plans are made and destroyed under this lock. The
/// reference can be assigned to, for a program that has its own lock around FFTW's planner.
inline Lock& planner_lock() {
  struct Holder {
    mutable Lock lock = [](const std::function<void()>& work) {
      const std::scoped_lock guard(Mutexes::planner());
      work();
    };
  };
  return global<Holder>().lock;
}

#if defined(__ELF__) && !defined(KRESAMPLE_PRIVATE_FFTW)
// Weak references, which are null unless the program links the threads library of FFTW 3.3.9 or
// later.
static int planner_threads() __attribute__((weakref("fftw_planner_nthreads")));
static void set_planner_threads(int) __attribute__((weakref("fftw_plan_with_nthreads")));
#endif

/// Runs `work` with FFTW's planner set to one thread. The host program may have told FFTW to plan
/// for a pool of threads, and such a plan would fail in a forked child, which lacks the pool.
template <class Work>
void without_fftw_threads(const Work& work) {
#if defined(__ELF__) && !defined(KRESAMPLE_PRIVATE_FFTW)
  if (const int threads = planner_threads != nullptr ? planner_threads() : 1; threads > 1) {
    set_planner_threads(1);
    work();
    return set_planner_threads(threads);
  }
#endif
  work();
}

/// FFTW aborts the process when it runs out of memory. This guard makes a trial allocation first,
/// and throws std::bad_alloc unless there is room for `bytes` in addition to the live reservations
/// of other threads. It holds no memory itself.
class MemoryReservation {
 public:
  explicit MemoryReservation(std::size_t bytes) : bytes_(bytes) {
    constexpr std::size_t small_tables = 1 << 20;  // A margin for FFTW's small allocations.
    void* volatile trial = ::operator new((reserved_ += bytes) + small_tables, std::nothrow);
    if (trial == nullptr) {
      reserved_ -= bytes;
      throw std::bad_alloc();
    }
    ::operator delete(trial);
  }
  MemoryReservation(const MemoryReservation&) = delete;
  MemoryReservation& operator=(const MemoryReservation&) = delete;
  ~MemoryReservation() { reserved_ -= bytes_; }

 private:
  static inline std::atomic<std::size_t> reserved_{0};
  std::size_t bytes_;
};

/// An unnormalised forward complex FFT in one dimension. Two-dimensional transforms are built from
/// these, so that they can skip rows of zeros and frequencies that are not needed.
class Fft {
 public:
  static std::shared_ptr<const Fft> get(Index size) { return global<Cache<Fft, 128>>().get(size); }

  explicit Fft(Index size) : size_(size), scratch_bytes_(scratch_bytes(size)) {
    Buffer<Complex> in(size), out(size);
    const MemoryReservation room(2 * scratch_bytes_);
    // FFTW_MEASURE would cost up to half a second for each size, and would make the last bits of
    // the results depend on timing.
    planner_lock()([&] {
      without_fftw_threads([&] {
        plan_ = fftw_plan_dft_1d(int(size), raw(in.data()), raw(out.data()), FFTW_FORWARD,
                                 FFTW_ESTIMATE);
      });
    });
    if (plan_ == nullptr) throw std::bad_alloc();
  }
  Fft(const Fft&) = delete;
  Fft& operator=(const Fft&) = delete;
  ~Fft() {
    planner_lock()([this] { fftw_destroy_plan(plan_); });
  }

  /// For `Cache`: whether this plan can stand in for one constructed from this argument.
  bool serves(Index size) const { return size == size_; }

  /// Transforms `in` into `out`, and leaves `in` unchanged. The arrays must be distinct, and
  /// aligned like a `Buffer`.
  void operator()(Complex* in, Complex* out) const {
    constexpr std::size_t negligible = 1 << 18;  // Bytes: too few to be worth a trial allocation.
    if (scratch_bytes_ < negligible) return fftw_execute_dft(plan_, raw(in), raw(out));
    const MemoryReservation room(scratch_bytes_);
    fftw_execute_dft(plan_, raw(in), raw(out));
  }

 private:
  /// The most memory that FFTW allocates to run a long transform. Planning takes twice as much.
  /// FFTW handles a prime factor above 13 by a convolution, which needs several arrays.
  static std::size_t scratch_bytes(Index size) {
    Index rest = size;
    for (const Index prime : {2, 3, 5, 7, 11, 13}) {
      while (rest > 1 && rest % prime == 0) rest /= prime;
    }
    return sizeof(Complex) * (rest > 1 ? 4 * size : size / 4);
  }

  static fftw_complex* raw(Complex* numbers) { return reinterpret_cast<fftw_complex*>(numbers); }

  Index size_;
  std::size_t scratch_bytes_;
  fftw_plan plan_ = nullptr;
};

/// The smallest length >= `least` that is fast with FFTW_ESTIMATE. For most lengths with a factor
/// of 3, such plans take twice the time, so only a few of those lengths are listed.
inline Index fftw_size(double least) {
  struct Sizes {
    std::vector<Index> all{2, 4, 12, 20, 24, 48, 72, 88, 96, 104, 120, 240};
    Sizes() {
      for (const Index odd : {1, 5, 7, 25, 35}) {
        for (Index size = odd * (odd < 10 ? 8 : 4); size < Index{1} << 52; size *= 2) {
          all.push_back(size);
        }
      }
      std::sort(all.begin(), all.end());
    }
  };
  const std::vector<Index>& sizes = global<Sizes>().all;
  return *std::lower_bound(sizes.begin(), sizes.end() - 1, least,
                           [](Index size, double bound) { return double(size) < bound; });
}

}  // namespace kresample::detail
