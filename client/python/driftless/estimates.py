"""What the server answers, as plain values and arrays."""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from google.protobuf.timestamp_pb2 import Timestamp
from numpy.typing import NDArray

from driftless.errors import Refusal
from driftless.geometry import Floats
from driftless.v1 import localization_pb2 as pb
from driftless.v1.geometry_pb2 import Pose2, PoseCovariance
from driftless.v1.map_pb2 import TrajectoryPose


class Pose(NamedTuple):
    x: float
    y: float
    yaw: float


class GeoPose(NamedTuple):
    latitude_degrees: float
    longitude_degrees: float
    #: Clockwise from true north.
    heading_degrees: float


class Velocity(NamedTuple):
    """In the body's frame: m/s forward and to the left, and rad/s counter-clockwise."""

    x: float
    y: float
    yaw: float


class SinceConfirmed(NamedTuple):
    """How long the vehicle has gone on by its own motion alone."""

    seconds: float
    distance: float


class Height(NamedTuple):
    z: float
    variance: float


class Attitude(NamedTuple):
    """About the map's x axis and then its y axis, before the yaw."""

    roll: float
    pitch: float
    roll_variance: float
    pitch_variance: float


class TrackingState(enum.Enum):
    #: Not yet tied to the map: the pose is in a frame of its own.
    LOCAL = pb.TRACKING_STATE_LOCAL
    #: The pose is in the map's frame and its covariance can be trusted.
    TRACKING = pb.TRACKING_STATE_TRACKING
    #: The uncertainty has passed the map's limit, or evidence contradicts the pose.
    LOST = pb.TRACKING_STATE_LOST


