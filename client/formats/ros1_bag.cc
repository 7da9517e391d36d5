// The ROS 1 bag format, version 2.0. A recorder fills in a chunk's lengths only when it closes the
// chunk, and old ones got those of the index wrong, so only the lengths of messages and connections
// are relied on.

#include <map>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "client/formats/bag_reader.h"
#include "client/formats/byte_cursor.h"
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

// A record's header holds a few numbers, and at most a topic's name.
constexpr size_t kLongestRos1Header = 4096;
constexpr size_t kRos1Block = size_t{1} << 16;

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

// Zero unless `header` is that of a record.
uint8_t Ros1OpOf(absl::string_view header) {
  for (ByteCursor fields(header); fields.left() > 0;) {
    if (!absl::StrContains(fields.TakeCounted(), '=')) return 0;
  }
  const auto op = Ros1Number<uint8_t>(header, "op");
  return op >= kRos1Message && op <= kRos1LastOp ? op : 0;
}

bool BeginsRos1Record(absl::string_view bytes) {
  const absl::string_view header = ByteCursor(bytes).TakeCounted();
  return header.size() <= kLongestRos1Header && Ros1OpOf(header) != 0;
}

class Ros1Bag : public BagReader {
 public:
  explicit Ros1Bag(InputFile file) : file_(std::move(file)) {}

  absl::StatusOr<bool> Next(BagMessage* message) override {
    absl::StatusOr<bool> more = NextMessage(message);
    if (more.ok() || !absl::IsInvalidArgument(more.status())) return more;
    if (chunks_ > 0 && (past_messages() || (closed() && chunks_ == chunk_count_ && in_index_))) {
      warnings_.insert(kIndexWarning);
      return false;
    }
    // A power cut tears what was being written, and may leave zeros after it.
    if (closed() || chunks_ == 0 || !SkipToRecord().ok() || !AtEnd()) return more;
    warnings_.insert("was never closed, and what was being written at its end is left out");
    return false;
  }

  double progress() const override { return file_.progress(); }

 private:
  static constexpr const char* kIndexWarning =
      "its index is missing or has wrong lengths, so it is read without one";

  bool closed() const { return index_offset_ != 0; }
  bool past_messages() const { return closed() && record_offset_ >= index_offset_; }
  bool AtEnd() { return file_.Peek(1).value_or("damaged").empty(); }

  absl::Status Fault(absl::string_view reason) const {
    return file_.Error(absl::StrCat("the record at byte ", record_offset_, " ", reason));
  }

  absl::StatusOr<bool> NextMessage(BagMessage* message) {
    while (true) {
      absl::string_view header;
      absl::string_view data;
      if (chunk_.left() > 0) {
        header = chunk_.TakeCounted();
        data = chunk_.TakeCounted();
        if (!chunk_.ok()) return Fault("is damaged or cut short");
      } else {
        DRIFTLESS_ASSIGN_OR_RETURN(const bool more, ReadRecord());
        if (!more) return false;
        header = header_;
        data = data_;
      }
      const uint8_t op = Ros1OpOf(header);
      if (op == 0) return Fault("is damaged");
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

  absl::StatusOr<uint32_t> ReadLength() {
    DRIFTLESS_RETURN_IF_ERROR(file_.Read(sizeof(uint32_t), "a record", &data_));
    return ByteCursor(data_).Read<uint32_t>();
  }

  absl::StatusOr<bool> ReadRecord() {
    record_offset_ = file_.offset();
    if (AtEnd() && (!closed() || past_messages())) {
      if (!closed() || (record_offset_ == index_offset_ && chunks_ > 0))
        warnings_.insert(kIndexWarning);
      return false;
    }
    DRIFTLESS_ASSIGN_OR_RETURN(const uint32_t header_length, ReadLength());
    if (header_length > kLongestRos1Header) return Fault("is damaged");
    DRIFTLESS_RETURN_IF_ERROR(file_.Read(header_length, "a record", &header_));
    const uint8_t op = Ros1OpOf(header_);
    if (op == 0) return Fault("is damaged");
    in_index_ = op != kRos1Message && op != kRos1Connection && op != kRos1Chunk;
    DRIFTLESS_ASSIGN_OR_RETURN(const uint32_t length, ReadLength());
    if (op == kRos1BagHeader) {
      index_offset_ = Ros1Number<uint64_t>(header_, "index_pos");
      chunk_count_ = Ros1Number<uint32_t>(header_, "chunk_count");
    }
    DRIFTLESS_RETURN_IF_ERROR(in_index_          ? SkipIndex(length)
                              : op == kRos1Chunk ? EnterChunk()
                                                 : file_.Read(length, "a record", &data_));
    return true;
  }

  absl::Status SkipIndex(uint32_t length) {
    const uint64_t start = file_.offset();
    DRIFTLESS_RETURN_IF_ERROR(SkipToRecord());
    if (file_.offset() - start != length) warnings_.insert(kIndexWarning);
    return absl::OkStatus();
  }

  // Or to the end of the file.
  absl::Status SkipToRecord() {
    constexpr size_t kWindow = 2 * kLongestRos1Header + sizeof(uint32_t);
    while (true) {
      DRIFTLESS_ASSIGN_OR_RETURN(const absl::string_view bytes, file_.Peek(kWindow));
      const size_t tried = std::min(bytes.size(), kLongestRos1Header);
      size_t skipped = 0;
      while (skipped < tried && !BeginsRos1Record(bytes.substr(skipped))) ++skipped;
      file_.Skip(skipped);
      if (skipped < tried || tried == 0) return absl::OkStatus();
    }
  }

  // The records of a plain chunk are read as if they stood outside it. A compressed one ends where
  // its stream does.
  absl::Status EnterChunk() {
    ++chunks_;
    const absl::string_view method = Ros1Field(header_, "compression");
    if (method == "none") return absl::OkStatus();
    const std::unique_ptr<Decompressor> decompressor = Decompressor::For(method);
    if (decompressor == nullptr) return Fault("has the unknown compression " + Quoted(method));
    unpacked_.clear();
    for (auto outcome = Decompressor::kUnfinished; outcome != Decompressor::kFinished;) {
      if (unpacked_.size() > kLargestBlock)
        return Fault(absl::StrCat("unpacks to more than the limit of ", kLargestBlock, " bytes"));
      DRIFTLESS_ASSIGN_OR_RETURN(absl::string_view in, file_.Peek(kRos1Block));
      const size_t offered = in.size();
      unpacked_.resize(unpacked_.size() + kRos1Block);
      std::span<char> room = std::span(unpacked_).last(kRos1Block);
      outcome = decompressor->Step(in, room);
      unpacked_.resize(unpacked_.size() - room.size());
      file_.Skip(offered - in.size());
      const bool stuck =
          outcome == Decompressor::kUnfinished && in.size() == offered && room.size() == kRos1Block;
      if (outcome != Decompressor::kDamaged && !stuck) continue;
      if (!closed() && !unpacked_.empty() && stuck) break;
      return stuck && offered == 0 ? ReadLength().status() : Fault("is damaged");
    }
    chunk_ = ByteCursor(unpacked_);
    return absl::OkStatus();
  }

  InputFile file_;
  uint64_t record_offset_ = 0;
  // Where the messages end, and how many chunks hold them. Both are zero if the bag was never
  // closed. The first record says.
  uint64_t index_offset_ = UINT64_MAX;
  uint64_t chunk_count_ = 0;
  uint64_t chunks_ = 0;
  // Whether the last record read was one that holds no messages.
  bool in_index_ = false;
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
