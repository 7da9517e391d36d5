// One input topic, and what is wrong with it.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "absl/status/status.h"
#include "client/formats/bag_reader.h"
#include "client/ros2/clock.h"
#include "client/ros2/dds.h"
#include "client/ros2/health.h"

namespace driftless::ros2 {

class Subscription {
 public:
  // A handler takes a message still serialised, so that a bag's decoders read it, or else as its
  // generated struct. Its error says why the message was not used.
  struct Handler {
    std::function<absl::Status(const BagMessage&)> serialized;
    std::function<absl::Status(const void*)> decoded;
  };

  // It is a fault for a `periodic` topic to be silent.
  Subscription(Topic topic, Reader reader, bool periodic, Handler handler);

  // Hands the waiting messages to the handler. `clock` dates those without a stamp.
  void Drain(const RosClock& clock);
  Health Check();

 private:
  void Note(const absl::Status& outcome);

  Topic topic_;
  BagTopic encoding_;
  Reader reader_;
  bool periodic_;
  Handler handler_;

  absl::Time last_heard_ = SteadyNow();
  int64_t received_ = 0;
  int64_t skipped_ = 0;
  // Of the last message.
  absl::Status outcome_;
  int incompatible_ = 0;
  // A publisher has been turned down, and no message has come since.
  bool mismatched_ = false;
};

}  // namespace driftless::ros2
