#include "client/cpp/connection.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <fstream>
#include <random>
#include <sstream>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "client/cpp/connect_failure.h"
#include "core/geometry/status.h"

namespace driftless::client {
namespace {

// A silent server is pinged after this long, and given up as long again later. Servers allow a
// ping every 5 s.
constexpr int kKeepaliveMs = 10'000;
// The first is short, so that a server that is just starting is found at once.
constexpr int kFirstPauseMs = 100;
constexpr int kLongestPauseMs = 2'000;
constexpr int kMaxResponseBytes = 32 << 20;

absl::StatusOr<std::string> ReadPem(const std::string& path) {
  if (path.empty()) return "";
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  if (absl::StrContains(text.str(), "-----BEGIN ")) return text.str();
  return absl::InvalidArgumentError(path + ": cannot be read as a PEM file");
}

bool UsesTls(const TlsOptions& tls) {
  return tls.enabled || !tls.ca.empty() || !tls.certificate.empty() || !tls.key.empty();
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> MakeCredentials(const TlsOptions& tls) {
  if (!UsesTls(tls)) return grpc::InsecureChannelCredentials();
  if (tls.certificate.empty() != tls.key.empty())
    return absl::InvalidArgumentError("a client certificate and its key go together");
  grpc::SslCredentialsOptions pem;
  DRIFTLESS_ASSIGN_OR_RETURN(pem.pem_root_certs, ReadPem(tls.ca));
  DRIFTLESS_ASSIGN_OR_RETURN(pem.pem_cert_chain, ReadPem(tls.certificate));
  DRIFTLESS_ASSIGN_OR_RETURN(pem.pem_private_key, ReadPem(tls.key));
  return grpc::SslCredentials(pem);
}

grpc::ChannelArguments ArgumentsFor(absl::string_view address) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMs);
  // Newer releases of gRPC go by this one instead, which is a minute by default.
  arguments.SetInt("grpc.http2.ping_timeout_ms", kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, kFirstPauseMs);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, kLongestPauseMs);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // gRPC's retries keep a copy of what a stream sends.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetMaxReceiveMessageSize(kMaxResponseBytes);
  // gRPC would send even these to the proxy that the environment names.
  for (const absl::string_view loopback : {"127.", "localhost:", "[::1]:"}) {
    if (absl::StartsWith(address, loopback)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  }
  return arguments;
}

}  // namespace

absl::StatusOr<std::shared_ptr<Connection>> Connection::Make(const std::string& addresses,
                                                             const ClientOptions& options) {
  DRIFTLESS_ASSIGN_OR_RETURN(auto connection, MakeUnconnected(addresses, options));
  if (connection->Find(0, options.connect_timeout)) return connection;
  return absl::UnavailableError(
      absl::StrCat("no server answers at ", addresses, ": ",
                   ConnectFailure(connection->channels_.front(), UsesTls(options.tls))));
}

absl::StatusOr<std::shared_ptr<Connection>> Connection::MakeUnconnected(
    const std::string& addresses, const ClientOptions& options) {
  // gRPC would abort on a header that it cannot send.
  if (!std::ranges::all_of(options.token, absl::ascii_isgraph))
    return absl::InvalidArgumentError("the token has spaces or other characters that no token has");
  DRIFTLESS_ASSIGN_OR_RETURN(const auto credentials, MakeCredentials(options.tls));
  auto connection = std::make_shared<Connection>();
  connection->options_ = options;
  for (const absl::string_view address : absl::StrSplit(addresses, ',')) {
    if (!absl::StrContains(address, ':')) {
      return absl::InvalidArgumentError(absl::StrCat("\"", address, "\" is not HOST:PORT"));
    }
    connection->channels_.push_back(
        grpc::CreateCustomChannel(std::string{address}, credentials, ArgumentsFor(address)));
  }
  return connection;
}

void Connection::Authorize(grpc::ClientContext& context) const {
  if (!options_.token.empty()) context.AddMetadata("authorization", "Bearer " + options_.token);
}

bool Connection::Find(size_t first, absl::Duration patience) {
  const absl::Time deadline = absl::Now() + patience;
  for (size_t turn = 0; turn < channels_.size() || absl::Now() < deadline; ++turn) {
    if (cancelled_.HasBeenNotified()) break;
    const size_t index = (first + turn) % channels_.size();
    if (!channels_[index]->WaitForConnected(
            absl::ToChronoTime(absl::Now() + absl::Milliseconds(kFirstPauseMs))))
      continue;
    current_ = index;
    return true;
  }
  return false;
}

absl::Status Connection::Retry(absl::FunctionRef<absl::Status()> attempt,
                               const absl::Status& cause) {
  NoteOutage(cause);
  absl::Status status = attempt();
  const absl::Time deadline = absl::Now() + options_.retry_for;
  for (int pause = kFirstPauseMs / 4; absl::IsUnavailable(status) && absl::Now() < deadline;
       pause = std::min(2 * pause, kLongestPauseMs)) {
    NoteOutage(status);
    // A fleet that has lost its server must not come back all at once.
    std::random_device random;
    cancelled_.WaitForNotificationWithTimeout(
        absl::Milliseconds(std::uniform_int_distribution(pause / 2, pause)(random)));
    DRIFTLESS_RETURN_IF_ERROR(CheckNotCancelled());
    if (Find(current_ + 1, deadline - absl::Now())) status = attempt();
  }
  if (status.ok()) NoteOutage(status);
  return status;
}

absl::Status Connection::outage() const {
  const absl::MutexLock lock(&mutex_);
  return outage_;
}

void Connection::NoteOutage(const absl::Status& cause) {
  const absl::MutexLock lock(&mutex_);
  outage_ = cause;
}

absl::Status Connection::CheckNotCancelled() const {
  if (!cancelled_.HasBeenNotified()) return absl::OkStatus();
  return absl::CancelledError("the connection was cancelled");
}

}  // namespace driftless::client
