// What store.h promises, of both stores.
#include <gtest/gtest.h>

#include <limits>
#include <optional>

#include "absl/strings/str_cat.h"
#include "server/store/postgres_connection.h"
#include "server/store/shared_store.h"
#include "server/store/sqlite_connection.h"
#include "tests/end_to_end/cluster/postgres.h"
#include "tests/end_to_end/harness/expect.h"

namespace driftless::harness {
namespace {

using server::Table;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::Pair;

server::Record JournalEntry(int64_t key, const std::optional<std::string>& bytes) {
  return {Table::kJournal, key, bytes ? std::make_shared<std::string>(*bytes) : nullptr};
}

class StoreContract : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    if (GetParam() == "PostgreSQL") postgres_.emplace();
    Must(Reopen());
  }

  absl::Status Reopen() {
    store_.reset();
    const auto keep = [this](auto opened) -> absl::Status {
      if (!opened.ok()) return opened.status();
      store_ = *std::move(opened);
      return absl::OkStatus();
    };
    return postgres_ ? keep(server::OpenPostgresStore(postgres_->url()))
                     : keep(server::OpenSqliteStore(folder_.Path("data")));
  }

  // Behind the store's back.
  void Tamper(const std::string& sqlite, const std::string& postgres) {
    store_.reset();
    if (postgres_) {
      Must(server::PostgresConnection(postgres_->url(), absl::Minutes(1)).Run(postgres.c_str()));
      return;
    }
    server::SqliteConnection connection;
    Must(connection.Open(folder_.Path("data/driftless.sqlite")));
    Must(connection.Run(sqlite));
  }

  absl::Status Write(const std::vector<server::Change>& changes) { return store_->Write(changes); }

  std::vector<std::pair<int64_t, std::string>> Journal(int64_t id, int64_t first = 0,
                                                       int limit = 100) {
    std::vector<std::pair<int64_t, std::string>> entries;
    for (const server::Record& record : Must(store_->Read(id, Table::kJournal, first, limit)))
      entries.emplace_back(record.key, *record.bytes);
    return entries;
  }

  std::vector<std::string> Names() {
    std::vector<std::string> names;
    for (const server::StoredMap& map : Must(store_->ListMaps())) names.push_back(map.name);
    return names;
  }

  TempFolder folder_;
  std::optional<Postgres> postgres_;
  std::unique_ptr<server::Store> store_;
};

TEST_P(StoreContract, RecordsComeBackInOrderAsLastWritten) {
  constexpr int64_t kLastKey = std::numeric_limits<int64_t>::max();
  std::string binary(3 << 20, '\0');
  for (size_t i = 0; i < binary.size(); ++i) binary[i] = static_cast<char>(i * i >> 3);
  const server::MapClaim map = Must(store_->CreateMap("depot", "head"));
  const server::MapClaim other = Must(store_->CreateMap("yard", ""));
  Must(Write({{map,
               {JournalEntry(kLastKey, "last"), JournalEntry(256, "old"), JournalEntry(2, ""),
                JournalEntry(7, "doomed")}},
              {other, {JournalEntry(3, binary)}}}));
  const server::Change edit{
      map,
      {JournalEntry(256, "new"), JournalEntry(7, std::nullopt), JournalEntry(8, std::nullopt)}};
  Must(Write({edit}));
  Must(Write({edit}));
  Must(Write({{map, {}}}));

  Must(Reopen());
  EXPECT_THAT(Journal(map.id), ElementsAre(Pair(2, ""), Pair(256, "new"), Pair(kLastKey, "last")));
  EXPECT_THAT(Journal(map.id, 3, 1), ElementsAre(Pair(256, "new")));
  EXPECT_TRUE(Journal(other.id).at(0).second == binary);
  EXPECT_EQ(*Must(store_->ReadOne(map.id, Table::kHead, 0)), "head");
  EXPECT_EQ(Must(store_->ReadOne(map.id, Table::kJournal, 7)), nullptr);
  EXPECT_EQ(Must(store_->ReadOne(map.id, Table::kBlob, 2)), nullptr);
}

TEST_P(StoreContract, StaleClaimIsRefusedAndTakesItsWholeWriteWithIt) {
  const server::MapClaim sound = Must(store_->CreateMap("sound", ""));
  const server::MapClaim stale = Must(store_->CreateMap("moved", ""));
  Must(Write({{sound, {JournalEntry(1, "kept")}}}));
  const server::MapClaim fresh = Must(store_->Claim(stale.id));

  const auto refused = FailsWith(absl::StatusCode::kAborted, "taken it over");
  EXPECT_THAT(Write({{sound, {JournalEntry(1, std::nullopt), JournalEntry(2, "no")}},
                     {stale, {JournalEntry(1, "no")}}}),
              refused);
  EXPECT_THAT(store_->RenameMap(stale, "renamed"), refused);
  EXPECT_THAT(store_->DeleteMap(stale), refused);
  EXPECT_THAT(Journal(sound.id), ElementsAre(Pair(1, "kept")));
  EXPECT_THAT(Journal(stale.id), IsEmpty());
  EXPECT_THAT(Names(), ElementsAre("moved", "sound"));

  Must(Write({{sound, {JournalEntry(2, "yes")}}, {fresh, {JournalEntry(1, "yes")}}}));
  EXPECT_THAT(Journal(fresh.id), ElementsAre(Pair(1, "yes")));
}

