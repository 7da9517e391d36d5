#include "absl/strings/str_format.h"
#include "client/formats/timestamp.h"
#include "tests/client/scratch_folder.h"

namespace driftless {
namespace {

using testing::Contains;
using testing::HasSubstr;

std::string NmeaLine(const std::string& body) {
  int checksum = 0;
  for (const char c : body) checksum ^= c;
  return absl::StrFormat("$%s*%02X\r\n", body, checksum);
}

std::string GgaLine(const std::string& time, int quality) {
  return NmeaLine(
      absl::StrFormat("GNGGA,%s,4530.0000,S,17015.6000,W,%d,12,2.0,14.2,M,1.8,M,,", time, quality));
}

TEST(Nmea, GivesOneDatedFixForEachValidEpochAcrossMidnight) {
  const std::string binary("\xb5\x62\0\x01", 4);
  const Played played = Play(ScratchFolder().Write(
      "log.txt", GgaLine("235957.00", 0) + GgaLine("235959.50", 1) + binary +
                     GgaLine("000000.00", 4) +
                     NmeaLine("GNRMC,000000.00,A,4530.0000,S,17015.6000,W,0,,010124,,,A") +
                     GgaLine("000001.00", 1) + NmeaLine("GNGST,000001.00,1,,,,2,3,4") +
                     GgaLine("000002.00", 6) + GgaLine("000003.00", 1).replace(20, 1, "9") +
                     GgaLine("000004.00", 1).substr(0, 30)));
  ASSERT_EQ(played.measurements.size(), 3) << played.error;
  // 2024 began at 1704067200.
  EXPECT_EQ(FormatTimestamp(played.measurements[0].time()), "1704067199.500000");
  EXPECT_EQ(FormatTimestamp(played.measurements[2].time()), "1704067201.000000");
  EXPECT_DOUBLE_EQ(played.measurements[0].fix().lat_lon().latitude_degrees(), -45.5);
  EXPECT_DOUBLE_EQ(played.measurements[0].fix().lat_lon().longitude_degrees(), -170.26);
  EXPECT_DOUBLE_EQ(played.measurements[0].fix().covariance().xx(), 36);
  EXPECT_LT(played.measurements[1].fix().covariance().xx(), 0.01);
  EXPECT_EQ(played.measurements[2].fix().covariance().xx(), 9);
  EXPECT_EQ(played.measurements[2].fix().covariance().yy(), 4);
  EXPECT_THAT(played.notes, Contains("log.txt: 2 damaged sentences were passed over"));
}

TEST(Nmea, SaysWhenThereIsNoFixOrNoDate) {
  const ScratchFolder folder;
  EXPECT_THAT(Play(folder.Write("a", GgaLine("120000", 0))).error,
              HasSubstr("no valid fix in its 1 NMEA sentences"));
  folder.Write("car/fixes.nmea", GgaLine("010203", 1));
  const Played played = Play(folder / "car");
  EXPECT_EQ(played.measurements.at(0).time().seconds(), 3723);
  EXPECT_THAT(played.notes, Contains(HasSubstr("has no date")));
}

const std::string kGpxTrack = R"(<?xml version="1.0" encoding="windows-1251"?>
<gpx><metadata><time>2001-01-01T00:00:00Z</time></metadata><wpt lat="1" lon="1"/><trk><trkseg>
<trkpt lon="13.75" lat="-45.25"><time> 2024-01-01T01:00:00.5+01:00 </time><hdop>2</hdop>
  <extensions><time>never</time></extensions></trkpt>
<trkpt lat="2" lon="3"/>
<trkpt lat="4" lon="5"><time>2024-01-01T00:00:02Z</time></trkpt></trkseg></trk></gpx>)";

TEST(Gpx, GivesTheTrackPointsThatHaveTimes) {
  const Played played = Play(ScratchFolder().Write("walk.gpx", kGpxTrack));
  ASSERT_EQ(played.measurements.size(), 2) << played.error;
  EXPECT_EQ(FormatTimestamp(played.measurements[0].time()), "1704067200.500000");
  EXPECT_EQ(played.measurements[0].fix().lat_lon().latitude_degrees(), -45.25);
  EXPECT_EQ(played.measurements[0].fix().covariance().yy(), 36);
  EXPECT_EQ(played.measurements[1].fix().covariance().yy(), 25);
  EXPECT_THAT(played.notes, Contains(HasSubstr("1 points without a time")));
}

TEST(Gpx, NamesTheLineOfAFault) {
  const ScratchFolder folder;
  const Played cut = Play(folder.Write("a.gpx", kGpxTrack.substr(0, kGpxTrack.size() - 40)));
  EXPECT_EQ(cut.measurements.size(), 1);
  EXPECT_THAT(cut.error, HasSubstr("a.gpx:6: "));
  EXPECT_THAT(Play(folder.Write("a.gpx", "<gpx>\n<trkpt lat='north' lon='1'/></gpx>")).error,
              HasSubstr("a.gpx:2: lat \"north\""));
  EXPECT_THAT(Play(folder.Write("a.gpx", "<gpx><wpt/></gpx>")).error, HasSubstr("1 waypoints"));
}

}  // namespace
}  // namespace driftless
