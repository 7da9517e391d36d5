// A link to a server that a test can cut, and whose bytes it can count.
#pragma once

#include <atomic>
#include <cstdint>
#include <future>
#include <string>

#include "tests/end_to_end/cluster/postgres.h"

namespace driftless::harness {

class Radio {
 public:
  // `server` is 127.0.0.1:PORT.
  explicit Radio(const std::string& server);
  ~Radio();

  std::string address() const { return port_.address(); }
  // While it is cut, every connection is closed before it carries another byte.
  void Cut() { is_cut_ = true; }
  void Mend() { is_cut_ = false; }
  // It closes one connection, once so many more bytes have come from the server.
  void DropAfter(int64_t bytes) { drop_at_ = received_ + bytes; }
  int64_t received() const { return received_; }

 private:
  void Pump(int client);

  const int server_port_;
  ReservedPort port_;
  std::atomic<bool> is_cut_ = false;
  std::atomic<int64_t> received_ = 0;
  std::atomic<int64_t> drop_at_ = INT64_MAX;
  std::future<void> acceptor_;
};

}  // namespace driftless::harness
