// History within a bound, and backups of what is kept.
#include <csignal>
#include <filesystem>
#include <future>

#include "tests/end_to_end/history/scenes.h"

namespace driftless::harness {
namespace {

int64_t BytesIn(const std::string& folder) {
  int64_t bytes = 0;
  for (const auto& file : std::filesystem::directory_iterator(folder)) bytes += file.file_size();
  return bytes;
}

// Returns how well the robot was localized.
Accuracy Shift(const client::Client& client, int seed, const std::string& map = "site") {
  const sim::Simulation simulation({Office(4), {Robot(OfficeLaps(2))}});
  Drive drive(client, map, simulation, seed);
  const Accuracy accuracy = AccuracyOf(drive.Until(1), simulation);
  Must(drive.session().Close());
  return accuracy;
}

TEST(History, IsFoldedInAndDeletedUnderABoundAndNeverWithout) {
  DurableServer server;
  server.Start();
  for (int seed = 0; seed < 6; ++seed) {
    Shift(server.Connect(), seed);
    Must(server.Connect().PublishMap("site"));
  }
  const v1::Map unbounded = Must(server.Connect().GetMap("site"));
  EXPECT_EQ(unbounded.session_count(), 6);
  server.Stop(SIGTERM);
  const int64_t file_bytes = BytesIn(server.folder());

  constexpr int64_t kBound = 1'000'000;
  ASSERT_GT(unbounded.history_bytes(), 4 * kBound);
  server.Start({"--keep-history-bytes", absl::StrCat(kBound), "--max-map-sessions", "1"});
  const client::Client client = server.Connect();
  for (int seed = 6; seed < 12; ++seed) {
    const Accuracy accuracy = Shift(client, seed);
    EXPECT_EQ(accuracy.tracked(), 1);
    EXPECT_LT(accuracy.worst(), 0.2);
  }
  ASSERT_TRUE(Eventually([&] {
    const v1::Map map = Must(client.GetMap("site"));
    return map.history_bytes() <= kBound && map.session_count() <= 2;
  }));
  EXPECT_THAT(client.GetSession("site", 1).status(),
              FailsWith(absl::StatusCode::kNotFound, "session 1"));
  EXPECT_FALSE(StoredPath(client, "site", 12).empty());
  EXPECT_LE(Must(client.GetMap("site")).statistics().submaps(),
            1.5 * unbounded.statistics().submaps());
  const v1::Revision oldest = Must(client.ListRevisions("site")).front();
  Must(client.RollBackMap("site", oldest.number()));
  server.Stop(SIGTERM);
  EXPECT_LT(BytesIn(server.folder()), file_bytes - unbounded.history_bytes() / 2);

  server.Start();
  EXPECT_EQ(Shift(client, 12).tracked(), 1);
  EXPECT_EQ(Must(client.GetMap("site")).fault(), "");
}

TEST(History, OfACertainAgeGoesAndLeavesTheMap) {
  TestServer server({.limits = {.history_days = 0.5 / 86'400}, .checkpoint_seconds = 0.1});
  const sim::Simulation simulation({YardPoles(1), {Tug("tug", 1)}});
  Drive drive(server.client(), "site", simulation, 1);
  drive.Until(1);
  Must(drive.session().Close());
  ASSERT_TRUE(Eventually([&] {
    const v1::Map map = Must(server.client().GetMap("site"));
    return map.session_count() == 0 && map.history_bytes() == 0;
  }));
  EXPECT_EQ(Must(server.client().ListRevisions("site")).size(), 1);
  EXPECT_GT(LandmarksOf(server.client(), "site").size(), 50);
}

TEST(History, AMapIsDeletedOnAFullDiskWhichFreesIt) {
  // The file system is the server's alone, and ends with it.
  const TempFolder folder;
  const std::unique_ptr<Program> program = StartTethered(
      {"unshare", "--map-root-user", "--mount", "sh", "-c",
       R"(mount -t tmpfs -o size=28m none "$1" && exec "$0" --data "$1" --listen "$2" --http '')",
       std::string{DRIFTLESS_PROGRAMS} + "/driftless-server", folder.Path(""), "127.0.0.1:0"});
  const std::string log = program->AwaitLog(R"("peer":")");
  const size_t begin = log.find("127.0.0.1:");
  const client::Client client = Must(client::Client::Connect(
      log.substr(begin, log.find('"', begin) - begin), {.retry_for = absl::ZeroDuration()}));
  Must(client.CreateMap("large"));
  Must(client.CreateMap("small"));
  std::string poles = "x,y,id\n";
  for (int i = 0; i < 5'000; ++i)
    absl::StrAppend(&poles, 5 * i, ",0,", std::string(100, 'p'), i, "\n");
  const TempFolder files;
  absl::Status uploaded;
  for (int i = 0; i < 100 && uploaded.ok(); ++i) {
    uploaded = client
                   .UploadLayer(FromText<v1::LayerHeader>("map: 'large' landmarks {}"),
                                files.Write("poles.csv", poles))
                   .status();
  }
  EXPECT_THAT(uploaded, FailsWith(absl::StatusCode::kUnavailable, "the disk is full"));

  Must(client.DeleteMap("large"));
  ASSERT_TRUE(Eventually([&] { return Must(client.GetMap("small")).fault().empty(); }));
  Must(client.UploadLayer(FromText<v1::LayerHeader>("map: 'small' landmarks {}"),
                          files.Path("poles.csv")));
}

TEST(History, DroppingASessionHoldsUpNoOther) {
  TestServer server;
  for (int seed = 0; seed < 4; ++seed) Shift(server.client(), seed);
  auto dropped =
      std::async(std::launch::async, [&] { return server.client().DropSession("site", 1); });
  // Whole sessions come and go while the map is being built again, and none is left out of it.
  int visitors = 0;
  do {
    client::Session session =
        Must(server.client().Open("site", absl::StrCat("visitor", ++visitors)));
    Must(session.Localize(WithStart(OdometryAt(0, 0), 1, 0)));
    Must(session.Close());
  } while (dropped.wait_for(std::chrono::seconds(0)) != std::future_status::ready);
  EXPECT_TRUE(Must(dropped.get()).dropped());
  for (int i = 1; i <= visitors; ++i)
    EXPECT_EQ(StoredPath(server.client(), "site", 4 + i).size(), 1);
  EXPECT_FALSE(StoredPath(server.client(), "site", 1).at(0).in_map_frame());
}

TEST(SolvedBackups, RestoreTheVeryCoordinatesWithOrWithoutHistory) {
  TestServer server;
  const client::Client& client = server.client();
  Shift(client, 1);
  Must(client.PublishMap("site"));
  Shift(client, 2);
  const TempFolder files;
  Must(client.ExportMap("site", files.Path("whole")));
  Must(client.ExportMap("site", files.Path("bare"), /*with_history=*/false));
  EXPECT_LT(files.Read("bare").size(), files.Read("whole").size() / 10);

  DurableServer other;
  other.Start();
  const client::Client restored = other.Connect();
  const std::string cells = Must(client.ReadOccupancy("site")).cells();
  for (const char* name : {"whole", "bare"}) {
    Must(restored.ImportMap(name, files.Path(name)));
    const std::string copy = Must(restored.ReadOccupancy(name)).cells();
    EXPECT_EQ(copy.size(), cells.size());
    EXPECT_EQ(Must(restored.GetMap(name)).statistics().submaps(),
              Must(restored.ListRevisions(name)).back().submap_count());
  }
  for (const int session : {1, 2})
    EXPECT_LT(
        PathDistance(StoredPath(client, "site", session), StoredPath(restored, "whole", session)),
        1e-4);
  EXPECT_THAT(Must(restored.ListSessions("bare")), testing::IsEmpty());
  EXPECT_LT(Shift(restored, 3, "bare").worst(), 0.2);
  // The journal has come along, so evidence can still be taken back.
  Must(restored.DropSession("whole", 1));
  EXPECT_GT(Must(restored.GetMap("whole")).statistics().submaps(), 0);
  EXPECT_THAT(other.Stop(SIGTERM), testing::Not(testing::HasSubstr("from its whole journal")));
}

TEST(SolvedBackups, ReplaceAMapInOneStepOrNotAtAll) {
  TestServer server({.limits = {.known_maps_only = true}});
  const client::Client& client = server.client();
  EXPECT_THAT(client.Open("site", "robot").status(),
              FailsWith(absl::StatusCode::kNotFound, "no map"));
  Must(client.CreateMap("site"));
  const TempFolder files;
  server.UploadLandmarks("site", "poles.csv", "x,y\n1,2\n");
  Must(client.ExportMap("site", files.Path("backup")));
  server.UploadLandmarks("site", "poles.csv", "x,y\n1,2\n30,40\n");
  client::Session session = Must(client.Open("site", "robot"));
  EXPECT_THAT(client.RenameMap("site", "other").status(),
              FailsWith(absl::StatusCode::kFailedPrecondition, "open sessions"));

  const std::string whole = files.Read("backup");
  EXPECT_FALSE(
      client.ImportMap("site", files.Write("cut", whole.substr(0, whole.size() - 20)), true).ok());
  Must(session.Localize(OdometryAt(0, 0)));
  EXPECT_EQ(Must(client.ImportMap("site", files.Path("backup"), true)).surveyed_landmark_count(),
            1);
  EXPECT_THAT(session.Localize(OdometryAt(1, 0)).status(),
              FailsWith(absl::StatusCode::kAborted, "replaced"));
  EXPECT_EQ(Must(client.ListMaps()).size(), 1);
  EXPECT_EQ(Must(client.Open("site", "robot")).id(), 2);
}

TEST(Damage, ShowsInTheListAndTheLogOnceItIsMetAndStopsNothingElse) {
  DurableServer server;
  server.Start();
  Shift(server.Connect(), 1);
  Must(server.Connect().FreezeMap("site"));
  server.Stop(SIGTERM);
  server.Tamper("UPDATE records SET checksum = checksum + 1 WHERE kind = 9");
  server.Start();
  const client::Client client = server.Connect();
  EXPECT_EQ(Must(client.GetMap("site")).fault(), "");
  EXPECT_THAT(client.ReadTrajectory("site", 1, false, nullptr),
              FailsWith(absl::StatusCode::kDataLoss, "trajectory record 0"));
  EXPECT_THAT(RunDriftless({"maps", "list", "--server", server.address()}).err,
              testing::HasSubstr("trajectory record 0"));
  server.program().AwaitLog("record damaged");
  EXPECT_EQ(Shift(client, 2).tracked(), 1);
}

}  // namespace
}  // namespace driftless::harness
