#include "core/mapping/fixes/fix_source.h"

#include <algorithm>

#include "core/geometry/gates.h"
#include "core/geometry/placement.h"
#include "core/graph/factors.h"
#include "core/mapping/biases/fix_factor.h"
#include "core/seam/fix_model.h"

namespace driftless {
namespace {

// The offset changes little in this time, so one variable serves.
constexpr absl::Duration kOffsetSpacing = absl::Seconds(2);
constexpr double kLeastWhiteShare = 0.04;
// Multipath and spoofing seldom last this long, so a rival that does wins whatever came before.
constexpr absl::Duration kFullSupport = absl::Seconds(60);
// A rival that only needs the drift to have been four times its sigma wins much sooner.
constexpr double kWorseDrift = 16;
constexpr absl::Duration kBriefSupport = absl::Seconds(5);
constexpr size_t kLeastRivals = 3;
constexpr size_t kMaxRivals = 128;
// A covariance that was linearised far from the truth may have half the sigma that it should.
constexpr double kCrudeModel = 4;
// An offset of which less than this share persists is left out of a correction. Its covariance with
// the newest anchor takes a walk through the whole solution, and would change little.
constexpr double kForgottenOffset = 0.05;

}  // namespace

double FixSource::SharedOffset(const Offset& offset, const Fix& fix) {
  return HasPosition(fix) ? SharedFixOffset(offset.covariance, PositionCovariance(fix)) : 1;
}

bool FixSource::CouldHold(const Record& record) {
  return Surprise(receivers_[record.anchor.session], record, kCrudeModel, /*round=*/true) <
         kPoseGate;
}

bool FixSource::Withdraw(SessionId session, int64_t number) {
  Receiver& receiver = receivers_[session];
  std::erase_if(receiver.rivals, [&](const Record& record) { return record.number >= number; });
  const size_t before = receiver.accepted.size();
  Graph& graph = map_->graph();
  for (; !receiver.accepted.empty() && receiver.accepted.back().number >= number;
       receiver.accepted.pop_back()) {
    const Accepted& last = receiver.accepted.back();
    map_->constraints().Retract(last.constraint);
    const std::optional<Offset> offset = std::exchange(receiver.offset, last.offset_before);
    if (offset && (!receiver.offset || receiver.offset->variable != offset->variable))
      graph.RemoveVariable(offset->variable);
    // An offset goes when the last of its anchors is retired.
    if (receiver.offset && graph.variable(receiver.offset->variable).removed)
      receiver.offset.reset();
  }
  std::erase_if(receiver.on_probation,
                [&](ConstraintId id) { return !map_->constraints().Holds(id); });
  return receiver.accepted.size() < before;
}

void FixSource::Search() {
  // All are judged before any is added, so that one solve serves the whole fleet.
  std::vector<std::pair<Receiver*, Record>> accepted;
  std::vector<Receiver*> doubted;
  for (auto& [session, receiver] : receivers_) {
    const size_t before = accepted.size();
    const std::vector<Record> fresh = std::exchange(receiver.fresh, {});
    for (const Record& record : fresh) {
      if (map_->Frame(record.anchor) == kAbsoluteFrame &&
          Surprise(receiver, record, 1) < kPoseGate) {
        accepted.emplace_back(&receiver, record);
      } else if (HasPosition(record.fix)) {
        receiver.rivals.push_back(record);
      }
    }
    if (!fresh.empty() && accepted.size() == before && !receiver.rivals.empty()) {
      doubted.push_back(&receiver);
    }
  }
  for (const auto& [receiver, record] : accepted) Accept(*receiver, record);
  if (!doubted.empty()) map_->Solve();
  for (Receiver* receiver : doubted) WeighRivals(*receiver);
}

double FixSource::Surprise(const Receiver& receiver, const Record& record, double inflation,
                           bool round) const {
  Eigen::Matrix<double, 6, 6> covariance = Eigen::Matrix<double, 6, 6>::Identity();
  Eigen::Vector3d offset = Eigen::Vector3d::Zero();
  double persistence = 0;
  if (receiver.offset) {
    covariance =
        map_->Covariance(std::array{map_->anchor(record.anchor).pose, receiver.offset->variable});
    persistence = FixOffsetPersistence(record.time - receiver.offset->time) *
                  SharedOffset(*receiver.offset, record.fix);
    offset = persistence * map_->ValueOf(receiver.offset->variable);
  } else {
    covariance.topLeftCorner<3, 3>() = map_->Marginal(record.anchor).covariance;
  }
  if (round) {
    const double widest = std::pow(MajorSigma(covariance.topLeftCorner<2, 2>()), 2);
    covariance.diagonal().head<2>().array() += widest;
  }
  const FixResidual r = CompareFix(record.fix, map_->Pose(record.anchor), offset);
  Eigen::Matrix<double, 3, 6> jacobian;
  jacobian << r.of_pose, persistence * r.of_offset;
  const Eigen::Matrix3d innovation =
      inflation * jacobian * covariance * jacobian.transpose() + Eigen::Matrix3d::Identity() +
      (1 - persistence * persistence) * r.of_offset * r.of_offset.transpose();
  return SquaredMahalanobis(r.residual, innovation);
}

void FixSource::Accept(Receiver& receiver, const Record& record) {
  std::optional<Offset>& offset = receiver.offset;
  const double shared = offset ? SharedOffset(*offset, record.fix) : 0;
  const std::optional<Offset> before = offset;
  // An offset that dwarfs the noise moves by more than that in less time.
  const bool moves_fast = HasPosition(record.fix) && record.fix.white_share < kLeastWhiteShare;
  if (shared < 1 || moves_fast || absl::AbsDuration(record.time - offset->time) >= kOffsetSpacing) {
    const VariableId next =
        map_->graph().AddVariable(VariableKind::kPlain, Eigen::Vector3d::Zero());
    map_->graph().AddFactor(
        offset ? MakeGaussMarkov(
                     offset->variable, next,
                     Value::Constant(3, shared * FixOffsetPersistence(record.time - offset->time)))
               : MakeUnitPrior(next, 3));
    offset = {next, record.time, before.value_or(Offset{}).covariance};
  }
  if (HasPosition(record.fix)) offset->covariance = PositionCovariance(record.fix);
  const VariableId pose = map_->anchor(record.anchor).pose;
  const ConstraintId id =
      map_->Add({ConstraintKind::kFix,
                 true,
                 {std::make_shared<FixFactor>(pose, offset->variable, record.fix)}});

  if (receiver.accepted.size() == kMaxWithdrawable) receiver.accepted.pop_front();
  if (origin_ == Origin::kReceiver) receiver.accepted.push_back({record.number, id, before});
  if (receiver.last_accepted) {
    receiver.support +=
        std::clamp(record.time - receiver.last_accepted->time, absl::ZeroDuration(), kBriefSupport);
  }
  if (receiver.support < kFullSupport) receiver.on_probation.push_back(id);
  receiver.last_accepted = record;
  receiver.rivals.clear();
  receiver.contradicted = false;
}

FixSource::Consensus FixSource::FindConsensus(const std::deque<Record>& rivals) const {
  std::vector<Record> records;
  std::vector<Correspondence> run;
  for (const Record& record : rivals) {
    if (map_->Frame(record.anchor) != map_->Frame(rivals.back().anchor)) continue;
    const Fix& fix = record.fix;
    records.push_back(record);
    run.push_back({map_->Pose(record.anchor) * fix.carrier_from_antenna.mean,
                   fix.map_from_antenna.mean, fix.has_yaw, PositionSigma(fix)});
  }
  const Placement placement = FindPlacement(run);
  Consensus consensus{placement.to_from_from, {}, placement.has_heading};
  for (const int index : placement.inliers) consensus.records.push_back(records[index]);
  return consensus;
}

void FixSource::WeighRivals(Receiver& receiver) {
  std::deque<Record>& rivals = receiver.rivals;
  if (rivals.size() > kMaxRivals) ThinOut(rivals);
  const Consensus consensus = FindConsensus(rivals);
  const Record newest = rivals.back();
  const size_t count = consensus.records.size();
  if (map_->Frame(newest.anchor) != kAbsoluteFrame) {
    if (consensus.has_heading && count >= kLeastRivals && 2 * count > rivals.size())
      StartOver(receiver, consensus);
    return;
  }
  if (count < kLeastRivals) return;

  const absl::Duration support = newest.time - consensus.records.front().time;
  const absl::Duration needed =
      receiver.last_accepted ? std::min(receiver.support, kFullSupport) : kFullSupport;
  receiver.contradicted = 2 * support >= needed;
  if (support >= kBriefSupport && receiver.last_accepted &&
      receiver.last_accepted->anchor.index < consensus.records.front().anchor.index &&
      Surprise(receiver, newest, kWorseDrift) < kPoseGate) {
    for (AnchorId id = consensus.records.front().anchor; id != receiver.last_accepted->anchor;
         --id.index) {
      map_->chains().Loosen(id, kWorseDrift * map_->anchor(id).motion.Marginal().covariance);
    }
    for (const Record& record : consensus.records) Accept(receiver, record);
  } else if (support > needed && consensus.has_heading) {
    if (receiver.support < kFullSupport) {
      for (const ConstraintId id : receiver.on_probation) map_->constraints().Retract(id);
      map_->Solve();
    }
    if (map_->Frame(newest.anchor) == kAbsoluteFrame)
      map_->Detach(consensus.records.front().anchor);
    StartOver(receiver, FindConsensus(rivals));
  }
}

void FixSource::StartOver(Receiver& receiver, const Consensus& consensus) {
  if (consensus.records.empty()) return;
  const AnchorId anchor = consensus.records.back().anchor;
  map_->Place(anchor, consensus.map_from_frame * map_->Pose(anchor));
  receiver = {};
  for (const Record& record : consensus.records) Accept(receiver, record);
}

void FixSource::AddTo(CorrectionParts& parts) const {
  const auto found = receivers_.find(parts.anchor.session);
  if (found == receivers_.end()) return;
  const Receiver& receiver = found->second;
  parts.contradicted |= receiver.contradicted;
  if (!receiver.offset || origin_ != Origin::kReceiver) return;
  const double persistence = FixOffsetPersistence(parts.time - receiver.offset->time);
  if (persistence < kForgottenOffset) return;
  parts.fix_offset = receiver.offset->variable;
  parts.fix_offset_persistence = persistence;
}

}  // namespace driftless
