// The size of a product's transform over cells of frequencies, from the data and without drawing.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include "../kernels/kernel_envelope.hpp"
#include "../profile/support.hpp"
#include "../synthesis/spectrum.hpp"
#include "cell.hpp"

namespace kresample::detail {

/// It refers to its product.
class Envelope {
 public:
  /// With `one_cell`, the kernels and the pixel are left out: their aliases add up to about 1.
  Envelope(const Product& product, bool one_cell, double accuracy, Threads threads)
      : product_(product), one_cell_(one_cell) {
    // A float's rounding is a floor of 1e-8 under a transform. It must not hide a real one.
    constexpr double finest_in_floats = 5e-8, least_softening_in_floats = 5e-7;
    maps_.reserve(product.stamps.size());
    for (const StampFactor& stamp : product.stamps) {
      const double softening = stamp.divides ? stamp.softening() : 0;
      const bool single =
          accuracy >= finest_in_floats &&
          (!stamp.divides || softening >= least_softening_in_floats * stamp.moments().mass);
      maps_.push_back(stamp.data->power_maps(softening, single, threads));
    }
    find_spreader();
    if (product.variation) speed_ = Support::speed_of(product, *product.variation);
    for (const SumDivisor& sum : product.sums)
      sums_.emplace_back(sum.graph, best_method(sum.graph), Sampling{{infinity, infinity}, 0},
                         threads);
  }

  const PowerMaps& maps(std::size_t stamp) const { return *maps_[stamp]; }

  /// Sets the size of cells that are all annuli, or all squares of one `half`. With `anywhere`,
  /// each stamp counts as at its worst frequency, and the size then falls steadily away from the
  /// origin. The factor `without` is left out.
  void measure(Cell* cells, Index count, bool anywhere,
               const RadialFactor* without = nullptr) const {
    for (Index first = 0; first < count; first += Group::capacity) {
      Group group(cells + first, int(std::min<Index>(Group::capacity, count - first)), anywhere);
      multiply_radials(group, without);
      for (const SeparableFactor& factor : product_.separables) {
        if (!one_cell_) multiply(factor, group);
      }
      for (std::size_t i = 0; i < maps_.size(); ++i) multiply(product_.stamps[i], maps(i), group);
      for (std::size_t i = 0; i < sums_.size(); ++i) divide_by_sum(i, group);
      for (int i = 0; i < group.count; ++i) {
        Cell& cell = group.cells[i];
        if (speed_) group.most[i] *= 2 * pi * (length(cell.centre) + cell.half) * *speed_;
        const double rms = group.most[i] * std::sqrt(group.power[i]);
        cell.size = rms * group.thinnest[i];
        cell.weight = group.most[i] * group.thinnest[i];
        cell.power = rms * cell.size * concentration(cell);
      }
    }
  }

  bool has_stamps() const { return !maps_.empty(); }
  /// The stamp whose detail is taken to be spread as it is in the stamp, or null.
  const StampFactor* spreader() const { return spreader_; }

  /// The least of a kernel's transform over a cell.
  static double least(Kernel kernel, const OwnCells& own, const Cell& cell) {
    const auto& envelope = table_of<KernelEnvelope>(kernel);
    if (cell.is_annulus) return square(envelope.least(own.range(cell).high));
    return envelope.least(std::abs(own.centre(cell).x) + own.half(cell).x) *
           envelope.least(std::abs(own.centre(cell).y) + own.half(cell).y);
  }

 private:
  /// Detail that is filtered may peak this much higher, beside its energy, than the stamp's own.
  static constexpr double crest = 1.5;
  static constexpr int octaves = 10;  // Of a stamp's detail; the last stands for all coarser ones.

  /// The mean of a product is at most the mean of one factor times the maxima of the others, and at
  /// most the product of two factors' rms.
  struct Group {
    static constexpr int capacity = 64;
    Cell* cells;
    int count;
    bool anywhere;
    double most[capacity];      // The product of the smooth factors' maxima.
    double thinnest[capacity];  // The least of their means over their maxima.
    double power[capacity];     // The product of the stamps' mean squares.

