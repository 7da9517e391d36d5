// A recording that makes one measurement of each row of a table.
#pragma once

#include <functional>
#include <string>

#include "client/formats/recording.h"
#include "client/formats/table.h"

namespace driftless {

class TableRecording : public Recording {
 public:
  // Fills an empty measurement from the table's row. Faults are left in the table's status.
  using RowReader = std::function<void(Table&, v1::Measurement*)>;

  // `content` says what the rows are, for contents().
  TableRecording(Table table, absl::string_view content, RowReader read_row);

  absl::StatusOr<bool> Next(v1::Measurement* measurement) override;
  double progress() const override { return table_.progress(); }

 private:
  Table table_;
  RowReader read_row_;
};

}  // namespace driftless
