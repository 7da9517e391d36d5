// What the tests of a vehicle's own server have in common.
#pragma once

#include <csignal>
#include <numeric>

#include "server/ops/tokens.h"
#include "tests/end_to_end/history/scenes.h"
#include "tests/end_to_end/on_board/radio.h"

namespace driftless::harness {

// A vehicle's live session, which a test drives a stretch at a time. A measurement that is not
// answered ends the test.
class Trip {
 public:
  Trip(const client::Client& client, Recording& recording, const std::string& map = "depot")
      : recording_(recording), session_(Open(client, map)) {}

  void Until(double seconds) {
    const std::vector<v1::Measurement>& all = recording_.measurements();
    for (; next_ < all.size() && ToSeconds(all[next_].time()) < seconds; ++next_) {
      const v1::Estimate estimate = Must(session_.Localize(all[next_]));
      const bool gives_pose =
          all[next_].has_odometry() || all[next_].scan_case() != v1::Measurement::SCAN_NOT_SET;
      if (gives_pose) replies_.push_back(estimate);
    }
  }
  void Finish() {
    Until(INFINITY);
    Must(session_.Close());
  }

  client::Session& session() { return session_; }
  // To each pose or scan.
  const std::vector<v1::Estimate>& replies() const { return replies_; }

 private:
  client::Session Open(const client::Client& client, const std::string& map) {
    recording_.mutable_header().set_map(map);
    return Must(client.Open(recording_.header()));
  }

  MemoryRecording recording_;
  client::Session session_;
  size_t next_ = 0;
  std::vector<v1::Estimate> replies_;
};

template <typename Row>
std::vector<int64_t> SequencesOf(const std::vector<Row>& rows) {
  std::vector<int64_t> sequences(rows.size());
  std::ranges::transform(rows, sequences.begin(), &Row::sequence);
  return sequences;
}

// The fleet's server, and a vehicle's that follows it by radio with no more than a vehicle's token.
class OnBoardTest : public testing::Test {
 protected:
  std::string NewToken(server::Role role, const std::string& name) const {
    return Must(server::AddToken(files.Path("tokens.json"), {name, role, {"depot"}, {name}}));
  }

  void Survey(const sim::Simulation& simulation) {
    fleet.Replay(simulation, /*seed=*/1, ReplaySettings{.map = "depot"});
    Must(office.FreezeMap("depot"));
  }

  // Starts the vehicle's server, and waits until it has the map as the fleet's has it.
  client::Client Board(const std::vector<std::string>& flags = {}) {
    board.Start(flags);
    AwaitCopy();
    return board.Connect();
  }

  void AwaitCopy() const {
    const v1::Map original = Must(office.GetMap("depot"));
    const client::Client local = board.Connect();
    ASSERT_TRUE(Eventually([&] {
      const absl::StatusOr<v1::Map> copy = local.GetMap("depot");
      return copy.ok() && copy->revision() == original.revision() &&
             copy->frozen() == original.frozen();
    }));
  }

  // The robot's sessions in the fleet's map.
  std::vector<v1::Session> Reported() const {
    std::vector<v1::Session> sessions =
        office.ListSessions("depot").value_or(std::vector<v1::Session>());
    std::erase_if(sessions, [](const auto& session) { return session.vehicle() != "robot"; });
    return sessions;
  }

  // The same, once there are so many and all have ended.
  std::vector<v1::Session> AwaitEnded(size_t count = 1) const {
    std::vector<v1::Session> sessions;
    const bool ended = Eventually([&] {
      sessions = Reported();
      return sessions.size() == count && std::ranges::none_of(sessions, &v1::Session::open);
    });
    Must(ended ? absl::OkStatus() : absl::DeadlineExceededError("the sessions did not end"));
    return sessions;
  }

  std::vector<v1::TrajectoryPose> PathOf(const v1::Session& session) const {
    return StoredPath(office, "depot", session.session_id());
  }

  static sim::Simulation OfficeDrive(int laps, const std::string& name = "robot") {
    sim::Vehicle robot = Robot(OfficeLaps(laps));
    robot.name = name;
    return sim::Simulation({Office(1), {robot}});
  }

  static sim::Simulation YardDrive(int laps, const std::string& name = "robot") {
    return sim::Simulation({YardPoles(1), {Tug(name, laps)}});
  }

  const TempFolder files;
  const std::string admin = Must(
      server::AddToken(files.Path("tokens.json"), {"admin", server::Role::kAdmin, {"*"}, {"*"}}));
  const std::string token = NewToken(server::Role::kVehicle, "robot");
  TestServer fleet{{.tokens = files.Path("tokens.json")}, {.token = admin}};
  const client::Client& office = fleet.client();
  Radio radio{fleet.address()};
  DurableServer board{
      {"--follow", radio.address(), "--follow-token", token, "--follow-every", "0.1"}};
};

}  // namespace driftless::harness
