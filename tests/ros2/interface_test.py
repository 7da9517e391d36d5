"""The node as a member of a ROS 2 graph: its names, its parameters and what it says is wrong."""

import contextlib
import subprocess

import pytest

import driftless
from graph import Peer
from harness import BIN, PATIENCE, ROOT, make_certificate, run, wait_for
from robot import TRANSFORMS, Robot, laser_scan, stamp, transform
from scenes import session_status

SCAN = "sensor_msgs/LaserScan"
WARNING, ERROR = 1, 2


def test_it_takes_the_arguments_that_the_sample_launch_file_makes(start_node, tmp_path, stack):
    shared = tmp_path / "shared.yaml"
    shared.write_text(
        "/**:\n  ros__parameters: {use_sim_time: false, robot_radius: 0.3}\n"
        "amcl:\n  ros__parameters: {alpha1: 0.2}\n"
        "robot1:\n  driftless:\n    ros__parameters: {delay: 0}\n"
    )
    files = (ROOT / "client/ros2/launch/driftless.yaml", shared)
    rules = ("__node:=driftless", "__ns:=/robot1", "/tf:=tf", "/tf_static:=tf_static")
    rules += ("~/pose:=amcl_pose", "other:scan:=wrong", "scan:=laser/scan")
    peer = stack.enter_context(contextlib.closing(Peer(domain=42)))
    node = start_node(
        peer,
        *(word for file in files for word in ("--params-file", file)),
        *(word for rule in rules for word in ("-r", rule)),
        *("--log-level", "info", "--disable-rosout-logs", "--", "--ros-args"),
        environment={"ROS_DOMAIN_ID": "42"},
    )
    robot = Robot(peer, node, {"/robot1/laser/scan": SCAN}, "/robot1", "/robot1/amcl_pose")
    assert robot.correction_after(0, (3, 0, 0)) == pytest.approx((0, 0, 0), abs=1e-6)
    peer.send("/robot1/laser/scan", laser_scan(1, "lidar", (3, 0, 0)))
    assert robot.await_pose(1) == pytest.approx((3, 0, 0), abs=1e-6)
    link = node.health("link")
    assert (link["name"], link["hardware_id"]) == ("robot1/driftless: link", "amr")


def test_it_finds_its_peers_with_ros_localhost_only(peer, start_node):
    node = start_node(peer, environment={"ROS_LOCALHOST_ONLY": "1", "CYCLONEDDS_URI": ""})
    assert node.await_health("link", "connected")["level"] == 0


def test_simulated_time_stamps_what_it_publishes(peer, start_node):
    node = start_node(peer, use_sim_time="true")
    node.await_health("/clock", "nothing publishes rosgraph_msgs/msg/Clock")
    peer.advertise("/clock", "rosgraph_msgs/Clock", reliable=False)
    node.await_discovery("/clock")
    peer.send("/clock", {"clock": stamp(12.5)})
    reports = peer.received["/diagnostics"]
    wait_for(lambda: reports[-1]["header"]["stamp"] == stamp(12.5), "the simulated time")


def test_it_says_which_topics_are_silent(peer, start_node):
    node = start_node(peer, scan_topics=["front", "rear"])
    peer.advertise("/front", SCAN)
    assert node.await_health("/front", "silent, though it has a publisher")["level"] == WARNING
    node.await_health("/rear", "silent: nothing publishes sensor_msgs/msg/LaserScan")
    missing = 'tf has no transform from "odom" to "base_link"'
    assert node.await_health("odometry", missing)["level"] == ERROR
    wait_for(lambda: "[WARN] [driftless]: /rear: silent" in node.log(), "the log")


def test_it_says_whose_qos_does_not_match(peer, start_node):
    node = start_node(peer, **{"qos_overrides./scan.subscription.reliability": "reliable"})
    peer.advertise("/scan", SCAN, reliable=False)
    peer.advertise("/tf_static", TRANSFORMS, latched=False)
    assert node.await_health("/scan", "QoS does not match in reliability")["level"] == WARNING
    node.await_health("/tf_static", "QoS does not match in durability")