    Group(Cell* cells, int count, bool anywhere) : cells(cells), count(count), anywhere(anywhere) {
      for (int i = 0; i < count; ++i) most[i] = thinnest[i] = power[i] = 1;
    }
    void multiply(int i, double largest, double mean) {
      most[i] *= largest;
      thinnest[i] = std::min(thinnest[i], mean / (largest + 1e-300));
    }
  };

  /// It is the only stamp that is convolved, or the dividend. Two others might be each other's
  /// mirror image, and line up.
  void find_spreader() {
    const StampFactor* found = nullptr;
    int convolved = 0;
    for (const StampFactor& stamp : product_.stamps) {
      convolved += int(!stamp.divides);
      if (!stamp.divides && (found == nullptr || (stamp.is_dividend && !found->is_dividend)))
        found = &stamp;
    }
    if (found == nullptr || (convolved > 1 && !found->is_dividend)) return;
    spread_cells_.emplace(*(spreader_ = found));
    for (int octave = 0; octave < octaves; ++octave) {
      constexpr double in_first_octave = 0.4;  // That ends at half a cycle per pixel.
      const double frequency = in_first_octave / (1 << octave);
      double area = found->data->brightness().detail(frequency).area;
      // A PSF's image, divided by itself, is a point.
      for (const StampFactor& psf : product_.stamps) {
        if (psf.divides && psf.data->samples.shape() == found->data->samples.shape())
          area /= psf.data->brightness().detail(frequency).area * square(2 * frequency);
      }
      concentrations_[octave] = square(crest) / (area * found->area());
    }
  }

  /// One over the output pixels that share the power of a cell.
  double concentration(const Cell& cell) const {
    if (!spread_cells_) return 1e100;
    auto [low, high] = spread_cells_->range(cell);
    // The replicas of a frequency are not unrelated: they line up at the kernel's knots.
    const double replicas = std::max(1.0, low + high);
    if (high > 0.5) {
      const auto from_whole = [](double u) { return std::abs(u - std::nearbyint(u)); };
      const Point at = spread_cells_->centre(cell), half = spread_cells_->half(cell);
      const double middle = std::max(from_whole(at.x), from_whole(at.y));
      low = !cell.is_annulus ? middle - std::max(half.x, half.y) : std::min(low, 1 - high);
      high = !cell.is_annulus ? middle + std::max(half.x, half.y) : high;
    }
    const auto octave = [](double frequency) {
      return std::clamp(-2 - exponent_of(std::max(1e-9, frequency)), 0, octaves - 1);
    };
    return replicas *
           *std::max_element(concentrations_ + octave(high), concentrations_ + octave(low) + 1);
  }

  /// The largest inverse of a transform that lies from `least` to `most`.
  static double inverse(const PlacedFactor& divisor, double least, double most) {
    const double soft = divisor.softening(), p = std::clamp(soft, std::min(least, most), most);
    return p / (p * p + soft * soft);
  }

  void multiply_radials(Group& group, const RadialFactor* without) const {
    const int count = group.count, padded = whole_packs(2 * count);
    // At each cell's nearest frequency, and then at its middle or, for a divisor, its farthest.
    float squares[2 * Group::capacity], values[2 * Group::capacity];
    double product[2 * Group::capacity];
    std::fill_n(product, 2 * count, 1.0);
    std::fill(squares + 2 * count, squares + padded, 0.0F);
    for (const RadialFactor& psf : product_.radials) {
      if (&psf == without) continue;
      const OwnCells own(psf);
      for (int i = 0; i < count; ++i) {
        const Cell& cell = group.cells[i];
        double near = (cell.centre.x - cell.half) * own.narrowest();
        double far = psf.divides ? (cell.centre.x + cell.half) * own.widest()
                                 : cell.centre.x * own.narrowest();
        if (!cell.is_annulus) {
          const Point at = own.centre(cell), slope = psf.map * at;
          const double radius = length(at);
          near = radius - cell.half * (std::abs(slope.x) + std::abs(slope.y)) / (radius + 1e-300);
          far = radius + (psf.divides ? length(own.half(cell)) : 0);
        }
        squares[i] = float(square(std::clamp(near, 0.0, 1e15)));
        squares[count + i] = float(square(std::min(far, 1e15)));
      }
      psf.source->bound(squares, padded, values);
      // Rings come from a transform that ends abruptly. There its slope falls only as the cube root
      // of its value.
      constexpr float slope_at_the_end = 0.15F;
      for (int i = 0; psf.varies && !psf.divides && psf.source->has_rings() && i < 2 * count; ++i)
        values[i] = std::max(values[i], slope_at_the_end * std::cbrt(values[i]));
      const double dip = group.anywhere || !psf.divides ? 0 : psf.source->dip();
      for (int i = 0; psf.divides && i < count; ++i)
        group.most[i] *= inverse(psf, dip * values[count + i], values[i]);
      for (int i = 0; !psf.divides && i < 2 * count; ++i) product[i] *= values[i];
    }
    // However steeply it falls, its mean is below this blend of its nearest and its middle value.
    for (int i = 0; i < count; ++i)
      group.multiply(i, product[i], (product[i] + 3 * product[count + i]) / 4);
  }

