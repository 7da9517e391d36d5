#include "server/viewer/upkeep_feeds.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "client/formats/enum_words.h"
#include "core/geometry/status.h"

namespace driftless::server {
namespace {

// docs/viewer.md lists these.
constexpr int64_t kShownRevisions = 50;
constexpr size_t kShownPlaces = 100;

}  // namespace

Feed RevisionsFeed(const MapsClient& client, const Query& query) {
  DRIFTLESS_ASSIGN_OR_RETURN(const v1::Map map,
                             client.Call(&Stub::GetMap, query.Request<v1::GetMapRequest>()));
  auto request = query.Request<v1::ListRevisionsRequest>();
  request.set_page_token(absl::StrCat(std::max<int64_t>(0, map.revision() - kShownRevisions)));
  DRIFTLESS_ASSIGN_OR_RETURN(const auto page, client.Call(&Stub::ListRevisions, request));
  Json list = Json::array();
  for (const v1::Revision& revision : page.revisions()) {
    list.push_back(
        {{"number", revision.number()},
         {"time", UnixSeconds(revision.publish_time())},
         {"cause", EnumWords(v1::RevisionCause_Name(revision.cause()), "REVISION_CAUSE_")},
         {"restored", revision.restored_number()},
         {"empty", revision.submap_count() + revision.landmark_count() == 0}});
  }
  return list;
}

Feed ChangesFeed(const MapsClient& client, const Query& query) {
  DRIFTLESS_ASSIGN_OR_RETURN(const int level, query.Level());
  DRIFTLESS_ASSIGN_OR_RETURN(
      const auto found,
      client.Call(&Stub::ListChangedPlaces, query.Request<v1::ListChangedPlacesRequest>()));
  Json list = Json::array();
  for (const v1::ChangedPlace& place : found.places()) {
    if (list.size() == kShownPlaces) break;
    if (place.level() != level) continue;
    list.push_back({{"area", PointsToJson(place.area().corners())},
                    {"appeared", PointsToJson(place.appeared())},
                    {"vanished", PointsToJson(place.vanished())},
                    {"seen", UnixSeconds(place.last_seen_time())}});
  }
  return list;
}

}  // namespace driftless::server
