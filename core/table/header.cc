#include "core/table/header.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/table/text.h"

namespace driftless {
namespace {

constexpr int kRankOfChoice = -1;

absl::string_view BaseName(absl::string_view path) { return path.substr(path.rfind('/') + 1); }

}  // namespace

bool ColumnChoice::Names(absl::string_view written) const {
  return !heading.empty() && HeadingParts(heading).name == HeadingParts(written).name;
}

absl::StatusOr<std::vector<ColumnChoice>> ParseColumnChoices(std::span<const std::string> flags,
                                                             absl::string_view path) {
  std::vector<ColumnChoice> choices;
  for (const absl::string_view flag : flags) {
    const absl::string_view left = flag.substr(0, flag.find('='));
    const size_t colon = left.rfind(':');
    const std::optional<Heading> named = ParseHeading(left.substr(colon + 1));
    if (left == flag || !named) {
      return absl::InvalidArgumentError(absl::StrCat(
          "--column ", Quoted(flag),
          " must be [FILE:]COLUMN=HEADING with one of the manual's columns, such as yaw=psi[deg]"));
    }
    if (colon == absl::string_view::npos ||
        absl::EqualsIgnoreCase(BaseName(left.substr(0, colon)), BaseName(path))) {
      choices.push_back({named->column, std::string{flag.substr(left.size() + 1)}});
    }
  }
  return choices;
}

Header::Header(std::vector<std::string> headings, std::span<const ColumnChoice> choices,
               absl::string_view path)
    : headings_(std::move(headings)), file_(BaseName(path)) {
  for (int place = 0; place < std::ssize(headings_); ++place) {
    const std::string& written = headings_[place];
    const std::optional<Heading> usual = ParseHeading(written);
    bool chosen = false;
    for (const ColumnChoice& choice : choices) {
      if (!choice.Names(written)) continue;
      std::string unit = HeadingParts(choice.heading).unit;
      if (unit.empty()) unit = usual ? usual->unit : HeadingParts(written).unit;
      // Of "time [s]" and "time [UTC]", the one that is spelled as in the flag.
      const bool exact = absl::EqualsIgnoreCase(choice.heading, written);
      Offer(place, {choice.column, unit, kRankOfChoice - exact});
      chosen = true;
    }
    if (usual && !chosen) Offer(place, *usual);
  }
  for (const ColumnChoice& choice : choices) {
    if (choice.heading.empty()) sources_[static_cast<int>(choice.column)] = {};
  }
  GiveSigmasTheirValuesUnits();
}

void Header::Offer(int place, const Heading& heading) {
  Source& source = sources_[static_cast<int>(heading.column)];
  if (source.place >= 0 && source.place != place && source.heading.rank <= heading.rank) {
    source.tied |= source.heading.rank == heading.rank;
    return;
  }
  const Unit* unit = FindUnit(DimensionOf(heading.column), heading.unit);
  source = {place, heading, unit != nullptr ? *unit : Unit{},
            unit != nullptr || heading.unit.empty() || IsText(heading.column)};
}

void Header::GiveSigmasTheirValuesUnits() {
  using enum Column;
  for (const auto& [sigma, value] : {std::pair(kSigma, kX),
                                     {kSigmaX, kX},
                                     {kSigmaY, kY},
                                     {kSigmaYaw, kYaw},
                                     {kSigmaRange, kRange},
                                     {kSigmaBearing, kBearing}}) {
    Unit& unit = sources_[static_cast<int>(sigma)].unit;
    if (!StatesUnit(sigma)) unit = SourceOf(value).unit;
    unit.scale = std::abs(unit.scale);
    unit.offset = 0;
  }
}

absl::StatusOr<std::vector<std::string>> Header::Keep(std::span<const Column> columns) {
  std::vector<std::string> notes;
  for (size_t i = 0; i < sources_.size(); ++i) {
    const auto column = static_cast<Column>(i);
    Source& source = sources_[i];
    if (std::ranges::find(columns, column) == columns.end()) source = {};
    if (source.place < 0) continue;
    const std::string subject = "column " + Quoted(headings_[source.place]);
    if (source.tied) {
      return absl::InvalidArgumentError(absl::StrCat("two columns give ", NameOf(column),
                                                     "; rename one, or choose with --column ",
                                                     NameOf(column), "=HEADING"));
    }
    if (!source.unit_known) {
      return absl::InvalidArgumentError(
          absl::StrCat(subject, " is in a unit that is not read; state one with ",
                       Flag(column, column, "UNIT")));
    }
    if (source.heading.inferred)
      notes.push_back(absl::StrCat(subject, " is read as ", NameOf(column)));
    if (source.unit.name != nullptr)
      notes.push_back(absl::StrCat(subject, " is converted from ", source.unit.name));
  }
  if (std::optional<std::string> note = NoteOfUnused()) notes.push_back(*std::move(note));
  return notes;
}

std::optional<std::string> Header::NoteOfUnused() const {
  constexpr size_t kMostNamed = 100;
  std::vector<std::string> names;
  size_t unused = 0;
  for (int place = 0; place < std::ssize(headings_); ++place) {
    if (headings_[place].empty() || std::ranges::count(sources_, place, &Source::place) > 0)
      continue;
    if (++unused <= kMostNamed) names.push_back(Quoted(headings_[place]));
  }
  if (unused == 0) return std::nullopt;
  if (unused > kMostNamed) names.push_back(absl::StrCat("and ", unused - kMostNamed, " more"));
  return absl::StrCat(unused == 1 ? "column " : "columns ", absl::StrJoin(names, ", "),
                      unused == 1 ? " is not used" : " are not used");
}

std::string Header::Flag(Column column, Column as, absl::string_view unit) const {
  const absl::string_view heading = headings_[place(column)];
  const absl::string_view name =
      absl::StripAsciiWhitespace(heading.substr(0, heading.find_first_of("[(")));
  return Printable(absl::StrCat("--column '", file_, ":", NameOf(as), "=", name,
                                unit.empty() ? "" : absl::StrCat("[", unit, "]"), "'"));
}

}  // namespace driftless
