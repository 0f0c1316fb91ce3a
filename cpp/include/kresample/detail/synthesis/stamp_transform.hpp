// Evaluates the Fourier transform of a stamp's samples a, without the interpolation kernel:
//
//     a~(w) = sum over samples of a(r) exp(-2 pi i w.r)
//
// r is a sample's position from the stamp's origin, and w = map^T u is the output frequency u in
// cycles per pixel of the stamp. The samples are in units of `Samples::unit`.
//
// The constructor takes the padded DFT, and each call interpolates it: steps 1 and 3 of Bernstein &
// Gruen (2014). Alternatively the constructor tabulates direct sums, and each call copies from the
// table.
#pragma once

#include <array>
#include <memory>
#include <variant>
#include <vector>

#include "direct_sums.hpp"
#include "values.hpp"

namespace kresample::detail {

template <class T>
class StampTransform {
 public:
  /// The second is null, unless two stamps share one grid and one set of interpolation weights.
  const std::array<const StampFactor*, 2> stamps;

  /// `data` holds the first stamp's samples. Direct sums need the `lattice`, and take only one
  /// stamp.
  StampTransform(const StampData& data, std::array<const StampFactor*, 2> stamps,
                 const StampMethod& method, const Lattice* lattice, Threads threads)
      : stamps(stamps),
        table_(table_for(data, method, lattice, threads)),
        unit_(data.samples.unit()) {}

  /// Prepares for derivatives. The gradient of a~(w) is -2 pi i times the transform of r a(r), so
  /// this makes the transforms of x a and of y a.
  void add_gradient(const StampMethod& method, const Lattice* lattice, Threads threads) {
    for (const int axis : {0, 1})
      gradient_.emplace_back(stamps[0]->data->times_position(axis), stamps, method, lattice,
                             threads);
  }

  /// Writes a~ at the block's frequencies to `out[i]`, for each stamp i that is not null.
  void operator()(const Block<T>& block, const Matrix& /*generator*/, Values<T>* out) const {
    Frequencies<T> at{block.x, block.y, block.count, stamps[0]->map.transposed(), {}};
    for (int i = 0; i < 2 && stamps[i] != nullptr; ++i) {
      out[i].is_real = false;
      at.out[2 * i] = out[i].re;
      at.out[2 * i + 1] = out[i].im;
    }
    if (const auto* padded = std::get_if<0>(&table_)) return (**padded)(at);
    if constexpr (Format<T>::single) {
      if (const auto* sums = std::get_if<2>(&table_)) return sums->copy(block, out->re, out->im);
    } else {
      if (const auto* exact = std::get_if<1>(&table_)) return (**exact)(at);
    }
    std::get<3>(table_).copy(block, out->re, out->im);
  }

  /// Writes a~ and its derivative w'.grad a~ to `out[0]`, where w' = motion(generator)^T u is the
  /// rate at which w changes. Needs `add_gradient`, and uses `out[1]` as scratch space.
  void operator()(Block<T>& block, const Matrix& generator, Dual<T>* out) const {
    Values<T>&rate = out->rate, &weighted = out[1].value;
    (*this)(block, generator, &out->value);
    rate.start(block, /*amplitude=*/0, /*shift=*/{});
    rate.make_complex(block);
    // This puts 2 pi w' in `block.u` and `block.v`. `turned` below multiplies by -i.
    block.map_by(stamps[0]->motion(generator) * (2 * pi));
    for (const int axis : {0, 1}) {
      gradient_[axis](block, generator, &weighted);
      block.each_pack([&, w_rate = axis == 0 ? block.u : block.v, unit = T(gradient_[axis].unit_)](
                          const auto& v, int i) {
        rate.store(
            mul_add(weighted.load(v, i).turned(), v.load(w_rate + i) * unit, rate.load(v, i)), i);
      });
    }
  }

 private:
  /// The ways to get a~: a padded DFT with a compact kernel, exact sinc interpolation, or direct
  /// sums in either precision.
  using Table = std::variant<std::shared_ptr<const PaddedTransform<T>>, const WrappedSinc*,
                             DirectSums<float>, DirectSums<double>>;

  Table table_for(const StampData& data, const StampMethod& method, const Lattice* lattice,
                  Threads threads) const {
    // A stamp is exact if its `k_kernel` is the sinc. `summed_along` asks for direct sums along
    // that axis of the stamp, and `single_fft` allows them to be in float.
    if (data.is_exact()) return &data.exact(threads);
    if (!method.summed_along) {
      return data.padded<T>(stamps[1] != nullptr ? stamps[1]->data : nullptr, method.interpolant,
                            method.band, threads);
    }
    if (method.interpolant.single_fft)
      return DirectSums<float>(data, stamps[0]->map, *method.summed_along, *lattice, threads);
    return DirectSums<double>(data, stamps[0]->map, *method.summed_along, *lattice, threads);
  }

  Table table_;
  double unit_;                           // Of the samples in `data`.
  std::vector<StampTransform> gradient_;  // The transforms of x a and y a, or empty.
};

}  // namespace kresample::detail
