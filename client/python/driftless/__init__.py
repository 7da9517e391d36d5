"""Drift-corrected poses for a fleet, with covariances.

    with driftless.Client("127.0.0.1:7420").open_background("depot", "forklift-7") as session:
        while driving:
            session.submit(driftless.measurement(time.time(), odometry=(x, y, yaw)))
            live = session.latest()

Units are metres, seconds and radians. The generated messages and stubs are in `driftless.v1`.
"""

from driftless.background import BackgroundSession, Link, LinkState
from driftless.client import Client
from driftless.connection import Tls
from driftless.dead_reckoning import LiveEstimate
from driftless.errors import Error, Refusal
from driftless.estimates import (
    Attitude,
    Estimate,
    GeoPose,
    Height,
    Pose,
    SinceConfirmed,
    TrackingState,
    Trajectory,
    Velocity,
)
from driftless.measurements import (
    beacon_ranges,
    fix,
    gnss_fix,
    hint,
    imu,
    landmarks,
    measurement,
    odometry,
    sighting,
    wheel_speed,
)
from driftless.scans import point_cloud, range_scan
from driftless.session import Session

__all__ = [
    "Attitude",
    "BackgroundSession",
    "Client",
    "Error",
    "Estimate",
    "GeoPose",
    "Height",
    "Link",
    "LinkState",
    "LiveEstimate",
    "Pose",
    "Refusal",
    "Session",
    "SinceConfirmed",
    "Tls",
    "TrackingState",
    "Trajectory",
    "Velocity",
    "beacon_ranges",
    "fix",
    "gnss_fix",
    "hint",
    "imu",
    "landmarks",
    "measurement",
    "odometry",
    "point_cloud",
    "range_scan",
    "sighting",
    "wheel_speed",
]
