#include "core/geo/survey_table.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "core/geometry/status.h"
#include "core/table/plausibility.h"
#include "core/table/table.h"

namespace driftless {
namespace {

// One for each row. NaN where the row leaves them empty.
using SurveyPoints = std::vector<Eigen::Vector2d>;

Eigen::Vector2d ReadCoordinates(Table& table, Column x, Column y) {
  if (!table.Filled(x) && !table.Filled(y)) return {NAN, NAN};
  Eigen::Vector2d point(table.Number(x), table.Number(y));
  if (!point.allFinite()) table.Reject(std::isfinite(point.x()) ? y : x, "is not finite");
  return point;
}

std::vector<Eigen::Vector2d*> GivenPoints(SurveyPoints& points) {
  std::vector<Eigen::Vector2d*> given;
  for (Eigen::Vector2d& point : points) {
    if (point.allFinite()) given.push_back(&point);
  }
  return given;
}

absl::Status UseSurveyColumns(Table& table) {
  using enum Column;
  std::vector<Column> used = SurveyColumns(table);
  const bool geographic = table.Has(kLatitude) && table.Has(kLongitude);
  if (geographic) used.insert(used.end(), {kLatitude, kLongitude});
  if (!geographic || (table.Has(kX) && table.Has(kY))) {
    DRIFTLESS_RETURN_IF_ERROR(table.Has(kLatitude) && !table.Has(kX) ? table.Require({kLongitude})
                                                                     : table.Require({kX, kY}));
    used.insert(used.end(), {kX, kY});
  }
  DRIFTLESS_RETURN_IF_ERROR(table.Use(used));
  return CheckOnGlobe(table);
}

// Metres. Infinite if no row has both.
double WidestDisagreement(const SurveyPoints& grid, const SurveyPoints& globe) {
  double widest = NAN;
  for (size_t i = 0; i < grid.size(); ++i) widest = std::fmax(widest, (grid[i] - globe[i]).norm());
  return std::isnan(widest) ? INFINITY : widest;
}

absl::Status PlaceSurveyRows(SurveyPoints grid, SurveyPoints globe, Survey& survey) {
  // Metres. Degrees are often rounded to five decimals, and datums differ by about as much.
  constexpr double kAgreement = 2;
  const auto has_point = [](const Eigen::Vector2d& point) { return point.allFinite(); };
  const bool all_on_globe = std::ranges::all_of(globe, has_point);
  DRIFTLESS_RETURN_IF_ERROR(survey.placement.PlaceLonLat(GivenPoints(globe)));
  if (!all_on_globe || survey.placement.has_stated_system())
    DRIFTLESS_RETURN_IF_ERROR(survey.placement.Place(nullptr, GivenPoints(grid)));

  const double apart = WidestDisagreement(grid, globe);
  if (std::isfinite(apart) && apart > kAgreement) {
    const std::string disagreement =
        absl::StrFormat("x and y disagree with latitude and longitude by up to %.0f m in %s", apart,
                        survey.placement.projection()->name());
    const char* advice = "to use x and y, give --column lat= and perhaps --layer-coordinate-system";
    if (!all_on_globe)
      return absl::InvalidArgumentError(
          absl::StrFormat("%s, and some rows have only the former; %s", disagreement, advice));
    survey.Warn(absl::StrFormat("%s, so the latter are used; %s", disagreement, advice));
    std::swap(grid, globe);
  }
  for (size_t i = 0; i < grid.size(); ++i)
    survey.landmarks[i].position.mean = has_point(grid[i]) ? grid[i] : globe[i];
  return absl::OkStatus();
}

}  // namespace

bool IsSurveyTable(const Upload& upload) {
  return std::ranges::any_of(std::array{".csv", ".tsv", ".txt"},
                             [&](const char* end) { return absl::EndsWith(upload.name(), end); });
}

absl::Status ReadSurveyTable(const Upload& upload, Survey& survey) {
  DRIFTLESS_ASSIGN_OR_RETURN(LineReader lines,
                             LineReader::Open(BytesInMemory(upload.given_name(), upload.bytes())));
  DRIFTLESS_ASSIGN_OR_RETURN(
      Table table, Table::Open(std::move(lines),
                               {.expected = "columns x and y, or lat and lon", .spreadsheet = true},
                               upload.hints().columns));
  DRIFTLESS_RETURN_IF_ERROR(UseSurveyColumns(table));
  // A stated unit has been converted to metres, which need not be the stated system's.
  const double unit =
      table.header().StatesUnit(Column::kX) ? survey.placement.metres_per_unit() : 1;
  SurveyPoints grid;
  SurveyPoints globe;
  while (true) {
    DRIFTLESS_ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) break;
    grid.emplace_back(ReadCoordinates(table, Column::kX, Column::kY) / unit);
    globe.push_back(ReadCoordinates(table, Column::kLongitude, Column::kLatitude));
    // Receivers write zeros for what they do not know.
    if (globe.back().isZero(0) && grid.back().allFinite()) globe.back().fill(NAN);
    if (!grid.back().allFinite() && !globe.back().allFinite())
      table.Reject(table.Has(Column::kX) ? Column::kX : Column::kLatitude, "has no value");
    DRIFTLESS_RETURN_IF_ERROR(survey.Add(grid.back(), table));
  }
  for (const std::string& note : table.notes()) survey.Warn(note);
  return PlaceSurveyRows(std::move(grid), std::move(globe), survey);
}

}  // namespace driftless
