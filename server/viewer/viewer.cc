#include "server/viewer/viewer.h"

#include <arpa/inet.h>

#include <algorithm>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "core/geometry/status.h"
#include "server/viewer/actions.h"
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

// Any other name may be one that a hostile page has pointed at this server.
bool IsAddressOrLocalhost(const std::string& host_header) {
  const absl::StatusOr<Address> with_port = Address::Parse(host_header);
  const std::string host =
      (with_port.ok() ? with_port : Address::Parse(host_header + ":0")).value_or(Address{}).host;
  in6_addr parsed{};
  return host == "localhost" || inet_pton(AF_INET, host.c_str(), &parsed) == 1 ||
         inet_pton(AF_INET6, host.c_str(), &parsed) == 1;
}

}  // namespace

Viewer::Viewer(std::shared_ptr<grpc::Channel> server) : server_(std::move(server)) {}

absl::Status Viewer::CheckMayAct(const HttpRequest& request) const {
  if (!request.is_post || !request.is_same_site)
    return absl::PermissionDeniedError("a change has to be posted by the viewer's own page");
  if (IsAddressOrLocalhost(request.host)) return absl::OkStatus();
  const MapsClient stranger(server_, "");
  if (absl::IsUnauthenticated(stranger.Call(&Stub::GetMap, v1::GetMapRequest()).status()))
    return absl::OkStatus();
  return absl::PermissionDeniedError(
      "without tokens, changes are taken only at localhost or an IP address, not at a name");
}

absl::StatusOr<HttpResponse> Viewer::Route(const HttpRequest& request, OnRefusal on_refusal) const {
  absl::string_view name = request.path;
  const bool acts = absl::ConsumePrefix(&name, kActionsPath);
  if (!acts && !absl::ConsumePrefix(&name, "/api/"))
    return ServeAsset(name == "/" ? "index.html" : absl::StripPrefix(name, "/"));

  const Query query(request.query);
  // gRPC cannot carry other bytes in metadata, nor broken UTF-8 in a string.
  if (!std::ranges::all_of(request.authorization + query.Text("map"), absl::ascii_isprint))
    return absl::InvalidArgumentError("a map's name and a token are printable ASCII");
  const MapsClient client(server_, request.authorization);
  if (!acts) {
    DRIFTLESS_ASSIGN_OR_RETURN(std::string json, ReadFeed(client, name, query));
    return HttpResponse{std::move(json), "application/json"};
  }
  if (const absl::Status refusal = CheckMayAct(request); !refusal.ok()) {
    on_refusal(refusal);
    return refusal;
  }
  return HttpResponse::FromStatus(Act(client, name, query));
}

HttpResponse Viewer::Answer(const HttpRequest& request, OnRefusal on_refusal) const {
  absl::StatusOr<HttpResponse> served = Route(request, on_refusal);
  HttpResponse response =
      served.ok() ? *std::move(served) : HttpResponse::FromStatus(served.status());
  response.headers["Content-Security-Policy"] = kContentSecurityPolicy;
  response.headers["Cache-Control"] = "no-store";
  return response;
}

}  // namespace driftless::server
