"""Streams a robot's topics to a server, and publishes map→odom and the corrected pose."""

from __future__ import annotations

import contextlib
import sys
import time
from collections import deque
from typing import Union

import rospy
import tf2_ros
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, LaserScan, NavSatFix, PointCloud2
from std_msgs.msg import Int32, String

import driftless
from driftless.ros import conversions
from driftless.ros.inbox import Inbox
from driftless.v1.measurement_pb2 import Measurement

_Input = Union[Odometry, LaserScan, PointCloud2, NavSatFix, Imu]

_QUEUE_SIZE = 100
# Samples of an IMU go with the next other measurement, or alone once there are so many.
_IMU_BATCH = 64
_TICK = 0.01
_WARNING_INTERVAL = 10
_SHUTDOWN_PATIENCE = 3


def _topics(parameter: str, default: str) -> list[str]:
    topics = rospy.get_param(parameter, [default])
    topics = [topics] if isinstance(topics, str) else topics
    if not (isinstance(topics, list) and all(isinstance(it, str) and it for it in topics)):
        raise ValueError(f"{parameter} must be a list of topics, not {topics!r}")
    return topics


class Bridge:
    """Nothing here waits for the server, so an outage does not starve tf."""

    def __init__(self) -> None:
        self._map_frame = rospy.get_param("~map_frame", "map")
        self._tolerance = rospy.Duration.from_sec(rospy.get_param("~transform_tolerance", 0.1))
        self._point_unit = rospy.get_param("~point_unit", 0) or None
        self._rejoin = rospy.get_param("~rejoin", False)
        self._inbox: Inbox[_Input] = Inbox(rospy.get_param("~delay", 0.15))
        self._initial_poses: deque[PoseWithCovarianceStamped] = deque(maxlen=1)
        self._named_levels: deque[int] = deque(maxlen=1)
        self._waiting = Measurement()
        self._level: int | None = None
        self._body_frame: str | None = None
        self._sensors: set[str] = set()
        self._state: driftless.TrackingState | None = None
        self._link_state = driftless.LinkState.CONNECTING
        self._dropped = 0
        inputs = [
            ("odom", Odometry),
            ("fix", NavSatFix),
            *((topic, LaserScan) for topic in _topics("~scan_topics", "scan")),
            *((topic, PointCloud2) for topic in _topics("~points_topics", "points")),
        ]
        if imu_topic := rospy.get_param("~imu_topic", ""):
            inputs.append((imu_topic, Imu))

        self._frames = tf2_ros.Buffer(debug=False)
        self._listener = tf2_ros.TransformListener(self._frames)
        self._broadcaster = tf2_ros.TransformBroadcaster()
        self._poses = rospy.Publisher("~pose", PoseWithCovarianceStamped, queue_size=_QUEUE_SIZE)
        self._states = rospy.Publisher("~state", String, queue_size=1, latch=True)
        self._levels = rospy.Publisher("~level", Int32, queue_size=1, latch=True)
        client = driftless.Client(rospy.get_param("~server", "127.0.0.1:7420"))
        self._session = client.open_background(
            str(rospy.get_param("~map")),
            str(rospy.get_param("~vehicle")),
            drift=rospy.get_param("~drift", "wheel"),
            rejoin=self._rejoin,
            keep_good_parts=True,
            on_estimate=self._publish,
        )
        rospy.Subscriber("initialpose", PoseWithCovarianceStamped, self._on_initial_pose)
        rospy.Subscriber("~set_level", Int32, lambda level: self._named_levels.append(level.data))
        for topic, kind in inputs:
            rospy.Subscriber(
                topic, kind, self._on_message, queue_size=_QUEUE_SIZE, tcp_nodelay=True
            )

    def run(self) -> None:
        """Returns when the node shuts down. Raises the error if the session fails."""
        while not rospy.is_shutdown():
            for message in self._inbox.take(time.monotonic()):
                self._forward(message)
            self._watch_session()
            time.sleep(_TICK)
        try:
            (self._session.detach if self._rejoin else self._session.close)(_SHUTDOWN_PATIENCE)
        except driftless.Error as error:
            rospy.logwarn(str(error))

    def _watch_session(self) -> None:
        for refusal in self._session.take_refusals():
            rospy.logwarn_throttle(_WARNING_INTERVAL, f"The server refused {refusal}")
        link = self._session.link()
        if link.error and link.state == driftless.LinkState.FAILED:
            raise link.error
        if link.error:
            rospy.logwarn_throttle(_WARNING_INTERVAL, f"Not connected: {link.error}")
        elif link.state != self._link_state:
            rospy.loginfo(f"Session {link.session_id} is open")
        self._link_state = link.state
        if link.dropped + self._inbox.dropped > self._dropped:
            self._dropped = link.dropped + self._inbox.dropped
            rospy.logwarn_throttle(_WARNING_INTERVAL, f"{self._dropped} messages waited too long")

    def _on_message(self, message: _Input) -> None:
        header = message.header
        size = len(message.data) if isinstance(message, PointCloud2) else 0
        self._inbox.put(message, header.stamp.to_nsec(), size, time.monotonic())
        live = self._session.latest() if isinstance(message, Odometry) else None
        if live and live.state != driftless.TrackingState.LOCAL:
            # Dated ahead, as AMCL does, so that look-ups at the odometry's time need not wait.
            stamp = header.stamp + self._tolerance
            self._broadcaster.sendTransform(
                conversions.transform_message(
                    live.map_from_odom, stamp, self._map_frame, header.frame_id
                )
            )

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        frame = message.header.frame_id
        if frame.lstrip("/") in ("", self._map_frame.lstrip("/")):
            self._initial_poses.append(message)
        else:
            rospy.logwarn(f"Skipped an initial pose in {frame}: it must be in {self._map_frame}")

    def _forward(self, message: _Input) -> None:
        try:
            if measurement := self._read(message):
                self._submit(measurement)
            # Its own stamp is by the clock of the operator's machine, or zero.
            if isinstance(message, Odometry) and self._initial_poses:
                initial_pose = self._initial_poses.pop()
                self._session.submit(
                    conversions.read_initial_pose(initial_pose, message.header.stamp)
                )
        except (ValueError, tf2_ros.TransformException) as error:
            rospy.logwarn_throttle(_WARNING_INTERVAL, f"Skipped a {message._type}: {error}")

    def _submit(self, measurement: Measurement) -> None:
        is_sample = measurement.HasField("imu")
        if is_sample:
            self._waiting.imu.MergeFrom(measurement.imu)
            if len(self._waiting.imu.samples) < _IMU_BATCH:
                return
        if self._waiting.HasField("imu"):
            measurement.imu.CopyFrom(self._waiting.imu)
            self._waiting.Clear()
        if self._named_levels:
            measurement.level = self._named_levels.pop()
        self._session.submit(measurement)

    def _read(self, message: _Input) -> Measurement | None:
        if isinstance(message, Odometry):
            self._body_frame = message.child_frame_id.lstrip("/") or "base_link"
            return conversions.read_odometry(message)
        if self._body_frame is None:
            raise ValueError(f"nothing has come on {rospy.resolve_name('odom')} yet")
        sensor = message.header.frame_id.lstrip("/")
        if sensor in ("", self._body_frame):
            sensor = ""
        elif sensor not in self._sensors:
            mount = self._frames.lookup_transform(self._body_frame, sensor, rospy.Time())
            self._session.add_sensor(sensor, conversions.read_transform(mount.transform))
            self._sensors.add(sensor)
        if isinstance(message, LaserScan):
            return conversions.read_scan(message, sensor)
        if isinstance(message, PointCloud2):
            return conversions.read_cloud(message, sensor, self._point_unit)
        if isinstance(message, Imu):
            return conversions.read_imu(message, sensor)
        return conversions.read_fix(message, sensor)

    def _publish(self, estimate: driftless.Estimate) -> None:
        # Shutting down closes the topics under a publisher.
        with contextlib.suppress(rospy.ROSException):
            if estimate.state != self._state:
                self._state = estimate.state
                self._states.publish(estimate.state.name.lower())
            if estimate.level != self._level:
                self._level = estimate.level
                self._levels.publish(estimate.level)
            # A local pose is not in the map's frame, and must not be labelled as if it were.
            if estimate.state != driftless.TrackingState.LOCAL:
                self._poses.publish(conversions.pose_message(estimate, self._map_frame))


def main() -> None:
    rospy.init_node("driftless")
    if not (rospy.has_param("~map") and rospy.has_param("~vehicle")):
        sys.exit("Usage: driftless-ros-bridge _map:=NAME _vehicle:=NAME [_server:=HOST:PORT]")
    try:
        Bridge().run()
    except (driftless.Error, OSError, ValueError) as error:
        rospy.logfatal(str(error))
        sys.exit(1)
