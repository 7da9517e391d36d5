#include "server/revisions/revision_entry.h"

#include "server/revisions/stored_values.h"

namespace driftless::server {

std::string EncodeEntry(const RevisionEntry& entry) {
  stored::RevisionEntry out;
  out.set_number(entry.number);
  out.set_unix_microseconds(absl::ToUnixMicros(entry.time));
  out.set_cause(static_cast<int>(entry.cause));
  out.set_segment(entry.segment);
  out.set_manifest(entry.manifest);
  out.set_submaps(entry.submaps);
  out.set_landmarks(entry.landmarks);
  out.set_size_bytes(entry.bytes);
  out.set_coordinate_system(entry.coordinate_system);
  out.set_restored(entry.restored);
  return out.SerializeAsString();
}

std::optional<RevisionEntry> DecodeEntry(const std::string& bytes) {
  stored::RevisionEntry in;
  if (!in.ParseFromString(bytes) || in.number() < 1 || !IsSane(in.number())) return std::nullopt;
  return RevisionEntry{in.number(),
                       absl::FromUnixMicros(in.unix_microseconds()),
                       static_cast<RevisionCause>(in.cause()),
                       in.segment(),
                       static_cast<int64_t>(in.manifest()),
                       in.submaps(),
                       in.landmarks(),
                       in.size_bytes(),
                       in.coordinate_system(),
                       in.restored()};
}

}  // namespace driftless::server
