// What is stored comes back whole: after a restart, from a backup, and from an earlier release.

#include <csignal>
#include <filesystem>
#include <fstream>
#include <future>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "tests/end_to_end/dependability/durable_server.h"
#include "tests/end_to_end/dependability/stored_poses.h"
#include "tests/end_to_end/harness/accuracy.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

using absl::StatusCode;
using testing::HasSubstr;

// A lap and a quarter.
constexpr size_t kPoses = 780;
constexpr char kRebuilt[] = "built from its whole journal";

// Fills a map with every kind of thing that one can hold, and leaves session 4 open at x = 2.9.
void Furnish(DurableServer& server, const sim::Simulation& fleet) {
  const client::Client client = server.Connect();
  const TempFolder files;
  Must(client.CreateMap("site",
                        FromText<v1::MapOptions>("lost_sigma: 7 coordinate_system: 'EPSG:25832'")));
  Must(client.UploadLayer(FromText<v1::LayerHeader>("map: 'site' landmarks {}"),
                          files.Write("poles.csv", "x,y,id\n500,500,far\n")));
  Must(client.UploadLayer(
      FromText<v1::LayerHeader>("map: 'site' roads {}"),
      files.Write("roads.csv", "WKT,width\n\"LINESTRING (0 100, 300 100)\",6\n")));
  for (const int vehicle : {0, 2}) {
    MemoryRecording drive(*fleet.Record(vehicle, 1));
    drive.mutable_header().set_map("site");
    client::Session session = Must(client.Open(drive.header()));
    drive.measurements().resize(kPoses);
    for (const v1::Measurement& measurement : drive.measurements())
      Must(session.Localize(measurement));
    Must(session.Close());
  }
  Must(Must(client.Open("site", "dropped")).Localize(WithStart(OdometryAt(0, 0), 900, 900)));
  Must(client.DropSession("site", 3));
  client::Session open =
      Must(Must(client::Client::Connect(server.address(), {.retry_for = absl::ZeroDuration()}))
               .Open(FromText<v1::OpenSession>("map: 'site' vehicle: 'car' resumable: true")));
  std::vector<v1::Measurement> poses = StraightDrive(30);
  poses[0] = WithStart(poses[0], 0, 99);
  for (const v1::Measurement& pose : poses) Must(open.Localize(pose));
  Must(client.SettleMap("site", /*optimize=*/true));
  server.Stop(SIGTERM);
}

// The simulation may change from release to release, so this knows only its route: a lap of 20 × 12
// m.
void ExpectFurnished(const client::Client& client, const std::string& name) {
  const v1::Map map = Must(client.GetMap(name));
  EXPECT_EQ(map.fault(), "");
  EXPECT_EQ(map.options().lost_sigma(), 7);
  EXPECT_EQ(map.options().coordinate_system(), "EPSG:25832");
  EXPECT_EQ(map.session_count(), 4);
  EXPECT_EQ(map.surveyed_landmark_count(), 1);
  EXPECT_DOUBLE_EQ(map.road_length(), 300);
  EXPECT_GT(map.statistics().landmarks(), 20);
  EXPECT_GT(map.statistics().closures_accepted(), 0);
  for (const int session : {1, 2}) {
    const std::vector<v1::TrajectoryPose> path = StoredPath(client, name, session);
    EXPECT_EQ(path.size(), kPoses);
    for (const v1::TrajectoryPose& pose : path) {
      const double outside = std::max(std::abs(pose.map_from_body().x() - 10) - 10,
                                      std::abs(pose.map_from_body().y() - 6) - 6);
      ASSERT_NEAR(outside, -0.15, 0.45);
    }
  }
  EXPECT_TRUE(Must(client.GetSession(name, 3)).dropped());
  EXPECT_FALSE(StoredPath(client, name, 3).at(0).in_map_frame());
  EXPECT_GT(std::ranges::count_if(Must(client.ReadOccupancy(name)).cells(),
                                  [](uint8_t cell) { return cell > 50 && cell <= 100; }),
            500);
}

void ExpectResumable(const client::Client& client) {
  client::Session car = Must(
      client.Open(FromText<v1::OpenSession>("map: 'site' vehicle: 'car' resume_session_id: 4")));
  const v1::Estimate next = Must(car.Localize(OdometryAt(3, 3)));
  EXPECT_EQ(next.sequence(), 31);
  EXPECT_NEAR(next.map_from_body().x(), 3, 0.1);
  EXPECT_NEAR(next.map_from_body().y(), 99, 0.3);
}

