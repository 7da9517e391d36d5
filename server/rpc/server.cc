#include "server/rpc/server.h"

#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/server.h>

#include <array>
#include <chrono>
#include <csignal>
#include <optional>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "driftless/follow/v1/follow.grpc.pb.h"
#include "driftless/v1/maps.grpc.pb.h"
#include "server/cluster/cluster.h"
#include "server/follow/follower.h"
#include "server/ops/http_server.h"
#include "server/ops/locks.h"
#include "server/rpc/public_port.h"
#include "server/rpc/services.h"
#include "server/viewer/viewer.h"

namespace driftless::server {
namespace {

// Calls still open this long after the maps have been stored are cancelled.
constexpr std::chrono::seconds kShutdownGrace{2};
constexpr absl::Duration kTokenRefresh = absl::Milliseconds(500);
constexpr absl::Duration kHealthRefresh = absl::Milliseconds(100);
// A vehicle's disk is small, and the fleet's server has the history.
constexpr int64_t kCopyHistoryBytes = 512 << 20;

Limits LimitsFor(const ServerOptions& options) {
  Limits limits = options.limits;
  limits.following = !options.follow.server.empty();
  if (!limits.following) return limits;
  limits.publish_seconds = 0;
  if (limits.history_bytes == 0) limits.history_bytes = kCopyHistoryBytes;
  return limits;
}

absl::StatusOr<Address> ReadListener(const std::string& text, const ServerOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(const Address address, Address::Parse(text));
  if (address.IsLoopback() || options.insecure ||
      (options.tls.enabled() && !options.tokens.empty()))
    return address;
  return absl::InvalidArgumentError(
      absl::StrCat(text,
                   " can be reached from other machines: give --tls-cert, --tls-key and --tokens, "
                   "or else --insecure"));
}

// Without tokens, a web page could reach a loopback port through a name of its own that it has
// pointed there.
bool NamesThisMachine(const std::string& host_header) {
  auto address = Address::Parse(host_header);
  if (!address.ok()) address = Address::Parse(host_header + ":0");
  return host_header.empty() || (address.ok() && address->IsLoopback());
}

}  // namespace

struct Server::Parts {
  explicit Parts(const ServerOptions& given)
      : options(given), telemetry{Logger(given.log_level)}, gate(given.tokens, &telemetry.log) {}

  ~Parts() {
    health_watch.reset();
    SetReadiness(ShuttingDown());
    if (grpc) grpc->GetHealthCheckService()->Shutdown();
    if (follower) follower->Stop();
    if (cluster) {
      cluster->Leave();
    } else if (fleet) {
      fleet->CloseStreams();
      for (const auto& map : fleet->Maps()) {
        const bool lasts = !options.data.empty();
        lasts ? fleet->HandOver(map, ShuttingDown()).IgnoreError()
              : fleet->Evict(map, ShuttingDown());
      }
    }
    http.reset();
    viewer.reset();
    if (grpc) grpc->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
    grpc.reset();
    follower.reset();
    fleet.reset();
  }

  absl::Status Start() {
    DRIFTLESS_RETURN_IF_ERROR(options.tls.Check());
    if (follows() && !options.store.empty())
      return absl::InvalidArgumentError("a server that follows another cannot be a replica");
    DRIFTLESS_RETURN_IF_ERROR(gate.Load());
    if (!options.tokens.empty()) token_watch.emplace(kTokenRefresh, [this] { gate.Refresh(); });
    DRIFTLESS_ASSIGN_OR_RETURN(address, ReadListener(options.listen, options));
    if (!options.http.empty()) {
      DRIFTLESS_ASSIGN_OR_RETURN(const Address wanted, ReadListener(options.http, options));
      DRIFTLESS_ASSIGN_OR_RETURN(
          http, HttpServer::Start(wanted, options.tls,
                                  [this](const HttpRequest& request) { return Serve(request); }));
    }
    DRIFTLESS_RETURN_IF_ERROR(options.store.empty() ? OpenAlone() : OpenAsReplica());

    localization = MakeLocalizationService(fleet.get(), &gate);
    maps = MakeMapsService(fleet.get(), &gate);
    follow = MakeFollowService(fleet.get(), &gate);
    const auto routed = [this](const char* name, const std::unique_ptr<grpc::Service>& own) {
      return cluster ? cluster->Share(name, own.get()) : own.get();
    };
    const std::array services = {localization.get(), routed(v1::Maps::service_full_name(), maps),
                                 routed(follow::v1::Follow::service_full_name(), follow)};
    DRIFTLESS_ASSIGN_OR_RETURN(grpc, OpenPublicPort(address, options.tls, services));
    if (cluster) {
      DRIFTLESS_ASSIGN_OR_RETURN(const Address peer_listen,
                                 options.peer_listen.empty() ? Address{address.host}
                                                             : Address::Parse(options.peer_listen));
      DRIFTLESS_ASSIGN_OR_RETURN(peer_address, cluster->Join(address, peer_listen));
    }
    if (http) viewer = std::make_unique<Viewer>(grpc->InProcessChannel({}));
    SetReadiness(absl::OkStatus());
    if (cluster) health_watch.emplace(kHealthRefresh, [this] { FollowClusterHealth(); });
    return absl::OkStatus();
  }

  bool follows() const { return !options.follow.server.empty(); }

