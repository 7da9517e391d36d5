// Fixes, coordinate systems and layers.

#include <grpcpp/channel.h>

#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/geo/layers.h"
#include "driftless/v1/maps.grpc.pb.h"
#include "tests/end_to_end/harness/programs.h"
#include "tests/end_to_end/harness/test_server.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

// On its central meridian, 9° E, UTM zone 32 has an easting of 500 km, and a northing of 0.9996
// times the meridian's arc from the equator, which at 48° N is 5,318,427.6 m.
constexpr double kNorthingAt48 = 0.9996 * 5'318'427.6;

constexpr char kPoleAt48[] = R"({"type": "FeatureCollection", "features": [{"type": "Feature",
  "properties": {"id": "p1"}, "geometry": {"type": "Point", "coordinates": [9, 48]}}]})";

// Faces true east.
v1::Measurement GeographicStart(double latitude, double longitude, double time = 0) {
  return MeasuredAt(time, absl::StrFormat("odometry { planar {} } fix { yaw: 0 sigma_yaw: 0.001 "
                                          "lat_lon { latitude_degrees: %f longitude_degrees: %f } "
                                          "covariance { xx: 0.01 yy: 0.01 } }",
                                          latitude, longitude));
}

std::vector<v1::MapLandmark> LandmarksOf(const TestServer& server, const std::string& map) {
  std::vector<v1::MapLandmark> landmarks;
  Must(server.client().ReadLandmarks(map, [&](const auto& one) { landmarks.push_back(one); }));
  return landmarks;
}

