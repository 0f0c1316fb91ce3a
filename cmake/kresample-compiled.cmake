# Defines kresample::compiled. The project that links it also builds it, with its own compiler and
# flags, so an installed package holds only source and suits any machine.
function(kresample_add_compiled include_dir)
  if(TARGET kresample::compiled)
    return()
  endif()
  add_library(kresample_compiled STATIC EXCLUDE_FROM_ALL "${include_dir}/kresample/kresample.cpp")
  set_target_properties(kresample_compiled PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_compile_definitions(kresample_compiled PUBLIC KRESAMPLE_SEPARATE_COMPILATION)
  # The loops count on -O3, whatever the toolchain's idea of a release build is.
  target_compile_options(kresample_compiled PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O3>)
  target_link_libraries(kresample_compiled PUBLIC kresample::kresample)

  # Not an alias, so that a library which links it can be exported in turn.
  add_library(kresample::compiled INTERFACE IMPORTED GLOBAL)
  target_link_libraries(kresample::compiled INTERFACE kresample_compiled)
endfunction()
