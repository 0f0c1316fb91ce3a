// The size of a scene's transform over squares of frequencies, from the data and without drawing.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include "../kernels/kernel_envelope.hpp"
#include "../synthesis/spectrum.hpp"

namespace kresample::detail {

/// What some frequencies can add to a pixel.
///
/// If their phases line up, that is the integral of |transform|. But the detail of a noisy or
/// extended stamp is spread over many pixels, and so by Parseval's theorem is its power. Such parts
/// add in quadrature.
struct Light {
  double sum = 0, squares = 0;

  double most() const { return std::min(sum, std::sqrt(squares)); }
  friend Light operator+(const Light& a, const Light& b) {
    return {a.sum + b.sum, a.squares + b.squares};
  }
  friend Light operator*(double factor, const Light& a) {
    return {factor * a.sum, factor * factor * a.squares};
  }
};

/// A square of frequencies in the upper half plane, in cycles per output pixel.
struct Cell {
  Point centre;
  double half = 0;
  double size = 0;    // The mean of |transform| in it.
  double weight = 0;  // The same without the stamps' samples.
  double power = 0;   // The mean of its square, over the pixels that share that.

  /// With its mirror image.
  double area() const { return 8 * half * half; }
  Light light() const { return {area() * size, area() * power}; }
};

class Envelope {
 public:
  /// With `one_cell`, the kernels and the pixel are left out: their aliases add up to about 1.
  Envelope(const Product& scene, bool one_cell, double accuracy, Threads threads)
      : scene_(scene), one_cell_(one_cell) {
    power_maps_.reserve(scene.stamps.size());
    for (const StampFactor& stamp : scene.stamps) {
      // A float's rounding is a floor of 1e-8 under the transform. It must not hide a real one.
      const bool single =
          accuracy >= 1e-7 && (!stamp.divides || stamp.softening() >= 5e-7 * stamp.moments().mass);
      power_maps_.push_back(
          stamp.data->power_maps(stamp.divides ? stamp.softening() : 0, single, threads));
    }
    find_spreader();
    if (!scene.sums.empty())
      sums_.emplace(scene, Method{}, Point{infinity, infinity}, 0, nullptr, threads);
  }

  const PowerMaps& power_maps(std::size_t stamp) const { return *power_maps_[stamp]; }

  /// Sets the size of cells that all have one `half`. With `anywhere`, each stamp counts as at its
  /// worst frequency, and the size then falls steadily away from the origin. The PSF `without` is
  /// left out.
  void measure(Cell* cells, Index count, bool anywhere,
               const RadialFactor* without = nullptr) const {
    for (Index first = 0; first < count; first += CellGroup::capacity) {
      CellGroup group{cells + first, int(std::min<Index>(CellGroup::capacity, count - first)),
                      anywhere};
      for (int i = 0; i < group.count; ++i) group.most[i] = group.thinnest[i] = group.power[i] = 1;
      multiply_analytics(group, without);
      for (const SeparableFactor& term : scene_.separables) {
        if (!one_cell_) multiply(term, group);
      }
      for (std::size_t i = 0; i < power_maps_.size(); ++i)
        multiply(scene_.stamps[i], power_maps(i), group);
      for (std::size_t i = 0; i < scene_.sums.size(); ++i) divide_by_sum(i, group);
      for (int i = 0; i < group.count; ++i) {
        Cell& cell = group.cells[i];
        const double rms = group.most[i] * std::sqrt(group.power[i]);
        cell.size = rms * group.thinnest[i];
        cell.weight = group.most[i] * group.thinnest[i];
        cell.power = rms * cell.size * concentration(cell);
      }
    }
  }

  /// The least of a kernel's transform over a box of its own frequencies.
  static double least(Kernel kernel, Point centre, Point half) {
    const auto& envelope = table_of<KernelEnvelope>(kernel);
    return envelope.least(std::abs(centre.x) + half.x) *
           envelope.least(std::abs(centre.y) + half.y);
  }

 private:
  /// Detail that is filtered may peak this much higher, beside its energy, than the stamp's own.
  static constexpr double crest = 1.5;

  /// The mean of a product is at most the mean of one factor times the maxima of the others, and at
  /// most the product of two factors' rms.
  struct CellGroup {
    static constexpr int capacity = 64;
    Cell* cells;
    int count;
    bool anywhere;
    double most[capacity];      // The product of the smooth factors' maxima.
    double thinnest[capacity];  // The least of their means over their maxima.
    double power[capacity];     // The product of the stamps' mean squares.

    CellGroup(Cell* cells, int count, bool anywhere)
        : cells(cells), count(count), anywhere(anywhere) {}
    Point half_in(const PlacedFactor& term) const {
      return bounding_half(term.map.transposed(), {cells->half, cells->half});
    }
    void multiply(int i, double largest, double mean) {
      most[i] *= largest;
      thinnest[i] = std::min(thinnest[i], mean / (largest + 1e-300));
    }
  };

