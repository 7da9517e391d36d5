driftless_library(rpc
  PUBLIC driftless::cluster driftless::follow driftless::viewer
  PRIVATE driftless::formats gRPC::grpc++_reflection)
