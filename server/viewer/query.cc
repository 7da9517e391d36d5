#include "server/viewer/query.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"

namespace driftless::server {

std::string Query::Text(const std::string& name) const {
  const auto found = values_.find(name);
  return found == values_.end() ? "" : found->second;
}

absl::StatusOr<int64_t> Query::Integer(const std::string& name) const {
  if (int64_t value = 0; absl::SimpleAtoi(Text(name), &value)) return value;
  return absl::InvalidArgumentError(name + " must be a whole number");
}

absl::StatusOr<int> Query::Level() const {
  const std::string text = Text("level");
  if (int level = 0; text.empty() || absl::SimpleAtoi(text, &level)) return level;
  return absl::InvalidArgumentError("level must be a whole number");
}

absl::StatusOr<std::vector<double>> Query::Numbers(const std::string& name) const {
  std::vector<double> numbers;
  for (const absl::string_view part : absl::StrSplit(Text(name), ',', absl::SkipEmpty())) {
    if (!absl::SimpleAtod(part, &numbers.emplace_back()))
      return absl::InvalidArgumentError(name + " must be numbers with commas between them");
  }
  return numbers;
}

}  // namespace driftless::server
