// Gathers one layer's upload, within its bounds, and loads it.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/status/status.h"
#include "core/geo/layers.h"
#include "driftless/v1/maps.pb.h"
#include "server/fleet/fleet.h"
#include "server/ops/gate.h"

namespace driftless::server {

class LayerUpload {
 public:
  LayerUpload(Fleet* fleet, Caller caller) : fleet_(*fleet), caller_(std::move(caller)) {}

  // An error ends the upload.
  absl::Status Add(const v1::UploadLayerRequest& request);

  // Null until the header has come.
  HostedMap* map() const { return map_.get(); }

  // For the map's strand, once everything has been added.
  absl::Status Load(v1::UploadLayerResponse* response);
  // Once that is durable.
  void Describe(v1::UploadLayerResponse* response) const;

 private:
  absl::Status Begin(const v1::LayerHeader& header);
  absl::Status Append(const v1::FileChunk& chunk);
  absl::StatusOr<Layers::Warnings> LoadFiles() const;

  Fleet& fleet_;
  Caller caller_;
  std::shared_ptr<HostedMap> map_;
  v1::LayerHeader header_;
  OccupancyOptions occupancy_;
  std::vector<LayerFile> files_;
  int64_t bytes_ = 0;
};

}  // namespace driftless::server
