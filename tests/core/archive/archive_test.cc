#include "core/archive/archive.h"

#include <gtest/gtest.h>

#include <map>
#include <random>
#include <vector>

namespace driftless {
namespace {

struct Older {
  int16_t count = 0;

  void Fields(auto& archive) { archive(count); }
};

struct Newer {
  int16_t count = 0;
  std::string name = "unset";

  void Fields(auto& archive) { archive(count, name); }
};

struct Everything {
  std::map<std::string, std::vector<Newer>> groups;
  std::optional<absl::Time> time;
  std::variant<double, Newer> either;
  Eigen::MatrixXd matrix;
  std::shared_ptr<const std::vector<float>> shared;

  void Fields(auto& archive) { archive(groups, time, either, matrix, shared); }
};

Everything Sample() {
  return {{{"a", {{1, "x"}, {2, ""}}}},
          absl::UnixEpoch() - absl::Nanoseconds(7) / 4,
          Newer{3, "y"},
          Eigen::MatrixXd::Identity(2, 3),
          std::make_shared<std::vector<float>>(4, 0.5)};
}

TEST(Archive, WritesTheDocumentedBytes) {
  EXPECT_EQ(ToBytes(Newer{0x0102, "hi"}), std::string("\x08\0\0\0\x02\x01\x02\0\0\0hi", 12));
}

TEST(Archive, GivesBackWhatItWasGiven) {
  Everything read;
  ASSERT_TRUE(FromBytes(ToBytes(Sample()), read));
  EXPECT_EQ(read.groups.at("a").at(1).name, "");
  EXPECT_EQ(read.time, Sample().time);
  EXPECT_EQ(std::get<Newer>(read.either).count, 3);
  EXPECT_EQ(read.matrix, Sample().matrix);
  EXPECT_EQ(*read.shared, *Sample().shared);
}

TEST(Archive, AnAddedFieldIsSkippedByOldReadersAndDefaultedByNewOnes) {
  std::vector<Older> older;
  ASSERT_TRUE(FromBytes(ToBytes(std::vector<Newer>{{1, "x"}, {2, "y"}}), older));
  std::vector<Newer> newer;
  ASSERT_TRUE(FromBytes(ToBytes(older), newer));
  EXPECT_EQ(newer.at(1).count, 2);
  EXPECT_EQ(newer.at(1).name, "unset");
}

TEST(Archive, RefusesBytesThatAreCutShortAndAllocatesNoMoreThanDamagedOnesHold) {
  const std::string bytes = ToBytes(Sample());
  for (size_t size = 0; size < bytes.size(); ++size) {
    Everything read;
    EXPECT_FALSE(FromBytes(bytes.substr(0, size), read)) << size;
  }
  std::mt19937 random(1);
  for (int trial = 0; trial < 5'000; ++trial) {
    std::string damaged = bytes;
    damaged[random() % bytes.size()] = static_cast<char>(random());
    Everything read;
    std::ignore = FromBytes(damaged, read);
    ASSERT_LE(read.matrix.size() * sizeof(double) + (read.shared ? read.shared->size() : 0),
              bytes.size());
  }
}

struct Nest {
  std::string name;
  std::vector<Nest> young;

  void Fields(Archive& archive) { archive(name, young); }
};

TEST(Archive, PiecesOfAnySizeJoinToTheBytesOfTheWhole) {
  Nest nest{"outer", {{"first", {{std::string(300, 'x')}, {}}}, {"second"}}};
  const std::string whole = ToBytes(nest);
  for (size_t size = 1; size <= whole.size() + 1; ++size) {
    std::vector<std::string> pieces;
    Archive::WritingPieces(&pieces, size, nullptr)(nest);
    ASSERT_EQ(pieces.size(), (whole.size() + size - 1) / size);
    for (size_t i = 0; i < pieces.size(); ++i) ASSERT_EQ(pieces[i], whole.substr(i * size, size));
  }
}

}  // namespace
}  // namespace driftless
