driftless_library(revisions
  PUBLIC driftless::geo driftless::revision driftless::store
  PRIVATE driftless::stored_proto zstd::libzstd_shared)
