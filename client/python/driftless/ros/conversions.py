"""Between ROS's messages and Driftless's."""

from __future__ import annotations

import math

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, Quaternion, Transform, TransformStamped
from google.protobuf.timestamp_pb2 import Timestamp
from nav_msgs.msg import Odometry
from numpy.typing import NDArray
from rospy import Time
from sensor_msgs.msg import Imu, LaserScan, NavSatFix, NavSatStatus, PointCloud2

import driftless
from driftless.geometry import Floats
from driftless.v1.measurement_pb2 import Measurement

# Where x, y and yaw lie in ROS's 6×6 covariance.
_PLANAR = np.ix_([0, 1, 5], [0, 1, 5])
# Metres, for a receiver that states no accuracy. `driftless replay` assumes the same.
_UNSTATED_GNSS_SIGMA = 5.0
# Receivers mark an altitude that they do not have with a larger number.
_HIGHEST_ALTITUDE = 9000
# RViz's, for an initial pose that states none: 0.5 m and 15°.
_UNSTATED_POSITION_VARIANCE = 0.25
_UNSTATED_YAW_SIGMA = math.radians(15)
# By the codes of sensor_msgs/PointField.
_FIELD_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), start=1))
_TIME_FIELDS = ("t", "time", "timestamp", "time_stamp", "offset_time")
_LONGEST_SWEEP = 1.0
# No clock reads this many seconds, so such a value is nanoseconds held in a double.
_LEAST_NANOSECONDS = 1e12


def read_transform(transform: Transform) -> tuple[float, ...]:
    t, q = transform.translation, transform.rotation
    return (t.x, t.y, t.z, q.x, q.y, q.z, q.w)


def read_odometry(message: Odometry) -> Measurement:
    p, q = message.pose.pose.position, message.pose.pose.orientation
    covariance = np.reshape(message.pose.covariance, (6, 6))[_PLANAR]
    # Many drivers leave it at zero, or put -1 in it.
    is_stated = np.isfinite(covariance).all() and np.linalg.eigvalsh(covariance, "U").min() > 0
    odometry = driftless.odometry(
        (p.x, p.y, p.z, q.x, q.y, q.z, q.w), covariance=covariance if is_stated else None
    )
    return driftless.measurement(_timestamp(message.header.stamp), odometry=odometry)


def read_scan(message: LaserScan, sensor: str) -> Measurement:
    scan = driftless.range_scan(
        message.ranges,
        message.angle_min,
        message.angle_increment,
        sensor=sensor,
        range_min=message.range_min,
        range_max=message.range_max,
        time_increment=message.time_increment,
    )
    return driftless.measurement(_timestamp(message.header.stamp), scan=scan)


def read_cloud(message: PointCloud2, sensor: str, point_unit: float | None) -> Measurement:
    points = np.column_stack([_field(message, axis) for axis in "xyz"])
    # Drivers mark a beam without a return by NaN, or by the origin.
    returned = np.isfinite(points).all(axis=1) & points.any(axis=1)
    names = {field.name for field in message.fields}
    times = None
    if name := next((name for name in _TIME_FIELDS if name in names), None):
        times = _offsets(_field(message, name)[returned], message.header.stamp.to_sec())
    cloud = driftless.point_cloud(
        points[returned], sensor=sensor, times=times, point_unit=point_unit
    )
    return driftless.measurement(_timestamp(message.header.stamp), scan=cloud)


def read_fix(message: NavSatFix, sensor: str) -> Measurement | None:
    """None if the receiver has no fix."""
    if message.status.status == NavSatStatus.STATUS_NO_FIX:
        return None
    covariance = np.reshape(message.position_covariance, (3, 3))[:2, :2]
    has_altitude = 0 < abs(message.altitude) < _HIGHEST_ALTITUDE
    upward = message.position_covariance[8]
    is_stated = message.position_covariance_type and (np.diag(covariance) > 0).all()
    fix = driftless.gnss_fix(
        message.latitude,
        message.longitude,
        covariance=covariance if is_stated else _UNSTATED_GNSS_SIGMA**2,
        sensor=sensor,
        altitude=message.altitude if has_altitude else None,
        sigma_altitude=math.sqrt(upward) if is_stated and upward > 0 else 0,
    )
    return driftless.measurement(_timestamp(message.header.stamp), fix=fix)


