// Three simulated robots with lidars in one map, each on a connection of its own, driven a stretch
// at a time so that a test can break things in between.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tests/end_to_end/harness/accuracy.h"
#include "tests/end_to_end/harness/test_server.h"

namespace driftless::harness {

class Convoy {
 public:
  static constexpr char kMap[] = "office";

  struct Member {
    client::Client client;
    client::Session session;
    std::vector<v1::Measurement> measurements;
    std::vector<v1::Estimate> live;
  };

  struct Result {
    Accuracy live;
    Accuracy final;
  };

  // Only the first robot knows where it starts.
  static const sim::Simulation& Scene();

  Convoy(const std::function<client::Client()>& connect, bool lockstep);

  std::vector<Member>& members() { return members_; }
  const client::Client& client() const { return members_.front().client; }

  // Until this share of the drive is done. With `settle`, the map is settled twice a second of it.
  void DriveTo(double share, bool settle = true);
  // Drives the rest, and expects each measurement to have been answered once and stored once.
  Result Finish();

 private:
  std::vector<Member> members_;
  size_t steps_ = 0;
};

}  // namespace driftless::harness
