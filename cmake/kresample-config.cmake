# What find_package(kresample) reads. Defines kresample::kresample.
include(CMakeFindDependencyMacro)
find_dependency(Threads)

include("${CMAKE_CURRENT_LIST_DIR}/kresample-fftw.cmake")
if(NOT TARGET kresample::fftw)
  set(kresample_FOUND FALSE)
  set(kresample_NOT_FOUND_MESSAGE "${kresample_fftw_missing}")
  return()
endif()

include("${CMAKE_CURRENT_LIST_DIR}/kresample-targets.cmake")
