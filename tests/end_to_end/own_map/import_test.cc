// Maps that were made elsewhere, through the command line and the API.
#include <gdal_frmts.h>
#include <gdal_priv.h>
#include <gtest/gtest.h>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "tests/end_to_end/harness/programs.h"
#include "tests/end_to_end/own_map/grid_probe.h"
#include "tests/end_to_end/service/messages.h"

namespace driftless::harness {
namespace {

using testing::HasSubstr;

// Every file shows one room in a frame of its own: the floor runs from (1, 1) to (7, 5), and has a
// square column from (2, 3.5) to (2.5, 4). Pictures cover 8 m by 6 m in pixels of 5 cm.
constexpr int kRoomColumns = 160;
constexpr int kRoomRows = 120;
constexpr char kRoomYaml[] =
    "image: room.pgm\nresolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\n"
    "occupied_thresh: 0.65\nfree_thresh: 0.25\n";

std::string RoomPixels(uint8_t wall = 0, uint8_t floor = 254, uint8_t outside = 205) {
  std::string pixels;
  for (int row = kRoomRows - 1; row >= 0; --row) {
    for (int column = 0; column < kRoomColumns; ++column) {
      const double x = (column + 0.5) * 0.05;
      const double y = (row + 0.5) * 0.05;
      const double inside = std::min({x - 1, 7 - x, y - 1, 5 - y});
      const bool is_column = x > 2 && x < 2.5 && y > 3.5 && y < 4;
      pixels += static_cast<char>(inside < -0.1 ? outside : inside < 0 || is_column ? wall : floor);
    }
  }
  return pixels;
}

std::string RoomPgm(const std::string& pixels = RoomPixels()) {
  return absl::StrCat("P5\n# CREATOR: map_saver\n", kRoomColumns, " ", kRoomRows, "\n255\n",
                      pixels);
}

// The two ends of each wall.
std::vector<std::array<double, 4>> RoomWalls() {
  std::vector<std::array<double, 4>> walls;
  for (const auto& [left, bottom, right, top] :
       {std::array<double, 4>{1, 1, 7, 5}, std::array<double, 4>{2, 3.5, 2.5, 4}}) {
    walls.insert(walls.end(), {{left, bottom, right, bottom},
                               {right, bottom, right, top},
                               {right, top, left, top},
                               {left, top, left, bottom}});
  }
  return walls;
}

std::string RoomDxf() {
  // The lines of a dimension are in a block, and would cross the floor.
  std::string text =
      "0\nSECTION\n2\nHEADER\n9\n$INSUNITS\n70\n4\n0\nENDSEC\n0\nSECTION\n2\nTABLES\n0\nENDSEC\n"
      "0\nSECTION\n2\nBLOCKS\n0\nBLOCK\n2\n*D1\n10\n0\n20\n0\n"
      "0\nLINE\n8\n0\n10\n3000\n20\n3750\n11\n6000\n21\n3750\n0\nENDBLK\n0\nENDSEC\n"
      "0\nSECTION\n2\nENTITIES\n0\nDIMENSION\n5\n2F\n8\nA-WALL\n2\n*"
      "D1\n10\n6000\n20\n3750\n70\n32\n";
  const auto add = [&](const char* layer, const std::array<double, 4>& ends) {
    absl::StrAppendFormat(&text, "0\nLINE\n8\n%s\n10\n%g\n20\n%g\n11\n%g\n21\n%g\n", layer,
                          1000 * ends[0], 1000 * ends[1], 1000 * ends[2], 1000 * ends[3]);
  };
  for (const auto& wall : RoomWalls()) add("A-WALL", wall);
  add("LANES", {3, 2, 6, 2});
  return text + "0\nENDSEC\n0\nEOF\n";
}

// With a sloping floor, a ceiling, and the sensor's height as zero.
std::pair<int, std::string> RoomCloud() {
  std::pair<int, std::string> cloud;
  const auto add = [&](double x, double y, double height) {
    ++cloud.first;
    absl::StrAppendFormat(&cloud.second, "%.3f %.3f %.3f\n", x, y, height - 1 + 0.04 * x);
  };
  for (const auto& [x0, y0, x1, y1] : RoomWalls()) {
    for (int k = 0; k <= 120; ++k) {
      for (const double height : {0.1, 0.6, 1.1, 2.0})
        add(std::lerp(x0, x1, k / 120.0), std::lerp(y0, y1, k / 120.0), height);
    }
  }
  for (int i = 5; i < 35; ++i) {
    for (int j = 5; j < 25; ++j) {
      for (const double height : {0.0, 2.5}) add(0.2 * i + 0.1, 0.2 * j + 0.1, height);
    }
  }
  return cloud;
}

class ImportedMap : public testing::Test {
 protected:
  Outcome Upload(const std::string& path, const std::vector<std::string>& flags = {}) {
    map_ = absl::StrCat("room", ++uploads_);
    std::vector<std::string> command = {"maps", "upload", map_, "--occupancy", path};
    command.insert(command.end(), flags.begin(), flags.end());
    command.insert(command.end(), {"--server", server_.address()});
    return RunDriftless(command);
  }

