"""The ROS bridge as its own process, between a real master and a real server on loopback."""

import contextlib
import os
import signal
import sys
import time

import numpy as np
import pytest
import rospy
import tf2_ros
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, LaserScan, NavSatFix, PointCloud2, PointField
from std_msgs.msg import Header, String

import driftless
from driftless.ros import conversions
from driftless.ros.inbox import Inbox
from harness import PATIENCE, ROOT, free_port, listens, running, wait_for
from scenes import ANGLES, ODOMETER_SCALE, eastward, points_in_room, ranges_in_room, session_status

LIDAR_X, LIDAR_YAW = 0.5, 1.0
# Along the body's x axis, and the yaw.
MOUNTS = {"lidar": (LIDAR_X, LIDAR_YAW), "front": (0.6, 0), "rear": (-0.6, np.pi)}


@pytest.fixture(scope="module")
def master(tmp_path_factory):
    port = free_port()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_MASTER_URI", f"http://127.0.0.1:{port}")
        # With this, ROS binds its ports to loopback alone.
        patch.setenv("ROS_HOSTNAME", "127.0.0.1")
        patch.setenv("ROS_HOME", str(tmp_path_factory.mktemp("ros")))
        patch.setenv("PYTHONPATH", str(ROOT / "client/python"), prepend=os.pathsep)
        with running("rosmaster", "--core", "-p", str(port)):
            wait_for(lambda: listens(port), "the master")
            rospy.init_node("robot", argv=[], disable_signals=True)
            yield
            rospy.signal_shutdown("done")


def header(seconds, frame):
    return Header(stamp=rospy.Time.from_sec(1000 + seconds), frame_id=frame)


def laser_scan(seconds, x):
    return LaserScan(
        header=header(seconds, "lidar"),
        angle_min=ANGLES[0],
        angle_increment=ANGLES[1] - ANGLES[0],
        range_max=30,
        ranges=ranges_in_room(x + LIDAR_X, 0, LIDAR_YAW).tolist(),
    )


def cloud_message(seconds, points, times=None):
    """With padding, as drivers have it."""
    records = np.zeros(len(points), [("xyz", "<f4", 3), ("padding", "V4"), ("t", "<u4")])
    records["xyz"], records["t"] = points, 0 if times is None else times
    fields = [PointField(name, 4 * i, PointField.FLOAT32, 1) for i, name in enumerate("xyz")]
    return PointCloud2(
        header=header(seconds, "lidar"),
        height=1,
        width=len(records),
        fields=[*fields, PointField("t", 16, PointField.UINT32, 1)],
        point_step=records.itemsize,
        row_step=records.nbytes,
        data=records.tobytes(),
    )


def half_scan(seconds, x, frame):
    """The front lidar sees the half of the room ahead, and the rear one the half behind."""
    offset, yaw = MOUNTS[frame]
    scan = laser_scan(seconds, x)
    scan.header.frame_id, scan.angle_min = frame, ANGLES[90]
    scan.ranges = ranges_in_room(x + offset, 0, yaw)[90:270].tolist()
    return scan


def point_cloud(seconds, x):
    return cloud_message(seconds, points_in_room(x + LIDAR_X, 0, LIDAR_YAW))


class Robot:
    """Publishes a robot's topics in a namespace, and listens to its bridge."""

    def __init__(self, name, bridge):
        self.name = name
        self.bridge = bridge
        self.poses, self.states = [], []
        self.frames = tf2_ros.Buffer(debug=False)
        self._listener = tf2_ros.TransformListener(self.frames)
        kinds = {"odom": Odometry, "scan": LaserScan, "points": PointCloud2, "fix": NavSatFix}
        kinds["initialpose"] = PoseWithCovarianceStamped
        self._publishers = {
            kind: rospy.Publisher(f"/{name}/{topic}", kind, queue_size=1000)
            for topic, kind in kinds.items()
        }
        outputs = f"/{name}/driftless"
        topics = [
            *self._publishers.values(),
            rospy.Subscriber(f"{outputs}/pose", PoseWithCovarianceStamped, self.poses.append),
            rospy.Subscriber(f"{outputs}/state", String, lambda it: self.states.append(it.data)),
        ]
        wait_for(lambda: all(topic.get_num_connections() for topic in topics), "the bridge")

    def publish(self, message):
        self._publishers[type(message)].publish(message)

    def publish_odometry(self, seconds, x):
        message = Odometry(header=header(seconds, f"{self.name}_odom"), child_frame_id="base")
        message.pose.pose.position.x, message.pose.pose.orientation.w = x, 1
        self.publish(message)

    def wait_for_pose(self, seconds):
        stamp = header(seconds, "").stamp
        wait_for(lambda: any(pose.header.stamp == stamp for pose in self.poses), "a pose")

    def correction_after(self, seconds, x):
        """Stands still until tf has map→odom for a time after `seconds`."""
        ticks = iter(seconds + np.arange(1, 10_000) / 100_000)

        def look_up():
            self.publish_odometry(now := next(ticks), x)
            with contextlib.suppress(tf2_ros.TransformException):
                frames = ("map", f"{self.name}_odom")
                return self.frames.lookup_transform(*frames, header(now, "").stamp)

        return wait_for(look_up, "map→odom").transform


