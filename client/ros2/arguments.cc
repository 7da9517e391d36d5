#include "client/ros2/arguments.h"

#include <yaml-cpp/yaml.h>

#include <optional>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/geometry/status.h"

namespace driftless::ros2 {
namespace {

// Aliases let a YAML file contain itself.
constexpr int kMaxNesting = 16;

struct Option {
  std::string flag;
  std::string value;
};

// [NODE:]NAME:=VALUE
struct Rule {
  std::string node;
  std::string name;
  std::string value;

  bool IsFor(const Names& names) const { return node.empty() || node == names.node; }
};

absl::StatusOr<Rule> ParseRule(const Option& option) {
  const size_t split = option.value.find(":=");
  if (split == std::string::npos || split == 0) {
    return absl::InvalidArgumentError(
        absl::StrCat(option.flag, " takes NAME:=VALUE, not \"", option.value, "\""));
  }
  Rule rule{.name = option.value.substr(0, split), .value = option.value.substr(split + 2)};
  if (const size_t colon = rule.name.find(':'); colon != std::string::npos) {
    rule.node = rule.name.substr(0, colon);
    rule.name.erase(0, colon + 1);
  }
  return rule;
}

absl::StatusOr<std::vector<Option>> SplitOptions(std::span<const std::string> words) {
  std::vector<Option> options;
  bool for_ros = false;
  for (size_t i = 0; i < words.size(); ++i) {
    const std::string& word = words[i];
    if (word == "--ros-args" || word == "--") {
      for_ros = word != "--";
      continue;
    }
    if (!for_ros) return absl::InvalidArgumentError("\"" + word + "\" must come after --ros-args");
    // Logging and security enclaves are matters of ROS's own libraries, which launch files set for
    // every node.
    if (absl::EndsWith(word, "-logs")) continue;
    const bool ignored = absl::StartsWith(word, "--log-") || word == "-e" || word == "--enclave";
    const std::string flag = word == "--remap" ? "-r" : word == "--param" ? "-p" : word;
    if (!ignored && flag != "-r" && flag != "-p" && flag != "--params-file")
      return absl::InvalidArgumentError("\"" + word + "\" is not an option");
    if (++i == words.size()) return absl::InvalidArgumentError(word + " needs a value");
    if (!ignored) options.push_back({flag, words[i]});
  }
  return options;
}

absl::StatusOr<Names> ReadNames(const std::vector<Option>& options) {
  std::vector<Rule> rules;
  for (const Option& option : options) {
    if (option.flag != "-r") continue;
    DRIFTLESS_ASSIGN_OR_RETURN(rules.emplace_back(), ParseRule(option));
  }
  // The node is renamed first, since the other rules may name it.
  Names names;
  for (const Rule& rule : rules) {
    if (!rule.IsFor(names) || (rule.name != "__node" && rule.name != "__name")) continue;
    names.node = rule.value;
    break;
  }
  std::optional<std::string> space;
  for (const Rule& rule : rules) {
    if (!rule.IsFor(names)) continue;
    if (rule.name == "__ns" && !space) space.emplace(absl::StripSuffix(rule.value, "/"));
    if (!absl::StartsWith(rule.name, "__")) names.remappings.emplace_back(rule.name, rule.value);
  }
  names.space = space.value_or("");
  DRIFTLESS_RETURN_IF_ERROR(CheckAbsoluteName(names.full()));
  return names;
}

// This and the next throw YAML::Exception.
void AddParameter(const std::string& name, const YAML::Node& value, bool shared, int depth,
                  Arguments& arguments) {
  if (depth > kMaxNesting) throw YAML::Exception(value.Mark(), "it is nested too deeply");
  if (value.IsMap()) {
    for (const auto& entry : value) {
      AddParameter(absl::StrCat(name, name.empty() ? "" : ".", entry.first.as<std::string>()),
                   entry.second, shared, depth + 1, arguments);
    }
    return;
  }
  Parameter& parameter = arguments.parameters[name] = {.shared = shared};
  if (value.IsSequence()) {
    parameter.values = value.as<std::vector<std::string>>();
  } else {
    parameter.values = {value.IsNull() ? "" : value.as<std::string>()};
  }
}

// The keys above `ros__parameters` spell a node's name, or a pattern for it.
void AddSections(const std::string& pattern, const YAML::Node& section, int depth,
                 Arguments& arguments) {
  if (!section.IsMap() || depth > kMaxNesting)
    throw YAML::Exception(section.Mark(), "expected a node's name, and ros__parameters under it");
  for (const auto& entry : section) {
    const auto key = entry.first.as<std::string>();
    if (key != "ros__parameters") {
      AddSections(absl::StrCat(pattern, "/", key), entry.second, depth + 1, arguments);
    } else if (arguments.names.IsMatchedBy(pattern)) {
      AddParameter("", entry.second, absl::EndsWith(pattern, "*"), depth, arguments);
    }
  }
}

absl::Status AddParameters(const Option& option, Arguments& arguments) {
  try {
    if (option.flag == "--params-file") AddSections("", YAML::LoadFile(option.value), 0, arguments);
    if (option.flag != "-p") return absl::OkStatus();
    DRIFTLESS_ASSIGN_OR_RETURN(const Rule rule, ParseRule(option));
    if (rule.IsFor(arguments.names))
      AddParameter(rule.name, YAML::Load(rule.value), /*shared=*/false, 0, arguments);
    return absl::OkStatus();
  } catch (const YAML::BadFile&) {
    return absl::NotFoundError(option.value + ": cannot be read");
  } catch (const std::exception& error) {
    return absl::InvalidArgumentError(absl::StrCat(option.value, ": ", error.what()));
  }
}

}  // namespace

absl::StatusOr<Arguments> ParseArguments(std::span<const std::string> words) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<Option> options, SplitOptions(words));
  Arguments arguments;
  DRIFTLESS_ASSIGN_OR_RETURN(arguments.names, ReadNames(options));
  for (const Option& option : options) DRIFTLESS_RETURN_IF_ERROR(AddParameters(option, arguments));
  return arguments;
}

}  // namespace driftless::ros2
