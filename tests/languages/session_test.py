"""The Python package against the real server."""

import grpc
import numpy as np
import pytest

import driftless
from driftless.v1.maps_pb2 import GetMapRequest
from harness import free_port, make_certificate, wait_for
from scenes import ANGLES, ODOMETER_SCALE, eastward, points_in_room, ranges_in_room, session_status

SCANS = {
    "ranges": lambda *pose: driftless.range_scan(
        ranges_in_room(*pose), ANGLES[0], ANGLES[1] - ANGLES[0], sensor="lidar"
    ),
    "cloud": lambda *pose: driftless.point_cloud(points_in_room(*pose)[:, :2], sensor="lidar"),
    "compact cloud": lambda *pose: driftless.point_cloud(
        points_in_room(*pose), sensor="lidar", times=np.zeros(len(ANGLES)), point_unit=0.005
    ),
}


@pytest.fixture
def client(server):
    return driftless.Client(server.address)


def test_a_gyro_steers_a_wheel_speed_round_a_circle_on_a_named_level(client):
    with client.open("depot", "tug") as session:
        for step in range(101):
            times = (step + np.linspace(-0.8, 0, 5)) / 10 + 1
            samples = driftless.imu(times, [(0, 0, 0.3)] * 5, [(0, 0.6, 9.81)] * 5)
            odometry, level = driftless.wheel_speed(2), None if step else 3
            estimate = session.localize(
                driftless.measurement(times[-1], odometry=odometry, imu=samples, level=level)
            )
    radius = 2 / 0.3
    circle = (radius * np.sin(3), radius * (1 - np.cos(3)), 3)
    assert estimate.map_from_body == pytest.approx(circle, abs=0.1)
    assert estimate.attitude[:2] == pytest.approx((0, 0), abs=0.02)
    assert estimate.level == 3


@pytest.mark.parametrize("kind", SCANS)
def test_scans_from_a_mounted_lidar_correct_the_odometry(client, kind):
    with client.open("depot", "tug", sensors={"lidar": (0.5, 0, 1.0)}) as session:
        for x in np.linspace(0, 4, 41):
            scan = SCANS[kind](x + 0.5, 0, 1.0)
            odometry = (ODOMETER_SCALE * x, 0, 0)
            estimate = session.localize(driftless.measurement(x, odometry=odometry, scan=scan))
    assert estimate.state == driftless.TrackingState.TRACKING
    assert estimate.map_from_body == pytest.approx((4, 0, 0), abs=0.05)
    assert estimate.map_from_odom == pytest.approx((-0.4, 0, 0), abs=0.05)
    assert estimate.time == 4
    assert np.linalg.eigvalsh(estimate.covariance).min() > 0


def test_a_gnss_fix_gives_a_geographic_pose(client):
    fix = driftless.gnss_fix(45.5, 9.25, covariance=np.eye(2), yaw=0, sigma_yaw=0.01)
    with client.open("depot", "van", lockstep=True) as session:
        assert session.localize(eastward(0, fix=fix)).sequence == 1
        client.settle_map("depot")
        estimate = session.localize(driftless.measurement(1, odometry=(0, 0, 0)))
    assert estimate.geo_pose == pytest.approx((45.5, 9.25, 90), abs=1e-4)


def test_landmarks_reach_the_map(client):
    poles = np.array([[5, 4], [9, -3], [14, 5]])
    with client.open("depot", "van") as session:
        for step in range(20):
            dx, dy = (poles - (step, 0)).T
            seen = np.column_stack([np.hypot(dx, dy), np.arctan2(dy, dx)])
            found = driftless.landmarks(seen, sigma_range=0.05, sigma_bearing=0.01, ids="abc")
            session.localize(eastward(step, landmarks=found))
    assert client.settle_map("depot").statistics.landmarks == len(poles)


def test_a_bad_part_is_named_and_the_rest_is_used(client):
    ranges = driftless.beacon_ranges({"door": 4.0, "dock": np.nan}, sigma=0.1)
    hint = driftless.hint((1, 2, 0), covariance=np.diag([1, 1, -1]))
    with client.open("depot", "van", keep_good_parts=True) as session:
        session.localize(driftless.measurement(0, odometry=(0, 0, 0)))
        estimate = session.localize(
            driftless.measurement(1, odometry=(1, 0, 0), ranges=ranges, hint=hint)
        )
    assert estimate.map_from_body == pytest.approx((1, 0, 0), abs=1e-6)
    fields = [part.field for part in estimate.refused_parts]
    assert fields == ["ranges[1].range", "hint.covariance.yawyaw"]


def test_a_background_session_keeps_refused_parts_with_its_refusals(client):
    ranges = driftless.beacon_ranges({"": 4.0}, sigma=0.1)
    with client.open_background("depot", "van", keep_good_parts=True) as session:
        session.submit(driftless.measurement(0, odometry=(0, 0, 0), ranges=ranges))
        wait_for(session.latest, "an estimate")
        assert [refusal.field for refusal in session.take_refusals()] == ["ranges[0].id"]


