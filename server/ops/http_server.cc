#include "server/ops/http_server.h"

#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/ops/http_library.h"

namespace driftless::server {
namespace {

constexpr int kHttpThreads = 16;
// A quiet connection holds a thread, and delays shutdown, for this long.
constexpr int kQuietSeconds = 1;
// No page takes a body.
constexpr size_t kMaxBodyBytes = 1024;

// The library's default is SO_REUSEPORT, under which a second server shares the port in silence.
void ReuseAddressOnly(int socket) {
  const int yes = 1;
  setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
}

// The files are read for each connection, which is all that reloading them takes. A client without
// a certificate is let in, because health checks have none.
std::unique_ptr<httplib::Server> MakeTlsServer(TlsFiles* tls) {
  return std::make_unique<httplib::SSLServer>([tls](SSL_CTX& context) {
    SSL_CTX_set_min_proto_version(&context, TLS1_2_VERSION);
    SSL_CTX_set_session_cache_mode(&context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(&context, SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(&context, 0);
    if (!tls->client_ca.empty()) SSL_CTX_set_verify(&context, SSL_VERIFY_PEER, nullptr);
    const auto load = [](SSL* connection, void* files) {
      return static_cast<const TlsFiles*>(files)->LoadInto(connection).ok() ? 1 : 0;
    };
    SSL_CTX_set_cert_cb(&context, load, tls);
    return true;
  });
}

bool IsSameSite(const httplib::Request& request) {
  if (!request.has_header("X-Driftless-Action")) return false;
  // A proxy may change the host, so the origin counts only for a browser that says no more.
  if (request.has_header("Sec-Fetch-Site"))
    return request.get_header_value("Sec-Fetch-Site") == "same-origin";
  return !request.has_header("Origin") || absl::EndsWith(request.get_header_value("Origin"),
                                                         "://" + request.get_header_value("Host"));
}

bool IsAction(const httplib::Request& request) {
  const std::string length = request.get_header_value("Content-Length");
  return request.method == "POST" && absl::StartsWith(request.path, kActionsPath) &&
         (length.empty() || length == "0") && !request.has_header("Transfer-Encoding");
}

int HttpCodeOf(absl::StatusCode code) {
  switch (code) {
    case absl::StatusCode::kOk:
      return 200;
    case absl::StatusCode::kInvalidArgument:
    case absl::StatusCode::kFailedPrecondition:
      return 400;
    case absl::StatusCode::kUnauthenticated:
      return 401;
    case absl::StatusCode::kPermissionDenied:
      return 403;
    case absl::StatusCode::kNotFound:
      return 404;
    case absl::StatusCode::kResourceExhausted:
      return 429;
    case absl::StatusCode::kUnavailable:
      return 503;
    default:
      return 500;
  }
}

}  // namespace

HttpResponse HttpResponse::FromStatus(const absl::Status& status) {
  HttpResponse response{.body = absl::StrCat(status.ok() ? "ok" : status.message(), "\n"),
                        .code = HttpCodeOf(status.code())};
  // A browser then asks for a password, which is the token.
  if (absl::IsUnauthenticated(status))
    response.headers["WWW-Authenticate"] = "Basic realm=\"Driftless\"";
  return response;
}

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(Address address, const TlsFiles& tls,
                                                              const Handler& handler) {
  std::unique_ptr<HttpServer> self(new HttpServer(std::move(address), tls));
  httplib::Server& server = *self->server_;
  server.new_task_queue = [] { return new httplib::ThreadPool(kHttpThreads); };
  server.set_socket_options(ReuseAddressOnly);
  server.set_tcp_nodelay(true);
  server.set_keep_alive_timeout(kQuietSeconds);
  server.set_read_timeout(kQuietSeconds);
  server.set_payload_max_length(kMaxBodyBytes);
  server.set_default_headers({{"X-Content-Type-Options", "nosniff"}});
  // Ahead of the library's routing, whose regular expressions recurse once for each character.
  server.set_pre_routing_handler(
      [handler, open = tls.client_ca.empty()](const httplib::Request& in, httplib::Response& out) {
        HttpResponse response{.body = "only GET is served\n",
                              .code = 405,
                              .headers = {{"Allow", "GET, HEAD"}, {"Connection", "close"}}};
        if (in.method == "GET" || in.method == "HEAD" || IsAction(in)) {
          response = handler({in.path,
                              {in.params.begin(), in.params.end()},
                              in.get_header_value("Authorization"),
                              in.get_header_value("Host"),
                              open || SSL_get0_peer_certificate(in.ssl) != nullptr,
                              in.method == "POST",
                              IsSameSite(in)});
        }
        out.status = response.code;
        for (const auto& [name, value] : response.headers) out.set_header(name, value);
        // The library would compress with Brotli at its slowest setting.
        const_cast<httplib::Request&>(in).headers.erase("Accept-Encoding");
        out.set_content(response.body, response.content_type);
        return httplib::Server::HandlerResponse::Handled;
      });

  Address& bound = self->address_;
  // As for gRPC, [::] is every address, also where the kernel has no IPv6.
  if (bound.host == "::" && !HasIpv6()) bound.host = "0.0.0.0";
  const int port = bound.port == 0 ? server.bind_to_any_port(bound.host) : bound.port;
  if (port < 0 || (bound.port != 0 && !server.bind_to_port(bound.host, port)))
    return CannotListen(bound);
  bound.port = port;
  self->listener_ = std::thread([&server] { server.listen_after_bind(); });
  // Until then the library would ignore a request to stop.
  while (!server.is_running()) std::this_thread::yield();
  return self;
}

HttpServer::HttpServer(Address address, TlsFiles tls)
    : address_(std::move(address)),
      tls_(std::move(tls)),
      server_(tls_.enabled() ? MakeTlsServer(&tls_) : std::make_unique<httplib::Server>()) {}

HttpServer::~HttpServer() {
  server_->stop();
  if (listener_.joinable()) listener_.join();
}

}  // namespace driftless::server
