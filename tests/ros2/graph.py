"""driftless-ros2 as its own process, and the rest of a ROS 2 graph played by Fast DDS."""

import json
import os
import signal
import socket
import subprocess
import threading
from collections import defaultdict
from pathlib import Path

from harness import BIN, PATIENCE, wait_for

# No multicast, and one peer.
CYCLONE = (
    '<General><Interfaces><NetworkInterface name="lo"/></Interfaces>'
    "<AllowMulticast>false</AllowMulticast></General>,"
    '<Discovery><ParticipantIndex>auto</ParticipantIndex><Peers><Peer address="127.0.0.1"/></Peers>'
    "</Discovery>"
)


def check_isolation():
    names = [name for _, name in socket.if_nameindex()]
    routes = Path("/proc/net/route").read_text().splitlines()[1:]
    assert "lo" in names and not routes, "run this through tests/ros2/isolated.sh"


class Peer:
    """`received` holds each topic's messages, as the independent decoder reads them."""

    def __init__(self, domain=0):
        check_isolation()
        command = ["node", Path(__file__).with_name("peer.mjs"), BIN / "fastdds_peer", str(domain)]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.received = defaultdict(list)
        self.matched = set()
        threading.Thread(target=self._listen, daemon=True).start()

    def advertise(self, topic, type, reliable=True, latched=False):
        self._tell(command="publish", topic=topic, type=type, reliable=reliable, latched=latched)

    def subscribe(self, topic, type, latched=False):
        self._tell(command="subscribe", topic=topic, type=type, reliable=True, latched=latched)

    def send(self, topic, message):
        """A dictionary, whose missing fields are zero, or bytes of CDR."""
        form = {"cdr": message.hex()} if isinstance(message, bytes) else {"message": message}
        self._tell(command="send", topic=topic, **form)

    def close(self):
        self._process.stdin.close()
        assert self._process.wait(PATIENCE) == 0

    def _tell(self, **command):
        print(json.dumps(command), file=self._process.stdin, flush=True)

    def _listen(self):
        for event in map(json.loads, self._process.stdout):
            if event["event"] == "matched":
                self.matched.add(event["topic"])
            else:
                self.received[event["topic"]].append(event["message"])


class Node:
    """The node under test, with what `peer` hears of its diagnostics."""

    def __init__(self, peer, log, arguments, environment):
        check_isolation()
        self._peer = peer
        self._log = log
        ambient = {k: v for k, v in os.environ.items() if not k.startswith(("ROS_", "DRIFTLESS_"))}
        with log.open("w") as file:
            self.process = subprocess.Popen(
                [BIN / "driftless-ros2", "--ros-args", *arguments],
                env={**ambient, "CYCLONEDDS_URI": CYCLONE, **environment},
                stderr=file,
            )
        peer.subscribe("/diagnostics", "diagnostic_msgs/DiagnosticArray")

    def log(self):
        return self._log.read_text()

    def health(self, part):
        """The part's latest status, with its values as a dictionary."""
        assert self.process.poll() is None, self.log()
        for report in self._peer.received["/diagnostics"][-1:]:
            (status,) = (it for it in report["status"] if it["name"].endswith(f": {part}"))
            return {**status, "values": {it["key"]: it["value"] for it in status["values"]}}
        return {"message": "", "values": {}}

    def await_health(self, part, words):
        def saying():
            return words in (health := self.health(part))["message"] and health

        return wait_for(saying, f'"{words}" of {part}')

    def await_count(self, topic, name, least=1):
        wait_for(lambda: int(self.health(topic)["values"].get(name, 0)) >= least, (topic, name))

    def await_discovery(self, *topics):
        """Until both ends have matched, so that even a best-effort message is delivered."""
        for topic in topics:
            self.await_count(topic, "publishers")
            wait_for(lambda: topic in self._peer.matched, f"a subscriber of {topic}")

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(PATIENCE)
