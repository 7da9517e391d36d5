driftless_library(rpc PUBLIC driftless::cluster driftless::viewer PRIVATE gRPC::grpc++_reflection)
