// The Localize stream: replies, batches, lockstep, concurrency and back-pressure.

#include <grpcpp/channel.h>

#include <atomic>
#include <future>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/notification.h"
#include "driftless/v1/localization.grpc.pb.h"
#include "server/ops/limits.h"
#include "server/runtime/strand.h"
#include "tests/end_to_end/harness/accuracy.h"
#include "tests/end_to_end/harness/test_server.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

using absl::StatusCode;

// The generated stub, for what the client library would not do.
struct RawStream {
  explicit RawStream(const client::Client& client)
      : call(v1::Localization::NewStub(client.channel())->Localize(&context)) {}

  // Sends them all, and returns the status that the stream then ends with.
  grpc::Status Play(const std::vector<std::string>& requests) {
    for (const std::string& text : requests) call->Write(FromText<v1::LocalizeRequest>(text));
    call->WritesDone();
    for (v1::LocalizeResponse response; call->Read(&response);) {
    }
    return call->Finish();
  }

  grpc::ClientContext context;
  std::unique_ptr<grpc::ClientReaderWriter<v1::LocalizeRequest, v1::LocalizeResponse>> call;
};

client::Session OpenInLockstep(const TestServer& server, const std::string& map) {
  return Must(server.client().Open(
      FromText<v1::OpenSession>("vehicle: 'robot' lockstep: true map: '" + map + "'")));
}

int64_t AnchorsOf(const TestServer& server, const std::string& map) {
  return Must(server.client().GetMap(map)).statistics().anchors();
}

TEST(Stream, AReplyHasThePoseItsCorrectionAndAGrowingCovariance) {
  TestServer server;
  client::Session session = Must(server.client().Open("site", "robot"));
  const v1::Estimate first = Must(session.Localize(WithStart(OdometryAt(0, 3, 4), 100, 200)));
  const v1::Estimate later = Must(session.Localize(OdometryAt(2, 5, 4)));
  EXPECT_EQ(later.sequence(), 2);
  EXPECT_EQ(later.state(), v1::TRACKING_STATE_TRACKING);
  EXPECT_NEAR(later.map_from_body().x(), 102, 0.01);
  EXPECT_NEAR(later.map_from_odom().x(), 97, 0.01);
  EXPECT_NEAR(later.map_from_odom().y(), 196, 0.01);
  EXPECT_GT(later.covariance().xx(), first.covariance().xx());
  EXPECT_FALSE(later.has_geo_pose());
}

TEST(Stream, ASpatialPoseIsSeenFromAbove) {
  TestServer server;
  client::Session session = Must(server.client().Open("site", "robot"));
  v1::Measurement tilted = OdometryAt(0, 0);
  *tilted.mutable_odometry()->mutable_spatial() = SpatialPose(1, 2, 30, 0.4, -0.3, 2.5);
  const v1::Pose2 pose = Must(session.Localize(tilted)).map_from_body();
  EXPECT_NEAR(pose.x(), 1, 1e-9);
  EXPECT_NEAR(pose.y(), 2, 1e-9);
  EXPECT_NEAR(pose.yaw(), 2.5, 1e-9);
}

TEST(Stream, OnlyTheFirstSessionOfABareMapFoundsIt) {
  TestServer server;
  const auto first_state = [&](const std::string& map, const std::string& vehicle) {
    return Must(Must(server.client().Open(map, vehicle)).Localize(OdometryAt(0, 0))).state();
  };
  EXPECT_EQ(first_state("bare", "first"), v1::TRACKING_STATE_TRACKING);
  EXPECT_EQ(first_state("bare", "second"), v1::TRACKING_STATE_LOCAL);
  const std::string surveyed = server.NewMap();
  server.UploadLandmarks(surveyed, "poles.csv", "x,y\n1,2\n");
  EXPECT_EQ(first_state(surveyed, "first"), v1::TRACKING_STATE_LOCAL);
}

TEST(Stream, RequestsOutOfProtocolEndIt) {
  TestServer server;
  const std::string open = "open { map: 'site' vehicle: 'robot' }";
  const std::string lockstep = "open { map: 'site' vehicle: 'robot' lockstep: true }";
  const auto code = [&](const std::vector<std::string>& requests) {
    return RawStream(server.client()).Play(requests).error_code();
  };
  EXPECT_EQ(code({}), grpc::OK);
  EXPECT_EQ(code({open, "batch {}"}), grpc::OK);
  EXPECT_EQ(code({"measurement {}"}), grpc::FAILED_PRECONDITION);
  EXPECT_EQ(code({open, open}), grpc::FAILED_PRECONDITION);
  EXPECT_EQ(code({open, ""}), grpc::INVALID_ARGUMENT);
  EXPECT_EQ(code({open, "batch { measurements {} settle_before: 0 }"}), grpc::INVALID_ARGUMENT);
  EXPECT_EQ(code({lockstep, "batch { measurements {} settle_before: 1 }"}), grpc::INVALID_ARGUMENT);
  EXPECT_EQ(code({lockstep, "batch { measurements {} settle_before: [0, 0] }"}),
            grpc::INVALID_ARGUMENT);
  EXPECT_EQ(Must(server.client().GetMap("site")).open_session_count(), 0);
}

