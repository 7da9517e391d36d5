"""The Python package when the link, the server or the vehicle fails."""

import itertools
import random
import signal
import threading
import time

import numpy as np
import pytest

import driftless
from harness import wait_for
from scenes import eastward, session_status


def assert_used_once(client, session, steps):
    status = session_status(client, session.id)
    assert (status.open, status.accepted_count) == (False, len(steps))
    client.settle_map("depot")
    path = client.read_trajectory("depot", session.id)
    assert path.map_from_body[:, 0] == pytest.approx(steps)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_a_session_outlives_restarts_of_the_server(server, stop):
    client = driftless.Client(server.address)
    with client.open("depot", "van") as session:
        for step in range(300):
            if step % 100 == 50:
                server.process.send_signal(stop)
                server.process.wait()
                restart = threading.Thread(target=server.start)
                restart.start()
            estimate = session.localize(eastward(step))
            assert estimate.sequence == step + 1
            assert estimate.map_from_body.x == pytest.approx(step)
            if step % 100 == 50:
                restart.join()
    assert session.resumptions == 3
    assert_used_once(client, session, np.arange(300))


def test_closing_outlives_a_restart(server):
    client = driftless.Client(server.address)
    with client.open("depot", "van") as session:
        for step in range(20):
            session.localize(eastward(step))
        server.kill()
        server.start()
    assert_used_once(client, session, np.arange(20))


def test_replies_that_the_link_lost_are_given_again(server, link):
    client = driftless.Client(server.address)
    with driftless.Client(link.address).open("depot", "van") as session:
        link.loses_responses = True
        for step in range(10):
            session.send(eastward(step))
        wait_for(lambda: session_status(client, session.id).accepted_count == 10, "the server")
        link.cut()
        assert [session.receive().map_from_body.x for _ in range(10)] == pytest.approx(range(10))
    assert session.resumptions == 1
    assert_used_once(client, session, np.arange(10))


def test_a_close_whose_answer_was_lost_succeeds(server, link):
    client = driftless.Client(server.address)

    def cut_once_closed():
        wait_for(lambda: not session_status(client, session.id).open, "the close")
        link.cut()

    with driftless.Client(link.address).open("depot", "van") as session:
        session.localize(eastward(0))
        link.loses_responses = True
        threading.Thread(target=cut_once_closed).start()
    assert_used_once(client, session, [0])


@pytest.mark.parametrize("seed", range(3))
def test_any_mix_of_batches_refusals_and_kills_is_answered_once(start_server, seed):
    dice = random.Random(seed)
    server = start_server("--checkpoint-every", "0.1")
    client = driftless.Client(server.address)
    is_good = [dice.random() > 0.15 for _ in range(600)]
    broken = driftless.measurement(0, odometry=(np.nan, 0, 0))
    measurements = (eastward(step) if good else broken for step, good in enumerate(is_good))
    with client.open("depot", "van") as session:
        while batch := list(itertools.islice(measurements, dice.choice([1, 1, 5, 20]))):
            session.send(*batch)
            time.sleep(dice.uniform(0, 0.02))
            if dice.random() < 0.05:
                server.kill()
                server.start()
    replies = [session.receive() for _ in is_good]
    assert session.resumptions > 0
    assert [reply.sequence for reply in replies] == list(range(1, 601))
    assert [isinstance(reply, driftless.Estimate) for reply in replies] == is_good
    assert_used_once(client, session, np.flatnonzero(is_good))


def test_losing_what_the_client_could_not_keep_is_an_error(start_server):
    server = start_server("--checkpoint-every", "60")
    session = driftless.Client(server.address, max_kept_bytes=0).open("depot", "van")
    for step in range(5):
        session.localize(eastward(step))
    server.kill()
    server.start()
    with pytest.raises(driftless.Error, match="DATA_LOSS"):
        session.localize(eastward(5))


@pytest.mark.parametrize("retry_for", [0, 0.2])
def test_a_server_that_stays_away_is_given_up(server, retry_for):
    session = driftless.Client(server.address, retry_for=retry_for).open("depot", "van")
    server.kill()
    with pytest.raises(driftless.Error, match="UNAVAILABLE"):
        session.localize(eastward(0))


@pytest.mark.parametrize("odometry_restarts", [False, True])
def test_a_vehicle_that_restarts_rejoins_its_session(server, odometry_restarts):
    client = driftless.Client(server.address)
    with pytest.raises(KeyError), client.open("depot", "van", rejoin=True) as before:
        assert before.last_sequence == 0
        for step in range(30):
            before.localize(eastward(step))
        raise KeyError
    wait_for(lambda: not session_status(client, before.id).connected, "the stream to end")

    with driftless.Client(server.address).open("depot", "van", rejoin=True) as after:
        assert (after.id, after.last_sequence) == (before.id, 30)
        x = 0 if odometry_restarts else 29
        odometry = driftless.odometry((x, 0, 0), reset=odometry_restarts)
        estimate = after.localize(driftless.measurement(60, odometry=odometry))
    if odometry_restarts:
        # Nothing says that it stood still for those 45 s, and the covariance admits it.
        assert abs(estimate.map_from_body.x - 29) < 3 * np.sqrt(estimate.covariance[0, 0])
    else:
        assert estimate.state == driftless.TrackingState.TRACKING
        assert estimate.map_from_body.x == pytest.approx(29)
