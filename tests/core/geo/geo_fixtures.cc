#include "tests/core/geo/geo_fixtures.h"

#include <cpl_string.h>
#include <cpl_vsi.h>
#include <gdal.h>
#include <gdal_utils.h>
#include <ogr_srs_api.h>

#include <array>

#include "absl/strings/str_cat.h"
#include "core/geo/gdal_scope.h"

namespace driftless {
namespace {

constexpr char kFixtureFolder[] = "/vsimem/fixture";

std::string FixturePath(const std::string& name) { return absl::StrCat(kFixtureFolder, "/", name); }

std::vector<LayerFile> TakeFixtureFiles() {
  std::vector<LayerFile> files;
  const CPLStringList names(VSIReadDir(kFixtureFolder));
  for (int i = 0; i < names.size(); ++i) {
    vsi_l_offset size = 0;
    const GByte* bytes = VSIGetMemFileBuffer(FixturePath(names[i]).c_str(), &size, FALSE);
    files.push_back({names[i], std::string(bytes, bytes + size)});
  }
  VSIRmdirRecursive(kFixtureFolder);
  return files;
}

}  // namespace

std::string GeoJson(const std::string& features) {
  return absl::StrCat(R"({"type": "FeatureCollection", "features": [)", features, "]}");
}

std::string Feature(const std::string& type, const std::string& coordinates,
                    const std::string& properties) {
  return absl::StrCat(R"({"type": "Feature", "properties": )", properties,
                      R"(, "geometry": {"type": ")", type, R"(", "coordinates": )", coordinates,
                      "}}");
}

std::vector<LayerFile> Convert(const std::string& geojson, const std::string& name,
                               const std::vector<std::string>& arguments) {
  const GdalScope quiet;
  GDALAllRegister();
  CPLStringList list;
  for (const std::string& argument : arguments) list.AddString(argument.c_str());
  GDALDatasetH source = GDALOpenEx(geojson.c_str(), GDAL_OF_VECTOR, nullptr, nullptr, nullptr);
  GDALVectorTranslateOptions* options = GDALVectorTranslateOptionsNew(list.List(), nullptr);
  GDALClose(GDALVectorTranslate(FixturePath(name).c_str(), nullptr, 1, &source, options, nullptr));
  GDALVectorTranslateOptionsFree(options);
  GDALClose(source);
  return TakeFixtureFiles();
}

std::vector<LayerFile> MaskFiles(const std::vector<std::string>& rows,
                                 const Eigen::Vector2d& north_west, const std::string& driver) {
  GDALAllRegister();
  const int width = rows[0].size();
  const int height = rows.size();
  std::vector<GByte> pixels;
  for (const std::string& row : rows) {
    for (const char pixel : row) pixels.push_back(pixel == '#' ? 255 : 0);
  }
  GDALDatasetH mask =
      GDALCreate(GDALGetDriverByName("MEM"), "", width, height, 1, GDT_Byte, nullptr);
  std::array<double, 6> transform = {north_west.x(), 1, 0, north_west.y(), 0, -1};
  GDALSetGeoTransform(mask, transform.data());
  GDALSetProjection(mask, "EPSG:32632");
  EXPECT_EQ(GDALRasterIO(GDALGetRasterBand(mask, 1), GF_Write, 0, 0, width, height, pixels.data(),
                         width, height, GDT_Byte, 0, 0),
            CE_None);
  const bool png = driver == "PNG";
  const std::array<const char*, 2> options = {png ? "WORLDFILE=YES" : nullptr, nullptr};
  GDALClose(GDALCreateCopy(GDALGetDriverByName(driver.c_str()),
                           FixturePath(png ? "mask.png" : "mask.tif").c_str(), mask, FALSE,
                           options.data(), nullptr, nullptr));
  GDALClose(mask);
  return TakeFixtureFiles();
}

LayerFile Zip(const std::vector<LayerFile>& files) {
  for (const LayerFile& file : files) {
    const std::string path = "/vsizip/" + FixturePath("layer.zip/folder/" + file.name);
    VSILFILE* member = VSIFOpenL(path.c_str(), "wb");
    VSIFWriteL(file.bytes.data(), 1, file.bytes.size(), member);
    VSIFCloseL(member);
  }
  return TakeFixtureFiles().at(0);
}

}  // namespace driftless