TEST(Stream, PipelinedRepliesComeInOrderAndOutliveClose) {
  TestServer server;
  client::Session session = Must(server.client().Open("site", "robot"));
  std::vector<v1::Measurement> drive = StraightDrive(200);
  drive[150].clear_time();
  for (int i = 0; i < 100; ++i) Must(session.Send(drive[i]));
  v1::MeasurementBatch batch;
  batch.mutable_measurements()->Add(drive.begin() + 100, drive.end());
  Must(session.Send(&batch));
  Must(session.Close());
  for (int sequence = 1; sequence <= 200; ++sequence) {
    const v1::Reply reply = Must(session.Receive());
    EXPECT_EQ(sequence == 151 ? reply.refusal().sequence() : reply.estimate().sequence(), sequence);
  }
  EXPECT_EQ(session.pending(), 0);
  EXPECT_THAT(session.Send(drive[0]), FailsWith(StatusCode::kFailedPrecondition, "ended"));
}

TEST(Stream, ANewSessionOfAVehicleDisplacesItsOldOne) {
  TestServer server;
  client::Session old = Must(server.client().Open("site", "robot"));
  client::Session fresh = Must(server.client().Open("site", "robot"));
  EXPECT_THAT(old.Localize(OdometryAt(0, 0)).status(), FailsWith(StatusCode::kAborted, "newer"));
  EXPECT_EQ(Must(fresh.Localize(OdometryAt(0, 0))).sequence(), 1);
}

TEST(Stream, WhatACancelledSessionSentStaysInTheMap) {
  TestServer server;
  {
    client::Session session = OpenInLockstep(server, "site");
    for (const v1::Measurement& pose : StraightDrive(30)) Must(session.Localize(pose));
  }
  EXPECT_TRUE(Eventually([&] {
    int poses = 0;
    Must(server.client().ReadTrajectory("site", 1, false, [&](const auto&) { ++poses; }));
    return poses == 30;
  }));
}

TEST(Stream, TakesACloudOverFourMegabytesButNotOnePastTheLimit) {
  TestServer server;
  client::Session session = Must(server.client().Open("site", "robot"));
  v1::Measurement cloud = MeasuredAt(0, "point_cloud { point_stride: 32 }");
  std::string& points = *cloud.mutable_point_cloud()->mutable_points();
  points.resize(128 * 2048 * 32);
  EXPECT_EQ(Must(session.Localize(cloud)).sequence(), 1);
  points.resize(server::kMaxMessageBytes + 32);
  EXPECT_EQ(session.Localize(cloud).status().code(), StatusCode::kResourceExhausted);
}

TEST(Lockstep, KeyframesWaitForSettlingWhileLiveOnesDoNot) {
  TestServer server;
  client::Session held = OpenInLockstep(server, "held");
  client::Session live = Must(server.client().Open("live", "robot"));
  for (const v1::Measurement& pose : StraightDrive(300)) {
    Must(held.Localize(pose));
    Must(live.Localize(pose));
  }
  EXPECT_TRUE(Eventually([&] { return AnchorsOf(server, "live") > 1; }));
  EXPECT_EQ(AnchorsOf(server, "held"), 0);
  EXPECT_GT(Must(server.client().SettleMap("held")).statistics().anchors(), 1);
}

TEST(Lockstep, SettlingInTheStreamIsTheSameAsTheCall) {
  TestServer server;
  const auto text = [](v1::Estimate estimate) {
    estimate.clear_durable_sequence();
    return estimate.DebugString();
  };
  client::Session by_call = OpenInLockstep(server, "by-call");
  v1::MeasurementBatch batch;
  std::vector<std::string> expected;
  for (v1::Measurement pose : StraightDrive(100)) {
    const int i = batch.measurements_size();
    if (i % 20 == 0) pose = WithStart(pose, 10 + i * 0.102, 20);
    if (i % 7 == 0) {
      Must(server.client().SettleMap("by-call"));
      batch.add_settle_before(i);
    }
    expected.push_back(text(Must(by_call.Localize(pose))));
    *batch.add_measurements() = pose;
  }
  client::Session in_stream = OpenInLockstep(server, "in-stream");
  Must(in_stream.Send(&batch));
  for (const std::string& estimate : expected) {
    ASSERT_EQ(text(Must(in_stream.Receive()).estimate()), estimate);
  }
  EXPECT_EQ(AnchorsOf(server, "in-stream"), AnchorsOf(server, "by-call"));
}

