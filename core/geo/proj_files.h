// A coordinate system's definition can name a grid or a file of parameters by its path, and PROJ
// opens it as soon as GDAL opens the data set.
#pragma once

namespace driftless {

// From now on PROJ reads only from its own data folders, and writes nothing.
void ConfineProjToItsOwnFiles();

}  // namespace driftless
