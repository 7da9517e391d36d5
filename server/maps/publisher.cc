#include "server/maps/publisher.h"

#include "core/geometry/status.h"
#include "core/revision/edits.h"
#include "server/history/solution.h"

namespace driftless::server {

absl::Status Rebuilding() {
  return absl::UnavailableError("the map is being built again without a session; try again");
}

absl::Status Publisher::Publish(RevisionCause cause) {
  const RevisionCatalog& revisions = map_.storage.revisions;
  const MapHead& head = map_.head();
  DRIFTLESS_ASSIGN_OR_RETURN(const RevisionContent content,
                             ContentOf(map_.mapper(), head, map_.storage.live.base().get()));
  DRIFTLESS_ASSIGN_OR_RETURN(
      const Draft draft, revisions.Prepare(content, revisions.latest(), cause, head.live.number));
  Add(draft);
  commits_.Want();
  return absl::OkStatus();
}

absl::StatusOr<RevisionEntry> Publisher::SettleAndFold(const FoldOptions& options) {
  DRIFTLESS_RETURN_IF_ERROR(map_.CheckWritable());
  if (map_.rebuilding) return Rebuilding();
  rounds_.Settle(/*optimize=*/true);
  return Fold(options);
}

absl::StatusOr<RevisionEntry> Publisher::Fold(const FoldOptions& options) {
  MapStorage& storage = map_.storage;
  MapHead& head = map_.head();
  Mapper& mapper = options.rebuilt ? *options.rebuilt : map_.mapper();
  DRIFTLESS_ASSIGN_OR_RETURN(Solution solution,
                             SolutionOf(mapper, head, storage.live.base().get()));
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<Draft> drafts,
                             Prepare(std::move(solution.content), options));
  const RevisionEntry latest = drafts.back().entry;
  DRIFTLESS_ASSIGN_OR_RETURN(auto base, storage.revisions.Open(latest));
  DRIFTLESS_ASSIGN_OR_RETURN(auto projection,
                             map_.host.projections.Named(latest.coordinate_system));
  std::vector<Keyframe> continuations = mapper.Continuations();

  // Nothing fails from here on.
  for (const Draft& draft : drafts) Add(draft);
  for (const auto& [id, piece] : solution.pieces) {
    if (const SessionPtr session = map_.sessions.Find(id)) map_.AddPiece(session, piece);
  }
  if (options.rebuilt) {
    map_.sessions.MarkDropped(options.dropped);
    for (int64_t number = options.rebuilt_from; number < head.live.number; ++number)
      storage.segments.EraseGraph(number);
    // It has counted again what those segments had.
    solution.statistics.closures_accepted = map_.mapper().statistics().closures_accepted;
    solution.statistics.closures_retracted = map_.mapper().statistics().closures_retracted;
  }
  storage.live.journal().Seal();
  const Segment ended = solution.End(head);
  if (ended.has_graph) storage.writer.Put(Table::kGraph, ended.number, std::move(solution.graph));
  Segment next = NextSegment(head, latest.number);
  next.base_was_edited = options.edit != nullptr;
  if (options.restored) next.parent = options.restored->segment;
  storage.segments.Advance(ended, next);
  head.frozen = options.frozen.value_or(head.frozen);
  if (options.frozen) head.scope = options.scope;
  if (storage.is_pinned() && base->content().datum) {
    const Pose2 new_from_old =
        base->content().datum->From(*storage.live.base()->content().datum).value_or(Pose2{});
    for (Eigen::Vector2d& corner : head.scope.area.corners) corner = new_from_old * corner;
  }
  head.surveyed_landmarks = base->surveyed_count();
  if (options.edit) map_.status.Change([&](MapStatus& now) { now.projection = projection; });
  storage.live.Begin(std::move(base), map_.sessions.dropped());
  CarryOver(std::move(continuations));
  commits_.Want();
  return latest;
}

