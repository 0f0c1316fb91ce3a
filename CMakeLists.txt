cmake_minimum_required(VERSION 3.21...4.1)

file(STRINGS python/kresample/_about.py version_line REGEX "^__version__ = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(kresample VERSION ${version} LANGUAGES CXX)

option(KRESAMPLE_INSTALL "Install the headers and the CMake package" ${PROJECT_IS_TOP_LEVEL})

include(GNUInstallDirs)
find_package(Threads REQUIRED)
include(cmake/kresample-fftw.cmake)

add_library(kresample INTERFACE)
add_library(kresample::kresample ALIAS kresample)
target_compile_features(kresample INTERFACE cxx_std_17)
target_include_directories(kresample INTERFACE
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>"
  "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
target_link_libraries(kresample INTERFACE kresample::fftw Threads::Threads)

if(SKBUILD AND PROJECT_IS_TOP_LEVEL)  # pip is building the wheel.
  include(cmake/python-module.cmake)
elseif(NOT TARGET kresample::fftw)
  message(FATAL_ERROR "${kresample_fftw_missing}")
else()
  include(cmake/kresample-compiled.cmake)
  kresample_add_compiled("${PROJECT_SOURCE_DIR}/cpp/include")
endif()

if(KRESAMPLE_INSTALL)
  include(CMakePackageConfigHelpers)
  set(package_dir "${CMAKE_INSTALL_DATADIR}/cmake/kresample")
  write_basic_package_version_file(kresample-config-version.cmake
    COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
  install(DIRECTORY cpp/include/ TYPE INCLUDE FILES_MATCHING PATTERN "*.[hc]pp")
  install(TARGETS kresample EXPORT kresample-targets)
  install(EXPORT kresample-targets NAMESPACE kresample:: DESTINATION "${package_dir}")
  install(FILES
    cmake/kresample-compiled.cmake
    cmake/kresample-config.cmake
    cmake/kresample-fftw.cmake
    "${PROJECT_BINARY_DIR}/kresample-config-version.cmake"
    DESTINATION "${package_dir}")
endif()
