// The trajectories of a fixture, as the release that wrote it gave them.
#pragma once

#include <fstream>
#include <map>

#include "client/formats/messages.h"
#include "tests/end_to_end/dependability/durable_server.h"

namespace driftless::harness {

// `file` has a line for each pose: its session, x, y and yaw.
inline void ExpectStoredPoses(const client::Client& client, const std::string& map,
                              const std::string& file) {
  // In metres and radians. Format 1 holds no solution, so its maps are solved again.
  constexpr double kTolerance = 0.002;
  std::map<int64_t, std::vector<Pose2>> expected;
  std::ifstream lines(DRIFTLESS_FIXTURES "/" + file);
  int64_t id = 0;
  for (Pose2 pose; lines >> id >> pose.x >> pose.y >> pose.yaw;) expected[id].push_back(pose);
  ASSERT_FALSE(expected.empty()) << file;
  for (const auto& [session, poses] : expected) {
    const std::vector<v1::TrajectoryPose> path = StoredPath(client, map, session);
    ASSERT_EQ(path.size(), poses.size()) << "session " << session;
    for (size_t i = 0; i < poses.size(); ++i) {
      ASSERT_LT(Difference(PoseOf(path[i].map_from_body()), poses[i]).norm(), kTolerance)
          << "session " << session << ", pose " << i;
    }
  }
}

}  // namespace driftless::harness
