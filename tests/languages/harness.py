"""The real server, on loopback, and a link to it that can be cut."""

import contextlib
import json
import os
import socket
import subprocess
import threading
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("DRIFTLESS_BIN", ROOT / "build/bin"))
# Only a failing test waits this long.
PATIENCE = 120


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def run(*command, **options):
    """The output of a program that must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@contextlib.contextmanager
def running(*command, **options):
    process = subprocess.Popen(command, **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def example_in(page, language):
    """The first block of that language in a page of the manual."""
    return (ROOT / "docs" / page).read_text().split(f"```{language}\n")[1].split("```")[0]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def make_certificate(folder, name):
    """A self-signed certificate for loopback, and its key."""
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    names = f"-subj /CN={name} -addext subjectAltName=IP:127.0.0.1"
    run(*request.split(), *names.split(), "-out", certificate, "-keyout", key)
    return certificate, key


class Server:
    def __init__(self, folder, *flags):
        self._folder = folder
        self._flags = flags
        self.address = "127.0.0.1:0"
        self.start()

    def start(self):
        """On the same port and data as before."""
        log = self._folder / "server.log"
        flags = ["--listen", self.address, "--http", "", "--data", self._folder / "data"]
        with log.open("w") as file:
            self.process = subprocess.Popen(
                [BIN / "driftless-server", *flags, *self._flags], stderr=file
            )

        def listening():
            assert self.process.poll() is None, log.read_text()
            lines = log.read_text().split("\n")[:-1]
            return next((json.loads(line) for line in lines if '"listening"' in line), None)

        self.address = wait_for(listening, "the server")["grpc"]

    def kill(self):
        self.process.kill()
        self.process.wait()


class Link:
    """A TCP relay to a server."""

    def __init__(self, server):
        self._port = int(server.address.split(":")[1])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = []
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.loses_responses = False
        self.is_down = False
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        """Breaks the present connections. New ones work, unless it is down."""
        sockets, self._sockets = self._sockets, []
        for end in sockets:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        self.loses_responses = False

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                if self.is_down:
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", self._port))
                self._sockets += [near, far]
                for ends in ((near, far, False), (far, near, True)):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink, from_server):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(1 << 16):
                if not (from_server and self.loses_responses):
                    sink.sendall(data)
