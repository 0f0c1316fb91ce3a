// Temporary arrays that live within one call. Each thread allocates them like a stack from its own
// workspace, so that successive stages of a drawing reuse memory that is still in the processor's
// cache.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>

#include "buffer.hpp"

namespace kresample::detail {

/// One thread's stack of temporary memory. The struct has no destructor, so a drawing can still use
/// it while its thread is exiting. Once the memory is freed, arrays come from the heap.
struct Workspace {
#ifdef KRESAMPLE_NO_WORKSPACE  // AddressSanitizer sees an overrun only on the heap.
  static constexpr Index capacity = 0;
#else
  static constexpr Index capacity = Index{4} << 20;  // Bytes. For more, the heap is as fast.
#endif

  char *start, *top, *end;  // [start, top) is in use, and [top, end) is free.
  Index users;              // The number of live `Scratch` arrays in the workspace.

  /// This thread's workspace. `Owner` allocates its memory at the first call, and leaves the
  /// workspace without room when the thread exits.
  static Workspace& of_thread() {
    static thread_local Workspace own{};
    struct Owner {
      Buffer<char> memory{capacity};
      Owner() { own = {memory.data(), memory.data(), memory.data() + capacity, 0}; }
      ~Owner() { own.end = own.start; }
    };
    if (own.start == nullptr) static thread_local const Owner owner;
    return own;
  }
};

/// A temporary array, uninitialised unless a value is given, and aligned like a `Buffer`. It comes
/// from the heap if the workspace has no room. It must be destroyed on the thread that made it. Its
/// memory can be reused at once if it is on top of the stack, and otherwise when the workspace is
/// empty.
template <class T>
class Scratch {
 public:
  explicit Scratch(Index size)
      : space_(Workspace::of_thread()), size_(size), bytes_((size * sizeof(T) + 63) / 64 * 64) {
    if (bytes_ < space_.end - space_.top) {
      data_ = reinterpret_cast<T*>(space_.top);
      space_.top += bytes_;
      ++space_.users;
    } else {
      large_ = std::make_unique<Buffer<T>>(size);
      data_ = large_->data();
    }
  }
  Scratch(Index size, T value) : Scratch(size) { std::fill_n(data_, size, value); }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    if (large_) return;
    if (space_.top == reinterpret_cast<char*>(data_) + bytes_) space_.top -= bytes_;
    if (--space_.users == 0) space_.top = space_.start;
  }

  Index size() const { return size_; }
  T* data() { return data_; }
  const T* data() const { return data_; }
  T& operator[](Index i) { return data_[i]; }
  const T& operator[](Index i) const { return data_[i]; }

 private:
  Workspace& space_;
  Index size_, bytes_;
  std::unique_ptr<Buffer<T>> large_;
  T* data_;
};

}  // namespace kresample::detail
