#include "tests/end_to_end/cluster/convoy.h"

#include <gtest/gtest.h>

#include <numeric>

#include "client/sim/worlds.h"

namespace driftless::harness {
namespace {

constexpr double kConvoyPeriod = 0.25;
constexpr size_t kStepsPerSettling = 2;
constexpr uint64_t kConvoySeed = 1;

template <typename Row>
std::vector<int64_t> SequencesOf(const std::vector<Row>& rows) {
  std::vector<int64_t> sequences(rows.size());
  std::ranges::transform(rows, sequences.begin(), &Row::sequence);
  return sequences;
}

}  // namespace

const sim::Simulation& Convoy::Scene() {
  const auto robot = [](const std::string& name, const std::vector<Eigen::Vector2d>& corners) {
    return sim::Vehicle{.name = name,
                        .route = sim::Route::Laps(corners, 1, 1, 1),
                        .period = kConvoyPeriod,
                        .odometer = sim::Odometer{},
                        .planar_lidar = sim::PlanarLidar{.beams = 181}};
  };
  static const sim::Simulation scene = [&] {
    sim::Vehicle first = robot("first", {{0, 0}, {20, 0}, {20, 12}, {0, 12}});
    first.start_pose = sim::StatedPose{.sigma = 0.001, .sigma_yaw = 0.0001};
    return sim::Simulation({sim::IndoorLoop(20, 12, kConvoySeed),
                            {first, robot("second", {{20, 12}, {0, 12}, {0, 0}, {20, 0}}),
                             robot("third", {{0, 12}, {0, 0}, {20, 0}, {20, 12}})}});
  }();
  return scene;
}

Convoy::Convoy(const std::function<client::Client()>& connect, bool lockstep) {
  for (size_t i = 0; i < Scene().vehicles().size(); ++i) {
    MemoryRecording recording(*Scene().Record(i, kConvoySeed));
    v1::OpenSession open = recording.header();
    open.set_map(kMap);
    open.set_lockstep(lockstep);
    const client::Client client = connect();
    members_.push_back({client, Must(client.Open(open)), recording.measurements()});
  }
}

void Convoy::DriveTo(double share, bool settle) {
  while (steps_ < share * members_.front().measurements.size()) {
    for (Member& member : members_) {
      if (steps_ < member.measurements.size())
        member.live.push_back(Must(member.session.Localize(member.measurements[steps_])));
      // Or another's first keyframe might come before the start pose, and found the map for a
      // moment.
      if (steps_ == 0 && &member == &members_.front()) Must(client().SettleMap(kMap));
    }
    if (++steps_ % kStepsPerSettling == 0 && settle) Must(client().SettleMap(kMap));
  }
}

Convoy::Result Convoy::Finish() {
  DriveTo(1);
  for (Member& member : members_) Must(member.session.Close());
  const v1::Map map = Must(client().SettleMap(kMap, /*optimize=*/true));
  EXPECT_EQ(map.session_count(), std::ssize(members_));
  EXPECT_EQ(map.open_session_count(), 0);

  Result result;
  for (size_t i = 0; i < members_.size(); ++i) {
    const Member& member = members_[i];
    std::vector<v1::TrajectoryPose> final;
    Must(client().ReadTrajectory(kMap, member.session.id(), /*with_covariance=*/false,
                                 [&](const v1::TrajectoryPose& pose) { final.push_back(pose); }));
    std::vector<int64_t> sent(member.session.last_sequence());
    std::iota(sent.begin(), sent.end(), 1);
    EXPECT_EQ(SequencesOf(member.live), sent);
    EXPECT_EQ(SequencesOf(final), sent);
    const v1::Session session = Must(client().GetSession(kMap, member.session.id()));
    EXPECT_EQ(session.accepted_count(), std::ssize(sent));
    EXPECT_EQ(session.refused_count(), 0);
    EXPECT_TRUE(std::ranges::is_sorted(member.live, {}, &v1::Estimate::durable_sequence));
    result.live.Add(member.live, TruthOf(Scene(), i));
    result.final.Add(final, TruthOf(Scene(), i));
  }
  return result;
}

}  // namespace driftless::harness
