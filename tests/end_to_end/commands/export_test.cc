// Each file is read back with GDAL or with plain streams, and held against the simulated truth.

#include <gdal_priv.h>
#include <gmock/gmock.h>
#include <ogrsf_frmts.h>

#include <array>
#include <cmath>
#include <iterator>
#include <map>
#include <sstream>

#include "absl/strings/str_split.h"
#include "client/sim/worlds.h"
#include "tests/end_to_end/harness/programs.h"
#include "tests/end_to_end/harness/test_server.h"

namespace driftless::harness {
namespace {

using ::testing::DoubleNear;
using ::testing::HasSubstr;
using ::testing::Pointwise;

class Export : public testing::Test {
 protected:
  using Row = std::vector<double>;

  // 50° N, 9° E in UTM zone 32, and the grid metres that a degree spans there.
  static constexpr double kEast = 500'000;
  static constexpr double kNorth = 5'538'630.703;
  static constexpr double kMetresPerDegreeEast = 71'667;
  static constexpr double kMetresPerDegreeNorth = 111'185;

  Export() { GDALAllRegister(); }

  // 5 m at 0.5 rad from (kEast, kNorth), in a room with a partition to the south.
  void DriveInARoom(const std::string& system, bool start_pose = true) {
    v1::MapOptions options;
    options.set_coordinate_system(system);
    Must(server_.client().CreateMap("site", options));
    const auto at = [](double x, double y) { return Eigen::Vector2d(kEast + x, kNorth + y); };
    sim::Scenario scenario;
    scenario.world.AddWalls({at(-3, 4), at(9, 4), at(9, -6), at(-3, -6), at(-3, 4)})
        .AddWalls({at(1, -2), at(3, -2)});
    sim::Vehicle& cart = scenario.vehicles.emplace_back(
        sim::Vehicle{.name = "cart \"é\"",
                     .route = sim::Route({kEast, kNorth, 0.5}).Forward(5),
                     .odometer = sim::Odometer{},
                     .planar_lidar = sim::PlanarLidar{}});
    if (start_pose) cart.start_pose = sim::StatedPose{.sigma = 0.002, .sigma_yaw = 0.0005};
    const sim::Simulation simulation(scenario);
    server_.Replay(simulation, /*seed=*/1, ReplaySettings{.map = "site"});
    truth_ = simulation.Truth(0);
  }

  Outcome Try(const std::string& what, const std::string& name) const {
    std::vector<std::string> command = {"export",           what,       "site",           "--out",
                                        folder_.Path(name), "--server", server_.address()};
    if (what == "trajectory") command.emplace_back("1");
    return RunDriftless(command);
  }

  std::string Text(const std::string& what, const std::string& name) const {
    const Outcome outcome = Try(what, name);
    EXPECT_EQ(outcome.exit_code, 0) << outcome.err;
    return folder_.Read(name);
  }

  GDALDatasetUniquePtr Open(const std::string& what, const std::string& name) const {
    Text(what, name);
    GDALDatasetUniquePtr file(GDALDataset::Open(folder_.Path(name).c_str()));
    if (file == nullptr) throw std::runtime_error("GDAL cannot read " + name);
    return file;
  }

  // The numbers of each line, after any word that begins it, by that word.
  static std::map<std::string, std::vector<Row>> Parse(std::string text) {
    std::ranges::replace(text, ',', ' ');
    std::map<std::string, std::vector<Row>> rows;
    for (const absl::string_view line : absl::StrSplit(text, '\n', absl::SkipEmpty())) {
      std::istringstream words{std::string{line}};
      std::string tag;
      if (std::isalpha(line[0]) != 0 || line[0] == '#') words >> tag;
      rows[tag].emplace_back(std::istream_iterator<double>(words), std::istream_iterator<double>());
    }
    return rows;
  }

