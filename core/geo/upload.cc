#include "core/geo/upload.h"

#include <cpl_string.h>
#include <cpl_vsi.h>
#include <gdal_frmts.h>
#include <gdal_priv.h>
#include <ogrsf_frmts.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <mutex>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "core/geometry/status.h"
#include "core/table/text.h"

namespace driftless {
namespace {

// Formats that hold their own data. VRT, GML and the like can point at other files and at URLs.
constexpr std::array kGeographicDrivers = {"GeoJSON",    "GeoJSONSeq", "GPKG", "ESRI Shapefile",
                                           "FlatGeobuf", "LIBKML",     "GPX",  "CSV",
                                           "GTiff",      "PNG"};
constexpr std::array kPlanDrivers = {"DXF", "BMP", "JPEG"};

void RegisterAllowedDrivers() {
  RegisterOGRGeoJSON();
  RegisterOGRGeoJSONSeq();
  RegisterOGRGeoPackage();
  RegisterOGRShape();
  RegisterOGRFlatGeobuf();
  RegisterOGRLIBKML();
  RegisterOGRGPX();
  RegisterOGRCSV();
  GDALRegister_GTiff();
  GDALRegister_PNG();
  RegisterOGRDXF();
  GDALRegister_BMP();
  GDALRegister_JPEG();
}

// Files that only describe another.
bool IsCompanion(absl::string_view name) {
  constexpr std::array kEndings = {".dbf", ".shx", ".prj",  ".cpg",     ".qpj",     ".qix",
                                   ".sbn", ".sbx", ".qmd",  ".qml",     ".csvt",    ".pgw",
                                   ".tfw", ".wld", ".pngw", ".shp.xml", ".aux.xml", ".ovr",
                                   ".jgw", ".md",  ".pdf",  ".html"};
  return absl::StartsWith(name, "readme") || absl::StartsWith(name, "licen") ||
         std::ranges::any_of(kEndings, [&](const char* end) { return absl::EndsWith(name, end); });
}

std::string HarmlessName(absl::string_view path) {
  constexpr size_t kMaxLength = 100;
  path.remove_prefix(path.find_last_of("/\\") + 1);
  if (path.size() > kMaxLength) path.remove_prefix(path.size() - kMaxLength);
  std::string name = absl::AsciiStrToLower(path);
  std::ranges::replace_if(
      name, [](char c) { return !absl::ascii_isalnum(c) && c != '.' && c != '-'; }, '_');
  return name.find_first_not_of('.') == std::string::npos ? "layer" : name;
}

// Makes `bytes` readable at `path` without a copy.
void Mount(const std::string& path, absl::string_view bytes) {
  auto* data = reinterpret_cast<GByte*>(const_cast<char*>(bytes.data()));
  if (VSILFILE* file = VSIFileFromMemBuffer(path.c_str(), data, bytes.size(), FALSE)) {
    VSIFCloseL(file);
  }
}

// GDAL takes no CSV with fewer than two columns, so one that has only `WKT` gets an empty second.
// A semicolon makes it, which also spares the commas of a geometry that is not in quotes.
std::optional<std::string> WithSecondColumn(absl::string_view csv) {
  const absl::string_view header = csv.substr(0, csv.find_first_of("\r\n"));
  const absl::string_view name = absl::StripPrefix(header, "\ufeff");
  if (!absl::EqualsIgnoreCase(name, "WKT") && !absl::EqualsIgnoreCase(name, "\"WKT\""))
    return std::nullopt;
  return absl::StrCat(header, ";", csv.substr(header.size()));
}

absl::Status TooLarge() {
  return absl::ResourceExhaustedError(absl::StrFormat(
      "a layer may have at most %d files and %d MiB", kMaxLayerFiles, kMaxLayerBytes >> 20));
}

}  // namespace

Upload::Upload() {
  static std::atomic<int64_t> uploads = 0;
  folder_ = absl::StrFormat("/vsimem/driftless-%d", uploads++);
  VSIMkdir(folder_.c_str(), 0);
}

Upload::~Upload() {
  if (dataset_ != nullptr) GDALClose(dataset_);
  VSIRmdirRecursive(folder_.c_str());
}

absl::StatusOr<std::unique_ptr<Upload>> Upload::Unpack(std::span<const LayerFile> files) {
  DRIFTLESS_ASSIGN_OR_RETURN(std::unique_ptr<Upload> upload, Gather(files));
  DRIFTLESS_RETURN_IF_ERROR(upload->ChooseMain());
  return upload;
}

absl::StatusOr<std::unique_ptr<Upload>> Upload::Gather(std::span<const LayerFile> files) {
  if (files.size() > kMaxLayerFiles) return TooLarge();
  std::unique_ptr<Upload> upload(new Upload);
  for (const LayerFile& file : files) {
    DRIFTLESS_RETURN_IF_ERROR(absl::StartsWith(file.bytes, "PK\3\4")
                                  ? upload->Unzip(file)
                                  : upload->Add(file.name, file.bytes, file));
  }
  return upload;
}

std::string Upload::PathOf(absl::string_view name) const {
  return absl::StrFormat("%s/%s", folder_, name);
}

absl::Status Upload::Add(absl::string_view name, absl::string_view bytes, const LayerFile& file) {
  total_bytes_ += std::ssize(bytes);
  if (members_.size() == kMaxLayerFiles || total_bytes_ > kMaxLayerBytes) return TooLarge();
  members_.push_back({HarmlessName(name), bytes, Printable(name), &file});
  Mount(PathOf(members_.back().name), bytes);
  return absl::OkStatus();
}

absl::Status Upload::Unzip(const LayerFile& archive) {
  // GDAL remembers an archive's listing by its path, so each gets its own.
  const std::string path = PathOf(absl::StrFormat("%d.zip", unzipped_.size()));
  Mount(path, archive.bytes);
  const std::string root = "/vsizip/" + path;
  const CPLStringList entries(VSIReadDirRecursive(root.c_str()));
  auto damaged = absl::InvalidArgumentError("the zip archive is empty, damaged or encrypted");
  if (entries.empty()) return damaged;

  for (int i = 0; i < entries.size(); ++i) {
    const absl::string_view entry = entries[i];
    // Skips folders, and the hidden files that macOS adds.
    if (absl::EndsWith(entry, "/") || absl::StartsWith(HarmlessName(entry), ".")) continue;
    const std::string member = root + "/" + entries[i];
    VSIStatBufL stat;
    if (absl::StrContains(entry, "../") || VSIStatL(member.c_str(), &stat) != 0) return damaged;
    if (stat.st_size < 0 || stat.st_size > kMaxLayerBytes - total_bytes_) return TooLarge();
    VSILFILE* file = VSIFOpenL(member.c_str(), "rb");
    if (file == nullptr) return damaged;
    std::string& bytes = unzipped_.emplace_back(stat.st_size, '\0');
    const size_t count = VSIFReadL(bytes.data(), 1, bytes.size(), file);
    VSIFCloseL(file);
    if (count != bytes.size() || !gdal_.failure().empty()) return damaged;
    DRIFTLESS_RETURN_IF_ERROR(Add(entry, bytes, archive));
  }
  return absl::OkStatus();
}

absl::Status Upload::ChooseMain() {
  const auto is_kml = [](const Member& member) { return absl::EndsWith(member.name, ".kml"); };
  // A KMZ is a KML with its icons.
  const bool has_kml = std::ranges::any_of(members_, is_kml);
  for (const Member& member : members_) {
    const bool icon =
        has_kml && (absl::EndsWith(member.name, ".png") || absl::EndsWith(member.name, ".jpg"));
    if (icon || IsCompanion(member.name)) continue;
    if (!main_.name.empty()) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "a layer is one data set, but this has both %s and %s", main_.name, member.name));
    }
    main_ = member;
  }
  if (main_.name.empty()) return absl::InvalidArgumentError("the upload holds no data file");
  if (main_.bytes.empty()) return Blame(absl::InvalidArgumentError("the file is empty"));
  return absl::OkStatus();
}

