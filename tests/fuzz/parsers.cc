// Feeds libFuzzer's input to the parser that the program is named after. A parser may refuse
// anything, but must not crash, hang, leak or read out of bounds.

#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <map>
#include <string>

#include "client/formats/bag.h"
#include "client/formats/carmen.h"
#include "client/formats/drift_file.h"
#include "client/formats/evidence_tables.h"
#include "client/formats/fix_table.h"
#include "client/formats/gpx.h"
#include "client/formats/nmea.h"
#include "client/formats/pcd.h"
#include "client/formats/ply.h"
#include "client/formats/pose_table.h"
#include "client/formats/ros_messages.h"
#include "client/formats/text.h"
#include "client/formats/trajectory.h"
#include "client/formats/writers.h"
#include "core/geo/layers.h"

namespace driftless {
namespace {

using Parser = void (*)(absl::string_view);

// A file in memory that holds `bytes` until the next call.
std::string AsFile(absl::string_view bytes) {
  static const std::string path = "/proc/self/fd/" + std::to_string(memfd_create("input", 0));
  if (!WriteFile(path, bytes).ok()) std::abort();
  return path;
}

void Drain(const absl::StatusOr<std::unique_ptr<Recording>>& recording) {
  v1::Measurement measurement;
  while (recording.ok() && (*recording)->Next(&measurement).value_or(false)) {
    const double progress = (*recording)->progress();
    if (!(progress >= 0 && progress <= 1)) std::abort();
  }
}

void FuzzEvidence(absl::string_view bytes) {
  const std::string path = AsFile(bytes);
  for (const auto open : {OpenFixes, OpenLandmarks, OpenSightings, OpenRanges, OpenHints})
    Drain(open(path, {}));
  v1::OpenSession header;
  std::vector<std::string> notes;
  ReadStation(path, {}, &header, &notes).IgnoreError();
  ReadSensors(path, {}, &header, &notes).IgnoreError();
}

void FuzzTrajectory(absl::string_view bytes) {
  const std::string path = AsFile(bytes);
  ReadTrajectory(path).IgnoreError();
  ReadTimes(path).IgnoreError();
  ReadLiveEstimates(path).IgnoreError();
  ReadRelations(path).IgnoreError();
}

template <absl::Status (*Parse)(absl::string_view, double, v1::PointCloud*)>
void FuzzCloud(absl::string_view bytes) {
  v1::PointCloud cloud;
  Parse(bytes, 0, &cloud).IgnoreError();
}

// Without a container, whose checksums and compression would stop most inputs.
void FuzzRosMessage(absl::string_view bytes) {
  for (const char* encoding : {"ros1", "cdr"}) {
    for (const char* type :
         {"sensor_msgs/LaserScan", "sensor_msgs/PointCloud2", "sensor_msgs/NavSatFix",
          "nav_msgs/Odometry", "geometry_msgs/PoseStamped", "livox_ros_driver/CustomMsg"}) {
      const BagTopic topic{"", type, encoding};
      v1::Measurement measurement;
      DecodeRosMessage({&topic, 0, bytes}, &measurement).IgnoreError();
    }
    const BagTopic topic{"", "tf2_msgs/TFMessage", encoding};
    DecodeRosTransforms({&topic, 0, bytes}).IgnoreError();
  }
}

void FuzzBag(absl::string_view magic, absl::string_view bytes) {
  if (bytes.substr(0, magic.size()) == magic) Drain(OpenBag({AsFile(bytes)}, {}));
}

// The first line is a --column flag, and the rest is a file of any kind, compressed or not.
void FuzzRecording(absl::string_view bytes) {
  const std::string flag{TakeLine(&bytes)};
  RecordingOptions options;
  if (!flag.empty()) options.columns.push_back(flag);
  Drain(OpenRecording(AsFile(bytes), options));
}

// The first line is the file's name.
void FuzzLayer(absl::string_view bytes) {
  const std::string name{TakeLine(&bytes)};
  const std::vector<LayerFile> files = {{name, std::string{bytes}}};
  // Choosing a projection takes far longer than reading a small file.
  static const auto projection = *Projection::Named("EPSG:32632");
  ReadLandmarkLayer(files, projection).IgnoreError();
  ReadRoadLayer(files, RoadProfile::kCar, projection).IgnoreError();
}

Parser ParserOf(const std::string& program) {
  const std::map<std::string, Parser> parsers = {
      {"fuzz_carmen", [](absl::string_view bytes) { Drain(OpenCarmen(AsFile(bytes))); }},
      {"fuzz_drift", [](absl::string_view bytes) { ReadDriftModel(AsFile(bytes)).IgnoreError(); }},
      {"fuzz_evidence", FuzzEvidence},
      {"fuzz_gpx", [](absl::string_view bytes) { Drain(OpenGpx(AsFile(bytes))); }},
      {"fuzz_layer", FuzzLayer},
      {"fuzz_mcap", [](absl::string_view bytes) { FuzzBag("\x89MCAP", bytes); }},
      {"fuzz_nmea", [](absl::string_view bytes) { Drain(OpenNmea(AsFile(bytes))); }},
      {"fuzz_pcd", FuzzCloud<ParsePcd>},
      {"fuzz_ply", FuzzCloud<ParsePly>},
      {"fuzz_recording", FuzzRecording},
      {"fuzz_ros1_bag", [](absl::string_view bytes) { FuzzBag("#ROSBAG", bytes); }},
      {"fuzz_ros_message", FuzzRosMessage},
      {"fuzz_trajectory", FuzzTrajectory}};
  return parsers.at(program);
}

}  // namespace
}  // namespace driftless

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const driftless::Parser parse =
      driftless::ParserOf(std::filesystem::read_symlink("/proc/self/exe").filename());
  parse({reinterpret_cast<const char*>(data), size});
  return 0;
}
