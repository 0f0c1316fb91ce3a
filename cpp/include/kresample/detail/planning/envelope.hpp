// Estimates the magnitude of a term's Fourier transform F~ over cells (squares or annuli) of
// frequency, without drawing anything. The planner uses these estimates to decide which frequencies
// can be dropped.
//
// A term is a product of factors. Round profiles and interpolation kernels have known bounds on
// their transforms, and each stamp has a coarse map of its power from one FFT. Cells are in the
// output's frequencies u, in cycles per pixel. Each factor is evaluated at its own frequency
// w = map^T u. A factor that is deconvolved is a divisor, and the stamp that it divides is the
// dividend. A divisor's transform p is inverted as p / (p^2 + softening^2), which stays finite
// where p is zero.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "../kernels/kernel_envelope.hpp"
#include "../profile/support.hpp"
#include "../synthesis/spectrum.hpp"
#include "cell.hpp"

namespace kresample::detail {

/// Which round and separable factors an envelope includes: those that all terms of the graph have,
/// a term's own, or both.
enum class Included : std::uint8_t { all, shared, own };

/// The product must outlive its envelope.
class Envelope {
 public:
  /// `one_cell` says that only one cycle of frequencies is summed, with all its aliases. The
  /// separable factors are then just a kernel and the pixel. They are left out, because their
  /// aliases add up to about 1.
  Envelope(const Product& product, bool one_cell, double accuracy, Threads threads,
           Included included = Included::all)
      : product_(product), one_cell_(one_cell), included_(included) {
    // A single-precision FFT has a noise floor of about 1e-8 of the transform's peak. Use doubles
    // for the maps if that floor could hide a level that matters.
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

  /// The power maps of `product.stamps[stamp]`.
  const PowerMaps& maps(std::size_t stamp) const { return *maps_[stamp]; }

  /// Sets three members in each of `count` cells: `size`, the mean |F~|; `weight`, the same without
  /// the stamps' samples; and `power`, about the mean |F~|^2 times `concentration`. The cells must
  /// be all annuli, or all squares of the same size. The round factor `without`, if given, is left
  /// out.
  ///
  /// With `worst_case`, each stamp counts with its largest power at any frequency, unless the cell
  /// spans whole cycles of the stamp's transform. Every other divisor counts as if it had a zero in
  /// the cell. The estimate then falls steadily away from the origin, which suits a search for the
  /// band's outer limit.
  void measure(Cell* cells, Index count, bool worst_case,
               const RadialFactor* without = nullptr) const {
    for (Index first = 0; first < count; first += Group::capacity) {
      Group group(cells + first, int(std::min<Index>(Group::capacity, count - first)), worst_case);
      multiply_radials(group, without);
      for (const SeparableFactor& factor : product_.separables) {
        if (!one_cell_ && includes(factor)) multiply(factor, group);
      }
      for (std::size_t i = 0; i < maps_.size(); ++i) multiply(product_.stamps[i], maps(i), group);
      for (std::size_t i = 0; i < sums_.size(); ++i) divide_by_sum(i, group);
      for (int i = 0; i < group.count; ++i) {
        Cell& cell = group.cells[i];
        // A derivative multiplies the transform by at most 2 pi |u| times the speed of its points.
        if (speed_) group.most[i] *= 2 * pi * (length(cell.centre) + cell.half) * *speed_;
        const double rms = group.most[i] * std::sqrt(group.power[i]);
        cell.size = rms * group.mean_fraction[i];
        cell.weight = group.most[i] * group.mean_fraction[i];
        cell.power = rms * cell.size * concentration(cell);
      }
    }
  }

  bool has_stamps() const { return !maps_.empty(); }
  /// The stamp whose fine detail is taken to be spread over the output as widely as it is over the
  /// stamp, which lowers the error from dropping that detail. Null if there is no such stamp.
  const StampFactor* spreader() const { return spreader_; }

  /// A lower bound on the kernel's transform K~(w_x) K~(w_y) over a cell. `mapped` maps the cell to
  /// the kernel's frequencies.
  static double least(Kernel kernel, const CellMapper& mapped, const Cell& cell) {
    const auto& envelope = table_of<KernelEnvelope>(kernel);
    if (cell.is_annulus) return square(envelope.least(mapped.range(cell).high));
    return envelope.least(std::abs(mapped.centre(cell).x) + mapped.half(cell).x) *
           envelope.least(std::abs(mapped.centre(cell).y) + mapped.half(cell).y);
  }

 private:
  /// A safety factor. After filtering, a stamp's detail may have a peak / rms this much higher than
  /// it has in the stamp.
  static constexpr double crest = 1.5;
  /// The octaves of frequency in which a stamp's detail is measured, from the Nyquist frequency
  /// down. The last also stands for all lower frequencies.
  static constexpr int octaves = 10;

  /// A batch of cells, with running products over the factors. The smooth factors are all but the
  /// stamps' samples. The estimate of the mean of |F~| is
  ///
  ///     most x mean_fraction x sqrt(power)
  ///
  /// It rests on two bounds: the mean of a product is at most one factor's mean times the other
  /// factors' maxima, and at most the product of two factors' rms.
  struct Group {
    static constexpr int capacity = 64;
    Cell* cells;
    int count;
    bool worst_case;
    double most[capacity];           // The product of the smooth factors' maxima.
    double mean_fraction[capacity];  // The smallest mean / maximum of any smooth factor.
    double power[capacity];          // The product of the stamps' mean |transform|^2.

    Group(Cell* cells, int count, bool worst_case)
        : cells(cells), count(count), worst_case(worst_case) {
      for (int i = 0; i < count; ++i) most[i] = mean_fraction[i] = power[i] = 1;
    }
    /// Includes a smooth factor that has this maximum and this mean in cell i.
    void multiply(int i, double largest, double mean) {
      most[i] *= largest;
      mean_fraction[i] = std::min(mean_fraction[i], mean / (largest + 1e-300));
    }
  };

  /// Sets `spreader_` and `concentrations_`. The stamp must be the dividend, or the only stamp that
  /// is convolved. If two other stamps are convolved, they might be mirror images, whose phases
  /// cancel so that all their detail lands on one pixel.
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
      constexpr double in_first_octave = 0.4;  // That octave is 1/4 to 1/2 cycle per pixel.
      const double frequency = in_first_octave / (1 << octave);
      double area = found->data->brightness().detail(frequency).area;
      // A divisor of the same shape might be the same image. The quotient is then a point, whose
      // detail covers only about 1 / (2 frequency)^2 pixels.
      for (const StampFactor& psf : product_.stamps) {
        if (psf.divides && psf.data->samples.shape() == found->data->samples.shape())
          area /= psf.data->brightness().detail(frequency).area * square(2 * frequency);
      }
      concentrations_[octave] = square(crest) / (area * found->area());
    }
  }

