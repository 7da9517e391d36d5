#include "server/rpc/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <atomic>
#include <chrono>
#include <mutex>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/fleet/fleet.h"
#include "server/ops/http_server.h"
#include "server/rpc/services.h"

namespace driftless::server {
namespace {

// A silent peer is pinged after this long, and dropped as long again later.
constexpr int kKeepaliveMs = 20'000;
// Clients may ping this often, which is well inside the client library's interval.
constexpr int kMinClientPingMs = 5'000;
// Calls still open this long after shutdown began are cancelled.
constexpr std::chrono::seconds kShutdownGrace{2};
// gRPC refuses a status whose message, once escaped, passes 8 KiB.
constexpr size_t kMaxStatusBytes = 2'000;

void SetUpProcess() {
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  // Debian builds Abseil with its deadlock detector on, which makes every lock walk a global graph.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
}

}  // namespace

grpc::Status ToGrpc(const absl::Status& status) {
  const std::string field = FieldOf(status);
  return {
      static_cast<grpc::StatusCode>(status.code()),
      absl::StrCat(field, field.empty() ? "" : ": ", status.message().substr(0, kMaxStatusBytes))};
}

// Each part uses those above it.
struct Server::Parts {
  explicit Parts(const ServerOptions& options)
      : telemetry{Logger(options.log_level)},
        fleet(options.limits,
              options.threads > 0 ? options.threads : std::thread::hardware_concurrency(),
              &telemetry) {}

  absl::Status ServeGrpc(const std::string& listen) {
    DRIFTLESS_ASSIGN_OR_RETURN(address, Address::Parse(listen));
    grpc::ServerBuilder builder;
    int port = 0;
    builder.AddListeningPort(address.ToString(), grpc::InsecureServerCredentials(), &port);
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMs);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS,
                               kMinClientPingMs);
    builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
    builder.RegisterService(localization.get());
    builder.RegisterService(maps.get());
    grpc = builder.BuildAndStart();
    if (grpc == nullptr) return CannotListen(address);
    address.port = port;
    return absl::OkStatus();
  }

  absl::Status ServeHttp(const std::string& listen) {
    DRIFTLESS_ASSIGN_OR_RETURN(const Address wanted, Address::Parse(listen));
    const HttpPages pages{
        .healthy = [this] { return serving.load(); },
        .metrics = [this] { return telemetry.metrics.Render(fleet.TakeCensus()); }};
    DRIFTLESS_ASSIGN_OR_RETURN(http, HttpServer::Start(wanted, pages));
    return absl::OkStatus();
  }

  Telemetry telemetry;
  Fleet fleet;
  std::unique_ptr<grpc::Service> localization = MakeLocalizationService(&fleet);
  std::unique_ptr<grpc::Service> maps = MakeMapsService(&fleet);
  std::atomic<bool> serving = true;
  std::unique_ptr<HttpServer> http;
  Address address;
  std::unique_ptr<grpc::Server> grpc;
};

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options) {
  static std::once_flag once;
  std::call_once(once, SetUpProcess);
  auto parts = std::make_unique<Parts>(options);
  if (!options.http.empty()) DRIFTLESS_RETURN_IF_ERROR(parts->ServeHttp(options.http));
  DRIFTLESS_RETURN_IF_ERROR(parts->ServeGrpc(options.listen));
  return std::unique_ptr<Server>(new Server(std::move(parts)));
}

Server::Server(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {
  parts_->telemetry.log.Write(LogLevel::kInfo, "listening",
                              {{"grpc", address()}, {"http", http_address()}});
}

Server::~Server() {
  parts_->telemetry.log.Write(LogLevel::kInfo, "shutting down");
  parts_->serving = false;
  parts_->grpc->GetHealthCheckService()->Shutdown();
  parts_->fleet.Close();
  parts_->grpc->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
  parts_->telemetry.log.Write(LogLevel::kInfo, "stopped");
}

std::string Server::address() const { return parts_->address.ToString(); }

std::string Server::http_address() const {
  return parts_->http ? parts_->http->address().ToString() : "";
}

}  // namespace driftless::server
