// The parameters of a feed or an action.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace driftless::server {

// Its reads fail with InvalidArgument, naming the parameter.
class Query {
 public:
  explicit Query(std::map<std::string, std::string> values) : values_(std::move(values)) {}

  // Empty if it is absent.
  std::string Text(const std::string& name) const;
  absl::StatusOr<int64_t> Integer(const std::string& name) const;
  // The parameter `level`, or 0 if it is absent.
  absl::StatusOr<int> Level() const;
  // With commas between them. None if it is absent.
  absl::StatusOr<std::vector<double>> Numbers(const std::string& name) const;

  // About the map that it names.
  template <typename Message>
  Message Request() const {
    Message request;
    request.set_map(Text("map"));
    return request;
  }

 private:
  std::map<std::string, std::string> values_;
};

}  // namespace driftless::server
