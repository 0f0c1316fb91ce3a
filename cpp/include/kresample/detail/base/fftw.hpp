// The one header that knows FFTW.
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

using Lock = std::function<void(const std::function<void()>&)>;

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
// Null, unless the program links the threads of FFTW 3.3.9 or later.
static int planner_threads() __attribute__((weakref("fftw_planner_nthreads")));
static void set_planner_threads(int) __attribute__((weakref("fftw_plan_with_nthreads")));
#endif

/// A program may have told FFTW to plan for its pool of threads, which a forked child lacks.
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

/// FFTW aborts when it runs out of memory. This throws std::bad_alloc first, unless there is room
/// for `bytes` besides what other threads have been promised.
class Headroom {
 public:
  explicit Headroom(std::size_t bytes) : bytes_(bytes) {
    constexpr std::size_t small_tables = 1 << 20;
    void* volatile trial = ::operator new((promised_ += bytes) + small_tables, std::nothrow);
    if (trial == nullptr) {
      promised_ -= bytes;
      throw std::bad_alloc();
    }
    ::operator delete(trial);
  }
  Headroom(const Headroom&) = delete;
  Headroom& operator=(const Headroom&) = delete;
  ~Headroom() { promised_ -= bytes_; }

 private:
  static inline std::atomic<std::size_t> promised_{0};
  std::size_t bytes_;
};

/// An unnormalised forward transform in one dimension. The two-dimensional ones are built from
/// it, which lets them skip rows of zeros and frequencies that nothing asks for.
class Fft {
 public:
  static std::shared_ptr<const Fft> get(Index size) { return global<Cache<Fft, 128>>().get(size); }

  explicit Fft(Index size) : size_(size), scratch_(scratch_bytes(size)) {
    Buffer<Complex> in(size), out(size);
    const Headroom room(2 * scratch_);
    // Measuring would cost up to half a second a size, and make the bits depend on timing.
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

  bool serves(Index size) const { return size == size_; }

  /// Leaves `in` as it was. The arrays differ, and both are aligned as a Buffer is.
  void operator()(Complex* in, Complex* out) const {
    constexpr std::size_t negligible = 1 << 18;
    if (scratch_ < negligible) return fftw_execute_dft(plan_, raw(in), raw(out));
    const Headroom room(scratch_);
    fftw_execute_dft(plan_, raw(in), raw(out));
  }

 private:
  /// The most that FFTW allocates to run a long transform; to plan one, it takes twice as much.
  /// Large prime factors become convolutions, which need several arrays.
  static std::size_t scratch_bytes(Index size) {
    Index rest = size;
    for (const Index prime : {2, 3, 5, 7, 11, 13}) {
      while (rest > 1 && rest % prime == 0) rest /= prime;
    }
    return sizeof(Complex) * (rest > 1 ? 4 * size : size / 4);
  }

  static fftw_complex* raw(Complex* numbers) { return reinterpret_cast<fftw_complex*>(numbers); }

  Index size_;
  std::size_t scratch_;
  fftw_plan plan_ = nullptr;
};

/// The smallest length from `least` on that FFTW does well without measuring. Its estimated plans
/// for most lengths with a factor of 3 take twice the time, so only a few of those are here.
inline Index fast_size(double least) {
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
