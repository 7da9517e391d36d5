# One Debian package for each component of install.cmake.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Driftless maintainers" CACHE STRING "The packages' Maintainer field")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)

set(CPACK_DEBIAN_PROGRAMS_PACKAGE_NAME driftless)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PROGRAMS_DESCRIPTION "The localization server and the command-line client.")
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SHLIBDEPS ON)
# For the labels of pictures, credentials.sh, the system's authorities and the service's account.
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_DEPENDS "fonts-dejavu-core, openssl, ca-certificates, passwd")
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_LIST_DIR}/debian/postinst ${CMAKE_CURRENT_LIST_DIR}/debian/prerm
    ${CMAKE_CURRENT_LIST_DIR}/debian/postrm)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_CONTROL_STRICT_PERMISSION ON)

set(CPACK_DEBIAN_ROS2_PACKAGE_NAME driftless-ros2)
set(CPACK_DEBIAN_ROS2_PACKAGE_SECTION science)
set(CPACK_DEBIAN_ROS2_DESCRIPTION "The ROS 2 node, and a launch file for it.")
set(CPACK_DEBIAN_ROS2_PACKAGE_SHLIBDEPS ON)

set(CPACK_DEBIAN_CLIENT_PACKAGE_NAME libdriftless-dev)
set(CPACK_DEBIAN_CLIENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_CLIENT_DESCRIPTION "The C++ client library, its headers and the API's protos.")
# gRPC's CMake files insist on its compiler plugins, and look for OpenSSL.
set(CPACK_DEBIAN_CLIENT_PACKAGE_DEPENDS
    "libabsl-dev, libgrpc++-dev, libprotobuf-dev, libssl-dev, protobuf-compiler-grpc")

# dpkg-shlibdeps knows only of installed libraries, so scripts/arm64.sh names a cross build's.
if(CMAKE_CROSSCOMPILING)
  set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SHLIBDEPS OFF)
  set(CPACK_DEBIAN_ROS2_PACKAGE_SHLIBDEPS OFF)
  string(PREPEND CPACK_DEBIAN_PROGRAMS_PACKAGE_DEPENDS "${DRIFTLESS_PROGRAMS_DEPEND_ON}")
  set(CPACK_DEBIAN_ROS2_PACKAGE_DEPENDS "${DRIFTLESS_ROS2_DEPENDS_ON}")
endif()

include(CPack)
