// A piecewise polynomial whose segments are fitted at their first use, so that a table costs only
// as much as the range that is needed.
#pragma once

#include <algorithm>
#include <atomic>
#include <mutex>
#include <vector>

#include "../../../base/cache.hpp"
#include "../../../base/polynomial.hpp"

namespace kresample::detail {

/// The fitted segments always form one contiguous range, [first_, end_), and never change once they
/// are fitted. Any thread may extend the range, and reading takes no lock.
class LazySegments {
 public:
  explicit LazySegments(Index count) : table_(count), first_(count) {}

  /// Whether the segments [first, end) are fitted.
  bool holds(Index first, Index end) const { return first >= first_ && end <= end_; }

  /// Extends the fitted range to include [first, end). `fit(from, to, out)` must write the
  /// coefficients of the segments [from, to) to out[0], out[1], ... It runs without the lock.
  template <class Fit>
  void extend(Index first, Index end, const Fit& fit) const {
    std::unique_lock lock(Mutexes::of(this));
    const bool is_empty = first_ >= end_;
    const Index old_first = is_empty ? end : first_.load(), old_end = is_empty ? end : end_.load();
    lock.unlock();
    first = std::min(first, old_first);
    end = std::max(end, old_end);
    std::vector<SegmentNumbers> terms(end - first - (old_end - old_first));
    if (first < old_first) fit(first, old_first, terms.data());
    if (old_end < end) fit(old_end, end, terms.data() + (old_first - first));
    lock.lock();
    // If another thread has meanwhile fitted a disjoint range, start again to fill the gap too.
    if (first_ < end_ && (first > end_ || end < first_)) {
      lock.unlock();
      return extend(first, end, fit);
    }
    for (Index i = 0; i < Index(terms.size()); ++i) {
      const Index segment = first + i < old_first ? first + i : first + i + (old_end - old_first);
      if (segment < first_ || segment >= end_) table_.set(segment, terms[i].data());
    }
    first_ = std::min<Index>(first, first_);
    end_ = std::max<Index>(end, end_);
  }

  const PiecewisePolynomial& table() const { return table_; }

 private:
  mutable PiecewisePolynomial table_;
  mutable std::atomic<Index> first_, end_{0};
};

}  // namespace kresample::detail
