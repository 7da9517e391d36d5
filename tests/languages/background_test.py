"""The Python package's background mode, through outages of the link and the server."""

import time

import numpy as np
import pytest

import driftless
from driftless import LinkState
from harness import PATIENCE, example_in, free_port, wait_for
from scenes import ODOMETER_SCALE, eastward, ranges_in_room, session_status


def await_state(session, state):
    return wait_for(lambda: (link := session.link()).state == state and link, state)


def await_replies(session):
    wait_for(lambda: session.link().pending == 0, "the replies")


def take_down(link, session):
    link.is_down = True
    link.cut()
    return await_state(session, LinkState.RECONNECTING)


def place_facing_north(session):
    """Parks at the odometry's origin until the server has put that at (100, 50). Gives the time."""
    start = driftless.fix((100, 50), covariance=1e-4, yaw=np.pi / 2, sigma_yaw=1e-3)
    session.submit(driftless.measurement(0, odometry=(0, 0, 0), fix=start))
    for tick in range(1, PATIENCE * 50):
        session.submit(driftless.measurement(tick / 10, odometry=(0, 0, 0)))
        await_replies(session)
        if session.latest().map_from_body.x > 99:
            return tick / 10
    pytest.fail("the start pose was never used")


def test_the_manuals_first_example_steers_and_reports_a_refusal(server, capsys):
    poses, stops = [], []

    def read_sensors():
        for step, x in enumerate(np.linspace(0, 4, 41)):
            odometry = (np.nan if step == 20 else ODOMETER_SCALE * x, 0, 0)
            yield step / 10, odometry, ranges_in_room(x + 0.4, 0, 0)
            await_replies(names["session"])
        yield 4.1, odometry, ranges_in_room(4.4, 0, 0)

    names = {"read_sensors": read_sensors, "steer": poses.append, "stop": stops.append}
    exec(example_in("connecting.md", "python").replace("127.0.0.1:7420", server.address), names)
    assert len(stops) <= 1
    assert poses[-1] == pytest.approx((4, 0, 0), abs=0.05)
    assert "measurement 21 was not used: odometry" in capsys.readouterr().out


def test_odometry_carries_the_estimate_through_an_outage_and_nothing_is_lost(server, link):
    estimates = []
    client = driftless.Client(link.address)
    with client.open_background("depot", "van", on_estimate=estimates.append) as session:
        start = place_facing_north(session)
        assert take_down(link, session).error.is_transient
        for step in range(1, 11):
            session.submit(driftless.measurement(start + step, odometry=(step, 0, 0)))
        # The odometry starts again, somewhere else and facing another way.
        for step in range(6):
            facing_north = (7, 7 + step, 0, 0, 0, 0.5**0.5, 0.5**0.5)
            odometry = driftless.odometry(facing_north, reset=step == 0)
            session.submit(driftless.measurement(start + 10.01 + step, odometry=odometry))

        live = session.latest()
        assert live.map_from_body == pytest.approx((100, 65, np.pi / 2), abs=0.01)
        assert live.map_from_odom == pytest.approx((93, 53, 0), abs=0.01)
        assert (live.distance, live.age) == pytest.approx((15, 15.01))
        assert live.estimate.map_from_body.y == pytest.approx(50, abs=0.01)
        assert session.link().pending == 16

        link.is_down = False
        await_replies(session)
        assert await_state(session, LinkState.CONNECTED).dropped == 0
        assert session.latest().distance == 0
        assert session.latest().map_from_body == pytest.approx(live.map_from_body, abs=0.05)
    assert session.link().state == LinkState.CLOSED
    assert [estimate.sequence for estimate in estimates] == list(range(1, len(estimates) + 1))
    status = session_status(driftless.Client(server.address), 1)
    assert (status.open, status.accepted_count) == (False, len(estimates))


def test_it_starts_before_its_server_and_drops_the_oldest_past_its_bound(server):
    server.kill()
    client = driftless.Client(server.address, connect_timeout=0, retry_for=0)
    with client.open_background("depot", "van", max_waiting=10) as session:
        for step in range(25):
            session.submit(eastward(step))
        link = wait_for(lambda: session.link().error and session.link(), "the cause")
        assert (link.state, link.pending, link.dropped) == (LinkState.CONNECTING, 10, 15)
        assert session.latest() is None
        server.start()
        await_replies(session)
    client.settle_map("depot")
    assert client.read_trajectory("depot", 1).times == pytest.approx(np.arange(15, 25) / 2)


def test_a_reset_that_was_dropped_is_not_taken_for_motion(link):
    with driftless.Client(link.address).open_background("depot", "van", max_waiting=2) as session:
        session.submit(eastward(0))
        await_replies(session)
        take_down(link, session)
        for step in range(1, 5):
            odometry = driftless.odometry((1, 0, 0), reset=step == 1)
            session.submit(driftless.measurement(step / 2, odometry=odometry))
        link.is_down = False
        await_replies(session)
        assert session.link().dropped == 2
        assert session.latest().estimate.map_from_body == pytest.approx((0, 0, 0), abs=0.01)


def test_odometry_without_a_heading_keeps_the_servers(link):
    with driftless.Client(link.address).open_background("depot", "van") as session:
        # East, and then north.
        for step in range(20):
            session.submit(driftless.measurement(step, odometry=(min(step, 9), max(step - 9, 0))))
        await_replies(session)
        take_down(link, session)
        session.submit(driftless.measurement(21, odometry=(9, 12)))
        assert session.latest().map_from_body == pytest.approx((9, 12, np.pi / 2), abs=0.01)
        link.is_down = False
        await_replies(session)


def test_a_session_that_expired_during_an_outage_is_replaced(start_server):
    server = start_server("--max-idle", "2")
    client = driftless.Client(server.address)
    session = client.open_background("depot", "van")
    session.submit(eastward(0))
    await_replies(session)
    wait_for(lambda: not session_status(client, 1).open, "the session to expire")
    steps = iter(range(1, 100_000))

    def is_answered_again():
        session.submit(eastward(next(steps)))
        time.sleep(0.1)
        return session.latest().estimate.time > 0

    wait_for(is_answered_again, "a new session")
    session.close(PATIENCE)
    assert session_status(client, 2).vehicle == "van"


def test_a_displaced_vehicle_does_not_take_its_name_back(server):
    client = driftless.Client(server.address)
    session = client.open_background("depot", "van")
    await_state(session, LinkState.CONNECTED)
    with client.open("depot", "van") as other:
        assert "newer session" in await_state(session, LinkState.FAILED).error.detail
        session.submit(eastward(0))
        with pytest.raises(driftless.Error, match="ABORTED"):
            session.close()
        assert other.localize(eastward(0)).sequence == 1


def test_closing_without_a_server_gives_up_and_says_why():
    session = driftless.Client(f"127.0.0.1:{free_port()}").open_background("depot", "van")
    session.submit(eastward(0))
    wait_for(lambda: session.link().error, "the cause")
    with pytest.raises(driftless.Error, match="1 measurements unanswered.*failed to connect"):
        session.close(timeout=0)
    with pytest.raises(ValueError, match="closed"):
        session.submit(eastward(1))


def test_closing_gives_up_on_a_link_that_swallows_the_replies(server, link):
    session = driftless.Client(link.address).open_background("depot", "van")
    await_state(session, LinkState.CONNECTED)
    link.loses_responses = True
    session.submit(eastward(0))
    with pytest.raises(driftless.Error, match="DEADLINE_EXCEEDED"):
        session.close(timeout=0.1)
