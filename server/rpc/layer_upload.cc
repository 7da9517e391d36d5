#include "server/rpc/layer_upload.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/rpc/fields.h"
#include "server/rpc/read_occupancy.h"
#include "server/rpc/to_proto.h"

namespace driftless::server {

absl::Status LayerUpload::Add(const v1::UploadLayerRequest& request) {
  if (request.has_header() && map_ == nullptr) return Within("header", Begin(request.header()));
  if (request.has_chunk() && map_ != nullptr) return Within("chunk", Append(request.chunk()));
  return absl::InvalidArgumentError("an upload is one header, followed by chunks");
}

absl::Status LayerUpload::Begin(const v1::LayerHeader& header) {
  header_ = header;
  DRIFTLESS_RETURN_IF_ERROR(caller_.May(Right::kAdminister, header.map()));
  DRIFTLESS_RETURN_IF_ERROR(CheckMapName("map", header.map()));
  if (header.kind_case() == v1::LayerHeader::KIND_NOT_SET) {
    return BadField("", "needs landmarks, roads or occupancy");
  }
  if (!v1::RoadProfile_IsValid(header.roads().profile()) ||
      !v1::RoadMethod_IsValid(header.roads().method())) {
    return BadField("roads", "has a profile or method that this server does not know");
  }
  DRIFTLESS_RETURN_IF_ERROR(
      CheckName("coordinate_system", header.coordinate_system(), kMaxNameBytes));
  DRIFTLESS_RETURN_IF_ERROR(
      CheckCount("landmarks.columns", header.landmarks().columns_size(), kMaxColumnHints));
  for (const std::string& column : header.landmarks().columns())
    DRIFTLESS_RETURN_IF_ERROR(
        CheckName("landmarks.columns", column, kMaxFileNameBytes + kMaxNameBytes));
  if (header.size_bytes() > kMaxLayerBytes) {
    return absl::ResourceExhaustedError(
        absl::StrCat("a layer may have ", kMaxLayerBytes >> 20, " MiB at most"));
  }
  DRIFTLESS_ASSIGN_OR_RETURN(occupancy_,
                             Within("occupancy", ReadOccupancyOptions(header.occupancy())));
  DRIFTLESS_RETURN_IF_ERROR(ReadLevel("occupancy.level", header.occupancy().level()).status());
  DRIFTLESS_ASSIGN_OR_RETURN(map_, fleet_.Find(header.map()));
  return absl::OkStatus();
}

absl::Status LayerUpload::Append(const v1::FileChunk& chunk) {
  DRIFTLESS_RETURN_IF_ERROR(CheckName("name", chunk.name(), kMaxFileNameBytes));
  bytes_ += std::ssize(chunk.data());
  if (bytes_ > header_.size_bytes()) return BadField("data", "goes past the header's size_bytes");
  if (files_.empty() || files_.back().name != chunk.name()) {
    if (files_.size() == kMaxLayerFiles) {
      return absl::ResourceExhaustedError(
          absl::StrCat("a layer may have ", kMaxLayerFiles, " files at most"));
    }
    const auto& columns = header_.landmarks().columns();
    files_.push_back({.name = chunk.name(),
                      .hints = {{columns.begin(), columns.end()}, header_.coordinate_system()}});
  }
  files_.back().bytes += chunk.data();
  return absl::OkStatus();
}

absl::Status LayerUpload::Load(v1::UploadLayerResponse* response) {
  // A broken connection looks like the end of the stream, and half a table would still be read.
  if (bytes_ != header_.size_bytes()) {
    return absl::InvalidArgumentError(
        absl::StrCat("the upload stopped after ", bytes_, " of ", header_.size_bytes(), " bytes"));
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const Layers::Warnings warnings, LoadFiles());
  for (const std::string& warning : warnings) response->add_warnings(ValidUtf8(warning));
  const std::string& kind =
      v1::LayerHeader::descriptor()->FindFieldByNumber(header_.kind_case())->name();
  fleet_.host().telemetry.log.Write(LogLevel::kInfo, "layer loaded",
                                    {{"map", map_->name()}, {"kind", kind}, {"bytes", bytes_}});
  return absl::OkStatus();
}

absl::StatusOr<Layers::Warnings> LayerUpload::LoadFiles() const {
  if (header_.has_landmarks()) return map_->layers().LoadLandmarks(files_);
  if (header_.has_occupancy())
    return map_->layers().LoadOccupancy(files_, occupancy_, header_.occupancy().level());
  const v1::RoadLayerOptions& roads = header_.roads();
  const RoadProfile profile =
      roads.profile() == v1::ROAD_PROFILE_PEDESTRIAN ? RoadProfile::kPedestrian : RoadProfile::kCar;
  const RoadOptions options{.method = roads.method() == v1::ROAD_METHOD_PAPER_BASELINE
                                          ? RoadMethod::kPaperBaseline
                                          : RoadMethod::kHypotheses};
  return map_->layers().LoadRoads(files_, profile, options);
}

void LayerUpload::Describe(v1::UploadLayerResponse* response) const {
  ToProto(*map_, fleet_.address(), response->mutable_map());
}

}  // namespace driftless::server
