// The tf tree of a bag, as it first was.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "client/formats/ros_messages.h"

namespace driftless {

class FrameTree {
 public:
  struct Link {
    std::string parent;
    v1::Pose3 parent_from_child;
    // Whether a later transform differed.
    bool moves = false;
    // Where it was published.
    std::string topic;
  };

  struct Path {
    v1::Pose3 target_from_source;
    bool moves = false;
  };

  void Add(const RosTransform& transform, const std::string& topic);

  // Empty if the frames are not connected.
  std::optional<Path> Find(const std::string& target, const std::string& source) const;

  // By child.
  const std::map<std::string, Link>& links() const { return links_; }

 private:
  // From `frame` to itself and to each frame above it.
  std::map<std::string, Path> Ancestors(const std::string& frame) const;

  std::map<std::string, Link> links_;
};

}  // namespace driftless
