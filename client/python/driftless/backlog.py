"""The measurements that wait for the link."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from driftless.dead_reckoning import Mark
from driftless.v1.measurement_pb2 import Measurement

# Larger batches save no more CPU, and these pass a proxy that limits a stream to 1 MB.
_BATCH_MEASUREMENTS = 256
_BATCH_BYTES = 256 << 10


class Waiting(NamedTuple):
    measurement: Measurement
    size: int
    mark: Mark | None


class Backlog:
    """Past either bound it drops the oldest. Not thread-safe."""

    def __init__(self, max_measurements: int, max_bytes: int) -> None:
        if max_measurements < 1 or max_bytes < 1:
            raise ValueError("max_waiting and max_waiting_bytes must be positive")
        self._max_measurements = max_measurements
        self._max_bytes = max_bytes
        self._waiting: deque[Waiting] = deque()
        self._bytes = 0
        self._dropped_reset = False
        self.dropped = 0

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, waiting: Waiting) -> None:
        self._waiting.append(waiting)
        self._bytes += waiting.size
        while len(self._waiting) > self._max_measurements or self._bytes > self._max_bytes:
            self._dropped_reset |= self._pop().measurement.odometry.reset
            self.dropped += 1

    def take_batch(self) -> list[Waiting]:
        """The oldest, as many as should travel together."""
        batch: list[Waiting] = []
        size = 0
        while self._waiting and len(batch) < _BATCH_MEASUREMENTS:
            size += self._waiting[0].size
            if batch and size > _BATCH_BYTES:
                break
            batch.append(self._pop())
            # Otherwise the server would take the odometry's jump for motion.
            if self._dropped_reset and batch[-1].measurement.HasField("odometry"):
                batch[-1].measurement.odometry.reset = True
                self._dropped_reset = False
        return batch

    def _pop(self) -> Waiting:
        oldest = self._waiting.popleft()
        self._bytes -= oldest.size
        return oldest
