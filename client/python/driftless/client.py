"""The way in: opens sessions, and makes operators' calls."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeVar

import grpc
from numpy.typing import ArrayLike

from driftless import geometry
from driftless.background import BackgroundSession
from driftless.backlog import Backlog
from driftless.connection import Connection, Tls
from driftless.errors import Error
from driftless.estimates import Estimate, Trajectory, read_trajectory
from driftless.session import Session
from driftless.v1 import drift_pb2, maps_pb2
from driftless.v1.localization_pb2 import OpenSession
from driftless.v1.map_pb2 import Map
from driftless.v1.maps_pb2_grpc import MapsStub

_Result = TypeVar("_Result")

_PRESETS = {
    "wheel": drift_pb2.DRIFT_PRESET_WHEEL,
    "visual": drift_pb2.DRIFT_PRESET_VISUAL,
    "lidar": drift_pb2.DRIFT_PRESET_LIDAR,
}


def _describe_vehicle(
    request: OpenSession,
    sensors: Mapping[str, ArrayLike] | None,
    drift: str | drift_pb2.DriftModel,
    station: tuple[ArrayLike, ArrayLike] | None,
    footprint: ArrayLike | None,
    rejoin: bool,
) -> None:
    if rejoin:
        request.rejoin = True
    for name, mount in (sensors or {}).items():
        request.sensors.add(name=name, body_from_sensor=geometry.pose3(mount, name))
    if isinstance(drift, drift_pb2.DriftModel):
        request.drift_model.CopyFrom(drift)
    elif drift in _PRESETS:
        request.drift_preset = _PRESETS[drift]
    else:
        raise ValueError(f"drift must be a DriftModel or {', '.join(_PRESETS)}, not {drift!r}")
    if station is not None:
        request.station.CopyFrom(geometry.uncertain_pose(*station, "the station"))
    if footprint is not None:
        request.footprint.extend(geometry.polygon(footprint, "footprint"))


class _AuthorizedChannel:
    """Gives each call of a generated stub the token and a deadline."""

    def __init__(self, channel: grpc.Channel, connection: Connection) -> None:
        self._channel = channel
        self._defaults = {"metadata": connection.metadata, "timeout": connection.timeout}

    def __getattr__(self, arity: str) -> Callable[..., Any]:
        def bind(*args: Any, **kwargs: Any) -> Callable[..., Any]:
            method = getattr(self._channel, arity)(*args, **kwargs)
            return lambda request, **options: method(request, **{**self._defaults, **options})

        return bind


class Client:
    """A server, or the replicas of one. It holds no connection itself, and threads may share it.

    Args:
        addresses: HOST:PORT, or several with commas between, which are tried in turn.
        token: By default DRIFTLESS_TOKEN.
        tls: By default from DRIFTLESS_TLS, DRIFTLESS_TLS_CA, _CERT and _KEY; without them, none.
        connect_timeout: Seconds to keep trying a server that has not answered yet.
        retry_for: The same for one that has. With zero, sessions are not resumable.
        timeout: The longest wait for an answer. A dead link is noticed within 20 s without it.
        max_kept_bytes: What a session keeps of measurements that are answered and not yet durable.
    """

    def __init__(
        self,
        addresses: str = "127.0.0.1:7420",
        *,
        token: str | None = None,
        tls: Tls | None = None,
        connect_timeout: float = 5,
        retry_for: float = 300,
        timeout: float = 600,
        max_kept_bytes: int = 256 << 20,
    ) -> None:
        self._connection = Connection(addresses, token, tls, connect_timeout, retry_for, timeout)
        self._max_kept_bytes = max_kept_bytes

    def open(
        self,
        map: str,
        vehicle: str,
        *,
        sensors: Mapping[str, ArrayLike] | None = None,
        drift: Literal["wheel", "visual", "lidar"] | drift_pb2.DriftModel = "wheel",
        station: tuple[ArrayLike, ArrayLike] | None = None,
        rejoin: bool = False,
        footprint: ArrayLike | None = None,
        alert_limit: float = 0,
        keep_good_parts: bool = False,
        max_correction_speed: float = 0,
        max_correction_turn_rate: float = 0,
        lockstep: bool = False,
    ) -> Session:
        """Opens a session, and creates the map if it does not exist.

        Args:
            sensors: Each one's `body_from_sensor`: (x, y, yaw), (x, y, z, qx, qy, qz, qw) or 4×4.
            drift: How the odometry drifts.
            station: For a fixed roadside sensor: its surveyed (x, y, yaw) and 3×3 covariance.
            rejoin: Go on with the vehicle's open session, if the server has all of it.
            footprint: Rows of x and y: the outline of the vehicle and its load, in the body's
                frame. Lidar returns inside it are ignored.
            alert_limit: The position's sigma, in metres, past which this session is lost.
            keep_good_parts: Use what is good of a measurement, and name the rest in the
                estimate's `refused_parts`. Otherwise one bad part has all of it refused.
            max_correction_speed: How fast `smooth_map_from_body` takes up a correction, in m/s.
            max_correction_turn_rate: The same in rad/s. Zero leaves either to the server.
            lockstep: For recordings: hold keyframes back until `settle_map`.
        """
        request = OpenSession(
            map=map,
            vehicle=vehicle,
            alert_limit=alert_limit,
            keep_good_parts=keep_good_parts,
            max_correction_speed=max_correction_speed,
            max_correction_turn_rate=max_correction_turn_rate,
        )
        _describe_vehicle(request, sensors, drift, station, footprint, rejoin)
        request.lockstep = lockstep
        request.resumable = self._connection.retry_for > 0
        return Session(self._connection, request, self._max_kept_bytes)

    def open_background(
        self,
        map: str,
        vehicle: str,
        *,
        sensors: Mapping[str, ArrayLike] | None = None,
        drift: Literal["wheel", "visual", "lidar"] | drift_pb2.DriftModel = "wheel",
        station: tuple[ArrayLike, ArrayLike] | None = None,
        rejoin: bool = False,
        footprint: ArrayLike | None = None,
        alert_limit: float = 0,
        keep_good_parts: bool = False,
        max_correction_speed: float = 0,
        max_correction_turn_rate: float = 0,
        max_waiting: int = 8_192,
        max_waiting_bytes: int = 256 << 20,
        on_estimate: Callable[[Estimate], None] | None = None,
    ) -> BackgroundSession:
        """As `open`, for a control loop: it returns at once, and a thread does the waiting.

        The thread tries the server until the session is closed, whatever `connect_timeout` and
        `retry_for` are.

        Args:
            max_waiting: Measurements that may wait for the link. Past it the oldest are dropped.
            max_waiting_bytes: The same for their size.
            on_estimate: Called on that thread with each of the server's estimates.
        """
        request = OpenSession(
            map=map,
            vehicle=vehicle,
            alert_limit=alert_limit,
            keep_good_parts=keep_good_parts,
            max_correction_speed=max_correction_speed,
            max_correction_turn_rate=max_correction_turn_rate,
        )
        _describe_vehicle(request, sensors, drift, station, footprint, rejoin)
        request.resumable = True
        return BackgroundSession(
            self._connection.persistent_copy(),
            request,
            self._max_kept_bytes,
            Backlog(max_waiting, max_waiting_bytes),
            on_estimate,
        )

    def call(self, use: Callable[[MapsStub], _Result]) -> _Result:
        """Runs `use` with the generated stub of `Maps`, and again after UNAVAILABLE.

        `use` must finish reading a stream before it returns.
        """

        def attempt() -> _Result:
            with self._connection.new_channel() as channel:
                try:
                    return use(MapsStub(_AuthorizedChannel(channel, self._connection)))
                except grpc.RpcError as error:
                    raise Error(error.code(), error.details()) from None

        return self._connection.retry(attempt)

    def settle_map(self, map: str, *, optimize: bool = False) -> Map:
        """Waits until the map includes every measurement answered so far."""
        request = maps_pb2.SettleMapRequest(map=map, optimize=optimize)
        return self.call(lambda maps: maps.SettleMap(request))

    def read_trajectory(
        self, map: str, session_id: int, *, with_covariance: bool = False
    ) -> Trajectory:
        """A session's corrected path. Settle first to include its latest measurements."""
        request = maps_pb2.ReadTrajectoryRequest(
            map=map, session_id=session_id, with_covariance=with_covariance
        )
        chunks = self.call(lambda maps: list(maps.ReadTrajectory(request)))
        return read_trajectory([pose for chunk in chunks for pose in chunk.poses], with_covariance)
