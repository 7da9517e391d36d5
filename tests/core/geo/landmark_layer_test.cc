#include <netinet/in.h>
#include <sys/inotify.h>
#include <sys/socket.h>
#include <unistd.h>

#include <fstream>

#include "absl/strings/str_cat.h"
#include "tests/core/geo/geo_fixtures.h"

namespace driftless {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

absl::StatusOr<LandmarkLayer> ReadPoints(const std::string& name, const std::string& bytes,
                                         std::shared_ptr<const Projection> projection = nullptr) {
  return ReadLandmarkLayer(std::vector<LayerFile>{{name, bytes}}, std::move(projection));
}

std::string OnePole() {
  return GeoJson(Feature("Point", "[9, 45]", R"({"id": "p1", "category": "pole", "sigma": 0.5})"));
}

void ExpectOnePole(const absl::StatusOr<LandmarkLayer>& layer) {
  ASSERT_TRUE(layer.ok()) << layer.status();
  ASSERT_EQ(layer->landmarks.size(), 1);
  const Landmark& pole = layer->landmarks[0];
  EXPECT_LT((pole.position.mean - kOnMeridianInUtm).norm(), 2e-3);
  EXPECT_EQ(pole.position.covariance, 0.25 * Eigen::Matrix2d::Identity());
  EXPECT_EQ(pole.label.id, "p1");
  EXPECT_EQ(pole.label.category, "pole");
  EXPECT_EQ(layer->projection->name(), "EPSG:32632");
}

TEST(LandmarkLayer, IsTheSameFromEachFormatAndCoordinateSystem) {
  ExpectOnePole(ReadPoints("poles.geojson", OnePole()));
  ExpectOnePole(ReadPoints("poles.csv", "id,lat,lon,sigma,category\np1,45,9,0.5,pole\n"));
  for (const auto& [name, system] : {std::pair{"poles.gpkg", "EPSG:3857"},
                                     {"poles.shp", "EPSG:2154"},
                                     {"poles.fgb", "EPSG:4326"},
                                     {"poles.geojson", "EPSG:32633"}}) {
    SCOPED_TRACE(name);
    const std::vector<LayerFile> files = Convert(OnePole(), name, {"-t_srs", system});
    ExpectOnePole(ReadLandmarkLayer(files, nullptr));
    ExpectOnePole(ReadLandmarkLayer(std::vector{Zip(files)}, nullptr));
  }
}

TEST(LandmarkLayer, GoesIntoTheProjectionThatTheMapHas) {
  const auto neighbour = *Projection::Named("EPSG:32631");
  const auto layer = ReadPoints("poles.geojson", OnePole(), neighbour);
  EXPECT_EQ(layer->projection, neighbour);
  EXPECT_EQ(layer->landmarks[0].position.mean, *neighbour->ToMap(kOnMeridian));
}

TEST(LandmarkLayer, ReadsTablesAsPeopleSaveThem) {
  std::string utf16 = "\xff\xfe";
  for (const char c : std::string("x\ty\tid\r\n1200.5\t-2\ta\r\n")) utf16 += {c, '\0'};
  for (const std::string& table : std::vector<std::string>{
           "x,y,id\n1200.5,-2,a", "\ufeffID;Y;X\r\na;-2;1.200,5\r\n;;\r\n", utf16,
           "Survey of the yard, May\n\n# X (m), Y (m), id\n# poles\n \"1,200.5\" , -2 ,\"a\",\n"}) {
    const auto layer = ReadPoints("Survey.CSV", table);
    ASSERT_TRUE(layer.ok()) << layer.status();
    ASSERT_EQ(layer->landmarks.size(), 1);
    EXPECT_EQ(layer->landmarks[0].position.mean, Eigen::Vector2d(1200.5, -2));
    EXPECT_EQ(layer->landmarks[0].label.id, "a");
    EXPECT_DOUBLE_EQ(MajorSigma(layer->landmarks[0].position.covariance), kDefaultSurveySigma);
    EXPECT_EQ(layer->projection, nullptr);
  }
}

TEST(LandmarkLayer, TakesACovarianceBeforeASigmaAndLeavesNoDirectionExact) {
  const auto layer = ReadPoints("a.csv",
                                "x,y,sigma,cov_xx,cov_xy,cov_yy\n"
                                "0,0,9,4,-1.5e-01,0.25\n"
                                "1,0,3,,,\n"
                                "2,0,,0,,0\n"
                                "3,0,,1,1,1\n");
  ASSERT_TRUE(layer.ok()) << layer.status();
  const std::vector<Eigen::Matrix2d> expected = {
      Eigen::Matrix2d{{4, -0.15}, {-0.15, 0.25}}, Eigen::Matrix2d{{9, 0}, {0, 9}},
      Eigen::Matrix2d{{1e-6, 0}, {0, 1e-6}}, Eigen::Matrix2d{{1 + 1e-6, 1}, {1, 1 + 1e-6}}};
  ASSERT_EQ(layer->landmarks.size(), expected.size());
  for (size_t i = 0; i < expected.size(); ++i) {
    EXPECT_LT((layer->landmarks[i].position.covariance - expected[i]).norm(), 1e-12) << i;
  }
}

TEST(LandmarkLayer, NamesTheCauseOfEachRefusal) {
  for (const auto& [table, cause] :
       {std::pair{"", "a.csv: the file is empty"},
        {"x,y\n", "no points"},
        {"a,b\n1,2\n", "no header"},
        {"x,y\n1,2\n1,nan\n", "a.csv:3: y \"nan\" is not finite"},
        {"x,y\n1,5,2,5\n", "decimal comma"},
        {"x,y\n\"1,234\",2\n", "thousands"},
        {"x,y\n\"1,2\n", "quote"},
        {"x,y\n1e300,2\n", "out of range"},
        {"x,y,sigma\n1,2,-1\n", "sigma"},
        {"x,y,cov_xx\n1,2,1\n", "cov_yy has no value"},
        {"x,y,cov_xx,cov_yy\n1,2,-1,-1\n", "must be a covariance"},
        {"x,y,cov_xx,cov_yy\n1,2,1e7,1\n", "must be a covariance"},
        {"x,y,cov_xx,cov_xy,cov_yy\n1,2,1,2,1\n", "must be a covariance"},
        {"x,y,id\n1,2,caf\x81\n", "UTF-8"},
        {"x,y,id\n1,2,a\xc2\x9b\n", "C1 or bidirectional"},
        {"lat,lon\n45,9\n45,9\n9,45\n", "swapped"}}) {
    EXPECT_THAT(ReadPoints("a.csv", table), IsRefusedFor(cause));
  }
  EXPECT_THAT(ReadPoints("a.geojson", OnePole().substr(0, 90)), IsRefusedFor("cannot be read"));
  EXPECT_THAT(ReadPoints("a.zip", "PK\3\4 and no more"), IsRefusedFor("damaged"));
  EXPECT_THAT(ReadLandmarkLayer({}, nullptr), IsRefusedFor("no data file"));
  EXPECT_THAT(ReadLandmarkLayer(std::vector<LayerFile>{{"a.csv", "1"}, {"b.csv", "2"}}, nullptr),
              IsRefusedFor("both a.csv and b.csv"));
  EXPECT_THAT(ReadLandmarkLayer(std::vector<LayerFile>(kMaxLayerFiles + 1), nullptr),
              IsRefusedFor("at most"));

  std::vector<LayerFile> shapefile = Convert(OnePole(), "a.shp", {});
  std::erase_if(shapefile, [](const LayerFile& file) { return file.name == "a.shx"; });
  EXPECT_THAT(ReadLandmarkLayer(shapefile, nullptr), IsRefusedFor("a.shx"));
}

TEST(LandmarkLayer, WarnsOfFeaturesThatAreNotPoints) {
  const auto layer =
      ReadPoints("a.geojson", GeoJson(Feature("MultiPoint", "[[9,45], [9,45.1]]") + "," +
                                      Feature("LineString", "[[9,45], [9,46]]")));
  EXPECT_EQ(layer->landmarks.size(), 2);
  EXPECT_THAT(layer->warnings,
              ElementsAre(HasSubstr("sigma of 0.1 m"), HasSubstr("not points: 1")));
}

TEST(LandmarkLayer, KeepsTheAttributesOfKmlAndTheFeaturesOwnIds) {
  const std::string kml = R"(<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Placemark>
      <name>p1</name><ExtendedData><Data name="sigma"><value>0.5</value></Data>
      <Data name="category"><value>pole</value></Data></ExtendedData>
      <Point><coordinates>9,45</coordinates></Point></Placemark></Document></kml>)";
  ExpectOnePole(ReadPoints("a.kml", kml));
  ExpectOnePole(
      ReadLandmarkLayer(std::vector{Zip({{"doc.kml", kml}, {"pin.png", "icon"}})}, nullptr));
  ExpectOnePole(ReadLandmarkLayer(Convert(OnePole(), "a.kml", {}), nullptr));

