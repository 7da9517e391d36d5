// The reactors of the Maps service's streaming calls. Each has one step in progress at a time, and
// every chain of steps ends in one Finish, so none needs a lock. Each deletes itself.
#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/support/server_callback.h>

#include <memory>
#include <optional>
#include <utility>

#include "core/geometry/status.h"
#include "server/ops/quota.h"
#include "server/rpc/downloads.h"
#include "server/rpc/layer_upload.h"
#include "server/rpc/pose_watch.h"
#include "server/rpc/services.h"

namespace driftless::server {

// A reactor that holds a place in a quota for as long as it lives.
template <typename Reactor>
class QuotaStream : public Reactor {
 public:
  void OnDone() override { delete this; }

 protected:
  absl::Status Enter(Quota& quota) {
    DRIFTLESS_ASSIGN_OR_RETURN(ticket_, quota.Take());
    return absl::OkStatus();
  }

  void End(const absl::Status& status) { this->Finish(ToGrpc(status)); }

  void EndIfError(const absl::Status& status) {
    if (!status.ok()) End(status);
  }

 private:
  Quota::Ticket ticket_;
};

template <typename Response>
class DownloadStream : public QuotaStream<grpc::ServerWriteReactor<Response>> {
 public:
  template <typename Request>
  DownloadStream(Quota& quota, const Fleet::MapOrError& map, const Request& request) {
    this->EndIfError([&]() -> absl::Status {
      DRIFTLESS_RETURN_IF_ERROR(map.status());
      DRIFTLESS_RETURN_IF_ERROR(this->Enter(quota));
      return (*map)->TryPost([this, map = *map, &request] { Begin(Download(*map, request)); });
    }());
  }

  void OnWriteDone(bool ok) override { ok ? WriteNext() : this->End(absl::CancelledError()); }

 private:
  void Begin(absl::StatusOr<Chunks<Response>> chunks) {
    if (!chunks.ok()) return this->End(chunks.status());
    chunks_ = *std::move(chunks);
    WriteNext();
  }

  void WriteNext() {
    response_.Clear();
    chunks_(&response_) ? this->StartWrite(&response_) : this->End(absl::OkStatus());
  }

  Chunks<Response> chunks_;
  Response response_;
};

class UploadStream : public QuotaStream<grpc::ServerReadReactor<v1::UploadLayerRequest>> {
 public:
  UploadStream(Quota& quota, Fleet* fleet, v1::UploadLayerResponse* response)
      : upload_(fleet), response_(response) {
    ReadUnlessError(Enter(quota));
  }

  void OnReadDone(bool ok) override {
    if (ok) return ReadUnlessError(upload_.Add(request_));
    if (upload_.map() == nullptr) return End(absl::InvalidArgumentError("the upload is empty"));
    EndIfError(upload_.map()->TryPost([this] { End(upload_.Load(response_)); }));
  }

 private:
  void ReadUnlessError(const absl::Status& status) {
    status.ok() ? StartRead(&request_) : End(status);
  }

  LayerUpload upload_;
  v1::UploadLayerRequest request_;
  v1::UploadLayerResponse* response_;
};

class WatchStream : public QuotaStream<grpc::ServerWriteReactor<v1::WatchPosesResponse>> {
 public:
  WatchStream(Quota& quota, const Fleet::MapOrError& map, const v1::WatchPosesRequest& request,
              grpc::CallbackServerContext* context)
      : context_(*context) {
    EndIfError([&]() -> absl::Status {
      DRIFTLESS_RETURN_IF_ERROR(map.status());
      DRIFTLESS_RETURN_IF_ERROR(Enter(quota));
      DRIFTLESS_ASSIGN_OR_RETURN(watch_, PoseWatch::Begin(*map, request));
      // Even if it is empty, the first response tells the watcher that the watch has begun.
      DRIFTLESS_RETURN_IF_ERROR(watch_->Look(&response_));
      StartWrite(&response_);
      return absl::OkStatus();
    }());
  }

  void OnWriteDone(bool ok) override { ok ? Wait() : End(absl::CancelledError()); }

 private:
  void Wait() {
    alarm_ = std::make_unique<grpc::Alarm>();
    alarm_->Set(std::chrono::system_clock::now() + absl::ToChronoMicroseconds(watch_->interval()),
                [this](bool /*expired*/) { Look(); });
  }

  void Look() {
    if (context_.IsCancelled()) return End(absl::CancelledError());
    response_.Clear();
    if (absl::Status looked = watch_->Look(&response_); !looked.ok()) return End(looked);
    response_.sessions().empty() ? Wait() : StartWrite(&response_);
  }

  grpc::CallbackServerContext& context_;
  std::optional<PoseWatch> watch_;
  std::unique_ptr<grpc::Alarm> alarm_;
  v1::WatchPosesResponse response_;
};

}  // namespace driftless::server
