# What `cmake --install` copies, as three components: `client`, `programs` and `ros2`.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# Headers keep the paths that they have in the tree, so a program includes the same names whether
# it finds the client or fetches it.
set(headers ${CMAKE_INSTALL_INCLUDEDIR}/driftless)
set(config ${CMAKE_INSTALL_LIBDIR}/cmake/driftless)
set(shared ${CMAKE_INSTALL_DATADIR}/driftless)

foreach(name client proto)
  set_target_properties(driftless_${name} PROPERTIES EXPORT_NAME ${name})
  install(TARGETS driftless_${name} EXPORT driftless-targets
          ARCHIVE COMPONENT client INCLUDES DESTINATION ${headers})
endforeach()
install(FILES client/cpp/background_session.h client/cpp/client.h client/cpp/compact_cloud.h
              client/cpp/live_estimate.h client/cpp/options.h client/cpp/session.h
        DESTINATION ${headers}/client/cpp COMPONENT client)
install(FILES core/geometry/status.h DESTINATION ${headers}/core/geometry COMPONENT client)
install(DIRECTORY proto/driftless ${PROJECT_BINARY_DIR}/proto/driftless
        DESTINATION ${headers} COMPONENT client
        FILES_MATCHING PATTERN *.h PATTERN *.proto PATTERN storage EXCLUDE)

install(EXPORT driftless-targets NAMESPACE driftless:: DESTINATION ${config} COMPONENT client)
write_basic_package_version_file(driftless-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/driftless-config.cmake ${PROJECT_BINARY_DIR}/driftless-config-version.cmake
        DESTINATION ${config} COMPONENT client)

if(DRIFTLESS_PROGRAMS)
  install(TARGETS driftless driftless-server RUNTIME COMPONENT programs)
  # systemd does not look in a multiarch folder.
  install(FILES deploy/driftless.service DESTINATION lib/systemd/system COMPONENT programs)
  install(FILES deploy/driftless.toml deploy/prometheus/alerts.yaml deploy/grafana/driftless.json
          DESTINATION ${shared} COMPONENT programs)
  install(PROGRAMS deploy/credentials.sh DESTINATION ${shared} COMPONENT programs)
  # The server embeds Leaflet, whose licence must go with it.
  install(FILES /usr/share/doc/libjs-leaflet/copyright DESTINATION ${shared}
          RENAME leaflet-copyright COMPONENT programs OPTIONAL)

  # A server's machine need not build the node.
  install(TARGETS driftless-ros2 RUNTIME COMPONENT ros2 OPTIONAL)
  install(FILES client/ros2/launch/driftless.yaml client/ros2/launch/localization_launch.py
          DESTINATION ${shared}/ros2 COMPONENT ros2)
endif()
