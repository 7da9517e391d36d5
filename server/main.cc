// driftless-server: runs until SIGTERM or SIGINT.

#include <CLI/CLI.hpp>
#include <csignal>
#include <map>
#include <string>

#include "server/rpc/server.h"

namespace driftless::server {
namespace {

constexpr int kMaxThreads = 1'024;

void AddFlags(CLI::App& app, ServerOptions& options) {
  app.set_version_flag("--version", "driftless-server " DRIFTLESS_VERSION);
  app.option_defaults()->always_capture_default();
  app.add_option("--listen", options.listen, "Where to serve gRPC")->type_name("HOST:PORT");
  app.add_option("--http", options.http, "Where to serve /healthz and /metrics; '' for nowhere")
      ->type_name("HOST:PORT");
  app.add_option("--threads", options.threads, "Workers, at least two; 0 for one a core")
      ->check(CLI::Range(0, kMaxThreads));
  app.add_option("--max-maps", options.limits.maps, "Most maps")
      ->check(CLI::PositiveNumber.description(""));
  app.add_option("--max-sessions", options.limits.sessions, "Most open sessions, over all maps")
      ->check(CLI::PositiveNumber.description(""));
  static const std::map<std::string, LogLevel> levels = {
      {"info", LogLevel::kInfo}, {"warning", LogLevel::kWarning}, {"error", LogLevel::kError}};
  app.add_option_function<std::string>(
         "--log-level", [&](const std::string& name) { options.log_level = levels.at(name); },
         "The least that is logged")
      ->check(CLI::IsMember(levels))
      ->default_str("info");
  app.footer(
      "Examples:\n"
      "  driftless-server\n"
      "  driftless-server --listen 127.0.0.1:9000 --http 127.0.0.1:9001 --threads 8");
}

int Serve(const ServerOptions& options) {
  // Blocked before any thread exists, so that all inherit it and only sigwait takes them.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);

  const auto server = Server::Start(options);
  if (!server.ok()) {
    Logger(options.log_level)
        .Write(LogLevel::kError, "cannot start", {{"detail", server.status().message()}});
    return 1;
  }
  int received = 0;
  sigwait(&signals, &received);
  return 0;
}

}  // namespace
}  // namespace driftless::server

// NOLINTNEXTLINE(bugprone-exception-escape): CLI11 throws at set-up only for a mistake in AddFlags.
int main(int argc, char** argv) {
  driftless::server::ServerOptions options{.listen = "127.0.0.1:7420",
                                           .http = "127.0.0.1:7421",
                                           .log_level = driftless::server::LogLevel::kInfo};
  CLI::App app("Localizes a fleet of vehicles in shared maps.", "driftless-server");
  driftless::server::AddFlags(app, options);
  CLI11_PARSE(app, argc, argv);
  return driftless::server::Serve(options);
}
