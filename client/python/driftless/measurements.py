"""Measurements from numbers and arrays. Each function returns a message of measurement.proto."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from google.protobuf.timestamp_pb2 import Timestamp
from numpy.typing import ArrayLike

from driftless import geometry
from driftless.v1 import measurement_pb2 as pb
from driftless.v1.geometry_pb2 import LatLon, UncertainPoint, UncertainPose, Vector3

# The start of the year 10,000, where a Timestamp ends.
_MAX_SECONDS = 253_402_300_800


def measurement(
    time: float | Timestamp,
    *,
    odometry: ArrayLike | pb.Odometry | None = None,
    scan: pb.RangeScan | pb.PointCloud | None = None,
    fix: pb.Fix | None = None,
    landmarks: Iterable[pb.Landmark] = (),
    sightings: Iterable[pb.Sighting] = (),
    ranges: Iterable[pb.BeaconRange] = (),
    hint: UncertainPose | None = None,
    imu: pb.Imu | None = None,
    level: int | None = None,
) -> pb.Measurement:
    """All that was measured at one instant, given in seconds on the session's own clock.

    `odometry` is a pose in any form that the function `odometry` takes, or that function's result.
    `level` is the vehicle's word for its deck or floor: at its start, and after a lift.
    """
    message = pb.Measurement(
        time=_timestamp(time),
        odometry=_as_odometry(odometry),
        fix=fix,
        landmarks=landmarks,
        sightings=sightings,
        ranges=ranges,
        hint=hint,
        imu=imu,
        level=level,
    )
    if isinstance(scan, pb.RangeScan):
        message.range_scan.CopyFrom(scan)
    elif isinstance(scan, pb.PointCloud):
        message.point_cloud.CopyFrom(scan)
    elif scan is not None:
        raise ValueError("scan must be made by range_scan or point_cloud")
    return message


def odometry(
    odom_from_body: ArrayLike, *, covariance: ArrayLike | None = None, reset: bool = False
) -> pb.Odometry:
    """The vehicle's own drifting pose: (x, y, yaw), (x, y), (x, y, z, qx, qy, qz, qw) or 4×4.

    `covariance` is the source's own, 3×3. `reset` says that the source has restarted.
    """
    pose = geometry.shaped(odom_from_body, "odometry", (2,), (3,), (7,), (4, 4))
    message = pb.Odometry(reset=reset)
    if pose.shape == (2,):
        message.position.CopyFrom(geometry.point2(pose, "odometry"))
    elif pose.shape == (3,):
        message.planar.CopyFrom(geometry.pose2(pose, "odometry"))
    else:
        message.spatial.CopyFrom(geometry.pose3(pose, "odometry"))
    if covariance is not None:
        message.covariance.CopyFrom(geometry.pose_covariance(covariance, "covariance"))
    return message


def wheel_speed(speed: float) -> pb.Odometry:
    """Odometry from wheels that give only the speed forward. An IMU or scans give the heading."""
    return pb.Odometry(speed=speed)


def imu(
    times: Sequence[float | Timestamp],
    angular_velocities: ArrayLike,
    specific_forces: ArrayLike | None = None,
    *,
    sensor: str = "",
) -> pb.Imu:
    """The samples since the last batch: N times, and N×3 in rad/s and in m/s² (9.8 up at rest)."""
    rates = geometry.shaped(angular_velocities, "angular_velocities", (len(times), 3))
    message = pb.Imu(sensor=sensor)
    for time, (x, y, z) in zip(times, rates):
        message.samples.add(time=_timestamp(time), angular_velocity=Vector3(x=x, y=y, z=z))
    if specific_forces is not None:
        forces = geometry.shaped(specific_forces, "specific_forces", (len(times), 3))
        for sample, (x, y, z) in zip(message.samples, forces):
            sample.specific_force.CopyFrom(Vector3(x=x, y=y, z=z))
    return message


def fix(
    position: ArrayLike,
    *,
    covariance: ArrayLike,
    yaw: float | None = None,
    sigma_yaw: float = 0,
    sensor: str = "",
    altitude: float | None = None,
    sigma_altitude: float = 0,
) -> pb.Fix:
    """A position in the map's frame, such as a start pose. `covariance` is 2×2 or one variance."""
    message = _fix(covariance, yaw, sigma_yaw, sensor)
    message.MergeFrom(pb.Fix(altitude=altitude, sigma_altitude=sigma_altitude))
    message.map_position.CopyFrom(geometry.point2(position, "position"))
    return message


