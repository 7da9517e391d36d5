"""One call of Localization.Localize, on a channel of its own."""

from __future__ import annotations

import queue
import threading
import time

import grpc

from driftless.connection import Connection
from driftless.errors import Error
from driftless.v1.localization_pb2 import LocalizeResponse

_METHOD = "/driftless.v1.Localization/Localize"
# Seconds between looks at whether the connection was cancelled.
_CANCEL_CHECK_INTERVAL = 0.1
_PROBE_PATIENCE = 2.0


def _status(error: grpc.RpcError) -> Error:
    # A server that stops cancels the calls that it still has, and a proxy may reset them. Neither
    # says anything against the call itself.
    code, detail = error.code(), error.details()
    cut_off = code == grpc.StatusCode.CANCELLED or (
        code == grpc.StatusCode.INTERNAL and "RST_STREAM" in detail
    )
    return Error(grpc.StatusCode.UNAVAILABLE if cut_off else code, detail)


def probe(connection: Connection, request: bytes) -> LocalizeResponse | None:
    """A whole stream of one request. None if there is no answer in time.

    HAProxy replaces the server's status with a reset unless the client has finished writing, so
    this is how to learn why a stream is refused.
    """
    with connection.new_channel() as channel:
        localize = channel.unary_unary(_METHOD, response_deserializer=LocalizeResponse.FromString)
        try:
            return localize(request, timeout=_PROBE_PATIENCE, metadata=connection.metadata)
        except grpc.RpcError as error:
            if error.code() == grpc.StatusCode.DEADLINE_EXCEEDED:
                return None
            raise _status(error) from None


class Stream:
    """Writing never blocks, so the caller bounds how many requests await their responses."""

    def __init__(self, connection: Connection) -> None:
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._responses: queue.SimpleQueue[LocalizeResponse | Error] = queue.SimpleQueue()
        self._connection = connection
        self._channel = connection.new_channel()
        # The generated stub takes messages. A session keeps its requests as bytes, so that what is
        # sent again cannot have been changed by the caller.
        localize = self._channel.stream_stream(
            _METHOD, response_deserializer=LocalizeResponse.FromString
        )
        self._call = localize(iter(self._requests.get, None), metadata=connection.metadata)
        threading.Thread(target=self._collect, name="driftless-stream", daemon=True).start()

    def write(self, request: bytes) -> None:
        self._requests.put(request)

    def finish_writing(self) -> None:
        self._requests.put(None)

    def has_news(self) -> bool:
        """Whether `read` would return or raise at once."""
        return not self._responses.empty()

    def read(self, timeout: float) -> LocalizeResponse:
        """The next response. After the last it raises the stream's status, even if that is OK."""
        response = self._next(timeout)
        if isinstance(response, Error):
            self._responses.put(response)
            raise response
        return response

    def cancel(self) -> None:
        self._call.cancel()
        self.finish_writing()
        self._channel.close()

    def _next(self, timeout: float) -> LocalizeResponse | Error:
        deadline = time.monotonic() + timeout
        while True:
            self._connection.check()
            try:
                return self._responses.get(timeout=min(timeout, _CANCEL_CHECK_INTERVAL))
            except queue.Empty:
                if time.monotonic() >= deadline:
                    late = f"the server did not answer in {timeout:g} s"
                    raise Error(grpc.StatusCode.DEADLINE_EXCEEDED, late) from None

    def _collect(self) -> None:
        try:
            for response in self._call:
                self._responses.put(response)
            self._responses.put(Error(grpc.StatusCode.OK, "the server ended the stream"))
        except grpc.RpcError as error:
            self._responses.put(_status(error))
