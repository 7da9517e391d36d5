"""The messages of a robot in the room of `scenes`, as dictionaries."""

import itertools
import time

import numpy as np

from harness import wait_for
from scenes import ANGLES, points_in_room, ranges_in_room

START = 1000
# Along the body's x axis, and the yaw.
MOUNTS = {"lidar": (0.5, 1.0), "front": (0.6, 0), "rear": (-0.6, np.pi)}
POSE = "geometry_msgs/PoseWithCovarianceStamped"
TRANSFORMS = "tf2_msgs/TFMessage"


def stamp(seconds):
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return {"sec": START + whole, "nanosec": nanoseconds}


def seconds_of(message):
    time = message["header"]["stamp"]
    return time["sec"] - START + time["nanosec"] / 1e9


def header(seconds, frame):
    return {"stamp": stamp(seconds), "frame_id": frame}


def pose(x, y, yaw):
    orientation = {"z": np.sin(yaw / 2), "w": np.cos(yaw / 2)}
    return {"position": {"x": x, "y": y}, "orientation": orientation}


def transform(seconds, parent, child, *parent_from_child):
    position, rotation = pose(*parent_from_child).values()
    moved = {"translation": position, "rotation": rotation}
    return {"header": header(seconds, parent), "child_frame_id": child, "transform": moved}


def planar(pose_or_transform):
    position, rotation = pose_or_transform.values()
    return position["x"], position["y"], 2 * np.arctan2(rotation["z"], rotation["w"])


def compose(a_from_b, b_from_c):
    x, y, yaw = a_from_b
    position = complex(x, y) + np.exp(1j * yaw) * complex(*b_from_c[:2])
    return position.real, position.imag, np.angle(np.exp(1j * (yaw + b_from_c[2])))


def sensor_pose(frame, body):
    offset, yaw = MOUNTS[frame]
    return compose(body, (offset, 0, yaw))


def laser_scan(seconds, frame, body):
    """The front and the rear lidar each see half of the room."""
    beams = slice(0, 360) if frame == "lidar" else slice(90, 270)
    return {
        "header": header(seconds, frame),
        "angle_min": ANGLES[beams][0],
        "angle_increment": ANGLES[1] - ANGLES[0],
        "range_max": 30,
        "ranges": ranges_in_room(*sensor_pose(frame, body))[beams].tolist(),
    }


def point_cloud(seconds, frame, body, copies=1):
    """With padding between the points, as drivers have it."""
    points = np.tile(points_in_room(*sensor_pose(frame, body)), (copies, 1))
    records = np.column_stack([points, np.zeros(len(points))]).astype("<f4")
    fields = [{"name": name, "offset": 4 * i, "datatype": 7} for i, name in enumerate("xyz")]
    return {
        "header": header(seconds, frame),
        "height": 1,
        "width": len(records),
        "fields": fields,
        "point_step": 16,
        "row_step": records.nbytes,
        "data": list(records.tobytes()),
    }


class Robot:
    """Publishes tf as a real one does, with the odometry at base_footprint, and hears the node."""

    def __init__(self, peer, node, sensors, space="", pose_topic="/driftless/pose"):
        """`sensors` has the type of each further topic that it publishes."""
        self.peer, self.node = peer, node
        self._tf = f"{space}/tf"
        self.poses = peer.received[pose_topic]
        peer.subscribe(pose_topic, POSE, latched=True)
        peer.subscribe(self._tf, TRANSFORMS)
        peer.advertise(self._tf, TRANSFORMS)
        mounts = [transform(0, "base_link", name, x, 0, yaw) for name, (x, yaw) in MOUNTS.items()]
        mounts.append(transform(0, "base_footprint", "base_link", 0.2, 0, 0))
        peer.advertise(f"{space}/tf_static", TRANSFORMS, latched=True)
        peer.send(f"{space}/tf_static", {"transforms": mounts})
        for topic, type in sensors.items():
            peer.advertise(topic, type, reliable=type != "sensor_msgs/LaserScan")
        node.await_count(f"{space}/tf_static", "received")
        node.await_discovery(*sensors)
        node.await_count(self._tf, "publishers")

    def publish_odometry(self, seconds, odom_from_base):
        footprint = compose(odom_from_base, (-0.2, 0, 0))
        link = transform(seconds, "odom", "base_footprint", *footprint)
        self.peer.send(self._tf, {"transforms": [link]})

    def stand_until(self, condition, seconds, odom_from_base):
        """Publishes odometry with stamps just after `seconds`, until `condition` holds."""
        ticks = itertools.count(1)

        def stand():
            self.publish_odometry(seconds + next(ticks) / 100_000, odom_from_base)
            time.sleep(0.05)
            return condition()

        return wait_for(stand, "a robot that stands")

    def await_pose(self, seconds):
        def stamped():
            return [it for it in self.poses if it["header"]["stamp"] == stamp(seconds)]

        return planar(wait_for(stamped, f"the pose at {seconds}")[-1]["pose"]["pose"])

    def step(self, seconds, odom_from_base, sweeps):
        """Each message waits for the last, so that no load can change their order."""
        self.publish_odometry(seconds, odom_from_base)
        estimate = self.await_pose(seconds)
        for number, (topic, sweep) in enumerate(sweeps.items(), start=1):
            self.peer.send(topic, sweep(seconds + number / 1000))
            estimate = self.await_pose(seconds + number / 1000)
        return estimate

    def corrections(self):
        links = (link for it in self.peer.received[self._tf] for link in it["transforms"])
        return [link for link in links if link["child_frame_id"] == "odom"]

    def correction_after(self, seconds, odom_from_base):
        """map→odom as it is published for odometry later than `seconds`, 0.1 s ahead."""

        def later():
            return [link for link in self.corrections() if seconds_of(link) > seconds + 0.1]

        link = self.stand_until(later, seconds, odom_from_base)[-1]
        assert link["header"]["frame_id"] == "map"
        return planar(link["transform"])
