// What an operator sees of a vehicle, how they help it, and what the log keeps of that.
#include "absl/strings/ascii.h"
#include "server/ops/http_library.h"
#include "tests/end_to_end/harness/programs.h"
#include "tests/end_to_end/scan/scenes.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

using testing::ContainsRegex;

// Two aisles that cannot be told apart, and a vehicle that is parked in the second.
class TwinAisles : public testing::Test {
 protected:
  TwinAisles() {
    const sim::Route survey =
        sim::Route::Through({{-2, 0}, {42, 0}, {42, 4}, {-2, 4}, {-2, 0}, {8, 0}}, 1.5, 1);
    server_.Replay(sim::Simulation({world_, {Robot(survey)}}), 1, ReplaySettings{.map = map_});
    Must(client().FreezeMap(map_));
  }

  const client::Client& client() const { return server_.client(); }

  void Start() {
    sim::Vehicle vehicle = Robot(sim::Route(kParked).Wait(600));
    vehicle.start_pose.reset();
    recording_ = sim::Simulation({world_, {vehicle}}).Record(0, 2);
    v1::OpenSession open = recording_->header();
    open.set_map(map_);
    open.set_vehicle("forklift");
    session_.emplace(Must(client().Open(open)));
  }

  v1::Estimate Send(int count) {
    v1::Estimate estimate;
    for (v1::Measurement next; count-- > 0 && Must(recording_->Next(&next));)
      estimate = Must(session_->Localize(next));
    return estimate;
  }

  Outcome Hint(const std::string& vehicle, const std::string& pose) const {
    return RunDriftless(
        {"sessions", "hint", map_, vehicle, "--pose", pose, "--server", server_.address()});
  }

  static void ExpectAt(const v1::Estimate& estimate, const Pose2& pose) {
    EXPECT_EQ(estimate.state(), v1::TRACKING_STATE_TRACKING);
    EXPECT_NEAR(estimate.map_from_body().x(), pose.x, 0.1);
    EXPECT_NEAR(estimate.map_from_body().y(), pose.y, 0.1);
  }

  static constexpr Pose2 kParked{6, 4, kPi};
  const sim::World world_ = sim::IdenticalAisles(2, 40);
  TestServer server_;
  const std::string map_ = server_.NewMap();
  std::unique_ptr<Recording> recording_;
  std::optional<client::Session> session_;
};

TEST_F(TwinAisles, AnOperatorsHintPlacesTheVehicleAndItsNextStartNeedsNone) {
  Start();
  EXPECT_EQ(Send(25).state(), v1::TRACKING_STATE_LOCAL);
  ASSERT_EQ(Hint("forklift", "6.3,4.2,3.0").exit_code, 0);
  ExpectAt(Send(25), kParked);
  Must(session_->Close());

  // It is parked through an alignment, and through a start in which it sends nothing.
  auto alignment = FromText<v1::AlignMapRequest>("new_from_old { x: 100 yaw: 1 }");
  alignment.set_map(map_);
  Must(client().AlignMap(alignment));
  Start();
  Must(session_->Close());
  Start();
  ExpectAt(Send(25), Pose2{100, 0, 1} * kParked);
}

TEST_F(TwinAisles, AHintNeedsAConnectedVehicleAndAPose) {
  Start();
  EXPECT_THAT(Hint("tug", "0,0,0").err, testing::HasSubstr("no open session of \"tug\""));
  EXPECT_THAT(Hint("forklift", "0,nan,0").err, testing::HasSubstr("map_from_body"));
  auto ended = FromText<v1::HintSessionRequest>(
      "session_id: 1 map_from_body { mean {} covariance { xx: 1 yy: 1 yawyaw: 1 } }");
  ended.set_map(map_);
  EXPECT_THAT(client().HintSession(ended).status(),
              FailsWith(absl::StatusCode::kFailedPrecondition, "not connected"));
}