TEST_P(StoreContract, DeletionErasesTheRecordsAndFreesTheNameButNotTheId) {
  const server::MapClaim first = Must(store_->CreateMap("depot", "head"));
  Must(Write({{first, {JournalEntry(1, "entry")}}}));
  Must(store_->DeleteMap(first));
  EXPECT_THAT(Journal(first.id), IsEmpty());
  EXPECT_EQ(Must(store_->ReadOne(first.id, Table::kHead, 0)), nullptr);
  EXPECT_TRUE(absl::IsNotFound(store_->Claim(first.id).status()));
  EXPECT_TRUE(absl::IsAborted(Write({{first, {JournalEntry(1, "late")}}})));
  EXPECT_NE(Must(store_->CreateMap("depot", "")).id, first.id);
}

TEST_P(StoreContract, ErasingBeforeAKeyTouchesNothingElse) {
  const server::MapClaim map = Must(store_->CreateMap("depot", "head"));
  const server::MapClaim other = Must(store_->CreateMap("yard", ""));
  server::Change many{map};
  for (int key = 0; key < 1000; ++key) many.records.push_back(JournalEntry(key, "entry"));
  Must(Write({many, {other, {JournalEntry(1, "kept")}}}));
  Must(store_->EraseBefore(map, Table::kJournal, 999));
  EXPECT_THAT(Journal(map.id), ElementsAre(Pair(999, "entry")));
  EXPECT_THAT(Journal(other.id), ElementsAre(Pair(1, "kept")));
  EXPECT_NE(Must(store_->ReadOne(map.id, Table::kHead, 0)), nullptr);
  Must(store_->Claim(map.id));
  EXPECT_TRUE(absl::IsAborted(store_->EraseBefore(map, Table::kJournal, 1000)));
  EXPECT_EQ(Journal(map.id).size(), 1);
}

TEST_P(StoreContract, ReplacingNeedsBothClaimsAndLeavesOneMap) {
  const server::MapClaim old = Must(store_->CreateMap("depot", "old"));
  const server::MapClaim stale = Must(store_->CreateMap("draft", "new"));
  const server::MapClaim draft = Must(store_->Claim(stale.id));
  EXPECT_TRUE(absl::IsAborted(store_->ReplaceMap(old, stale)));
  EXPECT_THAT(Names(), ElementsAre("depot", "draft"));
  Must(store_->ReplaceMap(old, draft));
  EXPECT_THAT(Names(), ElementsAre("depot"));
  EXPECT_EQ(Must(store_->ListMaps()).at(0).id, draft.id);
  EXPECT_EQ(Must(store_->ReadOne(old.id, Table::kHead, 0)), nullptr);
}

TEST_P(StoreContract, NamesAreUniqueTextInTheOrderOfTheirBytes) {
  const std::vector<std::string> names = {
      "$1",        "%",       "'; DROP TABLE driftless_maps; --",
      "007",       "7",       "NULL",
      "Zebra",     "\\x00",   "apple",
      "{\"a\",b}", "Ångström"};
  for (size_t i = names.size(); i > 0; --i) Must(store_->CreateMap(names[i - 1], ""));
  EXPECT_EQ(Names(), names);

  const auto taken = FailsWith(absl::StatusCode::kAlreadyExists, "\"apple\" exists");
  const server::MapClaim map = Must(store_->CreateMap("Apple", ""));
  EXPECT_THAT(store_->CreateMap("apple", "").status(), taken);
  EXPECT_THAT(store_->RenameMap(map, "apple"), taken);
  Must(store_->RenameMap(map, "!"));
  EXPECT_EQ(Names().front(), "!");
  EXPECT_EQ(Names().size(), names.size() + 1);
}

TEST_P(StoreContract, DamagedRecordIsDataLoss) {
  const server::MapClaim map = Must(store_->CreateMap("depot", "head"));
  Tamper("UPDATE records SET bytes = x'00'", "UPDATE driftless_records SET bytes = 'hear'");
  Must(Reopen());
  EXPECT_THAT(store_->ReadOne(map.id, Table::kHead, 0).status(),
              FailsWith(absl::StatusCode::kDataLoss, "checksum"));
}

TEST_P(StoreContract, NewerFormatIsRefused) {
  const int newer = server::kFormatVersion + 1;
  Tamper(absl::StrCat("PRAGMA user_version = ", newer),
         absl::StrCat("UPDATE driftless_format SET version = ", newer));
  EXPECT_THAT(Reopen(), FailsWith(absl::StatusCode::kFailedPrecondition, "use a newer Driftless"));
}

INSTANTIATE_TEST_SUITE_P(Both, StoreContract, testing::Values("SQLite", "PostgreSQL"),
                         [](const auto& info) { return info.param; });

}  // namespace
}  // namespace driftless::harness
