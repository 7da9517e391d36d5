"""The Python client, and the C++ one in `driftless replay`, through the real nginx and HAProxy."""

import contextlib
import shutil
import subprocess

import numpy as np
import pytest

import driftless
from harness import BIN, PATIENCE, example_in, free_port, listens, run, running, wait_for
from scenes import eastward, points_in_room, session_status

NGINX = """
daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
http {
  access_log off; client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp;
  uwsgi_temp_path tmp; scgi_temp_path tmp;
  %s
}
"""
PROXIES = {
    "nginx": NGINX % example_in("proxies.md", "nginx"),
    "nginx-defaults": NGINX
    % "server { listen 7420 http2; location / { grpc_pass grpc://driftless:7420; } }",
    "haproxy": example_in("proxies.md", "haproxy"),
}
# Of 100 kB each.
CLOUDS = 60


@pytest.fixture
def start_proxy(tmp_path):
    with contextlib.ExitStack() as stack:

        def start(name, server):
            port = free_port()
            text = PROXIES[name].replace("driftless:7420", server.address)
            for everywhere, word in (("listen 7420", "listen"), ("bind :7420", "bind")):
                text = text.replace(everywhere, f"{word} 127.0.0.1:{port}")
            assert f"127.0.0.1:{port}" in text
            file = tmp_path / "proxy.conf"
            file.write_text(text)
            program, *flags = (
                ("haproxy", "-db", "-f") if name == "haproxy" else ("nginx", "-p", tmp_path, "-c")
            )
            stack.enter_context(running(shutil.which(program) or f"/sbin/{program}", *flags, file))
            wait_for(lambda: listens(port), name)
            return f"127.0.0.1:{port}"

        yield start


def cloud(step, size=100_000):
    """The room from `step` decimetres along it, with its points repeated to that many bytes."""
    return np.resize(points_in_room(step / 10, 0, 0), (size // 12, 3))


def scanned(step, size=100_000):
    scan = driftless.point_cloud(cloud(step, size))
    return driftless.measurement(step / 10, odometry=(step / 10, 0, 0), scan=scan)


def write_recording(folder, clouds):
    (folder / "velodyne").mkdir(parents=True)
    for step, points in enumerate(clouds):
        records = np.column_stack([points, np.zeros(len(points))]).astype("<f4")
        records.tofile(folder / f"velodyne/{step:06}.bin")
    (folder / "times.txt").write_text("".join(f"{step / 10}\n" for step in range(len(clouds))))
    return folder


def replay(recording, address, out, *flags):
    command = (BIN / "driftless", "replay", recording, "--server", address, "--out", out, *flags)
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)


@pytest.mark.parametrize("proxy", PROXIES)
@pytest.mark.parametrize("overlapped", [False, True])
def test_each_measurement_is_answered_once(server, start_proxy, proxy, overlapped):
    with driftless.Client(start_proxy(proxy, server)).open("depot", "van") as session:
        replies = []
        for step in range(CLOUDS):
            session.send(scanned(step))
            replies += [] if overlapped else [session.receive()]
    replies += [session.receive() for _ in range(session.pending)]
    assert [reply.sequence for reply in replies] == list(range(1, CLOUDS + 1))
    assert replies[-1].map_from_body.x == pytest.approx((CLOUDS - 1) / 10, abs=0.05)
    assert (session.resumptions > 0) == (proxy == "nginx-defaults")
    status = session_status(driftless.Client(server.address), session.id)
    assert (status.open, status.accepted_count) == (False, CLOUDS)


@pytest.mark.parametrize("proxy", PROXIES)
def test_a_replay_has_every_reply(server, start_proxy, proxy, tmp_path):
    van = write_recording(tmp_path / "van", [cloud(step) for step in range(CLOUDS)])
    results = []
    for name, address in (("direct", server.address), ("proxied", start_proxy(proxy, server))):
        done = replay(van, address, tmp_path / name, "--map", name)
        assert done.returncode == 0, done.stderr
        results.append((tmp_path / name / "van.live.csv").read_text().splitlines())
    # A batch that is sent again settles the map again, so a cut stream's replies are not bit-equal.
    if proxy != "nginx-defaults":
        assert results[1] == results[0]
    rows = np.loadtxt(results[1], delimiter=",", skiprows=1, usecols=(0, 1, 2))
    assert rows[:, 0] == pytest.approx(np.arange(CLOUDS) / 10)
    assert rows[:, 1:] == pytest.approx(np.outer(rows[:, 0], (1, 0)), abs=0.01)


def test_a_request_that_can_never_pass_is_given_up_with_the_cause(server, start_proxy, tmp_path):
    address = start_proxy("nginx-defaults", server)
    session = driftless.Client(address).open("depot", "van")
    with pytest.raises(driftless.Error, match="no progress.*RST_STREAM.*proxy"):
        session.localize(scanned(0, size=2_000_000))

    # A replay thins its clouds, so this one is a planar lidar's log with very many beams.
    beams = 300_000
    log = tmp_path / "van.clf"
    log.write_text(f"FLASER {beams} {'5 ' * beams}0 0 0 0 0 0 1 host 1\n")
    done = replay(log, address, tmp_path / "out")
    assert done.returncode == 1 and "no progress" in done.stderr and "proxy" in done.stderr


@pytest.mark.parametrize("proxy", ["nginx", "haproxy"])
def test_a_session_outlives_the_server_behind_the_proxy(server, start_proxy, proxy):
    with driftless.Client(start_proxy(proxy, server)).open("depot", "van") as session:
        for step in range(20):
            if step == 10:
                server.kill()
                server.start()
            assert session.localize(eastward(step)).map_from_body.x == pytest.approx(step)
    assert session_status(driftless.Client(server.address), session.id).accepted_count == 20


def test_the_servers_objections_come_through_haproxy(start_server, start_proxy, tmp_path):
    tokens = tmp_path / "tokens.json"
    flags = ("--role", "vehicle", "--map", "depot", "--file", tokens)
    token = run(BIN / "driftless", "tokens", "create", "van", *flags).strip()
    address = start_proxy("haproxy", start_server("--tokens", tokens))
    with pytest.raises(driftless.Error, match="UNAUTHENTICATED"):
        driftless.Client(address, connect_timeout=PATIENCE).open("depot", "van")
    client = driftless.Client(address, token=token, connect_timeout=PATIENCE)
    with pytest.raises(driftless.Error, match="PERMISSION_DENIED"):
        client.open("depot", "tug")

    displaced = client.open("depot", "van")
    with client.open("depot", "van"), pytest.raises(driftless.Error, match="newer|has ended"):
        displaced.localize(eastward(0))


def test_a_replay_is_told_of_a_bad_vehicle_name_through_haproxy(server, start_proxy, tmp_path):
    van = write_recording(tmp_path / ("v" * 200), [cloud(0)])
    done = replay(van, start_proxy("haproxy", server), tmp_path / "out")
    assert done.returncode == 1 and "open.vehicle" in done.stderr
