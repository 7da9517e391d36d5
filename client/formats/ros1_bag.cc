// The ROS 1 bag format, version 2.0.

#include <map>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "client/formats/bag_reader.h"
#include "client/formats/byte_cursor.h"
#include "client/formats/compression.h"
#include "client/formats/input_file.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

enum Ros1Op : uint8_t {
  kRos1Message = 2,
  kRos1BagHeader = 3,
  kRos1Chunk = 5,
  kRos1Connection = 7,
  kRos1LastOp = 7
};

// A header is a list of counted fields, each `name=value`. Empty if the field is absent.
absl::string_view Ros1Field(absl::string_view header, absl::string_view name) {
  for (ByteCursor fields(header); fields.ok() && fields.left() > 0;) {
    absl::string_view field = fields.TakeCounted();
    if (absl::ConsumePrefix(&field, name) && absl::ConsumePrefix(&field, "=")) return field;
  }
  return {};
}

template <typename T>
T Ros1Number(absl::string_view header, absl::string_view name) {
  return ByteCursor(Ros1Field(header, name)).Read<T>();
}

class Ros1Bag : public BagReader {
 public:
  explicit Ros1Bag(InputFile file) : file_(std::move(file)) {}

  absl::StatusOr<bool> Next(BagMessage* message) override {
    while (true) {
      const bool in_chunk = chunk_.left() > 0;
      if (!in_chunk) {
        DRIFTLESS_ASSIGN_OR_RETURN(const bool more, ReadRecord());
        if (!more) return false;
      }
      const absl::string_view header = in_chunk ? chunk_.TakeCounted() : header_;
      const absl::string_view data = in_chunk ? chunk_.TakeCounted() : data_;
      const auto op = Ros1Number<uint8_t>(header, "op");
      if (!chunk_.ok() || op == 0 || op > kRos1LastOp || (in_chunk && op == kRos1Chunk))
        return Fault("is damaged");

      if (op == kRos1BagHeader) index_offset_ = Ros1Number<uint64_t>(header, "index_pos");
      if (op == kRos1Chunk) DRIFTLESS_RETURN_IF_ERROR(EnterChunk());
      if (op == kRos1Connection) {
        topics_[Ros1Number<uint32_t>(header, "conn")] = {
            std::string(Ros1Field(header, "topic")), std::string(Ros1Field(data, "type")), "ros1"};
      }
      if (op != kRos1Message) continue;
      const auto topic = topics_.find(Ros1Number<uint32_t>(header, "conn"));
      if (topic == topics_.end()) return Fault("has a message of no known topic");
      ByteCursor time(Ros1Field(header, "time"));
      const uint64_t seconds = time.Read<uint32_t>();
      *message = {&topic->second, seconds * 1'000'000'000 + time.Read<uint32_t>(), data};
      return true;
    }
  }

  double progress() const override { return file_.progress(); }

 private:
  absl::Status Fault(absl::string_view reason) const {
    return file_.Error(absl::StrCat("the record at byte ", record_offset_, " ", reason));
  }

  absl::Status ReadCounted(std::string* out) {
    DRIFTLESS_RETURN_IF_ERROR(file_.Read(sizeof(uint32_t), "a record", out));
    return file_.Read(ByteCursor(*out).Read<uint32_t>(), "a record", out);
  }

  absl::StatusOr<bool> ReadRecord() {
    record_offset_ = file_.offset();
    DRIFTLESS_ASSIGN_OR_RETURN(const bool ended, file_.AtEnd());
    if (ended && record_offset_ >= index_offset_) return false;
    DRIFTLESS_RETURN_IF_ERROR(ReadCounted(&header_));
    DRIFTLESS_RETURN_IF_ERROR(ReadCounted(&data_));
    return true;
  }

  absl::Status EnterChunk() {
    const absl::Status status = Unpack(Ros1Field(header_, "compression"), data_,
                                       Ros1Number<uint32_t>(header_, "size"), &unpacked_);
    if (!status.ok()) return Fault(status.message());
    chunk_ = ByteCursor(unpacked_);
    return absl::OkStatus();
  }

  InputFile file_;
  uint64_t record_offset_ = 0;
  // Where the messages end, or zero if the bag was never closed. The first record says.
  uint64_t index_offset_ = UINT64_MAX;
  std::string header_;
  std::string data_;
  std::string unpacked_;
  ByteCursor chunk_;
  std::map<uint32_t, BagTopic> topics_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<BagReader>> OpenRos1Bag(const std::string& path) {
  constexpr absl::string_view kVersionLine = "#ROSBAG V2.0\n";
  DRIFTLESS_ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path));
  std::string start;
  DRIFTLESS_RETURN_IF_ERROR(file.Read(kVersionLine.size(), "the first line", &start));
  if (start != kVersionLine)
    return file.Error("is a bag of another version than 2.0; convert it with rosbag fix");
  return std::make_unique<Ros1Bag>(std::move(file));
}

}  // namespace driftless
