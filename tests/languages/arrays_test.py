"""What the Python package makes of arrays, without a server."""

import numpy as np
import pytest

import driftless


def test_a_matrix_gives_the_quaternion_of_its_axis_and_angle():
    random = np.random.default_rng(1)
    for angle in [0, np.pi, np.pi, *random.uniform(-np.pi, np.pi, 100)]:
        axis = random.normal(size=3)
        axis /= np.linalg.norm(axis)
        cross = np.cross(np.eye(3), axis)
        matrix = np.eye(4)
        matrix[:3, :3] += np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
        matrix[:3, 3] = 1, 2, 3
        pose = driftless.odometry(matrix).spatial
        q = pose.rotation
        expected = [*np.sin(angle / 2) * axis, np.cos(angle / 2)]
        assert abs(np.dot([q.x, q.y, q.z, q.w], expected)) == pytest.approx(1)
        assert (pose.x, pose.y, pose.z) == (1, 2, 3)


def test_a_cloud_has_the_same_bytes_whatever_its_layout():
    points = np.arange(20).reshape(5, 4)
    expected = points[:, :3].astype("<f4").tobytes()
    for variant in (points, np.asfortranarray(points), points.astype(">f8"), points.tolist()):
        assert driftless.point_cloud(variant).points == expected


def test_a_compact_cloud_is_within_half_a_unit_and_leaves_out_what_does_not_fit():
    random = np.random.default_rng(2)
    points, times = random.uniform(-160, 160, (500, 3)), random.uniform(-0.1, 0.05, 500)
    points[:3, 1] = np.nan, np.inf, -164
    cloud = driftless.point_cloud(points, times=times, point_unit=0.005)
    decoded = np.frombuffer(cloud.points, "<i2").reshape(-1, 3) * cloud.point_unit
    assert decoded == pytest.approx(points[3:], abs=0.0026)
    assert np.frombuffer(cloud.times, "<i2") * cloud.time_unit == pytest.approx(times[3:], abs=2e-6)
    assert driftless.point_cloud(np.empty((0, 3)), times=[], point_unit=0.005).points == b""


@pytest.mark.parametrize(
    "time, seconds, nanos",
    [(-0.25, -1, 750_000_000), (1 - 1e-12, 1, 0), (np.float32(2.5), 2, 500_000_000)],
)
def test_times_are_split_into_seconds_and_nanoseconds(time, seconds, nanos):
    stamp = driftless.measurement(time).time
    assert (stamp.seconds, stamp.nanos) == (seconds, nanos)


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: driftless.measurement(1.7e18), "in seconds"),
        (lambda: driftless.measurement(np.nan), "finite"),
        (lambda: driftless.measurement(0, odometry=[1, 2, 3, 4]), r"odometry .* has \(4,\)"),
        (lambda: driftless.measurement(0, scan=np.ones(9)), "range_scan or point_cloud"),
        (lambda: driftless.odometry(np.diag([1, 1, -1, 1])), "rotation"),
        (lambda: driftless.odometry(np.eye(4) + np.eye(4, k=-3)), "transposed"),
        (lambda: driftless.range_scan(np.ones((2, 2)), 0, 1), "ranges"),
        (lambda: driftless.point_cloud(np.ones(3)), "points"),
        (lambda: driftless.point_cloud(np.ones((2, 3)), times=[0]), "times"),
        (lambda: driftless.point_cloud(np.ones((2, 3)), point_unit=5), "point_unit"),
        (lambda: driftless.fix((0, 0), covariance=1, yaw=0), "sigma_yaw"),
        (lambda: driftless.landmarks([[1, 0]], sigma_range=1, sigma_bearing=1, ids=[]), "0 ids"),
        (lambda: driftless.Client("localhost"), "HOST:PORT"),
        (lambda: driftless.Client(token="two words"), "token"),
        (lambda: driftless.Client(tls=driftless.Tls(ca=__file__)), "PEM"),
        (lambda: driftless.Client(tls=driftless.Tls(key=__file__)), "go together"),
    ],
)
def test_a_bad_argument_is_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
