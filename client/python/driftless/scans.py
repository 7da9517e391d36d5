"""Lidar sweeps from NumPy arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from driftless.geometry import shaped
from driftless.v1.measurement_pb2 import PointCloud, RangeScan

_INT16_MAX = 32_767
_FINEST_TIME_UNIT = 1e-6


def range_scan(
    ranges: ArrayLike,
    angle_min: float,
    angle_increment: float,
    *,
    sensor: str = "",
    range_min: float = 0,
    range_max: float = 0,
    time_increment: float = 0,
) -> RangeScan:
    """One sweep of a planar lidar, as in sensor_msgs/LaserScan. Infinity means no return."""
    array = np.asarray(ranges, dtype=np.float32)
    if array.ndim != 1:
        raise ValueError(f"ranges must have the shape (N,), but has {array.shape}")
    return RangeScan(
        sensor=sensor,
        angle_min=angle_min,
        angle_increment=angle_increment,
        ranges=array.tolist(),
        range_min=range_min,
        range_max=range_max,
        time_increment=time_increment,
    )


def point_cloud(
    points: ArrayLike,
    *,
    sensor: str = "",
    times: ArrayLike | None = None,
    point_unit: float | None = None,
) -> PointCloud:
    """One sweep in the sensor's frame: rows of x, y, or of x, y, z and any more, which are dropped.

    `times` has each point's seconds after the measurement's time.

    A `point_unit` in metres chooses the compact encoding, of half the size. It rounds to that
    unit and leaves out points beyond 32,767 units along an axis: 0.005 reaches 163 m.
    """
    array = np.asarray(points)
    if array.ndim != 2 or array.shape[1] < 2:
        raise ValueError(f"points must have the shape (N, 2) or (N, 3+), but has {array.shape}")
    xyz = np.zeros((len(array), 3), dtype="<f4")
    xyz[:, : array.shape[1]] = array[:, :3]
    offsets = None if times is None else shaped(times, "times", (len(array),))

    cloud = PointCloud(sensor=sensor)
    if point_unit is None:
        cloud.points = xyz.tobytes()
        if offsets is not None:
            cloud.times = offsets.astype("<f4").tobytes()
        return cloud

    if not 0 < point_unit <= 1:
        raise ValueError(f"point_unit must be over 0 and at most 1 m, but is {point_unit}")
    cloud.point_unit = point_unit
    # An int16 has no NaN, so points without a return are left out too.
    fits = (np.abs(xyz) <= _INT16_MAX * point_unit).all(axis=1)
    if offsets is not None:
        fits &= np.isfinite(offsets)
        kept = offsets[fits]
        cloud.time_unit = max(np.abs(kept).max(initial=0) / _INT16_MAX, _FINEST_TIME_UNIT)
        cloud.times = np.rint(kept / cloud.time_unit).astype("<i2").tobytes()
    cloud.points = np.rint(xyz[fits] / point_unit).astype("<i2").tobytes()
    return cloud
