// Gathers one map's changes, and commits them as one.
#pragma once

#include <map>
#include <string>

#include "server/store/committer.h"
#include "server/store/record_reader.h"

namespace driftless::server {

// Not thread-safe. Records of the tables that never change can be read from the reader at once.
class RecordWriter {
 public:
  RecordWriter(const MapClaim& claim, Committer* committer, RecordReader* reader)
      : claim_(claim), committer_(*committer), reader_(*reader) {}

  // Null erases the record.
  void Put(Record record);
  void Put(Table table, int64_t key, std::string bytes) {
    Put({table, key, std::make_shared<std::string>(std::move(bytes))});
  }
  void Erase(Table table, int64_t key) { Put({table, key, nullptr}); }

  // Since the last commit.
  bool empty() const { return staged_.empty(); }
  size_t bytes() const { return bytes_; }

  void Commit(Committer::Done done);

 private:
  const MapClaim claim_;
  Committer& committer_;
  RecordReader& reader_;
  std::map<std::pair<Table, int64_t>, Bytes> staged_;
  size_t bytes_ = 0;
};

}  // namespace driftless::server
