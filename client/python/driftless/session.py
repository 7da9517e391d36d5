"""A vehicle's stream to the server, which outlives failures of the link and of the server."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import grpc
from numpy.typing import ArrayLike

from driftless.connection import Connection
from driftless.errors import Error, Refusal
from driftless.estimates import Estimate, read_replies
from driftless.geometry import pose3
from driftless.outbox import Outbox
from driftless.stream import Stream, probe
from driftless.v1.localization_pb2 import CloseSession, LocalizeRequest, OpenSession, Sensor
from driftless.v1.measurement_pb2 import Measurement

# The server's limits on one request.
_MAX_BATCH = 1_024
MAX_REQUEST_BYTES = 32 << 20
# Past either of these `send` waits for responses. With one more batch, the first is still within
# the 4,096 replies that the server keeps for a resumption.
_WINDOW_MEASUREMENTS = 2_048
_WINDOW_BYTES = 32 << 20
_MAX_PENDING = 65_536
# What a resumption sends ahead of the responses. It is well under the 1 MB after which nginx resets
# a stream by default, so that some responses come before the reset does.
_RESEND_WINDOW_BYTES = 256 << 10
# Consecutive resumptions that are reset before they gain anything, after which no more are tried.
_MAX_FRUITLESS_RESETS = 5
_FAREWELL_PATIENCE = 1.0
_CLOSE = LocalizeRequest(close=CloseSession()).SerializeToString()


class Session:
    """Made by `Client.open`. It is not thread-safe.

    When the link or the server fails, the call in progress reconnects, resumes the session and
    sends again what was not durable, so each measurement is used once and answered once. After any
    other failure every call raises the `Error`, once the replies that had come have been taken.

    A `with` block closes it. If an exception ends the block, a session that was opened with
    `rejoin` is detached instead, so that the program finds it when it starts again.
    """

    def __init__(self, connection: Connection, request: OpenSession, max_kept_bytes: int) -> None:
        self._connection = connection
        self._open = request
        self._rejoins = request.rejoin
        self._replies: deque[Estimate | Refusal] = deque()
        self._failure: Error | None = None
        self._left = False
        self._resumed_after = 0
        self._fruitless_resets = 0
        #: Unique within the map.
        self.id = 0
        #: How often the session has been taken up on a new stream.
        self.resumptions = 0
        #: The highest that has been sent. Just after opening, non-zero if a session was rejoined.
        self.last_sequence = connection.retry(self._handshake)
        self._outbox = Outbox(self.last_sequence, max_kept_bytes if request.resumable else 0)

    def __enter__(self) -> Session:
        return self

    def __exit__(self, exception: type[BaseException] | None, *_: object) -> None:
        if exception is None:
            self.close()
            return
        if not self._rejoins:
            self._stream.write(_CLOSE)
        self.detach()

    @property
    def pending(self) -> int:
        """The measurements whose replies have not been taken."""
        return len(self._replies) + self._outbox.unanswered_measurements

    def localize(self, measurement: Measurement) -> Estimate:
        """Sends one measurement and waits for its estimate. Raises `Refusal` if it was not used."""
        self._check()
        if self.pending:
            raise ValueError(f"{self.pending} earlier replies have not been taken")
        self.send(measurement)
        reply = self.receive()
        if isinstance(reply, Refusal):
            raise reply
        return reply

    def send(self, *measurements: Measurement) -> None:
        """Sends up to 1,024 in one message, and waits only if the server or the link is behind.

        One whose sequence number is zero travels with the next number. It is not changed.
        """
        self._check()
        if not 1 <= len(measurements) <= _MAX_BATCH:
            raise ValueError(f"send takes 1 to {_MAX_BATCH} measurements, not {len(measurements)}")
        if self.pending + len(measurements) > _MAX_PENDING:
            raise ValueError(f"{self.pending} earlier replies have not been taken")
        outbox = self._outbox
        while (
            self._stream.has_news()
            or outbox.unanswered_measurements > _WINDOW_MEASUREMENTS
            or outbox.unanswered_bytes > _WINDOW_BYTES
        ):
            self._advance()
        request = self._number(measurements)
        outbox.add(request, len(measurements))
        self._stream.write(request)

    def receive(self) -> Estimate | Refusal:
        """Waits for the oldest pending reply."""
        if not self.pending:
            raise ValueError("no reply is pending")
        while not self._replies:
            self._advance()
        return self._replies.popleft()

    def poll(self) -> Estimate | Refusal | None:
        """The oldest pending reply, if it has come. It waits only if it has to reconnect."""
        while not self._replies and (self._failure or self._stream.has_news()):
            self._advance()
        return self._replies.popleft() if self._replies else None

    def add_sensor(self, name: str, body_from_sensor: ArrayLike) -> None:
        """Declares a sensor that was not known at `Client.open`, by resuming the session."""
        mount = pose3(body_from_sensor, "body_from_sensor")
        self.add_sensors([Sensor(name=name, body_from_sensor=mount)])

    def add_sensors(self, sensors: Sequence[Sensor]) -> None:
        """The same for several, as messages."""
        self._check()
        if not self._open.resumable:
            raise ValueError("only a resumable session can add a sensor")
        for sensor in sensors:
            if any(known.name == sensor.name for known in self._open.sensors):
                raise ValueError(f'the sensor "{sensor.name}" is declared already')
        self._await_responses()
        self._open.sensors.extend(sensors)
        self._resume()

    def close(self) -> None:
        """Waits until the server has answered everything, ended the session and stored it."""
        while not self._left:
            self._await_responses()
            self._stream.write(_CLOSE)
            # Without this, HAProxy takes the server's end of the stream for a failure.
            self._stream.finish_writing()
            status = self._outcome(self._connection.timeout)
            if status.code == grpc.StatusCode.OK:
                break
            try:
                self._recover(status)
            except Error as error:
                # The server had ended the session before the stream broke.
                if not error.detail.endswith("has ended"):
                    raise
                break
        self._leave()

    def detach(self) -> None:
        """Ends the stream within a second, and leaves a resumable session open to be rejoined."""
        if self._failure is None:
            self._stream.finish_writing()
            self._outcome(_FAREWELL_PATIENCE)
        self._leave()

    def _check(self) -> None:
        if self._failure:
            raise self._failure

    def _fail(self, failure: Error) -> Error:
        self._failure = failure
        self._stream.cancel()
        return failure

    def _leave(self) -> None:
        self._left = True
        self._fail(Error(grpc.StatusCode.FAILED_PRECONDITION, "the session is closed"))

    def _number(self, measurements: Sequence[Measurement]) -> bytes:
        request = LocalizeRequest(received_sequence=self._outbox.accepted)
        last = self.last_sequence
        for measurement in measurements:
            copy = request.batch.measurements.add() if measurements[1:] else request.measurement
            copy.CopyFrom(measurement)
            copy.sequence = copy.sequence or last + 1
            last = max(last, copy.sequence)
        serialized = request.SerializeToString()
        if len(serialized) > MAX_REQUEST_BYTES:
            raise ValueError(f"{len(serialized)} bytes do not fit in one request of 32 MiB")
        self.last_sequence = last
        return serialized

    def _handshake(self) -> int:
        """Starts a stream. Returns the sequence number that the server goes on from."""
        self._stream = Stream(self._connection)
        request = LocalizeRequest(open=self._open).SerializeToString()
        try:
            self._stream.write(request)
            opened = self._stream.read(self._connection.timeout).opened
        except BaseException as error:
            self._stream.cancel()
            if isinstance(error, Error) and error.is_reset and self._open.resumable:
                # If the server has no objection after all, the next attempt takes this session up.
                if response := probe(self._connection, request):
                    self._open.resume_session_id = response.opened.session_id
            raise
        self.id = opened.session_id
        return opened.last_sequence

    def _advance(self) -> None:
        """Takes one response, or else moves to a new stream."""
        self._check()
        try:
            self._take_response()
        except Error as status:
            self._recover(status)

    def _take_response(self) -> None:
        replies = read_replies(self._stream.read(self._connection.timeout))
        if self._outbox.answer(replies):
            self._replies.extend(replies)

    def _await_responses(self) -> None:
        self._check()
        while not self._outbox.is_settled():
            self._advance()

    def _outcome(self, patience: float) -> Error:
        try:
            while True:
                self._stream.read(patience)
        except Error as status:
            return status

    def _recover(self, status: Error) -> None:
        if not (status.is_transient and self._open.resumable):
            raise self._fail(status)
        self._resume(status)

    def _resume(self, cause: Error | None = None) -> None:
        self._open.resume_session_id = self.id
        self._fruitless_resets = 0
        try:
            self._connection.retry(self._attempt_resumption, cause)
        except Error as error:
            raise self._fail(error) from None
        except BaseException:
            # After an interrupt, the next call must not take the resumption for complete.
            self._stream.cancel()
            raise
        self.resumptions += 1

    def _attempt_resumption(self) -> None:
        """Succeeds if it gains anything, even if its stream then breaks too."""
        self._stream.cancel()
        before, self._resumed_after = self._resumed_after, self._handshake()
        if self._resumed_after < self._outbox.forgotten:
            lost = f"the server lost the measurements after number {self._resumed_after}"
            raise Error(
                grpc.StatusCode.DATA_LOSS, f"{lost}, and the client had no room to keep them"
            )
        replies = len(self._replies)
        try:
            self._send_again()
        except Error as status:
            if status.is_transient and (
                len(self._replies) > replies or self._resumed_after > before
            ):
                return
            self._fruitless_resets += status.is_reset
            if self._fruitless_resets < _MAX_FRUITLESS_RESETS:
                raise
            raise Error(
                grpc.StatusCode.INTERNAL,
                f"resuming makes no progress: {self._fruitless_resets} streams were reset before "
                f"any answer ({status.detail}). Does a proxy limit the size of requests?",
            ) from None

    def _send_again(self) -> None:
        sizes: deque[int] = deque()
        in_flight = 0
        for request in self._outbox.start_again(self._resumed_after):
            while sizes and in_flight + len(request) > _RESEND_WINDOW_BYTES:
                self._take_response()
                in_flight -= sizes.popleft()
            self._stream.write(request)
            sizes.append(len(request))
            in_flight += len(request)
        for _ in sizes:
            self._take_response()
