// Scores laid out for people, with a column for each vehicle, and as JSON for programs.
#pragma once

#include <string>
#include <vector>

#include "client/report/evaluation.h"

namespace driftless {

class ScoreSheet {
 public:
  // With several vehicles, a last column pools them.
  void AddEvaluation(const Evaluation& evaluation, double truth_sigma);
  void AddRelations(const std::string& vehicle, const RelativeError& error, size_t relation_count);

  std::string Text() const;
  // {"vehicles": {name: {key: number}}, "all": {key: number}}, without scores that are not finite.
  std::string Json() const;

 private:
  struct Score {
    const char* key;
    const char* label;
    int decimals;
    // One for each column. NaN where it does not apply.
    std::vector<double> values;
  };

  void AddColumn(const VehicleEvaluation& vehicle, double truth_sigma, bool pooled);
  // In the last column.
  void Set(const char* key, const char* label, int decimals, double value);

  std::vector<std::string> columns_;
  bool last_is_pooled_ = false;
  std::vector<Score> scores_;
  std::vector<std::string> without_truth_;
};

}  // namespace driftless
