# Builds kresample._core.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
# CMake's own search would prefer the user's pybind11, of any age, to the build environment's.
execute_process(COMMAND "${Python_EXECUTABLE}" -c "import pybind11; print(pybind11.get_cmake_dir())"
  OUTPUT_VARIABLE pybind11_DIR OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(pybind11 CONFIG REQUIRED)
include("${CMAKE_CURRENT_LIST_DIR}/private-fftw.cmake")

# NO_EXTRAS: link-time optimisation has little to gain, with all the numerics in one unit.
file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
pybind11_add_module(_core MODULE NO_EXTRAS ${binding_sources} cpp/include/kresample/kresample.cpp)
target_compile_definitions(_core PRIVATE KRESAMPLE_SEPARATE_COMPILATION)
# Most of a binding's time goes to pybind11 itself, so they are compiled together.
set_target_properties(_core PROPERTIES CXX_EXTENSIONS OFF UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(${binding_sources} PROPERTIES UNITY_GROUP bindings)
target_compile_features(_core PRIVATE cxx_std_17)
target_include_directories(_core PRIVATE cpp/include)
# The loops count on -O3, whatever the toolchain's idea of a release build is.
target_compile_options(_core PRIVATE -Wall -Wextra -Wno-psabi $<$<NOT:$<CONFIG:Debug>>:-O3>)
target_link_libraries(_core PRIVATE Threads::Threads)
link_private_fftw(_core)
install(TARGETS _core LIBRARY DESTINATION .)
