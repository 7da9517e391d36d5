#include "server/revisions/revision_cache.h"

#include <algorithm>
#include <cmath>

#include "core/geometry/status.h"

namespace driftless::server {
namespace {

constexpr double kAreaSide = 128;

class StoredBody : public SubmapBody {
 public:
  // `resident` may be null.
  StoredBody(std::shared_ptr<RecordReader> reader, int64_t name, int64_t size, Bytes resident)
      : reader_(std::move(reader)), name_(name), size_(size), resident_(std::move(resident)) {}

  int64_t name() const { return name_; }
  int64_t size() const { return size_; }

  std::shared_ptr<const Submap> Read() const override {
    const Bytes tile = resident_ ? resident_ : reader_->Read(Table::kTile, name_).value_or(nullptr);
    if (tile == nullptr) return nullptr;
    std::shared_ptr<const Submap> submap = DecodeSubmap(*tile);
    if (submap == nullptr) reader_->Damaged(Table::kTile, name_).IgnoreError();
    return submap;
  }

  std::shared_ptr<const SubmapMatcher> Prepare() const override {
    const absl::MutexLock lock(&mutex_);
    std::shared_ptr<const SubmapMatcher> matcher = prepared_.lock();
    if (matcher == nullptr) prepared_ = matcher = SubmapBody::Prepare();
    return matcher;
  }

