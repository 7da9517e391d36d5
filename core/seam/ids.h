// Names for the things that sessions and maps tell each other about.
#pragma once

#include <compare>
#include <cstdint>
#include <utility>

namespace driftless {

// Positive, and unique within a map.
enum class SessionId : int64_t {};

// A session numbers its anchors from zero.
struct AnchorId {
  SessionId session{};
  int index = 0;

  friend auto operator<=>(const AnchorId&, const AnchorId&) = default;

  template <typename H>
  friend H AbslHashValue(H state, const AnchorId& id) {
    return H::combine(std::move(state), id.session, id.index);
  }

  void Fields(auto& archive) { archive(session, index); }
};

}  // namespace driftless
