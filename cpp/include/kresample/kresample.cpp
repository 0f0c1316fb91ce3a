// The whole library, compiled once, for programs that define KRESAMPLE_SEPARATE_COMPILATION.
#ifndef KRESAMPLE_SEPARATE_COMPILATION
#define KRESAMPLE_SEPARATE_COMPILATION
#endif

#include "detail/definitions/chromatic.hpp"
#include "detail/definitions/draw_field.hpp"
#include "detail/definitions/draw_many.hpp"
#include "detail/definitions/fft.hpp"
#include "detail/definitions/kernel.hpp"
#include "detail/definitions/matching.hpp"
#include "detail/definitions/metacal.hpp"
#include "detail/definitions/noise.hpp"
#include "detail/definitions/profile.hpp"
#include "detail/definitions/profiles.hpp"
#include "detail/definitions/sources.hpp"
