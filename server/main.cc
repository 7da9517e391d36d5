// driftless-server: runs until SIGTERM or SIGINT.

#include <CLI/CLI.hpp>
#include <csignal>
#include <iostream>
#include <map>
#include <string>

#include "absl/strings/str_replace.h"
#include "server/allocator.h"
#include "server/ops/ticker.h"
#include "server/rpc/grpc_log.h"
#include "server/rpc/server.h"

namespace driftless::server {
namespace {

constexpr int kBadUsage = 2;
constexpr int kMaxThreads = 1'024;

void AddListeners(CLI::App& app, ServerOptions& options) {
  app.add_option("--listen", options.listen, "Where to serve gRPC")->type_name("HOST:PORT");
  app.add_option("--http", options.http,
                 "Where to serve health, metrics and the viewer; '' for nowhere")
      ->type_name("HOST:PORT");
  app.add_option("--tls-cert", options.tls.certificate, "The server's certificate chain")
      ->type_name("PEM");
  app.add_option("--tls-key", options.tls.key, "Its key")->type_name("PEM");
  app.add_option("--tls-client-ca", options.tls.client_ca, "Require client certificates from these")
      ->type_name("PEM");
  app.add_option("--tokens", options.tokens, "Require tokens, made by `driftless tokens create`")
      ->type_name("FILE");
  app.add_flag("--insecure", options.insecure, "Listen beyond loopback without TLS and tokens");
}

void AddStorage(CLI::App& app, ServerOptions& options) {
  CLI::Option* data =
      app.add_option("--data", options.data, "The folder of the embedded store")
          ->type_name("DIR")
          ->check([](const std::string& path) { return path.empty() ? "needs a folder" : ""; });
  CLI::Option* store =
      app.add_option("--store", options.store, "Be a replica on this PostgreSQL database")
          ->type_name("URL")
          ->envname("DRIFTLESS_STORE")
          ->excludes(data);
  app.add_option("--peer-listen", options.peer_listen, "Where other replicas reach this one")
      ->type_name("HOST:PORT")
      ->needs(store);
  app.add_option("--lease", options.lease_seconds, "A replica silent this long loses its maps")
      ->type_name("SECONDS")
      ->check(CLI::Range(1.0, 600.0).description(""));
  app.add_option("--checkpoint-every", options.checkpoint_seconds, "How often sessions are saved")
      ->type_name("SECONDS")
      ->check(CLI::Range(0.01, 60.0).description(""));
}

void AddFollowing(CLI::App& app, FollowOptions& follow) {
  const auto add = [&](const char* name, auto& value, const char* meaning, const char* type) {
    return app.add_option(name, value, meaning)->type_name(type);
  };
  CLI::Option* server =
      add("--follow", follow.server, "Be a vehicle's own server, for the fleet's at this address",
          "HOST:PORT")
          ->excludes("--store");
  add("--follow-map", follow.maps, "The maps to fetch; a name may end in *", "NAME")->needs(server);
  add("--follow-every", follow.poll_seconds, "How often to look for a new revision", "SECONDS")
      ->check(CLI::Range(0.01, 86'400.0).description(""));
  add("--follow-token", follow.token, "The vehicle's token", "TOKEN")->envname("DRIFTLESS_TOKEN");
  app.add_flag("--follow-tls", follow.tls.enabled, "Use TLS, and trust the system's authorities")
      ->envname("DRIFTLESS_TLS");
  add("--follow-tls-ca", follow.tls.ca, "Use TLS, and trust these", "PEM")
      ->envname("DRIFTLESS_TLS_CA");
  add("--follow-tls-cert", follow.tls.certificate, "A client certificate", "PEM")
      ->envname("DRIFTLESS_TLS_CERT");
  add("--follow-tls-key", follow.tls.key, "Its key", "PEM")->envname("DRIFTLESS_TLS_KEY");
}

void AddLimits(CLI::App& app, Limits& limits) {
  const auto add = [&](const char* name, auto& value, const char* meaning) {
    app.add_option(name, value, meaning)
        ->check(CLI::PositiveNumber.description(""))
        ->type_name("N");
  };
  add("--max-maps", limits.maps, "Most maps");
  add("--max-sessions", limits.sessions, "Most open streams, over all maps");
  add("--max-map-sessions", limits.sessions_per_map, "Most open sessions of a map");
  add("--max-anchors", limits.anchors_per_map, "Most anchors that a map learns between two folds");
  add("--max-rate", limits.rate, "Most measurements a second from a live session");
  add("--max-unstored-bytes", limits.unstored_bytes, "Most that a map holds while the store fails");
  add("--max-outbox-bytes", limits.outbox_bytes,
      "Most of a map that waits for the followed server");
  add("--max-import-bytes", limits.import_bytes, "Largest map file to import");
  add("--max-idle", limits.idle_seconds, "Seconds of silence that end a session");
}

void AddHistory(CLI::App& app, Limits& limits) {
  constexpr int64_t kLeastHistoryBytes = 100'000;
  app.add_option("--keep-history-bytes", limits.history_bytes,
                 "Most history of a map; older is folded in and deleted. 0 keeps all")
      ->type_name("N")
      ->check((CLI::Range(kLeastHistoryBytes, INT64_MAX / 8) | CLI::Range(0, 0)).description(""));
  app.add_option("--keep-history-days", limits.history_days, "The same by age")
      ->type_name("DAYS")
      ->check(CLI::NonNegativeNumber.description(""));
  app.add_option("--publish-every", limits.publish_seconds,
                 "How often a learning map publishes a revision. 0 for never")
      ->type_name("SECONDS")
      ->check(CLI::NonNegativeNumber.description(""));
  app.add_flag("--known-maps-only", limits.known_maps_only,
               "Refuse a session whose map does not exist, rather than create it");
}

void AddFlags(CLI::App& app, ServerOptions& options) {
  app.set_version_flag("--version", "driftless-server " DRIFTLESS_VERSION);
  app.set_config("--config", "", "A TOML file with these flags as keys. Flags override it")
      ->type_name("FILE");
  app.allow_config_extras(CLI::config_extras_mode::error);
  app.option_defaults()->always_capture_default();
  AddListeners(app, options);
  AddStorage(app, options);
  AddFollowing(app, options.follow);
  AddHistory(app, options.limits);
  AddLimits(app, options.limits);
  app.add_option("--threads", options.threads, "Workers, at least two; 0 for one a core")
      ->check(CLI::Range(0, kMaxThreads));
  static const std::map<std::string, LogLevel> levels = {
      {"info", LogLevel::kInfo}, {"warning", LogLevel::kWarning}, {"error", LogLevel::kError}};
  app.add_option_function<std::string>(
         "--log-level", [&](const std::string& name) { options.log_level = levels.at(name); },
         "The least that is logged")
      ->check(CLI::IsMember(levels))
      ->default_str("info");
  app.footer(
      "Examples:\n"
      "  driftless-server --data /var/lib/driftless\n"
      "  driftless-server --listen 0.0.0.0:7420 --tls-cert cert.pem --tls-key key.pem \\\n"
      "                   --tokens tokens.json\n"
      "  driftless-server --follow fleet.example.com:7420 --follow-tls\n"
      "  driftless-server --config driftless.toml --store postgresql://db/driftless");
}

int Serve(const ServerOptions& options) {
  // Blocked before any thread exists, so that all inherit it and only sigwait takes them.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);

  RouteGrpcLog(options.log_level);
  const auto server = Server::Start(options);
  if (!server.ok()) {
    Logger(options.log_level)
        .Write(LogLevel::kError, "cannot start", {{"detail", server.status().message()}});
    return 1;
  }
#ifdef DRIFTLESS_JEMALLOC
  const Ticker trimming(absl::Seconds(10), TrimHeap);
#endif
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
                                           .data = "driftless-data",
                                           .log_level = driftless::server::LogLevel::kInfo};
  CLI::App app("Localizes a fleet of vehicles in shared maps.", "driftless-server");
  driftless::server::AddFlags(app, options);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ConfigError& error) {
    // CLI11 has only its own words for a key that it does not know.
    const std::string what =
        absl::StrReplaceAll(error.what(), {{"INI was not able to parse", "unknown key"}});
    std::cerr << app.get_config_ptr()->as<std::string>() << ": " << what << '\n';
    return driftless::server::kBadUsage;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : driftless::server::kBadUsage;
  }
  return driftless::server::Serve(options);
}
