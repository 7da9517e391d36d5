find_package(PNG REQUIRED)
find_path(LEAFLET_DIR leaflet.min.js PATHS /usr/share/javascript/leaflet REQUIRED)

# The page is part of the program, so that it needs no files and no network.
file(GLOB assets CONFIGURE_DEPENDS assets/*.css assets/*.html assets/*.js assets/*.svg)
list(APPEND assets ${LEAFLET_DIR}/leaflet.min.js ${LEAFLET_DIR}/leaflet.css)
set(embedded ${CMAKE_CURRENT_BINARY_DIR}/assets.cc)
add_custom_command(
  OUTPUT ${embedded}
  COMMAND ${CMAKE_COMMAND} "-DFILES=${assets}" -DOUTPUT=${embedded}
          -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS ${assets} embed.cmake
  COMMENT "Embedding the viewer's page"
  VERBATIM)
add_library(driftless_viewer_assets STATIC ${embedded})
target_include_directories(driftless_viewer_assets PRIVATE ${PROJECT_SOURCE_DIR})
set_target_properties(driftless_viewer_assets PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

driftless_library(viewer
  PUBLIC driftless::ops driftless::proto
  PRIVATE driftless::geometry driftless_viewer_assets nlohmann_json::nlohmann_json PNG::PNG)
