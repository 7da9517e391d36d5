// One vehicle's recent fixes, each with the arbiter's verdict and the one that the map holds.
#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "core/mapping/fixes/fix_arbiter.h"
#include "core/mapping/fixes/fix_source.h"

namespace driftless {

class FixHistory {
 public:
  struct Entry {
    // As stated, and the seconds between it and its anchor.
    FixSource::Record record;
    double age = 0;
    // The motions since the fix before lead into the anchors from this one to the record's.
    int first_anchor = 0;
    FixVerdict verdict;
    std::optional<FixVerdict> held;

    void Fields(auto& archive) { archive(record, age, first_anchor, verdict, held); }
  };

  // `verdicts` are the arbiter's, on the newest fixes with a position.
  void Add(AnchorId anchor, const Fix& fix, double age, std::span<const FixVerdict> verdicts);
  // An empty one, for a chain that starts again. Its numbers go on from these.
  FixHistory Successor() const;
  // Nothing before this anchor is to be changed again.
  void ForgetBefore(int anchor);

  // The verdicts that the map should hold, one for each entry.
  std::vector<FixVerdict> Wanted() const;
  std::deque<Entry>& entries() { return entries_; }
  const std::deque<Entry>& entries() const { return entries_; }

  void Fields(auto& archive) { archive(entries_, next_number_, next_anchor_, is_whole_); }

 private:
  std::deque<Entry> entries_;
  int64_t next_number_ = 0;
  // The first that no entry's motions lead into. Empty before the chain's first fix.
  std::optional<int> next_anchor_;
  // No fix has been forgotten.
  bool is_whole_ = true;
};

}  // namespace driftless