 private:
  const std::shared_ptr<RecordReader> reader_;
  const int64_t name_;
  const int64_t size_;
  const Bytes resident_;
  mutable absl::Mutex mutex_;
  mutable std::weak_ptr<const SubmapMatcher> prepared_ ABSL_GUARDED_BY(mutex_);
};

void DropExpired(auto& weak_values) {
  std::erase_if(weak_values, [](const auto& entry) { return entry.second.expired(); });
}

}  // namespace

std::shared_ptr<const Revision> RevisionCache::Find(int64_t number, int64_t manifest) {
  const absl::MutexLock lock(&mutex_);
  const auto found = open_.find({number, manifest});
  return found == open_.end() ? nullptr : found->second.lock();
}

absl::StatusOr<std::shared_ptr<const Revision>> RevisionCache::Open(int64_t number,
                                                                    int64_t manifest) {
  const absl::MutexLock coding(&coding_);
  if (auto revision = Find(number, manifest)) return revision;
  DRIFTLESS_ASSIGN_OR_RETURN(const Manifest read, ReadManifest(manifest));
  DRIFTLESS_ASSIGN_OR_RETURN(RevisionContent content, ReadContent(read));
  // Not make_shared, whose memory the weak pointer would hold on to.
  std::shared_ptr<const Revision> revision(new Revision(number, std::move(content)));
  const absl::MutexLock lock(&mutex_);
  DropExpired(open_);
  open_[{number, manifest}] = revision;
  return revision;
}

absl::StatusOr<Manifest> RevisionCache::ReadManifest(int64_t name) {
  DRIFTLESS_ASSIGN_OR_RETURN(const Bytes tile, reader_->Read(Table::kTile, name));
  std::optional<Manifest> manifest = DecodeManifest(*tile);
  if (!manifest) return reader_->Damaged(Table::kTile, name);
  manifest->tiles[name] = tile->size();
  return *std::move(manifest);
}

absl::StatusOr<RevisionContent> RevisionCache::ReadContent(const Manifest& manifest) {
  DropExpired(bodies_);
  RevisionContent content{manifest.datum, manifest.coordinate_system};
  int64_t resident_bytes = 0;
  for (const int64_t name : manifest.areas) {
    DRIFTLESS_ASSIGN_OR_RETURN(const Bytes tile, reader_->Read(Table::kTile, name));
    std::optional<Area> area = DecodeArea(*tile);
    if (!area) return reader_->Damaged(Table::kTile, name);
    for (size_t i = 0; i < area->submaps.size(); ++i) {
      const int64_t body = area->bodies[i];
      if (!manifest.tiles.contains(body)) return reader_->Damaged(Table::kTile, name);
      resident_bytes += manifest.tiles.at(body);
      PublishedSubmap& submap = content.submaps.emplace_back(std::move(area->submaps[i]));
      submap.body = bodies_[body].lock();
      if (submap.body) continue;
      // A damaged one costs only its own submap.
      const absl::StatusOr<Bytes> resident =
          resident_bytes <= kResidentBytes ? reader_->Read(Table::kTile, body) : Bytes();
      if (absl::IsUnavailable(resident.status())) return resident.status();
      bodies_[body] = submap.body = std::make_shared<StoredBody>(
          reader_, body, manifest.tiles.at(body), resident.value_or(nullptr));
    }
    std::ranges::move(area->landmarks, std::back_inserter(content.landmarks));
    std::ranges::move(area->errors, std::back_inserter(content.errors));
    std::ranges::move(area->heights, std::back_inserter(content.heights));
  }
  if (manifest.roads) {
    DRIFTLESS_ASSIGN_OR_RETURN(const RoadTile roads, ReadRoads(*manifest.roads));
    content.roads = roads.network;
    content.road_options = roads.options;
  }
  return content;
}

absl::StatusOr<RoadTile> RevisionCache::ReadRoads(int64_t name) {
  std::erase_if(roads_, [](const KnownRoads& known) { return known.network.expired(); });
  for (const KnownRoads& known : roads_) {
    if (auto network = known.network.lock(); network && known.name == name)
      return RoadTile{std::move(network), known.options};
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const Bytes tile, reader_->Read(Table::kTile, name));
  std::optional<RoadTile> roads = DecodeRoads(*tile);
  if (!roads) return reader_->Damaged(Table::kTile, name);
  roads_.push_back({name, std::ssize(*tile), roads->network, roads->options});
  return *std::move(roads);
}

absl::StatusOr<EncodedRevision> RevisionCache::Encode(const RevisionContent& content) {
  EncodedRevision encoded;
  const auto add = [&](std::string tile) {
    const int64_t name = NameOfTile(tile);
    encoded.sizes[name] = tile.size();
    encoded.tiles[name] =
        reader_->Expect({Table::kTile, name, std::make_shared<std::string>(std::move(tile))});
    return name;
  };
  std::map<std::pair<double, double>, Area> areas;
  const auto area_at = [&](const Eigen::Vector2d& position) -> Area& {
    return areas[{std::floor(position.x() / kAreaSide), std::floor(position.y() / kAreaSide)}];
  };

  for (const PublishedSubmap& submap : content.submaps) {
    Area& area = area_at(submap.centre());
    area.submaps.push_back(submap);
    if (const auto* stored = dynamic_cast<const StoredBody*>(submap.body.get())) {
      area.bodies.push_back(stored->name());
      encoded.sizes[stored->name()] = stored->size();
    } else if (const std::shared_ptr<const Submap> whole = submap.body->Read()) {
      area.bodies.push_back(add(EncodeTile(*whole)));
    } else {
      return absl::UnavailableError("a submap cannot be read just now");
    }
  }
  for (const PublishedLandmark& landmark : content.landmarks)
    area_at(landmark.position()).landmarks.push_back(landmark);
  for (const UncertainPose& error : content.errors)
    area_at(error.mean.position()).errors.push_back(error);
  for (const SpotHeight& spot : content.heights) area_at(spot.position).heights.push_back(spot);

  Manifest manifest{content.datum, content.coordinate_system};
  for (const auto& [square, area] : areas) {
    std::string tile = EncodeTile(area);
    // A revision that cannot be opened must never become the map.
    if (!DecodeArea(tile)) return absl::InternalError("the map's solution is not sound");
    manifest.areas.push_back(add(std::move(tile)));
  }
  if (content.roads) {
    const absl::MutexLock coding(&coding_);
    const auto known = std::ranges::find(
        roads_, content.roads, [](const KnownRoads& roads) { return roads.network.lock(); });
    if (known != roads_.end()) encoded.sizes[known->name] = known->size;
    manifest.roads = known != roads_.end()
                         ? known->name
                         : add(EncodeTile(RoadTile{content.roads, content.road_options}));
  }
  manifest.tiles = encoded.sizes;
  encoded.manifest = add(EncodeTile(manifest));
  return encoded;
}

std::shared_ptr<RevisionCache> RevisionCaches::Of(int64_t map) {
  const absl::MutexLock lock(&mutex_);
  if (auto cache = caches_[map].lock()) return cache;
  DropExpired(caches_);
  auto cache = std::make_shared<RevisionCache>(store_, telemetry_, map);
  caches_[map] = cache;
  return cache;
}

}  // namespace driftless::server
