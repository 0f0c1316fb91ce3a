// Normal deviates by the method of Box and Muller. Padding a stamp takes some 250,000, and those of
// NumPy or <random> would cost more than all the rest of its drawing.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <random>

#include "../base/buffer.hpp"
#include "../base/cache.hpp"

namespace kresample::detail {

/// Each random word gives 44 bits to a pair's radius, and 20 to its angle.
inline void fill_with_deviates(std::mt19937_64& engine, double* out, Index count) {
  constexpr std::size_t steps = 1024;
  struct Turns {
    std::array<Point, steps> coarse, fine;
    Turns() {
      for (std::size_t i = 0; i < steps; ++i) {
        const double angle = 2 * pi * double(i) / steps;
        coarse[i] = {std::cos(angle), std::sin(angle)};
        fine[i] = {std::cos(angle / steps), std::sin(angle / steps)};
      }
    }
  };
  const auto& turns = global<Turns>();
  for (Index i = 0; i < count; i += 2) {
    const std::uint64_t word = engine();
    const double radius = std::sqrt(-2 * std::log((double(Index(word >> 20)) + 0.5) * 0x1p-44));
    const Point a = turns.coarse[word / steps % steps], b = turns.fine[word % steps];
    out[i] = radius * (a.x * b.x - a.y * b.y);
    if (i + 1 < count) out[i + 1] = radius * (a.x * b.y + a.y * b.x);
  }
}

}  // namespace kresample::detail
