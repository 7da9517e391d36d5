#include <zlib.h>

#include <cmath>

#include "absl/strings/str_replace.h"
#include "client/formats/timestamp.h"
#include "tests/client/formats/bag_builder.h"
#include "tests/client/scratch_folder.h"

namespace driftless {
namespace {

using testing::HasSubstr;

const std::string kCleanFixes =
    "time,x,y,sigma\n"
    "1700000000.25,455395.028,-2.5,0.5\n"
    "1700000001,1.234,3,1\n";

Played PlayFixes(const std::string& bytes) {
  const ScratchFolder folder;
  folder.Write("fixes.csv", bytes);
  return Play(folder.path());
}

void ExpectCleanFixes(const Played& played) {
  ASSERT_EQ(played.error, "");
  ASSERT_EQ(played.measurements.size(), 2);
  EXPECT_EQ(played.measurements[0].time().seconds(), 1700000000);
  EXPECT_EQ(played.measurements[0].time().nanos(), 250000000);
  EXPECT_EQ(played.measurements[0].fix().map_position().x(), 455395.028);
  EXPECT_EQ(played.measurements[0].fix().map_position().y(), -2.5);
  EXPECT_EQ(played.measurements[0].fix().covariance().yy(), 0.25);
  EXPECT_EQ(played.measurements[1].time().seconds(), 1700000001);
  EXPECT_EQ(played.measurements[1].fix().map_position().x(), 1.234);
}

std::string Widened(const std::string& ascii, const std::string& before, const std::string& after) {
  std::string wide;
  for (const char c : ascii) wide.append(before).append(1, c).append(after);
  return wide;
}

TEST(Table, ReadsFilesAsPeopleSaveThem) {
  const std::string zero(1, '\0');
  const auto with =
      [](std::initializer_list<std::pair<absl::string_view, absl::string_view>> changes) {
        return absl::StrReplaceAll(kCleanFixes, changes);
      };
  for (const std::string& bytes : std::vector<std::string>{
           kCleanFixes, "\xef\xbb\xbf" + kCleanFixes,
           "\xff\xfe" + Widened(with({{"\n", "\r\n"}}), "", zero),
           "\xfe\xff" + Widened(kCleanFixes, zero, ""), Widened(kCleanFixes, "", zero),
           with({{"\n", "\r"}}),
           with({{"time", "\"#timestamp\""},
                 {"1700000000.25", "1700000000250000000.0"},
                 {"1700000001", "\"1,700,000,001,000,000,000\""}}),
           with({{",", ";"}, {".", ","}}), with({{",", "\t"}, {"-", "\u2212"}}),
           with({{",", "  "}}), with({{",", " , "}, {"\n", ",\n,,,\n\n"}}),
           with({{"time,x,y,sigma", "Time [s],X (m),\"Y\",SIGMA"}}),
           with({{"455395.028", "\"455,395.028\""}}),
           with({{"1700000000.25", "2023-11-14T22:13:20.25Z"},
                 {"1700000001", "2023-11-14 23:13:21+01:00"}}),
           with({{"time", "time [ms]"},
                 {"1700000000.25", "1700000000250"},
                 {"1700000001", "1700000001000"}}),
           with({{"1700000000.25", "1700000000250"}, {"1700000001", "1700000001000"}}),
           ("time,x,y,sigma\ns,m,cm,mm\n1700000000.25,455395.028,-250,500\n1700000001,1.234,300,"
            "1000\n"),
           "Survey of yard 2, 14 November\n# x and y are in metres\n" + kCleanFixes,
           ("sigma,note,y,x,time\n0.5,\"a, "
            "\"\"b\"\"\",-2.5,455395.028,1700000000.25\n1,,3,1.234,1700000001")}) {
    SCOPED_TRACE(testing::PrintToString(bytes));
    ExpectCleanFixes(PlayFixes(bytes));
  }
}

TEST(Table, NamesTheLineAndCauseOfWhatItCannotRead) {
  for (const auto& [bytes, message] : std::vector<std::pair<std::string, std::string>>{
           {"", "fixes.csv: is empty"},
           {"time,x,sigma\n1,2,3\n", "fixes.csv:1: there is no column y"},
           {"time,x,y,X,sigma\n", "fixes.csv:1: two columns give x"},
           {"time,x,y,sigma,yaw [turns],sigma_yaw\n",
            "\"yaw [turns]\" is in a unit that is not read; state one with --column"},
           {"time,x,y,sigma,sensor\n1,2,3,4,\"two\nlines\n", "fixes.csv:2: a quote is left open"},
           {"time,x,y,sigma\n#N/A,2,3,4\n", "fixes.csv:2: time \"#N/A\" is not a time"},
           {"#time,x,y,sigma\n1,(2),(3),4\n", "fixes.csv:2: x \"(2)\" is not a number"},
           {"time,x,y,sigma\na,b,c,d\n", "holds no table of numbers"},
           {"time,x,y,sigma\nwhen,where,where,how well\n1,2,3,4\n",
            "fixes.csv:2: a line with no numbers"},
           {"1,2,3,4\n", "fixes.csv:1: a row of 4 values has no header"},
           {kCleanFixes + "\n2,1",
            "fixes.csv:5: the row has 2 values where the table has 4; is the file cut"},
           {kCleanFixes + "2,1,5,3,1\n", "fixes.csv:4: the row has 5 values"},
           {kCleanFixes + "2,east,3,1\n", "fixes.csv:4: x \"east\" is not a number"},
           {kCleanFixes + "2,,3,1\n", "fixes.csv:4: x has no value"},
           {kCleanFixes + "2,\"1,3,1\n", "fixes.csv:4: a quote is left open"},
           {kCleanFixes + "01/02/2024 10:00:00,1,3,1\n",
            "could have the day or the month first; state dmy or mdy"},
           {kCleanFixes + "noon,1,3,1\n", "is not a time; write seconds, or ISO 8601"},
           {"time;x;y;sigma\n1;1,234;3;1\n",
            "fixes.csv:2: x \"1,234\" could have a decimal mark or a thousands"},
           {"time;x;y;sigma\n1;1.234;3;0,5\n",
            "x \"1.234\" could have a decimal mark or a thousands"},
           {"time,x,y,sigma\n17000000002500,1,2,3\n", "is too large for seconds"},
           {"time,x,y,sigma,sensor\n1,1,2,3,h\x81he\n", "unknown code page"}}) {
    EXPECT_THAT(PlayFixes(bytes).error, HasSubstr(message));
  }
}

TEST(Table, ReadsAcrossItsBlocksAndThroughGzip) {
  constexpr int kRows = 9000;
  std::string text = "time,x,y,sigma\r\n";
  for (int i = 0; i < kRows; ++i)
    text += std::to_string(i) + "," + std::to_string(3 * i) + ",0,1\r\n";
  const ScratchFolder folder;
  gzFile file = gzopen((folder / "Fixes.CSV.gz").c_str(), "wb");
  const std::string wide = Widened(text, "", std::string(1, '\0'));
  gzwrite(file, wide.data(), wide.size());
  gzclose(file);

  const Played played = Play(folder.path());
  ASSERT_EQ(played.measurements.size(), kRows);
  for (int i = 0; i < kRows; ++i) ASSERT_EQ(played.measurements[i].fix().map_position().x(), 3 * i);

  const std::string packed = folder.Read("Fixes.CSV.gz");
  folder.Write("Fixes.CSV.gz", packed.substr(0, packed.size() / 2));
  EXPECT_THAT(Play(folder.path()).error, HasSubstr("Fixes.CSV.gz: the gzip data is cut short"));
}

TEST(Table, ConvertsAStatedUnitAndIgnoresThatOfAnUnusedColumn) {
  const Played played = PlayFixes(
      "time,x [ft],y_km,sigma (cm),Yaw [deg],sigma_yaw,speed [knots]\n1,10,2,50,90,9,3\n");
  ASSERT_EQ(played.measurements.size(), 1) << played.error;
  const v1::Fix& fix = played.measurements[0].fix();
  EXPECT_DOUBLE_EQ(fix.map_position().x(), 3.048);
  EXPECT_DOUBLE_EQ(fix.map_position().y(), 2000);
  EXPECT_DOUBLE_EQ(fix.covariance().xx(), 0.25);
  EXPECT_DOUBLE_EQ(fix.yaw(), M_PI / 2);
  EXPECT_DOUBLE_EQ(fix.sigma_yaw(), M_PI / 20);
  EXPECT_THAT(played.notes,
              testing::IsSupersetOf({"fixes.csv: column \"Yaw [deg]\" is converted from degrees",
                                     "fixes.csv: column \"speed [knots]\" is not used"}));
}

TEST(Table, ReadsWindows1252AndSaysSo) {
  const Played played =
      PlayFixes("time;lat [\xb0];lon [\xb0];sigma;sensor\n1;49,5;8,25;3;h\xf6he\n");
  ASSERT_EQ(played.measurements.size(), 1) << played.error;
  EXPECT_EQ(played.measurements[0].fix().lat_lon().longitude_degrees(), 8.25);
  EXPECT_EQ(played.measurements[0].fix().sensor(), "höhe");
  EXPECT_THAT(played.notes, testing::Contains(HasSubstr("read as Windows-1252")));
}

TEST(Table, AFlagNamesAColumnInEveryFileOrInOne) {
  const ScratchFolder folder;
  folder.Write("fixes.csv", "when,x,y,err,sigma\n01/02/2024 00:00:00,1,2,30,9\n");
  EXPECT_THAT(Play(folder.path()).error, HasSubstr("--column time=HEADING"));
  const Played played = Play(
      folder.path(), {.columns = {"time=when[dmy]", "fixes.csv:sigma=err[cm]", "poses.csv:x=y"}});
  ASSERT_EQ(played.measurements.size(), 1) << played.error;
  // 2024 began at 1704067200, and January has 31 days.
  EXPECT_EQ(played.measurements[0].time().seconds(), 1704067200 + 31 * 86400);
  EXPECT_EQ(played.measurements[0].fix().map_position().x(), 1);
  EXPECT_DOUBLE_EQ(played.measurements[0].fix().covariance().xx(), 0.09);
  EXPECT_THAT(Play(folder.path(), {.columns = {"colour=err"}}).error, HasSubstr("must be [FILE:]"));
}

TEST(Table, IsUnpackedFromEveryCompressionAndFromJoinedStreams) {
  const size_t half = kCleanFixes.size() / 2;
  for (const std::string method : {"bz2", "xz", "zstd", "lz4"}) {
    SCOPED_TRACE(method);
    const ScratchFolder folder;
    const std::string packed = Compressed(kCleanFixes.substr(0, half), method) +
                               Compressed(kCleanFixes.substr(half), method);
    folder.Write("fixes.csv." + method, packed);
    ExpectCleanFixes(Play(folder.path()));
    folder.Write("fixes.csv." + method, packed.substr(0, packed.size() - 3));
    EXPECT_THAT(Play(folder.path()).error, HasSubstr("data is cut short"));
  }
}

TEST(Timestamp, KeepsEveryDigit) {
  EXPECT_EQ(ParseTimestamp("1652170322.636205001")->nanos(), 636205001);
  EXPECT_EQ(ParseTimestamp("1403636579758555392", -9)->nanos(), 758555392);
  for (const char* text :
       {"0.000000", "-0.250000", "-3.000001", "976052857.337530", "4102444800.999999"}) {
    EXPECT_EQ(FormatTimestamp(*ParseTimestamp(text)), text);
    EXPECT_EQ(FormatTimestamp(FromSeconds(std::stod(text))), text);
  }
  EXPECT_EQ(FormatTimestamp(*ParseTimestamp("1.9999996")), "2.000000");
}

}  // namespace
}  // namespace driftless
