// PGM and PPM images. GDAL reads neither their text form, which image editors offer, nor a depth
// other than 8 or 16 bits.
#pragma once

#include "absl/strings/string_view.h"
#include "core/import/picture.h"

namespace driftless {

bool IsNetpbm(absl::string_view bytes);

absl::StatusOr<Picture> ParseNetpbm(absl::string_view bytes);

}  // namespace driftless
