# Defines kresample::fftw if the system has FFTW. Most distributions ship no usable CMake package
# for it, and the names here stay clear of a consumer's own FindFFTW3.
find_path(KRESAMPLE_FFTW_INCLUDE_DIR fftw3.h
  HINTS ${FFTW_ROOT} ENV FFTW_ROOT PATH_SUFFIXES include
  DOC "The folder of fftw3.h")
find_library(KRESAMPLE_FFTW_LIBRARY fftw3
  HINTS ${FFTW_ROOT} ENV FFTW_ROOT PATH_SUFFIXES lib lib64
  DOC "FFTW 3 in double precision")

if(KRESAMPLE_FFTW_INCLUDE_DIR AND KRESAMPLE_FFTW_LIBRARY AND NOT TARGET kresample::fftw)
  add_library(kresample::fftw UNKNOWN IMPORTED GLOBAL)
  set_target_properties(kresample::fftw PROPERTIES
    IMPORTED_LOCATION "${KRESAMPLE_FFTW_LIBRARY}"
    INTERFACE_INCLUDE_DIRECTORIES "${KRESAMPLE_FFTW_INCLUDE_DIR}")
endif()

string(CONCAT kresample_fftw_missing
  "kresample needs FFTW 3, and its header or library was not found. Install it (apt install "
  "libfftw3-dev, dnf install fftw-devel, brew install fftw or conda install fftw), or set "
  "FFTW_ROOT to the prefix that holds it.")
