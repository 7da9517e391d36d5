// The files of one upload, as GDAL's in-memory file system holds them.
#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/geo/gdal_scope.h"
#include "core/geo/layers.h"

class GDALDataset;

namespace driftless {

class Upload {
 public:
  // Unpacks zip archives and finds the one file that is not a companion. `files` must outlive it.
  static absl::StatusOr<std::unique_ptr<Upload>> Unpack(std::span<const LayerFile> files);
  ~Upload();

  // The two steps of Unpack, for an upload in which one file names the main one.
  static absl::StatusOr<std::unique_ptr<Upload>> Gather(std::span<const LayerFile> files);
  absl::Status ChooseMain();
  // Makes the main file the one with the last name in `path`. False if there is none.
  bool Choose(absl::string_view path);
  struct Part {
    std::string name;
    absl::string_view bytes;
  };
  // The first file with one of these endings.
  std::optional<Part> Find(std::initializer_list<absl::string_view> endings) const;

  // Of the main file. The name is in lower case, with only harmless characters.
  const std::string& name() const { return main_.name; }
  absl::string_view bytes() const { return main_.bytes; }
  const LayerHints& hints() const { return main_.file->hints; }
  // As it was uploaded, which is what a hint names.
  const std::string& given_name() const { return main_.given_name; }

  // Plans are also DXF, BMP and JPEG.
  enum class Formats { kGeographic, kPlans };
  // The main file, opened with none but the allowed drivers. It lives as long as this object.
  absl::StatusOr<GDALDataset*> Open(Formats formats = Formats::kGeographic);

  // An error if GDAL has failed in any way, which it does in mid-read without saying so.
  absl::Status CheckRead() const;

  // `status`, with the main file's name in front of its message, unless it is there.
  absl::Status Blame(const absl::Status& status) const;

 private:
  struct Member {
    std::string name;
    absl::string_view bytes;
    std::string given_name;
    // Itself, or its archive.
    const LayerFile* file = nullptr;
  };

  Upload();
  std::string PathOf(absl::string_view name) const;
  absl::Status Add(absl::string_view name, absl::string_view bytes, const LayerFile& file);
  absl::Status Unzip(const LayerFile& archive);

  GdalScope gdal_;
  std::string folder_;
  std::deque<std::string> unzipped_;
  std::vector<Member> members_;
  int64_t total_bytes_ = 0;
  Member main_;
  // What GDAL reads in place of a main file that is a CSV of one column.
  std::string widened_;
  GDALDataset* dataset_ = nullptr;
};

}  // namespace driftless
