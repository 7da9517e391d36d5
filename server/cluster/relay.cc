#include "server/cluster/relay.h"

#include <grpcpp/generic/generic_stub.h>

#include <deque>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "driftless/v1/maps.grpc.pb.h"
#include "server/cluster/calls.h"
#include "server/fleet/backup_reader.h"
#include "server/ops/quota.h"

namespace driftless::server {
namespace {

using RawServerReactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;

constexpr int kMaxRelayedCalls = 1'024;
constexpr std::chrono::seconds kListPatience{3};

struct RelayParts {
  Peers& peers;
  const Gate& gate;
  const Host& host;
  Quota calls{kMaxRelayedCalls, "calls passed on"};
};

template <typename Message>
Message Parsed(grpc::ByteBuffer copy) {
  Message message;
  // The owner refuses what cannot be parsed.
  grpc::SerializationTraits<Message>::Deserialize(&copy, &message);
  return message;
}

// Merges a page from each replica. A map that none has just now is listed with that as its fault.
absl::StatusOr<v1::ListMapsResponse> ListEverywhere(Peers& peers, const Caller& caller,
                                                    const std::string& authorization,
                                                    const v1::ListMapsRequest& request) {
  // A replica that has only just joined may have maps already.
  peers.Refresh();
  std::map<std::string, v1::Map> maps;
  bool more = false;
  std::optional<absl::Status> failure;
  for (const std::shared_ptr<Peer>& peer : peers.All()) {
    PeerCall call(peer);
    call.context()->set_deadline(std::chrono::system_clock::now() + kListPatience);
    if (!authorization.empty()) call.context()->AddMetadata("authorization", authorization);
    v1::ListMapsResponse page;
    const absl::Status listed = PeerCall::Outcome(
        v1::Maps::NewStub(call.channel())->ListMaps(call.context(), request, &page));
    if (!listed.ok() && !absl::IsUnavailable(listed) && !absl::IsDeadlineExceeded(listed))
      return listed;
    if (!failure || listed.ok()) failure = listed;
    for (const v1::Map& map : page.maps()) maps[map.name()] = map;
    more |= !page.next_page_token().empty();
  }
  DRIFTLESS_RETURN_IF_ERROR(failure.value_or(ShuttingDown()));
  for (const std::string& name : peers.MapNames()) {
    if (name <= request.page_token() || maps.contains(name) || IsUnfinishedImport(name) ||
        !caller.May(Right::kReadMap, name).ok())
      continue;
    // The names are from memory, and may include one that has just been deleted.
    if (absl::IsNotFound(peers.OwnerOf(name, /*from_memory=*/false).status())) continue;
    maps[name].set_name(name);
    maps[name].set_fault("it is between owners");
    if (more && std::ssize(maps) > 2 * kMaxPageSize) break;
  }
  const int size =
      request.page_size() > 0 ? std::min(request.page_size(), kMaxPageSize) : kMaxPageSize;
  v1::ListMapsResponse merged;
  for (auto map = maps.begin(); map != maps.end() && merged.maps_size() < size; ++map)
    *merged.add_maps() = map->second;
  if (more || std::ssize(maps) > size) merged.set_next_page_token(merged.maps().rbegin()->name());
  return merged;
}

// Two pumps, each with one message in flight: from the caller to the owner, and back.
class Relay : public RawServerReactor {
 public:
  Relay(RelayParts* parts, const char* method, grpc::CallbackServerContext* context)
      : parts_(*parts),
        method_(method),
        context_(*context),
        authorization_(AuthorizationOf(*context)) {
    const absl::Status admitted = [&]() -> absl::Status {
      DRIFTLESS_RETURN_IF_ERROR(caller().May(Right::kConnect));
      DRIFTLESS_ASSIGN_OR_RETURN(ticket_, parts_.calls.Take());
      return absl::OkStatus();
    }();
    // The owner counts and logs the failures of calls that reach it.
    if (IsRefusalOfAccess(admitted)) caller().Audit(method, "", admitted);
    admitted.ok() ? StartRead(&request_) : Finish(Conclude(parts_.host, admitted));
  }

  void OnReadDone(bool ok) override {
    const absl::MutexLock lock(&mutex_);
    if (!call_) {
      parts_.host.io_pool.Post(Work::kReply, [this, ok] {
        const absl::Status begun =
            ok ? Begin() : absl::InvalidArgumentError("the call has no request");
        if (!begun.ok()) End(begun);
      });
    } else if (!owner_done_) {
      ok ? owner_.StartWrite(&request_) : owner_.StartWritesDone();
    }
  }

  void OnWriteDone(bool ok) override { ok ? owner_.StartRead(&response_) : Release(); }

  void OnCancel() override {
    const absl::MutexLock lock(&mutex_);
    cancelled_ = true;
    if (call_) call_->context()->TryCancel();
  }

  void OnDone() override { delete this; }

 private:
  class OwnerSide : public grpc::ClientBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer> {
   public:
    explicit OwnerSide(Relay* relay) : relay_(*relay) {}

