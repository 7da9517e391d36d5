// A node's name and namespace, and ROS 2's rules for the names of its topics.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace driftless::ros2 {

struct Names {
  // Empty for the root, and else with a leading slash.
  std::string space;
  std::string node = "driftless";
  // From and to, as they were given. The first that matches is used.
  std::vector<std::pair<std::string, std::string>> remappings;

  // Such as "/robot1/driftless".
  std::string full() const { return space + "/" + node; }

  // The absolute name of a topic, which may be relative or begin with "~/", after remapping.
  absl::StatusOr<std::string> Resolve(absl::string_view topic) const;

  // Whether a key of a parameter file, such as "/**/driftless", means this node.
  bool IsMatchedBy(absl::string_view pattern) const;
};

// InvalidArgument unless `name` is absolute and each of its parts is an identifier.
absl::Status CheckAbsoluteName(absl::string_view name);

}  // namespace driftless::ros2
