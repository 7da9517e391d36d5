// What the codecs of this folder share. Records may come from a backup, so nothing that is read is
// trusted.
#pragma once

#include <cmath>
#include <string>

#include "core/seam/datum.h"
#include "driftless/storage/v2/revision.pb.h"
#include "server/revisions/compression.h"

namespace driftless::server {

namespace stored = ::driftless::storage::v2;

// Past any coordinate, and the square of any sigma.
inline constexpr double kLargestStoredNumber = 1e18;

inline bool IsSane(double number) { return std::abs(number) < kLargestStoredNumber; }

inline void Write(const Pose2& pose, stored::Pose* out) {
  out->set_x(pose.x);
  out->set_y(pose.y);
  out->set_yaw(pose.yaw);
}

[[nodiscard]] inline bool Read(const stored::Pose& in, Pose2& pose) {
  pose = {in.x(), in.y(), in.yaw()};
  return IsSane(pose.x) && IsSane(pose.y) && IsSane(pose.yaw);
}

inline void Write(const Datum& datum, stored::Datum* out) {
  out->set_origin(datum.origin);
  Write(datum.map_from_origin, out->mutable_map_from_origin());
}

[[nodiscard]] inline bool Read(const stored::Datum& in, Datum& datum) {
  datum.origin = in.origin();
  return Read(in.map_from_origin(), datum.map_from_origin);
}

// The nearest whole number, or a bound.
inline int64_t Quantize(double number, double most = kLargestStoredNumber) {
  return std::llround(std::fmax(-most, std::fmin(most, number)));
}

inline std::string Pack(const google::protobuf::MessageLite& message) {
  return Compress(message.SerializeAsString());
}

[[nodiscard]] inline bool Unpack(absl::string_view frame, google::protobuf::MessageLite& message,
                                 size_t most_bytes = kMaxRecordBytes) {
  const std::optional<std::string> bytes = Decompress(frame, most_bytes);
  return bytes && message.ParseFromString(*bytes);
}

}  // namespace driftless::server
