// Fuzzes a vehicle's stream, from the checks on its messages through to the map and back. The input
// steers two plausible vehicles, and can put any number or any bytes into what they send.
#include <fuzzer/FuzzedDataProvider.h>
#include <google/protobuf/stubs/logging.h>

#include <bit>
#include <cstdio>
#include <cstdlib>

#include "core/archive/archive.h"
#include "core/mapping/mapper.h"
#include "core/session/session.h"
#include "server/rpc/read_measurement.h"

namespace driftless {
namespace {

constexpr int kMaxSteps = 60;

class Vehicle {
 public:
  Vehicle(FuzzedDataProvider* input, int id, Mapper* map) : input_(*input), map_(*map) {
    v1::OpenSession open;
    open.set_map("site");
    open.set_vehicle(std::to_string(id));
    if (Chance(32)) Fill(open.mutable_station());
    if (Chance(16)) Scramble(open);
    auto setup = server::ReadSession(open);
    if (!setup.ok()) return;
    setup_ = *std::move(setup);
    setup_.info.id = SessionId{id};
    map_.AddSession(setup_.info);
    session_ = std::make_unique<Session>(setup_.info, StartingFrame::kLocal);
  }

  void Step() {
    if (!session_) return;
    const v1::Measurement sent = Invent();
    std::vector<float> unpacked;
    static const auto kZone = Projection::Named("EPSG:32632").value();
    auto projection = kZone;
    const auto read = server::ReadMeasurement(sent, setup_.mounts, projection, unpacked);
    const auto reply = read.ok() ? session_->Process(read->good) : read.status();
    if (reply.ok())
      Require(reply->map_from_body.mean.vector().allFinite() &&
                  reply->map_from_body.covariance.allFinite(),
              "a reply is not finite");
    if (Chance(64)) session_->Flush();
    HandOver();
    if (!Chance(8)) return;
    const std::string checkpoint = ToBytes(*session_);
    session_ = std::make_unique<Session>(setup_.info, StartingFrame::kLocal);
    Require(FromBytes(checkpoint, *session_), "a checkpoint cannot be read");
  }

  void Apply(const Correction& correction) {
    if (session_ && correction.anchor.session == setup_.info.id) session_->Apply(correction);
  }

  void Finish() {
    if (!session_) return;
    session_->Finish();
    HandOver();
    map_.EndSession(setup_.info.id);
  }

 private:
  static void Require(bool holds, const char* otherwise) {
    if (holds) return;
    std::fprintf(stderr, "%s\n", otherwise);
    std::abort();
  }

  void HandOver() {
    for (const Keyframe& keyframe : session_->TakeKeyframes()) map_.Add(keyframe);
  }

  bool Chance(int in_256) { return input_.ConsumeIntegral<uint8_t>() >= 256 - in_256; }

  // Within `usual` of zero as a rule, and now and then anything.
  double Number(double usual) {
    const auto small = input_.ConsumeIntegral<int8_t>();
    if (small == 127) return std::bit_cast<double>(input_.ConsumeIntegral<uint64_t>());
    if (small == 126)
      return std::ldexp(input_.ConsumeIntegral<int8_t>(), input_.ConsumeIntegral<int8_t>() / 4);
    return usual * small / 128;
  }

  double Positive(double usual) { return std::abs(usual + Number(usual)); }

  void Scramble(google::protobuf::Message& message) {
    message.MergeFromString(input_.ConsumeRandomLengthString(64));
  }

  void Fill(v1::UncertainPose* pose) {
    pose->mutable_mean()->set_x(Number(10));
    pose->mutable_mean()->set_yaw(Number(3));
    pose->mutable_covariance()->set_xx(Positive(0.1));
    pose->mutable_covariance()->set_yy(Positive(0.1));
    pose->mutable_covariance()->set_yawyaw(Positive(0.01));
  }

  void Fill(v1::RangeBearing* seen) {
    seen->set_range(Positive(5));
    seen->set_bearing(Number(3));
    seen->set_sigma_range(Positive(0.1));
    seen->set_sigma_bearing(Positive(0.02));
  }

  v1::Measurement Invent() {
    v1::Measurement sent;
    sent.set_sequence(++sequence_);
    sent.mutable_time()->set_seconds(seconds_ += input_.ConsumeIntegral<int8_t>() / 48);
    if (Chance(200)) {
      v1::Pose2& pose = *sent.mutable_odometry()->mutable_planar();
      pose.set_x(sequence_ + Number(2));
      pose.set_y(Number(1));
      pose.set_yaw(Number(0.5));
    }
    if (Chance(100)) {
      v1::RangeScan& scan = *sent.mutable_range_scan();
      scan.set_angle_increment(0.1 + Number(0.01));
      scan.set_time_increment(Number(0.001));
      const double size = Positive(4);
      for (int i = 0; i < 60; ++i)
        scan.add_ranges(size * (1 + i % 15 / 15.0) + (i % 20 == 0 ? Number(1) : 0));
    } else if (Chance(40)) {
      v1::PointCloud& cloud = *sent.mutable_point_cloud();
      if (Chance(200)) cloud.set_point_unit(Positive(0.001));
      cloud.set_points(input_.ConsumeBytesAsString(12 * input_.ConsumeIntegralInRange(0, 20)));
    }
    if (Chance(60)) {
      v1::Fix& fix = *sent.mutable_fix();
      fix.mutable_map_position()->set_x(sequence_ + Number(3));
      if (Chance(20)) fix.mutable_lat_lon()->set_latitude_degrees(48 + Number(0.001));
      fix.mutable_covariance()->set_xx(Positive(1));
      fix.mutable_covariance()->set_yy(Positive(1));
      if (Chance(128)) fix.set_yaw(Number(1));
    }
    while (sent.landmarks_size() < 8 && Chance(128))
      Fill(sent.add_landmarks()->mutable_range_bearing());
    if (Chance(40)) {
      v1::Sighting& sighting = *sent.add_sightings();
      if (Chance(200)) sighting.set_vehicle(Chance(128) ? "1" : "2");
      Chance(128) ? Fill(sighting.mutable_range_bearing())
                  : Fill(sighting.mutable_body_from_vehicle());
    }
    if (Chance(12)) Scramble(sent);
    return sent;
  }

  FuzzedDataProvider& input_;
  Mapper& map_;
  server::SessionSetup setup_;
  std::unique_ptr<Session> session_;
  int64_t sequence_ = 0;
  int64_t seconds_ = 0;
};

void Drive(FuzzedDataProvider input) {
  Mapper map({});
  std::array vehicles = {Vehicle(&input, 1, &map), Vehicle(&input, 2, &map)};
  for (int step = 0; step < kMaxSteps && input.remaining_bytes() > 0; ++step) {
    const auto choice = input.ConsumeIntegral<uint8_t>();
    vehicles.at(choice % 2).Step();
    if (choice % 3 != 0) continue;
    if (choice == UINT8_MAX) map.SetFrozenInPlace(true);
    map.Search();
    for (const Correction& correction : map.TakeCorrections()) {
      for (Vehicle& vehicle : vehicles) vehicle.Apply(correction);
    }
  }
  for (Vehicle& vehicle : vehicles) vehicle.Finish();
  map.Search();
  map.Trajectory(SessionId{1}, /*with_covariance=*/true).IgnoreError();
  map.Occupancy(64);
  map.ToPoseGraph();
}

}  // namespace
}  // namespace driftless

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const google::protobuf::LogSilencer kQuiet;
  driftless::Drive({data, size});
  return 0;
}
