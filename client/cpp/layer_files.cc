#include "client/cpp/layer_files.h"

#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"

namespace driftless::client {
namespace {

std::vector<std::string> CompanionExtensions(const std::string& extension) {
  if (extension == ".shp") return {".shx", ".dbf", ".prj", ".cpg"};
  if (extension == ".png") return {".pgw", ".pngw", ".wld", ".prj", ".png.aux.xml"};
  if (extension == ".tif") return {".tfw", ".wld", ".prj", ".tif.aux.xml"};
  if (extension == ".tiff") return {".tfw", ".wld", ".prj", ".tiff.aux.xml"};
  if (extension == ".jpg" || extension == ".jpeg") return {".jgw", ".wld"};
  if (extension == ".csv") return {".prj"};
  return {};
}

std::error_code AddFile(const std::filesystem::path& path, LayerFiles& files) {
  std::error_code error;
  const uintmax_t size = std::filesystem::file_size(path, error);
  if (error) return error;
  files.paths.push_back(path);
  files.bytes += size;
  return error;
}

}  // namespace

absl::StatusOr<LayerFiles> FindLayerFiles(const std::filesystem::path& path,
                                          const std::filesystem::path& also) {
  LayerFiles files;
  if (const std::error_code error = AddFile(path, files)) {
    return absl::NotFoundError(absl::StrCat(path.string(), ": ", error.message()));
  }
  for (const std::string& extension :
       CompanionExtensions(absl::AsciiStrToLower(path.extension().string()))) {
    for (const std::string& spelling : {extension, absl::AsciiStrToUpper(extension)}) {
      if (!AddFile(std::filesystem::path(path).replace_extension(spelling), files)) break;
    }
  }
  if (const std::error_code error = also.empty() ? std::error_code() : AddFile(also, files))
    return absl::NotFoundError(absl::StrCat(also.string(), ": ", error.message()));
  return files;
}

}  // namespace driftless::client
