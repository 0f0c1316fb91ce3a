// Declares the little of FFTW's interface that kresample calls, because the library that the Python
// module links may come without its header.
#pragma once

// Nothing else in the process can give this FFTW threads.
#define KRESAMPLE_PRIVATE_FFTW

#define FFTW_FORWARD (-1)
#define FFTW_BACKWARD 1
#define FFTW_ESTIMATE 64U

extern "C" {
using fftw_complex = double[2];
using fftw_plan = struct fftw_plan_s*;

fftw_plan fftw_plan_dft_1d(int size, fftw_complex* from, fftw_complex* to, int direction,
                           unsigned effort);
void fftw_execute_dft(fftw_plan plan, fftw_complex* from, fftw_complex* to);
void fftw_destroy_plan(fftw_plan plan);
}
