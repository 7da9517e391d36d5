driftless_library(rpc PUBLIC driftless::fleet driftless::proto PRIVATE gRPC::grpc++_reflection)