absl::StatusOr<std::vector<Publisher::Draft>> Publisher::Prepare(RevisionContent content,
                                                                 const FoldOptions& options) {
  const RevisionCatalog& revisions = map_.storage.revisions;
  if (options.fetched) return std::vector{*options.fetched};
  if (map_.host.limits.following) {
    if (options.cause != RevisionCause::kHistory) return OnlyACopy();
    return std::vector{Draft{revisions.latest()}};
  }
  const int64_t segment = map_.storage.head.live.number;
  if (options.rebuilt && content.datum && map_.storage.is_pinned()) {
    const Datum& datum = *map_.storage.live.base()->content().datum;
    if (*content.datum != datum) Move(content, datum.From(*content.datum).value_or(Pose2{}));
    content.datum = datum;
  }
  // A map that begins with an import has no earlier state worth going back to.
  const bool begins =
      options.cause == RevisionCause::kImport && !content.datum && revisions.latest().number == 0;
  if (begins) DRIFTLESS_RETURN_IF_ERROR(options.edit(content));
  const bool edits = options.edit && !begins;
  std::vector<Draft> drafts(1);
  DRIFTLESS_ASSIGN_OR_RETURN(
      drafts[0], revisions.Prepare(content, revisions.latest(),
                                   edits ? RevisionCause::kOperator : options.cause, segment));
  if (!edits) return drafts;

  // Edited as it is stored, so that no submap is encoded twice.
  DRIFTLESS_ASSIGN_OR_RETURN(const auto present, revisions.Open(drafts[0].entry));
  content = present->content();
  DRIFTLESS_RETURN_IF_ERROR(options.edit(content));
  DRIFTLESS_ASSIGN_OR_RETURN(
      Draft edited, revisions.Prepare(content, drafts[0].entry, options.cause,
                                      options.restored ? options.restored->segment : segment));
  if (edited.entry.number == drafts[0].entry.number) return drafts;
  if (options.restored) edited.entry.restored = options.restored->number;
  drafts.push_back(std::move(edited));
  return drafts;
}

void Publisher::Add(const Draft& draft) {
  if (draft.entry.number <= map_.storage.revisions.latest().number) return;
  map_.storage.head.live.bytes += map_.storage.revisions.Add(draft);
  map_.host.telemetry.metrics.CountRevision();
  map_.host.telemetry.log.Write(LogLevel::kInfo, "revision published",
                                {{"map", map_.name}, {"revision", draft.entry.number}});
}

void Publisher::CarryOver(std::vector<Keyframe> continuations) {
  for (Keyframe& keyframe : continuations) {
    // One that localizes brings its own belief when it comes back.
    const auto open = map_.sessions.open().find(keyframe.anchor.session);
    if (open == map_.sessions.open().end() || open->second->localizing()) continue;
    intake_.Add(*open->second, std::make_shared<Keyframe>(std::move(keyframe)));
  }
  intake_.TakeNews() ? rounds_.Solve() : map_.UpdateStatus();
}

absl::Status Publisher::SetFrozen(bool frozen, const LearningScope& scope) {
  DRIFTLESS_RETURN_IF_ERROR(map_.CheckWritable());
  if (frozen == map_.storage.head.frozen && scope == map_.storage.head.scope)
    return absl::OkStatus();
  return SettleAndFold({RevisionCause::kFreeze, frozen, scope}).status();
}

absl::StatusOr<RevisionEntry> Publisher::RollBack(int64_t number) {
  DRIFTLESS_RETURN_IF_ERROR(map_.CheckWritable());
  DRIFTLESS_ASSIGN_OR_RETURN(const RevisionEntry entry, map_.storage.revisions.Find(number));
  DRIFTLESS_ASSIGN_OR_RETURN(const auto wanted, map_.storage.revisions.Open(entry));
  const auto restore = [&](RevisionContent& content) {
    // A coordinate system that was taken later still holds for the same coordinates.
    const bool keeps_system =
        content.datum == wanted->content().datum && wanted->content().coordinate_system.empty();
    std::string system = std::move(content.coordinate_system);
    content = wanted->content();
    if (keeps_system) content.coordinate_system = std::move(system);
    return absl::OkStatus();
  };
  return SettleAndFold({.cause = RevisionCause::kRollback, .edit = restore, .restored = &entry});
}

}  // namespace driftless::server
