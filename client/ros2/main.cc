// driftless-ros2: the ROS 2 node.

#include <atomic>
#include <csignal>
#include <iostream>
#include <string>
#include <vector>

#include "client/ros2/node.h"

namespace {

constexpr int kFailed = 1;
constexpr int kBadUsage = 2;
constexpr char kUsage[] =
    R"(Localizes a ROS 2 robot with a Driftless server, in place of AMCL or slam_toolbox.

Usage: driftless-ros2 --ros-args -p map:=NAME -p vehicle:=NAME [OPTION...]

  -p NAME:=VALUE      Sets a parameter, such as server:=HOST:PORT or scan_topics:=[front,rear]
  --params-file FILE  Sets several
  -r FROM:=TO         Remaps a topic. __ns and __node name the namespace and the node

docs/ros2.md lists the parameters and the topics.
)";

std::atomic<bool> stop = false;

int Fail(const absl::Status& status, int code) {
  std::cerr << "driftless-ros2: " << status.message() << '\n';
  return code;
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> words(argv + 1, argv + argc);
  const std::string first = words.empty() ? "" : words[0];
  if (first == "--version") {
    std::cout << DRIFTLESS_VERSION << '\n';
    return 0;
  }
  if (words.empty() || first == "--help" || first == "-h") {
    (words.empty() ? std::cerr : std::cout) << kUsage;
    return words.empty() ? kBadUsage : 0;
  }
  const auto arguments = driftless::ros2::ParseArguments(words);
  if (!arguments.ok()) return Fail(arguments.status(), kBadUsage);
  const auto settings = driftless::ros2::ReadSettings(*arguments);
  if (!settings.ok()) return Fail(settings.status(), kBadUsage);

  for (const int signal : {SIGINT, SIGTERM}) std::signal(signal, [](int) { stop = true; });
  const absl::Status ended = driftless::ros2::RunNode(*settings, stop);
  return ended.ok() ? 0 : Fail(ended, kFailed);
}