  /// The stamp whose detail is taken to be spread as it is in the stamp: the only one that is
  /// convolved, or the dividend. Two others might be each other's mirror image, and line up.
  void find_spreader() {
    int convolved = 0;
    for (const StampFactor& stamp : scene_.stamps) {
      convolved += int(!stamp.divides);
      if (!stamp.divides &&
          (spreader_ == nullptr || (stamp.is_dividend && !spreader_->is_dividend)))
        spreader_ = &stamp;
    }
    if (spreader_ != nullptr && convolved > 1 && !spreader_->is_dividend) spreader_ = nullptr;
    for (int octave = 0; spreader_ != nullptr && octave < octaves; ++octave) {
      const double frequency = 0.4 / (1 << octave);
      double area = spreader_->data->brightness().area_of_detail(frequency);
      // A PSF's image, divided by itself, is a point.
      for (const StampFactor& psf : scene_.stamps) {
        if (psf.divides && psf.data->samples.shape() == spreader_->data->samples.shape())
          area /= psf.data->brightness().area_of_detail(frequency) * square(2 * frequency);
      }
      concentrations_[octave] = square(crest) / (area * std::abs(spreader_->map.determinant()));
    }
  }

  /// One over the output pixels that share the power of a cell.
  double concentration(const Cell& cell) const {
    if (spreader_ == nullptr) return 1e100;
    const Matrix to_own = spreader_->map.transposed();
    const Point own = to_own * cell.centre, half = bounding_half(to_own, {cell.half, cell.half});
    const auto from_whole = [](double u) {
      const double part = u < 1e9 ? u - double(Index(u)) : 0;
      return std::min(part, 1 - part);
    };
    const double nu = std::max(from_whole(std::abs(own.x)), from_whole(std::abs(own.y))),
                 wide = std::max(half.x, half.y);
    const auto octave = [](double frequency) {
      return std::clamp(-2 - exponent_of(std::max(frequency, 1e-9)), 0, octaves - 1);
    };
    // The replicas of a frequency are not unrelated: they line up at the kernel's knots.
    const double replicas = std::max(1.0, 2 * std::max(std::abs(own.x), std::abs(own.y)));
    return replicas * *std::max_element(concentrations_ + octave(nu + wide),
                                        concentrations_ + octave(nu - wide) + 1);
  }

  /// The largest inverse of a transform that lies from `least` to `most`.
  static double inverse(const PlacedFactor& divisor, double least, double most) {
    const double soft = divisor.softening(), p = std::clamp(soft, std::min(least, most), most);
    return p / (p * p + soft * soft);
  }

  void multiply_analytics(CellGroup& group, const RadialFactor* without) const {
    const int count = group.count, padded = whole_packs(2 * count);
    float squares[2 * CellGroup::capacity], values[2 * CellGroup::capacity];
    double product[2 * CellGroup::capacity];
    std::fill_n(product, 2 * count, 1.0);
    for (const RadialFactor& psf : scene_.radials) {
      if (&psf == without) continue;
      const Matrix to_own = psf.map.transposed();
      const double corner = length(group.half_in(psf));
      for (int i = 0; i < count; ++i) {
        const Point own = to_own * group.cells[i].centre, slope = psf.map * own;
        const double radius = length(own);
        const double depth = group.cells->half * (std::abs(slope.x) + std::abs(slope.y));
        squares[i] = square(std::max(0.0, radius - depth / (radius + 1e-300)));
        squares[count + i] = square(radius + (psf.divides ? corner : 0));
      }
      std::fill(squares + 2 * count, squares + padded, 0.0);
      psf.source.bound(squares, padded, values);
      const double dip = psf.source.dip();
      for (int i = 0; psf.divides && i < count; ++i) {
        const double least = group.anywhere ? 0 : dip * std::abs(values[count + i]);
        group.most[i] *= inverse(psf, least, std::abs(values[i]));
      }
      for (int i = 0; !psf.divides && i < 2 * count; ++i) product[i] *= std::abs(values[i]);
    }
    // However steeply it falls, its mean is below this blend of its nearest and its middle value.
    for (int i = 0; i < count; ++i)
      group.multiply(i, product[i], (product[i] + 3 * product[count + i]) / 4);
  }

