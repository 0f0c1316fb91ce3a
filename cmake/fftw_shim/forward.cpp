// Leads the module's calls to a bundled FFTW, whose symbols private-fftw.cmake has renamed. Under
// their usual names the loader would bind them to any FFTW that was loaded with RTLD_GLOBAL.
#include "fftw3.h"

extern "C" {
decltype(fftw_plan_dft_1d) kresample_fftw_plan_dft_1d;
decltype(fftw_execute_dft) kresample_fftw_execute_dft;
decltype(fftw_destroy_plan) kresample_fftw_destroy_plan;

fftw_plan fftw_plan_dft_1d(int size, fftw_complex* from, fftw_complex* to, int direction,
                           unsigned effort) {
  return kresample_fftw_plan_dft_1d(size, from, to, direction, effort);
}

void fftw_execute_dft(fftw_plan plan, fftw_complex* from, fftw_complex* to) {
  kresample_fftw_execute_dft(plan, from, to);
}

void fftw_destroy_plan(fftw_plan plan) { kresample_fftw_destroy_plan(plan); }
}
