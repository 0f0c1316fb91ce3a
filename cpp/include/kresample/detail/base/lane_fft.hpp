// FFTs of several rows at once, with one row in each lane of a SIMD vector, in either precision.
//
// A stamp needs many short transforms. With a row in each lane, the butterflies need no shuffles,
// and every length without a prime factor above 5 is fast. FFTW is used for the other lengths, and
// for vectors of only two lanes, which gain too little.
//
// The data are held in a panel: an array [element][real, imaginary][lane], where the element is the
// index along the row. One element is one `Complexes` of the vector in use.
#pragma once

#include <algorithm>
#include <memory>
#include <numeric>
#include <vector>

#include "fftw.hpp"
#include "scratch.hpp"
#include "special.hpp"

namespace kresample::detail {

/// The smallest length >= `least` that is a power of two times 1, 3, 5, 9, 15, 25, 27, 45, 75, 125
/// or 135. These lengths have no prime factor above 5, so they are fast in `LaneFft`.
inline Index lane_fft_size(double least) {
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

/// The forward DFT of a[0 ... R - 1], in place, for R = 2, 3, 4, 5, 6, 8 or 10. `turned()`
/// multiplies by -i.
template <int R, class T, int L>
KRESAMPLE_INLINE void butterfly(Complexes<Vec<T, L>>* a) {
  using V = Vec<T, L>;
  using Z = Complexes<V>;
  const auto join = [&](int plus, int minus, const Z& even, const Z& odd)
                        __attribute__((always_inline)) {
                          a[plus] = even + odd;
                          a[minus] = even - odd;
                        };
  if constexpr (R == 2) {
    join(0, 1, Z(a[0]), Z(a[1]));
  } else if constexpr (R == 3) {
    const V sine = T(0.86602540378443865);  // sin(2 pi / 3)
    const Z sum = a[1] + a[2], even = mul_add(sum, V(T(-0.5)), a[0]), odd = (a[1] - a[2]).turned();
    a[0] = a[0] + sum;
    a[1] = mul_add(odd, sine, even);
    a[2] = mul_add(odd, -sine, even);
  } else if constexpr (R == 4) {
    const Z even = a[0] + a[2], odd = a[1] + a[3];
    join(1, 3, a[0] - a[2], (a[1] - a[3]).turned());
    join(0, 2, even, odd);
  } else if constexpr (R == 5) {
    // The cosines and sines of 2 pi / 5 and 4 pi / 5.
    const V c1 = T(0.30901699437494742), c2 = T(-0.80901699437494742);
    const V s1 = T(0.95105651629515357), s2 = T(0.58778525229247313);
    const Z p = a[1] + a[4], q = a[2] + a[3], d = a[1] - a[4], e = a[2] - a[3];
    join(1, 4, mul_add(p, c1, mul_add(q, c2, a[0])), mul_add(d, s1, e * s2).turned());
    join(2, 3, mul_add(p, c2, mul_add(q, c1, a[0])), mul_add(e, -s1, d * s2).turned());
    a[0] = a[0] + p + q;
  } else if constexpr (R == 8) {
    Z even[] = {a[0], a[2], a[4], a[6]}, odd[] = {a[1], a[3], a[5], a[7]};
    butterfly<4>(even);
    butterfly<4>(odd);
    const V root = T(0.70710678118654752);  // sqrt(1/2)
    join(0, 4, even[0], odd[0]);
    join(1, 5, even[1], (odd[1] + odd[1].turned()) * root);
    join(2, 6, even[2], odd[2].turned());
    join(3, 7, even[3], (odd[3].turned() - odd[3]) * root);
  } else {  // R = 6 or 10.
    // The Good-Thomas algorithm: coprime factors P and Q need no twiddle factors between them.
    constexpr int P = R % 5 == 0 ? 5 : 3, Q = R / P;
    Z rows[Q][P], column[Q];
    KRESAMPLE_UNROLL
    for (int i = 0; i < R; ++i) {
      rows[i / P][i % P] = a[(i / P * P + i % P * Q) % R];
      if (i % P == P - 1) butterfly<P>(rows[i / P]);
    }
    KRESAMPLE_UNROLL
    for (int p = 0; p < P; ++p) {
      KRESAMPLE_UNROLL
      for (int q = 0; q < Q; ++q) column[q] = rows[q][p];
      butterfly<Q>(column);
      KRESAMPLE_UNROLL
      for (int k = p; k < R; k += P) a[k] = column[k % Q];
    }
  }
}

/// The unnormalised forward DFT of a panel, X[k] = sum_j x[j] exp(-2 pi i j k / size), by the
/// mixed-radix Cooley-Tukey algorithm. The first pass reads the input in digit-reversed order, so
/// that the later passes can work in place.
template <class T>
class LaneFft {
 public:
  /// A cached plan. `by_fftw` forces the use of FFTW.
  static std::shared_ptr<const LaneFft> get(Index size, bool by_fftw = false) {
    const bool has_two_lanes = !Format<T>::single && width_in_use() == 2;
    return global<Cache<LaneFft, 128>>().get(size, by_fftw || has_two_lanes);
  }

  LaneFft(Index size, bool by_fftw) : size_(size), by_fftw_(by_fftw), order_(size) {
    if (!by_fftw) radices_ = radices_of(size);
    if (radices_.empty()) {
      fftw_ = Fft::get(size);
      std::iota(order_.begin(), order_.end(), 0);
    }
    // For each pass: extend the digit-reversed order, and tabulate the twiddle factors.
    Index sub_length = 1;
    for (const int radix : radices_) {
      for (Index i = sub_length * radix - 1; i >= 0; --i)
        order_[i] = order_[i % sub_length] * radix + i / sub_length;
      for (Index j = 0; j < sub_length; ++j) {
        for (Index k = 1; k < radix; ++k) {
          const double half_turns = 2 * double(j * k) / double(sub_length * radix);
          twiddles_.emplace_back(T(cos_pi(half_turns)), T(-sin_pi(half_turns)));
        }
      }
      sub_length *= radix;
      if (sub_length <= cached_elements) block_length_ = sub_length;
    }
  }

  /// For `Cache`: whether this plan can stand in for one constructed from these arguments.
  bool serves(Index size, bool by_fftw) const { return size == size_ && by_fftw == by_fftw_; }
  Index size() const { return size_; }
  /// The indices j in the order in which `run` reads x[j].
  const std::vector<Index>& order() const { return order_; }

  /// Transforms the panel `from` into the panel `to`. x[order()[i]] is read from element
  /// `sources[i]` of `from`, which lets the caller shift and zero-pad the input without a copy.
  template <int L>
  __attribute__((noinline)) void run(const T* from, const Index* sources, T* to) const {
    if (fftw_) return with_fftw(from, sources, to, Vec<T, L>::size);
    vectorised_as<L>([&] {
      using V = Vec<T, L>;
      // Depth first: the early passes run on one block that fits in the cache, and each later pass
      // runs as soon as all its inputs are ready, while they are still cached.
      for (Index end = block_length_; end <= size_; end += block_length_) {
        Index sub_length = 1;
        for (const int radix : radices_) {
          const Index length = std::max(block_length_, sub_length * radix), start = end - length;
          if (length > block_length_ && end % length != 0) break;
          const Pass<V> pass{
              from,   sources + start, parts(&twiddles_[sub_length - 1]), to + 2 * V::size * start,
              length, sub_length};
          switch (radix) {
            case 10: pass.template combine<10>(); break;
            case 8: pass.template combine<8>(); break;
            case 6: pass.template combine<6>(); break;
            case 5: pass.template combine<5>(); break;
            case 4: pass.template combine<4>(); break;
            case 3: pass.template combine<3>(); break;
            default: pass.template combine<2>();
          }
          sub_length *= radix;
        }
      }
    });
  }

 private:
  static constexpr Index cached_elements = 200;  // 25 KB with the widest vectors.

  /// Factors `size` into the fewest radices, each at most `most`. The result is empty if `size` has
  /// a prime factor above 5. The largest radix comes first, since the first pass needs no twiddle
  /// factors.
  static std::vector<int> radices_of(Index size, int most = 10) {  // NOLINT(misc-no-recursion)
    std::vector<int> best;
    for (const int radix : {2, 3, 4, 5, 6, 8, 10}) {
      if (radix > most || size % radix != 0) continue;
      std::vector<int> all = radices_of(size / radix, radix);
      if (all.empty() && size > radix) continue;
      all.insert(all.begin(), radix);
      if (best.empty() || all.size() < best.size()) best = all;
    }
    return best;
  }

  /// One pass of the FFT, over `length` elements starting at `to`.
  template <class V>
  struct Pass {
    const T* from;
    const Index* sources;
    const T* twiddles;
    T* to;
    Index length, sub_length;

    /// Combines each R consecutive transforms of length `sub_length` into one transform.
    template <int R>
    KRESAMPLE_INLINE void combine() const {
      using Z = Complexes<V>;
      constexpr Index element = 2 * V::size;
      for (Index first = 0; first < length; first += R * sub_length) {
        const T* twiddle = twiddles;
        for (Index i = first; i < first + sub_length; ++i, twiddle += 2 * (R - 1)) {
          Z a[R];
          T* at = to + i * element;
          if (sub_length == 1) {
            KRESAMPLE_UNROLL
            for (int k = 0; k < R; ++k) a[k] = Z::load(from + sources[i + k] * element);
          } else {
            a[0] = Z::load(at);
            KRESAMPLE_UNROLL
            for (int k = 1; k < R; ++k)
              a[k] = Z::load(at + k * sub_length * element) *
                     Z{twiddle[2 * k - 2], twiddle[2 * k - 1]};
          }
          butterfly<R>(a);
          KRESAMPLE_UNROLL
          for (int k = 0; k < R; ++k) a[k].store(at + k * sub_length * element);
        }
      }
    }
  };

  /// `run` by FFTW, in double. Taking two lanes at a time halves the passes over the panels.
  void with_fftw(const T* from, const Index* sources, T* to, Index lanes) const {
    Scratch<Complex> first(size_), second(size_), first_out(size_), second_out(size_);
    for (Index lane = 0; lane < lanes; lane += 2) {
      for (Index k = 0; k < size_; ++k) {
        const T* re = from + 2 * lanes * sources[k] + lane;
        first[k] = {re[0], re[lanes]};
        second[k] = {re[1], re[lanes + 1]};
      }
      (*fftw_)(first.data(), first_out.data());
      (*fftw_)(second.data(), second_out.data());
      for (Index k = 0; k < size_; ++k) {
        T* re = to + 2 * lanes * k + lane;
        re[0] = T(first_out[k].real());
        re[1] = T(second_out[k].real());
        re[lanes] = T(first_out[k].imag());
        re[lanes + 1] = T(second_out[k].imag());
      }
    }
  }

  Index size_, block_length_ = 1;
  bool by_fftw_;
  std::vector<int> radices_;
  std::vector<Index> order_;
  std::vector<std::complex<T>> twiddles_;  // [pass][j < sub_length][k = 1 ... radix - 1]
  std::shared_ptr<const Fft> fftw_;
};

/// The input and output panels of one thread's FFTs. Each panel has room for `max_lanes` more
/// elements past its end.
template <class T>
class Panels {
 public:
  /// The input has `count` elements, and element i is x[(i - `origin`) mod size]. All other x[j]
  /// are zero: they are read from an element of zeros at index -1.
  Panels(const LaneFft<T>& fft, Index count, Index origin)
      : fft_(fft), sources_(fft.size()), input_(room(count)), output_(room(fft.size())) {
    for (Index i = 0; i < fft.size(); ++i) {
      const Index ahead = fft.order()[i] + origin,
                  j = ahead < fft.size() ? ahead : ahead - fft.size();
      sources_[i] = j < count ? j : -1;
    }
    std::fill_n(input_.data(), max_element_size, T(0));
  }
  explicit Panels(const LaneFft<T>& fft) : Panels(fft, /*count=*/fft.size(), /*origin=*/0) {}

  T* input() { return &input_[max_element_size]; }

  /// Transforms `input()`, or else the panel `from`, and returns the output panel. `from` must be
  /// preceded in memory by an element of zeros.
  template <int L>
  KRESAMPLE_INLINE T* transform(const T* from = nullptr) {
    fft_.template run<L>(from != nullptr ? from : input(), sources_.data(),
                         &output_[max_element_size]);
    return &output_[max_element_size];
  }

 private:
  static constexpr Index max_element_size = 128 / sizeof(T);  // Numbers in the widest element.
  static Index room(Index count) { return (count + max_lanes + 1) * max_element_size; }

  const LaneFft<T>& fft_;
  Scratch<Index> sources_;
  Scratch<T> input_, output_;
};

}  // namespace kresample::detail
