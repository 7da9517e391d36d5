#include "client/cli/evaluate_command.h"

#include <filesystem>
#include <iostream>

#include "absl/strings/str_cat.h"
#include "client/formats/input_file.h"
#include "client/formats/writers.h"
#include "client/report/evaluation.h"
#include "client/report/score_sheet.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

absl::Status ScoreAgainstRelations(const EvaluateOptions& options,
                                   const std::vector<ResultFiles>& results, ScoreSheet* sheet) {
  if (results.size() != 1) {
    return FileError(options.results,
                     "holds several vehicles; give one's .tum file to score it by relations");
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<TimedPose> poses,
                             ReadTrajectory(results[0].trajectory));
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<Relation> relations,
                             ReadRelations(options.relations));
  const RelativeError error = ErrorOverRelations(poses, relations);
  if (error.count == 0)
    return FileError(options.relations,
                     absl::StrCat("shares no times with ", results[0].trajectory));
  sheet->AddRelations(results[0].vehicle, error, relations.size());
  return absl::OkStatus();
}

absl::Status ScoreAgainstTruth(const EvaluateOptions& options,
                               const std::vector<ResultFiles>& results, ScoreSheet* sheet) {
  DRIFTLESS_ASSIGN_OR_RETURN(Evaluation evaluation,
                             MatchResults(results, options.truth, options.reading.columns));
  if (options.align) Align(&evaluation);
  for (const std::string& path : options.recordings) {
    DRIFTLESS_ASSIGN_OR_RETURN(const auto recording, OpenRecording(path, options.reading));
    DRIFTLESS_RETURN_IF_ERROR(AddOdometry(*recording, &evaluation));
  }
  sheet->AddEvaluation(evaluation, options.truth_sigma);
  return options.out.empty() ? absl::OkStatus()
                             : DrawEvaluation(evaluation, options.truth_sigma, options.out);
}

}  // namespace

absl::Status RunEvaluate(const EvaluateOptions& options) {
  if (options.truth.empty() && options.relations.empty()) {
    return absl::InvalidArgumentError("give --truth or --relations to score against");
  }
  if (!std::isfinite(options.truth_sigma) || options.truth_sigma < 0) {
    return absl::InvalidArgumentError("--truth-sigma must be zero or more");
  }
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<ResultFiles> results, FindResults(options.results));
  ScoreSheet sheet;
  if (!options.truth.empty())
    DRIFTLESS_RETURN_IF_ERROR(ScoreAgainstTruth(options, results, &sheet));
  if (!options.relations.empty())
    DRIFTLESS_RETURN_IF_ERROR(ScoreAgainstRelations(options, results, &sheet));
  std::cout << sheet.Text();
  if (options.out.empty()) return absl::OkStatus();
  return WriteFile(std::filesystem::path(options.out) / "scores.json", sheet.Json());
}

}  // namespace driftless