  std::string Yaml(const std::vector<std::pair<absl::string_view, std::string>>& changes = {},
                   const std::string& pgm = RoomPgm()) const {
    files_.Write("room.pgm", pgm);
    return files_.Write("room.yaml", absl::StrReplaceAll(kRoomYaml, changes));
  }

  // With a geotransform if `system` is set.
  std::string Raster(const std::string& name, const char* driver, std::string pixels,
                     const char* system = nullptr) const {
    GDALRegister_MEM();
    GDALRegister_GTiff();
    GDALRegister_PNG();
    GDALDriverManager& drivers = *GetGDALDriverManager();
    const GDALDatasetUniquePtr image(
        drivers.GetDriverByName("MEM")->Create("", kRoomColumns, kRoomRows, 1, GDT_Byte, nullptr));
    EXPECT_EQ(
        image->GetRasterBand(1)->RasterIO(GF_Write, 0, 0, kRoomColumns, kRoomRows, pixels.data(),
                                          kRoomColumns, kRoomRows, GDT_Byte, 0, 0, nullptr),
        CE_None);
    if (OGRSpatialReference parsed; system && parsed.SetFromUserInput(system) == OGRERR_NONE) {
      std::array<double, 6> transform = {500'000, 0.05, 0, 5'400'006, 0, -0.05};
      image->SetGeoTransform(transform.data());
      image->SetSpatialRef(&parsed);
    }
    GDALClose(drivers.GetDriverByName(driver)->CreateCopy(files_.Path(name).c_str(), image.get(), 0,
                                                          nullptr, nullptr, nullptr));
    return files_.Path(name);
  }

  void ExpectRoom(const Outcome& upload, const Pose2& map_from_room = {}) const {
    ASSERT_EQ(upload.exit_code, 0) << upload.err;
    const v1::Map map = Must(server_.client().GetMap(map_));
    EXPECT_TRUE(map.frozen());
    EXPECT_EQ(map.revision(), 1);
    const GridProbe probe(server_, map_);
    const auto at = [&](double x, double y) { return map_from_room * Eigen::Vector2d(x, y); };
    for (const auto& [x0, y0, x1, y1] : RoomWalls())
      EXPECT_TRUE(probe.HasWallNear(at((x0 + x1) / 2, (y0 + y1) / 2))) << x0 << " " << y0;
    // Among them are the column's mirror images.
    for (const Eigen::Vector2d& floor : {at(2.25, 2.25), at(5.75, 3.75), at(4, 2), at(6.6, 4.6)}) {
      EXPECT_EQ(probe.At(floor), GridProbe::kFree) << floor;
      EXPECT_FALSE(probe.HasWallNear(floor, 0.15)) << floor;
    }
    EXPECT_EQ(probe.At(at(0.4, 3)), GridProbe::kUnknown);
    EXPECT_FALSE(probe.LeaksFrom(at(4, 3)));
  }

  TestServer server_;
  const TempFolder files_;
  std::string map_;
  int uploads_ = 0;
};

TEST_F(ImportedMap, AYamlPlacesItsImageByTheLowerLeftCorner) {
  ExpectRoom(Upload(Yaml()));
  ExpectRoom(Upload(Yaml({{"[0, 0, 0]", "[-12.5, 40, 0.7]"}})), {-12.5, 40, 0.7});
  ExpectRoom(Upload(Yaml({{"[0, 0, 0]", "[1, 2, -nan]"}})), {1, 2, 0});
}

TEST_F(ImportedMap, AYamlIsReadAsMapServerReadsIt) {
  ExpectRoom(Upload(Yaml({{"negate: 0", "negate: 1"}}, RoomPgm(RoomPixels(255, 1, 50)))));
  ExpectRoom(Upload(Yaml({{"negate: 0", "mode: raw"}}, RoomPgm(RoomPixels(100, 0, 255)))));
  ExpectRoom(Upload(Yaml({{"0.65", "0.4"}, {"0.25", "0.1"}}, RoomPgm(RoomPixels(140, 240, 190)))));
  ExpectRoom(Upload(Yaml({{"\n", "\r\n"}, {"room.pgm", "/home/robot/maps/room.pgm"}})));
  ExpectRoom(Upload(Yaml({{"\n", "\r"}, {": ", ":\u00a0"}})));
  Raster("room.png", "PNG", RoomPixels());
  ExpectRoom(Upload(Yaml({{"room.pgm", "room.png"}})));
  std::string text = absl::StrCat("P2 ", kRoomColumns, " ", kRoomRows, " 65535\n");
  for (const char pixel : RoomPixels())
    absl::StrAppend(&text, 257 * static_cast<uint8_t>(pixel), "\n");
  ExpectRoom(Upload(Yaml({}, text)));
}

TEST_F(ImportedMap, AGeoTiffGivesTheMapItsCoordinateSystem) {
  for (const std::string& pixels : {RoomPixels(), RoomPixels(100, 0, 255)}) {
    ExpectRoom(Upload(Raster("room.tif", "GTiff", pixels, "EPSG:25832")), {500'000, 5'400'000, 0});
    EXPECT_EQ(Must(server_.client().GetMap(map_)).options().coordinate_system(), "EPSG:25832");
  }
}

TEST_F(ImportedMap, APlanIsPlacedByItsScaleAndOrigin) {
  const std::string plan = Raster("plan.png", "PNG", RoomPixels(20, 255, 255));
  ExpectRoom(Upload(plan, {"--scale", "0.05", "--origin", "3,4,-1"}), {3, 4, -1});
}

TEST_F(ImportedMap, ADrawingHasItsOwnUnitAndLayers) {
  const std::string drawing = files_.Write("room.dxf", RoomDxf());
  ExpectRoom(Upload(drawing, {"--wall-layer", "a-wall"}));
  EXPECT_THAT(Upload(drawing).err, HasSubstr("\"A-WALL\", \"LANES\""));
  EXPECT_TRUE(GridProbe(server_, map_).HasWallNear({4, 2}));
  ExpectRoom(Upload(files_.Write("room.csv",
                                 "WKT\n\"POLYGON((1 1,7 1,7 5,1 5,1 1),"
                                 "(2 3.5,2.5 3.5,2.5 4,2 4,2 3.5))\"\n")));
}

TEST_F(ImportedMap, ACloudsWallsAreWhatStandsOnItsFloor) {
  const auto [count, points] = RoomCloud();
  ExpectRoom(
      Upload(files_.Write("room.pcd", absl::StrCat("FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nPOINTS ",
                                                   count, "\nDATA ascii\n", points))));
  const std::string ply = files_.Write(
      "room.ply",
      absl::StrCat("ply\nformat ascii 1.0\nelement vertex ", count,
                   "\nproperty float x\nproperty float y\nproperty float z\nend_header\n", points));
  ExpectRoom(Upload(ply, {"--origin", "1000,0,2"}), {1000, 0, 2});
}

TEST_F(ImportedMap, ABadFileIsRefusedWithItsCauseAndMakesNoMap) {
  const auto expect = [&](const Outcome& upload, const char* cause) {
    EXPECT_EQ(upload.exit_code, 1) << cause;
    EXPECT_THAT(upload.err, HasSubstr(cause));
  };
  expect(Upload(Yaml({{"0.05", "0,05"}})), "`resolution` must be a number");
  expect(Upload(Yaml({{"0.05", "50"}})), "at most 1 m");
  expect(Upload(Yaml({{"origin", "offset"}})), "no `origin`");
  expect(Upload(Yaml({{"0, 0, 0", "0, 0, 90"}})), "radians");
  expect(Upload(Yaml({{"0.25", "0.9"}})), "`free_thresh` is above");
  expect(Upload(Yaml({{"]", ""}})), "is not YAML");
  expect(Upload(Yaml({{"room.pgm", "hall.pgm"}})), "\"hall.pgm\" is not there");
  expect(Upload(Yaml({}, RoomPgm().substr(0, 5'000))), "cut short");
  expect(Upload(Yaml({}, "P5 30000 30000 255 x")), "the limits are");
  expect(Upload(Yaml({}, RoomPgm(RoomPixels(254)))), "no wall");
  expect(Upload(Yaml({}, "not an image")), "is none of");
  expect(Upload(Yaml(), {"--scale", "1"}), "cannot be given");
  expect(Upload(files_.Path("room.pgm")), "--scale");
  const std::string drawing = files_.Write("room.dxf", RoomDxf());
  expect(Upload(drawing, {"--scale", "1"}), "spans 6000 m by 4000 m");
  expect(Upload(drawing, {"--wall-layer", "walls"}), "its layers are \"A-WALL\"");
  EXPECT_THAT(Must(server_.client().ListMaps()), testing::IsEmpty());
}

TEST_F(ImportedMap, AYamlsImageIsNeverReadOnTheServer) {
  ExpectRoom(Upload(Yaml()));
  const v1::Map before = Must(server_.client().GetMap(map_));
  // The server runs here, so this path would lead it to a good image.
  const std::string yaml = Yaml({{"room.pgm", files_.Path("room.pgm")}, {"0.05", "0.1"}});
  auto header = FromText<v1::LayerHeader>("occupancy {}");
  header.set_map(map_);
  EXPECT_THAT(server_.client().UploadLayer(header, yaml).status(),
              FailsWith(absl::StatusCode::kInvalidArgument, "is not in the upload"));
  EXPECT_EQ(Must(server_.client().GetMap(map_)).DebugString(), before.DebugString());
}

TEST_F(ImportedMap, AnExportAtAnyCellComesBackInTheSamePlace) {
  ExpectRoom(Upload(Yaml({{"[0, 0, 0]", "[5, 5, 0.3]"}})), {5, 5, 0.3});
  const std::string first = map_;
  for (const std::string cell : {"0.02", "0.05", "0.07"}) {
    const Outcome saved = RunDriftless({"export", "occupancy", first, "--cell", cell, "--out",
                                        files_.Path("out.pgm"), "--server", server_.address()});
    ASSERT_EQ(saved.exit_code, 0) << saved.err;
    EXPECT_THAT(files_.Read("out.yaml"), HasSubstr("resolution: " + cell + "\n"));
    ExpectRoom(Upload(files_.Path("out.yaml")), {5, 5, 0.3});
  }
  EXPECT_THAT(server_.client().ReadOccupancy(first, 100, 0.05).status(),
              FailsWith(absl::StatusCode::kInvalidArgument, "must be at least"));
}

}  // namespace
}  // namespace driftless::harness
