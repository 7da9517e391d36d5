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
#include "server/rpc/fields.h"
#include "server/rpc/layer_upload.h"
#include "server/rpc/operator_call.h"
#include "server/rpc/pose_watch.h"
#include "server/rpc/services.h"
#include "server/rpc/to_proto.h"

namespace driftless::server {

// A reactor that holds a place in a quota for as long as it lives.
template <typename Reactor>
class QuotaStream : public Reactor {
 public:
  explicit QuotaStream(OperatorCall call) : call_(std::move(call)) {}

  void OnDone() override { delete this; }

 protected:
  const Host& host() const { return call_.host(); }
  const Caller& caller() const { return call_.caller(); }

  absl::Status Enter(Quota& quota) {
    DRIFTLESS_ASSIGN_OR_RETURN(ticket_, quota.Take());
    return absl::OkStatus();
  }

  void End(const absl::Status& status) { this->Finish(call_.Conclude(status)); }

  void EndIfError(const absl::Status& status) {
    if (!status.ok()) End(status);
  }

 private:
  const OperatorCall call_;
  Quota::Ticket ticket_;
};

template <typename Response>
class DownloadStream : public QuotaStream<grpc::ServerWriteReactor<Response>> {
 public:
  template <typename Request>
  DownloadStream(const OperatorCall& call, Quota& quota, const Fleet::MapOrError& map,
                 const Request& request)
      : DownloadStream::QuotaStream(call) {
    this->EndIfError([&]() -> absl::Status {
      DRIFTLESS_RETURN_IF_ERROR(map.status());
      DRIFTLESS_RETURN_IF_ERROR(this->Enter(quota));
      return (*map)->TryPost([this, map = *map, &request] {
        const absl::Status retired = map->retirement();
        retired.ok() ? Begin(Download(*map, request)) : this->End(retired);
      });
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
    this->host().io_pool.Post(Work::kReply, [this] {
      response_.Clear();
      const absl::StatusOr<bool> filled = chunks_(&response_);
      filled.value_or(false) ? this->StartWrite(&response_) : this->End(filled.status());
    });
  }

  Chunks<Response> chunks_;
  Response response_;
};

class UploadStream : public QuotaStream<grpc::ServerReadReactor<v1::UploadLayerRequest>> {
 public:
  UploadStream(Quota& quota, Fleet* fleet, const Caller& caller, v1::UploadLayerResponse* response)
      : QuotaStream({&fleet->host(), caller, OperatorCall::Effect::kChanges, &first_}),
        upload_(fleet, caller),
        response_(response) {
    const absl::Status allowed = caller.May(Right::kAdminister);
    ReadUnlessError(allowed.ok() ? Enter(quota) : allowed);
  }

  void OnReadDone(bool ok) override {
    if (ok && upload_.map() == nullptr && request_.has_header()) first_ = request_;
    if (ok) return ReadUnlessError(upload_.Add(request_));
    if (upload_.map() == nullptr) return End(absl::InvalidArgumentError("the upload is empty"));
    EndIfError(upload_.map()->TryPost([this] {
      if (const absl::Status loaded = upload_.Load(response_); !loaded.ok()) return End(loaded);
      upload_.map()->commits().WhenDurable([this](const absl::Status& stored) {
        upload_.Describe(response_);
        End(stored);
      });
    }));
  }

 private:
  void ReadUnlessError(const absl::Status& status) {
    status.ok() ? StartRead(&request_) : End(status);
  }

  LayerUpload upload_;
  v1::UploadLayerRequest first_;
  v1::UploadLayerRequest request_;
  v1::UploadLayerResponse* response_;
};

class ImportStream : public QuotaStream<grpc::ServerReadReactor<v1::ImportMapRequest>> {
 public:
  ImportStream(Quota& quota, Fleet* fleet, const Caller& caller, v1::Map* response)
      : QuotaStream({&fleet->host(), caller, OperatorCall::Effect::kChanges, &first_}),
        fleet_(*fleet),
        response_(response) {
    absl::Status admitted = caller.May(Right::kAdminister);
    if (admitted.ok()) admitted = Enter(quota);
    admitted.ok() ? StartRead(&request_) : End(admitted);
  }

  void OnReadDone(bool ok) override {
    host().io_pool.Post(Work::kReply, [this, ok] {
      const absl::Status status = ok ? Add() : Conclusion();
      if (ok && status.ok()) return StartRead(&request_);
      file_.reset();
      End(status);
    });
  }

 private:
  absl::Status Add() {
    if (!file_) {
      const std::string& name = request_.map();
      first_.set_map(name);
      first_.set_replace(request_.replace());
      DRIFTLESS_RETURN_IF_ERROR(caller().May(Right::kAdminister, name));
      DRIFTLESS_RETURN_IF_ERROR(CheckMapName("map", name));
      if (!first_.replace() && fleet_.Has(name)) return NameTaken(name);
      file_.emplace(host());
    }
    return file_->Add(request_.data());
  }

  absl::Status Conclusion() {
    if (!file_) return absl::InvalidArgumentError("the import is empty");
    DRIFTLESS_ASSIGN_OR_RETURN(const auto map,
                               fleet_.FinishImport(first_.map(), *file_, first_.replace()));
    ToProto(*map, fleet_.address(), response_);
    return absl::OkStatus();
  }

  Fleet& fleet_;
  // Without its data.
  v1::ImportMapRequest first_;
  v1::ImportMapRequest request_;
  v1::Map* response_;
  std::optional<BackupReader> file_;
};

class WatchStream : public QuotaStream<grpc::ServerWriteReactor<v1::WatchPosesResponse>> {
 public:
  WatchStream(const OperatorCall& call, Quota& quota, const Fleet::MapOrError& map,
              const v1::WatchPosesRequest& request, grpc::CallbackServerContext* context)
      : QuotaStream(call), context_(*context), request_(request) {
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
    if (absl::Status allowed = caller().May(Right::kView, request_.map()); !allowed.ok())
      return End(allowed);
    response_.Clear();
    if (absl::Status looked = watch_->Look(&response_); !looked.ok()) return End(looked);
    response_.sessions().empty() ? Wait() : StartWrite(&response_);
  }

  grpc::CallbackServerContext& context_;
  const v1::WatchPosesRequest& request_;
  std::optional<PoseWatch> watch_;
  std::unique_ptr<grpc::Alarm> alarm_;
  v1::WatchPosesResponse response_;
};

}  // namespace driftless::server
