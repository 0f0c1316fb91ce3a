// FFTs of several rows at once, one in each lane of a vector, in either precision.
//
// A stamp's transforms are short and many. Across lanes they need no shuffling, and every length
// without a prime factor above 5 is fast. FFTW takes the other lengths, a lane at a time.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "fftw.hpp"
#include "scratch.hpp"
#include "special.hpp"

namespace kresample::detail {

/// The smallest length from `least` on that has no prime factor above 5.
inline Index smooth_size(double least) {
  struct Sizes {
    std::vector<Index> all;
    Sizes() {
      constexpr Index end = Index{1} << 52;
      for (Index fives = 1; fives <= 125; fives *= 5) {
        for (Index odd = fives; odd <= 27 * fives && odd <= 135; odd *= 3) {
          for (Index size = odd; size < end; size *= 2) all.push_back(size);
        }
      }
      std::sort(all.begin(), all.end());
    }
  };
  const std::vector<Index>& sizes = global<Sizes>().all;
  return *std::lower_bound(sizes.begin(), sizes.end() - 1, least,
                           [](Index size, double bound) { return double(size) < bound; });
}

/// Stockham's self-sorting FFT, forward and unnormalised. It works on a panel: `size` elements,
/// each a `Complexes` of the widest vector in use.
template <class T>
class LaneFft {
 public:
  static std::shared_ptr<const LaneFft> get(Index size) {
    return global<Cache<LaneFft, 128>>().get(size);
  }

  explicit LaneFft(Index size) : size_(size) {
    Index rest = size;
    for (const int radix : {8, 4, 5, 3, 2}) {
      // Two passes of 4 are faster than one of 8 and one of 2.
      for (; rest % radix == 0 && !(radix == 8 && rest % 32 == 16); rest /= radix)
        radices_.push_back(radix);
    }
    if (rest > 1) {
      fftw_ = Fft::get(size, Direction::forward);
      return;
    }
    twiddles_.reserve(2 * size);
    for (Index k = 0; k < size; ++k) {
      twiddles_.push_back(T(cos_pi(2 * double(k) / double(size))));
      twiddles_.push_back(T(-sin_pi(2 * double(k) / double(size))));
    }
  }

  bool serves(Index size) const { return size == size_; }

  /// The numbers in a panel, with a spare element on each side.
  Index panel_size() const { return (size_ + 2) * 2 * (32 / Index(sizeof(T))); }

  /// Overwrites both panels, and returns the one that holds the result.
  template <int L>
  __attribute__((noinline)) T* run(T* panel, T* spare) const {
    if (fftw_) return with_fftw(panel, Vec<T, L>::size);
    return vectorised_as<L>([&] {
      T *from = panel, *to = spare;
      Index done = 1;
      for (const int radix : radices_) {
        switch (radix) {
          case 8: pass<Vec<T, L>, 8>(done, from, to); break;
          case 5: pass<Vec<T, L>, 5>(done, from, to); break;
          case 4: pass<Vec<T, L>, 4>(done, from, to); break;
          case 3: pass<Vec<T, L>, 3>(done, from, to); break;
          default: pass<Vec<T, L>, 2>(done, from, to);
        }
        done *= radix;
        std::swap(from, to);
      }
      return from;
    });
  }

 private:
  /// Splits each of `done` interleaved transforms into R shorter ones.
  template <class V, int R>
  KRESAMPLE_INLINE void pass(Index done, const T* __restrict from, T* __restrict to) const {
    constexpr Index element = 2 * V::size;
    const Index groups = size_ / (done * R), out_step = done * element, in_step = groups * out_step;
    const T* twiddles = twiddles_.data();
    for (Index group = 0; group < groups; ++group, to += (R - 1) * out_step) {
      for (Index i = 0; i < done; ++i, from += element, to += element) {
        Complexes<V> a[R];
        KRESAMPLE_UNROLL
        for (int k = 0; k < R; ++k) a[k] = Complexes<V>::load(from + k * in_step);
        butterfly<V, R>(a);
        if (group > 0) {
          KRESAMPLE_UNROLL
          for (int k = 1; k < R; ++k) {
            const T* twiddle = twiddles + 2 * k * group * done;
            a[k] = a[k] * Complexes<V>{twiddle[0], twiddle[1]};
          }
        }
        KRESAMPLE_UNROLL
        for (int k = 0; k < R; ++k) a[k].store(to + k * out_step);
      }
    }
  }

