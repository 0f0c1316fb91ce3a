/// @file
/// Sharing FFTW with the rest of a program.
#pragma once

#include <functional>

#include "detail/config.hpp"

namespace kresample {

/// Runs its argument while no other thread plans or destroys an FFTW plan.
using PlannerLock = std::function<void(const std::function<void()>&)>;

/// FFTW's planner is not thread-safe. A program that also plans with FFTW hands over its own lock
/// here, before it first uses this library.
KRESAMPLE_FUNCTION void set_planner_lock(PlannerLock lock);

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/fft.hpp"
#endif