  void MakeFleet() {
    const int threads = options.threads > 0 ? options.threads : std::thread::hardware_concurrency();
    fleet = std::make_unique<Fleet>(
        FleetOptions{LimitsFor(options), threads, absl::Seconds(options.checkpoint_seconds)},
        store.get(), &telemetry);
  }

  absl::Status OpenAlone() {
    DRIFTLESS_ASSIGN_OR_RETURN(store, OpenSqliteStore(options.data));
    if (follows()) DRIFTLESS_RETURN_IF_ERROR(Follower::CheckHoldsOnlyCopies(*store));
    MakeFleet();
    DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<StoredMap> stored, store->ListMaps());
    for (const StoredMap& map : stored) {
      const absl::Status loaded = fleet->Load(map);
      if (!IsUnfinishedImport(map.name)) DRIFTLESS_RETURN_IF_ERROR(loaded);
    }
    if (follows()) {
      DRIFTLESS_ASSIGN_OR_RETURN(follower, Follower::Start(options.follow, fleet.get()));
    }
    return absl::OkStatus();
  }

  absl::Status OpenAsReplica() {
    DRIFTLESS_ASSIGN_OR_RETURN(std::unique_ptr<SharedStore> opened,
                               OpenPostgresStore(options.store));
    SharedStore* const shared = opened.get();
    store = std::move(opened);
    MakeFleet();
    cluster =
        std::make_unique<Cluster>(shared, fleet.get(), &gate, absl::Seconds(options.lease_seconds));
    return absl::OkStatus();
  }

  void SetReadiness(const absl::Status& status) {
    const absl::MutexLock lock(&mutex);
    readiness = status;
    started |= status.ok();
  }

  // /healthz is open to all, so the cause, which names the database's hosts, is left to the log.
  void FollowClusterHealth() {
    const bool healthy = cluster->health().ok();
    SetReadiness(healthy ? absl::OkStatus()
                         : absl::UnavailableError("cannot write to the database"));
    grpc->GetHealthCheckService()->SetServingStatus(healthy);
  }

  HttpResponse Serve(const HttpRequest& request) {
    absl::ReleasableMutexLock lock(&mutex);
    const absl::Status ready = readiness;
    const bool has_parts = started;
    lock.Release();
    if (request.path == "/livez") return HttpResponse::FromStatus(absl::OkStatus());
    if (request.path == "/healthz") return HttpResponse::FromStatus(ready);

    absl::Status allowed = gate.Identify(request.authorization).May(Right::kView);
    if (!request.certified)
      allowed = absl::PermissionDeniedError("this server needs a client certificate");
    if (options.tokens.empty() && !options.insecure && !NamesThisMachine(request.host)) {
      allowed = absl::PermissionDeniedError(
          "without tokens, this port answers only to localhost and loopback addresses");
    }
    // A browser first asks without a token, to learn that it needs one.
    if (!allowed.ok() && !request.authorization.empty())
      gate.Identify(request.authorization).Audit("HTTP", "", allowed);
    if (!allowed.ok() || !has_parts)
      return HttpResponse::FromStatus(allowed.ok() ? ready : allowed);
    if (request.path == "/metrics") {
      return {telemetry.metrics.Render(fleet->TakeCensus()) +
                  (follower ? follower->RenderMetrics() : ""),
              "text/plain; version=0.0.4"};
    }
    return viewer->Answer(request, [&](const absl::Status& refusal) {
      gate.Identify(request.authorization).Audit("HTTP", "", refusal);
    });
  }

  const ServerOptions options;
  Telemetry telemetry;
  Gate gate;
  std::optional<Ticker> token_watch;
  std::unique_ptr<Store> store;
  std::unique_ptr<grpc::Service> localization;
  std::unique_ptr<grpc::Service> maps;
  std::unique_ptr<grpc::Service> follow;
  std::unique_ptr<Cluster> cluster;
  std::unique_ptr<Fleet> fleet;
  std::unique_ptr<Follower> follower;
  Address address;
  std::string peer_address;
  std::unique_ptr<grpc::Server> grpc;
  std::unique_ptr<Viewer> viewer;

  absl::Mutex mutex;
  absl::Status readiness ABSL_GUARDED_BY(mutex) = absl::UnavailableError("reading the store");
  bool started ABSL_GUARDED_BY(mutex) = false;
  std::unique_ptr<HttpServer> http;
  std::optional<Ticker> health_watch;
};

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options) {
  SkipDeadlockDetection();
  // A write to a closed socket, or past a limit on the size of files, is an error like any other.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  auto parts = std::make_unique<Parts>(options);
  DRIFTLESS_RETURN_IF_ERROR(parts->Start());
  return std::unique_ptr<Server>(new Server(std::move(parts)));
}

Server::Server(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {
  parts_->telemetry.log.Write(
      LogLevel::kInfo, "listening",
      {{"grpc", address()}, {"http", http_address()}, {"peer", parts_->peer_address}});
}

Server::~Server() {
  const Logger log = parts_->telemetry.log;
  log.Write(LogLevel::kInfo, "shutting down");
  parts_.reset();
  log.Write(LogLevel::kInfo, "stopped");
}

std::string Server::address() const { return parts_->address.ToString(); }

std::string Server::http_address() const {
  return parts_->http ? parts_->http->address().ToString() : "";
}

}  // namespace driftless::server
