driftless_library(rpc
  PUBLIC driftless::cluster driftless::follow driftless::viewer
  PRIVATE gRPC::grpc++_reflection)
