#include <lzf.h>

#include <array>
#include <cmath>

#include "absl/strings/str_replace.h"
#include "client/formats/timestamp.h"
#include "tests/client/scratch_folder.h"

namespace driftless {
namespace {

using testing::HasSubstr;

std::string PcdFile(const std::string& form, const std::string& data) {
  return "# .PCD v0.7\nVERSION 0.7\nFIELDS normal x y z t\nSIZE 1 8 4 2 4\nTYPE U F F I U\nCOUNT 2 "
         "1 1 1 1\n"
         "WIDTH 4\nHEIGHT 1\nPOINTS 4\nDATA " +
         form + "\n" + data;
}

std::string PcdPoint(double x, float y, int16_t z, uint32_t nanoseconds) {
  return Packed(uint16_t{0}, x, y, z, nanoseconds);
}

std::string LzfBlock(const std::string& bytes) {
  std::string packed(2 * bytes.size(), '\0');
  packed.resize(lzf_compress(bytes.data(), bytes.size(), packed.data(), packed.size()));
  return Packed(static_cast<uint32_t>(packed.size()), static_cast<uint32_t>(bytes.size())) + packed;
}

// Two returns, a NaN and a point at the origin.
std::vector<std::string> PcdFiles() {
  return {
      PcdFile("ascii", "0 0 1 2 -3 0\r\n0 0 nan 0 0 7\n0 0 0 0 0 8\n0 0 4 5 6 62500000"),
      PcdFile("binary", PcdPoint(1, 2, -3, 0) + PcdPoint(NAN, 0, 0, 7) + PcdPoint(0, 0, 0, 8) +
                            PcdPoint(4, 5, 6, 62500000)),
      PcdFile("binary_compressed",
              LzfBlock(Packed(uint64_t{0}, std::array<double, 4>{1, NAN, 0, 4},
                              std::array<float, 4>{2, 0, 0, 5}, std::array<int16_t, 4>{-3, 0, 0, 6},
                              std::array<uint32_t, 4>{0, 7, 8, 62500000})))};
}

std::string PlyFile(const std::string& format, const std::string& data) {
  return "ply\nformat " + format +
         " 1.0\ncomment two points\nelement camera 1\nproperty uchar id\nelement vertex 2\n"
         "property float x\nproperty float y\nproperty float32 z\nproperty double timestamp\n"
         "element face 1\nproperty list uchar int vertex_indices\nend_header\n" +
         data;
}

std::vector<std::string> PlyFiles() {
  constexpr double kStart = 1.7e9;
  const auto reversed = [](const std::string& bytes) {
    return std::string(bytes.rbegin(), bytes.rend());
  };
  return {PlyFile("ascii", "9\n1 2 -3 1700000000\n4 5 6 1700000000.0625\n"),
          PlyFile("binary_little_endian",
                  "9" + Packed(1.F, 2.F, -3.F, kStart, 4.F, 5.F, 6.F, kStart + 0.0625)),
          PlyFile("binary_big_endian",
                  "9" + reversed(Packed(kStart + 0.0625, 6.F, 5.F, 4.F, kStart, -3.F, 2.F, 1.F)))};
}

TEST(CloudFiles, EveryEncodingGivesTheSameReturnsAndTimes) {
  const ScratchFolder folder;
  for (const std::vector<std::string>& files : {PcdFiles(), PlyFiles()}) {
    for (const std::string& bytes : files) {
      const Played played = Play(folder.Write("cloud", bytes));
      ASSERT_EQ(played.measurements.size(), 1) << played.error;
      EXPECT_EQ(played.measurements[0].point_cloud().points(),
                Packed(1.F, 2.F, -3.F, 4.F, 5.F, 6.F));
      EXPECT_EQ(played.measurements[0].point_cloud().times(), Packed(0.F, 0.0625F));
    }
  }
}

TEST(CloudFiles, TextMayHaveBeenThroughAnEditor) {
  const Played played = Play(ScratchFolder().Write(
      "cloud", "\xef\xbb\xbf" + absl::StrReplaceAll(PlyFiles()[0], {{"\n", " \r"}})));
  ASSERT_EQ(played.measurements.size(), 1) << played.error;
  EXPECT_EQ(played.measurements[0].point_cloud().points(), Packed(1.F, 2.F, -3.F, 4.F, 5.F, 6.F));
}

TEST(CloudFiles, ACutFileIsRefusedByName) {
  const ScratchFolder folder;
  for (const std::vector<std::string>& files : {PcdFiles(), PlyFiles()}) {
    for (const std::string& bytes : files) {
      // A last number that has lost digits is still a number, so the cut comes before it.
      for (size_t kept = 0; kept + 18 < bytes.size(); kept += 3) {
        folder.Write("0.pcd", bytes.substr(0, kept));
        ASSERT_THAT(Play(folder.path()).error, HasSubstr("0.pcd: ")) << kept;
      }
    }
  }
  EXPECT_THAT(Play(folder.Write("a", PcdFile("ascii", "0 0 1 2 3 0\n0 0 1 two 3 0\n"))).error,
              HasSubstr("line 12: \"two\""));
  EXPECT_THAT(
      Play(folder.Write(
               "a", "ply\nformat ascii 1.0\nelement vertex 1\nproperty float u\nend_header\n1\n"))
          .error,
      HasSubstr("lack x, y or z; their fields are [\"u\"]"));
}

TEST(CloudFiles, AFolderIsTimedByItsNames) {
  const ScratchFolder folder;
  folder.Write("1700000000.25.ply", PlyFiles()[0]);
  folder.Write("1700000000.5.pcd", PcdFiles()[0]);
  folder.Write("1700000001000000007.pcd", PcdFiles()[1]);
  const Played played = Play(folder.path());
  ASSERT_EQ(played.measurements.size(), 3) << played.error;
  EXPECT_EQ(FormatTimestamp(played.measurements[0].time()), "1700000000.250000");
  EXPECT_EQ(played.measurements[0].point_cloud().times(), Packed(-0.25F, -0.1875F));
  EXPECT_EQ(played.measurements[2].time().nanos(), 7);
}

TEST(CloudFiles, AKittiCloudMayBeginAsGzipDataDoes) {
  const std::string points = "\x1f\x8b\x08\x41" + Packed(2.F, 3.F, 0.F);
  const Played played = Play(ScratchFolder().Write("0.bin", points));
  ASSERT_EQ(played.measurements.size(), 1) << played.error;
  EXPECT_EQ(played.measurements[0].point_cloud().points(), points);
}

}  // namespace
}  // namespace driftless
