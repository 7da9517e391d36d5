#include "client/formats/point_fields.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/formats/byte_cursor.h"
#include "client/formats/text.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// Seconds. No spinning lidar is slower.
constexpr double kLongestSweep = 1;
constexpr double kSecondsPerNano = 1e-9;

using Loader = double (*)(const char*, bool);

template <typename T>
double LoadAsDouble(const char* bytes, bool big_endian) {
  return static_cast<double>(LoadValue<T>(bytes, big_endian));
}

Loader LoaderFor(const PointField& field) {
  const auto pick = [&](Loader floating, Loader is_signed, Loader is_unsigned) {
    return field.type == 'F'   ? floating
           : field.type == 'I' ? is_signed
           : field.type == 'U' ? is_unsigned
                               : nullptr;
  };
  if (field.size == 1) return pick(nullptr, LoadAsDouble<int8_t>, LoadAsDouble<uint8_t>);
  if (field.size == 2) return pick(nullptr, LoadAsDouble<int16_t>, LoadAsDouble<uint16_t>);
  if (field.size == 4)
    return pick(LoadAsDouble<float>, LoadAsDouble<int32_t>, LoadAsDouble<uint32_t>);
  if (field.size == 8)
    return pick(LoadAsDouble<double>, LoadAsDouble<int64_t>, LoadAsDouble<uint64_t>);
  return nullptr;
}

// x, y and z, and then the time if there is one.
absl::StatusOr<std::vector<PointField>> WantedFields(std::span<const PointField> fields) {
  std::vector<PointField> wanted;
  const auto add = [&](absl::string_view name) {
    const auto field = std::ranges::find_if(
        fields, [&](const PointField& f) { return absl::EqualsIgnoreCase(f.name, name); });
    if (field != fields.end()) wanted.push_back(*field);
    return field != fields.end();
  };
  if (!add("x") || !add("y") || !add("z")) {
    const auto name = [](std::string* out, const PointField& field) { *out += Quoted(field.name); };
    return absl::InvalidArgumentError(absl::StrCat("its points lack x, y or z; their fields are [",
                                                   absl::StrJoin(fields, ", ", name), "]"));
  }
  // As the drivers of Ouster, Velodyne, Hesai, Autoware and Livox name it.
  for (const char* name : {"t", "time", "timestamp", "time_stamp", "offset_time"}) {
    if (add(name)) break;
  }
  return wanted;
}

// Drivers count from the cloud's stamp or from 1970, in whole nanoseconds or in floating seconds.
void SetPointTimes(const std::vector<double>& times, bool whole, double stamp,
                   v1::PointCloud* cloud) {
  // No clock reads this many seconds, so such a value is nanoseconds held in a double.
  constexpr double kLeastNanoseconds = 1e12;
  if (times.empty() || !std::ranges::all_of(times, [](double time) { return std::isfinite(time); }))
    return;
  const auto [least, most] = std::ranges::minmax(times);
  const double unit = whole || least > kLeastNanoseconds ? kSecondsPerNano : 1;
  if (least == most || (most - least) * unit > kLongestSweep) return;
  const double first = least * unit;
  const double origin = std::abs(first) <= kLongestSweep           ? 0
                        : std::abs(first - stamp) <= kLongestSweep ? stamp
                                                                   : first;
  std::string& bytes = *cloud->mutable_times();
  bytes.resize(times.size() * sizeof(float));
  for (size_t i = 0; i < times.size(); ++i) {
    const auto after = static_cast<float>(times[i] * unit - origin);
    std::memcpy(&bytes[i * sizeof after], &after, sizeof after);
  }
}

// `value(point, field)` gives a value of one of the wanted fields.
template <typename Value>
void PackReturns(const std::vector<PointField>& wanted, uint64_t count, const Value& value,
                 double stamp, v1::PointCloud* cloud) {
  std::array<float, 3> point{};
  const bool timed = wanted.size() > point.size();
  std::vector<double> times;
  std::string& points = *cloud->mutable_points();
  points.resize(count * sizeof point);
  size_t filled = 0;
  for (uint64_t i = 0; i < count; ++i) {
    for (size_t axis = 0; axis < point.size(); ++axis)
      point[axis] = static_cast<float>(value(i, axis));
    if (!std::isfinite(point[0] + point[1] + point[2]) || point == std::array<float, 3>{}) continue;
    std::memcpy(&points[filled], point.data(), sizeof point);
    filled += sizeof point;
    if (timed) times.push_back(value(i, point.size()));
  }
  points.resize(filled);
  SetPointTimes(times, wanted.back().type != 'F', stamp, cloud);
}

}  // namespace

absl::Status PackPoints(std::span<const PointField> fields, const PointBlock& block, double stamp,
                        v1::PointCloud* cloud) {
  if (block.count == 0) return absl::OkStatus();
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<PointField> wanted, WantedFields(fields));
  std::vector<Loader> loaders;
  for (const PointField& field : wanted) {
    loaders.push_back(LoaderFor(field));
    if (loaders.back() == nullptr || field.stride < field.size) {
      return absl::InvalidArgumentError(
          absl::StrCat("field ", field.name, " has an unknown type or does not fit in a point"));
    }
    const uint64_t size = block.bytes.size();
    if (field.offset > size || field.size > size - field.offset ||
        block.count - 1 > (size - field.offset - field.size) / field.stride) {
      return absl::InvalidArgumentError(absl::StrCat("its ", size, " bytes are too few for ",
                                                     block.count, " points; is it cut short?"));
    }
  }
  const auto value = [&](uint64_t point, size_t field) {
    return loaders[field](block.bytes.data() + wanted[field].offset + point * wanted[field].stride,
                          block.big_endian);
  };
  PackReturns(wanted, block.count, value, stamp, cloud);
  return absl::OkStatus();
}

absl::Status PackTextPoints(std::span<const PointField> fields, absl::string_view text,
                            uint64_t count, int64_t first_line, double stamp,
                            v1::PointCloud* cloud) {
  DRIFTLESS_ASSIGN_OR_RETURN(const std::vector<PointField> wanted, WantedFields(fields));
  std::vector<double> values;
  std::vector<absl::string_view> words;
  for (int64_t number = first_line; values.size() / wanted.size() < count; ++number) {
    if (text.empty()) {
      return absl::InvalidArgumentError(absl::StrCat("it ends after ",
                                                     values.size() / wanted.size(), " of its ",
                                                     count, " points; is it cut short?"));
    }
    absl::string_view line = TakeLine(&text);
    words.clear();
    for (absl::string_view word; !(word = TakeWord(&line)).empty();) words.push_back(word);
    if (words.empty()) continue;
    for (const PointField& field : wanted) {
      if (words.size() != field.stride || field.offset >= words.size()) {
        return absl::InvalidArgumentError(absl::StrCat("line ", number, " has ", words.size(),
                                                       " values where a point has ", field.stride));
      }
      const std::optional<double> value = ParseNumber<double>(words[field.offset]);
      if (!value)
        return absl::InvalidArgumentError(
            absl::StrCat("line ", number, ": ", Quoted(words[field.offset]), " is not a number"));
      values.push_back(*value);
    }
  }
  PackReturns(
      wanted, count,
      [&](uint64_t point, size_t field) { return values[point * wanted.size() + field]; }, stamp,
      cloud);
  return absl::OkStatus();
}

}  // namespace driftless
