"""A session for a control loop: a thread of its own does all the waiting."""

from __future__ import annotations

import contextlib
import enum
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import grpc
from numpy.typing import ArrayLike

from driftless.backlog import Backlog, Waiting
from driftless.connection import Connection
from driftless.dead_reckoning import DeadReckoning, LiveEstimate, Mark
from driftless.errors import Error, Refusal
from driftless.estimates import Estimate
from driftless.geometry import pose3
from driftless.session import MAX_REQUEST_BYTES, Session
from driftless.v1.localization_pb2 import OpenSession, Sensor
from driftless.v1.measurement_pb2 import Measurement

_MAX_REFUSALS = 256
# Room in a request for its sequence numbers.
_REQUEST_OVERHEAD_BYTES = 64
# Seconds between looks at the stream, while it owes replies and while it does not.
_BUSY_POLL_INTERVAL = 0.002
_IDLE_POLL_INTERVAL = 0.1
# The session is gone, as after an outage longer than the server's --max-idle, but nobody has
# objected to the vehicle.
_EXPIRED = (
    grpc.StatusCode.FAILED_PRECONDITION,
    grpc.StatusCode.DEADLINE_EXCEEDED,
    grpc.StatusCode.DATA_LOSS,
    grpc.StatusCode.NOT_FOUND,
)


class LinkState(enum.Enum):
    #: No session is open yet.
    CONNECTING = enum.auto()
    CONNECTED = enum.auto()
    #: The link or the server has failed, and the session is being resumed.
    RECONNECTING = enum.auto()
    #: For good, as with a wrong token, or when another vehicle has taken the name.
    FAILED = enum.auto()
    CLOSED = enum.auto()


@dataclass(frozen=True)
class Link:
    state: LinkState
    #: Why it is not connected, once that is known.
    error: Error | None
    #: Zero while no session is open.
    session_id: int
    #: Measurements that are submitted and not yet answered.
    pending: int
    #: Counts since the start. The dropped will never be answered.
    dropped: int
    refused: int


