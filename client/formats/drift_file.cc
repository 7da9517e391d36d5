#include "client/formats/drift_file.h"

#include <nlohmann/json.hpp>

#include "absl/strings/str_cat.h"
#include "client/formats/text.h"
#include "client/formats/text_file.h"
#include "client/formats/writers.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using Json = nlohmann::ordered_json;

constexpr int kDriftFormatVersion = 1;
constexpr const char* kVersionKey = "format_version";

// The model's fields are all numbers, or messages of numbers.
void FieldsToJson(const Message& message, Json& json) {
  for (int i = 0; i < message.GetDescriptor()->field_count(); ++i) {
    const FieldDescriptor* field = message.GetDescriptor()->field(i);
    if (field->message_type() != nullptr) {
      FieldsToJson(message.GetReflection()->GetMessage(message, field), json[field->name()]);
    } else {
      json[field->name()] = message.GetReflection()->GetDouble(message, field);
    }
  }
}

absl::Status FieldsFromJson(const Json& json, const std::string& prefix, Message* message) {
  for (const auto& item : json.items()) {
    if (message->GetDescriptor()->FindFieldByName(item.key()) == nullptr) {
      return absl::InvalidArgumentError(absl::StrCat("unknown key ", Quoted(prefix + item.key())));
    }
  }
  for (int i = 0; i < message->GetDescriptor()->field_count(); ++i) {
    const FieldDescriptor* field = message->GetDescriptor()->field(i);
    const std::string name = prefix + field->name();
    const auto value = json.find(field->name());
    if (value == json.end()) return absl::InvalidArgumentError(absl::StrCat(name, " is missing"));
    if (field->message_type() != nullptr) {
      if (!value->is_object())
        return absl::InvalidArgumentError(absl::StrCat(name, " must be an object"));
      DRIFTLESS_RETURN_IF_ERROR(FieldsFromJson(
          *value, name + ".", message->GetReflection()->MutableMessage(message, field)));
    } else {
      if (!value->is_number())
        return absl::InvalidArgumentError(absl::StrCat(name, " must be a number"));
      message->GetReflection()->SetDouble(message, field, value->get<double>());
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::DriftModel> ReadDriftModel(const std::string& path) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  Json json;
  try {
    json = Json::parse(text, nullptr, /*allow_exceptions=*/true, /*ignore_comments=*/true);
  } catch (const Json::exception& error) {
    // The library's message begins with its own code, in brackets.
    const absl::string_view reason = error.what();
    return FileError(path, Printable(reason.substr(reason.find(' ') + 1)));
  }
  const auto version = json.find(kVersionKey);
  if (version == json.end() || !version->is_number()) {
    return FileError(path,
                     absl::StrCat("is not a drift model: it has no number for ", kVersionKey));
  }
  if (*version != kDriftFormatVersion) {
    return FileError(path, absl::StrCat("has ", kVersionKey, " ", version->get<double>(),
                                        ", and this program reads version ", kDriftFormatVersion));
  }
  json.erase(version);
  v1::DriftModel model;
  const absl::Status status = FieldsFromJson(json, "", &model);
  if (!status.ok()) return FileError(path, status.message());
  return model;
}

absl::Status WriteDriftModel(const std::string& path, const v1::DriftModel& model) {
  Json json = {{kVersionKey, kDriftFormatVersion}};
  FieldsToJson(model, json);
  return WriteFile(path, json.dump(2) + "\n");
}

}  // namespace driftless
