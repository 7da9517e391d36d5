// Replicas and their database fail while vehicles drive.
#include <gtest/gtest.h>

#include <csignal>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "tests/end_to_end/cluster/convoy.h"
#include "tests/end_to_end/cluster/test_cluster.h"

namespace driftless::harness {
namespace {

// No robot has met another's tracks by then, so only later corrections can bring two of them into
// the map's frame.
constexpr double kEarly = 0.1;
// Of errors. Corrections fall at other moments, so two runs are alike but not the same.
constexpr double kAsGood = 1.1;

class Failover : public testing::Test {
 protected:
  Convoy SetOff(bool lockstep = true) {
    Convoy convoy([this] { return cluster_.BalancedClient(); }, lockstep);
    convoy.DriveTo(kEarly);
    EXPECT_EQ(convoy.members().back().live.back().state(), v1::TRACKING_STATE_LOCAL);
    return convoy;
  }

  int Owner(const Convoy& convoy) const { return cluster_.OwnerOf(Convoy::kMap, convoy.client()); }

  // Waits until every session has a line to the map again.
  static void AwaitLines(const Convoy& convoy) {
    EXPECT_TRUE(Eventually([&] {
      return std::ranges::all_of(Must(convoy.client().ListSessions(Convoy::kMap)),
                                 [](const auto& session) { return session.connected(); });
    }));
  }

  static void ExpectAsGoodAsOneServer(Convoy& convoy) {
    const Convoy::Result result = convoy.Finish();
    const TestServer alone;
    const Convoy::Result single =
        Convoy([&] { return alone.client(); }, /*lockstep=*/true).Finish();
    for (const Convoy::Member& member : convoy.members())
      EXPECT_EQ(member.live.back().state(), v1::TRACKING_STATE_TRACKING);
    EXPECT_EQ(result.final.tracked(), 1);
    EXPECT_LT(result.final.rmse(), single.final.rmse() * kAsGood);
    EXPECT_LT(result.live.rmse(), single.live.rmse() * kAsGood);
  }

