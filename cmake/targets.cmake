# One target per folder, so that an include that reaches the wrong way fails to link.

# Sets `out` to the sources of `folder`, less main.cc.
function(driftless_sources out folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
  list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
  # Highway compiles a kernel once per instruction set by including its file again.
  set(kernels ${sources})
  list(FILTER kernels INCLUDE REGEX "_kernels?\\.cc$")
  set_source_files_properties(${kernels} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  set(${out} ${sources} PARENT_SCOPE)
endfunction()

# driftless_library(NAME [PUBLIC dependency...] [PRIVATE dependency...])
# Builds the current folder as driftless::NAME.
function(driftless_library name)
  cmake_parse_arguments(ARG "" "" "PUBLIC;PRIVATE" ${ARGN})
  driftless_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
  add_library(driftless_${name} STATIC ${sources})
  target_include_directories(driftless_${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_compile_features(driftless_${name} INTERFACE cxx_std_20)
  target_link_libraries(driftless_${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
  add_library(driftless::${name} ALIAS driftless_${name})
endfunction()
