// NMEA 0183 logs: one fix for each epoch that has a valid GGA, GNS, RMC or GLL sentence. GST gives
// its sigmas and RMC or ZDA its date. Damaged sentences, which any serial log has, are counted in
// the notes and passed over.
#pragma once

#include <memory>
#include <string>

#include "client/formats/recording.h"

namespace driftless {

// Whether `line` holds a sentence from a satellite receiver.
bool IsNmeaLine(absl::string_view line);

absl::StatusOr<std::unique_ptr<Recording>> OpenNmea(const std::string& path);

}  // namespace driftless
