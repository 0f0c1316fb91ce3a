// The smallest disc of frequencies outside which a product's transform adds less than a tolerance
// to any pixel. Drawings and the objects of a field both find their band this way.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "envelope.hpp"

namespace kresample::detail {

/// The part of a band's tolerance for the frequencies far outside it, which are measured coarsely
/// or not at all.
inline constexpr double outermost_share = 0.05;

struct Disc {
  static constexpr int most_annuli = 16;

  double radius = 0;   // In cycles per output pixel.
  double omitted = 0;  // The most that the frequencies outside it add to a pixel.
  /// Annuli of equal width that cover it, with the size of the transform in each.
  Cell annuli[most_annuli];
  int count = 0;
};

/// A bound on the transform of a whole graph, without its amplitude: the envelope of the factors
/// that all terms share, times the sum of the terms' own. The graph must outlive it, and have only
/// round and separable factors, with no derivative.
class SumEnvelope {
 public:
  explicit SumEnvelope(const Graph& graph) : graph_(graph) {}

  /// As `Envelope::measure`, for up to `Disc::most_annuli` cells. The terms' phases are taken to
  /// line up. So `power`, which would allow for unrelated phases, is set to infinity.
  void measure(Cell* cells, int count, bool worst_case) const {
    const auto measure_part = [&](const Product& term, Included part) {
      Envelope(term, /*one_cell=*/false, /*accuracy=*/0, /*threads=*/{1}, part)
          .measure(cells, count, worst_case);
    };
    // Here `may_cancel()` means that there are several terms. A lone term's factors are all shared.
    // A cell's `size` is its mean |transform|.
    double sizes[Disc::most_annuli] = {};
    for (const Product& term : graph_.terms) {
      if (graph_.may_cancel()) measure_part(term, Included::own);
      for (int i = 0; i < count; ++i)
        sizes[i] += std::abs(term.amplitude) * (graph_.may_cancel() ? cells[i].size : 1);
    }
    measure_part(graph_.terms[0], Included::shared);
    for (int i = 0; i < count; ++i) {
      cells[i].size *= sizes[i];
      cells[i].power = infinity;
    }
  }

 private:
  const Graph& graph_;
};

/// `envelope` is an `Envelope` or a `SumEnvelope`. The result is empty if the transform has not
/// ended well within the radius `farthest`.
///
/// It searches inward three times, each more finely: in half octaves, in 16 annuli within the last
/// half octave's radius, and in 8 pieces of the outermost annulus that is kept.
template <class AnyEnvelope>
std::optional<Disc> find_disc(const AnyEnvelope& envelope, double tolerance, double farthest) {
  constexpr int half_octaves = 14, rim_pieces = 8;
  constexpr double step = 0.70710678118654752;
  Cell coarse[half_octaves];
  double edge = farthest;
  for (Cell& annulus : coarse) {
    annulus = {{edge * (1 + step) / 2, 0}, edge * (1 - step) / 2, /*is_annulus=*/true};
    edge *= step;
  }
  // This pass takes each stamp at its largest power, so that a dip in its transform is not mistaken
  // for the end. A `TailBound` then gives the integral of |transform| as `sum`, and the most that
  // those frequencies add to a pixel as `most()`, which is less if their phases are unrelated.
  envelope.measure(coarse, half_octaves, /*worst_case=*/true);
  // The half octaves beyond `farthest` are bounded by a geometric series with this ratio.
  constexpr double slowest_fall = 0.75;
  if (!(coarse[0].bound().sum <= slowest_fall * coarse[1].bound().sum)) return std::nullopt;
  TailBound left_out = slowest_fall / (1 - slowest_fall) * coarse[0].bound();
  edge = infinity;
  for (const Cell& annulus : coarse) {
    const TailBound more = left_out + annulus.bound();
    if (!(more.most() <= outermost_share * tolerance)) break;
    left_out = more;
    edge = annulus.centre.x - annulus.half;
  }
  if (edge == infinity) return std::nullopt;
  // Cuts the annulus between two radii into `count` pieces, and adds the outer ones to `left_out`
  // while that stays within the tolerance. Returns how many pieces are kept.
  const auto trim = [&](Cell* pieces, int count, double inner, double outer) {
    const double half = (outer - inner) / count / 2;
    for (int i = 0; i < count; ++i)
      pieces[i] = {{inner + (2 * i + 1) * half, 0}, half, /*is_annulus=*/true};
    envelope.measure(pieces, count, /*worst_case=*/false);
    while (count > 1 && (left_out + pieces[count - 1].bound()).most() <= tolerance)
      left_out = left_out + pieces[--count].bound();
    return count;
  };
  Disc disc;
  disc.count = trim(disc.annuli, Disc::most_annuli, 0, edge);
  const Cell& outermost = disc.annuli[disc.count - 1];
  Cell rim[rim_pieces];
  const Cell& last = rim[trim(rim, rim_pieces, outermost.centre.x - outermost.half,
                              outermost.centre.x + outermost.half) -
                         1];
  disc.radius = last.centre.x + last.half;
  disc.omitted = left_out.most();
  return disc;
}

}  // namespace kresample::detail