def test_it_says_why_a_message_is_not_used_and_goes_on(peer, start_node):
    node = start_node(peer, delay=0)
    robot = Robot(peer, node, {"/scan": SCAN})
    robot.stand_until(lambda: robot.poses, 0, (0, 0, 0))
    scan = laser_scan(1, "lidar", (0, 0, 0))

    def await_complaint(part, words, topic, message):
        wait_for(lambda: peer.send(topic, message) or words in node.health(part)["message"], words)

    unmounted = {**scan, "header": {**scan["header"], "frame_id": "mast"}}
    await_complaint("/scan", 'tf does not link "mast" to "base_link"', "/scan", unmounted)
    broken = transform(0, "base_link", "mast", 0, 0, 0)
    broken["transform"]["rotation"] = {"z": 3, "w": 3}
    peer.send("/tf_static", {"transforms": [broken]})
    await_complaint("/scan", "has no unit quaternion", "/scan", unmounted)
    await_complaint("link", "refused range_scan.angle", "/scan", {**scan, "angle_increment": 1})
    rival = [transform(1, "map", "odom", 0, 0, 0), transform(1, "odom", "base_link", 0, 0, 0)]
    await_complaint("odometry", "is AMCL or slam_toolbox still", "/tf", {"transforms": rival})

    peer.send("/scan", bytes([0, 1, 0, 0, 1, 2, 3, 4]))
    peer.send("/scan", laser_scan(2, "lidar", (0, 0, 0)))
    assert robot.await_pose(2) == pytest.approx((0, 0, 0), abs=0.01)


def test_it_starts_before_its_server_and_rejoins_until_it_is_displaced(peer, start_node, server):
    client = driftless.Client(server.address)
    with client.open("depot", "amr") as before:
        before.localize(driftless.measurement(1000, odometry=(0, 0, 0)))
        before.detach()
    wait_for(lambda: not session_status(client, before.id).connected, "the stream to end")
    server.process.terminate()
    server.process.wait()
    node = start_node(peer, rejoin="true")
    node.await_health("link", "connecting: ")
    server.start()
    assert node.await_health("link", "connected")["values"]["session"] == str(before.id)
    with client.open("depot", "amr"):
        assert node.process.wait(PATIENCE) == 1
    assert "newer session" in node.log()


class TestAGuardedServer:
    @pytest.fixture
    def server_flags(self, tmp_path):
        certificate, key = make_certificate(tmp_path, "server")
        flags = ("--role", "vehicle", "--map", "depot", "--file", tmp_path / "tokens.json")
        self.token = run(BIN / "driftless", "tokens", "create", "amr", *flags).strip()
        self.tls = {"DRIFTLESS_TLS_CA": str(certificate)}
        return ["--tls-cert", certificate, "--tls-key", key, "--tokens", tmp_path / "tokens.json"]

    def test_a_vehicles_token_opens_a_session(self, peer, start_node):
        node = start_node(peer, environment={**self.tls, "DRIFTLESS_TOKEN": self.token})
        assert node.await_health("link", "connected")["values"]["session"] == "1"

    def test_without_a_token_the_node_exits(self, peer, start_node):
        node = start_node(peer, environment=self.tls)
        assert node.process.wait(PATIENCE) == 1
        assert "token" in node.log()


@pytest.mark.parametrize(
    "arguments, environment, complaint",
    [
        ("-p scan_topic:=scan", {}, "there is no parameter scan_topic"),
        ("-p map:=", {}, "the parameter map is required"),
        ("-p delay:=-1", {}, 'delay must be a number from 0 to 5, not "-1"'),
        ("-p drift:=legs", {}, 'must be wheel, visual or lidar, not "legs"'),
        ("-p rejoin:=maybe", {}, "rejoin must be true or false"),
        ("-p server:=[a,b]", {}, "server takes one value"),
        ("-p scan_topics:=[a", {}, "end of sequence"),
        ("-p delay", {}, "-p takes NAME:=VALUE"),
        ("-r", {}, "-r needs a value"),
        ("-r __ns:=robot-1", {}, '"robot-1/driftless" is not a ROS name'),
        ("--params-file missing.yaml", {}, "missing.yaml: cannot be read"),
        ("-- --map depot", {}, '"--map" must come after --ros-args'),
        ("", {"ROS_DOMAIN_ID": "300"}, "ROS_DOMAIN_ID must be from 0 to 232"),
    ],
)
def test_bad_arguments_are_named(arguments, environment, complaint):
    words = f"--ros-args -p map:=depot -p vehicle:=amr {arguments}".split()
    done = subprocess.run(
        [BIN / "driftless-ros2", *words],
        env=environment,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == 2 and complaint in done.stderr, done.stderr
