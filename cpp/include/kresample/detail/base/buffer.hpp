// Heap arrays that are uninitialised, and aligned for FFTW and for SIMD loads.
#pragma once

#include <algorithm>
#include <atomic>
#include <complex>
#include <cstdint>
#include <memory>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "../../image.hpp"
#include "cache.hpp"

namespace kresample::detail {

using Complex = std::complex<double>;

/// Views an array of complex numbers as reals: re, im, re, im, ...
template <class T>
T* parts(std::complex<T>* numbers) {
  return reinterpret_cast<T*>(numbers);
}
template <class T>
const T* parts(const std::complex<T>* numbers) {
  return reinterpret_cast<const T*>(numbers);
}

/// Allocates and frees 12 MB, once for the process. After glibc has seen so large a block freed, it
/// keeps freed memory for the next drawing. Otherwise it would return the memory to the system, and
/// every drawing would pay for page faults.
inline void warm_up_allocator() {
  struct Once {
    Once() {
      void* volatile block = ::operator new(std::size_t{12} << 20, std::nothrow);
      ::operator delete(block);
    }
  };
  global<Once>();
}

/// An owning array of `size` elements, aligned to 64 bytes. No constructors of T are run.
template <class T>
class Buffer {
 public:
  explicit Buffer(Index size = 0)
      : memory_(::operator new(size * sizeof(T) + cache_line)), size_(size) {
    data_ = static_cast<T*>(aligned(cache_line));
#ifdef MADV_HUGEPAGE
    // For large images, small pages cost as much in page faults and TLB misses as the arithmetic.
    constexpr std::size_t page = 4096, worthwhile = std::size_t{4} << 20;
    const std::size_t bytes = size * sizeof(T);
    if (bytes >= worthwhile) madvise(aligned(page), bytes - page, MADV_HUGEPAGE);
#endif
  }

  static Buffer zeros(Index size) {
    Buffer buffer(size);
    std::fill_n(buffer.data(), size, T{});
    return buffer;
  }

  Index size() const { return size_; }
  T* data() { return data_; }
  const T* data() const { return data_; }
  T& operator[](Index i) { return data_[i]; }
  const T& operator[](Index i) const { return data_[i]; }

 private:
  static constexpr std::size_t cache_line = 64;
  struct Free {
    void operator()(void* memory) const { ::operator delete(memory); }
  };

  // The first address in `memory_` with this alignment. glibc's aligned allocator is not used,
  // because it is slow and fragments the heap.
  void* aligned(std::size_t alignment) const {
    const auto address = reinterpret_cast<std::uintptr_t>(memory_.get());
    return static_cast<char*>(memory_.get()) + (alignment - address % alignment) % alignment;
  }

  std::unique_ptr<void, Free> memory_;
  Index size_;
  T* data_;
};

}  // namespace kresample::detail
