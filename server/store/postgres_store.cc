// The shared store. Every operation is one statement, and every write to a map locks the map's row
// and checks its fence, so a write and a change of owner cannot pass each other.
#include <libpq-fe.h>

#include "absl/strings/str_cat.h"
#include "core/geometry/status.h"
#include "server/ops/secrets.h"
#include "server/store/postgres_connection.h"
#include "server/store/shared_store.h"

namespace driftless::server {
namespace {

// Replicas that start together take turns under the lock. The database's log is what a fleet fills
// first, and LZ4 more than halves a checkpoint.
constexpr char kCreateTables[] = R"(DO $$ BEGIN
  PERFORM pg_advisory_xact_lock(hashtext('driftless'));
  IF to_regclass('driftless_format') IS NOT NULL THEN RETURN; END IF;
  CREATE TABLE driftless_format AS SELECT 1::bigint AS version;
  CREATE TABLE driftless_replicas (
    id text PRIMARY KEY, address text NOT NULL, peer_address text NOT NULL,
    certificate text NOT NULL, secret text NOT NULL, draining boolean NOT NULL,
    expires timestamptz NOT NULL);
  CREATE TABLE driftless_maps (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name text COLLATE "C" NOT NULL UNIQUE,
    fence bigint NOT NULL, owner text, last_write bigint NOT NULL DEFAULT 0);
  CREATE TABLE driftless_records (
    map bigint NOT NULL, kind bigint NOT NULL, key bigint NOT NULL,
    checksum bigint NOT NULL, bytes bytea COMPRESSION lz4 NOT NULL, PRIMARY KEY (map, kind, key));
END $$)";

// From format 1, which a new database starts as. A replica of that format would write maps that it
// only half understands, so none may be running, and none can take a lease afterwards: it would
// leave the new column empty.
constexpr char kUpgradeTables[] = R"(DO $$ BEGIN
  PERFORM pg_advisory_xact_lock(hashtext('driftless'));
  IF (SELECT max(version) FROM driftless_format) <> 1 THEN RETURN; END IF;
  LOCK TABLE driftless_replicas;
  IF EXISTS (SELECT FROM driftless_replicas WHERE expires > now()) THEN RETURN; END IF;
  DELETE FROM driftless_replicas;
  ALTER TABLE driftless_replicas ADD COLUMN format bigint NOT NULL;
  UPDATE driftless_maps SET owner = NULL, fence = fence + 1;
  UPDATE driftless_format SET version = 2;
END $$)";

// An owner numbers its writes. One that it gave up on may still be on its way, and must not land on
// top of a later one.
constexpr char kWrite[] = R"(WITH
  held AS (UPDATE driftless_maps m SET last_write = $8
           FROM unnest($1::bigint[], $2::bigint[]) AS c (id, fence)
           WHERE (m.id, m.fence) = (c.id, c.fence) AND last_write < $8 RETURNING m.id),
  verdict AS (SELECT count(*) = cardinality($1) AS holds FROM held),
  given AS (SELECT r.* FROM verdict,
            unnest($3::bigint[], $4::bigint[], $5::bigint[], $6::bigint[], $7::bytea[])
            AS r (map, kind, key, checksum, bytes) WHERE holds),
  erased AS (DELETE FROM driftless_records r USING given g
             WHERE g.bytes IS NULL AND (r.map, r.kind, r.key) = (g.map, g.kind, g.key)),
  put AS (INSERT INTO driftless_records SELECT * FROM given WHERE bytes IS NOT NULL
          ON CONFLICT (map, kind, key)
          DO UPDATE SET checksum = excluded.checksum, bytes = excluded.bytes)
  SELECT FROM verdict WHERE holds)";

constexpr absl::Duration kWritePatience = absl::Minutes(1);
constexpr absl::Duration kReadPatience = absl::Seconds(10);
constexpr absl::Duration kLeasePatience = absl::Seconds(2);
constexpr int kReplicaIdBytes = 8;
// Commits wait while one statement deletes so many.
constexpr int kRowsPerErasure = 256;