TEST(Fixes, TheFirstGeographicOneGivesTheMapItsZone) {
  TestServer server;
  client::Session session = Must(server.client().Open("site", "car"));
  const v1::Estimate estimate = Must(session.Localize(GeographicStart(48, 9)));
  EXPECT_EQ(Must(server.client().GetMap("site")).options().coordinate_system(), "EPSG:32632");
  EXPECT_NEAR(estimate.map_from_body().x(), 500'000, 0.01);
  EXPECT_NEAR(estimate.map_from_body().y(), kNorthingAt48, 0.1);
  EXPECT_NEAR(estimate.geo_pose().position().latitude_degrees(), 48, 1e-7);
  EXPECT_NEAR(estimate.geo_pose().position().longitude_degrees(), 9, 1e-7);

  EXPECT_THAT(session.Localize(GeographicStart(9, 48, 1)).status(),
              FailsWith(absl::StatusCode::kInvalidArgument, "swapped"));
}

TEST(Fixes, TrueEastIsTurnedOntoTheGridAndBack) {
  TestServer server;
  client::Session session = Must(server.client().Open("site", "car"));
  const v1::Estimate estimate = Must(session.Localize(GeographicStart(48, 11)));
  // East of the central meridian, parallels curve towards grid north.
  const double degree = kPi / 180;
  EXPECT_NEAR(estimate.map_from_body().yaw(), 2 * degree * std::sin(48 * degree), 1e-4);
  EXPECT_NEAR(estimate.geo_pose().heading_degrees(), 90, 1e-3);
}

TEST(Fixes, APoseThatIsNotTiedToTheEarthHasNoLatitude) {
  TestServer server;
  const std::string map =
      server.NewMap(FromText<v1::MapOptions>("coordinate_system: 'EPSG:25832'"));
  client::Session session = Must(server.client().Open(map, "car"));
  EXPECT_FALSE(Must(session.Localize(OdometryAt(0, 0))).has_geo_pose());
}

TEST(Fixes, TheLeverArmIsTakenOff) {
  TestServer server;
  client::Session session = Must(server.client().Open(FromText<v1::OpenSession>(
      "map: 'site' vehicle: 'car' sensors { name: 'gnss' body_from_sensor { x: 2 z: 1.5 } }")));
  v1::Measurement start = WithStart(OdometryAt(0, 0), 10, 20);
  start.mutable_fix()->set_sensor("gnss");
  start.mutable_fix()->set_yaw(kPi / 2);
  const v1::Pose2 pose = Must(session.Localize(start)).map_from_body();
  EXPECT_NEAR(pose.x(), 10, 0.01);
  EXPECT_NEAR(pose.y(), 18, 0.01);
}

TEST(Fixes, AZeroVarianceGetsTheFloorAndAHugeOneIsNotMeasured) {
  TestServer server;
  client::Session session = Must(server.client().Open("site", "car"));
  v1::Measurement start = WithStart(OdometryAt(0, 0), 10, 20);
  start.mutable_fix()->mutable_covariance()->Clear();
  const double variance = Must(session.Localize(start)).covariance().xx();
  EXPECT_GE(variance, 0.99e-6);
  EXPECT_LT(variance, 1e-4);

  const v1::Estimate estimate = Must(session.Localize(
      MeasuredAt(1,
                 "odometry { planar { x: 1 } } fix { map_position { x: 11 y: 500 } "
                 "covariance { xx: 0.01 yy: 1e308 } yaw: 2 sigma_yaw: inf }")));
  EXPECT_NEAR(estimate.map_from_body().y(), 20, 0.01);
  EXPECT_NEAR(estimate.map_from_body().yaw(), 0, 0.01);
}

TEST(Layers, AGeographicOneGivesTheMapItsZoneAndAnUnreadableOneChangesNothing) {
  TestServer server;
  const std::string map = server.NewMap();
  const v1::Map loaded = server.UploadLandmarks(map, "poles.geojson", kPoleAt48).map();
  EXPECT_EQ(loaded.options().coordinate_system(), "EPSG:32632");

  const TempFolder folder;
  for (const char* kind : {"landmarks {}", "roads {}"}) {
    const auto header = FromText<v1::LayerHeader>("map: '" + map + "' " + kind);
    EXPECT_THAT(server.client().UploadLayer(header, folder.Write("bad.geojson", "{\"ty")).status(),
                FailsWith(absl::StatusCode::kInvalidArgument, "bad.geojson"));
  }
  EXPECT_EQ(Must(server.client().GetMap(map)).DebugString(), loaded.DebugString());
  const std::vector<v1::MapLandmark> landmarks = LandmarksOf(server, map);
  ASSERT_EQ(landmarks.size(), 1);
  EXPECT_EQ(landmarks[0].id(), "p1");
  EXPECT_NEAR(landmarks[0].position().mean().y(), kNorthingAt48, 0.1);
}

TEST(Layers, OneOfManyChunksComesBackWhole) {
  TestServer server;
  const std::string map = server.NewMap();
  constexpr int kPoles = 12'000;
  std::string table = "x,y,id\n";
  for (int i = 0; i < kPoles; ++i) absl::StrAppendFormat(&table, "%d,%d,p%0100d\n", i, i % 97, i);
  ASSERT_GT(table.size(), 1 << 20);
  EXPECT_EQ(server.UploadLandmarks(map, "poles.csv", table).map().surveyed_landmark_count(),
            kPoles);
  EXPECT_EQ(LandmarksOf(server, map).size(), kPoles);
}

TEST(Layers, AnUploadThatIsCutShortOrOutOfBoundsIsRefused) {
  TestServer server;
  Must(server.client().CreateMap("site"));
  const auto upload = [&](const std::vector<std::string>& requests) {
    grpc::ClientContext context;
    v1::UploadLayerResponse response;
    const auto stub = v1::Maps::NewStub(server.client().channel());
    const auto writer = stub->UploadLayer(&context, &response);
    for (const std::string& text : requests) writer->Write(FromText<v1::UploadLayerRequest>(text));
    writer->WritesDone();
    return writer->Finish().error_code();
  };
  const auto header = [](int64_t bytes, const char* map = "site") {
    return absl::StrCat("header { map: '", map, "' landmarks {} size_bytes: ", bytes, " }");
  };
  const std::string chunk = "chunk { name: 'a.csv' data: 'x,y\\n1,2\\n' }";
  EXPECT_EQ(upload({}), grpc::INVALID_ARGUMENT);
  EXPECT_EQ(upload({chunk}), grpc::INVALID_ARGUMENT);
  EXPECT_EQ(upload({header(9), chunk}), grpc::INVALID_ARGUMENT);
  EXPECT_EQ(upload({header(7), chunk}), grpc::INVALID_ARGUMENT);
  EXPECT_EQ(upload({header(kMaxLayerBytes + 1)}), grpc::RESOURCE_EXHAUSTED);
  EXPECT_EQ(upload({header(8, "elsewhere"), chunk}), grpc::NOT_FOUND);
  EXPECT_EQ(Must(server.client().GetMap("site")).surveyed_landmark_count(), 0);
  EXPECT_EQ(upload({header(8), chunk}), grpc::OK);
}

TEST(Layers, RoadsCanBeReadBackAndAVehicleFarFromThemIsWarned) {
  TestServer server;
  const std::string map = server.NewMap();
  server.UploadRoads(map, "street.osm", R"(<?xml version="1.0"?><osm version="0.6">
    <node id="1" lat="48" lon="9"/><node id="2" lat="48.001" lon="9"/>
    <way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way></osm>)");
  std::vector<v1::Road> roads;
  Must(server.client().ReadRoads(map, [&](const v1::Road& road) { roads.push_back(road); }));
  ASSERT_EQ(roads.size(), 1);
  EXPECT_NEAR(roads[0].points(0).y(), kNorthingAt48, 0.1);

  const auto warning_at = [&](double latitude) {
    client::Session session = Must(server.client().Open(map, "car"));
    Must(session.Localize(GeographicStart(latitude, 9)));
    Must(server.client().SettleMap(map));
    return Must(server.client().GetSession(map, session.id())).warning();
  };
  EXPECT_EQ(warning_at(48), "");
  EXPECT_THAT(warning_at(49), testing::HasSubstr("road"));
}

}  // namespace
}  // namespace driftless::harness