bool Upload::Choose(absl::string_view path) {
  const auto member = std::ranges::find(members_, HarmlessName(path), &Member::name);
  if (member != members_.end()) main_ = *member;
  return member != members_.end();
}

std::optional<Upload::Part> Upload::Find(std::initializer_list<absl::string_view> endings) const {
  for (const Member& member : members_) {
    for (const absl::string_view ending : endings) {
      if (absl::EndsWith(member.name, ending)) return Part{member.given_name, member.bytes};
    }
  }
  return std::nullopt;
}

absl::StatusOr<GDALDataset*> Upload::Open(Formats formats) {
  static std::once_flag once;
  std::call_once(once, RegisterAllowedDrivers);
  if (std::optional<std::string> widened = WithSecondColumn(bytes())) {
    widened_ = *std::move(widened);
    Mount(PathOf(name()), widened_);
  }
  // GeoJSON then keeps each feature's text, which alone tells whether it has an id of its own.
  constexpr std::array<const char*, 2> kOptions = {"@NATIVE_DATA=YES", nullptr};
  std::vector<const char*> drivers(kGeographicDrivers.begin(), kGeographicDrivers.end());
  if (formats == Formats::kPlans) std::ranges::copy(kPlanDrivers, std::back_inserter(drivers));
  drivers.push_back(nullptr);
  dataset_ = GDALDataset::Open(PathOf(name()).c_str(), GDAL_OF_VECTOR | GDAL_OF_RASTER,
                               drivers.data(), kOptions.data());
  DRIFTLESS_RETURN_IF_ERROR(CheckRead());
  if (dataset_ != nullptr) return dataset_;
  if (formats == Formats::kPlans) {
    return absl::InvalidArgumentError(
        "it is damaged, or is none of PGM, PNG, BMP, JPEG, TIFF, DXF, GeoJSON, GeoPackage, "
        "Shapefile, PCD and PLY");
  }
  return absl::InvalidArgumentError(
      "it is damaged, or is none of OpenStreetMap, CSV, GeoJSON, GeoPackage, Shapefile, "
      "FlatGeobuf, KML, GPX, GeoTIFF and PNG");
}

absl::Status Upload::CheckRead() const {
  if (gdal_.failure().empty()) return absl::OkStatus();
  // GDAL quotes the file, whose bytes need not be text.
  std::string reason = absl::StrReplaceAll(gdal_.failure(), {{PathOf(""), ""}});
  std::ranges::replace_if(
      reason, [](char c) { return !absl::ascii_isprint(c); }, ' ');
  return absl::InvalidArgumentError(absl::StrFormat("it cannot be read: %.300s", reason));
}

absl::Status Upload::Blame(const absl::Status& status) const {
  if (absl::StartsWith(status.message(), given_name() + ":")) return status;
  return {status.code(), absl::StrFormat("%s: %s", name(), status.message())};
}

}  // namespace driftless
