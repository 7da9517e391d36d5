"""The generated messages and gRPC stubs of the package `driftless.v1`."""
