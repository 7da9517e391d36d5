# The toolchain file for the compiler and the libraries that scripts/arm64.sh unpacks in ARM64_DIR.

list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES ARM64_DIR)
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_SYSROOT ${ARM64_DIR}/sysroot)
set(CMAKE_C_COMPILER ${ARM64_DIR}/tools/usr/bin/aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER ${ARM64_DIR}/tools/usr/bin/aarch64-linux-gnu-g++)
set(CMAKE_CROSSCOMPILING_EMULATOR ${ARM64_DIR}/emulate)
set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE arm64)
# The cross compiler does not find this machine's mold.
set(MOLD_PROGRAM OFF CACHE FILEPATH "")

# Generators are this machine's, and all else is the sysroot's.
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE ONLY)
set(ENV{PKG_CONFIG_SYSROOT_DIR} ${CMAKE_SYSROOT})
set(ENV{PKG_CONFIG_LIBDIR}
    ${CMAKE_SYSROOT}/usr/lib/aarch64-linux-gnu/pkgconfig:${CMAKE_SYSROOT}/usr/share/pkgconfig)
