// The MCAP container, version 0.

#include <zlib.h>

#include <map>

#include "absl/strings/str_cat.h"
#include "client/formats/bag_reader.h"
#include "client/formats/byte_cursor.h"
#include "client/formats/compression.h"
#include "client/formats/input_file.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

enum McapOp : uint8_t {
  kMcapFooter = 2,
  kMcapSchema = 3,
  kMcapChannel = 4,
  kMcapMessage = 5,
  kMcapChunk = 6,
  kMcapMessageIndex = 7,
  kMcapDataEnd = 15
};

// An opcode and a length.
constexpr size_t kMcapPrefixBytes = 1 + sizeof(uint64_t);

class McapFile : public BagReader {
 public:
  explicit McapFile(InputFile file) : file_(std::move(file)) {}

  absl::StatusOr<bool> Next(BagMessage* message) override {
    while (!ended_) {
      const bool in_chunk = chunk_.left() > 0;
      if (!in_chunk && HasLostOnlyItsIndex()) {
        warnings_.insert("was never closed, so it is read without its index");
        return false;
      }
      DRIFTLESS_ASSIGN_OR_RETURN(const uint8_t op,
                                 in_chunk ? chunk_.Read<uint8_t>() : ReadRecord());
      ByteCursor record(in_chunk ? chunk_.TakeCounted<uint64_t>() : record_);
      if (!chunk_.ok() || op == 0 || (in_chunk && op == kMcapChunk)) return Fault("is damaged");

      ended_ = op == kMcapDataEnd || op == kMcapFooter;
      if (op == kMcapSchema) ReadSchema(record);
      if (op == kMcapChannel) ReadChannel(record);
      if (op == kMcapChunk) DRIFTLESS_RETURN_IF_ERROR(EnterChunk(record));
      if (op == kMcapMessage) DRIFTLESS_RETURN_IF_ERROR(ReadMessage(record, message));
      if (!record.ok()) return Fault("is damaged");
      has_messages_ |= op == kMcapMessage;
      if (op == kMcapMessage) return true;
    }
    return false;
  }

  double progress() const override { return file_.progress(); }

 private:
  absl::Status Fault(absl::string_view reason) const {
    return file_.Error(absl::StrCat("the record at byte ", record_offset_, " ", reason));
  }

  // Whether the file ends before its next record, or within one that holds no messages.
  bool HasLostOnlyItsIndex() {
    // No index of one chunk is longer.
    constexpr uint64_t kLongestIndex = 1 << 24;
    const absl::StatusOr<absl::string_view> next = file_.Peek(kMcapPrefixBytes);
    if (!has_messages_ || !next.ok()) return false;
    if (next->empty()) return true;
    ByteCursor prefix(*next);
    const auto op = prefix.Read<uint8_t>();
    if (op != kMcapMessageIndex && op != kMcapDataEnd) return false;
    const uint64_t size = kMcapPrefixBytes + std::min(prefix.Read<uint64_t>(), kLongestIndex);
    return file_.Peek(size).value_or("").size() < size;
  }

  // Returns its opcode.
  absl::StatusOr<uint8_t> ReadRecord() {
    record_offset_ = file_.offset();
    DRIFTLESS_RETURN_IF_ERROR(file_.Read(kMcapPrefixBytes, "a record", &record_));
    ByteCursor prefix(record_);
    const auto op = prefix.Read<uint8_t>();
    DRIFTLESS_RETURN_IF_ERROR(file_.Read(prefix.Read<uint64_t>(), "a record", &record_));
    return op;
  }

  void ReadSchema(ByteCursor& record) {
    const auto id = record.Read<uint16_t>();
    types_[id] = std::string{record.TakeCounted()};
  }

  void ReadChannel(ByteCursor& record) {
    BagTopic& topic = topics_[record.Read<uint16_t>()];
    topic.type = types_[record.Read<uint16_t>()];
    topic.name = std::string{record.TakeCounted()};
    topic.encoding = std::string{record.TakeCounted()};
  }

  absl::Status ReadMessage(ByteCursor& record, BagMessage* message) const {
    const auto topic = topics_.find(record.Read<uint16_t>());
    if (topic == topics_.end()) return Fault("has a message of no known topic");
    message->topic = &topic->second;
    record.Read<uint32_t>();  // Sequence.
    message->nanoseconds = record.Read<uint64_t>();
    record.Read<uint64_t>();  // Time of publishing.
    message->data = record.Take(record.left());
    return absl::OkStatus();
  }

  absl::Status EnterChunk(ByteCursor& record) {
    record.Take(2 * sizeof(uint64_t));  // Times of the first and last message.
    const auto size = record.Read<uint64_t>();
    const auto checksum = record.Read<uint32_t>();
    const absl::string_view method = record.TakeCounted();
    const absl::Status status = Unpack(method, record.TakeCounted<uint64_t>(), size, &unpacked_);
    if (!status.ok()) return Fault(status.message());
    if (checksum != 0 && checksum != crc32_z(0, reinterpret_cast<const Bytef*>(unpacked_.data()),
                                             unpacked_.size())) {
      return Fault("is damaged: its checksum is wrong");
    }
    chunk_ = ByteCursor(unpacked_);
    return absl::OkStatus();
  }

  InputFile file_;
  bool has_messages_ = false;
  bool ended_ = false;
  uint64_t record_offset_ = 0;
  std::string record_;
  std::string unpacked_;
  ByteCursor chunk_;
  std::map<uint16_t, std::string> types_;
  std::map<uint16_t, BagTopic> topics_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<BagReader>> OpenMcap(const std::string& path) {
  constexpr absl::string_view kMagic = "\x89MCAP0\r\n";
  DRIFTLESS_ASSIGN_OR_RETURN(InputFile file, InputFile::Open(path));
  std::string start;
  DRIFTLESS_RETURN_IF_ERROR(file.Read(kMagic.size(), "the first bytes", &start));
  if (start != kMagic) return file.Error("is an MCAP file of another version than 0");
  return std::make_unique<McapFile>(std::move(file));
}

}  // namespace driftless
