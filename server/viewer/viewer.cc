#include "server/viewer/viewer.h"

#include <algorithm>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "core/geometry/status.h"
#include "server/viewer/assets.h"
#include "server/viewer/feeds.h"

namespace driftless::server {
namespace {

// The page loads and runs only its own files, and no other page may frame it.
constexpr char kContentSecurityPolicy[] =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

constexpr std::pair<absl::string_view, const char*> kContentTypes[] = {
    {".html", "text/html; charset=utf-8"},
    {".js", "text/javascript; charset=utf-8"},
    {".css", "text/css; charset=utf-8"},
    {".svg", "image/svg+xml"}};

absl::StatusOr<HttpResponse> ServeAsset(absl::string_view name) {
  const std::string_view body = FindAsset({name.data(), name.size()});
  for (const auto& [extension, type] : kContentTypes) {
    if (!body.empty() && absl::EndsWith(name, extension))
      return HttpResponse{std::string(body), type};
  }
  return absl::NotFoundError("there is no such page");
}

absl::StatusOr<HttpResponse> ServeFeed(const std::shared_ptr<grpc::Channel>& server,
                                       absl::string_view feed, const HttpRequest& request) {
  const auto found = request.query.find("map");
  const std::string map = found == request.query.end() ? "" : found->second;
  // gRPC cannot carry other bytes in metadata, nor broken UTF-8 in a string.
  if (!std::ranges::all_of(request.authorization + map, absl::ascii_isprint))
    return absl::InvalidArgumentError("a map's name and a token are printable ASCII");
  DRIFTLESS_ASSIGN_OR_RETURN(std::string json,
                             ReadFeed(MapsReader(server, request.authorization), feed, map));
  return HttpResponse{std::move(json), "application/json"};
}

}  // namespace

Viewer::Viewer(std::shared_ptr<grpc::Channel> server) : server_(std::move(server)) {}

HttpResponse Viewer::Get(const HttpRequest& request) const {
  absl::string_view path = absl::StripPrefix(request.path, "/");
  absl::StatusOr<HttpResponse> served = absl::ConsumePrefix(&path, "api/")
                                            ? ServeFeed(server_, path, request)
                                            : ServeAsset(path.empty() ? "index.html" : path);
  HttpResponse response =
      served.ok() ? *std::move(served) : HttpResponse::FromStatus(served.status());
  response.headers["Content-Security-Policy"] = kContentSecurityPolicy;
  response.headers["Cache-Control"] = "no-store";
  return response;
}

}  // namespace driftless::server
