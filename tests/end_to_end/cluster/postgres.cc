#include "tests/end_to_end/cluster/postgres.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <stdexcept>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "server/store/postgres_connection.h"
#include "tests/end_to_end/harness/expect.h"

namespace driftless::harness {
namespace {

constexpr uid_t kNobody = 65'534;

sockaddr_in LoopbackAt(int port) {
  return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

// Debian keeps the server's programs off the PATH, in a folder for each version.
std::string PostgresProgram(const std::string& name) {
  std::error_code none;
  for (const auto& version : std::filesystem::directory_iterator("/usr/lib/postgresql", none)) {
    if (exists(version.path() / "bin/initdb")) return version.path() / "bin" / name;
  }
  return name;
}

// PostgreSQL refuses to run as root.
std::unique_ptr<Program> StartUnprivileged(std::vector<std::string> command) {
  if (geteuid() == 0) {
    command.insert(command.begin(), {absl::StrCat("--reuid=", kNobody),
                                     absl::StrCat("--regid=", kNobody), "--clear-groups"});
  }
  return StartTethered(std::move(command));
}

}  // namespace

ReservedPort::ReservedPort() : socket_(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  sockaddr_in bound = LoopbackAt(0);
  auto* const generic = reinterpret_cast<sockaddr*>(&bound);
  socklen_t size = sizeof(bound);
  const int yes = 1;
  if (bind(socket_, generic, size) != 0 || getsockname(socket_, generic, &size) != 0 ||
      setsockopt(socket_, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes)) != 0)
    throw std::runtime_error("cannot reserve a port");
  number_ = ntohs(bound.sin_port);
}

ReservedPort::~ReservedPort() { close(socket_); }

std::string ReservedPort::address() const { return absl::StrCat("127.0.0.1:", number_); }

int ReservedPort::Connect() const {
  const int client = ::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const sockaddr_in server = LoopbackAt(number_);
  if (connect(client, reinterpret_cast<const sockaddr*>(&server), sizeof(server)) == 0)
    return client;
  close(client);
  return -1;
}

Postgres::Postgres() {
  RunTool("initdb",
          {"--no-sync", "--username=driftless", "--auth=trust", "--encoding=UTF8", "--no-locale"});
  Start();
}

Postgres::Postgres(const Postgres* primary) : standby_(true) {
  RunTool("pg_basebackup", {"--no-sync", "--checkpoint=fast", "--write-recovery-conf",
                            "--dbname=" + primary->url()});
  Start();
  // So that what is durable outlives a promotion.
  Must(server::PostgresConnection(primary->url(), absl::Minutes(1))
           .Run("ALTER SYSTEM SET synchronous_standby_names = '*'"));
  primary->RunTool("pg_ctl", {"reload"});
}

void Postgres::RunTool(const std::string& name, std::vector<std::string> flags) const {
  if (geteuid() == 0 && chown(folder_.Path("").c_str(), kNobody, kNobody) != 0)
    throw std::runtime_error("cannot give the database its folder");
  flags.insert(flags.begin(), {PostgresProgram(name), "--pgdata", folder_.Path("data")});
  const Outcome outcome = StartUnprivileged(std::move(flags))->Wait();
  if (outcome.exit_code != 0)
    throw std::runtime_error(name + " failed; try `scripts/install.sh test`: " + outcome.err);
}

void Postgres::Promote() {
  RunTool("pg_ctl", {"promote"});
  standby_ = false;
}

Postgres::~Postgres() {
  if (server_) Crash();
}

std::string Postgres::UrlAt(const ReservedPort& port) {
  return absl::StrCat("postgresql://driftless@", port.address(),
                      "/postgres?sslmode=disable&gssencmode=disable");
}

void Postgres::Crash() {
  server_->Signal(SIGQUIT);
  std::exchange(server_, nullptr)->Wait();
}

void Postgres::Start() {
  // The machine stays up, so the disk need not be waited for.
  server_ = StartUnprivileged({PostgresProgram("postgres"), "-D", folder_.Path("data"), "-h",
                               "127.0.0.1", "-p", absl::StrCat(port_.number()), "--fsync=off",
                               "--unix_socket_directories=", "--shared_buffers=16MB",
                               "--wal_retrieve_retry_interval=100ms"});
  server_->AwaitLog(standby_ ? "ready to accept read-only connections"
                             : "ready to accept connections");
}

}  // namespace driftless::harness
