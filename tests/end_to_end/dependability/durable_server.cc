#include "tests/end_to_end/dependability/durable_server.h"

#include <sqlite3.h>

#include "client/sim/worlds.h"

namespace driftless::harness {

void DurableServer::Launch(const std::vector<std::string>& more) {
  std::vector<std::string> flags = {"--listen", address_, "--http", "",
                                    store_.empty() ? "--data=" + folder() : "--store=" + store_};
  flags.insert(flags.end(), flags_.begin(), flags_.end());
  flags.insert(flags.end(), more.begin(), more.end());
  program_.emplace(flags);
}

void DurableServer::Start(const std::vector<std::string>& more) {
  Launch(more);
  address_ = program_->address();
}

std::string DurableServer::Stop(int signal) {
  program_->Signal(signal);
  return program_->Wait().err;
}

int64_t DurableServer::Query(const std::string& sql) const {
  sqlite3* database = nullptr;
  sqlite3_open(file().c_str(), &database);
  int64_t result = 0;
  const auto take = [](void* out, int columns, char** values, char** /*names*/) {
    if (columns > 0 && values[0] != nullptr) *static_cast<int64_t*>(out) = std::atoll(values[0]);
    return 0;
  };
  EXPECT_EQ(sqlite3_exec(database, sql.c_str(), take, &result, nullptr), SQLITE_OK) << sql;
  sqlite3_close(database);
  return result;
}

sim::Simulation SmallFleet() {
  const sim::Route lap = sim::Route::Laps(sim::Rectangle(20, 12), 2, 1, 1);
  sim::Vehicle first{.name = "first",
                     .route = lap,
                     .odometer = sim::Odometer{},
                     .planar_lidar = sim::PlanarLidar{.beams = 181},
                     .start_pose = sim::StatedPose{.sigma = 0.01, .sigma_yaw = 0.001}};
  sim::Vehicle second = first;
  second.name = "second";
  second.start_time = 20;
  sim::Vehicle third = first;
  third.name = "third";
  third.start_time = 10;
  third.planar_lidar.reset();
  third.landmarks = sim::LandmarkDetector{.sight = {.max_range = 5}};
  return sim::Simulation({sim::IndoorLoop(20, 12, 1).Add(sim::PolesAlong(lap, 40, 1.4, 1, 1)),
                          {first, second, third}});
}

std::vector<v1::TrajectoryPose> StoredPath(const client::Client& client, const std::string& map,
                                           int64_t session) {
  std::vector<v1::TrajectoryPose> poses;
  Must(client.ReadTrajectory(map, session, true, [&](const auto& pose) { poses.push_back(pose); }));
  return poses;
}

}  // namespace driftless::harness
