// A recording that makes one measurement of each row of a table.
#pragma once

#include <functional>
#include <string>

#include "client/formats/recording.h"
#include "core/table/table.h"

namespace driftless {

class TableRecording : public Recording {
 public:
  // Fills an empty measurement from the table's row, but for the time. False for a row that has no
  // fix, which is counted and passed over. Faults are left in the table's status.
  using RowReader = std::function<bool(Table&, v1::Measurement*)>;

  // `content` says what the rows are, for contents().
  TableRecording(Table table, absl::string_view content, RowReader read_row);

  absl::StatusOr<bool> Next(v1::Measurement* measurement) override;
  double progress() const override { return table_.progress(); }

 private:
  void TakeNotes();

  Table table_;
  RowReader read_row_;
  size_t notes_taken_ = 0;
  int64_t passed_over_ = 0;
};

}  // namespace driftless
