// The one header that knows FFTW.
#pragma once

#include <fftw3.h>

#include <algorithm>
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
  static Lock& lock = *new Lock([](const std::function<void()>& work) {
    const std::scoped_lock guard(Mutexes::planner());
    work();
  });
  return lock;
}

enum class Direction : std::int8_t { forward = FFTW_FORWARD, backward = FFTW_BACKWARD };

/// An unnormalised complex transform in one dimension. The two-dimensional ones are built from
/// it, which lets them skip rows of zeros and frequencies that nothing asks for.
class Fft {
 public:
  static std::shared_ptr<const Fft> get(Index size, Direction direction) {
    return global<Cache<Fft, 128>>().get(size, direction);
  }

  Fft(Index size, Direction direction) : size_(size), direction_(direction) {
    Buffer<Complex> in(size), out(size);
    // Measuring would cost up to half a second a size, and make the bits depend on timing.
    planner_lock()([&] {
      plan_ = fftw_plan_dft_1d(int(size), raw(in.data()), raw(out.data()), int(direction),
                               FFTW_ESTIMATE);
    });
    if (plan_ == nullptr) throw std::bad_alloc();
  }
  Fft(const Fft&) = delete;
  Fft& operator=(const Fft&) = delete;
  ~Fft() {
    planner_lock()([this] { fftw_destroy_plan(plan_); });
  }

  bool serves(Index size, Direction direction) const {
    return size == size_ && direction == direction_;
  }

  /// Leaves `in` as it was. The arrays differ, and both are aligned as a Buffer is.
  void operator()(Complex* in, Complex* out) const { fftw_execute_dft(plan_, raw(in), raw(out)); }

 private:
  static fftw_complex* raw(Complex* numbers) { return reinterpret_cast<fftw_complex*>(numbers); }

  Index size_;
  Direction direction_;
  fftw_plan plan_ = nullptr;
};

/// The smallest length from `least` on that FFTW does well without measuring. Its estimated plans
/// for most lengths with a factor of 3 take twice the time, so only a few of those are here.
inline Index fast_size(double least) {
  static const std::vector<Index>& sizes = *[] {
    auto* all = new std::vector<Index>{2, 4, 12, 20, 24, 48, 72, 88, 96, 104, 120, 240};
    for (const Index odd : {1, 5, 7, 25, 35}) {
      for (Index size = odd * (odd < 10 ? 8 : 4); size < Index{1} << 52; size *= 2) {
        all->push_back(size);
      }
    }
    std::sort(all->begin(), all->end());
    return all;
  }();
  return *std::lower_bound(sizes.begin(), sizes.end() - 1, least,
                           [](Index size, double bound) { return double(size) < bound; });
}

}  // namespace kresample::detail
