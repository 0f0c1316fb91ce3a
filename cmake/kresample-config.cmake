# What find_package(kresample) reads. Defines kresample::kresample and kresample::compiled.
include(CMakeFindDependencyMacro)
find_dependency(Threads)

include("${CMAKE_CURRENT_LIST_DIR}/kresample-fftw.cmake")
if(NOT TARGET kresample::fftw)
  set(kresample_FOUND FALSE)
  set(kresample_NOT_FOUND_MESSAGE "${kresample_fftw_missing}")
  return()
endif()

include("${CMAKE_CURRENT_LIST_DIR}/kresample-targets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/kresample-compiled.cmake")
get_target_property(kresample_include_dir kresample::kresample INTERFACE_INCLUDE_DIRECTORIES)
kresample_add_compiled("${kresample_include_dir}")
