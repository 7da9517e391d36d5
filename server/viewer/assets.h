// The files of assets/, and Leaflet's, which the build puts into the program.
#pragma once

#include <string_view>

namespace driftless::server {

// The contents of the file of that name, such as "index.html". Empty if there is none.
std::string_view FindAsset(std::string_view name);

}  // namespace driftless::server
