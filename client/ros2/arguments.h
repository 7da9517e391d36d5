// The command line of a ROS 2 node, as a person or `ros2 launch` writes it.
#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/ros2/names.h"

namespace driftless::ros2 {

struct Parameter {
  // One for a scalar.
  std::vector<std::string> values;
  // It was given to every node, so it may be meant for another.
  bool shared = false;
};

struct Arguments {
  Names names;
  // Nested names are joined by dots. Of several values for one name, the last is kept.
  std::map<std::string, Parameter> parameters;
};

// Reads `--ros-args` with its -r, -p and --params-file. `words` lacks the program's name.
absl::StatusOr<Arguments> ParseArguments(std::span<const std::string> words);

}  // namespace driftless::ros2