    void OnWriteDone(bool ok) override {
      if (ok) relay_.StartRead(&relay_.request_);
    }
    void OnReadDone(bool ok) override {
      ok ? relay_.StartWrite(&relay_.response_) : relay_.Release();
    }
    void OnDone(const grpc::Status& status) override { relay_.End(PeerCall::Outcome(status)); }

   private:
    Relay& relay_;
  };

  Caller caller() const { return parts_.gate.Identify(authorization_); }
  bool Is(absl::string_view name) const { return absl::EndsWith(method_, absl::StrCat("/", name)); }

  void End(const absl::Status& status) { Finish(ToGrpc(status)); }

  // The owner's call ends once this has been called and its own operations are over.
  void Release() {
    {
      const absl::MutexLock lock(&mutex_);
      owner_done_ = true;
    }
    owner_.RemoveHold();
  }

  absl::StatusOr<std::shared_ptr<Peer>> Route() const {
    const bool imports = Is("ImportMap");
    if (Is("CreateMap") || (imports && !Parsed<v1::ImportMapRequest>(request_).replace()))
      return parts_.peers.Self();
    // Every other request begins with the name of its map.
    const std::string map = Is("UploadLayer")
                                ? Parsed<v1::UploadLayerRequest>(request_).header().map()
                                : Parsed<v1::GetMapRequest>(request_).map();
    // A request that names no map that could exist gets its refusal from this replica.
    const bool plausible = !map.empty() && map.size() <= kMaxMapNameBytes &&
                           std::ranges::all_of(map, absl::ascii_isgraph) &&
                           !IsUnfinishedImport(map);
    if (!plausible || !caller().May(Right::kConnect, map).ok()) return parts_.peers.Self();
    auto owner = parts_.peers.OwnerOf(map, /*from_memory=*/false);
    const bool creates = imports || Is("Deliver");
    return creates && absl::IsNotFound(owner.status()) ? parts_.peers.Self() : owner;
  }

  absl::Status Begin() {
    if (Is("ListMaps")) {
      DRIFTLESS_ASSIGN_OR_RETURN(const v1::ListMapsResponse maps,
                                 ListEverywhere(parts_.peers, caller(), authorization_,
                                                Parsed<v1::ListMapsRequest>(request_)));
      const grpc::Slice bytes(maps.SerializeAsString());
      response_ = {&bytes, 1};
      StartWriteAndFinish(&response_, {}, grpc::Status::OK);
      return absl::OkStatus();
    }
    DRIFTLESS_ASSIGN_OR_RETURN(std::shared_ptr<Peer> peer, Route());
    {
      const absl::MutexLock lock(&mutex_);
      if (cancelled_) return absl::CancelledError();
      grpc::ClientContext* const context = call_.emplace(std::move(peer)).context();
      context->set_deadline(context_.deadline());
      if (!authorization_.empty()) context->AddMetadata("authorization", authorization_);
      grpc::GenericStub(call_->channel()).PrepareBidiStreamingCall(context, method_, {}, &owner_);
    }
    owner_.AddHold();
    owner_.StartWrite(&request_);
    owner_.StartRead(&response_);
    owner_.StartCall();
    return absl::OkStatus();
  }

  RelayParts& parts_;
  const char* const method_;
  grpc::CallbackServerContext& context_;
  const std::string authorization_;
  Quota::Ticket ticket_;
  grpc::ByteBuffer request_;
  grpc::ByteBuffer response_;
  OwnerSide owner_{this};

  // It guards the rest.
  absl::Mutex mutex_;
  std::optional<PeerCall> call_;
  bool owner_done_ = false;
  bool cancelled_ = false;
};

// On the wire every call is a stream both ways, so one handler serves them all.
class ServiceRelay : public grpc::Service {
 public:
  ServiceRelay(const std::string& name, Peers* peers, const Gate* gate, const Host* host)
      : parts_{*peers, *gate, *host} {
    const google::protobuf::ServiceDescriptor& service =
        *google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(name);
    for (int i = 0; i < service.method_count(); ++i) {
      const char* const path =
          paths_
              .emplace_back(absl::StrCat("/", service.full_name(), "/", service.method(i)->name()))
              .c_str();
      AddMethod(new grpc::internal::RpcServiceMethod(
          path, grpc::internal::RpcMethod::BIDI_STREAMING, nullptr));
      MarkMethodRawCallback(
          i, new grpc::internal::CallbackBidiHandler<grpc::ByteBuffer, grpc::ByteBuffer>(
                 [this, path](grpc::CallbackServerContext* context) {
                   return new Relay(&parts_, path, context);
                 }));
    }
  }

 private:
  RelayParts parts_;
  std::deque<std::string> paths_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeRelay(const std::string& service, Peers* peers, const Gate* gate,
                                         const Host* host) {
  return std::make_unique<ServiceRelay>(service, peers, gate, host);
}

}  // namespace driftless::server