  /// replicas x crest^2 / A, where A is the number of output pixels over which the detail at the
  /// cell's frequencies is spread. Takes the worst octave that the cell touches, after folding w
  /// into the first cycle. Without a `spreader_` the result is huge, so that no credit is taken for
  /// spreading.
  double concentration(const Cell& cell) const {
    if (!spread_cells_) return 1e100;
    auto [low, high] = spread_cells_->range(cell);
    // The samples' transform is periodic. Its repeats are not independent: they add coherently at
    // the kernel's knots. A kernel's tail lies along an axis, so up to the cell's middle frequency
    // there are 2 |w| = low + high of them.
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

  /// The largest regularised inverse p / (p^2 + softening^2), for least <= p <= most.
  static double inverse(const PlacedFactor& divisor, double least, double most) {
    const double soft = divisor.softening(), p = std::clamp(soft, std::min(least, most), most);
    return p / (p * p + soft * soft);
  }

  bool includes(const PlacedFactor& factor) const {
    return included_ == Included::all || factor.is_shared == (included_ == Included::shared);
  }

  /// Includes the round factors, from the falling bounds on their transforms.
  void multiply_radials(Group& group, const RadialFactor* without) const {
    const int count = group.count, padded = round_up_to_lanes(2 * count);
    // The first `count` entries are for each cell's lowest |w|. The next `count` are for its
    // middle, or for a divisor its highest |w|.
    float w_squared[2 * Group::capacity], values[2 * Group::capacity];
    double product[2 * Group::capacity];
    std::fill_n(product, 2 * count, 1.0);
    std::fill(w_squared + 2 * count, w_squared + padded, 0.0F);
    for (const RadialFactor& psf : product_.radials) {
      if (&psf == without || !includes(psf)) continue;
      const CellMapper mapped(psf);
      for (int i = 0; i < count; ++i) {
        const Cell& cell = group.cells[i];
        double near = (cell.centre.x - cell.half) * mapped.narrowest();
        double far = psf.divides ? (cell.centre.x + cell.half) * mapped.widest()
                                 : cell.centre.x * mapped.narrowest();
        if (!cell.is_annulus) {
          const Point at = mapped.centre(cell), slope = psf.map * at;
          const double radius = length(at);
          // |w| is convex in u, so its tangent plane at the centre bounds it from below.
          near = radius - cell.half * (std::abs(slope.x) + std::abs(slope.y)) / (radius + 1e-300);
          far = radius + (psf.divides ? length(mapped.half(cell)) : 0);
        }
        w_squared[i] = float(square(std::clamp(near, 0.0, 1e15)));
        w_squared[count + i] = float(square(std::min(far, 1e15)));
      }
      psf.source->bound(w_squared, padded, values);
      // A profile with diffraction rings has a transform that ends abruptly. Near that end its
      // slope, which is needed if the factor `varies` in a derivative, falls only as the cube root
      // of its value. The coefficient is empirical.
      constexpr float slope_at_the_end = 0.15F;
      for (int i = 0; psf.varies && !psf.divides && psf.source->has_rings() && i < 2 * count; ++i)
        values[i] = std::max(values[i], slope_at_the_end * std::cbrt(values[i]));
      // A divisor is largest where |T| is least, and |T| is at least this share of its bound.
      const double least_share =
          group.worst_case || !psf.divides ? 0 : psf.source->least_share_of_bound();
      for (int i = 0; psf.divides && i < count; ++i)
        group.most[i] *= inverse(psf, least_share * values[count + i], values[i]);
      for (int i = 0; !psf.divides && i < 2 * count; ++i) product[i] *= values[i];
    }
    // If the product falls as a convex function, however steeply, its mean over the cell is below
    // this blend of its values at the lowest frequency and at the middle.
    for (int i = 0; i < count; ++i)
      group.multiply(i, product[i], (product[i] + 3 * product[count + i]) / 4);
  }

  /// The maximum and the mean of a kernel's |K~(w_x) K~(w_y)| over a cell.
  static KernelEnvelope::Size size_of(const KernelEnvelope& kernel, const CellMapper& mapped,
                                      const Cell& cell) {
    if (cell.is_annulus) {
      // By symmetry, an eighth of the annulus will do. It is cut into three arcs, from a diagonal
      // to an axis. Each row has an arc's least cosine, its least sine, and its fraction of the
      // length.
      constexpr double arcs[3][3] = {{0.707, 0.6, 0.18}, {0.8, 0.39, 0.31}, {0.92, 0, 0.51}};
      const double radius = std::max(0.0, cell.centre.x - cell.half) * mapped.narrowest();
      KernelEnvelope::Size size{0, 0};
      for (const auto& [cosine, sine, share] : arcs) {
        const double most = kernel.max_beyond(radius * cosine) * kernel.max_beyond(radius * sine);
        size = {std::max(size.most, most), size.mean + share * most};
      }
      constexpr double round_enough = 1.1;  // The axis ratio up to which those fractions hold.
      return {size.most,
              mapped.widest() < round_enough * mapped.narrowest() ? size.mean : size.most};
    }
    const Point at = mapped.centre(cell), half = mapped.half(cell);
    const auto x = kernel.over(at.x, half.x), y = kernel.over(at.y, half.y);
    return {x.most * y.most, x.mean * y.mean};
  }

  /// Includes a kernel, a pixel, a sharp cut or a smooth roll-off. The last two count as 1 up to
  /// half a cycle.
  static void multiply(const SeparableFactor& factor, Group& group) {
    const CellMapper mapped(factor);
    if (factor.kind != SeparableFactor::Kind::kernel) {
      for (int i = 0; i < group.count; ++i) {
        const double low = mapped.range(group.cells[i]).low;
        // The roll-off's value at `low`, from its table for frequencies up to one cycle.
        if (low > 0.5) group.most[i] *= factor.is_box() ? 0 : factor.table(1)(factor.argument(low));
      }
      return;
    }
    const auto& kernel = table_of<KernelEnvelope>(factor.kernel);
    // `size_of` averages over the axis-aligned box around a mapped square. A large rotated square
    // fills only part of that box, but may hold all of the thin cross along the axes in which the
    // kernel's tail lies. So the mean is raised by the ratio of the two areas.
    const Point half = mapped.half(*group.cells);
    constexpr double large = 0.25;  // In cycles. The kernel's lobes are no wider.
    const double area_ratio = group.cells->is_annulus || std::min(half.x, half.y) < large
                                  ? 1
                                  : half.x * half.y / (square(group.cells->half) * factor.area());
    for (int i = 0; i < group.count; ++i) {
      const auto [most, mean] = size_of(kernel, mapped, group.cells[i]);
      if (factor.divides) {
        const double lowest = group.worst_case ? 0 : least(factor.kernel, mapped, group.cells[i]);
        group.most[i] *= inverse(factor, lowest, most);
      } else {
        group.multiply(i, most, mean * area_ratio);
      }
    }
  }

  /// Includes the mean power of a stamp's samples, or of their regularised inverse for a divisor.
  void multiply(const StampFactor& stamp, const PowerMaps& maps, Group& group) const {
    const CellMapper mapped(stamp);
    const FrequencyMap<false>& map = stamp.divides ? maps.inverse_power : maps.power;
    const Point half = mapped.half(*group.cells);
    const bool whole_cycles = !group.cells->is_annulus && std::min(half.x, half.y) >= 0.5;
    const bool has_tail = whole_cycles && maps_.size() == 1 && stamp.has_kernel && !stamp.divides;
    std::optional<double> in_tail;
    for (int i = 0; i < group.count; ++i) {
      const Cell& cell = group.cells[i];
      double power = group.worst_case && !whole_cycles ? map.largest() : mapped.over(map, cell);
      constexpr double tail_starts = 2;  // In cycles, past the main lobe of any kernel.
      if (has_tail && mapped.range(cell).low >= tail_starts) {
        if (!in_tail) in_tail = square(tail_size(stamp, maps));
        power = std::min(power, *in_tail);
      }
      if (stamp.divides && stamp.has_kernel)
        group.most[i] *= kernel_ratio(stamp, mapped, cell, group.worst_case, std::sqrt(power));
      group.power[i] *= power;
    }
  }

  /// A bound on the factor by which the kernels change the inverse of a PSF stamp. `inverse` is the
  /// rms of the regularised 1 / P in the cell, where P is the transform of the PSF's samples.
  ///
  /// The PSF's kernel K multiplies that inverse by 1 / K, but the regularised 1 / (K P) cannot
  /// exceed 1 / (2 softening). Where the galaxy's own kernel D is applied together with this
  /// division, the factor is inv(P) + (D - K) inv(K P), with inv the regularised inverse. That is
  /// D inv(K P) plus the difference inv(P) - K inv(K P), which only the regularisation makes
  /// nonzero. The last term below bounds that difference over inv(P).
  static double kernel_ratio(const StampFactor& psf, const CellMapper& mapped, const Cell& cell,
                             bool worst_case, double inverse) {
    const double kernel = 1e-300 + (worst_case ? 0 : least(psf.data->x_kernel, mapped, cell));
    const double softened = psf.softening() * inverse + 1e-300;
    const double ratio = std::min(1 / kernel, 0.5 / softened);
    if (!psf.dividend_kernel) return ratio;
    const auto& dividend = table_of<KernelEnvelope>(psf.dividend_kernel->kernel);
    return ratio * size_of(dividend, CellMapper(*psf.dividend_kernel), cell).most +
           square(std::min(1.0, softened / kernel));
  }

  /// The effective |a~|, for a stamp's samples a, under the far tail of its kernel. Two things make
  /// this smaller than the rms of a~. The tail vanishes at integer frequencies, where a~ is
  /// largest, so |a~| times the tail's periodic ripple is averaged over a cycle, along the worse
  /// axis. And the tail only shapes the kinks at the kernel's knots, each of which involves just a
  /// few samples.
  static double tail_size(const StampFactor& stamp, const PowerMaps& maps) {
    constexpr double samples_at_a_knot = 3;  // Empirical, and taken for all kernels.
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

  /// Includes a divisor that is a sum of profiles. A sum has no power map, so its least |transform|
  /// in each square is estimated from the four corners.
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
    if (!group.worst_case) sums_[index].evaluate_whole(*block, values);
    for (int i = 0; i < group.count; ++i) {
      const auto at = [&](int j) { return Complex(values.re[j], values.im[j]); };
      double least = group.worst_case ? 0 : infinity;
      for (int j = 4 * i; j < 4 * i + 4 && least > 0; ++j) {
        // If the phase differs by 90 degrees or more between corners, a zero may lie between them.
        const bool phase_flips = (at(j) * std::conj(at(4 * i))).real() <= 0;
        least = phase_flips ? 0 : std::min(least, std::abs(at(j)));
      }
      group.most[i] *= inverse(product_.sums[index], least, infinity);
    }
  }

  const Product& product_;
  bool one_cell_;
  Included included_;
  std::vector<std::shared_ptr<const PowerMaps>> maps_;
  std::vector<Spectrum<double>> sums_;
  const StampFactor* spreader_ = nullptr;
  std::optional<CellMapper> spread_cells_;  // Maps cells to the frequencies of `spreader_`.
  std::optional<double> speed_;  // For a derivative: how fast its points move, in output pixels.
  double concentrations_[octaves] = {};  // crest^2 / A in each octave.
};

}  // namespace kresample::detail
