// A folder's entries, found whatever their letter case and whether or not they are compressed. Each
// is handed out once, so that what is left is what was not used. Hidden entries are left out.
#pragma once

#include <initializer_list>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace driftless {

class FolderListing {
 public:
  static absl::StatusOr<FolderListing> Of(const std::string& folder);

  // Names are given in lower case and without an ending such as ".gz".
  bool Has(const std::string& name) const { return paths_.contains(name); }
  // The entry's path, or empty.
  std::string Take(const std::string& name);
  // The paths of the entries with one of these endings, with numbers in numerical order.
  std::vector<std::string> TakeAll(std::initializer_list<const char*> endings);

  // The first few of the entries that have not been taken, for a message.
  std::string Rest() const;

 private:
  std::map<std::string, std::string> paths_;
};

}  // namespace driftless