class PostgresStore : public SharedStore {
 public:
  explicit PostgresStore(const std::string& url)
      : writer_(url, kWritePatience), reader_(url, kReadPatience), leases_(url, kLeasePatience) {}

  absl::Status Open() {
    DRIFTLESS_RETURN_IF_ERROR(writer_.Run(kCreateTables).status());
    DRIFTLESS_RETURN_IF_ERROR(writer_.Run(kUpgradeTables).status());
    DRIFTLESS_ASSIGN_OR_RETURN(const PostgresRows rows,
                               reader_.Run("SELECT max(version) FROM driftless_format"));
    local_host_ = reader_.LocalHost();
    if (rows.Integer(0, 0) < kFormatVersion) {
      return absl::FailedPreconditionError(
          "replicas of an earlier release are using the PostgreSQL database; stop them all first");
    }
    return CheckFormatVersion("the PostgreSQL database", rows.Integer(0, 0));
  }

  absl::StatusOr<std::vector<StoredMap>> ListMaps() override {
    DRIFTLESS_ASSIGN_OR_RETURN(const Directory directory, ReadDirectory());
    std::vector<StoredMap> maps;
    for (const Ownership& ownership : directory.maps) maps.push_back(ownership.map);
    return maps;
  }

  absl::StatusOr<MapClaim> CreateMap(const std::string& name, const std::string& head) override {
    const auto rows = writer_.Run(
        R"(WITH made AS (
        INSERT INTO driftless_maps (name, fence, owner) VALUES ($1, 1, $2) RETURNING id)
        INSERT INTO driftless_records SELECT id, $3, 0, $4, $5 FROM made RETURNING map)",
        {name, id_, Bigint(static_cast<int>(Table::kHead)), Bigint(Checksum(head)), head});
    if (rows.ok()) return MapClaim{rows->Integer(0, 0), 1};
    return absl::IsAlreadyExists(rows.status()) ? NameTaken(name) : rows.status();
  }

  absl::StatusOr<MapClaim> Claim(int64_t id) override {
    // The old fence is compared, so that of two replicas that claim at once only one succeeds.
    DRIFTLESS_ASSIGN_OR_RETURN(const PostgresRows rows, writer_.Run(R"(WITH
        seen AS (SELECT fence, owner = $2 OR NOT EXISTS (SELECT FROM driftless_replicas r
                   WHERE r.id = owner AND expires > now()) AS is_free
                 FROM driftless_maps WHERE id = $1),
        taken AS (UPDATE driftless_maps m SET owner = $2, fence = m.fence + 1, last_write = 0
                  FROM seen WHERE id = $1 AND m.fence = seen.fence AND is_free RETURNING m.fence)
        SELECT (SELECT fence FROM taken) FROM seen)",
                                                                    {Bigint(id), id_}));
    if (rows.size() == 0) return absl::NotFoundError("the map has been deleted");
    if (rows.Integer(0, 0) == 0)
      return absl::FailedPreconditionError("another replica has the map");
    return MapClaim{id, rows.Integer(0, 0)};
  }

  absl::Status RenameMap(const MapClaim& map, const std::string& name) override {
    const absl::Status renamed = Held(
        writer_.Run("UPDATE driftless_maps SET name = $3 WHERE id = $1 AND fence = $2 RETURNING id",
                    {Bigint(map.id), Bigint(map.fence), name}));
    return absl::IsAlreadyExists(renamed) ? NameTaken(name) : renamed;
  }

  absl::Status DeleteMap(const MapClaim& map) override {
    return Held(writer_.Run(R"(WITH
        gone AS (DELETE FROM driftless_maps WHERE id = $1 AND fence = $2 RETURNING id),
        emptied AS (DELETE FROM driftless_records USING gone WHERE map = gone.id)
        SELECT FROM gone)",
                            {Bigint(map.id), Bigint(map.fence)}));
  }

  absl::Status ReplaceMap(const MapClaim& old, const MapClaim& map) override {
    return Held(
        writer_.Run(R"(WITH
        held AS (SELECT FROM driftless_maps WHERE id = $3 AND fence = $4 FOR UPDATE),
        gone AS (DELETE FROM driftless_maps WHERE id = $1 AND fence = $2
                 AND EXISTS (SELECT FROM held) RETURNING id, name),
        emptied AS (DELETE FROM driftless_records USING gone WHERE map = gone.id)
        UPDATE driftless_maps m SET name = gone.name FROM gone WHERE m.id = $3 RETURNING m.id)",
                    {Bigint(old.id), Bigint(old.fence), Bigint(map.id), Bigint(map.fence)}));
  }

  absl::Status EraseBefore(const MapClaim& map, Table table, int64_t key) override {
    for (int64_t erased = 1; erased > 0;) {
      const auto rows =
          writer_.Run(R"(WITH
          held AS (SELECT id FROM driftless_maps WHERE id = $1 AND fence = $2 FOR SHARE),
          doomed AS (SELECT key FROM driftless_records, held
                     WHERE map = held.id AND kind = $3 AND key < $4 LIMIT $5),
          gone AS (DELETE FROM driftless_records
                   WHERE map = $1 AND kind = $3 AND key IN (SELECT key FROM doomed) RETURNING 1)
          SELECT (SELECT count(*) FROM gone) FROM held)",
                      {Bigint(map.id), Bigint(map.fence), Bigint(static_cast<int>(table)),
                       Bigint(key), Bigint(kRowsPerErasure)});
      DRIFTLESS_RETURN_IF_ERROR(Held(rows));
      erased = rows->Integer(0, 0);
    }
    return absl::OkStatus();
  }

  absl::Status Write(std::span<const Change> changes) override {
    const PostgresArray no_numbers(PostgresArray::Of::kBigint);
    PostgresArray ids = no_numbers;
    PostgresArray fences = no_numbers;
    PostgresArray maps = no_numbers;
    PostgresArray tables = no_numbers;
    PostgresArray keys = no_numbers;
    PostgresArray checksums = no_numbers;
    PostgresArray values(PostgresArray::Of::kBytea);
    for (const auto& [map, records] : changes) {
      ids.Add(Bigint(map.id));
      fences.Add(Bigint(map.fence));
      for (const auto& [table, key, bytes] : records) {
        maps.Add(Bigint(map.id));
        tables.Add(Bigint(static_cast<int>(table)));
        keys.Add(Bigint(key));
        checksums.Add(Bigint(bytes ? Checksum(*bytes) : 0));
        bytes ? values.Add(*bytes) : values.AddNull();
      }
    }
    const absl::MutexLock lock(&numbering_);
    return Held(
        writer_.Run(kWrite, {ids.bytes(), fences.bytes(), maps.bytes(), tables.bytes(),
                             keys.bytes(), checksums.bytes(), values.bytes(), Bigint(++writes_)}));
  }

  absl::StatusOr<std::vector<Record>> Read(int64_t id, Table table, int64_t first,
                                           int limit) override {
    DRIFTLESS_ASSIGN_OR_RETURN(
        const PostgresRows rows,
        reader_.Run(R"(
        SELECT key, checksum, bytes FROM driftless_records
        WHERE map = $1 AND kind = $2 AND key >= $3 ORDER BY key LIMIT $4)",
                    {Bigint(id), Bigint(static_cast<int>(table)), Bigint(first), Bigint(limit)}));
    std::vector<Record> records(rows.size());
    for (int i = 0; i < rows.size(); ++i) {
      DRIFTLESS_ASSIGN_OR_RETURN(records[i], CheckedRecord(table, rows.Integer(i, 0),
                                                           rows.Text(i, 2), rows.Integer(i, 1)));
    }
    return records;
  }

  const std::string& replica_id() const override { return id_; }
  std::string local_host() const override { return local_host_; }

  absl::Status Renew(const Replica& self, absl::Duration lease) override {
    return leases_
        .Run(R"(WITH
        forgotten AS (DELETE FROM driftless_replicas
                      WHERE id <> $1 AND expires < now() - interval '1 hour')
        INSERT INTO driftless_replicas
        VALUES ($1, $2, $3, $4, $5, $6::bigint > 0, now() + $7::bigint * interval '1 millisecond',
                $8)
        ON CONFLICT (id) DO UPDATE SET draining = excluded.draining, expires = excluded.expires)",
             {id_, self.address, self.peer_address, self.certificate, self.secret,
              Bigint(self.draining ? 1 : 0), Bigint(absl::ToInt64Milliseconds(lease)),
              Bigint(kFormatVersion)})
        .status();
  }

  absl::StatusOr<Directory> ReadDirectory() override {
    DRIFTLESS_ASSIGN_OR_RETURN(const PostgresRows maps, leases_.Run(R"(
        SELECT m.id, name, fence, r.id FROM driftless_maps m
        LEFT JOIN driftless_replicas r ON r.id = owner AND expires > now() ORDER BY name)"));
    DRIFTLESS_ASSIGN_OR_RETURN(const PostgresRows replicas, leases_.Run(R"(
        SELECT id, address, peer_address, certificate, secret, draining::int::bigint
        FROM driftless_replicas WHERE expires > now() ORDER BY id)"));
    Directory directory;
    for (int i = 0; i < maps.size(); ++i) {
      directory.maps.push_back({{maps.Integer(i, 0), std::string{maps.Text(i, 1)}},
                                maps.Integer(i, 2),
                                std::string{maps.Text(i, 3)}});
    }
    for (int i = 0; i < replicas.size(); ++i) {
      const auto text = [&](int column) { return std::string{replicas.Text(i, column)}; };
      directory.replicas.push_back(
          {text(0), text(1), text(2), text(3), text(4), replicas.Integer(i, 5) != 0});
    }
    return directory;
  }

  absl::StatusOr<std::string> OwnerOf(const std::string& map) override {
    DRIFTLESS_ASSIGN_OR_RETURN(const PostgresRows rows, leases_.Run(R"(
        SELECT r.id FROM driftless_maps
        LEFT JOIN driftless_replicas r ON r.id = owner AND expires > now() WHERE name = $1)",
                                                                    {map}));
    if (rows.size() == 0) return NoSuchMap(map);
    return std::string{rows.Text(0, 0)};
  }

  absl::Status Release(const MapClaim& map) override {
    return Held(writer_.Run(R"(UPDATE driftless_maps SET owner = NULL, fence = fence + 1
                               WHERE id = $1 AND fence = $2 RETURNING id)",
                            {Bigint(map.id), Bigint(map.fence)}));
  }

 private:
  // For a statement that gives a row only if its claim holds.
  static absl::Status Held(const absl::StatusOr<PostgresRows>& rows) {
    return rows.ok() && rows->size() == 0 ? ClaimLapsed() : rows.status();
  }

  const std::string id_ = RandomHex(kReplicaIdBytes);
  std::string local_host_;
  absl::Mutex numbering_;
  int64_t writes_ ABSL_GUARDED_BY(numbering_) = 0;
  // Apart, so that neither a read nor a lease waits behind a long write.
  PostgresConnection writer_;
  PostgresConnection reader_;
  PostgresConnection leases_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<SharedStore>> OpenPostgresStore(const std::string& url) {
  // libpq's own message would quote the URL, and so perhaps a password.
  PQconninfoOption* const parsed = PQconninfoParse(url.c_str(), nullptr);
  if (parsed == nullptr) {
    return absl::InvalidArgumentError(
        "the store is not a PostgreSQL URL, such as postgresql://user@host/database");
  }
  PQconninfoFree(parsed);
  auto store = std::make_unique<PostgresStore>(url);
  DRIFTLESS_RETURN_IF_ERROR(store->Open());
  return store;
}

}  // namespace driftless::server
