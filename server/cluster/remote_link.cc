#include "server/cluster/remote_link.h"

#include <grpcpp/generic/generic_stub.h>

#include <optional>
#include <utility>

#include "core/archive/archive.h"
#include "server/cluster/calls.h"

namespace driftless::server {
namespace {

// The name carries the version of the messages.
constexpr char kLinkMethod[] = "/driftless.peer.v2.Peer/Link";
// An update that brings nothing but the latest pose goes no more often than this.
constexpr absl::Duration kPoseInterval = absl::Milliseconds(500);

template <typename T>
grpc::ByteBuffer ToBuffer(const T& value) {
  const grpc::Slice slice(ToBytes(value));
  return {&slice, 1};
}

template <typename T>
bool FromBuffer(const grpc::ByteBuffer& buffer, T& value) {
  grpc::Slice slice;
  return buffer.DumpToSingleSlice(&slice).ok() &&
         FromBytes({reinterpret_cast<const char*>(slice.begin()), slice.size()}, value);
}

// Each end has one message in flight and one waiting, which absorbs any more.
template <typename Message>
void Queue(std::optional<Message>& waiting, Message message) {
  waiting ? waiting->Absorb(std::move(message)) : void(waiting = std::move(message));
}

class SessionEnd : public grpc::ClientBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer> {
 public:
  SessionEnd(std::shared_ptr<Peer> owner, std::shared_ptr<Downlink> downlink)
      : call_(std::move(owner)), downlink_(std::move(downlink)) {}

  static std::shared_ptr<SessionEnd> Start(std::shared_ptr<SessionEnd> end,
                                           const Attachment& attachment) {
    end->self_ = end;
    grpc::GenericStub(end->call_.channel())
        .PrepareBidiStreamingCall(end->call_.context(), kLinkMethod, {}, end.get());
    end->out_ = ToBuffer(attachment);
    end->AddHold();
    end->StartWrite(&end->out_);
    end->StartRead(&end->in_);
    end->StartCall();
    return end;
  }

  void Send(SessionUpdate update) {
    const absl::MutexLock lock(&mutex_);
    if (closed_) return;
    const absl::Time now = SteadyNow();
    due_ |= !update.keyframes.empty() || update.checkpoint || update.last || update.settle ||
            update.barrier > 0 || !update.traffic.sightings.empty() ||
            !update.coordinate_system.empty() || now - last_due_ > kPoseInterval;
    if (due_) last_due_ = now;
    Queue(waiting_, std::move(update));
    Pump();
  }

  void HangUp() {
    const absl::MutexLock lock(&mutex_);
    hanging_up_ = true;
    Pump();
  }

  void OnWriteDone(bool ok) override {
    const absl::MutexLock lock(&mutex_);
    writing_ = false;
    closed_ |= !ok;
    Pump();
  }

  void OnReadDone(bool ok) override {
    if (MapUpdate update; ok && FromBuffer(in_, update)) {
      downlink_->Send(std::move(update));
      return StartRead(&in_);
    }
    if (ok) call_.context()->TryCancel();
    {
      const absl::MutexLock lock(&mutex_);
      closed_ = true;
    }
    RemoveHold();
  }

  void OnDone(const grpc::Status& status) override {
    downlink_->Break(PeerCall::Outcome(status.ok() ? grpc::Status::CANCELLED : status));
    std::exchange(self_, nullptr);
  }

 private:
  void Pump() {
    if (writing_ || closed_) return;
    if (waiting_ && std::exchange(due_, false)) {
      out_ = ToBuffer(*std::exchange(waiting_, std::nullopt));
      writing_ = true;
      StartWrite(&out_);
    } else if (hanging_up_) {
      closed_ = true;
      StartWritesDone();
    }
  }

  PeerCall call_;
  const std::shared_ptr<Downlink> downlink_;
  // gRPC's share of the ownership.
  std::shared_ptr<SessionEnd> self_;
  grpc::ByteBuffer in_;

