driftless_library(follow PUBLIC driftless::client driftless::fleet driftless::follow_proto)