class BackgroundSession:
    """Made by `Client.open_background`. It is thread-safe, and only `close` and `detach` wait.

    Through an outage it keeps what is submitted, and sends that when the link is back. If the
    session has expired by then, it opens a new one. A `with` block ends it as it does a `Session`.
    """

    def __init__(
        self,
        connection: Connection,
        request: OpenSession,
        max_kept_bytes: int,
        backlog: Backlog,
        on_estimate: Callable[[Estimate], None] | None,
    ) -> None:
        self._connection = connection
        self._max_kept_bytes = max_kept_bytes
        self._on_estimate = on_estimate
        # It guards the rest, and is never held while waiting for the server.
        self._changed = threading.Condition()
        self._open = request
        self._backlog = backlog
        self._in_flight: deque[Mark | None] = deque()
        self._reckoning = DeadReckoning()
        self._refusals: deque[Refusal] = deque(maxlen=_MAX_REFUSALS)
        self._refused = 0
        self._abandoned = 0
        self._state = LinkState.CONNECTING
        self._error: Error | None = None
        self._session_id = 0
        self._leave: Callable[[Session], None] | None = None
        self._thread = threading.Thread(target=self._run, name="driftless-session", daemon=True)
        self._thread.start()

    def __enter__(self) -> BackgroundSession:
        return self

    def __exit__(self, exception: type[BaseException] | None, *_: object) -> None:
        if exception is None:
            self.close()
            return
        with contextlib.suppress(Error):
            (self.detach if self._open.rejoin else self.close)(timeout=1)

    def submit(self, measurement: Measurement) -> None:
        """Queues a copy. It never waits, and raises nothing about the link: see `link`."""
        copy = Measurement()
        copy.CopyFrom(measurement)
        size = copy.ByteSize()
        if size + _REQUEST_OVERHEAD_BYTES > MAX_REQUEST_BYTES:
            raise ValueError(f"{size} bytes do not fit in one request of 32 MiB")
        with self._changed:
            if self._leave:
                raise ValueError("the session is closed")
            self._backlog.add(Waiting(copy, size, self._reckoning.advance(copy)))
            self._changed.notify()

    def add_sensor(self, name: str, body_from_sensor: ArrayLike) -> None:
        """Declares a sensor for the measurements that are submitted from now on."""
        mount = pose3(body_from_sensor, "body_from_sensor")
        with self._changed:
            if any(sensor.name == name for sensor in self._open.sensors):
                raise ValueError(f'the sensor "{name}" is declared already')
            self._open.sensors.add(name=name, body_from_sensor=mount)

    def latest(self) -> LiveEstimate | None:
        """The last estimate, carried forward to the last odometry. None before the first reply."""
        with self._changed:
            return self._reckoning.latest()

    def take_refusals(self) -> list[Refusal]:
        """Those since the last call, or the newest 256 of them."""
        with self._changed:
            refusals = list(self._refusals)
            self._refusals.clear()
        return refusals

    def link(self) -> Link:
        with self._changed:
            state, error = self._state, self._error
            outage = self._connection.outage
            if outage and state in (LinkState.CONNECTING, LinkState.CONNECTED):
                error = outage
                state = LinkState.RECONNECTING if self._session_id else state
            pending = len(self._backlog) + len(self._in_flight)
            dropped = self._backlog.dropped + self._abandoned
            return Link(state, error, self._session_id, pending, dropped, self._refused)

    def close(self, timeout: float = 5) -> None:
        """Sends what is waiting and ends the session.

        Raises the `Error` that the session failed with, or DEADLINE_EXCEEDED if `timeout` seconds
        were not enough. The thread has ended either way, which can take 10 s more: gRPC lets go of
        a write that is stuck only when it gives the link up.
        """
        self._stop(Session.close, timeout)

    def detach(self, timeout: float = 5) -> None:
        """The same, but leaves the session open to be rejoined."""
        self._stop(Session.detach, timeout)

    def _stop(self, leave: Callable[[Session], None], timeout: float) -> None:
        with self._changed:
            self._leave = self._leave or leave
            self._changed.notify()
        self._thread.join(min(timeout, threading.TIMEOUT_MAX))
        self._connection.cancel()
        self._thread.join()
        if self._error:
            raise self._error

    def _run(self) -> None:
        try:
            while not self._run_session():
                # An idle vehicle would only have the next session expire too.
                with self._changed:
                    self._changed.wait_for(lambda: self._backlog or self._leave)
                    if not self._backlog:
                        break
            self._enter(LinkState.CLOSED)
        except Error as error:
            if error.code == grpc.StatusCode.CANCELLED:
                link = self.link()
                late = f"gave up closing, with {link.pending} measurements unanswered"
                why = f" ({link.error.detail})" if link.error else ""
                error = Error(grpc.StatusCode.DEADLINE_EXCEEDED, late + why)
            self._enter(LinkState.FAILED, error)
        except Exception as error:
            self._enter(LinkState.FAILED, Error(grpc.StatusCode.UNKNOWN, repr(error)))

    def _run_session(self) -> bool:
        """False if the session expired."""
        request = OpenSession()
        with self._changed:
            request.CopyFrom(self._open)
        if self._error:
            # The expired session may still be open, and must not be taken up again.
            request.ClearField("rejoin")
        session = Session(self._connection, request, self._max_kept_bytes)
        self._enter(LinkState.CONNECTED, session_id=session.id)
        try:
            self._serve(session, len(request.sensors))
        except Error as error:
            if error.code not in _EXPIRED:
                raise
            self._enter(LinkState.CONNECTING, error)
            return False
        finally:
            session.detach()
        return True

    def _serve(self, session: Session, sensors: int) -> None:
        while True:
            with self._changed:
                if not self._backlog:
                    if self._leave and not self._in_flight:
                        leave = self._leave
                        break
                    busy = bool(self._in_flight)
                    self._changed.wait(_BUSY_POLL_INTERVAL if busy else _IDLE_POLL_INTERVAL)
                batch = self._backlog.take_batch()
                self._in_flight.extend(waiting.mark for waiting in batch)
                added: list[Sensor] = self._open.sensors[sensors:]
            if added:
                session.add_sensors(added)
                sensors += len(added)
            if batch:
                session.send(*(waiting.measurement for waiting in batch))
            while reply := session.poll():
                self._take(reply)
        leave(session)

    def _take(self, reply: Estimate | Refusal) -> None:
        with self._changed:
            mark = self._in_flight.popleft()
            refusals = (reply,) if isinstance(reply, Refusal) else reply.refused_parts
            self._refusals.extend(refusals)
            self._refused += len(refusals)
            if isinstance(reply, Refusal):
                return
            self._reckoning.correct(reply, mark)
        if self._on_estimate:
            self._on_estimate(reply)

    def _enter(self, state: LinkState, error: Error | None = None, session_id: int = 0) -> None:
        with self._changed:
            self._state, self._error, self._session_id = state, error, session_id
            self._abandoned += len(self._in_flight)
            self._in_flight.clear()
