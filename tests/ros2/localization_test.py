"""What the node makes of a robot's topics, between Fast DDS and a real server."""

from functools import partial

import numpy as np
import pytest

import driftless
from driftless.v1.maps_pb2 import FreezeMapRequest
from harness import wait_for
from robot import POSE, Robot, compose, header, laser_scan, planar, point_cloud, pose, seconds_of
from scenes import ANGLES, ODOMETER_SCALE, ROOM, eastward, ranges_in_room, session_status

SCAN, CLOUD = "sensor_msgs/LaserScan", "sensor_msgs/PointCloud2"


def drive_east(robot, lidars, xs):
    """`lidars` has each topic's frame and kind of sweep. Gives the last estimate."""
    for x in xs:
        sweeps = {
            topic: partial(sweep, frame=frame, body=(x, 0, 0))
            for topic, (frame, sweep) in lidars.items()
        }
        estimate = robot.step(1 + x, (ODOMETER_SCALE * x, 0, 0), sweeps)
    return estimate


def survey(client, xs):
    """Maps the room from along its x axis."""
    with client.open("depot", "surveyor") as session:
        for step, x in enumerate(xs):
            start = driftless.fix((x, 0), covariance=1e-4, yaw=0, sigma_yaw=1e-3)
            scan = driftless.range_scan(ranges_in_room(x, 0, 0), ANGLES[0], ANGLES[1] - ANGLES[0])
            session.localize(
                driftless.measurement(
                    step / 10, odometry=(x, 0, 0), scan=scan, fix=None if step else start
                )
            )
    client.settle_map("depot", optimize=True)


@pytest.mark.parametrize(
    "lidars",
    [
        {"/scan": ("lidar", laser_scan)},
        {"/points": ("lidar", point_cloud)},
        {"/front/scan": ("front", laser_scan), "/rear/points": ("lidar", point_cloud)},
        {"/front/scan": ("front", laser_scan), "/rear/scan": ("rear", laser_scan)},
    ],
    ids=" ".join,
)
def test_lidars_correct_the_odometry(peer, start_node, server, lidars):
    scans = [topic for topic in lidars if topic.endswith("scan")]
    clouds = [topic for topic in lidars if topic not in scans]
    node = start_node(peer, scan_topics=scans, points_topics=clouds, delay=0)
    peer.subscribe("/driftless/state", "std_msgs/String", latched=True)
    robot = Robot(peer, node, {topic: SCAN if topic in scans else CLOUD for topic in lidars})
    robot.stand_until(lambda: robot.poses, 0, (0, 0, 0))

    assert drive_east(robot, lidars, np.linspace(0, 4, 41)) == pytest.approx((4, 0, 0), abs=0.05)
    correction = robot.correction_after(5.1, (ODOMETER_SCALE * 4, 0, 0))
    assert correction == pytest.approx((-0.4, 0, 0), abs=0.05)
    assert robot.poses[-1]["header"]["frame_id"] == "map"
    variances = np.diag(np.reshape(robot.poses[-1]["pose"]["covariance"], (6, 6)))
    assert list(variances > 0) == [True, True, False, False, False, True]
    states = wait_for(lambda: peer.received["/driftless/state"], "the state")
    assert states == [{"data": "tracking"}]

    assert node.interrupt() == 0
    client = driftless.Client(server.address)
    wait_for(lambda: not session_status(client, 1).open, "the session to end")
    assert session_status(client, 1).refused_count == 0


def test_tf_goes_on_without_the_server_which_then_gets_everything(peer, start_node, server):
    node = start_node(peer, delay=0)
    robot = Robot(peer, node, {"/scan": SCAN})
    robot.stand_until(lambda: robot.poses, 0, (0, 0, 0))
    drive_east(robot, {"/scan": ("lidar", laser_scan)}, np.linspace(0, 2, 21))

    server.kill()
    node.await_health("link", "reconnecting")
    for x in np.linspace(2.1, 4, 20):
        correction = robot.correction_after(0.9 + x + 0.05, (ODOMETER_SCALE * x, 0, 0))
        assert correction == pytest.approx((-0.2, 0, 0), abs=0.05)
        peer.send("/scan", laser_scan(1 + x, "lidar", (x, 0, 0)))
    node.await_count("/scan", "received", 41)
    assert float(node.health("localization")["values"]["distance"]) == pytest.approx(2.2)

    server.start()
    assert robot.await_pose(5) == pytest.approx((4, 0, 0), abs=0.05)
    link = node.await_health("link", "connected")["values"]
    assert (link["session"], link["dropped"], link["refused"]) == ("1", "0", "0")