  const std::string point = Feature("Point", "[9, 45]");
  const auto layer = ReadPoints("a.geojson", GeoJson(R"({"id": 0,)" + point.substr(1) + "," +
                                                     point + R"(,{"id": 101,)" + point.substr(1)));
  ASSERT_TRUE(layer.ok()) << layer.status();
  EXPECT_EQ(layer->landmarks.at(0).label.id, "0");
  EXPECT_EQ(layer->landmarks.at(1).label.id, "");
  EXPECT_EQ(layer->landmarks.at(2).label.id, "101");
  EXPECT_EQ(
      ReadLandmarkLayer(Convert(GeoJson(Feature("Point", "[9, 45]", R"({"id": 7})")), "a.gpkg", {}),
                        nullptr)
          ->landmarks.at(0)
          .label.id,
      "7");
}

TEST(LandmarkLayer, OfGpxIsItsWaypoints) {
  const auto layer = ReadPoints("a.gpx", R"(<?xml version="1.0"?><gpx version="1.1">
      <wpt lat="45" lon="9"><name>p1</name></wpt><trk><trkseg><trkpt lat="45" lon="9"/>
      <trkpt lat="45.1" lon="9"/></trkseg></trk></gpx>)");
  ASSERT_TRUE(layer.ok()) << layer.status();
  ASSERT_EQ(layer->landmarks.size(), 1);
  EXPECT_EQ(layer->landmarks[0].label.id, "p1");
}

