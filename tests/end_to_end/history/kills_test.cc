// A kill during publishing, folding, a rollback or a migration loses nothing that was durable, in
// either store.
#include <absl/strings/match.h>

#include <csignal>
#include <filesystem>
#include <future>
#include <random>

#include "server/store/postgres_connection.h"
#include "server/store/shared_store.h"
#include "tests/end_to_end/cluster/postgres.h"
#include "tests/end_to_end/dependability/stored_poses.h"
#include "tests/end_to_end/history/scenes.h"

namespace driftless::harness {
namespace {

class Kills : public testing::TestWithParam<std::string> {
 protected:
  Kills() {
    if (GetParam() == "PostgreSQL") server_.UseStore(postgres_.emplace().url());
  }

  void SleepUpTo(absl::Duration most) {
    absl::SleepFor(most * std::uniform_real_distribution<double>()(random_));
  }

  // As release 1 would have left it.
  void Install(const std::string& fixture) {
    if (!postgres_) {
      std::filesystem::copy_file(fixture, server_.file());
      return;
    }
    const TempFolder folder;
    std::filesystem::copy_file(fixture, folder.Path("driftless.sqlite"));
    const auto from = Must(server::OpenSqliteStore(folder.Path("")));
    const auto to = Must(server::OpenPostgresStore(postgres_->url()));
    server::Change change{Must(to->CreateMap("site", ""))};
    for (int table = 1; table <= static_cast<int>(server::Table::kBlob); ++table) {
      for (const server::Record& record :
           Must(from->Read(1, static_cast<server::Table>(table), 0, 100'000)))
        change.records.push_back(record);
    }
    Must(to->Write({&change, 1}));
    server::PostgresConnection database(postgres_->url(), absl::Minutes(1));
    Must(database.Run("ALTER TABLE driftless_replicas DROP COLUMN format"));
    Must(database.Run("UPDATE driftless_format SET version = 1"));
  }

  std::optional<Postgres> postgres_;
  DurableServer server_{{"--checkpoint-every", "0.05", "--lease", "1"}};
  std::mt19937 random_{11};
};

TEST_P(Kills, WhileAnOperatorChangesAMapThatFoldsAndHasAVehicle) {
  // It folds several times a lap, and nothing is old enough to go.
  const std::vector<std::string> flags = {"--keep-history-bytes", "100000000",
                                          "--keep-history-days", "0.001"};
  server_.Start(flags);
  const client::Client client = server_.Connect();
  const sim::Simulation simulation({Office(4), {Robot(OfficeLaps(6))}});
  Drive drive(client, "site", simulation, 1);
  drive.Until(0.25);
  Must(client.PublishMap("site"));
  const std::string first_picture = Must(client.ReadOccupancy("site")).cells();

  constexpr int kKills = 16;
  std::map<int64_t, std::string> acknowledged;
  std::vector<v1::Estimate> live;
  for (int kill = 0; kill < kKills; ++kill) {
    std::ranges::copy(drive.Until(0.25 + 0.75 * (kill + 1) / kKills), std::back_inserter(live));
    const client::Client hasty =
        Must(client::Client::Connect(server_.address(), {.retry_for = absl::ZeroDuration()}));
    // Changes follow each other until the kill, which so falls within one.
    auto changes = std::async(std::launch::async, [&, next = kill]() mutable {
      for (absl::Status status; status.ok(); ++next) {
        const absl::StatusOr<v1::Revision> revision =
            next % 2 == 0 ? hasty.PublishMap("site") : hasty.RollBackMap("site", 1);
        if (revision.ok()) acknowledged[revision->number()] = revision->DebugString();
        status = revision.status();
        if (status.ok())
          status = (next % 4 < 2 ? hasty.FreezeMap("site") : hasty.UnfreezeMap("site")).status();
      }
    });
    SleepUpTo(absl::Milliseconds(120));
    server_.Stop(SIGKILL);
    changes.get();
    server_.Start(flags);

    std::map<int64_t, std::string> listed;
    for (const v1::Revision& revision : Must(client.ListRevisions("site")))
      listed[revision.number()] = revision.DebugString();
    EXPECT_TRUE(std::ranges::includes(listed, acknowledged)) << kill;
    EXPECT_EQ(listed.rbegin()->first, listed.size());
  }
  Must(drive.session().Close());

  EXPECT_GT(AccuracyOf(live, simulation).tracked(), 0.99);
  EXPECT_LT(AccuracyOf(live, simulation).worst(), 0.2);
  const std::vector<v1::TrajectoryPose> path = StoredPath(client, "site", 1);
  EXPECT_EQ(path.size(), drive.sent());
  EXPECT_LT(AccuracyOf(path, simulation).worst(), 0.2);
  // An export reads every tile of every revision, and all the history.
  const TempFolder files;
  Must(client.ExportMap("site", files.Path("backup")));
  Must(client.ImportMap("site", files.Path("backup"), /*replace=*/true));
  Must(client.RollBackMap("site", 1));
  EXPECT_TRUE(Must(client.ReadOccupancy("site")).cells() == first_picture);
  EXPECT_EQ(Must(client.GetMap("site")).fault(), "");
}

TEST_P(Kills, WhileHistoryIsFoldedAndDeleted) {
  const std::vector<std::string> flags = {"--keep-history-bytes", "400000"};
  server_.Start(flags);
  const client::Client client = server_.Connect();
  const sim::Simulation simulation({YardPoles(1), {Tug("tug", 40)}});
  Drive drive(client, "site", simulation, 1);
  auto driving = std::async(std::launch::async, [&] { return drive.FinishResumably(); });
  int64_t revision = 0;
  for (int kill = 0; kill < 8; ++kill) {
    // The next fold, or the deleting that follows it, is cut short.
    ASSERT_TRUE(Eventually([&] { return Must(client.GetMap("site")).revision() > revision; }));
    SleepUpTo(absl::Milliseconds(kill % 2 == 0 ? 5 : 100));
    revision = Must(client.GetMap("site")).revision();
    server_.Stop(SIGKILL);
    server_.Start(flags);
    EXPECT_GE(Must(client.GetMap("site")).revision(), revision);
  }
  const Accuracy accuracy = AccuracyOf(driving.get(), simulation);
  EXPECT_GT(accuracy.tracked(), 0.99);
  EXPECT_LT(accuracy.worst(), 0.6);
  Must(drive.session().Close());

  const std::vector<v1::TrajectoryPose> path = StoredPath(client, "site", 1);
  ASSERT_FALSE(path.empty());
  EXPECT_GT(path.front().sequence(), 1);
  EXPECT_EQ(path.front().sequence() + path.size() - 1, drive.sent());
  EXPECT_NEAR(LandmarksOf(client, "site").size(), simulation.world().poles.size(), 3);
  const TempFolder files;
  Must(client.ExportMap("site", files.Path("backup")));
  EXPECT_EQ(Must(client.GetMap("site")).fault(), "");
}

TEST_P(Kills, WhileAFrozenMapOfFormatOneIsMigrated) {
  Install(DRIFTLESS_FIXTURES "/version-1-frozen.sqlite");
  // Each server is given longer than the last, until one has got the whole way.
  int kills = 0;
  for (bool migrated = false; !migrated; ++kills) {
    ASSERT_LT(kills, 200);
    server_.Launch();
    absl::SleepFor(absl::Milliseconds(40 + 2 * kills * kills));
    SleepUpTo(absl::Milliseconds(20));
    migrated = absl::StrContains(server_.Stop(SIGKILL), "map migrated");
  }
  EXPECT_GT(kills, 1);
  server_.Start();
  const client::Client client = server_.Connect();
  ExpectStoredPoses(client, "site", "version-1-frozen.poses");
  const v1::Map map = Must(client.GetMap("site"));
  EXPECT_TRUE(map.frozen());
  EXPECT_EQ(map.statistics().submaps(), 9);
  EXPECT_EQ(map.statistics().landmarks(), 38);
  EXPECT_DOUBLE_EQ(map.road_length(), 300);

  client::Session car = Must(
      client.Open(FromText<v1::OpenSession>("map: 'site' vehicle: 'car' resume_session_id: 4")));
  const v1::Estimate next = Must(car.Localize(OdometryAt(3, 3)));
  EXPECT_EQ(next.state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_EQ(next.revision(), 1);
  EXPECT_NEAR(next.map_from_body().y(), 99, 0.3);
}

INSTANTIATE_TEST_SUITE_P(Both, Kills, testing::Values("SQLite", "PostgreSQL"),
                         [](const auto& info) { return info.param; });

TEST(Upgrades, WaitUntilNoReplicaOfReleaseOneHoldsALeaseAndThenShutThemOut) {
  const Postgres postgres;
  Must(server::OpenPostgresStore(postgres.url()));
  server::PostgresConnection database(postgres.url(), absl::Minutes(1));
  Must(database.Run("ALTER TABLE driftless_replicas DROP COLUMN format"));
  Must(database.Run("UPDATE driftless_format SET version = 1"));
  constexpr char kOldRenewal[] =
      "INSERT INTO driftless_replicas VALUES ('old', '', '', '', '', false, now() + interval '1 "
      "hour')";
  Must(database.Run(kOldRenewal));
  EXPECT_THAT(server::OpenPostgresStore(postgres.url()).status(),
              FailsWith(absl::StatusCode::kFailedPrecondition, "stop them all"));
  Must(database.Run("UPDATE driftless_replicas SET expires = now()"));
  Must(server::OpenPostgresStore(postgres.url()));
  EXPECT_FALSE(database.Run(kOldRenewal).ok());
}

}  // namespace
}  // namespace driftless::harness
