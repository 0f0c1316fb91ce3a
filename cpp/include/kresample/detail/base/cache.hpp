// Caches for results that are kept between calls. Any thread may use them, and so may a forked
// child process.
//
// Values are constructed outside the locks, so two threads may construct the same value. That is
// harmless, because a value depends on its key alone: the contents of a cache never change a
// result.
//
// The library has no function-local static with a dynamic initialiser. If a process forked while
// another thread held the guard of such a static, the child would wait for that guard for ever. Use
// `global` instead.
#pragma once

#include <pthread.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

namespace kresample::detail {

/// Returns the value in `slot`, after storing a new `Value(arguments...)` there if `slot` was null.
/// If threads race, the first value to be stored wins. No lock is taken.
template <class Value, class... Arguments>
const Value& fill_once(std::atomic<const Value*>& slot, const Arguments&... arguments) {
  const Value* known = slot.load(std::memory_order_acquire);
  if (known != nullptr) return *known;
  auto fresh = std::make_unique<const Value>(arguments...);
  return slot.compare_exchange_strong(known, fresh.get()) ? *fresh.release() : *known;
}

/// The process's single default-constructed T. It is never destroyed, because threads may outlive
/// `main`.
template <class T>
const T& global() {
  static std::atomic<const T*> value{nullptr};
  return fill_once(value);
}

/// A value that is constructed by the first call of `get`. Later calls ignore their arguments.
template <class Value>
class Lazy {
 public:
  Lazy() = default;
  Lazy(const Lazy&) = delete;
  Lazy& operator=(const Lazy&) = delete;
  ~Lazy() { delete value_.load(); }

  template <class... Arguments>
  const Value& get(const Arguments&... arguments) const {
    return fill_once(value_, arguments...);
  }

 private:
  mutable std::atomic<const Value*> value_{nullptr};
};

/// All the mutexes that outlive a call. They are all locked during `fork`, so that the child never
/// inherits a mutex that is locked by a thread which the child does not have.
class Mutexes {
 public:
  /// The mutex for FFTW's planner.
  static std::mutex& planner() { return all().back(); }
  /// One of a small pool of mutexes, chosen by the address `owner`. Owners may share a mutex, so do
  /// not hold two at once.
  static std::mutex& of(const void* owner) {
    return all()[reinterpret_cast<std::uintptr_t>(owner) / 16 % shared];
  }

 private:
  static constexpr std::size_t shared = 13;
  using Set = std::array<std::mutex, shared + 1>;

  static Set& all() { return global<Mutexes>().set_; }
  static void lock_all() {
    for (std::mutex& mutex : all()) mutex.lock();
  }
  static void unlock_all() {
    for (std::mutex& mutex : all()) mutex.unlock();
  }

  // Registered at load time. If that were done at first use, a fork could come between the
  // registration and the first lock.
  static inline const int registered_ = pthread_atfork(lock_all, unlock_all, unlock_all);
  mutable Set set_;
};

/// A least-recently-used cache of up to `Capacity` values. `get(arguments...)` returns a cached
/// value for which `Value::serves(arguments...)` is true, or else a new `Value(arguments...)`.
template <class Value, std::size_t Capacity>
class Cache {
 public:
  using Entry = std::shared_ptr<const Value>;

  template <class... Arguments>
  Entry get(const Arguments&... arguments) const {
    std::unique_lock lock(Mutexes::of(this));
    const auto found = std::find_if(entries_.begin(), entries_.end(), [&](const Entry& entry) {
      return entry->serves(arguments...);
    });
    if (found != entries_.end()) {
      std::rotate(entries_.begin(), found, found + 1);
      return entries_.front();
    }
    lock.unlock();
    Entry fresh = std::make_shared<const Value>(arguments...);
    Entry evicted;
    lock.lock();
    entries_.insert(entries_.begin(), fresh);
    if (entries_.size() > Capacity) {
      evicted = std::move(entries_.back());
      entries_.pop_back();
    }
    lock.unlock();  // Before `evicted` is destroyed, since its destructor may take a lock.
    return fresh;
  }

 private:
  mutable std::vector<Entry> entries_;
};

/// Returns `Value(arguments...)` from a per-thread hash table, in which a new value replaces the
/// old value in its slot. No lock is taken, so this suits values that every image needs. `key` must
/// identify the value uniquely. `value_size` is the count of numbers that the value holds.
template <class Value, class... Arguments>
std::shared_ptr<const Value> recent(const std::array<double, 5>& key, std::ptrdiff_t value_size,
                                    const Arguments&... arguments) {
  constexpr int slot_bits = 9;
  // A larger value is not cached: it is cheap to make, compared with the work that uses it.
  constexpr std::ptrdiff_t max_size = 1 << 13;
  // Set as the thread exits. A later call, from another destructor, then bypasses the table.
  static thread_local bool slots_destroyed = false;
  struct Slots {
    std::vector<std::pair<std::array<double, 5>, std::shared_ptr<const Value>>> all{1 << slot_bits};
    ~Slots() { slots_destroyed = true; }
  };
  if (slots_destroyed || value_size > max_size) return std::make_shared<const Value>(arguments...);
  thread_local Slots slots;
  // A multiplicative hash of the key's bits. The multiplier is 2^64 / the golden ratio.
  std::uint64_t hash = 0, word = 0;
  for (const double number : key) {
    std::memcpy(&word, &number, sizeof word);
    hash = ((hash >> 29) ^ hash ^ word ^ (word >> 32)) * 0x9e3779b97f4a7c15;
  }
  auto& [known, value] = slots.all[hash >> (64 - slot_bits)];
  if (!value || known != key) value = std::make_shared<const Value>(arguments...);
  known = key;
  return value;
}

}  // namespace kresample::detail
