# cmake -DFILES=a;b -DOUTPUT=assets.cc -P embed.cmake
# Writes the definition of what assets.h declares.

set(source "#include \"server/viewer/assets.h\"\n\n")
string(APPEND source "std::string_view driftless::server::FindAsset(std::string_view name) {\n")
foreach(path ${FILES})
  get_filename_component(name ${path} NAME)
  file(SIZE ${path} size)
  file(READ ${path} bytes HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  string(APPEND source "  if (name == \"${name}\") return {\"${bytes}\", ${size}};\n")
endforeach()
file(WRITE ${OUTPUT} "${source}  return {};\n}\n")
