// ROS 2 topics over Cyclone DDS, without ROS 2's libraries. A topic /NAME is rt/NAME in DDS.
//
// The node does not publish ros_discovery_info, whose layout differs between distributions in a way
// that crashes other nodes. Data flows without it.
#pragma once

#include <dds/dds.h>

#include <memory>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace driftless::ros2 {

struct Topic {
  // Absolute, as ROS 2 shows it.
  std::string name;
  const dds_topic_descriptor_t* type = nullptr;
  bool reliable = false;
  // Transient local: a subscriber that comes late gets the last message.
  bool latched = false;
  // Messages that may wait to be taken or sent. Past it the oldest are dropped.
  int depth = 1;

  // Such as "sensor_msgs/msg/LaserScan".
  std::string type_name() const;
};

// This and Writer are handles, valid while their Participant lives.
class Reader {
 public:
  struct Publishers {
    int matched = 0;
    // Since the start, and the policy that the last of them failed on.
    int incompatible = 0;
    std::string policy;
  };

  Reader(dds_entity_t entity, int depth) : entity_(entity), depth_(depth) {}

  // Each of these takes the waiting messages, and at most the topic's depth. The first gives them
  // in CDR, and the second as the generated struct of the topic's type.
  void TakeSerialized(absl::FunctionRef<void(absl::string_view)> use) const;
  void Take(absl::FunctionRef<void(const void*)> use) const;

  Publishers publishers() const;

 private:
  dds_entity_t entity_;
  int depth_;
};

// Thread-safe.
class Writer {
 public:
  Writer() = default;
  explicit Writer(dds_entity_t entity) : entity_(entity) {}

  // `message` is the generated struct of the topic's type. False if subscribers have not kept up
  // and it was not sent.
  bool Write(const void* message) const { return dds_write(entity_, message) == DDS_RETCODE_OK; }

 private:
  dds_entity_t entity_ = 0;
};

class Participant {
 public:
  // CYCLONEDDS_URI configures the rest.
  static absl::StatusOr<std::unique_ptr<Participant>> Join(int domain, bool localhost_only);
  Participant(const Participant&) = delete;
  Participant& operator=(const Participant&) = delete;
  ~Participant();

  // The reader does not hear this participant's own writers.
  absl::StatusOr<Reader> Subscribe(const Topic& topic);
  absl::StatusOr<Writer> Advertise(const Topic& topic);

  // Until a reader has a message, or `patience` has passed.
  void Wait(absl::Duration patience) const;

 private:
  Participant() = default;

  absl::StatusOr<dds_entity_t> Declare(const Topic& topic) const;

  dds_entity_t domain_ = 0;
  dds_entity_t participant_ = 0;
  dds_entity_t waitset_ = 0;
};

}  // namespace driftless::ros2