def test_an_initial_pose_places_a_parked_robot_in_a_surveyed_map(peer, start_node, server):
    client = driftless.Client(server.address)
    survey(client, np.linspace(-2, 7, 91))
    client.call(lambda maps: maps.FreezeMap(FreezeMapRequest(map="depot")))
    node = start_node(peer, delay=0)
    robot = Robot(peer, node, {"/scan": SCAN, "/initialpose": POSE})
    # The odometry has been running since the robot was switched on, somewhere else.
    parked, odometry = (1, 1, 0.2), (30, -8, 2)
    robot.stand_until(lambda: "local" in node.health("localization")["message"], 0, odometry)
    assert not robot.poses and not robot.corrections()

    peer.send("/initialpose", {"header": {"frame_id": "odom"}, "pose": {"pose": pose(0, 0, 0)}})
    node.await_health("/initialpose", 'its frame is "odom", not "map"')
    # A person's click is a little off. Scripts leave the stamp and the covariance at zero.
    click = (1.2, 0.85, 0.25)
    peer.send("/initialpose", {"header": {"frame_id": "map"}, "pose": {"pose": pose(*click)}})
    robot.stand_until(lambda: robot.poses, 0.2, odometry)
    placed = compose(robot.correction_after(0.5, odometry), odometry)
    assert placed == pytest.approx(click, abs=0.01)

    for step, distance in enumerate(np.interp(range(91), (0, 30, 60, 90), (0, 6, 0, 6))):
        body = compose(parked, (distance, 0, 0))
        moved = compose(odometry, (ODOMETER_SCALE * distance, 0, 0))
        robot.step(1 + step / 5, moved, {"/scan": partial(laser_scan, frame="lidar", body=body)})
        client.settle_map("depot")
    assert compose(robot.correction_after(19.1, moved), moved) == pytest.approx(body, abs=0.05)


def test_an_initial_pose_gives_a_new_map_its_frame_even_beside_amcl(peer, start_node):
    node = start_node(peer, tf_broadcast="false", map_update_interval=0, delay=0)
    robot = Robot(peer, node, {"/scan": SCAN, "/initialpose": POSE})
    peer.send("/initialpose", {"pose": {"pose": pose(50, -20, 1)}})
    robot.stand_until(
        lambda: robot.poses and planar(robot.poses[-1]["pose"]["pose"])[0] > 49, 0, (0, 0, 0)
    )
    estimate = drive_east(robot, {"/scan": ("lidar", laser_scan)}, np.linspace(0, 2, 21))
    assert estimate == pytest.approx(compose((50, -20, 1), (2, 0, 0)), abs=0.05)
    assert not robot.corrections()


def cell_at(grid, x, y):
    info = grid["info"]
    corner = planar(info["origin"])[:2]
    column, row = ((np.array([x, y]) - corner) / info["resolution"]).astype(int)
    return np.reshape(grid["data"], (info["height"], info["width"]))[row, column]


def test_the_map_is_latched_and_follows_the_servers(peer, start_node, server):
    client = driftless.Client(server.address)
    survey(client, np.linspace(0, 4, 41))
    node = start_node(peer, map_update_interval=0.1)
    node.await_health("map", "published")
    peer.subscribe("/map", "nav_msgs/OccupancyGrid", latched=True)
    grid = wait_for(lambda: peer.received["/map"], "the map")[-1]

    info = grid["info"]
    assert grid["header"]["frame_id"] == "map" and set(grid["data"]) == {-1, 0, 100}
    assert cell_at(grid, 2, 2) == 0
    rows, columns = np.nonzero(np.reshape(grid["data"], (info["height"], info["width"])) == 100)
    walls = (np.column_stack([columns, rows]) + 0.5) * info["resolution"]
    walls += planar(info["origin"])[:2]
    assert np.array([walls.min(axis=0), walls.max(axis=0)]) == pytest.approx(ROOM, abs=0.15)
    assert np.abs(walls[:, None] - ROOM).min(axis=(1, 2)).max() < 0.15

    # The same room again, where a fix says that it is 30 m further east.
    with client.open("depot", "surveyor") as session:
        for step, x in enumerate(np.linspace(0, 4, 41)):
            scan = driftless.range_scan(
                ranges_in_room(x, 0, 0) / 2, ANGLES[0], ANGLES[1] - ANGLES[0]
            )
            fix = driftless.fix((30 + x / 2, 0), covariance=1e-4, yaw=0, sigma_yaw=1e-3)
            session.localize(
                driftless.measurement(step / 10, odometry=(x / 2, 0, 0), scan=scan, fix=fix)
            )

    def east_edge():
        info = peer.received["/map"][-1]["info"]
        return planar(info["origin"])[0] + info["width"] * info["resolution"]

    wait_for(lambda: east_edge() > 34, "the second room")
    assert cell_at(peer.received["/map"][-1], 31, 1) == 0