  static void multiply(const SeparableFactor& term, CellGroup& group) {
    const Matrix to_own = term.map.transposed();
    const Point half = group.half_in(term);
    if (term.kind != SeparableFactor::Kind::kernel) {
      for (int i = 0; i < group.count; ++i) {
        const Point own = to_own * group.cells[i].centre;
        const double low = std::max(std::abs(own.x) - half.x, std::abs(own.y) - half.y);
        if (low > 0.5) group.most[i] *= term.is_box() ? 0 : term.table(1)(low);
      }
      return;
    }
    const auto& kernel = table_of<KernelEnvelope>(term.kernel);
    // A turned cell fills only part of the box around it, and a thin cross may lie in that part.
    const double slack =
        std::min(half.x, half.y) < 0.25
            ? 1
            : half.x * half.y / std::abs(square(group.cells->half) * term.map.determinant());
    for (int i = 0; i < group.count; ++i) {
      const Point own = to_own * group.cells[i].centre;
      const auto x = kernel.over(own.x, half.x), y = kernel.over(own.y, half.y);
      if (term.divides) {
        const double lowest = group.anywhere ? 0 : least(term.kernel, own, half);
        group.most[i] *= inverse(term, lowest, x.most * y.most);
      } else {
        group.multiply(i, x.most * y.most, x.mean * y.mean * slack);
      }
    }
  }

  void multiply(const StampFactor& stamp, const PowerMaps& survey, CellGroup& group) const {
    const Matrix to_own = stamp.map.transposed();
    const Point half = group.half_in(stamp);
    const FrequencyMap<false>& map = stamp.divides ? survey.inverse_power : survey.power;
    const auto level = map.holding(2 * std::max(half.x, half.y));
    const bool whole_cycles = std::min(half.x, half.y) >= 0.5;
    const bool is_tail =
        whole_cycles && power_maps_.size() == 1 && stamp.has_kernel && !stamp.divides;
    const double everywhere = group.anywhere && !whole_cycles ? map.largest() : level.values[0];
    const double in_tail = is_tail ? square(tail_size(stamp, survey)) : 0;
    for (int i = 0; i < group.count; ++i) {
      const Point own = to_own * group.cells[i].centre;
      double power = group.anywhere || level.side == 1 ? everywhere : level.at(own.x, own.y);
      if (is_tail && std::max(std::abs(own.x) - half.x, std::abs(own.y) - half.y) >= 2)
        power = std::min(power, in_tail);
      if (stamp.divides && stamp.has_kernel) {
        const double kernel = group.anywhere ? 0 : least(stamp.data->x_kernel, own, half);
        group.most[i] *=
            std::min(1 / (kernel + 1e-300), 0.5 / (stamp.softening() * std::sqrt(power) + 1e-300));
      }
      group.power[i] *= power;
    }
  }

  /// What a stamp counts for under its kernel's far tail. The tail vanishes at whole frequencies,
  /// where the samples' transform is largest. And it only mends the kinks at the kernel's knots,
  /// where a few samples count and not all.
  double tail_size(const StampFactor& stamp, const PowerMaps& survey) const {
    if (tail_size_) return *tail_size_;
    const auto& kernel = table_of<KernelEnvelope>(stamp.data->x_kernel);
    const auto level = survey.power.holding(1.0 / KernelEnvelope::per_cycle);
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
    return tail_size_.emplace(std::min(std::max(sums[0], sums[1]), 3 * stamp.moments().largest));
  }

  /// A sum has no survey. Its least value is taken from each cell's corners.
  void divide_by_sum(std::size_t index, CellGroup& group) const {
    const SumDivisor& sum = scene_.sums[index];
    const auto block = std::make_unique<Block<double>>();
    static_assert(4 * CellGroup::capacity <= Block<double>::capacity);
    block->count = whole_packs(4 * group.count);
    for (int j = 0; j < block->count; ++j) {
      const Cell& cell = group.cells[std::min(j / 4, group.count - 1)];
      block->x[j] = cell.centre.x + (j % 2 == 0 ? cell.half : -cell.half);
      block->y[j] = cell.centre.y + (j % 4 < 2 ? cell.half : -cell.half);
    }
    if (sums_ && !group.anywhere) sums_->add_up(index, *block);
    for (int i = 0; i < group.count; ++i) {
      const auto at = [&](int j) { return Complex(block->stamps[0][j], block->stamps[1][j]); };
      double least = group.anywhere ? 0 : infinity;
      for (int j = 4 * i; j < 4 * i + 4 && least > 0; ++j) {
        // Where the phase turns over, a zero may lie between.
        const bool turns = (at(j) * std::conj(at(4 * i))).real() <= 0;
        least = turns ? 0 : std::min(least, std::abs(at(j)));
      }
      group.most[i] *= inverse(sum, least, infinity);
    }
  }

  const Product& scene_;
  bool one_cell_;
  std::vector<std::shared_ptr<const PowerMaps>> power_maps_;
  std::optional<Spectrum<double>> sums_;
  static constexpr int octaves = 10;
  const StampFactor* spreader_ = nullptr;
  double concentrations_[octaves] = {};
  mutable std::optional<double> tail_size_;
};

}  // namespace kresample::detail
