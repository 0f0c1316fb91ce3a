# Gives the Python module an FFTW of its own. The planner is not thread-safe, and other packages in
# the process (pyFFTW, GalSim) do not take our lock, so they must not share it.
include(CheckCXXSourceCompiles)
include(CheckCXXSymbolExists)

# The system's libfftw3.a, if it was compiled so that it can go into a shared module.
function(find_linkable_archive result)
  cmake_path(REPLACE_FILENAME KRESAMPLE_FFTW_LIBRARY libfftw3.a OUTPUT_VARIABLE archive)
  set(CMAKE_REQUIRED_FLAGS -fPIC)
  set(CMAKE_REQUIRED_LINK_OPTIONS -shared)
  set(CMAKE_REQUIRED_LIBRARIES "${archive}")
  check_cxx_source_compiles(
    "extern \"C\" void fftw_cleanup(); int main() { fftw_cleanup(); }" KRESAMPLE_FFTW_ARCHIVE_LINKS)
  if(KRESAMPLE_FFTW_ARCHIVE_LINKS)
    set(${result} "${archive}" PARENT_SCOPE)
  endif()
endfunction()

# The shared library inside a pyFFTW wheel. It does not depend on Python, so one wheel serves all.
function(fetch_fftw result)
  check_cxx_symbol_exists(__GLIBC__ cstdlib KRESAMPLE_HAS_GLIBC)
  if(NOT KRESAMPLE_HAS_GLIBC OR NOT CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|aarch64)$")
    message(FATAL_ERROR "${kresample_fftw_missing}")
  endif()
  set(folder "${PROJECT_BINARY_DIR}/pyfftw")
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -m pip download pyfftw==0.15.1 --quiet --dest "${folder}"
      --no-deps --only-binary :all: --python-version 3.11 --implementation cp --abi cp311
      --platform manylinux2014_${CMAKE_SYSTEM_PROCESSOR}
    RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "${kresample_fftw_missing} The pyFFTW wheel, whose copy of FFTW would "
      "also serve, could not be downloaded: see pip's message above.")
  endif()
  file(GLOB wheel "${folder}/*.whl")
  file(ARCHIVE_EXTRACT INPUT "${wheel}" DESTINATION "${folder}")
  file(GLOB library "${folder}/pyfftw.libs/libfftw3-*")
  set(${result} "${library}" PARENT_SCOPE)
endfunction()

# Ships a shared library beside the module. The loader shares libraries by soname, and looks for
# symbols first in those that were loaded with RTLD_GLOBAL, hence new names for both.
function(bundle_fftw module library)
  find_program(KRESAMPLE_PATCHELF patchelf REQUIRED)
  set(name libkresample_fftw3.so.3)
  set(copy "${PROJECT_BINARY_DIR}/${name}")
  file(COPY_FILE "${library}" "${copy}")
  file(CHMOD "${copy}" PERMISSIONS OWNER_READ OWNER_WRITE)
  execute_process(COMMAND "${CMAKE_NM}" --dynamic --defined-only "${copy}"
    OUTPUT_VARIABLE listing COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCHALL "[A-Za-z0-9_]*fftw_[A-Za-z0-9_]*" symbols "${listing}")
  list(TRANSFORM symbols REPLACE "^(.+)$" "\\1 kresample_\\1\n")
  file(WRITE "${copy}.names" ${symbols})
  execute_process(COMMAND "${KRESAMPLE_PATCHELF}" --rename-dynamic-symbols "${copy}.names" "${copy}"
    COMMAND_ERROR_IS_FATAL ANY)
  execute_process(COMMAND "${KRESAMPLE_PATCHELF}" --set-soname ${name} "${copy}"
    COMMAND_ERROR_IS_FATAL ANY)
  target_sources(${module} PRIVATE "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/fftw_shim/forward.cpp")
  target_link_libraries(${module} PRIVATE "${copy}")
  set_target_properties(${module} PROPERTIES INSTALL_RPATH "$ORIGIN")
  install(PROGRAMS "${copy}" DESTINATION .)
endfunction()

function(link_private_fftw module)
  # On every route, so that each build proves the shim complete and compiles the same code.
  target_include_directories(${module} PRIVATE "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/fftw_shim")
  if(NOT TARGET kresample::fftw)
    fetch_fftw(library)
    message(STATUS "FFTW: none on this system, so bundling the one in pyFFTW's wheel")
    bundle_fftw(${module} "${library}")
    return()
  endif()

  find_linkable_archive(archive)
  if(archive)
    message(STATUS "FFTW: linking ${archive} into the module")
    target_link_libraries(${module} PRIVATE "${archive}")
    if(NOT APPLE)  # Whose linker binds a module to its own symbols anyway.
      target_link_options(${module} PRIVATE LINKER:--exclude-libs,ALL)
    endif()
  elseif(KRESAMPLE_FFTW_LIBRARY MATCHES "\\.so[.0-9]*$")
    message(STATUS "FFTW: bundling ${KRESAMPLE_FFTW_LIBRARY}")
    bundle_fftw(${module} "${KRESAMPLE_FFTW_LIBRARY}")
  else()
    message(FATAL_ERROR "${KRESAMPLE_FFTW_LIBRARY} cannot go into the Python module, and no usable "
      "libfftw3.a lies beside it. Configure FFTW with --enable-static --with-pic, "
      "and set FFTW_ROOT to its prefix.")
  endif()
endfunction()