@pytest.mark.parametrize("stated", [True, False])
def test_an_odometry_topic_and_gnss_place_a_robot(peer, start_node, server, stated):
    with driftless.Client(server.address).open("depot", "founder") as founder:
        founder.localize(eastward(0))
    node = start_node(peer, odom_topic="odom", fix_topic="fix", scan_topics=[])
    robot = Robot(peer, node, {"/odom": "nav_msgs/Odometry", "/fix": "sensor_msgs/NavSatFix"})
    steps = iter(range(100_000))

    # On the equator, from the central meridian of a UTM zone, where eastings are 500 km.
    def drive():
        step, metres_per_degree = next(steps), 111_319.49
        odometry = {"header": header(step, "odom"), "child_frame_id": "base_link"}
        peer.send("/odom", {**odometry, "pose": {"pose": pose(step, 0, 0)}})
        fix = {"header": header(step, "base_link"), "longitude": 9 + step / metres_per_degree}
        known = {"position_covariance": np.diag([0.01] * 3).ravel().tolist()}
        peer.send("/fix", {**fix, **known, "position_covariance_type": 3} if stated else fix)
        return robot.corrections()

    wait_for(drive, "map→odom")
    first = wait_for(lambda: robot.poses, "a pose")[0]
    position = planar(first["pose"]["pose"])[:2]
    assert position == pytest.approx((500_000 + seconds_of(first), 0), abs=3)
    assert (first["pose"]["covariance"][0] < 0.1) == stated


def test_an_imu_gives_the_pose_its_pitch_and_a_robot_names_its_level(peer, start_node):
    node = start_node(peer, imu_topic="imu", scan_topics=[], delay=0)
    peer.subscribe("/driftless/level", "std_msgs/Int32", latched=True)
    robot = Robot(peer, node, {"/imu": "sensor_msgs/Imu", "/driftless/set_level": "std_msgs/Int32"})
    peer.send("/driftless/set_level", {"data": -1})
    steps = iter(range(1, 100_000))
    nose_down = {"x": -9.81 * np.sin(0.1), "z": 9.81 * np.cos(0.1)}

    def stand():
        seconds = next(steps) / 10
        sample = {"header": header(seconds, "base_link"), "linear_acceleration": nose_down}
        peer.send("/imu", sample)
        robot.publish_odometry(seconds + 0.01, (0, 0, 0))
        return [it["pose"] for it in robot.poses if it["pose"]["covariance"][28] > 0]

    tilted = wait_for(stand, "a pose with a pitch")[-1]
    assert tilted["pose"]["orientation"]["y"] == pytest.approx(np.sin(0.05), abs=0.005)
    wait_for(lambda: stand() and {"data": -1} in peer.received["/driftless/level"], "the level")


def test_a_late_scan_goes_before_the_odometry_that_overtook_it(peer, start_node):
    node = start_node(peer, delay=5)
    robot = Robot(peer, node, {"/scan": SCAN})
    robot.stand_until(lambda: robot.poses, 0, (0, 0, 0))
    robot.publish_odometry(1, (0, 0, 0))
    robot.publish_odometry(1.1, (0, 0, 0))
    peer.send("/scan", laser_scan(1.05, "lidar", (0, 0, 0)))
    robot.await_pose(1.1)
    assert [seconds_of(it) for it in robot.poses[-3:]] == pytest.approx([1, 1.05, 1.1])


def test_a_cloud_of_many_datagrams_arrives_over_a_reliable_subscription(peer, start_node):
    reliable = {"qos_overrides./points.subscription.reliability": "reliable"}
    node = start_node(peer, scan_topics=[], points_topics=["points"], delay=0, **reliable)
    robot = Robot(peer, node, {"/points": CLOUD})
    robot.stand_until(lambda: robot.poses, 0, (0, 0, 0))
    # DDS may take a publisher's very first message for history, if that comes in pieces.
    drive_east(robot, {"/points": ("lidar", point_cloud)}, [0])
    lidars = {"/points": ("lidar", partial(point_cloud, copies=200))}
    assert drive_east(robot, lidars, [0.3, 0.6, 0.9]) == pytest.approx((0.9, 0, 0), abs=0.04)
