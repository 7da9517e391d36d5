import contextlib

import pytest

from graph import Node, Peer, check_isolation
from harness import Server


@pytest.fixture(autouse=True)
def stack():
    check_isolation()
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def server_flags():
    return []


@pytest.fixture
def server(tmp_path, stack, server_flags):
    server = Server(tmp_path, *server_flags)
    stack.callback(server.kill)
    return server


@pytest.fixture
def peer(stack):
    return stack.enter_context(contextlib.closing(Peer()))


@pytest.fixture
def start_node(server, tmp_path, stack):
    """Its arguments go after --ros-args, and its keywords are parameters."""

    def start(peer, *arguments, environment={}, **parameters):
        parameters = {"server": server.address, "map": "depot", "vehicle": "amr", **parameters}
        flags = [word for item in parameters.items() for word in ("-p", "%s:=%s" % item)]
        node = Node(peer, tmp_path / "node.log", [*arguments, *flags], environment)
        stack.callback(lambda: print(node.log()))
        stack.callback(node.process.wait)
        stack.callback(node.process.kill)
        return node

    return start