class Storage : public testing::Test {
 protected:
  Storage() {
    server.Start();
    Furnish(server, fleet);
  }

  Outcome FailedStart() const {
    return ServerProcess({"--listen", "127.0.0.1:0", "--http", "", "--data", server.folder()})
        .Wait();
  }

  const sim::Simulation fleet = SmallFleet();
  DurableServer server;
};

// Run this only to make the fixture of a new version. Those of earlier ones never change.
TEST_F(Storage, DISABLED_WritesTheFixture) {
  server.Start();
  const client::Client client = server.Connect();
  // So that it has a revision and an ended segment, as well as a live one.
  Must(client.PublishMap("site"));
  Must(client.ExportMap("site", DRIFTLESS_FIXTURES "/version-2.driftless"));
  std::ofstream poses(DRIFTLESS_FIXTURES "/version-2.poses");
  for (int session = 1; session <= 4; ++session) {
    for (const v1::TrajectoryPose& row : StoredPath(client, "site", session)) {
      const v1::Pose2& pose = row.map_from_body();
      poses << absl::StreamFormat("%d %.4f %.4f %.4f\n", session, pose.x(), pose.y(), pose.yaw());
    }
  }
  server.Stop(SIGTERM);
  server.Tamper("VACUUM INTO '" DRIFTLESS_FIXTURES "/version-2.sqlite'");
}

class StoredVersions : public testing::TestWithParam<std::string> {};

TEST_P(StoredVersions, OpenWholeAsAStoreAndAsABackup) {
  const std::string stem = "version-" + GetParam();
  DurableServer server;
  std::filesystem::copy_file(DRIFTLESS_FIXTURES "/" + stem + ".sqlite", server.file());
  server.Start();
  const client::Client client = server.Connect();
  Must(client.ImportMap("copy", DRIFTLESS_FIXTURES "/" + stem + ".driftless"));
  server.Stop(SIGTERM);
  server.Start();
  for (const char* map : {"site", "copy"}) {
    ExpectFurnished(client, map);
    ExpectStoredPoses(client, map, stem + ".poses");
  }
  ExpectResumable(client);
}

INSTANTIATE_TEST_SUITE_P(All, StoredVersions, testing::Values("1", "2"),
                         [](const auto& info) { return info.param; });

TEST_F(Storage, ARestartReadsTheSnapshotAndNoneOfTheHistory) {
  server.Tamper("DELETE FROM records WHERE kind = 2 AND key = 0");
  server.Start();
  const client::Client client = server.Connect();
  ExpectFurnished(client, "site");
  ExpectResumable(client);

  // A stranger is placed by submaps that are read back as it needs them.
  MemoryRecording stranger(*fleet.Record(1, 2));
  stranger.mutable_header().set_map("site");
  stranger.mutable_header().set_lockstep(true);
  client::Session session = Must(client.Open(stranger.header()));
  std::vector<v1::Estimate> live;
  for (v1::Measurement measurement : std::span(stranger.measurements()).first(400)) {
    measurement.clear_fix();
    live.push_back(Must(session.Localize(measurement)));
    if (live.size() % 10 == 0) Must(client.SettleMap("site"));
  }
  Accuracy accuracy;
  accuracy.Add(live, TruthOf(fleet, 1));
  EXPECT_GT(accuracy.tracked(), 0.2);
  EXPECT_LT(accuracy.rmse(), 0.2);
}

TEST_F(Storage, ADamagedSnapshotOrBlobIsMadeAgainFromTheJournal) {
  server.Tamper("UPDATE records SET checksum = checksum + 1 WHERE kind = 5");
  server.Start();
  server.program().AwaitLog(kRebuilt);
  ExpectFurnished(server.Connect(), "site");
  server.Stop(SIGTERM);

  // The snapshot's own pieces are the last of the blobs.
  server.Tamper(
      "DELETE FROM records WHERE kind = 5 AND key < (SELECT max(key) FROM records WHERE kind = 5)");
  server.Start();
  Must(server.Connect().ReadOccupancy("site"));
  server.program().AwaitLog(kRebuilt);
  ExpectFurnished(server.Connect(), "site");
}

TEST_F(Storage, ADamagedJournalStopsOnlyItsOwnMap) {
  server.Start();
  Must(server.Connect().CreateMap("other"));
  server.Stop(SIGTERM);
  server.Tamper("UPDATE records SET checksum = checksum + 1 WHERE kind IN (2, 5)");
  server.Start();
  const client::Client client = server.Connect();
  EXPECT_THAT(Must(client.GetMap("site")).fault(), HasSubstr("checksum"));
  EXPECT_THAT(client.Open("site", "robot").status(), FailsWith(StatusCode::kDataLoss, "damaged"));
  EXPECT_THAT(client.SettleMap("site").status(), FailsWith(StatusCode::kDataLoss, "damaged"));
  Must(Must(client.Open("other", "robot")).Localize(OdometryAt(0, 0)));
  Must(client.DeleteMap("site"));
}