TEST(LandmarkLayer, ConvertsUnitsAndCodePagesAndNamesWhatItDoesNotUse) {
  const auto layer = ReadPoints("a.csv",
                                "x;y;sigma [cm];category;height\n1,5;2;200;Stra\xdf"
                                "e;7\n");
  ASSERT_TRUE(layer.ok()) << layer.status();
  EXPECT_DOUBLE_EQ(MajorSigma(layer->landmarks[0].position.covariance), 2);
  EXPECT_EQ(layer->landmarks[0].label.category, "Straße");
  EXPECT_THAT(layer->warnings, ElementsAre(HasSubstr("Windows-1252"), HasSubstr("from centimetres"),
                                           "column \"height\" is not used"));
}

TEST(LandmarkLayer, TakesLatitudeAndLongitudeUnlessTheGridAgreesWithThem) {
  const auto read = [](const std::string& grid) {
    return ReadPoints(
        "a.csv",
        "Name,Code,Easting,Northing,Longitude,Latitude,Easting RMS,Northing RMS\np1,pole," + grid +
            ",9,45,0.5,0.5\n");
  };
  const auto disagreement = testing::Contains(HasSubstr("disagree with latitude and longitude"));
  ExpectOnePole(read(","));
  ExpectOnePole(read("6012345.1,2110000.5"));
  EXPECT_THAT(read("6012345.1,2110000.5")->warnings, disagreement);
  const auto agreeing = read("500000.25,4982950.5");
  EXPECT_EQ(agreeing->landmarks.at(0).position.mean, Eigen::Vector2d(500000.25, 4982950.5));
  EXPECT_THAT(agreeing->warnings, testing::Not(disagreement));
}

