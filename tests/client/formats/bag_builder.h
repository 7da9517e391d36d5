// Makes small bags, following the published layouts of the messages and the containers.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "tests/client/scratch_folder.h"

namespace driftless {

enum class Wire { kRos1, kCdr, kBigEndianCdr };

class MessageBuilder {
 public:
  explicit MessageBuilder(Wire wire) : wire_(wire) {}

  template <typename... T>
  MessageBuilder& Add(T... values) {
    (AddNumber(Packed(values)), ...);
    return *this;
  }
  MessageBuilder& Zeros(int doubles);
  MessageBuilder& Bytes(const std::string& bytes);
  MessageBuilder& Text(const std::string& text);
  MessageBuilder& Header(double seconds, const std::string& frame);
  MessageBuilder& Pose(double x, double y, double yaw);

  std::string Finish() const;

 private:
  void AddNumber(std::string bytes);

  Wire wire_;
  std::string bytes_;
};

struct BagEntry {
  std::string topic;
  // As ROS 1 names it.
  std::string type;
  uint32_t recorded_seconds;
  std::string data;
};

// By "bz2", "lz4", "xz" or "zstd". Any other method leaves the bytes as they are.
std::string Compressed(std::string bytes, const std::string& method);

enum class Ros1Flaw { kNone, kNeverClosed, kWrongIndexLengths };

std::string Ros1BagBytes(const std::vector<BagEntry>& entries, const std::string& compression,
                         Ros1Flaw flaw = Ros1Flaw::kNone);
std::string McapBytes(const std::vector<BagEntry>& entries, Wire wire,
                      const std::string& compression);
void WriteSqliteBag(const std::string& path, const std::vector<BagEntry>& entries,
                    const std::string& compression);

}  // namespace driftless
