// The messages of a ROS bag, still serialised, whichever container holds them.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace driftless {

struct BagTopic {
  std::string name;
  // Such as "sensor_msgs/LaserScan" or "sensor_msgs/msg/LaserScan".
  std::string type;
  // "ros1", "cdr", or one that is not read.
  std::string encoding;
};

// Valid until the reader's next call.
struct BagMessage {
  const BagTopic* topic = nullptr;
  // When it was recorded, since 1970.
  uint64_t nanoseconds = 0;
  absl::string_view data;
};

class BagReader {
 public:
  virtual ~BagReader() = default;

  // In the order of the file. False at the end. Errors name the file.
  virtual absl::StatusOr<bool> Next(BagMessage* message) = 0;
  virtual double progress() const = 0;

  // Of damage that the reading has got past.
  const std::set<std::string>& warnings() const { return warnings_; }

 protected:
  std::set<std::string> warnings_;
};

// Each of these needs no index, so it reads a bag that was never closed as far as it goes.
absl::StatusOr<std::unique_ptr<BagReader>> OpenRos1Bag(const std::string& path);
absl::StatusOr<std::unique_ptr<BagReader>> OpenMcap(const std::string& path);
// Leaves out topics other than `topic`, unless that is empty. A compressed file is unpacked into
// the temporary folder for as long as it is read.
absl::StatusOr<std::unique_ptr<BagReader>> OpenSqliteBag(const std::string& path,
                                                         const std::string& topic);

bool IsBag(absl::string_view start);

// The files of a split bag, one after another: only `topic`, unless that is empty. Its
// warnings name their file.
class BagFiles : public BagReader {
 public:
  BagFiles(std::vector<std::string> paths, std::string topic)
      : paths_(std::move(paths)), topic_(std::move(topic)) {}

  absl::StatusOr<bool> Next(BagMessage* message) override;
  double progress() const override;

  // The file that is being read.
  const std::string& path() const { return paths_[std::min(finished_, paths_.size() - 1)]; }

 private:
  std::vector<std::string> paths_;
  std::string topic_;
  size_t finished_ = 0;
  std::unique_ptr<BagReader> reader_;
  std::string unpacked_;
};

}  // namespace driftless
