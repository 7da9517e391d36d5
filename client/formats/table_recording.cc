#include "client/formats/table_recording.h"

#include "absl/strings/str_cat.h"
#include "client/formats/timestamp.h"
#include "core/geometry/status.h"

namespace driftless {

TableRecording::TableRecording(Table table, absl::string_view content, RowReader read_row)
    : table_(std::move(table)), read_row_(std::move(read_row)) {
  contents_.push_back(FileNote(table_.path(), content));
  TakeNotes();
}

absl::StatusOr<bool> TableRecording::Next(v1::Measurement* measurement) {
  while (true) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, table_.Next());
    if (!more) {
      if (passed_over_ > 0)
        AddNote(FileNote(table_.path(),
                         absl::StrCat("rows passed over for having no fix: ", passed_over_)));
      return false;
    }
    measurement->Clear();
    const bool usable = read_row_(table_, measurement);
    if (usable && table_.HasTime()) *measurement->mutable_time() = ToTimestamp(table_.Time());
    TakeNotes();
    DRIFTLESS_RETURN_IF_ERROR(table_.status());
    if (usable) return true;
    ++passed_over_;
  }
}

void TableRecording::TakeNotes() {
  for (; notes_taken_ < table_.notes().size(); ++notes_taken_)
    notes_.push_back(FileNote(table_.path(), table_.notes()[notes_taken_]));
}

}  // namespace driftless
