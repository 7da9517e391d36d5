#include "tests/client/formats/bag_builder.h"

#include <bzlib.h>
#include <lz4frame.h>
#include <lzma.h>
#include <sqlite3.h>
#include <zlib.h>
#include <zstd.h>

#include <cmath>

#include "absl/strings/escaping.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"

namespace driftless {
namespace {

template <typename Count = uint32_t>
std::string Counted(const std::string& bytes) {
  return Packed(static_cast<Count>(bytes.size())) + bytes;
}

std::string Ros1Record(std::initializer_list<std::string> fields, const std::string& data) {
  std::string header;
  for (const std::string& field : fields) header += Counted(field);
  return Counted(header) + Counted(data);
}

std::string McapRecord(uint8_t op, const std::string& content) {
  return Packed(op) + Counted<uint64_t>(content);
}

std::string Ros2Type(const std::string& type) {
  return absl::StrReplaceAll(type, {{"/", "/msg/"}});
}

}  // namespace

std::string Compressed(std::string bytes, const std::string& method) {
  std::string packed(2 * bytes.size() + 1000, '\0');
  auto size = static_cast<unsigned>(packed.size());
  if (method == "bz2") {
    BZ2_bzBuffToBuffCompress(packed.data(), &size, bytes.data(), bytes.size(), 1, 0, 0);
  } else if (method == "lz4") {
    size = LZ4F_compressFrame(packed.data(), size, bytes.data(), bytes.size(), nullptr);
  } else if (method == "zstd") {
    size = ZSTD_compress(packed.data(), size, bytes.data(), bytes.size(), 1);
  } else if (method == "xz") {
    size_t filled = 0;
    lzma_easy_buffer_encode(0, LZMA_CHECK_CRC32, nullptr, reinterpret_cast<uint8_t*>(bytes.data()),
                            bytes.size(), reinterpret_cast<uint8_t*>(packed.data()), &filled, size);
    size = filled;
  } else {
    return bytes;
  }
  return packed.substr(0, size);
}

void MessageBuilder::AddNumber(std::string bytes) {
  while (wire_ != Wire::kRos1 && bytes_.size() % bytes.size() != 0) bytes_ += '\0';
  if (wire_ == Wire::kBigEndianCdr) std::reverse(bytes.begin(), bytes.end());
  bytes_ += bytes;
}

MessageBuilder& MessageBuilder::Zeros(int doubles) {
  for (int i = 0; i < doubles; ++i) Add(0.0);
  return *this;
}

MessageBuilder& MessageBuilder::Bytes(const std::string& bytes) {
  Add(static_cast<uint32_t>(bytes.size()));
  bytes_ += bytes;
  return *this;
}

MessageBuilder& MessageBuilder::Text(const std::string& text) {
  return Bytes(wire_ == Wire::kRos1 ? text : text + '\0');
}

MessageBuilder& MessageBuilder::Header(double seconds, const std::string& frame) {
  if (wire_ == Wire::kRos1) Add(77U);
  return Add(static_cast<uint32_t>(seconds), static_cast<uint32_t>(std::fmod(seconds, 1) * 1e9))
      .Text(frame);
}

MessageBuilder& MessageBuilder::Pose(double x, double y, double yaw) {
  return Add(x, y, 0.0, 0.0, 0.0, std::sin(yaw / 2), std::cos(yaw / 2));
}

std::string MessageBuilder::Finish() const {
  return wire_ == Wire::kRos1 ? bytes_ : std::string{0, wire_ == Wire::kCdr, 0, 0} + bytes_;
}

std::string Ros1BagBytes(const std::vector<BagEntry>& entries, const std::string& compression,
                         Ros1Flaw flaw) {
  std::string chunks;
  uint32_t id = 0;
  for (const BagEntry& entry : entries) {
    const std::string connection = "conn=" + Packed(id++);
    const std::string records =
        Ros1Record({"op=\x07", connection, "topic=" + entry.topic}, Counted("type=" + entry.type)) +
        Ros1Record({connection, "op=\x02", "time=" + Packed(entry.recorded_seconds, 0U)},
                   entry.data);
    const std::string packed = Compressed(records, compression);
    if (flaw == Ros1Flaw::kNeverClosed && id == entries.size()) {
      chunks += Ros1Record({"op=\x05", "compression=" + compression, "size=" + Packed(0U)}, "");
      chunks += packed;
      break;
    }
    chunks += Ros1Record({"op=\x05", "compression=" + compression,
                          "size=" + Packed(static_cast<uint32_t>(records.size()))},
                         packed);
    // An index whose length says 8 bytes, of 12.
    if (flaw == Ros1Flaw::kWrongIndexLengths)
      chunks += Ros1Record({"op=\x04", connection, "count=" + Packed(1U)},
                           Packed(entry.recorded_seconds, 0U)) +
                Packed(0U);
  }
  const auto start = [](uint64_t index) {
    return "#ROSBAG V2.0\n" + Ros1Record({"op=\x03", "index_pos=" + Packed(index)}, "  ");
  };
  return start(flaw == Ros1Flaw::kNeverClosed ? 0 : start(0).size() + chunks.size()) + chunks;
}

std::string McapBytes(const std::vector<BagEntry>& entries, Wire wire,
                      const std::string& compression) {
  std::string records;
  uint16_t id = 0;
  for (const BagEntry& entry : entries) {
    const bool ros1 = wire == Wire::kRos1;
    const uint64_t time = entry.recorded_seconds * uint64_t{1'000'000'000};
    ++id;
    records += McapRecord(3, Packed(id) + Counted(ros1 ? entry.type : Ros2Type(entry.type)) +
                                 Counted("") + Counted(""));
    records += McapRecord(
        4, Packed(id, id) + Counted(entry.topic) + Counted(ros1 ? "ros1" : "cdr") + Counted(""));
    records += McapRecord(5, Packed(id, 0U, time, time) + entry.data);
  }
  if (compression != "unchunked") {
    const auto checksum = static_cast<uint32_t>(
        crc32_z(0, reinterpret_cast<const Bytef*>(records.data()), records.size()));
    records = McapRecord(6, Packed(uint64_t{0}, uint64_t{0}, uint64_t{records.size()}, checksum) +
                                Counted(compression) +
                                Counted<uint64_t>(Compressed(records, compression)));
  }
  return "\x89MCAP0\r\n" + McapRecord(1, Counted("") + Counted("")) + records +
         McapRecord(15, Packed(0U));
}

void WriteSqliteBag(const std::string& path, const std::vector<BagEntry>& entries,
                    const std::string& compression) {
  std::string script =
      "PRAGMA synchronous = OFF;"
      "CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format "
      "TEXT);"
      "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data "
      "BLOB);";
  for (const BagEntry& entry : entries) {
    absl::StrAppendFormat(
        &script,
        "INSERT INTO topics VALUES(NULL, '%s', '%s', 'cdr');"
        "INSERT INTO messages VALUES(NULL, last_insert_rowid(), %d000000000, x'%s');",
        entry.topic, Ros2Type(entry.type), entry.recorded_seconds,
        absl::BytesToHexString(Compressed(entry.data, compression)));
  }
  std::filesystem::create_directories(std::filesystem::path(path).parent_path());
  sqlite3* database = nullptr;
  sqlite3_open(path.c_str(), &database);
  EXPECT_EQ(sqlite3_exec(database, script.c_str(), nullptr, nullptr, nullptr), SQLITE_OK);
  sqlite3_close(database);
}

}  // namespace driftless
