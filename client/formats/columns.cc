#include "client/formats/columns.h"

#include <array>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace driftless {
namespace {

struct ColumnNames {
  // The proper name, then the ones in TUM and EuRoC files and in common use.
  const char* names;
  // Spellings of the unit that it is read in.
  const char* units;
};

constexpr const char* kMetres = "m metres meters";
constexpr const char* kRadians = "rad radians";
constexpr const char* kDegrees = "deg degrees °";
constexpr const char* kSeconds = "s sec seconds utc";
constexpr const char* kSquares = "m2 m^2 m² rad2 rad^2 rad²";

// In the order of Column.
constexpr std::array<ColumnNames, static_cast<int>(Column::kCount)> kColumnNames = {{
    {"time timestamp stamp t t1", kSeconds},
    {"t2", kSeconds},
    {"x tx p_RS_R_x", kMetres},
    {"y ty p_RS_R_y", kMetres},
    {"z tz p_RS_R_z", kMetres},
    {"lat latitude", kDegrees},
    {"lon longitude lng long", kDegrees},
    {"range", kMetres},
    {"bearing", kRadians},
    {"roll", kRadians},
    {"pitch", kRadians},
    {"yaw theta", kRadians},
    {"qx q_RS_x", ""},
    {"qy q_RS_y", ""},
    {"qz q_RS_z", ""},
    {"qw q_RS_w", ""},
    {"r00", ""},
    {"r01", ""},
    {"r02", ""},
    {"r10", ""},
    {"r11", ""},
    {"r12", ""},
    {"r20", ""},
    {"r21", ""},
    {"r22", ""},
    {"sigma", kMetres},
    {"sigma_yaw", kRadians},
    {"sigma_range", kMetres},
    {"sigma_bearing", kRadians},
    {"cov_xx", kSquares},
    {"cov_xy", kSquares},
    {"cov_xyaw", kSquares},
    {"cov_yy", kSquares},
    {"cov_yyaw", kSquares},
    {"cov_yawyaw", kSquares},
    {"reset", ""},
    {"id", ""},
    {"category class", ""},
    {"frame", ""},
    {"vehicle", ""},
    {"sensor", ""},
    {"state", ""},
}};

// Lower case, without whatever separates words.
std::string Squashed(absl::string_view name) {
  std::string squashed;
  for (const char c : name) {
    if (c != ' ' && c != '_' && c != '-') squashed += absl::ascii_tolower(c);
  }
  return squashed;
}

bool Lists(const char* words, absl::string_view squashed) {
  for (const absl::string_view word : absl::StrSplit(words, ' ', absl::SkipEmpty())) {
    if (Squashed(word) == squashed) return true;
  }
  return false;
}

}  // namespace

absl::string_view NameOf(Column column) {
  const absl::string_view names = kColumnNames[static_cast<int>(column)].names;
  return names.substr(0, names.find(' '));
}

std::optional<Heading> ParseHeading(absl::string_view text) {
  const std::vector<absl::string_view> parts = absl::StrSplit(text, absl::ByAnyChar("[]()"));
  const std::string name = Squashed(absl::StripPrefix(parts[0], "#"));
  const std::string unit = parts.size() > 1 ? Squashed(parts[1]) : "";
  for (size_t i = 0; i < kColumnNames.size(); ++i) {
    if (!Lists(kColumnNames[i].names, name)) continue;
    Heading heading{.column = static_cast<Column>(i)};
    if (heading.column == Column::kTime) {
      heading.exponent = unit == "ms" ? -3 : Lists("us µs", unit) ? -6 : unit == "ns" ? -9 : 0;
    }
    heading.unit_known = unit.empty() || IsText(heading.column) || heading.exponent != 0 ||
                         Lists(kColumnNames[i].units, unit);
    return heading;
  }
  return std::nullopt;
}

}  // namespace driftless
