"""Streams a robot's topics to a server, and publishes map→odom and the corrected pose."""

import sys
import threading
import time
from typing import TypeAlias

import rospy
import tf2_ros
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan, NavSatFix, PointCloud2
from std_msgs.msg import String

import driftless
from driftless.ros import conversions
from driftless.ros.inbox import Inbox
from driftless.v1.measurement_pb2 import Measurement

_Input: TypeAlias = Odometry | LaserScan | PointCloud2 | NavSatFix

_TOPICS = {"odom": Odometry, "scan": LaserScan, "points": PointCloud2, "fix": NavSatFix}
_QUEUE_SIZE = 100
_TICK = 0.01
_WARNING_INTERVAL = 10
_SHUTDOWN_PATIENCE = 3


class Bridge:
    """Callbacks only fill the inbox and repeat map→odom, so an outage does not starve tf."""

    def __init__(self) -> None:
        self._map_frame = rospy.get_param("~map_frame", "map")
        self._tolerance = rospy.Duration.from_sec(rospy.get_param("~transform_tolerance", 0.1))
        self._point_unit = rospy.get_param("~point_unit", 0) or None
        self._inbox: Inbox[_Input] = Inbox(rospy.get_param("~delay", 0.15))
        self._body_frame: str | None = None
        self._sensors: set[str] = set()
        self._state: driftless.TrackingState | None = None
        self._map_from_odom: driftless.Pose | None = None

        self._frames = tf2_ros.Buffer(debug=False)
        self._listener = tf2_ros.TransformListener(self._frames)
        self._broadcaster = tf2_ros.TransformBroadcaster()
        self._poses = rospy.Publisher("~pose", PoseWithCovarianceStamped, queue_size=_QUEUE_SIZE)
        self._states = rospy.Publisher("~state", String, queue_size=1, latch=True)
        for topic, kind in _TOPICS.items():
            rospy.Subscriber(
                topic, kind, self._on_message, queue_size=_QUEUE_SIZE, tcp_nodelay=True
            )

    def run(self, session: driftless.Session) -> None:
        """Returns when the node shuts down."""
        dropped = 0
        while not rospy.is_shutdown():
            for message in self._inbox.take(time.monotonic()):
                self._forward(message, session)
                self._publish_replies(session)
            self._publish_replies(session)
            if self._inbox.dropped > dropped:
                dropped = self._inbox.dropped
                rospy.logwarn_throttle(_WARNING_INTERVAL, f"{dropped} messages waited too long")
            time.sleep(_TICK)

    def _on_message(self, message: _Input) -> None:
        header = message.header
        size = len(message.data) if isinstance(message, PointCloud2) else 0
        self._inbox.put(message, header.stamp.to_nsec(), size, time.monotonic())
        map_from_odom = self._map_from_odom
        if isinstance(message, Odometry) and map_from_odom is not None:
            # Dated ahead, as AMCL does, so that look-ups at the odometry's time need not wait.
            self._broadcaster.sendTransform(
                conversions.transform_message(
                    map_from_odom, header.stamp + self._tolerance, self._map_frame, header.frame_id
                )
            )

    def _forward(self, message: _Input, session: driftless.Session) -> None:
        try:
            if measurement := self._read(message, session):
                session.send(measurement)
        except (ValueError, tf2_ros.TransformException) as error:
            rospy.logwarn_throttle(_WARNING_INTERVAL, f"Skipped a {message._type}: {error}")

    def _read(self, message: _Input, session: driftless.Session) -> Measurement | None:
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
            session.add_sensor(sensor, conversions.read_transform(mount.transform))
            self._sensors.add(sensor)
        if isinstance(message, LaserScan):
            return conversions.read_scan(message, sensor)
        if isinstance(message, PointCloud2):
            return conversions.read_cloud(message, sensor, self._point_unit)
        return conversions.read_fix(message, sensor)

    def _publish_replies(self, session: driftless.Session) -> None:
        while reply := session.poll():
            if isinstance(reply, driftless.Refusal):
                rospy.logwarn_throttle(_WARNING_INTERVAL, f"The server refused {reply}")
                continue
            if reply.state != self._state:
                self._state = reply.state
                self._states.publish(reply.state.name.lower())
            # A local pose is not in the map's frame, and must not be labelled as if it were.
            is_local = reply.state == driftless.TrackingState.LOCAL
            self._map_from_odom = None if is_local else reply.map_from_odom
            if not is_local:
                self._poses.publish(conversions.pose_message(reply, self._map_frame))


def _serve(bridge: Bridge) -> None:
    # A robot may start before its network does, and must outlast any outage.
    client = driftless.Client(
        rospy.get_param("~server", "127.0.0.1:7420"),
        connect_timeout=float("inf"),
        retry_for=float("inf"),
    )
    rejoin = rospy.get_param("~rejoin", False)
    names = (str(rospy.get_param("~map")), str(rospy.get_param("~vehicle")))
    rospy.loginfo("Connecting")
    with client.open(*names, drift=rospy.get_param("~drift", "wheel"), rejoin=rejoin) as session:
        rospy.loginfo(f"Session {session.id} is open")
        bridge.run(session)
        if rejoin:
            session.detach()


def main() -> None:
    rospy.init_node("driftless")
    if not (rospy.has_param("~map") and rospy.has_param("~vehicle")):
        sys.exit("Usage: driftless-ros-bridge _map:=NAME _vehicle:=NAME [_server:=HOST:PORT]")
    bridge = Bridge()
    failed = threading.Event()

    def work() -> None:
        try:
            _serve(bridge)
        except (driftless.Error, OSError, ValueError) as error:
            rospy.logfatal(str(error))
            failed.set()
        except rospy.ROSException:
            # Shutting down closes the topics under a publisher.
            if not rospy.is_shutdown():
                raise

    # On a thread, so that the node can be stopped while it waits for a server.
    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    while worker.is_alive() and not rospy.is_shutdown():
        worker.join(0.1)
    stopped = rospy.is_shutdown()
    worker.join(_SHUTDOWN_PATIENCE)
    sys.exit(0 if stopped and not failed.is_set() else 1)