  static KernelEnvelope::Size size_of(const KernelEnvelope& kernel, const OwnCells& own,
                                      const Cell& cell) {
    if (cell.is_annulus) {
      // Three arcs, from a diagonal to an axis: the least cosine and sine on each, and its share.
      constexpr double arcs[3][3] = {{0.707, 0.6, 0.18}, {0.8, 0.39, 0.31}, {0.92, 0, 0.51}};
      const double radius = std::max(0.0, cell.centre.x - cell.half) * own.narrowest();
      KernelEnvelope::Size size{0, 0};
      for (const auto& [cosine, sine, share] : arcs) {
        const double most = kernel.most_from(radius * cosine) * kernel.most_from(radius * sine);
        size = {std::max(size.most, most), size.mean + share * most};
      }
      constexpr double round_enough = 1.1;  // For those shares to hold.
      return {size.most, own.widest() < round_enough * own.narrowest() ? size.mean : size.most};
    }
    const Point at = own.centre(cell), half = own.half(cell);
    const auto x = kernel.over(at.x, half.x), y = kernel.over(at.y, half.y);
    return {x.most * y.most, x.mean * y.mean};
  }

  static void multiply(const SeparableFactor& factor, Group& group) {
    const OwnCells own(factor);
    if (factor.kind != SeparableFactor::Kind::kernel) {
      for (int i = 0; i < group.count; ++i) {
        const double low = own.range(group.cells[i]).low;
        if (low > 0.5) group.most[i] *= factor.is_box() ? 0 : factor.table(1)(factor.argument(low));
      }
      return;
    }
    const auto& kernel = table_of<KernelEnvelope>(factor.kernel);
    // A large turned square fills only part of the box around it, and a thin cross may lie in that.
    const Point half = own.half(*group.cells);
    constexpr double large = 0.25;  // In cycles: its lobes are no wider.
    const double slack = group.cells->is_annulus || std::min(half.x, half.y) < large
                             ? 1
                             : half.x * half.y / (square(group.cells->half) * factor.area());
    for (int i = 0; i < group.count; ++i) {
      const auto [most, mean] = size_of(kernel, own, group.cells[i]);
      if (factor.divides) {
        const double lowest = group.anywhere ? 0 : least(factor.kernel, own, group.cells[i]);
        group.most[i] *= inverse(factor, lowest, most);
      } else {
        group.multiply(i, most, mean * slack);
      }
    }
  }

  void multiply(const StampFactor& stamp, const PowerMaps& maps, Group& group) const {
    const OwnCells own(stamp);
    const FrequencyMap<false>& map = stamp.divides ? maps.inverse_power : maps.power;
    const Point half = own.half(*group.cells);
    const bool whole_cycles = !group.cells->is_annulus && std::min(half.x, half.y) >= 0.5;
    const bool has_tail = whole_cycles && maps_.size() == 1 && stamp.has_kernel && !stamp.divides;
    std::optional<double> in_tail;
    for (int i = 0; i < group.count; ++i) {
      const Cell& cell = group.cells[i];
      double power = group.anywhere && !whole_cycles ? map.largest() : own.over(map, cell);
      constexpr double tail_starts = 2;  // In cycles, past the main lobe of any kernel.
      if (has_tail && own.range(cell).low >= tail_starts) {
        if (!in_tail) in_tail = square(tail_size(stamp, maps));
        power = std::min(power, *in_tail);
      }
      if (stamp.divides && stamp.has_kernel)
        group.most[i] *= kernel_ratio(stamp, own, cell, group.anywhere, std::sqrt(power));
      group.power[i] *= power;
    }
  }

