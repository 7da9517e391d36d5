#include "server/rpc/grpc_log.h"

#include <grpc/support/log.h>

#include <array>
#include <chrono>
#include <cstdlib>
#include <map>
#include <mutex>
#include <string>
#include <utility>

#include "absl/strings/match.h"

namespace driftless::server {
namespace {

// The words of OpenSSL and gRPC, and what they mean on a server.
constexpr std::array<std::pair<const char*, const char*>, 7> kHandshakeCauses = {{
    {"wrong version number", "a client does not use TLS"},
    {"http request", "a client sent plain HTTP"},
    {"peer did not return a certificate", "a client has no certificate"},
    {"certificate verify failed", "a peer's certificate has expired or is not trusted"},
    {"alert unknown ca", "a client does not trust this server's certificate"},
    {"alert certificate expired", "a client says that this server's certificate has expired"},
    {"No match found for server name", "a client asked for a name that the certificate lacks"},
}};

class GrpcLog {
 public:
  explicit GrpcLog(LogLevel least) : log_(least) {}

  void Write(const std::string& message) {
    if (!IsNews(message)) return;
    for (const auto& [words, cause] : kHandshakeCauses) {
      if (absl::StrContains(message, words))
        return log_.Write(LogLevel::kWarning, "handshake failed", {{"detail", cause}});
    }
    log_.Write(LogLevel::kError, "gRPC error", {{"detail", message}});
  }

 private:
  // Clients try again and again, and anyone can make a handshake fail.
  bool IsNews(const std::string& message) {
    constexpr size_t kMostPerMinute = 64;
    const auto now = std::chrono::steady_clock::now();
    const std::lock_guard lock(mutex_);
    std::erase_if(recent_,
                  [&](const auto& entry) { return now - entry.second > std::chrono::minutes(1); });
    return recent_.size() < kMostPerMinute && recent_.emplace(message, now).second;
  }

  const Logger log_;
  std::mutex mutex_;
  std::map<std::string, std::chrono::steady_clock::time_point> recent_;
};

}  // namespace

void RouteGrpcLog(LogLevel least) {
  if (std::getenv("GRPC_VERBOSITY") != nullptr) return;
  // gRPC's threads may outlive main.
  static auto* const log = new GrpcLog(least);
  gpr_set_log_function([](gpr_log_func_args* line) { log->Write(line->message); });
}

}  // namespace driftless::server
