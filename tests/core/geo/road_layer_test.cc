#include <random>

#include "absl/strings/str_cat.h"
#include "core/roads/distance_field.h"
#include "tests/core/geo/geo_fixtures.h"

namespace driftless {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

absl::StatusOr<RoadLayer> ReadWays(const std::string& name, const std::string& bytes,
                                   RoadProfile profile = RoadProfile::kCar) {
  return ReadRoadLayer(std::vector<LayerFile>{{name, bytes}}, profile, nullptr);
}

std::string OsmWayXml(const std::vector<int>& nodes,
                      const std::vector<std::pair<std::string, std::string>>& tags) {
  std::string xml = "<way id='1'>";
  for (const int node : nodes) absl::StrAppend(&xml, "<nd ref='", node, "'/>");
  for (const auto& [key, value] : tags)
    absl::StrAppend(&xml, "<tag k='", key, "' v='", value, "'/>");
  return xml + "</way>";
}

// Nodes 1 to 4 run north along the meridian, and 5 lies east of them. They come last, and unsorted.
std::string OsmXml(const std::string& ways) {
  return absl::StrCat("<osm version='0.6'>", ways,
                      "<node id='3' lat='45.002' lon='9'/><node id='1' lat='45' lon='9'/>"
                      "<node id='2' lat='45.001' lon='9'/><node id='5' lat='45' lon='9.001'/>"
                      "<node id='4' lat='45.003' lon='9'/></osm>");
}

TEST(RoadLayer, TakesWidthAndDirectionFromOsmTags) {
  const auto layer = ReadWays(
      "a.osm",
      OsmXml(OsmWayXml({1, 2}, {{"highway", "primary"}, {"width", "9.5 m"}}) +
             OsmWayXml({1, 2}, {{"highway", "trunk_link"}, {"lanes", "2"}, {"oneway", "-1"}}) +
             OsmWayXml({1, 2}, {{"highway", "motorway"}, {"width", "wide"}})));
  ASSERT_TRUE(layer.ok()) << layer.status();
  const std::vector<RoadLine>& lines = layer->network->lines();
  ASSERT_EQ(lines.size(), 3);
  EXPECT_EQ(lines[0].width, 9.5);
  EXPECT_FALSE(lines[0].one_way);
  EXPECT_LT((lines[0].points.front() - kOnMeridianInUtm).norm(), 1e-3);
  EXPECT_EQ(lines[1].width, 6.5);
  EXPECT_TRUE(lines[1].one_way);
  EXPECT_EQ(lines[1].points.back(), lines[0].points.front());
  EXPECT_TRUE(lines[2].one_way);
}

TEST(RoadLayer, TakesTheLevelFromTheLayerOrElseFromABridgeOrTunnel) {
  const auto layer = ReadWays(
      "a.osm",
      OsmXml(OsmWayXml({1, 2}, {{"highway", "road"}, {"bridge", "viaduct"}}) +
             OsmWayXml({1, 2}, {{"highway", "road"}, {"tunnel", "yes"}}) +
             OsmWayXml({1, 2}, {{"highway", "road"}, {"tunnel", "building_passage"}}) +
             OsmWayXml({1, 2}, {{"highway", "road"}, {"bridge", "yes"}, {"layer", "3"}}) +
             OsmWayXml({1, 2}, {{"highway", "road"}, {"bridge", "no"}, {"layer", "high"}})));
  ASSERT_TRUE(layer.ok()) << layer.status();
  std::vector<int> levels;
  std::ranges::transform(layer->network->lines(), std::back_inserter(levels), &RoadLine::level);
  EXPECT_THAT(levels, ElementsAre(1, -1, 0, 3, 0));
}

TEST(RoadLayer, ReadsFeetAndInchesCirclesAndAccessAsOsmDefinesThem) {
  const auto layer = ReadWays(
      "a.osm",
      OsmXml(
          OsmWayXml({1, 2},
                    {{"highway", "road"}, {"width", "12&apos;6&quot;"}, {"junction", "circular"}}) +
          OsmWayXml({1, 3}, {{"highway", "road"}, {"access", "no"}, {"foot", "yes"}}) +
          OsmWayXml({1, 3}, {{"highway", "road"}, {"motor_vehicle", "no"}}) +
          OsmWayXml(
              {1, 5},
              {{"highway", "road"}, {"access", "no"}, {"motorcar", "yes"}, {"width", "10 ft"}})));
  ASSERT_TRUE(layer.ok()) << layer.status();
  const std::vector<RoadLine>& lines = layer->network->lines();
  ASSERT_EQ(lines.size(), 2);
  EXPECT_NEAR(lines[0].width, 3.81, 1e-9);
  EXPECT_TRUE(lines[0].one_way);
  EXPECT_NEAR(lines[1].width, 3.048, 1e-9);
  EXPECT_THAT(layer->warnings, ElementsAre(HasSubstr("nothing that a car can use: 2")));
}

TEST(RoadLayer, TakesOnlyTheHighwaysOfAnOsmExportWithTheirPackedTags) {
  const std::string far = "[[9,45], [9,45.1]]";
  const auto layer = ReadRoadLayer(
      Convert(
          GeoJson(
              Feature(
                  "LineString", "[[9,45], [9,45.001]]",
                  R"({"highway": "road", "other_tags": "\"oneway\"=>\"yes\",\"width\"=>\"5\""})") +
              "," + Feature("LineString", far, R"({"waterway": "river"})") + "," +
              Feature("LineString", far, R"({"other_tags": "\"power\"=>\"line\""})") + "," +
              Feature("Polygon", "[[[9,45], [9,45.1], [9.1,45], [9,45]]]",
                      R"({"osm_way_id": "4"})")),
          "a.gpkg", {}),
      RoadProfile::kCar, nullptr);
  ASSERT_TRUE(layer.ok()) << layer.status();
  ASSERT_EQ(layer->network->lines().size(), 1);
  EXPECT_EQ(layer->network->lines()[0].width, 5);
  EXPECT_TRUE(layer->network->lines()[0].one_way);
  EXPECT_THAT(layer->warnings, ElementsAre(HasSubstr("nothing that a car can use: 3")));
  EXPECT_THAT(ReadWays("a.csv", "WKT\n\"LINESTRING(9 45,9 45.001)\"\n"), IsRefusedFor("degrees"));
}

