// Memory that lives within a call. Each thread takes it from a workspace of its own, as from a
// stack, so that one stage after another finds the same memory in the cache.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>

#include "buffer.hpp"

namespace kresample::detail {

/// It has no destructor, so that a drawing can still use it while its thread ends.
struct Workspace {
#ifdef KRESAMPLE_NO_WORKSPACE  // AddressSanitizer sees an overrun only on the heap.
  static constexpr Index capacity = 0;
#else
  static constexpr Index capacity = Index{4} << 20;  // Beyond this the heap is as quick.
#endif

  char *start, *top, *end;
  Index users;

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

/// Uninitialised, and aligned as a `Buffer` is. It must die on the thread that made it, and its
/// room is free again once all that were made after it have died.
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