TEST(LandmarkLayer, RefusesCoordinatesThatCannotBeTheMapsUntilTheirSystemIsStated) {
  const auto utm = *Projection::Named("EPSG:32632");
  const std::string degrees = "X,Y\n9,45\n9.0003,45.0001\n";
  EXPECT_THAT(ReadPoints("a.csv", degrees), IsRefusedFor("look like degrees"));
  EXPECT_THAT(ReadPoints("a.csv", "X,Y\n9,45\n", utm), IsRefusedFor("look like degrees"));
  EXPECT_THAT(ReadPoints("a.csv", "x,y\n4982950,500000\n", utm), IsRefusedFor("probably swapped"));
  EXPECT_THAT(ReadPoints("a.csv", "x,y\n6012345,2110000\n", utm),
              IsRefusedFor("cannot be in the map's EPSG:32632"));

  EXPECT_THAT(ReadPoints("a.csv", "x,y,sigma\n500,500,1\n", *Projection::Named("EPSG:25832"))
                  .value()
                  .warnings,
              ElementsAre(HasSubstr("lie outside the map's EPSG:25832")));

  const auto read = [&](const LayerHints& hints) {
    return ReadLandmarkLayer(std::vector<LayerFile>{{"A b.csv", degrees, hints}}, utm);
  };
  for (const LayerHints& hints :
       {LayerHints{{}, "EPSG:4326"}, LayerHints{{"A b.csv:lon=X", "lat=Y"}}})
    EXPECT_LT((read(hints).value().landmarks[0].position.mean - kOnMeridianInUtm).norm(), 2e-3);
  EXPECT_EQ(read({{}, "map"}).value().landmarks[0].position.mean, Eigen::Vector2d(9, 45));
  EXPECT_THAT(read({{}, "+proj=longlat"}), IsRefusedFor("an authority and a code"));
}

TEST(LandmarkLayer, CannotReadALocalFile) {
  // The fixtures register every driver, as another part of a program might.

  const std::string path = ::testing::TempDir() + "local_poles.geojson";
  const std::vector<LayerFile> with_grid =
      Convert(OnePole(), "a.gpkg", {"-a_srs", "+proj=longlat +ellps=WGS84 +nadgrids=" + path});
  std::ofstream(path) << OnePole();
  const int watcher = inotify_init1(IN_NONBLOCK);
  ASSERT_GE(inotify_add_watch(watcher, path.c_str(), IN_OPEN), 0);

  EXPECT_THAT(
      ReadPoints("a.vrt", absl::StrCat("<OGRVRTDataSource><OGRVRTLayer name='local_poles'>"
                                       "<SrcDataSource>",
                                       path, "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>")),
      IsRefusedFor("is none of"));
  EXPECT_THAT(ReadPoints("../../.." + path, "{}"), IsRefusedFor("is none of"));

  EXPECT_FALSE(ReadLandmarkLayer(with_grid, nullptr).ok());
  inotify_event opened;
  EXPECT_EQ(read(watcher, &opened, sizeof opened), -1);
  close(watcher);
  unlink(path.c_str());
}

TEST(LandmarkLayer, FollowsNoLink) {
  const int listener = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  ASSERT_EQ(bind(listener, reinterpret_cast<sockaddr*>(&address), size), 0);
  ASSERT_EQ(listen(listener, 1), 0);
  ASSERT_EQ(getsockname(listener, reinterpret_cast<sockaddr*>(&address), &size), 0);

  EXPECT_THAT(
      ReadPoints("a.geojson", absl::StrCat(R"({"crs": {"type": "link", "properties": {"href": )",
                                           "\"http://127.0.0.1:", ntohs(address.sin_port),
                                           "/crs\"}},", OnePole().substr(1))),
      IsRefusedFor("links are not followed"));
  EXPECT_EQ(accept(listener, nullptr, nullptr), -1);
  close(listener);
}

}  // namespace
}  // namespace driftless
