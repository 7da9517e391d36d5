// All that a mapper has worked out, in the form in which it outlasts the mapper.
#pragma once

#include <string>
#include <vector>

#include "core/mapping/mapper.h"
#include "server/history/map_head.h"

namespace driftless::server {

struct Solution {
  RevisionContent content;
  // Encoded.
  std::vector<std::pair<SessionId, std::string>> pieces;
  // A record of Table::kGraph, or empty if it has no vertices.
  std::string graph;
  MapStatistics statistics;

  // The head's live segment as it ends with this, and the head's counts of closures.
  Segment End(MapHead& head) const;
};

// The content is good for as long as the mapper is.
// `base` is the live segment's, and may be null. It is kept outside the head's scope.
absl::StatusOr<RevisionContent> ContentOf(Mapper& mapper, const MapHead& head,
                                          const Revision* base);
absl::StatusOr<Solution> SolutionOf(Mapper& mapper, const MapHead& head, const Revision* base);

// The segment that follows the head's live one, on the revision `base`.
Segment NextSegment(const MapHead& head, int64_t base);

}  // namespace driftless::server
