"""Arrays to the messages of geometry.proto. Shapes are checked here, and values by the server."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from driftless.v1 import geometry_pb2 as pb

Floats = NDArray[np.float64]

# Of a rotation matrix that was printed with three decimals.
_ROTATION_TOLERANCE = 1e-2


def shaped(value: ArrayLike, name: str, *shapes: tuple[int, ...]) -> Floats:
    """`value` as an array of one of the shapes, or a ValueError that uses `name`."""
    array = np.asarray(value, dtype=np.float64)
    if array.shape not in shapes:
        wanted = " or ".join(str(shape) for shape in shapes)
        raise ValueError(f"{name} must have the shape {wanted}, but has {array.shape}")
    return array


def point2(value: ArrayLike, name: str) -> pb.Point2:
    x, y = shaped(value, name, (2,))
    return pb.Point2(x=x, y=y)


def pose2(value: ArrayLike, name: str) -> pb.Pose2:
    x, y, yaw = shaped(value, name, (3,))
    return pb.Pose2(x=x, y=y, yaw=yaw)


def _quaternion(rotation: Floats, name: str) -> Floats:
    is_orthonormal = np.allclose(rotation @ rotation.T, np.eye(3), atol=_ROTATION_TOLERANCE)
    if not is_orthonormal or np.linalg.det(rotation) < 0:
        raise ValueError(f"{name} does not hold a rotation matrix")
    # This is 4 q qᵀ. Its row with the largest diagonal gives q accurately at every angle.
    trace = np.trace(rotation)
    outer = np.empty((4, 4))
    outer[:3, :3] = rotation + rotation.T + (1 - trace) * np.eye(3)
    outer[3, :3] = outer[:3, 3] = (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]]
    outer[3, 3] = 1 + trace
    row: Floats = outer[np.argmax(np.diag(outer))]
    return row / np.linalg.norm(row)


def pose3(value: ArrayLike, name: str) -> pb.Pose3:
    """From (x, y, yaw), (x, y, z, qx, qy, qz, qw) or a 4×4 matrix."""
    array = shaped(value, name, (3,), (7,), (4, 4))
    if array.shape == (3,):
        array = np.array([*array[:2], 0, 0, 0, np.sin(array[2] / 2), np.cos(array[2] / 2)])
    elif array.shape == (4, 4):
        if not np.allclose(array[3], (0, 0, 0, 1)):
            raise ValueError(f"the last row of {name} must be 0, 0, 0, 1; is it transposed?")
        array = np.concatenate([array[:3, 3], _quaternion(array[:3, :3], name)])
    x, y, z, qx, qy, qz, qw = array
    return pb.Pose3(x=x, y=y, z=z, rotation=pb.Quaternion(x=qx, y=qy, z=qz, w=qw))


def point_covariance(value: ArrayLike, name: str) -> pb.PointCovariance:
    """From a 2×2 matrix, or one variance for both axes."""
    array = shaped(value, name, (), (2, 2))
    matrix = array if array.ndim else np.diag([array, array])
    return pb.PointCovariance(xx=matrix[0, 0], xy=matrix[0, 1], yy=matrix[1, 1])


def pose_covariance(value: ArrayLike, name: str) -> pb.PoseCovariance:
    """From a 3×3 matrix over (x, y, yaw)."""
    xx, xy, xyaw, yy, yyaw, yawyaw = shaped(value, name, (3, 3))[np.triu_indices(3)]
    return pb.PoseCovariance(xx=xx, xy=xy, xyaw=xyaw, yy=yy, yyaw=yyaw, yawyaw=yawyaw)


def uncertain_pose(pose: ArrayLike, covariance: ArrayLike, owner: str) -> pb.UncertainPose:
    """From (x, y, yaw) and a 3×3 matrix."""
    return pb.UncertainPose(
        mean=pose2(pose, f"{owner}'s pose"),
        covariance=pose_covariance(covariance, f"{owner}'s covariance"),
    )


def polygon(value: ArrayLike, name: str) -> list[pb.Point2]:
    """From rows of x and y."""
    corners = np.asarray(value, dtype=np.float64)
    if corners.ndim != 2 or corners.shape[1] != 2:
        raise ValueError(f"{name} must have the shape (N, 2), but has {corners.shape}")
    return [pb.Point2(x=x, y=y) for x, y in corners]
