"""Puts the messages of several topics back in order of their stamps."""

from __future__ import annotations

import threading
from collections import deque
from typing import Generic, NamedTuple, TypeVar

_Message = TypeVar("_Message")


class _Held(NamedTuple):
    stamp: int
    arrival: float
    size: int


class Inbox(Generic[_Message]):
    """Holds each message for `delay` seconds, so that a slower sensor's can go before it.

    A scan is published when its sweep is over, which is after the odometry of its stamp. Past
    either bound the oldest messages are dropped. Thread-safe.
    """

    def __init__(self, delay: float, max_messages: int = 8_192, max_bytes: int = 256 << 20) -> None:
        self._delay = delay
        self._max_messages = max_messages
        self._max_bytes = max_bytes
        self._lock = threading.Lock()
        self._held: deque[tuple[_Held, _Message]] = deque()
        self._bytes = 0
        self.dropped = 0

    def put(self, message: _Message, stamp: int, size: int, now: float) -> None:
        with self._lock:
            self._held.append((_Held(stamp, now, size), message))
            self._bytes += size
            while len(self._held) > self._max_messages or self._bytes > self._max_bytes:
                self._bytes -= self._held.popleft()[0].size
                self.dropped += 1

    def take(self, now: float) -> list[_Message]:
        """Those that have waited long enough, and any others with earlier stamps."""
        with self._lock:
            due = [held.stamp for held, _ in self._held if now - held.arrival >= self._delay]
            if not due:
                return []
            last = max(due)
            taken = [entry for entry in self._held if entry[0].stamp <= last]
            self._held = deque(entry for entry in self._held if entry[0].stamp > last)
            self._bytes -= sum(held.size for held, _ in taken)
        return [message for _, message in sorted(taken, key=lambda entry: entry[0].stamp)]
