// Nothing is lost, and nothing is used twice, when the server or the link fails.

#include <grpcpp/channel.h>
#include <sys/resource.h>

#include <csignal>
#include <numeric>
#include <random>
#include <set>

#include "driftless/v1/localization.grpc.pb.h"
#include "tests/end_to_end/dependability/durable_server.h"
#include "tests/end_to_end/harness/accuracy.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

using absl::StatusCode;

// Kills the server a random while after each of some random replies, and looks at what is left.
class Saboteur : public ReplayObserver {
 public:
  Saboteur(DurableServer* server, int kills, int replies) : server_(*server) {
    while (std::ssize(moments_) < kills) moments_.insert(random_() % replies);
  }

  void OnEstimate(int vehicle, const v1::Estimate& estimate, bool is_row) override {
    answered[vehicle].push_back(estimate.sequence());
    if (is_row) runs[vehicle].live.push_back(estimate);
    durable_[vehicle] = std::max(durable_[vehicle], estimate.durable_sequence());
    if (moments_.erase(replies_++) == 0) return;
    absl::SleepFor(absl::Microseconds(random_() % 30'000));
    server_.Stop(SIGKILL);
    server_.Start();
    for (const v1::Session& session : Must(server_.Connect().ListSessions("site"))) {
      EXPECT_GE(session.estimate().sequence(), durable_[session.session_id() - 1]);
    }
  }
  void OnRefusal(int /*vehicle*/, const v1::Refusal& refusal) override {
    ADD_FAILURE() << refusal.DebugString();
  }
  void OnFinalPose(int vehicle, const v1::TrajectoryPose& pose) override {
    runs[vehicle].final.push_back(pose);
  }

  bool done() const { return moments_.empty() && durable_[0] > 0; }

  std::array<std::vector<int64_t>, 3> answered;
  std::array<VehicleRun, 3> runs;

 private:
  DurableServer& server_;
  std::mt19937 random_{7};
  std::set<int> moments_;
  int replies_ = 0;
  std::array<int64_t, 3> durable_{};
};

TEST(Crashes, TwentyKillsDuringAFleetsReplayChangeNothingThatMatters) {
  const sim::Simulation fleet = SmallFleet();
  const Replayed calm = TestServer().Replay(fleet, 1);
  std::vector<MemoryRecording> owned;
  owned.reserve(3);
  std::vector<Recording*> recordings;
  int inputs = 0;
  for (int i = 0; i < 3; ++i) {
    recordings.push_back(&owned.emplace_back(*fleet.Record(i, 1)));
    inputs += owned.back().measurements().size();
  }

  DurableServer server({"--checkpoint-every", "0.04"});
  server.Start();
  Saboteur saboteur(&server, 20, inputs);
  Must(Replay(server.Connect(), recordings, {.map = "site", .with_covariance = true}, saboteur));
  EXPECT_TRUE(saboteur.done());

  for (int i = 0; i < 3; ++i) {
    std::vector<int64_t> each_once(owned[i].measurements().size());
    std::iota(each_once.begin(), each_once.end(), 1);
    EXPECT_TRUE(saboteur.answered[i] == each_once);
    EXPECT_EQ(saboteur.runs[i].final.size(), calm.vehicles[i].final.size());
    const auto rmse = [&](const auto& rows) {
      Accuracy accuracy;
      accuracy.Add(rows, TruthOf(fleet, i));
      return accuracy.rmse();
    };
    EXPECT_NEAR(rmse(saboteur.runs[i].final), rmse(calm.vehicles[i].final), 0.01);
    EXPECT_NEAR(rmse(saboteur.runs[i].live), rmse(calm.vehicles[i].live), 0.01);
  }
}

TEST(Crashes, ALiveVehicleCarriesOnThroughAKillAndARestart) {
  const sim::Simulation fleet = SmallFleet();
  MemoryRecording drive(*fleet.Record(0, 1));
  DurableServer server({"--checkpoint-every", "0.2"});
  server.Start();
  const client::Client client = server.Connect();
  drive.mutable_header().set_map("site");
  client::Session session = Must(client.Open(drive.header()));
  std::vector<v1::Estimate> live;
  for (const v1::Measurement& measurement : drive.measurements()) {
    live.push_back(Must(session.Localize(measurement)));
    if (live.size() % 300 != 0) continue;
    server.Stop(live.size() == 600 ? SIGTERM : SIGKILL);
    server.Start();
  }
  Must(session.Close());
  EXPECT_GE(session.resumptions(), 3);
  const v1::Map map = Must(client.SettleMap("site", true));
  EXPECT_EQ(map.session_count(), 1);
  EXPECT_GT(map.statistics().closures_accepted(), 0);
  EXPECT_EQ(Must(client.GetSession("site", 1)).accepted_count(), live.size());
  Accuracy accuracy;
  accuracy.Add(StoredPath(client, "site", 1), TruthOf(fleet, 0));
  EXPECT_LT(accuracy.rmse(), 0.08);
}

TEST(Crashes, WhatWasDurableReachesTheMapEvenIfTheVehicleNeverReturns) {
  DurableServer server({"--checkpoint-every", "0.02"});
  server.Start();
  int64_t durable = 0;
  {
    const client::Client client =
        Must(client::Client::Connect(server.address(), {.retry_for = absl::ZeroDuration()}));
    client::Session session = Must(client.Open("site", "robot"));
    for (int i = 0; durable < 30; ++i) {
      durable = Must(session.Localize(OdometryAt(i / 100.0, i / 100.0))).durable_sequence();
      absl::SleepFor(absl::Milliseconds(1));
    }
    server.Stop(SIGKILL);
  }
  server.Start();
  const client::Client client = server.Connect();
  ASSERT_TRUE(Eventually([&] { return !Must(client.GetSession("site", 1)).open(); }));
  EXPECT_GE(StoredPath(client, "site", 1).size(), durable);
}

TEST(Crashes, AFullDiskIsReportedAndHarmsNothing) {
  DurableServer server({"--checkpoint-every", "0.02"});
  server.Start();
  const client::Client client = server.Connect();
  const client::Client hasty =
      Must(client::Client::Connect(server.address(), {.retry_for = absl::ZeroDuration()}));
  client::Session session = Must(client.Open("site", "robot"));
  int sent = 0;
  const auto step = [&] {
    ++sent;
    return Must(session.Localize(OdometryAt(sent / 10.0, sent / 10.0))).durable_sequence();
  };
  const auto limit_files_to = [&](rlim_t bytes) {
    const rlimit limit{bytes, RLIM_INFINITY};
    ASSERT_EQ(prlimit(server.program().pid(), RLIMIT_FSIZE, &limit, nullptr), 0);
  };
  ASSERT_TRUE(Eventually([&] { return step() > 0; }));

  limit_files_to(16 << 10);
  ASSERT_TRUE(
      Eventually([&] { return step() > 0 && !Must(hasty.GetMap("site")).fault().empty(); }));
  server.program().AwaitLog("store failing");
  EXPECT_THAT(hasty.FreezeMap("site").status(),
              FailsWith(StatusCode::kUnavailable, "driftless.sqlite: File too large"));
  EXPECT_THAT(hasty.Open("site", "other").status(),
              FailsWith(StatusCode::kUnavailable, "store is failing"));
  const int before_failure = sent;
  for (int i = 0; i < 50; ++i) EXPECT_LE(step(), before_failure);

  limit_files_to(RLIM_INFINITY);
  ASSERT_TRUE(Eventually([&] { return step() > before_failure + 50; }));
  Must(session.Close());
  server.Stop(SIGKILL);
  server.Start();
  EXPECT_EQ(StoredPath(client, "site", 1).size(), sent);
  EXPECT_FALSE(Must(client.GetMap("site")).frozen());
}

// A resumable session through the generated stub, as a client in another language would drive it.
class HandmadeStream {
 public:
  HandmadeStream(const TestServer& server, const std::string& more)
      : call_(v1::Localization::NewStub(server.client().channel())->Localize(&context_)),
        opened_(Ask(FromText<v1::LocalizeRequest>(
                        "open { map: 'site' vehicle: 'robot' resumable: true " + more + "}"))
                    .opened()) {}
  ~HandmadeStream() { context_.TryCancel(); }

  const v1::SessionOpened& opened() const { return opened_; }
  grpc::StatusCode Finish() { return call_->Finish().error_code(); }

  v1::LocalizeResponse Send(int sequence, double x, const std::string& more = "") {
    v1::LocalizeRequest request;
    *request.mutable_measurement() = OdometryAt(sequence / 10.0, x);
    request.mutable_measurement()->MergeFrom(FromText<v1::Measurement>(more));
    request.mutable_measurement()->set_sequence(sequence);
    return Ask(request);
  }

 private:
  v1::LocalizeResponse Ask(const v1::LocalizeRequest& request) {
    v1::LocalizeResponse response;
    call_->Write(request);
    call_->Read(&response);
    return response;
  }

  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReaderWriter<v1::LocalizeRequest, v1::LocalizeResponse>> call_;
  v1::SessionOpened opened_;
};

bool BecomesDisconnected(const TestServer& server) {
  return Eventually([&] { return !Must(server.client().GetSession("site", 1)).connected(); });
}

TEST(Resuming, AfterADroppedLinkRepeatsGetTheirOldRepliesAndAreNotUsedAgain) {
  TestServer server;
  std::string fifth;
  {
    HandmadeStream first(server, "");
    for (int i = 1; i <= 5; ++i) fifth = first.Send(i, i / 10.0).DebugString();
  }
  ASSERT_TRUE(BecomesDisconnected(server));
  HandmadeStream second(server, "resume_session_id: 1");
  EXPECT_EQ(second.opened().last_sequence(), 5);
  EXPECT_EQ(second.Send(5, 0.5).DebugString(), fifth);
  EXPECT_NEAR(second.Send(6, 0.6).estimate().map_from_body().x(), 0.6, 1e-6);
  Must(server.client().SettleMap("site"));
  EXPECT_EQ(StoredPath(server.client(), "site", 1).size(), 6);
}

TEST(Resuming, ARepeatIsToldOfItsRefusedPartsAgain) {
  TestServer server;
  const std::string bad_range = "ranges { id: 'a' range: nan sigma: 1 }";
  v1::LocalizeResponse answer;
  {
    HandmadeStream first(server, "keep_good_parts: true");
    answer = first.Send(1, 0, bad_range);
  }
  ASSERT_EQ(answer.estimate().refused_parts_size(), 1);
  ASSERT_TRUE(BecomesDisconnected(server));
  HandmadeStream second(server, "keep_good_parts: true resume_session_id: 1");
  EXPECT_EQ(second.opened().last_sequence(), 1);
  EXPECT_EQ(second.Send(1, 0, bad_range).DebugString(), answer.DebugString());
}

TEST(Resuming, ANewStreamDisplacesOneThatStillLooksAlive) {
  TestServer server({.checkpoint_seconds = 60});
  HandmadeStream dead(server, "");
  for (int i = 1; i <= 100; ++i) dead.Send(i, i / 10.0);
  Must(server.client().SettleMap("site"));
  HandmadeStream fresh(server, "resume_session_id: 1");
  EXPECT_EQ(dead.Finish(), grpc::ABORTED);
  EXPECT_EQ(fresh.opened().last_sequence(), 0);
  for (int i = 1; i <= 120; ++i)
    EXPECT_NEAR(fresh.Send(i, i / 10.0).estimate().map_from_body().x(), i / 10.0, 1e-6);
  Must(server.client().SettleMap("site"));
  EXPECT_EQ(StoredPath(server.client(), "site", 1).size(), 120);
}

TEST(Resuming, WithOtherMeasurementsThanBeforeIsRefusedAndLeavesTheMapWhole) {
  TestServer server({.checkpoint_seconds = 60});
  HandmadeStream dead(server, "");
  for (int i = 1; i <= 100; ++i) dead.Send(i, i / 10.0);
  Must(server.client().SettleMap("site"));
  HandmadeStream forgetful(server, "resume_session_id: 1");
  EXPECT_FALSE(forgetful.Send(101, 10.1).has_estimate());
  EXPECT_EQ(forgetful.Finish(), grpc::DATA_LOSS);
  EXPECT_EQ(StoredPath(server.client(), "site", 1).size(), 100);
  EXPECT_EQ(HandmadeStream(server, "resume_session_id: 1").Finish(), grpc::FAILED_PRECONDITION);
}

TEST(Resuming, ARebootedVehicleRejoinsWhereItWas) {
  TestServer server;
  {
    HandmadeStream before(server, "rejoin: true");
    for (int i = 1; i <= 120; ++i) before.Send(i, std::min(i, 100) / 10.0);
  }
  ASSERT_TRUE(BecomesDisconnected(server));
  client::Session after = Must(
      server.client().Open(FromText<v1::OpenSession>("map: 'site' vehicle: 'robot' rejoin: true")));
  EXPECT_EQ(after.id(), 1);
  v1::Measurement from_zero = OdometryAt(40, 0);
  from_zero.mutable_odometry()->set_reset(true);
  const v1::Estimate estimate = Must(after.Localize(from_zero));
  EXPECT_EQ(estimate.sequence(), 121);
  EXPECT_NEAR(estimate.map_from_body().x(), 10, 3 * std::sqrt(estimate.covariance().xx()));
  EXPECT_EQ(Must(server.client().GetMap("site")).session_count(), 1);
}

TEST(Resuming, IdleSessionsEndByThemselvesWithOrWithoutAStream) {
  TestServer server({.limits = {.idle_seconds = 1}, .checkpoint_seconds = 0.1});
  HandmadeStream(server, "").Send(1, 0);
  client::Session silent = Must(server.client().Open("site", "silent"));
  ASSERT_TRUE(
      Eventually([&] { return Must(server.client().GetMap("site")).open_session_count() == 0; }));
  EXPECT_THAT(silent.Localize(OdometryAt(0, 0)).status(),
              FailsWith(StatusCode::kDeadlineExceeded, "sent nothing"));
  EXPECT_EQ(StoredPath(server.client(), "site", 1).size(), 1);
}

}  // namespace
}  // namespace driftless::harness
