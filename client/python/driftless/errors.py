"""What the server, or the way to it, can do wrong. Bad arguments raise ValueError instead."""

import grpc


class Error(Exception):
    """A call or a session has failed, with a gRPC status."""

    def __init__(self, code: grpc.StatusCode, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.code.name}: {self.detail}"

    @property
    def is_transient(self) -> bool:
        return bool(self.code == grpc.StatusCode.UNAVAILABLE)

    @property
    def is_reset(self) -> bool:
        """Whether the stream was cut off without a status, as by a proxy."""
        return self.is_transient and "RST_STREAM" in self.detail


class Refusal(Exception):
    """A measurement, or a part of one, was not used. The session goes on without it."""

    def __init__(self, sequence: int, field: str, reason: str) -> None:
        super().__init__(sequence, field, reason)
        self.sequence = sequence
        self.field = field
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}" if self.field else self.reason
