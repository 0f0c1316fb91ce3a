/// @file
/// Resampling images in the Fourier domain, after Bernstein & Gruen (2014), PASP 126, 287.
///
/// This header includes the whole library. What lies in `detail` may change in any release.
#pragma once

#include "chromatic.hpp"
#include "draw_field.hpp"
#include "draw_many.hpp"
#include "errors.hpp"
#include "fft.hpp"
#include "geometry.hpp"
#include "image.hpp"
#include "interrupt.hpp"
#include "kernel.hpp"
#include "limits.hpp"
#include "matching.hpp"
#include "metacal.hpp"
#include "noise.hpp"
#include "options.hpp"
#include "plan.hpp"
#include "profile.hpp"
#include "profiles.hpp"
#include "sources.hpp"
