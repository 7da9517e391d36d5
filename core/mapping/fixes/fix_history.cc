#include "core/mapping/fixes/fix_history.h"

#include <algorithm>

namespace driftless {

void FixHistory::Add(AnchorId anchor, const Fix& fix, double age,
                     std::span<const FixVerdict> verdicts) {
  if (entries_.size() == FixSource::kMaxWithdrawable) {
    entries_.pop_front();
    is_whole_ = false;
  }
  // Only a fix with a position says anything of the way to it.
  const int after = anchor.index + 1;
  const int first = HasPosition(fix) ? std::exchange(next_anchor_, after).value_or(after) : after;
  entries_.push_back({{anchor, fix.time, fix, next_number_++}, age, first});
  auto verdict = verdicts.rbegin();
  for (auto entry = entries_.rbegin(); entry != entries_.rend() && verdict != verdicts.rend();
       ++entry) {
    if (HasPosition(entry->record.fix)) entry->verdict = *verdict++;
  }
}

FixHistory FixHistory::Successor() const {
  FixHistory next;
  next.next_number_ = next_number_;
  return next;
}

void FixHistory::ForgetBefore(int anchor) {
  while (!entries_.empty() && entries_.front().record.anchor.index < anchor) {
    entries_.pop_front();
    is_whole_ = false;
  }
}

std::vector<FixVerdict> FixHistory::Wanted() const {
  std::vector<FixVerdict> wanted;
  wanted.reserve(entries_.size());
  for (const Entry& entry : entries_) {
    FixVerdict verdict = entry.verdict;
    // A bad start is likelier than a vehicle that is carried off so soon.
    if (verdict.relocated && is_whole_ &&
        absl::ToDoubleSeconds(entry.record.time - entries_.front().record.time) <
            kFullSupportSeconds) {
      std::ranges::fill(wanted, FixVerdict{.uses_position = false, .uses_yaw = false});
      verdict.jump = verdict.turn = 0;
    }
    wanted.push_back(verdict);
  }
  return wanted;
}

}  // namespace driftless