  TestCluster cluster_{{"--lease=2", "--checkpoint-every=0.1"}};
};

TEST_F(Failover, OwnerIsKilledTwice) {
  Convoy convoy = SetOff();
  for (const double share : {0.6, 0.8}) {
    const int owner = Owner(convoy);
    cluster_.replica(owner).Signal(SIGKILL);
    cluster_.replica(owner).Wait();
    convoy.DriveTo(share);
    EXPECT_NE(Owner(convoy), owner);
  }
  ExpectAsGoodAsOneServer(convoy);
}

TEST_F(Failover, OwnerStallsPastItsLeaseAndComesBack) {
  Convoy convoy = SetOff();
  const int owner = Owner(convoy);
  const server::Ownership before = Must(cluster_.store().ReadDirectory()).maps.at(0);
  cluster_.replica(owner).Signal(SIGSTOP);
  convoy.DriveTo(0.5);
  EXPECT_NE(Owner(convoy), owner);

  cluster_.replica(owner).Signal(SIGCONT);
  cluster_.replica(owner).AwaitLog("map lost to another replica");
  const server::Change stale{{before.map.id, before.fence}, {{server::Table::kHead, 0, nullptr}}};
  EXPECT_TRUE(absl::IsAborted(cluster_.store().Write({&stale, 1})));
  EXPECT_EQ(Must(cluster_.ClientOf(owner).GetMap(Convoy::kMap)).session_count(), 3);
  ExpectAsGoodAsOneServer(convoy);
}

TEST_F(Failover, RollingRestart) {
  Convoy convoy = SetOff();
  int handovers = 0;
  for (int index = 0; index < TestCluster::kReplicas; ++index) {
    cluster_.replica(index).Signal(SIGTERM);
    convoy.DriveTo(0.3 + 0.25 * index);
    const Outcome stopped = cluster_.replica(index).Wait();
    EXPECT_EQ(stopped.exit_code, 0) << stopped.err;
    handovers += absl::StrContains(stopped.err, R"("info","event":"map handed over")") ? 1 : 0;
    cluster_.Restart(index);
  }
  EXPECT_GT(handovers, 0);
  ExpectAsGoodAsOneServer(convoy);
}

TEST_F(Failover, DatabaseRestartsWhileLiveSessionsGoOnAnswering) {
  Convoy convoy = SetOff(/*lockstep=*/false);
  cluster_.database().Crash();
  convoy.DriveTo(0.5);
  const int64_t sent_before = 1 + kEarly * convoy.members().front().measurements.size();
  for (const Convoy::Member& member : convoy.members())
    EXPECT_LE(member.live.back().durable_sequence(), sent_before);
  const int64_t sent_meanwhile = convoy.members().front().session.last_sequence();
  // Every lease runs out, and the balancer sees every replica unready.
  absl::SleepFor(absl::Seconds(5));
  convoy.DriveTo(0.51, /*settle=*/false);
  for (const Convoy::Member& member : convoy.members()) EXPECT_EQ(member.session.resumptions(), 0);

  cluster_.database().Start();
  // Only a reply tells the durable number, so the robots creep on.
  const auto caught_up = [&](const Convoy::Member& member) {
    return member.live.back().durable_sequence() >= sent_meanwhile;
  };
  for (double share = 0.5; !std::ranges::all_of(convoy.members(), caught_up); share += 0.002) {
    ASSERT_LT(share, 1);
    absl::SleepFor(absl::Milliseconds(200));
    convoy.DriveTo(share);
  }
  // What the next owner has, it has from the database.
  cluster_.replica(Owner(convoy)).Signal(SIGKILL);
  ExpectAsGoodAsOneServer(convoy);
}

TEST_F(Failover, NewMapIsStillFoundWhenTheDatabaseGoesAtOnce) {
  const client::Client owner = cluster_.ClientOf(0);
  const client::Client other = cluster_.ClientOf(1);
  Must(other.ListMaps());
  Must(owner.CreateMap(Convoy::kMap));
  Must(other.GetMap(Convoy::kMap));
  cluster_.database().Crash();
  EXPECT_EQ(Must(other.GetMap(Convoy::kMap)).owner(), cluster_.address(0));
}

TEST_F(Failover, LiveSessionAnswersWithoutItsMapAndGrowsLessCertain) {
  Must(cluster_.ClientOf(0).CreateMap(Convoy::kMap));
  const int owner = cluster_.OwnerOf(Convoy::kMap, cluster_.ClientOf(0));
  Convoy convoy([&] { return cluster_.ClientOf((owner + 1) % TestCluster::kReplicas); },
                /*lockstep=*/false);
  convoy.DriveTo(kEarly);
  const std::vector<v1::Estimate>& live = convoy.members().front().live;
  const auto variance = [&] {
    return live.back().covariance().xx() + live.back().covariance().yy();
  };
  const double before = variance();

  // With the database away too, nobody can take the map.
  cluster_.database().Crash();
  cluster_.replica(owner).Signal(SIGKILL);
  convoy.DriveTo(0.4, /*settle=*/false);
  EXPECT_EQ(live.back().state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_GT(variance(), 2 * before);

  cluster_.database().Start();
  AwaitLines(convoy);
  ExpectAsGoodAsOneServer(convoy);
  for (const Convoy::Member& member : convoy.members()) EXPECT_EQ(member.session.resumptions(), 0);
}

// Kills a replica a third of the way through.
class Saboteur : public ReplayObserver {
 public:
  explicit Saboteur(const Program* victim) : victim_(victim) {}

  void OnProgress(double share) override {
    if (share > 1.0 / 3 && victim_ != nullptr) std::exchange(victim_, nullptr)->Signal(SIGKILL);
  }
  void OnEstimate(int /*vehicle*/, const v1::Estimate& /*estimate*/, bool /*is_row*/) override {
    ++estimates;
  }
  void OnRefusal(int /*vehicle*/, const v1::Refusal& refusal) override {
    ADD_FAILURE() << refusal.reason();
  }
  void OnFinalPose(int /*vehicle*/, const v1::TrajectoryPose& pose) override {
    final.push_back(pose);
  }

  size_t estimates = 0;
  std::vector<v1::TrajectoryPose> final;

 private:
  const Program* victim_;
};

TEST_F(Failover, ReplayWithTwoAddressesOutlivesTheReplicaInUse) {
  MemoryRecording recording(*Convoy::Scene().Record(0, 1));
  Saboteur saboteur(&cluster_.replica(0));
  Must(Replay(PatientClient(absl::StrCat(cluster_.address(0), ",", cluster_.address(1))),
              std::vector<Recording*>{&recording}, {}, saboteur));
  EXPECT_EQ(cluster_.replica(0).Wait().exit_code, -SIGKILL);
  EXPECT_EQ(saboteur.estimates, recording.measurements().size());

  recording.Rewind();
  const VehicleRun alone = TestServer().Replay({&recording}).vehicles[0];
  EXPECT_EQ(saboteur.final.size(), alone.final.size());
  Accuracy single;
  single.Add(alone.final, TruthOf(Convoy::Scene(), 0));
  Accuracy moved;
  moved.Add(saboteur.final, TruthOf(Convoy::Scene(), 0));
  EXPECT_LT(moved.rmse(), single.rmse() * kAsGood);
}

}  // namespace
}  // namespace driftless::harness
