#include "server/ops/http_server.h"

#include <httplib.h>

#include <utility>

namespace driftless::server {
namespace {

constexpr int kHttpThreads = 4;
// A quiet connection holds a thread, and delays shutdown, for this long.
constexpr int kQuietSeconds = 1;
// No page takes a body.
constexpr size_t kMaxBodyBytes = 1024;
constexpr int kServiceUnavailable = 503;

// The library's default is SO_REUSEPORT, under which a second server shares the port in silence.
void ReuseAddressOnly(int socket) {
  const int yes = 1;
  setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
}

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(Address address,
                                                              const HttpPages& pages) {
  auto server = std::make_unique<httplib::Server>();
  server->new_task_queue = [] { return new httplib::ThreadPool(kHttpThreads); };
  server->set_socket_options(ReuseAddressOnly);
  server->set_keep_alive_timeout(kQuietSeconds);
  server->set_read_timeout(kQuietSeconds);
  server->set_payload_max_length(kMaxBodyBytes);
  server->Get("/healthz", [pages](const httplib::Request&, httplib::Response& response) {
    const bool healthy = pages.healthy();
    if (!healthy) response.status = kServiceUnavailable;
    response.set_content(healthy ? "ok\n" : "shutting down\n", "text/plain");
  });
  server->Get("/metrics", [pages](const httplib::Request&, httplib::Response& response) {
    response.set_content(pages.metrics(), "text/plain; version=0.0.4");
  });

  if (address.port == 0) {
    const int port = server->bind_to_any_port(address.host);
    if (port < 0) return CannotListen(address);
    address.port = port;
  } else if (!server->bind_to_port(address.host, address.port)) {
    return CannotListen(address);
  }
  return std::unique_ptr<HttpServer>(new HttpServer(std::move(address), std::move(server)));
}

HttpServer::HttpServer(Address address, std::unique_ptr<httplib::Server> bound)
    : address_(std::move(address)),
      server_(std::move(bound)),
      listener_([this] { server_->listen_after_bind(); }) {
  // Until then the library would ignore a request to stop.
  while (!server_->is_running()) std::this_thread::yield();
}

HttpServer::~HttpServer() {
  server_->stop();
  listener_.join();
}

}  // namespace driftless::server
