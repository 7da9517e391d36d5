#include "server/history/revision_catalog.h"

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/geometry/status.h"

namespace driftless::server {

absl::Status RevisionCatalog::Load() {
  RecordReader& reader = *cache_.reader();
  DRIFTLESS_RETURN_IF_ERROR(reader.ForEach(Table::kRevision, [&](const Record& record) {
    const std::optional<RevisionEntry> entry = DecodeEntry(*record.bytes);
    if (!entry || entry->number != record.key) return reader.Damaged(Table::kRevision, record.key);
    entries_[record.key] = *entry;
    return absl::OkStatus();
  }));
  DRIFTLESS_ASSIGN_OR_RETURN(latest_tiles_, TilesFrom(latest().number));
  return absl::OkStatus();
}

absl::StatusOr<RevisionEntry> RevisionCatalog::Find(int64_t number) const {
  if (const auto found = entries_.find(number); found != entries_.end()) return found->second;
  return absl::NotFoundError(absl::StrCat("the map has no revision ", number));
}

absl::StatusOr<RevisionCatalog::Draft> RevisionCatalog::Prepare(const RevisionContent& content,
                                                                const RevisionEntry& previous,
                                                                RevisionCause cause,
                                                                int64_t segment) const {
  DRIFTLESS_ASSIGN_OR_RETURN(EncodedRevision encoded, cache_.Encode(content));
  if (encoded.manifest == previous.manifest) return Draft{previous, std::move(encoded)};
  RevisionEntry entry{.number = previous.number + 1,
                      .time = absl::FromUnixMicros(absl::ToUnixMicros(absl::Now())),
                      .cause = cause,
                      .segment = segment,
                      .manifest = encoded.manifest,
                      .submaps = std::ssize(content.submaps),
                      .landmarks = std::ssize(content.landmarks),
                      .coordinate_system = content.coordinate_system};
  for (const auto& [name, size] : encoded.sizes) entry.bytes += size;
  return Draft{std::move(entry), std::move(encoded)};
}

int64_t RevisionCatalog::Add(const Draft& draft) {
  if (draft.entry.number <= latest().number) return 0;
  for (const auto& [name, tile] : draft.encoded.tiles) {
    if (!latest_tiles_.contains(name)) writer_.Put({Table::kTile, name, tile});
  }
  writer_.Put(Table::kRevision, draft.entry.number, EncodeEntry(draft.entry));
  entries_[draft.entry.number] = draft.entry;
  int64_t superseded = 0;
  for (const auto& [name, size] : std::exchange(latest_tiles_, draft.encoded.sizes))
    superseded += latest_tiles_.contains(name) ? 0 : size;
  return superseded;
}

absl::StatusOr<TileSizes> RevisionCatalog::TilesFrom(int64_t first) const {
  TileSizes tiles;
  for (auto entry = entries_.lower_bound(first); entry != entries_.end(); ++entry) {
    DRIFTLESS_ASSIGN_OR_RETURN(Manifest manifest, cache_.ReadManifest(entry->second.manifest));
    tiles.merge(manifest.tiles);
  }
  return tiles;
}

absl::Status RevisionCatalog::EraseBefore(int64_t first) {
  if (entries_.empty() || entries_.begin()->first >= first) return absl::OkStatus();
  DRIFTLESS_ASSIGN_OR_RETURN(const TileSizes needed, TilesFrom(first));
  while (!entries_.empty() && entries_.begin()->first < first) {
    const RevisionEntry& entry = entries_.begin()->second;
    const absl::StatusOr<Manifest> manifest = cache_.ReadManifest(entry.manifest);
    if (absl::IsUnavailable(manifest.status())) return manifest.status();
    // A damaged one must not hold up the rest for ever.
    for (const auto& [name, size] : manifest.ok() ? manifest->tiles : TileSizes{}) {
      // A later revision that is being erased may have the same manifest, and has to read it.
      const bool is_read_again = std::any_of(
          std::next(entries_.begin()), entries_.end(),
          [&, tile = name](const auto& later) { return later.second.manifest == tile; });
      if (!needed.contains(name) && !is_read_again) writer_.Erase(Table::kTile, name);
    }
    writer_.Erase(Table::kRevision, entry.number);
    entries_.erase(entries_.begin());
  }
  return absl::OkStatus();
}

}  // namespace driftless::server
