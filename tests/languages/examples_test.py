"""The example in each language, as a user would build and run it."""

import os
import shutil
import subprocess
import sys

import pytest

import driftless
from harness import ROOT, run
from scenes import session_status

EXAMPLES = ROOT / "client/examples"


def install_python(folder):
    """With pip, outside the checkout, and with no index."""
    package = shutil.copytree(ROOT / "client/python", folder / "package")
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", folder / "venv")
    python = folder / "venv/bin/python"
    run(python, "-m", "pip", "install", "--no-index", "--no-build-isolation", package)
    shutil.rmtree(package)
    (installed,) = folder.glob("venv/lib/*/site-packages/driftless")
    assert (installed / "py.typed").exists() and (installed / "v1/measurement_pb2.pyi").exists()
    assert (folder / "venv/bin/driftless-ros-bridge").exists()
    return [python, "-I", shutil.copy(EXAMPLES / "python/vehicle.py", folder)]


def build_go(folder):
    run(EXAMPLES / "go/debian_go.sh", "build", "-o", folder / "vehicle", ".")
    return [folder / "vehicle"]


def find_node(_):
    return ["node", EXAMPLES / "node/vehicle.js"]


@pytest.fixture(scope="module", params=[install_python, build_go, find_node])
def example(request, tmp_path_factory):
    return request.param(tmp_path_factory.mktemp("example"))


def assert_corrected(output, client):
    lines = [line.split() for line in output.splitlines()]
    assert [int(line[0]) for line in lines] == list(range(1, 102))
    status = session_status(client, 1)
    assert (status.open, status.accepted_count) == (False, 101)
    _, x, y, state = lines[-1]
    last = status.estimate.map_from_body
    assert (float(x), float(y)) == pytest.approx((last.x, last.y), abs=1e-3)
    assert state == "TRACKING"
    # How soon live replies are corrected depends on timing. The solution does not.
    path = client.read_trajectory("depot", 1)
    assert path.map_from_body[-1] == pytest.approx((100, 0, 0), abs=0.2)


def test_it_drives_a_session(example, server):
    output = run(*example, server.address)
    client = driftless.Client(server.address)
    client.settle_map("depot")
    assert_corrected(output, client)


def test_it_uses_tls_and_a_token_from_the_environment(example, guarded):
    command = [*example, guarded.server.address]
    environment = {**os.environ, "DRIFTLESS_TLS_CA": str(guarded.ca)}
    refused = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert refused.returncode != 0 and "unauthenticated" in refused.stderr.lower()

    output = run(*command, env={**environment, "DRIFTLESS_TOKEN": guarded.vehicle_token})
    assert len(output.splitlines()) == 101


def test_the_generated_files_are_up_to_date():
    assert run(ROOT / "scripts/generate.sh", "--check") == ""
