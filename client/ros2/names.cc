#include "client/ros2/names.h"

#include <algorithm>
#include <span>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/geometry/status.h"

namespace driftless::ros2 {
namespace {

using Parts = std::span<const absl::string_view>;

bool IsIdentifier(absl::string_view part) {
  return !part.empty() && !absl::ascii_isdigit(part[0]) &&
         std::ranges::all_of(part, [](char c) { return absl::ascii_isalnum(c) || c == '_'; });
}

std::string Expand(const Names& names, absl::string_view topic) {
  if (absl::ConsumePrefix(&topic, "~/")) return absl::StrCat(names.full(), "/", topic);
  return absl::StartsWith(topic, "/") ? std::string{topic} : absl::StrCat(names.space, "/", topic);
}

// "*" stands for one part, and "**" for any number.
bool Matches(Parts pattern, Parts name) {
  if (pattern.empty()) return name.empty();
  if (pattern[0] == "**" && Matches(pattern.subspan(1), name)) return true;
  if (name.empty()) return false;
  if (pattern[0] == "**") return Matches(pattern, name.subspan(1));
  return (pattern[0] == "*" || pattern[0] == name[0]) &&
         Matches(pattern.subspan(1), name.subspan(1));
}

}  // namespace

absl::Status CheckAbsoluteName(absl::string_view name) {
  const std::vector<absl::string_view> parts = absl::StrSplit(name, '/');
  if (parts.size() > 1 && parts[0].empty() &&
      std::all_of(parts.begin() + 1, parts.end(), IsIdentifier))
    return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("\"", name,
                   "\" is not a ROS name: each part follows a slash, has only letters, digits and "
                   "underscores, and does not begin with a digit"));
}

absl::StatusOr<std::string> Names::Resolve(absl::string_view topic) const {
  std::string name = Expand(*this, topic);
  const auto rule = std::ranges::find_if(
      remappings, [&](const auto& from_to) { return Expand(*this, from_to.first) == name; });
  if (rule != remappings.end()) name = Expand(*this, rule->second);
  DRIFTLESS_RETURN_IF_ERROR(CheckAbsoluteName(name));
  return name;
}

bool Names::IsMatchedBy(absl::string_view pattern) const {
  const std::string name = full();
  const std::vector<absl::string_view> wanted = absl::StrSplit(pattern, '/', absl::SkipEmpty());
  const std::vector<absl::string_view> parts = absl::StrSplit(name, '/', absl::SkipEmpty());
  return Matches(wanted, parts);
}

}  // namespace driftless::ros2
