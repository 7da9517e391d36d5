# In dependency order: a folder includes only from those above it.
add_subdirectory(ops)
add_subdirectory(store)
add_subdirectory(revisions)
add_subdirectory(runtime)
add_subdirectory(sessions)
add_subdirectory(history)
add_subdirectory(maps)
add_subdirectory(fleet)
add_subdirectory(cluster)
add_subdirectory(follow)
add_subdirectory(viewer)
add_subdirectory(rpc)

add_executable(driftless-server main.cc)
target_compile_definitions(driftless-server PRIVATE DRIFTLESS_VERSION="${PROJECT_VERSION}")
# CLI11 is slow to optimise. But the linker keeps the first copy of each inline function, which is
# this file's, so at -O0 the whole program would get unoptimised strings and vectors.
target_compile_options(driftless-server PRIVATE -O1)
target_link_libraries(driftless-server PRIVATE driftless::rpc CLI11::CLI11)
# With the C library's allocator, replies wait on the locks of a map that is being solved. A
# sanitizer brings its own.
if(NOT DRIFTLESS_THREAD_SANITIZER AND NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  target_sources(driftless-server PRIVATE allocator.cc)
  target_compile_definitions(driftless-server PRIVATE DRIFTLESS_JEMALLOC)
  target_link_libraries(driftless-server PRIVATE PkgConfig::jemalloc)
endif()