TEST(ScanSample, IsOfTheNextScanAndInTheBodysFrame) {
  TestServer server;
  client::Session session = Must(server.client().Open(FromText<v1::OpenSession>(
      "map: 'hall' vehicle: 'tug' sensors { name: 'rear' body_from_sensor {"
      "  x: -1 rotation { z: 1 } } }")));
  EXPECT_FALSE(Must(server.client().SampleScan("hall", session.id())).has_estimate());
  for (const double time : {1, 2}) {
    Must(session.Localize(MeasuredAt(time,
                                     "range_scan { sensor: 'rear' angle_increment: 0.785398163 "
                                     "range_max: 10 ranges: [2, inf, 3] }")));
  }
  const v1::ScanSample sample = Must(server.client().SampleScan("hall", session.id()));
  EXPECT_EQ(sample.estimate().sequence(), 1);
  ASSERT_EQ(sample.points_size(), 2);
  EXPECT_NEAR(sample.points(0).x(), -3, 1e-5);
  EXPECT_NEAR(sample.points(1).y(), -3, 1e-5);
}

TEST(OperatorsLog, NamesTheTokenOfEachChangeAndRefusalAndSaysWhyAVehicleIsLost) {
  const TempFolder files;
  const auto new_token = [&](const char* name, const char* role) {
    return std::string{absl::StripAsciiWhitespace(
        RunDriftless({"tokens", "create", name, "--role", role, "--file", files.Path("tokens")})
            .out)};
  };
  const std::string admin_token = new_token("night-shift", "admin");
  const std::string viewer_token = new_token("wall-screen", "viewer");
  ServerProcess server({"--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--data",
                        files.Path("data"), "--tokens", files.Path("tokens")});
  const auto admin = Must(client::Client::Connect(server.address(), {.token = admin_token}));
  const auto viewer = Must(client::Client::Connect(server.address(), {.token = viewer_token}));
  Must(admin.CreateMap("depot", FromText<v1::MapOptions>("lost_sigma: 0.01")));
  EXPECT_FALSE(viewer.FreezeMap("depot").ok());
  EXPECT_FALSE(viewer.Open("depot", "tug").ok());
  EXPECT_FALSE(admin.RollBackMap("depot", 7).ok());
  EXPECT_FALSE(Must(viewer.GetMap("depot")).may_administer());
  EXPECT_TRUE(Must(admin.GetMap("depot")).may_administer());

  client::Session session = Must(admin.Open("depot", "tug"));
  double time = 0;
  EXPECT_TRUE(Eventually([&] {
    time += 0.1;
    return Must(session.Localize(OdometryAt(time, time))).state() == v1::TRACKING_STATE_LOST;
  }));
  httplib::Client scraper("http://" + server.http_address());
  scraper.set_bearer_token_auth(viewer_token);
  const httplib::Result metrics = scraper.Get("/metrics");
  ASSERT_TRUE(metrics);
  EXPECT_THAT(metrics->body,
              testing::HasSubstr("driftless_session_reasons{reason=\"uncertain\"} 1"));
  EXPECT_THAT(metrics->body,
              testing::HasSubstr("driftless_session_findings{kind=\"wheel_slip\"} 0"));
  // A session's state is logged once a second at most.
  absl::SleepFor(absl::Milliseconds(1'100));
  Must(session.Localize(OdometryAt(time + 0.1, time + 0.1)));

  const std::string log = server.AwaitLog(R"("vehicle":"tug","state":"lost","reason":"uncertain")");
  EXPECT_THAT(log,
              ContainsRegex(R"("change made","token":"night-shift","call":"CreateMap".*depot)"));
  EXPECT_THAT(log, ContainsRegex(R"("call refused","token":"wall-screen","call":"FreezeMap")"));
  EXPECT_THAT(log, ContainsRegex(R"("call refused","token":"wall-screen","call":"Localize")"));
  EXPECT_THAT(log, ContainsRegex(R"("call refused","token":"night-shift","call":"RollBackMap")"));
  EXPECT_THAT(log, testing::Not(testing::HasSubstr("GetMap")));
  EXPECT_THAT(log, testing::Not(testing::HasSubstr(admin_token)));
}

}  // namespace
}  // namespace driftless::harness
