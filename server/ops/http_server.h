// The HTTP port's transport. What it serves is decided elsewhere.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <thread>

#include "absl/status/statusor.h"
#include "server/ops/address.h"
#include "server/ops/tls.h"

namespace httplib {
class Server;
}

namespace driftless::server {

// GET and HEAD are served, and under this path also a POST without a body.
inline constexpr absl::string_view kActionsPath = "/actions/";

struct HttpRequest {
  // Decoded, as is the query.
  std::string path;
  std::map<std::string, std::string> query;
  // The headers of those names.
  std::string authorization;
  std::string host;
  // The client has shown a certificate that the server accepts, or needs none.
  bool certified = true;
  bool is_post = false;
  // It has the header X-Driftless-Action, which a browser lets only this server's own pages set,
  // and the browser does not say that another site's page has sent it.
  bool is_same_site = false;
};

struct HttpResponse {
  // Its message as plain text, under the HTTP code that means the same.
  static HttpResponse FromStatus(const absl::Status& status);

  std::string body;
  std::string content_type = "text/plain; charset=utf-8";
  int code = 200;
  std::map<std::string, std::string> headers;
};

// Serves until it is destroyed.
class HttpServer {
 public:
  // It is called on the server's own threads.
  using Handler = std::function<HttpResponse(const HttpRequest&)>;

  // Unavailable if the address cannot be bound.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(Address address, const TlsFiles& tls,
                                                           const Handler& handler);
  ~HttpServer();

  // With the port that was bound.
  const Address& address() const { return address_; }

 private:
  HttpServer(Address address, TlsFiles tls);

  Address address_;
  TlsFiles tls_;
  std::unique_ptr<httplib::Server> server_;
  std::thread listener_;
};

}  // namespace driftless::server
