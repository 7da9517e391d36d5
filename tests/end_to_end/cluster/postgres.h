// A PostgreSQL server of the test's own, on loopback and in a temporary folder.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "tests/end_to_end/harness/programs.h"

namespace driftless::harness {

// A loopback port that the kernel gives to nobody else, so that a server can stop and come back to
// it. The server has to set SO_REUSEADDR.
class ReservedPort {
 public:
  ReservedPort();
  ReservedPort(const ReservedPort&) = delete;
  ReservedPort& operator=(const ReservedPort&) = delete;
  ~ReservedPort();

  int socket() const { return socket_; }
  int number() const { return number_; }
  std::string address() const;
  // A connected socket for the caller to close, or -1 if nothing listens.
  int Connect() const;

 private:
  int socket_;
  int number_;
};

class Postgres {
 public:
  Postgres();
  // A standby that streams from `primary`, synchronously, and serves reads.
  explicit Postgres(const Postgres* primary);
  ~Postgres();

  const ReservedPort& port() const { return port_; }
  std::string url() const { return UrlAt(port_); }
  static std::string UrlAt(const ReservedPort& port);

  // Without a checkpoint, so that the next start has to recover from the log.
  void Crash();
  // Returns once it answers.
  void Start();
  // Of a standby. Returns once it takes writes.
  void Promote();

 private:
  // Runs a program of PostgreSQL's on this server's folder.
  void RunTool(const std::string& name, std::vector<std::string> flags) const;

  TempFolder folder_;
  ReservedPort port_;
  bool standby_ = false;
  std::unique_ptr<Program> server_;
};

}  // namespace driftless::harness