  /// What its kernel and its dividend's multiply a divisor's `inverse` by, at most.
  static double kernel_ratio(const StampFactor& psf, const OwnCells& own, const Cell& cell,
                             bool anywhere, double inverse) {
    const double kernel = 1e-300 + (anywhere ? 0 : least(psf.data->x_kernel, own, cell));
    const double softened = psf.softening() * inverse + 1e-300;
    const double ratio = std::min(1 / kernel, 0.5 / softened);
    if (!psf.dividend_kernel) return ratio;
    const auto& above = table_of<KernelEnvelope>(psf.dividend_kernel->kernel);
    return ratio * size_of(above, OwnCells(*psf.dividend_kernel), cell).most +
           square(std::min(1.0, softened / kernel));
  }

  /// What a stamp counts for under its kernel's far tail. The tail vanishes at whole frequencies,
  /// where the samples' transform is largest. And it only mends the kinks at the kernel's knots,
  /// where a few samples count and not all.
  static double tail_size(const StampFactor& stamp, const PowerMaps& maps) {
    constexpr double samples_at_a_knot = 3;
    const auto& kernel = table_of<KernelEnvelope>(stamp.data->x_kernel);
    const auto level = maps.power.holding(1.0 / KernelEnvelope::per_cycle);
    std::vector<double> ripples(level.side);
    for (Index i = 0; i < level.side; ++i)
      ripples[i] = kernel.ripple(double(std::min(i, level.side - i)) * level.spacing());
    double sums[2] = {};
    for (Index i = 0; i < level.side; ++i) {
      for (Index j = 0; j < level.side; ++j) {
        const double size = std::sqrt(level.node(i, j)) * square(level.spacing());
        sums[0] += size * ripples[i];
        sums[1] += size * ripples[j];
      }
    }
    return std::min(std::max(sums[0], sums[1]), samples_at_a_knot * stamp.moments().largest);
  }

  /// A sum has no maps. Its least value is taken from each square's corners.
  void divide_by_sum(std::size_t index, Group& group) const {
    const auto block = std::make_unique<Block<double>>();
    Values<double> values;
    static_assert(4 * Group::capacity <= block_capacity);
    for (int& j = block->count; j < 4 * group.count; ++j) {
      const Cell& cell = group.cells[j / 4];
      block->x[j] = cell.centre.x + (j % 2 == 0 ? cell.half : -cell.half);
      block->y[j] = cell.centre.y + (j % 4 < 2 ? cell.half : -cell.half);
    }
    block->close();
    if (!group.anywhere) sums_[index].evaluate_whole(*block, values);
    for (int i = 0; i < group.count; ++i) {
      const auto at = [&](int j) { return Complex(values.re[j], values.im[j]); };
      double least = group.anywhere ? 0 : infinity;
      for (int j = 4 * i; j < 4 * i + 4 && least > 0; ++j) {
        // Where the phase turns over, a zero may lie between.
        const bool turns = (at(j) * std::conj(at(4 * i))).real() <= 0;
        least = turns ? 0 : std::min(least, std::abs(at(j)));
      }
      group.most[i] *= inverse(product_.sums[index], least, infinity);
    }
  }

  const Product& product_;
  bool one_cell_;
  std::vector<std::shared_ptr<const PowerMaps>> maps_;
  std::vector<Spectrum<double>> sums_;
  const StampFactor* spreader_ = nullptr;
  std::optional<OwnCells> spread_cells_;
  std::optional<double> speed_;  // Of a derivative.
  double concentrations_[octaves] = {};
};

}  // namespace kresample::detail
