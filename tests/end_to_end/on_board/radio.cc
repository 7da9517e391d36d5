#include "tests/end_to_end/on_board/radio.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <vector>

namespace driftless::harness {

Radio::Radio(const std::string& server)
    : server_port_(std::stoi(server.substr(server.find(':') + 1))) {
  listen(port_.socket(), SOMAXCONN);
  acceptor_ = std::async(std::launch::async, [this] {
    std::vector<std::future<void>> pumps;
    for (int client = 0; (client = accept4(port_.socket(), nullptr, nullptr, SOCK_CLOEXEC)) >= 0;)
      pumps.push_back(std::async(std::launch::async, [this, client] { Pump(client); }));
  });
}

Radio::~Radio() {
  Cut();
  shutdown(port_.socket(), SHUT_RDWR);
}

void Radio::Pump(int client) {
  constexpr int kPollMs = 10;
  const int server = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const sockaddr_in to{AF_INET, htons(server_port_), {htonl(INADDR_LOOPBACK)}};
  bool is_open = connect(server, reinterpret_cast<const sockaddr*>(&to), sizeof(to)) == 0;
  const int yes = 1;
  for (const int end : {client, server})
    setsockopt(end, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof(yes));
  std::array<pollfd, 2> ends = {{{client, POLLIN}, {server, POLLIN}}};
  for (std::array<char, 4'096> bytes{}; is_open;) {
    const int ready = poll(ends.data(), ends.size(), kPollMs);
    if (is_cut_) break;
    if (ready <= 0) continue;
    const bool is_upward = ends[0].revents != 0;
    const ssize_t size = read(is_upward ? client : server, bytes.data(), bytes.size());
    is_open =
        size > 0 && send(is_upward ? server : client, bytes.data(), size, MSG_NOSIGNAL) == size;
    if (is_open && !is_upward && (received_ += size) >= drop_at_) {
      drop_at_ = INT64_MAX;
      is_open = false;
    }
  }
  close(client);
  close(server);
}

}  // namespace driftless::harness
