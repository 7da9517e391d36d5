driftless_library(fleet
  PUBLIC absl::synchronization driftless::geo driftless::map driftless::ops driftless::session
         Threads::Threads)
