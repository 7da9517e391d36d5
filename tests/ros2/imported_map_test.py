"""A robot that is switched on in a map from map_server, with nothing but its own topics."""

import itertools
import time

import numpy as np
import pytest

from harness import BIN, Server, make_certificate, run, wait_for
from robot import Robot, compose, laser_scan, sensor_pose
from scenes import ANGLES

# The walls of an L-shaped floor with an alcove and a pillar, which looks like itself nowhere.
OUTLINES = (
    [(-4, -3), (9, -3), (9, 1), (3, 1), (3, 6), (0, 6), (0, 7), (-1.5, 7), (-1.5, 6), (-4, 6)],
    [(5, -2), (5.6, -2), (5.6, -1.2), (5, -1.2)],
)
# As complex numbers: where each wall starts, and the way to its end.
STARTS = np.array([complex(*corner) for outline in OUTLINES for corner in outline])
SIDES = np.array([complex(*it) for outline in OUTLINES for it in np.roll(outline, -1, 0)]) - STARTS
# Of the picture: its lower left corner in the map, and its size in cells.
CELL, CORNER, COLUMNS, ROWS = 0.05, complex(-5.025, -4.025), 300, 240
# Its odometry has been running since it was somewhere else.
PARKED, ODOMETRY = (1, -0.5, 0.7), (30, -8, 2)


def distances_to_walls(origins, direction):
    """Along rays, to each wall. Infinite where a ray misses it."""

    def cross(a, b):
        return (np.conj(a) * b).imag

    offsets = STARTS - np.asarray(origins)[..., None]
    with np.errstate(divide="ignore", invalid="ignore"):
        along_ray = cross(offsets, SIDES) / cross(direction, SIDES)
        along_wall = cross(offsets, direction) / cross(direction, SIDES)
    return np.where((along_ray > 0) & (along_wall >= 0) & (along_wall <= 1), along_ray, np.inf)


def save_floor(folder):
    """As map_saver would: black walls, a white floor, and grey for the unknown."""
    rows, columns = np.mgrid[:ROWS, :COLUMNS] + 0.5
    crossings = np.isfinite(distances_to_walls(CORNER + CELL * (columns + 1j * rows), np.exp(1j)))
    image = np.where(crossings.sum(axis=-1) % 2, 254, 205).astype(np.uint8)
    walls = (STARTS + SIDES * np.linspace(0, 1, 1000)[:, None] - CORNER) / CELL
    image[walls.imag.astype(int), walls.real.astype(int)] = 0
    (folder / "floor.pgm").write_bytes(b"P5 %d %d 255\n" % (COLUMNS, ROWS) + image[::-1].tobytes())
    (folder / "floor.yaml").write_text(
        f"image: floor.pgm\nresolution: {CELL}\norigin: [{CORNER.real}, {CORNER.imag}, 0]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.25\n"
    )
    return folder / "floor.yaml"


@pytest.fixture
def tokens(tmp_path):
    """By role."""
    flags = ("--map", "depot", "--file", tmp_path / "tokens.json")
    return {
        role: run(BIN / "driftless", "tokens", "create", name, "--role", role, *flags).strip()
        for name, role in (("amr", "vehicle"), ("ops", "admin"))
    }


@pytest.fixture
def server_flags(tmp_path, tokens):
    certificate, key = make_certificate(tmp_path, "server")
    return ["--tls-cert", certificate, "--tls-key", key, "--tokens", tmp_path / "tokens.json"]


@pytest.fixture
def access(server, tmp_path, tokens):
    """The robot's environment, once the floor is the server's map."""
    authority = str(tmp_path / "server.pem")
    flags = ("--server", server.address, "--token", tokens["admin"], "--tls-ca", authority)
    run(BIN / "driftless", "maps", "upload", "depot", "--occupancy", save_floor(tmp_path), *flags)
    return {"DRIFTLESS_TOKEN": tokens["vehicle"], "DRIFTLESS_TLS_CA": authority}


def check_that_it_is_found(peer, node):
    robot = Robot(peer, node, {"/scan": "sensor_msgs/LaserScan"})
    x, y, yaw = sensor_pose("lidar", PARKED)
    ranges = distances_to_walls(complex(x, y), np.exp(1j * (yaw + ANGLES))[:, None]).min(axis=1)
    noise, ticks = np.random.default_rng(1), itertools.count(1)

    def stand():
        seconds = next(ticks) / 10
        robot.publish_odometry(seconds, ODOMETRY)
        measured = ranges + noise.normal(0, 0.01, len(ranges))
        peer.send("/scan", {**laser_scan(seconds, "lidar", PARKED), "ranges": measured.tolist()})
        time.sleep(0.05)
        return robot.corrections() and seconds

    map_from_odom = robot.correction_after(wait_for(stand, "map→odom"), ODOMETRY)
    assert compose(map_from_odom, ODOMETRY) == pytest.approx(PARKED, abs=CELL)

    node.await_health("map", "published")
    peer.subscribe("/map", "nav_msgs/OccupancyGrid", latched=True)
    assert set(wait_for(lambda: peer.received["/map"], "the map")[-1]["data"]) == {-1, 0, 100}


def test_a_parked_robot_gets_map_to_odom_and_the_map_with_a_vehicles_token(
    peer, start_node, access
):
    check_that_it_is_found(peer, start_node(peer, environment=access))


def test_it_does_so_from_its_own_server_while_the_fleets_is_down(
    peer, start_node, server, access, tmp_path, stack
):
    (folder := tmp_path / "robot").mkdir()
    token, authority = access.values()
    flags = ("--follow", server.address, "--follow-token", token, "--follow-tls-ca", authority)
    own = Server(folder, *flags)
    stack.callback(own.kill)
    show = (BIN / "driftless", "revisions", "list", "depot", "--server", own.address)
    wait_for(lambda: "import" in run(*show), "the robot's copy")
    server.kill()
    own.process.terminate()
    own.process.wait()
    own.start()
    check_that_it_is_found(peer, start_node(peer, server=own.address))