def test_a_station_places_a_vehicle_that_it_sees(client):
    station = ((100, 50, np.pi / 2), 1e-4 * np.eye(3))
    mast = client.open("depot", "mast", station=station, lockstep=True)
    with mast, client.open("depot", "van", lockstep=True) as van:
        for step in range(20):
            estimate = van.localize(eastward(step))
            seen = driftless.sighting((step, 3, 0), covariance=1e-3 * np.eye(3), vehicle="van")
            mast.localize(driftless.measurement(step / 2, sightings=[seen]))
            client.settle_map("depot")
    assert estimate.map_from_body == pytest.approx((97, 69, np.pi / 2), abs=0.1)


def test_a_refusal_names_its_field_and_the_session_goes_on(client):
    with client.open("depot", "van") as session:
        with pytest.raises(driftless.Refusal, match="finite") as refusal:
            session.localize(driftless.measurement(0, odometry=(np.nan, 0, 0)))
        assert refusal.value.field == "odometry.planar.x"
        assert session.localize(eastward(0)).sequence == 2


def test_batches_far_past_the_window_are_answered_in_order(client):
    count = 5_000
    with client.open("depot", "van") as session:
        for first in range(0, count, 1_000):
            session.send(*map(eastward, range(first, first + 1_000)))
        with pytest.raises(ValueError, match="have not been taken"):
            session.localize(eastward(count))
    assert [session.receive().sequence for _ in range(count)] == list(range(1, count + 1))
    client.settle_map("depot")
    path = client.read_trajectory("depot", session.id)
    assert path.map_from_body[:, 0] == pytest.approx(np.arange(count), abs=1e-3)
    assert path.times == pytest.approx(np.arange(count) / 2)


def test_a_sensor_can_be_added_under_way(client):
    fix = driftless.fix((10, 20), covariance=1e-4, yaw=0, sigma_yaw=1e-3, sensor="antenna")
    with client.open("depot", "van") as session:
        session.send(eastward(0))
        session.add_sensor("antenna", (1, 0, 0))
        session.send(eastward(1, fix=fix))
    client.settle_map("depot")
    path = client.read_trajectory("depot", session.id, with_covariance=True)
    assert path.map_from_body == pytest.approx(np.array([[8, 20, 0], [9, 20, 0]]), abs=0.01)
    assert path.covariances.shape == (2, 3, 3)


def test_a_displaced_session_fails_for_good(client):
    first = client.open("depot", "van")
    with client.open("depot", "van"):
        for call in (lambda: wait_for(first.poll, "the end"), first.close):
            with pytest.raises(driftless.Error, match="ABORTED.*newer session"):
                call()


def test_an_exception_ends_the_session(client):
    with pytest.raises(KeyError), client.open("depot", "van") as session:
        raise KeyError
    wait_for(lambda: not session_status(client, session.id).open, "the session to end")


def test_an_operators_call_raises_its_status(client):
    with pytest.raises(driftless.Error) as error:
        client.call(lambda maps: maps.GetMap(GetMapRequest(map="nowhere")))
    assert error.value.code == grpc.StatusCode.NOT_FOUND


def test_addresses_are_tried_in_turn(server):
    dead = f"127.0.0.1:{free_port()}"
    with pytest.raises(driftless.Error, match=f"no server answers at {dead}"):
        driftless.Client(dead, connect_timeout=0).open("depot", "van")
    with driftless.Client(f"{dead},{server.address}").open("depot", "van") as session:
        assert session.localize(eastward(0)).sequence == 1


def test_tls_and_a_token_let_a_vehicle_in_and_survive_a_restart(guarded):
    address, tls = guarded.server.address, driftless.Tls(ca=guarded.ca)
    vehicle = driftless.Client(address, token=guarded.vehicle_token, tls=tls)
    with vehicle.open("depot", "van") as session:
        session.localize(eastward(0))
        guarded.server.kill()
        guarded.server.start()
        session.localize(eastward(1))
    viewer = driftless.Client(address, token=guarded.viewer_token, tls=tls)
    assert session_status(viewer, session.id).accepted_count == 2


def test_each_wrong_credential_has_its_own_error(guarded, tmp_path):
    tls, token = driftless.Tls(ca=guarded.ca), guarded.vehicle_token
    stranger = driftless.Tls(ca=make_certificate(tmp_path, "stranger")[0])
    for options, map, cause in [
        ({"tls": tls}, "depot", "UNAUTHENTICATED"),
        ({"tls": tls, "token": token}, "harbour", "PERMISSION_DENIED"),
        ({"token": token, "connect_timeout": 0}, "depot", "needs TLS"),
        ({"tls": stranger, "token": token, "connect_timeout": 0}, "depot", "not trusted"),
    ]:
        with pytest.raises(driftless.Error, match=cause):
            driftless.Client(guarded.server.address, **options).open(map, "van")


def test_a_client_certificate_is_shown(start_server, tmp_path):
    ca, key = make_certificate(tmp_path, "server")
    own = make_certificate(tmp_path, "van")
    server = start_server("--tls-cert", ca, "--tls-key", key, "--tls-client-ca", own[0])
    with driftless.Client(server.address, tls=driftless.Tls(ca, *own)).open("depot", "van") as van:
        assert van.localize(eastward(0)).sequence == 1
    anonymous = driftless.Client(server.address, tls=driftless.Tls(ca), connect_timeout=0)
    with pytest.raises(driftless.Error, match="UNAVAILABLE"):
        anonymous.open("depot", "van")
