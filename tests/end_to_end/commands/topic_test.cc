// Every command that reads a bag lets its user settle a tie between topics.

#include <gmock/gmock.h>

#include <cmath>
#include <cstdint>

#include "absl/strings/str_cat.h"
#include "tests/end_to_end/harness/programs.h"

namespace driftless::harness {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;

template <typename... T>
std::string RawBytes(T... values) {
  return (std::string(reinterpret_cast<const char*>(&values), sizeof values) + ...);
}

std::string Counted(const std::string& bytes) { return RawBytes<uint32_t>(bytes.size()) + bytes; }

std::string BagRecord(uint8_t op, const std::vector<std::string>& fields, const std::string& data) {
  std::string header = Counted("op=" + RawBytes(op));
  for (const std::string& field : fields) header += Counted(field);
  return Counted(header) + Counted(data);
}

// A ROS 1 bag of 20 poses along y, from time 1: a metre apart on /vio, and 1.1 m on /wheels.
std::string BagOfTwoOdometries() {
  std::string bag = "#ROSBAG V2.0\n" + BagRecord(3, {"index_pos=" + RawBytes<uint64_t>(0)}, "");
  for (const uint32_t id : {0U, 1U}) {
    const std::string connection = "conn=" + RawBytes(id);
    bag += BagRecord(7, {connection, id == 0 ? "topic=/vio" : "topic=/wheels"},
                     Counted("type=geometry_msgs/PoseStamped"));
    for (uint32_t i = 0; i < 20; ++i) {
      const std::string stamp = RawBytes(i + 1, 0U);
      const double y = (id == 0 ? 1.0 : 1.1) * i;
      bag += BagRecord(2, {connection, "time=" + stamp},
                       RawBytes(i) + stamp + Counted("odom") +
                           RawBytes(0.0, y, 0.0, 0.0, 0.0, std::sqrt(0.5), std::sqrt(0.5)));
    }
  }
  return bag;
}

TEST(Topic, ChoosesTheOdometryThatEvaluateScores) {
  const TempFolder folder;
  std::string truth;
  for (int i = 0; i < 20; ++i) absl::StrAppend(&truth, i + 1, " 0 ", i, " 0 0 0 0.7071 0.7071\n");
  std::vector<std::string> command = {
      "evaluate",     folder.Write("van.tum", truth),
      "--truth",      folder.Path("van.tum"),
      "--recordings", folder.Write("van.bag", BagOfTwoOdometries())};
  EXPECT_THAT(RunDriftless(command).err, HasSubstr("choose one with --topic"));
  command.insert(command.end(), {"--topic", "/wheels"});
  const Outcome outcome = RunDriftless(command);
  EXPECT_THAT(outcome.out, ContainsRegex(R"(uncorrected closing \(m\) +1.900)")) << outcome.err;
}

TEST(Topic, LetsCalibrateReadABagWithTwoOdometries) {
  const TempFolder folder;
  // Truth from another time is refused only once the poses have been read.
  std::vector<std::string> command = {"calibrate", folder.Write("van.bag", BagOfTwoOdometries()),
                                      "--truth",   folder.Write("van.tum", "900 0 0 0 0 0 0 1\n"),
                                      "--out",     folder.Path("van.json")};
  EXPECT_THAT(RunDriftless(command).err, HasSubstr("choose one with --topic"));
  command.insert(command.end(), {"--topic", "/wheels"});
  EXPECT_THAT(RunDriftless(command).err, HasSubstr("share no time"));
}

}  // namespace
}  // namespace driftless::harness
