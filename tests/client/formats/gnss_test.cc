#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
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

TEST(Nmea, ReadsGnsAndAnyTalkerAndADateThatComesFirst) {
  for (const char* position : {"GNGNS,%s,4530.0000,N,00900.0000,E,NAN,14,2.0,1,1,,,V",
                               "INGGA,%s,4530.0000,N,00900.0000,E,1,14,2.0,1,M,1,M,,"}) {
    std::string log;
    for (const char* time : {"000001.00", "000002.00"}) {
      log += NmeaLine(absl::StrFormat("GPZDA,%s,01,01,2024,00,00", time)) +
             NmeaLine(absl::StrReplaceAll(position, {{"%s", time}}));
    }
    const Played played = Play(ScratchFolder().Write("log", log));
    ASSERT_EQ(played.measurements.size(), 2) << played.error;
    EXPECT_EQ(played.measurements[0].time().seconds(), 1704067201);
    EXPECT_EQ(played.measurements[1].fix().lat_lon().latitude_degrees(), 45.5);
    EXPECT_EQ(played.measurements[1].fix().covariance().xx(), 36);
  }
}

TEST(FixTable, ReadsTheLogsOfPhonesAndReceivers) {
  // Each is at 45.5 N, 9.25 W, ten seconds into 2024, when GPS time was 18 s ahead of UTC.
  for (const auto& [text, sigma] : std::vector<std::pair<std::string, double>>{
           {"time,lat,lon\n1704067210,45.5,-9.25\n", 5},
           {"time,lat,lon,accuracy,bearing,hdop\n2024-01-01T00:00:10.000Z,45.5,-9.25,4,359,1\n", 4},
           {"\"Time (s)\",\"Latitude (°)\",\"Longitude (°)\",\"Direction (°)\",\"Horizontal "
            "Accuracy (m)\"\n1.70406721E9,4.55E1,-9.25E0,NaN,2.0E0\n",
            2},
           {"time,seconds_elapsed,horizontalAccuracy,longitude,latitude\n1704067210000000000,0.5,7,"
            "-9.25,45.5\n",
            7},
           {"Date;UTC Time;Lat;Long;HDOP\n01.01.2024;00:00:10;45°30'00\"N;9°15'00\"W;2\n", 6},
           {"# Raw,utcTimeMillis,TimeNanos\n# "
            "Fix,Provider,LatitudeDegrees,LongitudeDegrees,AccuracyMeters,UnixTimeMillis\nRaw,1,"
            "2\nFix,GPS,45.5,-9.25,3,1704067210000\n",
            3},
           {"UTC DATE,UTC TIME,LATITUDE,N/S,LONGITUDE,E/W\n2024/1/1,00:00:10,45.5,N,9.25,W\n", 5},
           {"DATE [ymd],TIME,LATITUDE N/S,LONGITUDE E/W\n240101,000010,45.5N,009.25W\n", 5},
           {"year,month,day,hour,min,sec,lon,lat,hAcc\n2024,1,1,0,0,10,-9.25,45.5,2\n", 2},
           {"UTC [mdy],Lat,Lon,PACC H\n00:00:10.000 01/01/2024,45.5,-9.25,2\n", 2},
           {"GPS Time,Latitude,Longitude\nMon Jan 01 01:00:10 GMT+01:00 2024,45.5,-9.25\n", 5},
           {"%time,field.latitude,field.longitude,field.position_covariance0,field.position_"
            "covariance4\n1704067210000000000,45.5,-9.25,0,0\n",
            5},
           {"time,lat [ddmm],lon [ddmm]\n1704067210,4530.0,-915.0\n", 5},
           {"% program : RTKPOST\n%  GPST   latitude(deg) longitude(deg) height(m) Q ns sdn(m) "
            "sde(m)\n2024/01/01 00:00:28.000 45.5 -9.25 1 1 9 0.25 0.5\n",
            0.5},
           {"%  GPST   latitude(deg) longitude(deg) height(m) Q ns sdn(m) sde(m)\n2295 86428.000 "
            "45.5 -9.25 1 1 9 0.25 0.5\n",
            0.5}}) {
    SCOPED_TRACE(text);
    const Played played = Play(ScratchFolder().Write("log", text));
    ASSERT_EQ(played.measurements.size(), 1) << played.error;
    const v1::Fix& fix = played.measurements[0].fix();
    EXPECT_EQ(played.measurements[0].time().seconds(), 1704067210);
    EXPECT_DOUBLE_EQ(fix.lat_lon().latitude_degrees(), 45.5);
    EXPECT_DOUBLE_EQ(fix.lat_lon().longitude_degrees(), -9.25);
    EXPECT_DOUBLE_EQ(fix.covariance().xx(), sigma * sigma);
  }
}

TEST(FixTable, PassesOverAnOutageAndCountsIt) {
  const Played played =
      Play(ScratchFolder().Write("a.csv", "time,lat,lon\n1,45,9\n2,,\n3,NaN,NaN\n4,0,0\n5,45,9\n"));
  EXPECT_EQ(played.measurements.size(), 2) << played.error;
  EXPECT_THAT(played.notes, testing::UnorderedElementsAre(HasSubstr("having no fix: 3"),
                                                          HasSubstr("a sigma of 5 m")));
}

TEST(FixTable, RefusesCoordinatesThatCannotBeWhatTheyAreCalled) {
  const ScratchFolder folder;
  EXPECT_THAT(Play(folder.Write("a.csv", "time,lat,lon\n1,455000000,90000000\n")).error,
              HasSubstr("state ddmm, e7 or semicircles"));
  EXPECT_THAT(Play(folder.Write("a.csv", "time,lat,lon\n1,-122.4,37.7\n")).error,
              HasSubstr("If they are swapped, give --column 'a.csv:lon=lat'"));
  std::string text = "time,x,y,sigma\n";
  for (int i = 0; i < 9; ++i) text += absl::StrFormat("%d,9.000%d,45,2\n", i, i);
  EXPECT_THAT(Play(folder.Write("a.csv", text)).error, HasSubstr("as degrees would"));
  EXPECT_EQ(Play(folder / "a.csv", {.columns = {"lon=x", "lat=y"}})
                .measurements.at(0)
                .fix()
                .lat_lon()
                .latitude_degrees(),
            45);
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
