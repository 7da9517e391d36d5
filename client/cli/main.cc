// driftless: every command's flags. This is the program's only file that includes CLI11, which is
// slow to compile.

#include <CLI/CLI.hpp>
#include <functional>
#include <iostream>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/bench_command.h"
#include "client/cli/calibrate_command.h"
#include "client/cli/evaluate_command.h"
#include "client/cli/export_commands.h"
#include "client/cli/inspect_command.h"
#include "client/cli/operator_commands.h"
#include "client/cli/replay_command.h"
#include "client/cli/revision_commands.h"
#include "client/cli/simulate_command.h"
#include "client/cli/token_commands.h"
#include "client/cli/upkeep_commands.h"
#include "server/rpc/grpc_log.h"

namespace driftless {
namespace {

constexpr int kCommandFailed = 1;
constexpr int kBadUsage = 2;

// Has `command` call `run` with the options that this returns.
template <typename Options>
Options& Bind(CLI::App* command, std::function<absl::Status(const Options&)> run) {
  const auto options = std::make_shared<Options>();
  command->callback([options, run = std::move(run)] {
    const absl::Status status = run(*options);
    if (status.ok()) return;
    std::cout.flush();
    std::cerr << "driftless: " << status.message() << '\n';
    throw CLI::RuntimeError(kCommandFailed);
  });
  return *options;
}

void AddMapFlags(CLI::App* command, MapFlags& flags) {
  command->add_option("--estimator", flags.estimator, "The map's estimator (default sparse)")
      ->check(CLI::IsMember({"sparse", "dense-ekf"}));
  command
      ->add_option("--lost-sigma", flags.lost_sigma, "A less certain vehicle is lost (default 50)")
      ->type_name("METRES");
  command
      ->add_option("--coordinate-system", flags.coordinate_system,
                   "Such as EPSG:32632 (default: the data's UTM zone)")
      ->type_name("CODE");
  command->add_flag("--keep-cloud", flags.keep_cloud,
                    "Keep what 3D lidars see, for `export cloud`");
}

void AddOccupancyFlags(CLI::App* command, OccupancyFlags& flags) {
  CLI::Option* file = command
                          ->add_option("--occupancy", flags.path,
                                       "A map to localize in: YAML, GeoTIFF, floor plan or cloud")
                          ->type_name("FILE");
  const auto add = [&](const char* name, auto& value, const char* meaning, const char* type) {
    command->add_option(name, value, meaning)
        ->type_name(type)
        ->allow_extra_args(false)
        ->needs(file);
  };
  add("--scale", flags.scale, "The size of a plan's pixel, or a drawing's unit", "METRES");
  add("--origin", flags.origin, "Where a plan's corner, or a drawing's origin, is", "X,Y,YAW");
  add("--wall-layer", flags.wall_layers, "A drawing's layer of walls; may be repeated", "NAME");
  add("--heights", flags.heights, "Of a cloud's walls above ground (default 0.2,1.5)", "MIN,MAX");
  add("--level", flags.level, "The level that it shows (default 0)", "N");
}

void AddLayerFlags(CLI::App* command, LayerFlags& flags) {
  AddOccupancyFlags(command, flags.occupancy);
  command->add_option("--landmarks", flags.landmarks, "Surveyed landmarks")->type_name("FILE");
  CLI::Option* roads = command->add_option("--roads", flags.roads, "OpenStreetMap or other roads")
                           ->type_name("FILE");
  command->add_option("--road-profile", flags.road_profile, "Who travels on them (default car)")
      ->check(CLI::IsMember({"car", "pedestrian"}))
      ->needs(roads);
  command->add_option("--road-method", flags.road_method, "How they are used (default hypotheses)")
      ->check(CLI::IsMember({"hypotheses", "paper-baseline"}))
      ->needs(roads);
  command
      ->add_option("--layer-coordinate-system", flags.coordinate_system,
                   "That of the layers' x and y, if their files have none or a wrong one")
      ->type_name("CODE|map");
}

void AddConnectionFlags(CLI::App* command, client::ClientOptions& options) {
  const auto add = [&](const char* name, std::string& value, const char* meaning, const char* type,
                       const char* variable) {
    command->add_option(name, value, meaning)->type_name(type)->envname(variable)->group("Access");
  };
  add("--token", options.token, "A bearer token. Other users can see a flag", "TOKEN",
      "DRIFTLESS_TOKEN");
  command->add_flag("--tls", options.tls.enabled, "Use TLS, and trust the system's authorities")
      ->envname("DRIFTLESS_TLS")
      ->group("Access");
  add("--tls-ca", options.tls.ca, "Use TLS, and trust these", "PEM", "DRIFTLESS_TLS_CA");
  add("--tls-cert", options.tls.certificate, "A client certificate", "PEM", "DRIFTLESS_TLS_CERT");
  add("--tls-key", options.tls.key, "Its key", "PEM", "DRIFTLESS_TLS_KEY");
}

void AddColumnFlag(CLI::App* command, std::vector<std::string>& columns) {
  command
      ->add_option("--column", columns, "In a table, a column's heading and unit; may be repeated")
      ->type_name("[FILE:]NAME=HEADING[UNIT]")
      ->allow_extra_args(false);
}

void AddReadingFlags(CLI::App* command, RecordingOptions& options) {
  command->add_option("--topic", options.topics, "In a bag, a topic to use; may be repeated")
      ->allow_extra_args(false);
  AddColumnFlag(command, options.columns);
}

void AddReplay(CLI::App& app) {
  CLI::App* command = app.add_subcommand("replay", "Stream recordings into a map, one a vehicle");
  auto& options = Bind<ReplayOptions>(command, RunReplay);
  command->add_option("RECORDING", options.recordings, "Logs, trajectories or folders")->required();
  command->add_option("--out", options.out, "Where the results go")->type_name("DIR")->required();
  command->add_option("--server", options.server, "Default: one inside this process")
      ->type_name("HOST:PORT[,...]");
  AddConnectionFlags(command, options.connection);
  command->add_option("--map", options.map, "The map to join or create")->capture_default_str();
  command->add_option("--drift", options.drift, "How the vehicles' own poses drift")
      ->type_name("FILE|wheel|visual|lidar");
  AddReadingFlags(command, options.reading);
  AddLayerFlags(command, options.layers);
  AddMapFlags(command, options.map_flags);
  CLI::Option* settle =
      command->add_option("--settle-every", options.settle_every, "Data between map updates")
          ->type_name("SECONDS")
          ->capture_default_str();
  command->add_option("--speed", options.speed, "Play live, at this multiple of real time")
      ->excludes(settle);
  command->footer(
      "Examples:\n"
      "  driftless replay office.clf --out results\n"
      "  driftless replay drive --drift visual --roads town.osm --out results\n"
      "  driftless replay robot1 robot2 --server 127.0.0.1:7420 --map depot --out results");
}

void AddCalibrate(CLI::App& app) {
  CLI::App* command = app.add_subcommand("calibrate", "Fit a drift model to recordings with truth");
  auto& options = Bind<CalibrateOptions>(command, RunCalibrate);
  command->add_option("RECORDING", options.recordings, "Drives of one kind of vehicle")->required();
  command->add_option("--truth", options.truth, "A trajectory, or a folder of <vehicle>.tum")
      ->type_name("FILE|DIR")
      ->required();
  command->add_option("--out", options.out, "The model, as JSON")->type_name("FILE")->required();
  AddReadingFlags(command, options.reading);
  command->footer(
      "Example:\n"
      "  driftless calibrate monday --truth monday_rtk.tum --out van.json\n"
      "  driftless replay tuesday --drift van.json --out results");
}

void AddInspect(CLI::App& app) {
  CLI::App* command = app.add_subcommand("inspect", "Say what a recording holds");
  auto& options = Bind<InspectOptions>(command, RunInspect);
  command->add_option("RECORDING", options.recording, "A log, trajectory or folder")->required();
  AddReadingFlags(command, options.reading);
  command->footer("Example:\n  driftless inspect office.clf");
}

void AddSimulate(CLI::App& app) {
  CLI::App* command = app.add_subcommand("simulate", "Write simulated recordings and their truth");
  auto& options = Bind<SimulateOptions>(command, RunSimulate);
  command
      ->add_option("SCENARIO", options.scenario,
                   "town, indoor, hills, poles, or a bad day such as towed-cart")
      ->capture_default_str();
  command->add_option("--out", options.out, "Gets recordings/ and truth/")
      ->type_name("DIR")
      ->required();
  command->add_option("--seed", options.seed, "Lays out the world and draws the noise")
      ->capture_default_str();
  command->add_flag("--later", options.later, "With new pallets, and no start poses");
  command->footer(
      "Example:\n"
      "  driftless simulate indoor --out office\n"
      "  driftless replay office/recordings/* --out results");
}

void AddEvaluate(CLI::App& app) {
  CLI::App* command = app.add_subcommand("evaluate", "Score a replay's results against truth");
  auto& options = Bind<EvaluateOptions>(command, RunEvaluate);
  command->add_option("RESULTS", options.results, "A replay's folder, or one trajectory")
      ->required();
  command->add_option("--truth", options.truth, "A trajectory, or a folder of <vehicle>.tum")
      ->type_name("FILE|DIR");
  command->add_option("--truth-sigma", options.truth_sigma, "How far the truth may be off")
      ->type_name("METRES");
  command->add_option("--relations", options.relations, "Reference relations of one vehicle")
      ->type_name("FILE");
  command->add_option("--recordings", options.recordings, "Also score these recordings' own poses");
  AddReadingFlags(command, options.reading);
  command->add_flag("--align", options.align, "First fit the results rigidly to the truth");
  command->add_option("--out", options.out, "Gets pictures and scores.json")->type_name("DIR");
  command->footer("Example:\n  driftless evaluate results --truth office/truth --out report");
}

void AddBench(CLI::App& app) {
  CLI::App* command = app.add_subcommand("bench", "Size a server with a simulated fleet");
  auto& options = Bind<BenchOptions>(command, RunBench);
  command->option_defaults()->always_capture_default();
  command->add_option("--server", options.server, "The server")->type_name("HOST:PORT[,...]");
  command->add_option("--http", options.http, "Its HTTP port, to report its CPU")
      ->type_name("HOST:PORT");
  command->add_option("--map", options.map, "A new map, which is deleted afterwards");
  command->add_option("--kind", options.kind, "What vehicles send besides odometry")
      ->check(CLI::IsMember({"lidar", "landmarks"}));
  command->add_option("--vehicles", options.vehicles, "How many");
  command->add_option("--rate", options.rate, "Measurements a second from each");
  command->add_option("--seconds", options.seconds, "For how long");
  command->add_option("--mapped-km", options.mapped_km, "Driving to map beforehand")
      ->check(CLI::Range(0.0, 500.0));
  command->add_flag("--frozen", options.frozen, "Localize in that map, or in one of 5 km");
  command->add_option("--report-every", options.report_every, "Seconds between lines of progress");
  AddConnectionFlags(command, options.connection);
  command->footer("Example:\n  driftless bench --vehicles 100 --http 127.0.0.1:7421");
}

// What an operator's command names after itself.
enum class Subject { kServer, kMap, kSession };

struct OperatorFlags {
  CLI::App* command;
  OperatorOptions& options;
};

OperatorFlags AddOperator(CLI::App* parent, const std::string& name, const std::string& purpose,
                          Subject subject, OperatorCommand run) {
  CLI::App* command = parent->add_subcommand(name, purpose);
  auto& options = Bind<OperatorOptions>(
      command, [run](const OperatorOptions& given) { return RunOperatorCommand(run, given); });
  if (subject != Subject::kServer) command->add_option("MAP", options.map, "Its name")->required();
  if (subject == Subject::kSession) {
    command->add_option("SESSION", options.session_id, "Its number in the map")->required();
  }
  command->add_option("--server", options.server, "The server")
      ->type_name("HOST:PORT[,...]")
      ->capture_default_str();
  AddConnectionFlags(command, options.connection);
  return {command, options};
}

void AddAlign(CLI::App* maps) {
  const auto align =
      AddOperator(maps, "align", "Move a map into other coordinates", Subject::kMap, RunMapsAlign);
  AlignFlags& flags = align.options.align;
  align.command->add_option("--point", flags.points, "A place in the map, and where it should be")
      ->type_name("X,Y=X,Y")
      ->allow_extra_args(false);
  align.command->add_option("--geo-point", flags.geo_points, "The same, in degrees")
      ->type_name("X,Y=LAT,LON")
      ->allow_extra_args(false);
  align.command->add_option("--motion", flags.motion, "Instead of points: new_from_old")
      ->type_name("X,Y,YAW");
  align.command
      ->add_option("--coordinate-system", flags.coordinate_system, "That of the new coordinates")
      ->type_name("EPSG:N");
  align.command
      ->add_option("--max-residual", flags.max_residual, "Refuse if a point is left further out")
      ->type_name("METRES")
      ->capture_default_str();
}

void AddUpkeep(CLI::App* maps) {
  const auto add_area = [](const OperatorFlags& flags, const char* meaning) {
    return flags.command->add_option("--area", flags.options.area, meaning)
        ->type_name("X,Y,X,Y[,...]");
  };
  const auto learn =
      AddOperator(maps, "unfreeze", "Let a map learn again", Subject::kMap, RunMapsUnfreeze);
  add_area(learn, "Only within this rectangle or polygon");
  learn.command->add_option("--vehicle", learn.options.vehicle, "Only from this one")
      ->type_name("NAME");
  AddOperator(maps, "changes", "List the places where a map no longer fits", Subject::kMap,
              RunMapsChanges);
  const auto erase =
      AddOperator(maps, "erase", "Publish a map without an area", Subject::kMap, RunMapsErase);
  add_area(erase, "Opposite corners, or those of a polygon")->required();
  erase.command->add_option("--level", erase.options.level, "Its level (default 0)")
      ->type_name("N");
}

void AddMaps(CLI::App& app) {
  CLI::App* maps = app.add_subcommand("maps", "Manage a server's maps")->require_subcommand(1);
  maps->footer(
      "Examples:\n"
      "  driftless maps create depot --coordinate-system EPSG:25832\n"
      "  driftless maps upload depot --landmarks poles.shp\n"
      "  driftless maps upload hall --occupancy map.yaml --lost-sigma 0.5");
  AddOperator(maps, "list", "List the maps", Subject::kServer, RunMapsList);
  AddOperator(maps, "show", "Describe a map", Subject::kMap, RunMapsShow);
  const auto create = AddOperator(maps, "create", "Create a map", Subject::kMap, RunMapsCreate);
  AddMapFlags(create.command, create.options.map_flags);
  const auto upload = AddOperator(maps, "upload", "Replace a layer", Subject::kMap, RunMapsUpload);
  AddLayerFlags(upload.command, upload.options.layers);
  AddColumnFlag(upload.command, upload.options.columns);
  upload.command
      ->add_option("--lost-sigma", upload.options.map_flags.lost_sigma,
                   "As for create, if --occupancy makes the map")
      ->type_name("METRES")
      ->needs("--occupancy");
  const auto settle =
      AddOperator(maps, "settle", "Wait for a map to catch up", Subject::kMap, RunMapsSettle);
  settle.command->add_flag("--optimize", settle.options.optimize, "Also optimise all of it");
  AddOperator(maps, "freeze", "Publish a map, and stop it from learning", Subject::kMap,
              RunMapsFreeze);
  AddUpkeep(maps);
  const auto remove = AddOperator(maps, "delete", "Delete a map", Subject::kMap, RunMapsDelete);
  remove.command->add_flag("--force", remove.options.force, "End its open sessions");
  const auto save =
      AddOperator(maps, "export", "Write a map to a file", Subject::kMap, RunMapsExport);
  save.command->add_option("--out", save.options.out, "The backup")->type_name("FILE")->required();
  save.command->add_flag("--without-history", save.options.without_history,
                         "Only the map as it is now");
  const auto load =
      AddOperator(maps, "import", "Make a map from such a file", Subject::kMap, RunMapsImport);
  load.command->add_option("FILE", load.options.file, "The backup")->required();
  load.command->add_flag("--replace", load.options.replace, "Take the place of a map of that name");
  const auto rename = AddOperator(maps, "rename", "Rename a map", Subject::kMap, RunMapsRename);
  rename.command->add_option("NEW", rename.options.new_name, "Its new name")->required();
  AddAlign(maps);
}

void AddRevisions(CLI::App& app) {
  CLI::App* revisions =
      app.add_subcommand("revisions", "Manage a map's published states")->require_subcommand(1);
  revisions->footer(
      "Examples:\n"
      "  driftless revisions compare depot 3\n"
      "  driftless revisions rollback depot 3");
  AddOperator(revisions, "list", "List the revisions", Subject::kMap, RunRevisionsList);
  AddOperator(revisions, "publish", "Publish the map, which fixes its coordinates", Subject::kMap,
              RunRevisionsPublish);
  const auto compare = AddOperator(revisions, "compare", "Show what has changed", Subject::kMap,
                                   RunRevisionsCompare);
  compare.command->add_option("OLD", compare.options.revision, "A revision")->required();
  compare.command->add_option("NEW", compare.options.new_revision, "Another (default the latest)");
  const auto back = AddOperator(revisions, "rollback", "Carry on from an earlier revision",
                                Subject::kMap, RunRevisionsRollback);
  back.command->add_option("REVISION", back.options.revision, "Its number")->required();
}

void AddTokens(CLI::App& app) {
  CLI::App* tokens =
      app.add_subcommand("tokens", "Manage a server's file of tokens")->require_subcommand(1);
  tokens->footer(
      "Examples:\n"
      "  driftless tokens create van-7 --role vehicle --map depot --file tokens.json\n"
      "  driftless tokens revoke van-7 --file tokens.json");
  const auto add = [tokens](const char* name, const char* purpose,
                            absl::Status (*run)(const TokenOptions&)) {
    CLI::App* command = tokens->add_subcommand(name, purpose);
    auto& options = Bind<TokenOptions>(command, run);
    if (run != RunTokensList)
      command->add_option("NAME", options.name, "The token's name")->required();
    command->add_option("--file", options.file, "The server's --tokens")
        ->type_name("FILE")
        ->required();
    return std::pair(command, &options);
  };
  const auto [create, options] = add("create", "Make a token and print it", RunTokensCreate);
  create->add_option("--role", options->role, "What it may do")
      ->type_name("vehicle|infrastructure|viewer|admin")
      ->required();
  create->add_option("--map", options->maps, "Its maps, such as depot or 'lyon-*' (default all)")
      ->allow_extra_args(false);
  create->add_option("--vehicle", options->vehicles, "Whom it may write as (default NAME)")
      ->allow_extra_args(false);
  add("list", "List the tokens", RunTokensList);
  add("revoke", "Remove a token, which ends its streams", RunTokensRevoke);
}

void AddSessions(CLI::App& app) {
  CLI::App* sessions =
      app.add_subcommand("sessions", "Manage a map's sessions")->require_subcommand(1);
  sessions->footer("Examples:\n  driftless sessions list depot\n  driftless sessions drop depot 3");
  AddOperator(sessions, "list", "List a map's sessions", Subject::kMap, RunSessionsList);
  AddOperator(sessions, "end", "End a session's stream", Subject::kSession, RunSessionsEnd);
  AddOperator(sessions, "drop", "Take back a session's evidence", Subject::kSession,
              RunSessionsDrop);
  const auto hint =
      AddOperator(sessions, "hint", "Tell a vehicle where it is", Subject::kMap, RunSessionsHint);
  HintFlags& flags = hint.options.hint;
  hint.command->add_option("VEHICLE", hint.options.vehicle, "Its name")->required();
  hint.command->add_option("--pose", flags.pose, "In the map")->type_name("X,Y,YAW")->required();
  hint.command->add_option("--level", hint.options.level, "Its level (default: as it is)")
      ->type_name("N");
  hint.command->add_option("--sigma", flags.sigma, "Of the position")
      ->type_name("METRES")
      ->capture_default_str();
  hint.command->add_option("--sigma-yaw", flags.sigma_yaw, "Of the yaw")
      ->type_name("RADIANS")
      ->capture_default_str();
}

void AddWatch(CLI::App& app) {
  const auto watch =
      AddOperator(&app, "watch", "Print a map's poses as they change", Subject::kMap, RunWatch);
  watch.command->add_option("--interval", watch.options.interval, "From 0.01 to 1")
      ->type_name("SECONDS")
      ->capture_default_str();
  watch.command->add_option("--rows", watch.options.rows, "Stop after this many");
  watch.command->footer(
      "A row is: time session x y yaw sigma state vehicle\n\n"
      "Example:\n  driftless watch depot --interval 1");
}

void AddExport(CLI::App& app) {
  CLI::App* group = app.add_subcommand("export", "Write what a map holds")->require_subcommand(1);
  group->footer(
      "Examples:\n"
      "  driftless export trajectory depot 3 --out forklift.csv\n"
      "  driftless export occupancy depot --out depot.pgm");
  const auto add = [group](const char* name, const char* purpose, Subject subject,
                           OperatorCommand run) {
    const OperatorFlags flags = AddOperator(group, name, purpose, subject, run);
    flags.command->add_option("--out", flags.options.out, "Where it goes")
        ->type_name("FILE")
        ->required();
    return flags;
  };
  add("trajectory", "A session's poses, as .csv, .tum, .kitti or .geojson", Subject::kSession,
      RunExportTrajectory);
  const auto grid = add("occupancy", "The scans, as .pgm and .yaml for ROS or as .tif",
                        Subject::kMap, RunExportOccupancy);
  grid.command->add_option("--max-side", grid.options.max_side, "Most cells a side (default 2048)");
  grid.command
      ->add_option("--cell", grid.options.cell, "For a planner: this cell, and closed walls")
      ->type_name("METRES");
  const auto cloud =
      add("cloud", "The point cloud, as .pcd or .ply", Subject::kMap, RunExportCloud);
  const auto landmarks =
      add("landmarks", "The landmarks, as .csv or .geojson", Subject::kMap, RunExportLandmarks);
  add("graph", "The pose graph, as .g2o", Subject::kMap, RunExportGraph);
  const auto picture =
      add("picture", "The map and its paths, as .png", Subject::kMap, RunExportPicture);
  for (const OperatorFlags& flags : {grid, cloud, landmarks, picture})
    flags.command->add_option("--level", flags.options.level, "Only this level")->type_name("N");
}

}  // namespace
}  // namespace driftless

