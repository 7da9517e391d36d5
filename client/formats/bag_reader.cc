#include "client/formats/bag_reader.h"

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/formats/compression.h"
#include "client/formats/input_file.h"
#include "client/formats/recording.h"
#include "client/formats/text.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

constexpr absl::string_view kRos1Start = "#ROSBAG V";
constexpr absl::string_view kMcapStart = "\x89MCAP";
constexpr absl::string_view kSqliteStart = "SQLite format 3";

absl::StatusOr<std::unique_ptr<BagReader>> OpenBagFile(const std::string& path,
                                                       const std::string& topic) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::string start, ReadStart(path, kSqliteStart.size()));
  if (absl::StartsWith(start, kRos1Start)) return OpenRos1Bag(path);
  if (absl::StartsWith(start, kMcapStart)) return OpenMcap(path);
  if (absl::StartsWith(start, kSqliteStart)) return OpenSqliteBag(path, topic);
  return FileError(path, "is not a ROS 1 bag, MCAP or SQLite file");
}

}  // namespace

bool IsBag(absl::string_view start) {
  return absl::StartsWith(start, kRos1Start) || absl::StartsWith(start, kMcapStart) ||
         absl::StartsWith(start, kSqliteStart);
}

absl::StatusOr<bool> BagFiles::Next(BagMessage* message) {
  while (finished_ < paths_.size()) {
    if (reader_ == nullptr) {
      DRIFTLESS_ASSIGN_OR_RETURN(reader_, OpenBagFile(path(), topic_));
    }
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, reader_->Next(message));
    if (!more) {
      for (const std::string& warning : reader_->warnings())
        warnings_.insert(FileNote(path(), warning));
      reader_.reset();
      ++finished_;
      continue;
    }
    if (!topic_.empty() && message->topic->name != topic_) continue;
    // ROS 2 can compress each message. One that is not compressed begins with a zero.
    if (message->topic->encoding == "cdr" && CompressionOf(message->data) == "zstd") {
      const absl::Status status = UnpackZstd(message->data, &unpacked_);
      if (!status.ok())
        return FileError(path(), absl::StrCat("a message of ", Printable(message->topic->name), " ",
                                              status.message()));
      message->data = unpacked_;
    }
    return true;
  }
  return false;
}

double BagFiles::progress() const {
  return (finished_ + (reader_ ? reader_->progress() : 0)) / paths_.size();
}

}  // namespace driftless
