// Gathers a session's clouds into its submaps, for a map that keeps a point cloud. So the cloud
// follows the solution, and a pass that adds no submap adds no points.
#pragma once

#include <map>
#include <memory>

#include "core/mapping/biases/bias_map.h"

namespace driftless {

class CloudBuilder {
 public:
  void Add(int anchor, std::shared_ptr<const Cloud> cloud);

  // The submap, with the clouds that were taken at its viewpoints and that no other submap has.
  std::shared_ptr<const Submap> Fill(std::shared_ptr<const Submap> submap, SessionId session,
                                     const BiasMap& map);

  void Fields(auto& archive) { archive(waiting_); }

 private:
  // By anchor.
  std::map<int, std::shared_ptr<const Cloud>> waiting_;
};

}  // namespace driftless
