// Files for the tests of the readers and writers.
#pragma once

#include <gmock/gmock.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "client/formats/recording.h"

namespace driftless {

// Removed with all that it holds.
class ScratchFolder {
 public:
  ScratchFolder() : path_(testing::TempDir() + "driftless-XXXXXX") {
    EXPECT_NE(mkdtemp(path_.data()), nullptr);
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code error;
    std::filesystem::remove_all(path_, error);
  }

  const std::string& path() const { return path_; }
  std::string operator/(const std::string& name) const { return path_ + "/" + name; }

  // Returns the file's path.
  std::string Write(const std::string& name, const std::string& bytes) const {
    const std::filesystem::path file = *this / name;
    create_directories(file.parent_path());
    std::ofstream(file, std::ios::binary) << bytes;
    return file;
  }

  std::string Read(const std::string& name) const {
    std::ifstream file(*this / name, std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
  }

 private:
  std::string path_;
};

// All that a recording gave, and the message of the error that stopped it, if any.
struct Played {
  v1::OpenSession header;
  std::vector<v1::Measurement> measurements;
  std::vector<std::string> notes;
  std::string error;
};

inline Played Play(Recording& recording) {
  Played played{recording.header()};
  v1::Measurement measurement;
  absl::StatusOr<bool> more;
  while ((more = recording.Next(&measurement)).value_or(false))
    played.measurements.push_back(measurement);
  played.notes = recording.notes();
  played.error = std::string{more.status().message()};
  return played;
}

inline Played Play(const std::string& path, const RecordingOptions& options = {}) {
  const auto recording = OpenRecording(path, options);
  return recording.ok() ? Play(**recording)
                        : Played{.error = std::string{recording.status().message()}};
}

// The values' bytes, one after another.
template <typename... T>
std::string Packed(const T&... values) {
  std::string bytes;
  (bytes.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
  return bytes;
}

}  // namespace driftless
