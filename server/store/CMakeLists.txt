driftless_library(store
  PUBLIC absl::synchronization driftless::ops Threads::Threads
  PRIVATE PostgreSQL::PostgreSQL SQLite::SQLite3 ZLIB::ZLIB)
