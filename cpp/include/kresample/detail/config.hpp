/// @file
/// Header-only, or compiled once.
///
/// By default the headers define everything. With `KRESAMPLE_SEPARATE_COMPILATION` defined in every
/// source file of a program, they only declare the heavy parts, and `kresample.cpp` defines them.
#pragma once

#ifdef KRESAMPLE_SEPARATE_COMPILATION
#define KRESAMPLE_FUNCTION
#else
#define KRESAMPLE_FUNCTION inline
#endif