def mount_message(frame, x, yaw):
    mount = TransformStamped(header=header(0, "base"), child_frame_id=frame)
    mount.transform.translation.x = x
    mount.transform.rotation.z, mount.transform.rotation.w = np.sin(yaw / 2), np.cos(yaw / 2)
    return mount


@pytest.fixture
def start_robot(master, server):
    mounts = tf2_ros.StaticTransformBroadcaster()
    mounts.sendTransform([mount_message(frame, *mount) for frame, mount in MOUNTS.items()])
    with contextlib.ExitStack() as stack:

        def start(name, *parameters):
            names = (f"__ns:={name}", "_map:=depot", f"_vehicle:={name}")
            command = (sys.executable, "-B", "-m", "driftless.ros", f"_server:={server.address}")
            return Robot(name, stack.enter_context(running(*command, *names, *parameters)))

        yield start


@pytest.mark.parametrize("sweep", [laser_scan, point_cloud])
def test_scans_correct_the_odometry_across_a_killed_server(start_robot, server, sweep):
    robot = start_robot(sweep.__name__, "_point_unit:=0.005", "_delay:=0")
    client = driftless.Client(server.address)
    # Until the bridge has heard of the mount it skips the sweeps.
    for tick in range(PATIENCE * 5):
        robot.publish_odometry(tick / 1000, 0)
        robot.publish(sweep(tick / 1000, 0))
        time.sleep(0.2)
        if len(robot.poses) > tick + 1:
            break
    for x in np.linspace(0.1, 4, 40):
        # Each waits for the last, so that no load on the machine can change their order.
        robot.publish_odometry(0.999 + x, ODOMETER_SCALE * x)
        robot.wait_for_pose(0.999 + x)
        robot.publish(sweep(1 + x, x))
        robot.wait_for_pose(1 + x)
        if x == pytest.approx(2):
            server.kill()
            before = robot.correction_after(1 + x, ODOMETER_SCALE * x)
            assert before.translation.x == pytest.approx(-0.2, abs=0.05)
            server.start()

    correction = robot.correction_after(5.2, ODOMETER_SCALE * 4)
    assert correction.translation.x == pytest.approx(-0.4, abs=0.05)
    last = robot.poses[-1]
    position, covariance = last.pose.pose.position, np.reshape(last.pose.covariance, (6, 6))
    assert last.header.frame_id == "map"
    assert (position.x, position.y) == pytest.approx((4, 0), abs=0.05)
    assert list(np.diag(covariance) > 0) == [True, True, False, False, False, True]
    assert robot.states[-1] == "tracking"

    robot.bridge.send_signal(signal.SIGINT)
    assert robot.bridge.wait(PATIENCE) == 0
    wait_for(lambda: not session_status(client, 1).open, "the session to end")
    assert session_status(client, 1).refused_count == 0


def test_a_local_robot_has_no_pose_until_fixes_place_it(start_robot, server):
    with driftless.Client(server.address).open("depot", "founder") as founder:
        founder.localize(eastward(0))
    robot = start_robot("latecomer")
    robot.publish_odometry(0, 0)
    wait_for(lambda: robot.states == ["local"], "the state")
    assert not robot.poses

    # On the equator, from the central meridian of a UTM zone, where eastings are 500 km.
    metres_per_degree = 111_319.49
    for step in range(1, PATIENCE * 10):
        robot.publish_odometry(step, step)
        fix = NavSatFix(header=header(step, "base"), longitude=9 + step / metres_per_degree)
        fix.position_covariance = np.diag([0.01] * 3).ravel().tolist()
        fix.position_covariance_type = NavSatFix.COVARIANCE_TYPE_KNOWN
        robot.publish(fix)
        time.sleep(0.1)
        if robot.poses:
            break
    first = robot.poses[0]
    driven = first.header.stamp.to_sec() - 1000
    position = first.pose.pose.position
    assert (position.x, position.y) == pytest.approx((500_000 + driven, 0), abs=3)


