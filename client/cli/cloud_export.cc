#include "client/cli/cloud_export.h"

#include <Eigen/Core>
#include <cstring>

#include "absl/strings/str_format.h"
#include "client/formats/pcd.h"
#include "client/formats/writers.h"
#include "core/geometry/status.h"

namespace driftless {
namespace {

// A float resolves a millimetre up to this many metres.
constexpr double kFloatReach = 8'000;

Eigen::Vector3d OriginOf(const v1::ReadPointCloudResponse& chunk) {
  return {chunk.origin().x(), chunk.origin().y(), chunk.origin().z()};
}

std::string CloudHeader(CloudFormat format, size_t count, bool doubles) {
  if (format == CloudFormat::kPly) {
    return absl::StrFormat(
        "ply\nformat binary_little_endian 1.0\nelement vertex %1$d\n"
        "property %2$s x\nproperty %2$s y\nproperty %2$s z\nend_header\n",
        count, doubles ? "double" : "float");
  }
  return BinaryPcdHeader("xyz", doubles ? sizeof(double) : sizeof(float), count);
}

template <typename Number>
void WritePoints(const v1::ReadPointCloudResponse& chunk, OutputFile& file) {
  Eigen::Matrix3Xf offsets(3, chunk.points().size() / sizeof(Eigen::Vector3f));
  std::memcpy(offsets.data(), chunk.points().data(), offsets.size() * sizeof(float));
  const Eigen::Matrix3X<Number> points =
      (offsets.cast<double>().colwise() + OriginOf(chunk)).cast<Number>();
  file.Write({reinterpret_cast<const char*>(points.data()), points.size() * sizeof(Number)});
}

}  // namespace

absl::Status WriteCloud(const std::string& path, CloudFormat format,
                        const std::vector<v1::ReadPointCloudResponse>& chunks) {
  size_t count = 0;
  bool doubles = false;
  for (const v1::ReadPointCloudResponse& chunk : chunks) {
    count += chunk.points().size() / sizeof(Eigen::Vector3f);
    doubles |= OriginOf(chunk).norm() > kFloatReach;
  }
  DRIFTLESS_ASSIGN_OR_RETURN(OutputFile file, OutputFile::Create(path));
  file.Write(CloudHeader(format, count, doubles));
  for (const v1::ReadPointCloudResponse& chunk : chunks)
    doubles ? WritePoints<double>(chunk, file) : WritePoints<float>(chunk, file);
  return file.Close();
}

}  // namespace driftless