  // It guards the rest.
  absl::Mutex mutex_;
  grpc::ByteBuffer out_;
  std::optional<SessionUpdate> waiting_;
  absl::Time last_due_;
  bool due_ = false;
  bool writing_ = true;
  bool hanging_up_ = false;
  bool closed_ = false;
};

class RemoteUplink : public Uplink {
 public:
  explicit RemoteUplink(std::shared_ptr<SessionEnd> end) : end_(std::move(end)) {}
  ~RemoteUplink() override { end_->HangUp(); }

  void Send(SessionUpdate update) override { end_->Send(std::move(update)); }

 private:
  std::shared_ptr<SessionEnd> end_;
};

class MapEnd : public grpc::ServerGenericBidiReactor, public Downlink {
 public:
  static MapEnd* Start(Fleet* fleet, bool known_method) {
    const auto end = std::make_shared<MapEnd>(fleet);
    end->self_ = end;
    known_method ? end->StartRead(&end->in_)
                 : end->Break(absl::UnimplementedError("this replica has no such call"));
    return end.get();
  }

  explicit MapEnd(Fleet* fleet) : fleet_(*fleet) {}

  void Send(MapUpdate update) override {
    absl::ReleasableMutexLock lock(&mutex_);
    if (!ending_) Queue(waiting_, std::move(update));
    Pump(lock);
  }

  void Break(const absl::Status& why) override {
    absl::ReleasableMutexLock lock(&mutex_);
    if (!ending_) ending_ = why;
    Pump(lock);
  }

  void OnReadDone(bool ok) override {
    const absl::Status taken = ok ? Take() : absl::CancelledError();
    if (!taken.ok()) {
      uplink_.reset();
      return Break(taken);
    }
    const absl::MutexLock lock(&mutex_);
    if (!finished_) StartRead(&in_);
  }

  void OnWriteDone(bool /*ok*/) override {
    absl::ReleasableMutexLock lock(&mutex_);
    writing_ = false;
    Pump(lock);
  }

  void OnDone() override {
    uplink_.reset();
    std::exchange(self_, nullptr);
  }

 private:
  absl::Status Take() {
    if (SessionUpdate update; uplink_ && FromBuffer(in_, update)) {
      uplink_->Send(std::move(update));
      return absl::OkStatus();
    }
    Attachment attachment;
    if (uplink_ || !FromBuffer(in_, attachment))
      return absl::InternalError("a replica sent what this one cannot read");
    const Fleet::MapOrError map = fleet_.Find(attachment.map);
    if (map.ok()) uplink_ = (*map)->Attach(std::move(attachment), self_);
    return map.status();
  }

  void Pump(absl::ReleasableMutexLock& lock) {
    if (writing_ || finished_) return;
    if (waiting_) {
      out_ = ToBuffer(*std::exchange(waiting_, std::nullopt));
      writing_ = true;
      lock.Release();
      StartWrite(&out_);
    } else if (ending_) {
      finished_ = true;
      const grpc::Status status = ToGrpc(*ending_);
      lock.Release();
      Finish(status);
    }
  }

  Fleet& fleet_;
  std::shared_ptr<MapEnd> self_;
  std::shared_ptr<Uplink> uplink_;
  grpc::ByteBuffer in_;

  // It guards the rest.
  absl::Mutex mutex_;
  grpc::ByteBuffer out_;
  std::optional<MapUpdate> waiting_;
  std::optional<absl::Status> ending_;
  bool writing_ = false;
  bool finished_ = false;
};

class LinkService : public grpc::CallbackGenericService {
 public:
  explicit LinkService(Fleet* fleet) : fleet_(fleet) {}

  grpc::ServerGenericBidiReactor* CreateReactor(
      grpc::GenericCallbackServerContext* context) override {
    return MapEnd::Start(fleet_, context->method() == kLinkMethod);
  }

 private:
  Fleet* fleet_;
};

}  // namespace

std::shared_ptr<Uplink> DialPeer(std::shared_ptr<Peer> owner, const Attachment& attachment,
                                 std::shared_ptr<Downlink> downlink) {
  return std::make_shared<RemoteUplink>(SessionEnd::Start(
      std::make_shared<SessionEnd>(std::move(owner), std::move(downlink)), attachment));
}

std::unique_ptr<grpc::CallbackGenericService> MakeLinkService(Fleet* fleet) {
  return std::make_unique<LinkService>(fleet);
}

}  // namespace driftless::server