@dataclass(frozen=True, eq=False)
class Estimate:
    """The vehicle's pose after its latest pose or scan. The fields are those of the message."""

    sequence: int
    #: The measurement's, exactly.
    time_ns: int
    map_from_body: Pose
    #: 3×3, over (x, y, yaw) along the map's axes.
    covariance: Floats
    map_from_odom: Pose
    state: TrackingState
    #: Poses from either side of a change cannot be compared.
    frame_epoch: int
    geo_pose: GeoPose | None
    durable_sequence: int
    revision: int = 0
    #: Why the state is what it is, such as "awaiting_heading". Empty if there is nothing to remark.
    reason: str = ""
    scan_fit: float | None = None
    #: What is learnt or suspected about the sensors, such as {"clock_offset": -0.08}.
    findings: Mapping[str, float] = field(default_factory=dict)
    #: Since evidence last tied the pose to the map. None if none has.
    since_confirmed: SinceConfirmed | None = None
    #: With `keep_good_parts`: what was left out of the measurement.
    refused_parts: tuple[Refusal, ...] = ()
    #: This and the next are None from a server that does not give them.
    velocity: Velocity | None = None
    #: For a controller: follows `map_from_body`, but takes up each correction at a bounded rate.
    smooth_map_from_body: Pose | None = None
    #: These two are None unless a sensor or the map gives them.
    height: Height | None = None
    attitude: Attitude | None = None
    level: int = 0

    @property
    def time(self) -> float:
        return self.time_ns / 1e9


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A session's N poses, where the map's latest solution puts them."""

    sequences: NDArray[np.int64]
    times: Floats
    #: N×3: x, y and yaw.
    map_from_body: Floats
    #: N×3×3, if they were asked for.
    covariances: Floats | None
    in_map_frame: NDArray[np.bool_]
    #: N×2 and N×4, as Height and Attitude. Rows are NaN where they are not known.
    heights: Floats = field(default_factory=lambda: np.empty((0, 2)))
    attitudes: Floats = field(default_factory=lambda: np.empty((0, 4)))
    levels: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))


def read_replies(response: pb.LocalizeResponse) -> list[Estimate | Refusal]:
    """One for each measurement of the request."""
    if response.HasField("batch"):
        return [_reply(reply) for reply in response.batch.replies]
    return [_reply(response)]


def read_trajectory(poses: Sequence[TrajectoryPose], with_covariance: bool) -> Trajectory:
    covariances = None
    if with_covariance:
        covariances = np.array([_matrix(pose.covariance) for pose in poses]).reshape(-1, 3, 3)
    return Trajectory(
        sequences=np.array([pose.sequence for pose in poses], dtype=np.int64),
        times=np.array([_nanoseconds(pose.time) / 1e9 for pose in poses]),
        map_from_body=np.array([_pose(pose.map_from_body) for pose in poses]).reshape(-1, 3),
        covariances=covariances,
        in_map_frame=np.array([pose.in_map_frame for pose in poses], dtype=np.bool_),
        heights=np.array([_height(pose) or [np.nan] * 2 for pose in poses]).reshape(-1, 2),
        attitudes=np.array([_attitude(pose) or [np.nan] * 4 for pose in poses]).reshape(-1, 4),
        levels=np.array([pose.level for pose in poses], dtype=np.int64),
    )


# The names of both enums have a prefix of two words.
_REASONS = {int(number): name for name, number in pb.StateReason.items()}
_FINDINGS = {int(number): name for name, number in pb.FindingKind.items()}


def _word(names: Mapping[int, str], number: int) -> str:
    """A number from a later release stands for itself."""
    if number not in names:
        return str(number)
    return names[number].split("_", 2)[2].lower() if number else ""


def _reply(reply: pb.Reply | pb.LocalizeResponse) -> Estimate | Refusal:
    if reply.HasField("refusal"):
        return _refusal(reply.refusal)
    estimate = reply.estimate
    since, speed, smooth = (
        estimate.since_confirmed,
        estimate.velocity,
        estimate.smooth_map_from_body,
    )
    has = estimate.HasField
    return Estimate(
        sequence=estimate.sequence,
        time_ns=_nanoseconds(estimate.time),
        map_from_body=_pose(estimate.map_from_body),
        covariance=_matrix(estimate.covariance),
        map_from_odom=_pose(estimate.map_from_odom),
        state=TrackingState(estimate.state),
        frame_epoch=estimate.frame_epoch,
        geo_pose=_geo_pose(estimate.geo_pose) if has("geo_pose") else None,
        durable_sequence=estimate.durable_sequence,
        revision=estimate.revision,
        reason=_word(_REASONS, estimate.reason),
        scan_fit=estimate.scan_fit if has("scan_fit") else None,
        findings={_word(_FINDINGS, found.kind): found.value for found in estimate.findings},
        since_confirmed=(
            SinceConfirmed(since.seconds, since.distance) if has("since_confirmed") else None
        ),
        refused_parts=tuple(_refusal(part) for part in estimate.refused_parts),
        velocity=Velocity(speed.x, speed.y, speed.yaw) if has("velocity") else None,
        smooth_map_from_body=_pose(smooth) if has("smooth_map_from_body") else None,
        height=_height(estimate),
        attitude=_attitude(estimate),
        level=estimate.level,
    )


def _height(pose: pb.Estimate | TrajectoryPose) -> Height | None:
    return Height(pose.height.z, pose.height.variance) if pose.HasField("height") else None


def _attitude(pose: pb.Estimate | TrajectoryPose) -> Attitude | None:
    if not pose.HasField("attitude"):
        return None
    known = pose.attitude
    return Attitude(known.roll, known.pitch, known.roll_variance, known.pitch_variance)


def _refusal(refusal: pb.Refusal) -> Refusal:
    return Refusal(refusal.sequence, refusal.field, refusal.reason)


def _nanoseconds(time: Timestamp) -> int:
    return time.seconds * 1_000_000_000 + time.nanos


def _pose(pose: Pose2) -> Pose:
    return Pose(pose.x, pose.y, pose.yaw)


def _geo_pose(pose: pb.GeoPose) -> GeoPose:
    position = pose.position
    return GeoPose(position.latitude_degrees, position.longitude_degrees, pose.heading_degrees)


def _matrix(c: PoseCovariance) -> Floats:
    return np.array([[c.xx, c.xy, c.xyaw], [c.xy, c.yy, c.yyaw], [c.xyaw, c.yyaw, c.yawyaw]])
