#include "core/map/map.h"

#include <deque>
#include <set>
#include <variant>

#include "absl/strings/str_cat.h"
#include "core/map/site.h"

namespace driftless {

// Every input, in order. A site is a function of its inputs, so anything can be undone by building
// another without it.
struct Map::Journal {
  struct End {
    SessionId session;
  };
  struct Survey {
    std::vector<Landmark> landmarks;
  };
  struct Roads {
    std::shared_ptr<const RoadNetwork> network;
    RoadOptions options;
  };
  struct Freeze {
    bool frozen;
  };
  struct Search {};
  // The large ones are boxed, to keep the frequent small ones small.
  using Event = std::variant<std::unique_ptr<SessionInfo>, std::unique_ptr<Keyframe>, End, Survey,
                             Roads, Freeze, Search>;

  void Record(Event event, Site& site) { Play(events.emplace_back(std::move(event)), site); }

  void Play(const Event& event, Site& site) const {
    std::visit([&](const auto& input) { Apply(input, site); }, event);
  }

  static void Apply(const std::unique_ptr<SessionInfo>& info, Site& site) {
    site.AddSession(*info);
  }
  static void Apply(const End& end, Site& site) { site.EndSession(end.session); }
  static void Apply(const Survey& survey, Site& site) {
    site.SetSurveyedLandmarks(survey.landmarks);
  }
  static void Apply(const Roads& roads, Site& site) { site.SetRoads(roads.network, roads.options); }
  static void Apply(const Freeze& freeze, Site& site) { site.SetFrozen(freeze.frozen); }
  static void Apply(const Search& /*search*/, Site& site) { site.Search(); }
  void Apply(const std::unique_ptr<Keyframe>& keyframe, Site& site) const {
    if (!dropped.contains(keyframe->anchor.session)) return site.Add(*keyframe);
    // A dropped session keeps its path, so that it still has a trajectory and gets replies.
    site.Add({keyframe->anchor, keyframe->new_anchor, keyframe->last_sequence, keyframe->time,
              keyframe->trail});
  }

  absl::Status Find(SessionId id) const {
    if (sessions.contains(id)) return absl::OkStatus();
    return absl::NotFoundError(absl::StrCat("the map has no session ", static_cast<int64_t>(id)));
  }

  std::deque<Event> events;
  std::set<SessionId> sessions;
  std::set<SessionId> dropped;
};

Map::Map(const MapOptions& options)
    : options_(options),
      site_(std::make_unique<Site>(options)),
      journal_(std::make_unique<Journal>()) {}

Map::~Map() = default;

void Map::AddSession(const SessionInfo& info) {
  journal_->sessions.insert(info.id);
  journal_->Record(std::make_unique<SessionInfo>(info), *site_);
}

void Map::Add(const Keyframe& keyframe) {
  journal_->Record(std::make_unique<Keyframe>(keyframe), *site_);
}

void Map::EndSession(SessionId id) { journal_->Record(Journal::End{id}, *site_); }

void Map::SetSurveyedLandmarks(std::vector<Landmark> landmarks) {
  journal_->Record(Journal::Survey{std::move(landmarks)}, *site_);
}

void Map::SetRoads(std::shared_ptr<const RoadNetwork> roads, const RoadOptions& options) {
  journal_->Record(Journal::Roads{std::move(roads), options}, *site_);
}

void Map::SetFrozen(bool frozen) { journal_->Record(Journal::Freeze{frozen}, *site_); }

std::vector<Correction> Map::Update() {
  journal_->Record(Journal::Search{}, *site_);
  return site_->TakeCorrections();
}

std::vector<Correction> Map::Optimize() {
  journal_->Record(Journal::Search{}, *site_);
  site_->Optimize();
  return site_->TakeCorrections();
}

absl::Status Map::DropSession(SessionId id) {
  if (absl::Status known = journal_->Find(id); !known.ok()) return known;
  if (!journal_->dropped.insert(id).second) return absl::OkStatus();
  site_ = std::make_unique<Site>(options_);
  for (const Journal::Event& event : journal_->events) journal_->Play(event, *site_);
  return absl::OkStatus();
}

absl::StatusOr<std::vector<TrajectoryPose>> Map::Trajectory(SessionId id, bool with_covariance) {
  if (absl::Status known = journal_->Find(id); !known.ok()) return known;
  return site_->Trajectory(id, with_covariance);
}

OccupancyGrid Map::Occupancy(int max_side) const { return site_->Occupancy(max_side); }
std::vector<Landmark> Map::Landmarks() { return site_->Landmarks(); }
MapStatistics Map::statistics() const { return site_->statistics(); }

}  // namespace driftless
