// Defines what fft.hpp declares.
#pragma once

#include <utility>

#include "../../errors.hpp"
#include "../../fft.hpp"
#include "../base/fftw.hpp"

namespace kresample {

KRESAMPLE_FUNCTION void set_planner_lock(PlannerLock lock) {
  detail::require(bool(lock), "lock must not be empty");
  detail::planner_lock() = std::move(lock);
}

}  // namespace kresample
