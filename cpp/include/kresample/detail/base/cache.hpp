// Results that are kept between calls. Any thread may use them, and so may a forked child.
//
// Values are made outside the locks. Two threads may make the same one, which is harmless because
// a value depends on its key alone: what is cached never changes a result.
//
// The library has no function-local static with a dynamic initialiser. A child that was forked
// while another thread held the guard of one would wait for it for ever. Use `global` instead.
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

/// What `slot` points to, after making it if there was none.
template <class Value, class... Arguments>
const Value& fill_once(std::atomic<const Value*>& slot, const Arguments&... arguments) {
  const Value* known = slot.load(std::memory_order_acquire);
  if (known != nullptr) return *known;
  auto fresh = std::make_unique<const Value>(arguments...);
  return slot.compare_exchange_strong(known, fresh.get()) ? *fresh.release() : *known;
}

/// One T for the process. It is never destroyed, because threads may outlive `main`.
template <class T>
const T& global() {
  static std::atomic<const T*> value{nullptr};
  return fill_once(value);
}

/// One value, made at its first use.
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

/// Every mutex that outlives a call. They are held across `fork`, so that a child never inherits
/// one locked by a thread that it does not have.
class Mutexes {
 public:
  static std::mutex& planner() { return all().back(); }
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

  // At load time: at first use, a fork could come between this and the first lock.
  static inline const int registered_ = pthread_atfork(lock_all, unlock_all, unlock_all);
  mutable Set set_;
};

/// The most recently used values. `Value::serves(arguments...)` says whether a value can stand in
/// for `Value(arguments...)`.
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
    lock.unlock();  // Before `evicted` dies: its destructor may take a lock.
    return fresh;
  }

 private:
  mutable std::vector<Entry> entries_;
};

/// `Value(arguments...)`, from among those that this thread has made lately. `key` tells it from
/// all others, and it holds `numbers` numbers. No lock is taken, so it suits what every image
/// needs.
template <class Value, class... Arguments>
std::shared_ptr<const Value> recent(const std::array<double, 5>& key, std::ptrdiff_t numbers,
                                    const Arguments&... arguments) {
  constexpr int bits = 9;  // Of a slot's number.
  constexpr std::ptrdiff_t largest = 1
                                     << 13;  // A larger one is cheap beside the work that uses it.
  static thread_local bool has_ended = false;
  struct Slots {
    std::vector<std::pair<std::array<double, 5>, std::shared_ptr<const Value>>> all{1 << bits};
    ~Slots() { has_ended = true; }
  };
  if (has_ended || numbers > largest) return std::make_shared<const Value>(arguments...);
  thread_local Slots slots;
  std::uint64_t hash = 0, word = 0;
  for (const double number : key) {
    std::memcpy(&word, &number, sizeof word);
    hash = ((hash >> 29) ^ hash ^ word ^ (word >> 32)) * 0x9e3779b97f4a7c15;
  }
  auto& [known, value] = slots.all[hash >> (64 - bits)];
  if (!value || known != key) value = std::make_shared<const Value>(arguments...);
  known = key;
  return value;
}

}  // namespace kresample::detail