// NOLINTNEXTLINE(bugprone-exception-escape): CLI11 throws at set-up only for a mistake above.
int main(int argc, char** argv) {
  // A command that fails says why, once.
  driftless::server::RouteGrpcLog(driftless::server::LogLevel::kOff);
  CLI::App app("Drift-corrected poses for a fleet, with covariances.", "driftless");
  app.set_version_flag("--version", "driftless " DRIFTLESS_VERSION);
  app.require_subcommand(0, 1);
  driftless::AddReplay(app);
  driftless::AddInspect(app);
  driftless::AddEvaluate(app);
  driftless::AddCalibrate(app);
  driftless::AddSimulate(app);
  driftless::AddBench(app);
  driftless::AddMaps(app);
  driftless::AddRevisions(app);
  driftless::AddSessions(app);
  driftless::AddWatch(app);
  driftless::AddExport(app);
  driftless::AddTokens(app);
  app.footer(
      "Examples:\n"
      "  driftless replay office.clf --out results\n"
      "  driftless maps list --server 127.0.0.1:7420\n"
      "  driftless replay --help");
  try {
    app.parse(argc, argv);
  } catch (const CLI::RuntimeError& failure) {
    return failure.get_exit_code();
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : driftless::kBadUsage;
  }
  if (!app.get_subcommands().empty()) return 0;
  std::cerr << app.help();
  return driftless::kBadUsage;
}