def test_two_lidars_are_each_read_from_their_own_mount(start_robot, server):
    robot = start_robot("reach_truck", "_scan_topics:=[scan, rear_scan]", "_delay:=0")
    rear = rospy.Publisher("/reach_truck/rear_scan", LaserScan, queue_size=1000)
    lidars = {"front": robot.publish, "rear": rear.publish}
    ticks = iter(np.arange(PATIENCE * 10) / 10_000)

    def is_used(frame):
        robot.publish_odometry(next(ticks), 0)
        lidars[frame](scan := half_scan(next(ticks), 0, frame))
        sent[frame].append(scan.header.stamp)
        time.sleep(0.2)
        return any(pose.header.stamp in sent[frame] for pose in robot.poses)

    sent = {"front": [], "rear": []}
    for frame in lidars:
        wait_for(lambda: is_used(frame), f"the {frame} lidar")
    for x in np.linspace(0.1, 4, 40):
        robot.publish_odometry(0.998 + x, ODOMETER_SCALE * x)
        robot.wait_for_pose(0.998 + x)
        for seconds, frame in ((0.999 + x, "front"), (1 + x, "rear")):
            lidars[frame](half_scan(seconds, x, frame))
            robot.wait_for_pose(seconds)
    position = robot.poses[-1].pose.pose.position
    assert (position.x, position.y) == pytest.approx((4, 0), abs=0.1)
    assert session_status(driftless.Client(server.address), 1).refused_count == 0


def test_an_initial_pose_places_a_local_robot(start_robot, server):
    with driftless.Client(server.address).open("depot", "founder") as founder:
        founder.localize(eastward(0, fix=driftless.fix((0, 0), covariance=0.01)))
    robot = start_robot("placed")
    robot.publish_odometry(0, 0)
    wait_for(lambda: robot.states == ["local"], "the state")

    # As Nav2's and many scripts' are: no stamp, and no covariance.
    initial = PoseWithCovarianceStamped(header=Header(frame_id="map"))
    initial.pose.pose.position.x, initial.pose.pose.position.y = 12, -7
    initial.pose.pose.orientation.z, initial.pose.pose.orientation.w = np.sin(1), np.cos(1)
    robot.publish(initial)
    ticks = iter(np.arange(1, 100_000) / 10)
    wait_for(lambda: robot.publish_odometry(next(ticks), 0) or robot.poses, "a pose")
    pose = robot.poses[0].pose.pose
    assert (pose.position.x, pose.position.y) == pytest.approx((12, -7), abs=0.01)
    assert 2 * np.arctan2(pose.orientation.z, pose.orientation.w) == pytest.approx(2, abs=0.01)


def test_the_bridge_rejoins_and_fails_once_it_is_displaced(start_robot, server):
    client = driftless.Client(server.address)
    with client.open("depot", "tug") as before:
        before.localize(driftless.measurement(1000, odometry=(0, 0, 0)))
        before.detach()
    wait_for(lambda: not session_status(client, before.id).connected, "the stream to end")
    robot = start_robot("tug", "_rejoin:=true")
    robot.publish_odometry(1, 1)
    robot.wait_for_pose(1)
    assert session_status(client, before.id).accepted_count == 2
    with client.open("depot", "tug"):
        assert robot.bridge.wait(PATIENCE) == 1


def test_a_clouds_times_are_read_and_its_missing_returns_dropped():
    points = [[1, 2, 3], [0, 0, 0], [np.nan, 0, 0], [4, 5, 6]]
    message = cloud_message(0, points, times=[0, 1, 2, 50_000_000])
    cloud = conversions.read_cloud(message, "lidar", None).point_cloud
    assert list(np.frombuffer(cloud.points, "<f4")) == [1, 2, 3, 4, 5, 6]
    assert np.frombuffer(cloud.times, "<f4") == pytest.approx([0, 0.05])
    message.data = message.data[:-20]
    with pytest.raises(ValueError, match="too few"):
        conversions.read_cloud(message, "lidar", None)


def test_an_imu_is_read_without_the_parts_that_it_lacks():
    message = Imu(header=header(1, "imu"))
    message.angular_velocity.z, message.linear_acceleration.z = 0.5, 9.8
    (sample,) = conversions.read_imu(message, "imu").imu.samples
    assert (sample.angular_velocity.z, sample.specific_force.z) == (0.5, 9.8)
    message.linear_acceleration_covariance[0] = -1
    assert not conversions.read_imu(message, "imu").imu.samples[0].HasField("specific_force")
    message.angular_velocity_covariance[0] = -1
    assert conversions.read_imu(message, "imu") is None


def test_a_late_scan_goes_before_the_odometry_that_overtook_it():
    inbox = Inbox(delay=1, max_messages=3)
    for now, (name, stamp) in enumerate([("old", 0), ("odom", 20), ("scan", 10), ("next", 30)]):
        inbox.put(name, stamp, 0, now / 4)
    assert inbox.take(now=1) == []
    assert inbox.take(now=1.25) == ["scan", "odom"]
    assert inbox.take(now=2) == ["next"]
    assert inbox.dropped == 1