TEST(Backlog, RefusesALockstepSessionUntilItSettlesAndOnlyDelaysALiveOne) {
  TestServer server({.limits = {.keyframe_backlog = 1}});
  client::Session held = OpenInLockstep(server, "held");
  client::Session live = Must(server.client().Open("live", "robot"));
  int refused = 0;
  for (const v1::Measurement& pose : StraightDrive(300)) {
    Must(live.Localize(pose));
    if (const absl::Status status = held.Localize(pose).status(); !status.ok()) {
      EXPECT_THAT(status, FailsWith(StatusCode::kInvalidArgument, "settled"));
      ++refused;
      Must(server.client().SettleMap("held"));
      Must(held.Localize(pose));
    }
  }
  EXPECT_GT(refused, 0);
}

TEST(Concurrency, ManyVehiclesInSharedMapsEachGetTheirOwnReplies) {
  TestServer server;
  constexpr int kVehicles = 24;
  const auto drive = [&](int vehicle) {
    const std::string map = absl::StrCat("site-", vehicle % 3);
    client::Session session = Must(server.client().Open(map, absl::StrCat("robot-", vehicle)));
    std::vector<v1::Measurement> poses = StraightDrive(100);
    poses[0] = WithStart(poses[0], 0, 10 * vehicle);
    for (const v1::Measurement& pose : poses) Must(session.Send(pose));
    Must(server.client().SettleMap(map));
    v1::Reply last;
    while (session.pending() > 0) last = Must(session.Receive());
    Must(session.Close());
    return PoseOf(last.estimate().map_from_body());
  };
  std::vector<std::future<Pose2>> ends(kVehicles);
  for (int i = 0; i < kVehicles; ++i) ends[i] = std::async(std::launch::async, drive, i);
  for (int i = 0; i < kVehicles; ++i) {
    EXPECT_LT((ends[i].get().position() - Eigen::Vector2d(9.9, 10 * i)).norm(), 0.05);
  }
  EXPECT_EQ(Must(server.client().GetMap("site-0")).session_count(), kVehicles / 3);
}

TEST(BackPressure, AClientThatNeverReadsIsHeldBackAndHoldsNobodyElse) {
  TestServer server;
  RawStream flood(Must(client::Client::Connect(server.address())));
  flood.call->Write(FromText<v1::LocalizeRequest>("open { map: 'site' vehicle: 'flood' }"));
  // Each is refused, for a reason that quotes the name: cheap to answer, and large both ways.
  v1::LocalizeRequest request;
  const std::string name(server::kMaxNameBytes, 'x');
  const v1::Measurement refused = MeasuredAt(0, "range_scan { sensor: '" + name + "' }");
  for (int i = 0; i < server::kMaxBatchMeasurements; ++i) {
    *request.mutable_batch()->add_measurements() = refused;
  }
  // About 150 MB, which is several times what flow control lets through.
  constexpr int kFlood = 1'000;
  std::atomic<int> written = 0;
  std::thread writer([&] {
    while (written < kFlood && flood.call->Write(request)) ++written;
  });
  for (int seen = -1; std::exchange(seen, written) != seen;) absl::SleepFor(absl::Seconds(0.5));

  EXPECT_LT(written, kFlood);
  EXPECT_TRUE(server.client().Open("site", "polite")->Localize(OdometryAt(0, 0)).ok());
  flood.context.TryCancel();
  writer.join();
  EXPECT_TRUE(Eventually([&] { return !Must(server.client().GetSession("site", 1)).open(); }));
}

TEST(Workers, MapsThatSolveForEverLeaveAThreadForReplies) {
  absl::Notification solved;
  absl::Notification replied;
  std::vector<int> order;
  server::WorkerPool pool(3, /*with_round_threads=*/true);
  for (int map = 0; map < 5; ++map) {
    std::make_shared<server::Strand>(&pool)->Post(server::Work::kMap,
                                                  [&] { solved.WaitForNotification(); });
  }
  const auto strand = std::make_shared<server::Strand>(&pool);
  for (int i = 0; i < 4; ++i)
    strand->Post(i % 2 == 0 ? server::Work::kMap : server::Work::kRound,
                 [&order, i] { order.push_back(i); });
  ASSERT_TRUE(Eventually([&] { return pool.queued(server::Work::kMap) <= 4; }));
  pool.Post(server::Work::kReply, [&] { replied.Notify(); });
  EXPECT_TRUE(replied.WaitForNotificationWithTimeout(absl::Minutes(1)));
  solved.Notify();
  pool.Drain();
  EXPECT_THAT(order, testing::ElementsAre(0, 1, 2, 3));
}

}  // namespace
}  // namespace driftless::harness
