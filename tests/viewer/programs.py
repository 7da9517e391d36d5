"""A real server on loopback ports, and recordings to replay into it."""

import json
import math
import os
import subprocess
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterable
from email.message import Message
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

PROGRAMS = Path(os.environ.get("DRIFTLESS_BIN", Path(__file__).parents[2] / "build/bin"))
# Far longer than anything should need.
PATIENCE_SECONDS = 120

T = TypeVar("T")


def eventually(probe: Callable[[], T | None]) -> T:
    """The first true value that `probe` gives."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := probe()):
        if time.monotonic() > deadline:
            raise AssertionError("the condition never came true")
        time.sleep(0.1)
    return value


def driftless(*arguments: str | Path) -> str:
    done = subprocess.run(
        [PROGRAMS / "driftless", *arguments], capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        raise AssertionError(done.stderr)
    return done.stdout


class Reply(NamedTuple):
    code: int
    headers: Message
    body: bytes


class Server:
    def __init__(self, *more: str, **grants: list[str]) -> None:
        """Each keyword names a token, and gives the flags that make it."""
        self._temporary = tempfile.TemporaryDirectory()
        self.folder = Path(self._temporary.name)
        file = self.folder / "tokens.json"
        self.tokens = {
            name: driftless("tokens", "create", name, "--file", file, *grant).strip()
            for name, grant in grants.items()
        }
        flags = [*more, *(["--tokens", file] if grants else [])]
        log = self.log = self.folder / "server.log"
        ports = ["--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"]
        command = [PROGRAMS / "driftless-server", *ports, "--data", self.folder / "data", *flags]
        with log.open("w") as errors:
            self._processes = [subprocess.Popen(command, stderr=errors)]

        def listening() -> list[str]:
            if self._processes[0].poll() is not None:
                raise AssertionError(log.read_text())
            lines = log.read_text().split("\n")[:-1]
            return [line for line in lines if '"listening"' in line]

        event = json.loads(eventually(listening)[0])
        self.address: str = event["grpc"]
        self.url = f"http://{event['http']}/"

    def close(self) -> None:
        for process in reversed(self._processes):
            process.kill()
            process.wait()
        self._temporary.cleanup()

    def run(self, *arguments: str | Path) -> str:
        return driftless(*arguments, "--server", self.address)

    def replay(self, name: str, recordings: Iterable[Path], *flags: str | Path) -> None:
        self.run("replay", *recordings, "--map", name, "--out", self.folder / name, *flags)

    def play(
        self, name: str, recordings: Iterable[Path], speed: float = 1
    ) -> subprocess.Popen[bytes]:
        """Starts the recordings as live vehicles."""
        flags = ["--map", name, "--server", self.address, "--out", self.folder / name]
        command = [PROGRAMS / "driftless", "replay", *recordings, "--speed", str(speed), *flags]
        self._processes.append(subprocess.Popen(command, stdout=subprocess.DEVNULL))
        return self._processes[-1]

    def get(self, path: str, authorization: str = "") -> Reply:
        return self.request("GET", path, {"Authorization": authorization} if authorization else {})

    def request(self, method: str, path: str, headers: dict[str, str]) -> Reply:
        request = urllib.request.Request(self.url + path, headers=headers, method=method)
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            reply = opener.open(request)
        except urllib.error.HTTPError as error:
            reply = error
        with reply:
            return Reply(reply.status, reply.headers, reply.read())

    def feed(self, feed: str, name: str = "") -> Any:
        reply = self.get(f"api/{feed}?map={name}")
        if reply.code != 200:
            raise AssertionError(reply.body)
        return json.loads(reply.body)

    def vehicle(
        self,
        name: str,
        start: tuple[float, float] | None,
        speed: float = 0,
        turn_rate: float = 0,
        seconds: int = 600,
        covariance: str = "0.01,0,0.01",
    ) -> Path:
        """A recording that sets off along x. Without a start, nothing ties it to the map."""
        folder = self.folder / "recordings" / name
        folder.mkdir(parents=True)
        rows = ["time,x,y,yaw"]
        x = y = 0.0
        for step in range(2 * seconds + 1):
            yaw = turn_rate * step / 2
            rows.append(f"{step / 2},{x:.4f},{y:.4f},{math.remainder(yaw, math.tau):.5f}")
            x += speed / 2 * math.cos(yaw + turn_rate / 4)
            y += speed / 2 * math.sin(yaw + turn_rate / 4)
        (folder / "poses.csv").write_text("\n".join(rows) + "\n")
        if start:
            (folder / "fixes.csv").write_text(
                "time,x,y,cov_xx,cov_xy,cov_yy,yaw,sigma_yaw\n"
                f"0,{start[0]},{start[1]},{covariance},0,0.001\n"
            )
        return folder

    def crowd(self, count: int) -> list[Path]:
        """Vehicles that circle, in rows of ten."""
        return [
            self.vehicle(f"cart{i:03}", (i % 10 * 30, i // 10 * 30), 3, 0.25, seconds=300)
            for i in range(count)
        ]

    def office(self, *flags: str) -> Path:
        """A robot's two laps of an office floor's corridor, from (15, 0) along x."""
        folder = self.folder / "".join(["office", *flags])
        driftless("simulate", "indoor", "--out", folder, *flags)
        return folder / "recordings/robot"

    def town(self) -> list[Path]:
        """The demo's recordings. Their truth is in town/truth."""
        driftless("simulate", "town", "--out", self.folder / "town")
        return sorted((self.folder / "town/recordings").iterdir())
