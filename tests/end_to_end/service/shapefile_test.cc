// A layer of several files, from the command line.

#include <gdal.h>
#include <ogr_srs_api.h>

#include "tests/end_to_end/harness/programs.h"
#include "tests/end_to_end/harness/test_server.h"

namespace driftless::harness {
namespace {

// One point at 48° N 9° E.
void WriteShapefile(const std::string& path, const char* id) {
  GDALAllRegister();
  GDALDatasetH file = GDALCreate(GDALGetDriverByName("ESRI Shapefile"), path.c_str(), 0, 0, 0,
                                 GDT_Unknown, nullptr);
  OGRSpatialReferenceH system = OSRNewSpatialReference(SRS_WKT_WGS84_LAT_LONG);
  OGRLayerH layer = GDALDatasetCreateLayer(file, "poles", system, wkbPoint, nullptr);
  OGRFieldDefnH field = OGR_Fld_Create("id", OFTString);
  EXPECT_EQ(OGR_L_CreateField(layer, field, TRUE), OGRERR_NONE);
  OGRFeatureH feature = OGR_F_Create(OGR_L_GetLayerDefn(layer));
  OGRGeometryH point = OGR_G_CreateGeometry(wkbPoint);
  OGR_G_SetPoint_2D(point, 0, 9, 48);
  OGR_F_SetGeometryDirectly(feature, point);
  OGR_F_SetFieldString(feature, 0, id);
  EXPECT_EQ(OGR_L_CreateFeature(layer, feature), OGRERR_NONE);
  OGR_F_Destroy(feature);
  OGR_Fld_Destroy(field);
  OSRRelease(system);
  GDALClose(file);
}

TEST(Shapefile, IsUploadedWithItsCompanionsAndItsTextStaysText) {
  TestServer server;
  const TempFolder folder;
  const std::string map = server.NewMap();
  WriteShapefile(folder.Path("poles.shp"), "=SUM(\"a\",1)");
  const Outcome upload = RunDriftless({"maps", "upload", map, "--landmarks",
                                       folder.Path("poles.shp"), "--server", server.address()});
  ASSERT_EQ(upload.exit_code, 0) << upload.err;
  EXPECT_THAT(upload.out, testing::HasSubstr("EPSG:32632"));

  RunDriftless(
      {"export", "landmarks", map, "--out", folder.Path("out.csv"), "--server", server.address()});
  EXPECT_THAT(folder.Read("out.csv"), testing::HasSubstr("\n500000.000000,5316300."));
  EXPECT_THAT(folder.Read("out.csv"), testing::HasSubstr(R"x(,"'=SUM(""a"",1)",)x"));
}

}  // namespace
}  // namespace driftless::harness