def gnss_fix(
    latitude_degrees: float,
    longitude_degrees: float,
    *,
    covariance: ArrayLike,
    yaw: float | None = None,
    sigma_yaw: float = 0,
    sensor: str = "",
    altitude: float | None = None,
    sigma_altitude: float = 0,
) -> pb.Fix:
    """A position on WGS 84. `covariance` is over east and north, and `yaw` counts from east."""
    message = _fix(covariance, yaw, sigma_yaw, sensor)
    message.MergeFrom(pb.Fix(altitude=altitude, sigma_altitude=sigma_altitude))
    message.lat_lon.CopyFrom(
        LatLon(latitude_degrees=latitude_degrees, longitude_degrees=longitude_degrees)
    )
    return message


def landmarks(
    range_bearings: ArrayLike,
    *,
    sigma_range: float,
    sigma_bearing: float,
    ids: Sequence[str] | None = None,
    category: str = "",
) -> list[pb.Landmark]:
    """Detections of points that stay put: rows of range and bearing, in the body frame."""
    rows = np.asarray(range_bearings, dtype=np.float64)
    if rows.size and (rows.ndim != 2 or rows.shape[1] != 2):
        raise ValueError(f"range_bearings must have the shape (N, 2), but has {rows.shape}")
    if ids is not None and len(ids) != len(rows):
        raise ValueError(f"there are {len(ids)} ids for {len(rows)} landmarks")
    return [
        pb.Landmark(
            range_bearing=pb.RangeBearing(
                range=distance,
                bearing=bearing,
                sigma_range=sigma_range,
                sigma_bearing=sigma_bearing,
            ),
            id="" if ids is None else ids[index],
            category=category,
        )
        for index, (distance, bearing) in enumerate(rows)
    ]


def beacon_ranges(
    ranges: Mapping[str, float], *, sigma: float, sensor: str = ""
) -> list[pb.BeaconRange]:
    """Distances to radio beacons that stay put, by each beacon's id. `sensor` is the antenna."""
    return [
        pb.BeaconRange(id=str(beacon), range=distance, sigma=sigma, sensor=sensor)
        for beacon, distance in ranges.items()
    ]


def hint(map_from_body: ArrayLike, *, covariance: ArrayLike) -> UncertainPose:
    """Where someone says that the vehicle is: (x, y, yaw) with a 3×3 covariance.

    Unlike a fix it replaces the belief at once, is then tested, and never moves the map.
    """
    return geometry.uncertain_pose(map_from_body, covariance, "the hint")


def sighting(in_body: ArrayLike, *, covariance: ArrayLike, vehicle: str = "") -> pb.Sighting:
    """Another vehicle: (x, y) with a 2×2 covariance or one variance, or (x, y, yaw) with a 3×3."""
    seen = geometry.shaped(in_body, "in_body", (2,), (3,))
    if len(seen) == 2:
        point = UncertainPoint(
            mean=geometry.point2(seen, "in_body"),
            covariance=geometry.point_covariance(covariance, "covariance"),
        )
        return pb.Sighting(vehicle=vehicle, in_body=point)
    pose = geometry.uncertain_pose(seen, covariance, "the sighting")
    return pb.Sighting(vehicle=vehicle, body_from_vehicle=pose)


def _timestamp(time: float | Timestamp) -> Timestamp:
    if isinstance(time, Timestamp):
        return time
    if not abs(time) < _MAX_SECONDS:
        raise ValueError(f"time must be finite and in seconds, but is {time}")
    whole = math.floor(time)
    carry, nanos = divmod(round(float(time - whole) * 1e9), 1_000_000_000)
    return Timestamp(seconds=whole + carry, nanos=nanos)


def _as_odometry(given: ArrayLike | pb.Odometry | None) -> pb.Odometry | None:
    return given if given is None or isinstance(given, pb.Odometry) else odometry(given)


def _fix(covariance: ArrayLike, yaw: float | None, sigma_yaw: float, sensor: str) -> pb.Fix:
    if yaw is not None and not sigma_yaw:
        raise ValueError("yaw needs a sigma_yaw")
    return pb.Fix(
        sensor=sensor,
        covariance=geometry.point_covariance(covariance, "covariance"),
        yaw=yaw,
        sigma_yaw=sigma_yaw,
    )