  TestServer server_;
  TempFolder folder_;
  std::vector<TimedPose> truth_;
};

TEST_F(Export, TumCsvAndKittiHoldTheTruePath) {
  DriveInARoom("");
  const std::vector<Row> tum = Parse(Text("trajectory", "a.tum"))[""];
  const std::vector<Row> csv = Parse(Text("trajectory", "a.CSV"))[""];
  const std::vector<Row> kitti = Parse(Text("trajectory", "a.kitti"))[""];
  const std::vector<Row> times = Parse(folder_.Read("a.times.txt"))[""];
  for (const auto* rows : {&tum, &csv, &kitti, &times}) ASSERT_EQ(rows->size(), truth_.size());
  for (size_t i = 0; i < truth_.size(); ++i) {
    const double time = truth_[i].time;
    const auto [x, y, yaw] = truth_[i].pose;
    const auto near = [](const Row& row) { return Pointwise(DoubleNear(0.08), row); };
    EXPECT_THAT(tum[i], near({time, x, y, 0, 0, 0, std::sin(yaw / 2), std::cos(yaw / 2)}));
    EXPECT_THAT(csv[i], near({time, x, y, yaw, 0, 0, 0, 0, 0, 0, 1, 0}));
    EXPECT_GT(csv[i].at(4), 0);
    EXPECT_THAT(kitti[i], near({std::cos(yaw), -std::sin(yaw), 0, x, std::sin(yaw), std::cos(yaw),
                                0, y, 0, 0, 1, 0}));
    EXPECT_NEAR(times[i].at(0), time, 1e-6);
  }
}

TEST_F(Export, GeoJsonHasLongitudeAndLatitude) {
  DriveInARoom("EPSG:32632");
  const auto path = Open("trajectory", "path.geojson");
  ASSERT_EQ(path->GetLayer(0)->GetFeatureCount(), 1);
  EXPECT_TRUE(path->GetLayer(0)->GetSpatialRef()->IsGeographic());
  const OGRFeatureUniquePtr feature(path->GetLayer(0)->GetNextFeature());
  EXPECT_STREQ(feature->GetFieldAsString("vehicle"), "cart \"é\"");
  const OGRLineString& line = *feature->GetGeometryRef()->toLineString();
  int count = 0;
  const double* times = feature->GetFieldAsDoubleList("times", &count);
  ASSERT_EQ(line.getNumPoints(), truth_.size());
  ASSERT_EQ(count, truth_.size());
  for (int i = 0; i < count; ++i) {
    EXPECT_NEAR((line.getX(i) - 9) * kMetresPerDegreeEast, truth_[i].pose.x - kEast, 0.08);
    EXPECT_NEAR((line.getY(i) - 50) * kMetresPerDegreeNorth, truth_[i].pose.y - kNorth, 0.08);
    EXPECT_NEAR(times[i], truth_[i].time, 1e-6);
  }
}

TEST_F(Export, LandmarksComeBackWhereTheyWereSurveyed) {
  Must(server_.client().CreateMap("site"));
  EXPECT_EQ(Open("landmarks", "none.geojson")->GetLayer(0)->GetFeatureCount(), 0);
  server_.UploadLandmarks("site", "poles.csv",
                          "lat,lon,sigma,id,category\n50.001,9.002,0.5,\"a\"\"\\<b>\",pole\n");
  const auto file = Open("landmarks", "poles.geojson");
  ASSERT_EQ(file->GetLayer(0)->GetFeatureCount(), 1);
  const OGRFeatureUniquePtr pole(file->GetLayer(0)->GetNextFeature());
  EXPECT_NEAR(pole->GetGeometryRef()->toPoint()->getX(), 9.002, 1e-8);
  EXPECT_NEAR(pole->GetGeometryRef()->toPoint()->getY(), 50.001, 1e-8);
  EXPECT_STREQ(pole->GetFieldAsString("id"), "a\"\\<b>");
  EXPECT_STREQ(pole->GetFieldAsString("category"), "pole");
  EXPECT_NEAR(pole->GetFieldAsDouble("cov_xx"), 0.25, 1e-3);
}

TEST_F(Export, ExportedLandmarksCanBeUploadedAsTheyAre) {
  // In the map's metres first, and then on the Earth.
  for (const std::string position : {"x,y", "lat,lon"}) {
    for (const std::string name : {"poles.csv", "poles.geojson"}) {
      SCOPED_TRACE(testing::Message() << position << " through " << name);
      Must(server_.client().CreateMap("site"));
      server_.UploadLandmarks(
          "site", "survey.csv",
          position + ",cov_xx,cov_xy,cov_yy,id,category\n50.001,9.002,4,-0.5,0.25,=A1,pole\n");
      const std::string before = Text("landmarks", "before.csv");
      EXPECT_THAT(before, HasSubstr(",4,-0.5,0.25,\"'=A1\",\"pole\",0\n"));

      server_.UploadLandmarks("site", name, Text("landmarks", name));
      std::vector<v1::MapLandmark> landmarks;
      ASSERT_TRUE(
          server_.client()
              .ReadLandmarks(
                  "site", [&](const v1::MapLandmark& landmark) { landmarks.push_back(landmark); })
              .ok());
      ASSERT_EQ(landmarks.size(), 1);
      EXPECT_EQ(landmarks[0].id(), "=A1");
      EXPECT_EQ(Text("landmarks", "after.csv"), before);
      ASSERT_TRUE(server_.client().DeleteMap("site", /*force=*/false).ok());
    }
  }
}

TEST_F(Export, AMapThatIsNotTiedToTheEarthIsWrittenInMetres) {
  DriveInARoom("EPSG:32632", /*start_pose=*/false);
  const auto path = Open("trajectory", "path.geojson");
  EXPECT_TRUE(path->GetLayer(0)->GetSpatialRef()->IsLocal());
  const OGRFeatureUniquePtr feature(path->GetLayer(0)->GetNextFeature());
  EXPECT_NEAR(feature->GetGeometryRef()->toLineString()->get_Length(), 5, 0.2);
  EXPECT_EQ(Open("occupancy", "room.tif")->GetSpatialRef(), nullptr);
}

TEST_F(Export, AGeoTiffHasTheWallsWhereTheyStand) {
  DriveInARoom("EPSG:32632");
  const auto image = Open("occupancy", "room.tif");
  ASSERT_NE(image->GetSpatialRef(), nullptr);
  EXPECT_STREQ(image->GetSpatialRef()->GetAuthorityCode(nullptr), "32632");
  std::array<double, 6> placing{};
  ASSERT_EQ(image->GetGeoTransform(placing.data()), CE_None);
  GDALRasterBand& band = *image->GetRasterBand(1);
  EXPECT_EQ(band.GetNoDataValue(), 255);
  const auto most_near = [&](double x, double y) {
    const int column = std::floor((kEast + x - placing[0]) / placing[1]);
    const int row = std::floor((kNorth + y - placing[3]) / placing[5]);
    std::array<uint8_t, 9> cells{};
    EXPECT_EQ(band.RasterIO(GF_Read, column - 1, row - 1, 3, 3, cells.data(), 3, 3, GDT_Byte, 0, 0),
              CE_None);
    int most = -1;
    for (const int cell : cells) most = cell == 255 ? most : std::max(most, cell);
    return most;
  };
  EXPECT_GT(most_near(2, -2), 50);
  EXPECT_EQ(most_near(7, -2), 0);
  EXPECT_EQ(most_near(2, 0), 0);

  // The same cells, for ROS.
  const auto ros = Open("occupancy", "room.pgm");
  EXPECT_EQ(ros->GetRasterXSize(), image->GetRasterXSize());
  EXPECT_EQ(ros->GetRasterYSize(), image->GetRasterYSize());
  std::string description = folder_.Read("room.yaml");
  std::ranges::replace(description, '[', ' ');
  auto keys = Parse(description);
  EXPECT_NEAR(keys["resolution:"].at(0).at(0), placing[1], 1e-9);
  const double bottom = placing[3] + placing[5] * image->GetRasterYSize();
  EXPECT_THAT(keys["origin:"].at(0), Pointwise(DoubleNear(1e-5), Row{placing[0], bottom, 0}));
}

TEST_F(Export, TheG2oFileHasTheCostOfTheMapsGraph) {
  const sim::Route route = sim::Route::Laps(sim::Rectangle(30, 20), 2, 2, 2);
  server_.Replay(sim::Simulation({sim::PolesAlong(route, 30, 8, 2, /*seed=*/1),
                                  {{.route = route,
                                    .odometer = sim::Odometer{},
                                    .landmarks = sim::LandmarkDetector{},
                                    .start_pose = sim::StatedPose{}}}}),
                 /*seed=*/1, ReplaySettings{.map = "site"});
  auto file = Parse(Text("graph", "site.g2o"));
  EXPECT_EQ(file["FIX"], std::vector<Row>{{0}});
  ASSERT_GT(file["VERTEX_XY"].size(), 10);
  std::map<double, Pose2> poses;
  std::map<double, Eigen::Vector2d> points;
  for (const Row& v : file["VERTEX_SE2"]) poses[v.at(0)] = {v.at(1), v.at(2), v.at(3)};
  for (const Row& v : file["VERTEX_XY"]) points[v.at(0)] = {v.at(1), v.at(2)};

  // By g2o's definitions of its errors.
  double cost = 0;
  for (const Row& e : file["EDGE_SE2"]) {
    ASSERT_EQ(e.size(), 11);
    const Pose2 error =
        Pose2{e[2], e[3], e[4]}.inverse() * poses.at(e[0]).inverse() * poses.at(e[1]);
    const Eigen::Matrix3d weight{{e[5], e[6], e[7]}, {e[6], e[8], e[9]}, {e[7], e[9], e[10]}};
    cost += error.vector().dot(weight * error.vector());
  }
  for (const Row& e : file["EDGE_SE2_XY"]) {
    ASSERT_EQ(e.size(), 7);
    const Eigen::Vector2d error =
        poses.at(e[0]).inverse() * points.at(e[1]) - Eigen::Vector2d(e[2], e[3]);
    cost += error.dot(Eigen::Matrix2d{{e[4], e[5]}, {e[5], e[6]}} * error);
  }

  // By the API's.
  v1::ReadGraphResponse graph;
  Must(server_.client().ReadGraph("site", [&](const auto& chunk) { graph.MergeFrom(chunk); }));
  const auto read = [](const v1::Pose2& pose) { return Pose2{pose.x(), pose.y(), pose.yaw()}; };
  std::map<int64_t, Pose2> vertices = {{0, {}}};
  for (const v1::GraphVertex& vertex : graph.vertices())
    vertices[vertex.id()] = read(vertex.pose());
  double expected = 0;
  for (const v1::GraphEdge& edge : graph.edges()) {
    Eigen::Vector3d error =
        (vertices.at(edge.from_id()).inverse() * vertices.at(edge.to_id())).vector() -
        read(edge.measured()).vector();
    error.z() = WrapAngle(error.z());
    const v1::PoseCovariance& i = edge.information();
    const Eigen::Matrix3d weight{
        {i.xx(), i.xy(), i.xyaw()}, {i.xy(), i.yy(), i.yyaw()}, {i.xyaw(), i.yyaw(), i.yawyaw()}};
    expected += error.dot(weight * error);
  }
  EXPECT_EQ(file["EDGE_SE2"].size() + file["EDGE_SE2_XY"].size(), graph.edges_size());
  EXPECT_NEAR(cost, expected, 1e-3 * expected);
  // A consistent graph has a cost of about one for each degree of freedom.
  EXPECT_GT(cost, 1);
  EXPECT_LT(cost, 3 * graph.edges_size());
}

TEST_F(Export, AGraphWithNothingAbsoluteFixesItsFirstPose) {
  DriveInARoom("", /*start_pose=*/false);
  auto file = Parse(Text("graph", "site.g2o"));
  ASSERT_GT(file["VERTEX_SE2"].size(), 1);
  EXPECT_EQ(file["FIX"], std::vector<Row>{{file["VERTEX_SE2"][0][0]}});
  EXPECT_GT(file["FIX"].at(0).at(0), 0);
}

TEST_F(Export, ARefusalNamesItsCauseAndLeavesTheOldFile) {
  Must(server_.client().CreateMap("site"));
  for (const auto& [what, name, cause] : std::vector<std::array<std::string, 3>>{
           {"trajectory", "a.xlsx", ".csv, .tum, .kitti or .geojson"},
           {"trajectory", "a.kitti", "no session"},
           {"occupancy", "a.png", ".pgm or .tif"},
           {"occupancy", "a.tif", "has no scans"},
           {"landmarks", "a.shp", ".csv or .geojson"},
           {"graph", "a.csv", ".g2o"},
           {"graph", "a.g2o", "has no poses"}}) {
    folder_.Write(name, "old");
    const Outcome outcome = Try(what, name);
    EXPECT_EQ(outcome.exit_code, 1) << name;
    EXPECT_THAT(outcome.err, HasSubstr(cause));
    EXPECT_EQ(folder_.Read(name), "old");
  }
}

}  // namespace
}  // namespace driftless::harness