TEST_F(Storage, AFileThatIsNewerDamagedOrInUseIsRefusedByNameAndLeftAlone) {
  server.Start();
  EXPECT_THAT(FailedStart().err, HasSubstr("another server is using"));
  server.Stop(SIGTERM);
  server.Tamper("PRAGMA user_version = 3");
  EXPECT_THAT(FailedStart().err, HasSubstr("driftless.sqlite has format version 3"));
  server.Tamper("PRAGMA user_version = 2");
  std::filesystem::resize_file(server.file(), 20'000);
  const Outcome outcome = FailedStart();
  EXPECT_EQ(outcome.exit_code, 1);
  EXPECT_THAT(outcome.err, HasSubstr("the file is damaged"));
  EXPECT_EQ(std::filesystem::file_size(server.file()), 20'000);
}

TEST_F(Storage, ABackupImportsWholeOrNotAtAll) {
  server.Start();
  const TempFolder files;
  ASSERT_EQ(RunDriftless({"maps", "export", "site", "--out", files.Path("good"), "--server",
                          server.address()})
                .exit_code,
            0);
  const TestServer other;
  const std::string good = files.Read("good");
  std::string flipped = good;
  flipped[good.size() / 2] ^= 1;
  for (const auto& [bytes, cause] : {std::pair(good.substr(0, good.size() - 1), "incomplete"),
                                     {flipped, "damaged"},
                                     {"x,y\n1,2\n", "not an exported map"},
                                     {"driftless-map 3\n", "format version 3"}}) {
    EXPECT_THAT(
        std::string{other.client().ImportMap("copy", files.Write("bad", bytes)).status().message()},
        HasSubstr(cause));
  }
  EXPECT_THAT(Must(other.client().ListMaps()), testing::IsEmpty());
  ASSERT_EQ(
      RunDriftless({"maps", "import", "copy", files.Path("good"), "--server", other.address()})
          .exit_code,
      0);
  ExpectFurnished(other.client(), "copy");
  EXPECT_EQ(Must(other.client().GetMap("copy")).open_session_count(), 0);
  EXPECT_THAT(other.client().ImportMap("copy", files.Path("good")).status(),
              FailsWith(StatusCode::kAlreadyExists, "copy"));
}

TEST(Backups, AMapOverSixtyFourMegabytesGoesOutAndComesBack) {
  TestServer server;
  const std::string map = server.NewMap();
  std::string poles = "x,y,id\n";
  for (int i = 0; i < 120'000; ++i)
    absl::StrAppend(&poles, 5 * (i % 400), ",", 5 * (i / 400), ",", std::string(120, 'p'), i, "\n");
  for (int i = 0; i < 3; ++i) server.UploadLandmarks(map, "poles.csv", poles);

  const TempFolder files;
  Must(server.client().ExportMap(map, files.Path("large")));
  EXPECT_GT(std::filesystem::file_size(files.Path("large")), 64 << 20);
  Must(server.client().ImportMap("copy", files.Path("large")));
  int count = 0;
  Must(server.client().ReadLandmarks("copy", [&](const auto&) { ++count; }));
  EXPECT_EQ(count, 120'000);
}

TEST(Backups, AndEveryOtherReadCanRunDuringIngest) {
  TestServer server({.checkpoint_seconds = 0.05});
  const std::string map = server.NewMap();
  auto ingest = std::async(std::launch::async, [&] {
    return server.Replay(SmallFleet(), 1, ReplaySettings{.map = map});
  });
  const TempFolder files;
  const client::Client& client = server.client();
  do {
    Must(client.ReadOccupancy(map, 64));
    Must(client.ReadGraph(map, [](const auto&) {}));
    Must(client.ExportMap(map, files.Path("backup")));
    EXPECT_EQ(Must(client.ImportMap("copy", files.Path("backup"))).fault(), "");
    Must(client.DeleteMap("copy"));
  } while (ingest.wait_for(std::chrono::milliseconds(200)) != std::future_status::ready);
  EXPECT_EQ(ingest.get().vehicles[0].final.size(), SmallFleet().Truth(0).size());
}

}  // namespace
}  // namespace driftless::harness
