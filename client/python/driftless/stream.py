"""One call of Localization.Localize, on a channel of its own."""

import queue
import threading

import grpc

from driftless.connection import Connection
from driftless.errors import Error
from driftless.v1.localization_pb2 import LocalizeResponse


class Stream:
    """Writing never blocks, so the caller bounds how many requests await their responses."""

    def __init__(self, connection: Connection) -> None:
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._responses: queue.SimpleQueue[LocalizeResponse | Error] = queue.SimpleQueue()
        self._channel = connection.new_channel()
        # The generated stub takes messages. A session keeps its requests as bytes, so that what is
        # sent again cannot have been changed by the caller.
        localize = self._channel.stream_stream(
            "/driftless.v1.Localization/Localize",
            response_deserializer=LocalizeResponse.FromString,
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
        try:
            response = self._responses.get(timeout=timeout)
        except queue.Empty:
            raise Error(
                grpc.StatusCode.DEADLINE_EXCEEDED, f"the server did not answer in {timeout:g} s"
            ) from None
        if isinstance(response, Error):
            self._responses.put(response)
            raise response
        return response

    def cancel(self) -> None:
        self._call.cancel()
        self.finish_writing()
        self._channel.close()

    def _collect(self) -> None:
        try:
            for response in self._call:
                self._responses.put(response)
            self._responses.put(Error(grpc.StatusCode.OK, "the server ended the stream"))
        except grpc.RpcError as error:
            self._responses.put(Error(error.code(), error.details()))
