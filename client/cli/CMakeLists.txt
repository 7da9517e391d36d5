driftless_library(cli PUBLIC driftless::client driftless::formats driftless::report driftless::sim)