def read_imu(message: Imu, sensor: str) -> Measurement | None:
    """None without a gyro. A covariance that begins with -1 marks a part that is missing."""
    if message.angular_velocity_covariance[0] == -1:
        return None
    stamp = _timestamp(message.header.stamp)
    w, a = message.angular_velocity, message.linear_acceleration
    forces = None if message.linear_acceleration_covariance[0] == -1 else [(a.x, a.y, a.z)]
    samples = driftless.imu([stamp], [(w.x, w.y, w.z)], forces, sensor=sensor)
    return driftless.measurement(stamp, imu=samples)


def read_initial_pose(message: PoseWithCovarianceStamped, stamp: Time) -> Measurement:
    """Where an operator says that the robot is at `stamp`."""
    p, q = message.pose.pose.position, message.pose.pose.orientation
    covariance = np.reshape(message.pose.covariance, (6, 6))[_PLANAR]
    if not (np.diag(covariance) > 0).all():
        covariance = np.diag([_UNSTATED_POSITION_VARIANCE] * 2 + [_UNSTATED_YAW_SIGMA**2])
    hint = driftless.hint((p.x, p.y, 2 * math.atan2(q.z, q.w)), covariance=covariance)
    return driftless.measurement(_timestamp(stamp), hint=hint)


def pose_message(estimate: driftless.Estimate, map_frame: str) -> PoseWithCovarianceStamped:
    message = PoseWithCovarianceStamped()
    message.header.stamp = Time(*divmod(estimate.time_ns, 1_000_000_000))
    message.header.frame_id = map_frame
    pose = message.pose.pose
    pose.position.x, pose.position.y, yaw = estimate.map_from_body
    height = estimate.height or driftless.Height(0, 0)
    attitude = estimate.attitude or driftless.Attitude(0, 0, 0, 0)
    pose.position.z = height.z
    pose.orientation = _orientation(attitude.roll, attitude.pitch, yaw)
    covariance = np.diag([0, 0, height.variance, *attitude[2:], 0.0])
    covariance[_PLANAR] = estimate.covariance
    message.pose.covariance = covariance.ravel().tolist()
    return message


def transform_message(
    map_from_odom: driftless.Pose, stamp: Time, map_frame: str, odom_frame: str
) -> TransformStamped:
    message = TransformStamped(child_frame_id=odom_frame)
    message.header.stamp = stamp
    message.header.frame_id = map_frame
    message.transform.translation.x, message.transform.translation.y, yaw = map_from_odom
    message.transform.rotation = _orientation(0, 0, yaw)
    return message


def _orientation(roll: float, pitch: float, yaw: float) -> Quaternion:
    cr, cp, cy = (math.cos(angle / 2) for angle in (roll, pitch, yaw))
    sr, sp, sy = (math.sin(angle / 2) for angle in (roll, pitch, yaw))
    return Quaternion(
        x=sr * cp * cy - cr * sp * sy,
        y=cr * sp * cy + sr * cp * sy,
        z=cr * cp * sy - sr * sp * cy,
        w=cr * cp * cy + sr * sp * sy,
    )


def _timestamp(stamp: Time) -> Timestamp:
    return Timestamp(seconds=stamp.secs, nanos=stamp.nsecs)


def _field(cloud: PointCloud2, name: str) -> NDArray[np.generic]:
    field = next((field for field in cloud.fields if field.name == name), None)
    if field is None or field.datatype not in _FIELD_TYPES:
        raise ValueError(f"the cloud has no numeric field {name}")
    kind = np.dtype("<>"[bool(cloud.is_bigendian)] + _FIELD_TYPES[field.datatype])
    if not cloud.height * cloud.width:
        return np.empty(0, kind)
    shape, strides = (cloud.height, cloud.width), (cloud.row_step, cloud.point_step)
    try:
        return np.ndarray(shape, kind, cloud.data, field.offset, strides).ravel()
    except (TypeError, ValueError):
        size = f"{cloud.height}×{cloud.width}"
        raise ValueError(f"{len(cloud.data)} bytes are too few for {size} points") from None


def _offsets(raw: NDArray[np.generic], stamp: float) -> Floats | None:
    """Drivers count from the cloud's stamp or from 1970, in nanoseconds or in seconds."""
    times = raw.astype(np.float64)
    if not times.size or not np.isfinite(times).all():
        return None
    if raw.dtype.kind != "f" or times.min() > _LEAST_NANOSECONDS:
        times /= 1e9
    first = float(times.min())
    if not 0 < times.max() - first <= _LONGEST_SWEEP:
        return None
    return times - next(at for at in (0.0, stamp, first) if abs(first - at) <= _LONGEST_SWEEP)
