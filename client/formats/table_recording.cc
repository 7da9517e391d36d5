#include "client/formats/table_recording.h"

#include "absl/strings/str_cat.h"
#include "client/formats/text.h"
#include "core/geometry/status.h"

namespace driftless {

TableRecording::TableRecording(Table table, absl::string_view content, RowReader read_row)
    : table_(std::move(table)), read_row_(std::move(read_row)) {
  contents_.push_back(FileNote(table_.path(), content));
  for (const std::string& heading : table_.unknown_headings()) {
    notes_.push_back(
        FileNote(table_.path(), absl::StrCat("column ", Quoted(heading), " is not used")));
  }
}

absl::StatusOr<bool> TableRecording::Next(v1::Measurement* measurement) {
  DRIFTLESS_ASSIGN_OR_RETURN(const bool more, table_.Next());
  if (!more) return false;
  measurement->Clear();
  if (table_.Has(Column::kTime)) *measurement->mutable_time() = table_.Time();
  read_row_(table_, measurement);
  DRIFTLESS_RETURN_IF_ERROR(table_.status());
  return true;
}

}  // namespace driftless
