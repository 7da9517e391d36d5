"""Carries the server's latest estimate forward by the odometry that it has not answered yet."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from driftless.estimates import Estimate, Pose, TrackingState
from driftless.v1.measurement_pb2 import Measurement, Odometry

_IDENTITY = Pose(0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class LiveEstimate:
    """Where the vehicle is at its latest odometry."""

    #: Of that odometry, or of the estimate if the vehicle has none.
    time_ns: int
    map_from_body: Pose
    map_from_odom: Pose
    #: Metres driven since `estimate`, whose covariance does not include the drift over them.
    distance: float
    #: The server's latest, as it came.
    estimate: Estimate

    @property
    def state(self) -> TrackingState:
        return self.estimate.state

    @property
    def age(self) -> float:
        """Seconds since `estimate`, on the measurements' clock."""
        return max(self.time_ns - self.estimate.time_ns, 0) / 1e9


class Mark(NamedTuple):
    """The odometry as of one measurement. The path frame is an odometry frame that never resets."""

    time_ns: int
    path_from_odom: Pose
    odom_from_body: Pose
    has_heading: bool
    distance: float


def _compose(a_from_b: Pose, b_from_c: Pose) -> Pose:
    cos, sin = math.cos(a_from_b.yaw), math.sin(a_from_b.yaw)
    return Pose(
        a_from_b.x + cos * b_from_c.x - sin * b_from_c.y,
        a_from_b.y + sin * b_from_c.x + cos * b_from_c.y,
        math.remainder(a_from_b.yaw + b_from_c.yaw, math.tau),
    )


def _inverse(pose: Pose) -> Pose:
    return _compose(Pose(0, 0, -pose.yaw), Pose(-pose.x, -pose.y, 0))


def _seen_from_above(odometry: Odometry) -> Pose | None:
    """None for what is not a pose, which the server will refuse."""
    if odometry.HasField("planar"):
        pose = Pose(odometry.planar.x, odometry.planar.y, odometry.planar.yaw)
    elif odometry.HasField("position"):
        pose = Pose(odometry.position.x, odometry.position.y, 0)
    elif odometry.HasField("spatial"):
        q = odometry.spatial.rotation
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
        pose = Pose(odometry.spatial.x, odometry.spatial.y, yaw)
    else:
        return None
    return pose if all(map(math.isfinite, pose)) else None


class DeadReckoning:
    """Not thread-safe."""

    def __init__(self) -> None:
        self._now: Mark | None = None
        self._estimate: Estimate | None = None
        self._estimated_at: Mark | None = None

    def advance(self, measurement: Measurement) -> Mark | None:
        """Returns what `correct` needs along with this measurement's estimate."""
        odometry, last = measurement.odometry, self._now
        pose = _seen_from_above(odometry)
        if pose is None:
            return last
        path_from_odom, distance = (last.path_from_odom, last.distance) if last else (_IDENTITY, 0)
        if last and odometry.reset:
            path_from_odom = _compose(_compose(path_from_odom, last.odom_from_body), _inverse(pose))
        elif last:
            distance += math.dist(pose[:2], last.odom_from_body[:2])
        time_ns = measurement.time.seconds * 1_000_000_000 + measurement.time.nanos
        self._now = Mark(time_ns, path_from_odom, pose, not odometry.HasField("position"), distance)
        return self._now

    def correct(self, estimate: Estimate, mark: Mark | None) -> None:
        self._estimate, self._estimated_at = estimate, mark

    def latest(self) -> LiveEstimate | None:
        estimate, then, now = self._estimate, self._estimated_at, self._now
        if estimate is None:
            return None
        if then is None or now is None:
            return LiveEstimate(
                estimate.time_ns, estimate.map_from_body, estimate.map_from_odom, 0, estimate
            )
        map_from_path = _compose(estimate.map_from_odom, _inverse(then.path_from_odom))
        map_from_odom = _compose(map_from_path, now.path_from_odom)
        map_from_body = _compose(map_from_odom, now.odom_from_body)
        if not now.has_heading:
            map_from_body = map_from_body._replace(yaw=estimate.map_from_body.yaw)
        return LiveEstimate(
            now.time_ns, map_from_body, map_from_odom, now.distance - then.distance, estimate
        )