  /// The DFT of length R, in place.
  template <class V, int R>
  static KRESAMPLE_INLINE void butterfly(Complexes<V>* a) {
    using Z = Complexes<V>;
    const auto join = [&](int plus, int minus, const Z& even, const Z& odd)
                          __attribute__((always_inline)) {
                            a[plus] = even + odd;
                            a[minus] = even - odd;
                          };
    if constexpr (R == 2) {
      join(0, 1, Z(a[0]), Z(a[1]));
    } else if constexpr (R == 3) {
      const Z sum = a[1] + a[2];
      join(1, 2, mul_add(sum, V(T(-0.5)), a[0]),
           ((a[1] - a[2]) * V(T(0.86602540378443865))).turned());
      a[0] = a[0] + sum;
    } else if constexpr (R == 4) {
      const Z even = a[0] + a[2], odd = a[1] + a[3];
      join(1, 3, a[0] - a[2], (a[1] - a[3]).turned());
      join(0, 2, even, odd);
    } else if constexpr (R == 5) {
      const V c1 = T(0.30901699437494742), c2 = T(-0.80901699437494742);
      const V s1 = T(0.95105651629515357), s2 = T(0.58778525229247313);
      const Z p = a[1] + a[4], q = a[2] + a[3], d = a[1] - a[4], e = a[2] - a[3];
      join(1, 4, mul_add(p, c1, mul_add(q, c2, a[0])), mul_add(d, s1, e * s2).turned());
      join(2, 3, mul_add(p, c2, mul_add(q, c1, a[0])), mul_add(e, -s1, d * s2).turned());
      a[0] = a[0] + p + q;
    } else {
      Z even[] = {a[0], a[2], a[4], a[6]}, odd[] = {a[1], a[3], a[5], a[7]};
      butterfly<V, 4>(even);
      butterfly<V, 4>(odd);
      const V root = T(0.70710678118654752);
      join(0, 4, even[0], odd[0]);
      join(1, 5, even[1], (odd[1] + odd[1].turned()) * root);
      join(2, 6, even[2], odd[2].turned());
      join(3, 7, even[3], (odd[3].turned() - odd[3]) * root);
    }
  }

  T* with_fftw(T* panel, Index lanes) const {
    Scratch<Complex> in(size_), out(size_);
    for (T* re = panel; re < panel + lanes; ++re) {
      T* im = re + lanes;
      for (Index k = 0; k < size_; ++k) in[k] = {re[2 * lanes * k], im[2 * lanes * k]};
      (*fftw_)(in.data(), out.data());
      for (Index k = 0; k < size_; ++k) {
        re[2 * lanes * k] = T(out[k].real());
        im[2 * lanes * k] = T(out[k].imag());
      }
    }
    return panel;
  }

  Index size_;
  std::vector<int> radices_;
  std::vector<T> twiddles_;  // exp(-2 pi i k / size)
  std::shared_ptr<const Fft> fftw_;
};

/// One thread's two panels for an FFT. Each has room for a pack of elements past its end.
template <class T>
class Panels {
 public:
  explicit Panels(const LaneFft<T>& fft)
      : fft_(fft), room_(fft.panel_size() + 2 * max_lanes * max_lanes), memory_(2 * room_) {}

  T* input() { return &memory_[2 * max_lanes]; }

  template <int L>
  KRESAMPLE_INLINE T* transform() {
    return fft_.template run<L>(input(), input() + room_);
  }

 private:
  const LaneFft<T>& fft_;
  Index room_;
  Scratch<T> memory_;
};

}  // namespace kresample::detail
