#include "client/formats/folder_listing.h"

#include <algorithm>
#include <cstring>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/formats/decompressor.h"
#include "client/formats/text.h"

namespace driftless {

absl::StatusOr<FolderListing> FolderListing::Of(const std::string& folder) {
  FolderListing listing;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    const std::string name = absl::AsciiStrToLower(entry->path().filename().string());
    if (name[0] == '.') continue;
    // Of a file and its compressed copy, the plain one has the lesser path.
    std::string& path = listing.paths_[std::string(WithoutCompressionEnding(name))];
    if (path.empty() || entry->path().string() < path) path = entry->path();
  }
  if (error) return absl::ErrnoToStatus(error.value(), folder);
  return listing;
}

std::string FolderListing::Take(const std::string& name) {
  auto entry = paths_.extract(name);
  return entry.empty() ? "" : std::move(entry.mapped());
}

std::vector<std::string> FolderListing::TakeAll(std::initializer_list<const char*> endings) {
  std::vector<std::string> taken;
  std::erase_if(paths_, [&](const auto& entry) {
    const bool wanted = std::ranges::any_of(
        endings, [&](const char* ending) { return absl::EndsWith(entry.first, ending); });
    if (wanted) taken.push_back(entry.second);
    return wanted;
  });
  std::ranges::sort(taken, [](const std::string& a, const std::string& b) {
    return strverscmp(a.c_str(), b.c_str()) < 0;
  });
  return taken;
}

std::string FolderListing::Rest() const {
  constexpr size_t kMostNames = 8;
  std::vector<std::string> names;
  for (const auto& [name, path] : paths_) {
    if (names.size() == kMostNames) {
      names.push_back(absl::StrCat("and ", paths_.size() - kMostNames, " more"));
      break;
    }
    names.push_back(Printable(std::filesystem::path(path).filename().string()));
  }
  return absl::StrJoin(names, ", ");
}

}  // namespace driftless
