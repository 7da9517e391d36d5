#include "server/revisions/tile_codec.h"

#include <algorithm>
#include <set>

#include "server/ops/secrets.h"
#include "server/revisions/soundness.h"
#include "server/revisions/stored_values.h"

namespace driftless::server {
namespace {

constexpr double kStepsPerCell = 128;
constexpr double kDepthStepsPerCell = 16;
constexpr double kNormalSteps = 127;
// Even, so that a weight of one half stays just that.
constexpr double kWeightSteps = 254;
constexpr double kMostSteps = 1e9;
constexpr size_t kMaxBodyBytes = 16 << 20;

using Doubles = google::protobuf::RepeatedField<double>;

template <int kSize>
void WriteTriangle(const Eigen::Matrix<double, kSize, kSize>& covariance, Doubles* out) {
  for (int row = 0; row < kSize; ++row) {
    for (int column = row; column < kSize; ++column) out->Add(covariance(row, column));
  }
}

template <int kSize>
bool ReadTriangle(const Doubles& in, Eigen::Matrix<double, kSize, kSize>& covariance) {
  if (in.size() != kSize * (kSize + 1) / 2 || !std::ranges::all_of(in, IsSane)) return false;
  auto next = in.begin();
  for (int row = 0; row < kSize; ++row) {
    for (int column = row; column < kSize; ++column)
      covariance(row, column) = covariance(column, row) = *next++;
  }
  return covariance.diagonal().minCoeff() >= 0;
}

void WriteViewpoint(const Viewpoint& viewpoint, stored::Viewpoint* out) {
  out->set_anchor(viewpoint.anchor);
  Write(viewpoint.submap_from_anchor, out->mutable_submap_from_anchor());
}

bool ReadViewpoint(const stored::Viewpoint& in, Viewpoint& viewpoint) {
  viewpoint.anchor = in.anchor();
  return Read(in.submap_from_anchor(), viewpoint.submap_from_anchor);
}

void WriteOutline(const PublishedSubmap& submap, stored::SubmapOutline* out) {
  out->set_id(submap.id);
  out->set_session_id(static_cast<int64_t>(submap.outline.session));
  Write(submap.map_from_submap, out->mutable_map_from_submap());
  out->set_cell(submap.outline.cell);
  out->set_level(submap.level);
  if (submap.height) out->set_height(*submap.height);
  for (const Viewpoint& viewpoint : submap.outline.viewpoints)
    WriteViewpoint(viewpoint, out->add_viewpoints());
  for (const PlaceDescriptor& place : submap.outline.places)
    out->mutable_places()->Add(place.begin(), place.end());
}

bool ReadOutline(const stored::SubmapOutline& in, PublishedSubmap& submap) {
  constexpr int kPlaceSize = std::tuple_size_v<PlaceDescriptor>;
  submap = {in.id(), {SessionId{in.session_id()}, in.cell()}};
  submap.level = in.level();
  if (in.has_height()) submap.height = in.height();
  for (const stored::Viewpoint& viewpoint : in.viewpoints()) {
    if (!ReadViewpoint(viewpoint, submap.outline.viewpoints.emplace_back())) return false;
  }
  if (in.places_size() % kPlaceSize != 0 || !std::ranges::all_of(in.places(), IsSane)) return false;
  for (int i = 0; i < in.places_size(); i += kPlaceSize)
    std::copy_n(in.places().begin() + i, kPlaceSize, submap.outline.places.emplace_back().begin());
  return IsSoundLevel(in.level()) && IsSane(in.height()) &&
         Read(in.map_from_submap(), submap.map_from_submap) && IsSoundCell(in.cell()) &&
         IsSound(submap.outline.viewpoints);
}

void WriteLandmark(const PublishedLandmark& published, stored::Landmark* out) {
  out->set_id(published.id);
  out->set_x(published.position().x());
  out->set_y(published.position().y());
  WriteTriangle(published.landmark.position.covariance, out->mutable_covariance());
  out->set_local_variance(published.local_variance);
  out->set_label_id(published.landmark.label.id);
  out->set_category(published.landmark.label.category);
  out->set_level(published.landmark.label.level);
  out->set_surveyed(published.surveyed);
  out->set_session_id(static_cast<int64_t>(published.session));
  out->set_passes(published.passes);
  out->set_absences(published.absences);
  if (published.passes > 0) Write(published.seen_from, out->mutable_seen_from());
}

bool ReadLandmark(const stored::Landmark& in, PublishedLandmark& published) {
  constexpr int kMostCounted = 1'000'000;
  published = {.id = in.id(),
               .landmark = {{{in.x(), in.y()}}, {in.label_id(), in.category(), in.level()}},
               .local_variance = in.local_variance(),
               .surveyed = in.surveyed(),
               .session = SessionId{in.session_id()},
               .passes = std::clamp(in.passes(), 0, kMostCounted),
               .absences = std::clamp(in.absences(), 0, kMostCounted)};
  return IsSoundLevel(in.level()) && IsSane(in.x()) && IsSane(in.y()) &&
         IsSane(in.local_variance()) && in.local_variance() >= 0 &&
         Read(in.seen_from(), published.seen_from) &&
         ReadTriangle(in.covariance(), published.landmark.position.covariance);
}

void WriteSteps(std::span<const float> values, double unit,
                google::protobuf::RepeatedField<int32_t>* out) {
  int64_t last = 0;
  for (const float value : values) {
    const int64_t steps = Quantize(value / unit, kMostSteps);
    out->Add(steps - std::exchange(last, steps));
  }
}

std::vector<float> ReadSteps(const google::protobuf::RepeatedField<int32_t>& in, double unit) {
  std::vector<float> values;
  values.reserve(in.size());
  int64_t steps = 0;
  for (const int32_t step : in) values.push_back((steps += step) * unit);
  return values;
}

template <typename Byte>
std::string ToFractions(const std::vector<float>& values, double steps) {
  std::string bytes;
  for (const float value : values) bytes += static_cast<Byte>(Quantize(value * steps, steps));
  return bytes;
}

template <typename Byte>
std::vector<float> FromFractions(const std::string& bytes, double steps) {
  std::vector<float> values;
  values.reserve(bytes.size());
  for (const char byte : bytes) values.push_back(static_cast<Byte>(byte) / steps);
  return values;
}

}  // namespace

int64_t NameOfTile(absl::string_view tile) {
  constexpr int kHexDigits = 16;
  return std::stoull(Sha256Hex(tile).substr(0, kHexDigits), nullptr, 16) >> 1;
}

std::string EncodeTile(const Manifest& manifest) {
  stored::Manifest out;
  if (manifest.datum) Write(*manifest.datum, out.mutable_datum());
  out.set_coordinate_system(manifest.coordinate_system);
  TileSizes rest = manifest.tiles;
  const auto refer = [&](int64_t name, stored::TileReference* reference) {
    reference->set_name(name);
    reference->set_size_bytes(manifest.tiles.at(name));
    rest.erase(name);
  };
  for (const int64_t name : manifest.areas) refer(name, out.add_areas());
  if (manifest.roads) refer(*manifest.roads, out.mutable_roads());
  while (!rest.empty()) refer(rest.begin()->first, out.add_bodies());
  return Pack(out);
}

std::optional<Manifest> DecodeManifest(absl::string_view tile) {
  stored::Manifest in;
  if (!Unpack(tile, in)) return std::nullopt;
  Manifest manifest{.coordinate_system = in.coordinate_system()};
  bool sound = !in.has_datum() || Read(in.datum(), manifest.datum.emplace());
  const auto take = [&](const stored::TileReference& reference) {
    sound &= reference.size_bytes() >= 0 &&
             std::cmp_less(reference.size_bytes(), kMaxRecordBytes) &&
             manifest.tiles.emplace(reference.name(), reference.size_bytes()).second;
    return static_cast<int64_t>(reference.name());
  };
  for (const stored::TileReference& area : in.areas()) manifest.areas.push_back(take(area));
  for (const stored::TileReference& body : in.bodies()) take(body);
  if (in.has_roads()) manifest.roads = take(in.roads());
  if (!sound || (!manifest.datum && !manifest.tiles.empty())) return std::nullopt;
  return manifest;
}

std::string EncodeTile(const Area& area) {
  stored::Area out;
  for (size_t i = 0; i < area.submaps.size(); ++i) {
    WriteOutline(area.submaps[i], out.add_submaps());
    out.mutable_submaps(i)->set_body(area.bodies[i]);
  }
  for (const PublishedLandmark& landmark : area.landmarks)
    WriteLandmark(landmark, out.add_landmarks());
  for (const UncertainPose& error : area.errors) {
    stored::MapError& written = *out.add_errors();
    Write(error.mean, written.mutable_place());
    WriteTriangle(error.covariance, written.mutable_covariance());
  }
  for (const SpotHeight& spot : area.heights) {
    stored::SpotHeight& written = *out.add_heights();
    written.set_x(spot.position.x());
    written.set_y(spot.position.y());
    written.set_z(spot.height.z);
    written.set_variance(static_cast<float>(spot.height.variance));
    written.set_level(spot.level);
  }
  return Pack(out);
}

std::optional<Area> DecodeArea(absl::string_view tile) {
  stored::Area in;
  bool sound = Unpack(tile, in);
  Area area;
  for (const stored::SubmapOutline& submap : in.submaps()) {
    sound &= ReadOutline(submap, area.submaps.emplace_back());
    area.bodies.push_back(submap.body());
  }
  for (const stored::Landmark& landmark : in.landmarks())
    sound &= ReadLandmark(landmark, area.landmarks.emplace_back());
  for (const stored::MapError& error : in.errors()) {
    UncertainPose& read = area.errors.emplace_back();
    sound &= Read(error.place(), read.mean) && ReadTriangle(error.covariance(), read.covariance);
  }
  for (const stored::SpotHeight& spot : in.heights()) {
    area.heights.push_back({{spot.x(), spot.y()}, {spot.z(), spot.variance()}, spot.level()});
    sound &= IsSane(spot.x()) && IsSane(spot.y()) && IsSane(spot.z()) && IsSane(spot.variance()) &&
             spot.variance() >= 0 && IsSoundLevel(spot.level());
  }
  if (!sound) return std::nullopt;
  return area;
}

std::string EncodeTile(const Submap& submap) {
  stored::SubmapBody out;
  out.set_cell(submap.cell);
  for (const Viewpoint& viewpoint : submap.viewpoints) {
    stored::View& view = *out.add_views();
    WriteViewpoint(viewpoint, view.mutable_viewpoint());
    view.set_sensor_x(viewpoint.view->origin.x());
    view.set_sensor_y(viewpoint.view->origin.y());
    WriteSteps(viewpoint.view->depths, submap.cell / kDepthStepsPerCell,
               view.mutable_depth_steps());
  }
  const Points& points = submap.surfels.points;
  WriteSteps(points.x, submap.cell / kStepsPerCell, out.mutable_x_steps());
  WriteSteps(points.y, submap.cell / kStepsPerCell, out.mutable_y_steps());
  out.set_normal_x(ToFractions<int8_t>(points.nx, kNormalSteps));
  out.set_normal_y(ToFractions<int8_t>(points.ny, kNormalSteps));
  out.set_weight(ToFractions<uint8_t>(submap.surfels.weight, kWeightSteps));
  int axis = 0;
  for (auto* steps :
       {out.mutable_cloud_x_steps(), out.mutable_cloud_y_steps(), out.mutable_cloud_z_steps()}) {
    std::vector<float> values(submap.cloud.size());
    for (size_t i = 0; i < values.size(); ++i) values[i] = submap.cloud[i][axis];
    WriteSteps(values, submap.cell / kDepthStepsPerCell, steps);
    ++axis;
  }
  return Pack(out);
}

std::shared_ptr<const Submap> DecodeSubmap(absl::string_view tile) {
  stored::SubmapBody in;
  if (!Unpack(tile, in, kMaxBodyBytes)) return nullptr;
  const double unit = in.cell() / kStepsPerCell;
  auto submap = std::make_shared<Submap>(
      Submap{in.cell(),
             {{ReadSteps(in.x_steps(), unit), ReadSteps(in.y_steps(), unit),
               FromFractions<int8_t>(in.normal_x(), kNormalSteps),
               FromFractions<int8_t>(in.normal_y(), kNormalSteps)},
              FromFractions<uint8_t>(in.weight(), kWeightSteps)}});
  for (const stored::View& stored_view : in.views()) {
    Viewpoint& viewpoint = submap->viewpoints.emplace_back();
    if (stored_view.depth_steps_size() != kSectors ||
        !ReadViewpoint(stored_view.viewpoint(), viewpoint)) {
      return nullptr;
    }
    const auto view =
        std::make_shared<View>(View{{stored_view.sensor_x(), stored_view.sensor_y()}});
    std::ranges::copy(ReadSteps(stored_view.depth_steps(), in.cell() / kDepthStepsPerCell),
                      view->depths.begin());
    viewpoint.view = view;
  }
  int axis = 0;
  submap->cloud.resize(in.cloud_x_steps_size());
  for (const auto* steps : {&in.cloud_x_steps(), &in.cloud_y_steps(), &in.cloud_z_steps()}) {
    const std::vector<float> values = ReadSteps(*steps, in.cell() / kDepthStepsPerCell);
    if (values.size() != submap->cloud.size()) return nullptr;
    for (size_t i = 0; i < values.size(); ++i) submap->cloud[i][axis] = values[i];
    ++axis;
  }
  return IsSound(*submap) ? submap : nullptr;
}

std::string EncodeTile(const RoadTile& roads) {
  stored::Roads out;
  const auto add = [](const Eigen::Vector2d& point, Doubles* numbers) {
    numbers->Add(point.x());
    numbers->Add(point.y());
  };
  for (const RoadLine& line : roads.network->lines()) {
    stored::RoadLine& written = *out.add_lines();
    for (const Eigen::Vector2d& point : line.points) add(point, written.mutable_points());
    written.set_width(line.width);
    written.set_one_way(line.one_way);
    written.set_level(line.level);
  }
  for (const GroundEdge& edge : roads.network->ground()) {
    add(edge.from, out.mutable_ground_edges());
    add(edge.to, out.mutable_ground_edges());
  }
  out.set_for_pedestrians(roads.network->profile() == RoadProfile::kPedestrian);
  out.set_paper_baseline(roads.options.method == RoadMethod::kPaperBaseline);
  return Pack(out);
}

std::optional<RoadTile> DecodeRoads(absl::string_view tile) {
  stored::Roads in;
  bool sound = Unpack(tile, in);
  const auto points_of = [&](const Doubles& numbers) {
    constexpr double kFurthest = 1e9;
    std::vector<Eigen::Vector2d> points;
    for (int i = 0; i + 1 < numbers.size(); i += 2)
      sound &= points.emplace_back(numbers[i], numbers[i + 1]).norm() < kFurthest;
    return points;
  };
  RoadGeometry geometry;
  for (const stored::RoadLine& line : in.lines())
    geometry.lines.push_back(
        {points_of(line.points()), line.width(), line.one_way(), line.level()});
  const std::vector<Eigen::Vector2d> ends = points_of(in.ground_edges());
  for (size_t i = 0; i + 1 < ends.size(); i += 2) geometry.ground.push_back({ends[i], ends[i + 1]});
  if (!sound || !IsSound(geometry)) return std::nullopt;
  return RoadTile{
      std::make_shared<RoadNetwork>(
          std::move(geometry), in.for_pedestrians() ? RoadProfile::kPedestrian : RoadProfile::kCar),
      {in.paper_baseline() ? RoadMethod::kPaperBaseline : RoadMethod::kHypotheses}};
}

}  // namespace driftless::server