TEST(RoadLayer, ChoosesWaysByProfile) {
  const std::string footway = OsmWayXml({1, 2}, {{"highway", "footway"}});
  const std::string both = OsmXml(footway + OsmWayXml({2, 4}, {{"highway", "motorway"}}) +
                                  OsmWayXml({1, 5}, {{"building", "yes"}}));
  EXPECT_NEAR(ReadWays("a.osm", both)->network->length(), 222, 1);
  EXPECT_NEAR(ReadWays("a.osm", both, RoadProfile::kPedestrian)->network->length(), 111, 1);
  EXPECT_THAT(ReadWays("a.osm", OsmXml(footway)),
              IsRefusedFor("no way or area that a car can use"));
}

TEST(RoadLayer, CutsAWayAtAMissingNodeAndSaysSo) {
  const auto layer = ReadWays("a.osm", OsmXml(OsmWayXml({1, 2, 9, 3, 4}, {{"highway", "road"}})));
  EXPECT_EQ(layer->network->lines().size(), 2);
  EXPECT_NEAR(layer->network->length(), 222, 1);
  EXPECT_THAT(layer->warnings, ElementsAre(HasSubstr("nodes are missing from 1 of its 1 ways")));
  EXPECT_THAT(ReadWays("a.osm", OsmXml(OsmWayXml({8, 9}, {{"highway", "road"}}))),
              IsRefusedFor("nodes are missing"));
}

TEST(RoadLayer, TakesACarParkAsOpenGround) {
  const auto layer = ReadWays("a.osm", OsmXml(OsmWayXml({1, 2, 5, 1}, {{"amenity", "parking"}})));
  DistanceField field(layer->network.get());
  EXPECT_LT(field.Sample(kOnMeridianInUtm + Eigen::Vector2d(20, 20)).value, 0);
  EXPECT_GT(field.Sample(kOnMeridianInUtm + Eigen::Vector2d(70, 70)).value, 0);
}

TEST(RoadLayer, SaysWhenRoadsAreFarFromTheMap) {
  const std::vector<LayerFile> files = {
      {"a.osm", OsmXml(OsmWayXml({1, 2}, {{"highway", "road"}}))}};
  EXPECT_THAT(ReadRoadLayer(files, RoadProfile::kCar, *Projection::Named("EPSG:32610")),
              IsRefusedFor("km from the map"));
  const auto network = ReadRoadLayer(files, RoadProfile::kCar, nullptr)->network;
  EXPECT_TRUE(network->CheckCovers(kOnMeridianInUtm).ok());
  EXPECT_THAT(
      std::string(network->CheckCovers(kOnMeridianInUtm - Eigen::Vector2d(9000, 0)).message()),
      HasSubstr("9 km"));
}

