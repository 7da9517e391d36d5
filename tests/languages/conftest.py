import contextlib
import os
from types import SimpleNamespace

import pytest

from harness import BIN, Link, Server, make_certificate, run


@pytest.fixture(autouse=True)
def no_ambient_credentials(monkeypatch):
    for name in list(os.environ):
        if name.startswith(("DRIFTLESS_TOKEN", "DRIFTLESS_TLS", "DRIFTLESS_STORE")):
            monkeypatch.delenv(name)


@pytest.fixture
def start_server(tmp_path_factory):
    with contextlib.ExitStack() as stack:

        def start(*flags):
            server = Server(tmp_path_factory.mktemp("server"), *flags)
            stack.callback(server.kill)
            return server

        yield start


@pytest.fixture
def server(start_server):
    return start_server()


@pytest.fixture
def link(server):
    with contextlib.closing(Link(server)) as link:
        yield link


@pytest.fixture
def guarded(start_server, tmp_path):
    """A server with TLS, and a token of each of two roles for the map `depot`."""
    ca, key = make_certificate(tmp_path, "server")
    file = tmp_path / "tokens.json"

    def token(role, *flags):
        flags = ("--role", role, "--map", "depot", "--file", file, *flags)
        return run(BIN / "driftless", "tokens", "create", role, *flags).strip()

    vehicle, viewer = token("vehicle", "--vehicle", "*"), token("viewer")
    server = start_server("--tls-cert", ca, "--tls-key", key, "--tokens", file)
    return SimpleNamespace(server=server, ca=ca, vehicle_token=vehicle, viewer_token=viewer)
