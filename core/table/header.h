// Which of a table's headings gives which column, and in what unit.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/table/columns.h"

namespace driftless {

// What a user has said of one column, with --column.
struct ColumnChoice {
  Column column = Column::kTime;
  // Perhaps with a unit. Empty leaves the column out.
  std::string heading;

  bool Names(absl::string_view written) const;
};

// Reads those of `flags` that are about the file at `path`. Each is [FILE:]COLUMN=HEADING, such as
// "poses.csv:yaw=psi[deg]".
absl::StatusOr<std::vector<ColumnChoice>> ParseColumnChoices(std::span<const std::string> flags,
                                                             absl::string_view path);

class Header {
 public:
  Header() = default;
  // A choice whose heading is not among `headings` is about another table. `path` is for advice.
  Header(std::vector<std::string> headings, std::span<const ColumnChoice> choices,
         absl::string_view path);

  const std::vector<std::string>& headings() const { return headings_; }
  bool Has(Column column) const { return place(column) >= 0; }
  // An index into the headings, or -1.
  int place(Column column) const { return SourceOf(column).place; }
  // Whether the column goes by the manual's name, or was chosen.
  bool IsProper(Column column) const { return Has(column) && SourceOf(column).heading.rank <= 0; }
  bool IsInferred(Column column) const { return SourceOf(column).heading.inferred; }
  bool StatesUnit(Column column) const { return !SourceOf(column).heading.unit.empty(); }
  // The stated one, or else that of the value whose sigma this is, or else the manual's.
  const Unit& unit(Column column) const { return SourceOf(column).unit; }

  // Forgets all but `columns`. Fails, with the reason alone, if one of them has two headings or a
  // unit that is not known. Otherwise returns notes of what is left out, inferred and converted.
  absl::StatusOr<std::vector<std::string>> Keep(std::span<const Column> columns);

  // The flag that reads the heading of `column` as `as`, in `unit` unless that is empty.
  std::string Flag(Column column, Column as, absl::string_view unit = "") const;

 private:
  struct Source {
    int place = -1;
    Heading heading;
    Unit unit;
    bool unit_known = true;
    // Another heading is as good.
    bool tied = false;
  };

  const Source& SourceOf(Column column) const { return sources_[static_cast<int>(column)]; }
  void Offer(int place, const Heading& heading);
  void GiveSigmasTheirValuesUnits();
  std::optional<std::string> NoteOfUnused() const;

  std::vector<std::string> headings_;
  std::string file_;
  std::array<Source, static_cast<int>(Column::kCount)> sources_;
};

}  // namespace driftless