TEST(RoadLayer, ReadsLinesFromGisFormats) {
  const std::string lines =
      GeoJson(Feature("LineString", "[[9,45], [9,45.001]]", R"({"LANES": 4, "oneway": "yes"})") +
              "," + Feature("LineString", "[[9,45], [9.1,45]]", R"({"highway": "steps"})"));
  for (const char* name : {"a.gpkg", "a.shp"}) {
    const auto layer =
        ReadRoadLayer(Convert(lines, name, {"-t_srs", "EPSG:3857"}), RoadProfile::kCar, nullptr);
    ASSERT_TRUE(layer.ok()) << layer.status();
    ASSERT_EQ(layer->network->lines().size(), 1);
    const RoadLine& line = layer->network->lines()[0];
    EXPECT_LT((line.points[0] - kOnMeridianInUtm).norm(), 1e-3);
    EXPECT_EQ(line.width, 13);
    EXPECT_TRUE(line.one_way);
  }
}

TEST(RoadLayer, ReadsACsvWhoseOnlyColumnIsWkt) {
  for (const char* csv :
       {"WKT\n\"LINESTRING(0 0,30 40)\"\n\"LINESTRING(0 0,0 20)\"\n",
        "wkt\nLINESTRING(0 0,30 40)\nLINESTRING(0 0,0 20)",
        "\ufeff\"WKT\"\r\n\"LINESTRING(0 0,30 40)\"\r\n\"LINESTRING(0 0,0 20)\"\r\n"}) {
    const auto layer = ReadWays("a.csv", csv);
    ASSERT_TRUE(layer.ok()) << layer.status();
    EXPECT_NEAR(layer->network->length(), 70, 1e-6) << csv;
  }
  EXPECT_THAT(ReadWays("a.csv", "WKT\n"), IsRefusedFor("no way or area"));
}

TEST(RoadLayer, KeepsHolesAndJoinsOverlappingPolygons) {
  // The first ring runs clockwise and the others anticlockwise.
  const auto layer = ReadWays("a.csv",
                              "WKT,name\n"
                              "\"POLYGON((0 0,0 40,40 40,40 0,0 0),(5 5,15 5,15 15,5 15,5 5))\",a\n"
                              "\"POLYGON((30 0,90 0,90 40,30 40,30 0))\",b\n");
  ASSERT_TRUE(layer.ok()) << layer.status();
  EXPECT_EQ(layer->projection, nullptr);
  DistanceField field(layer->network.get());
  EXPECT_GT(field.Sample({10, 10}).value, 0);
  EXPECT_GT(field.Sample({95, 10}).value, 0);
  for (const double x : {20, 35, 40, 80}) EXPECT_LT(field.Sample({x, 20}).value, 0) << x;
}

TEST(RoadLayer, FindsEveryGroundPixelOfAMask) {
  std::mt19937 random(1);
  std::vector<std::string> rows(40, std::string(50, ' '));
  for (std::string& row : rows) {
    for (char& pixel : row) pixel = random() % 2 == 0 ? '#' : ' ';
  }
  for (const char* driver : {"GTiff", "PNG"}) {
    const Eigen::Vector2d corner(500000, 4983000);
    const auto layer = ReadRoadLayer(MaskFiles(rows, corner, driver), RoadProfile::kCar, nullptr);
    ASSERT_TRUE(layer.ok()) << layer.status();
    DistanceField field(layer->network.get());
    for (int y = 0; y < 40; ++y) {
      for (int x = 0; x < 50; ++x) {
        ASSERT_EQ(field.Sample(corner + Eigen::Vector2d(x + 0.5, -y - 0.5)).value < 0,
                  rows[y][x] == '#');
      }
    }
  }
}

TEST(RoadLayer, RefusesDamagedAndOversizedFiles) {
  EXPECT_THAT(ReadWays("a.osm", OsmXml("").substr(0, 60)), IsRefusedFor("cannot be read"));
  EXPECT_THAT(ReadWays("a.pbf", "....OSMHeader...."), IsRefusedFor("cannot be read"));
  EXPECT_THAT(ReadWays("a.csv", "WKT,name\n\"LINESTRING(-9e7 0,9e7 0)\",a\n"),
              IsRefusedFor("limit"));
  std::string scribble = "WKT,name\n\"LINESTRING(1 1";
  for (int i = 0; i < kMaxRoadDensity; ++i) scribble += ",2 2,1 1";
  EXPECT_THAT(ReadWays("a.csv", scribble + ")\",a\n"), IsRefusedFor("segments within"));
  std::vector<LayerFile> mask = MaskFiles({"##"}, {0, 0}, "PNG");
  std::erase_if(mask, [](const LayerFile& file) { return file.name != "mask.png"; });
  EXPECT_THAT(ReadRoadLayer(mask, RoadProfile::kCar, nullptr), IsRefusedFor("world file"));
}

}  // namespace
}  // namespace driftless
