"""The requests that a session may have to send again, and when it can let go of them."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from driftless.errors import Refusal
from driftless.estimates import Estimate


class Outbox:
    """Keeps each request until it is answered and durable.

    Past `max_bytes` it forgets the oldest that are answered. The session could then not be resumed
    if the server lost them.
    """

    def __init__(self, last_sequence: int, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        # Each with the number of its measurements.
        self._unanswered: deque[tuple[bytes, int]] = deque()
        # Each with the durable sequence number at which it can go.
        self._answered: deque[tuple[bytes, int]] = deque()
        self._answered_bytes = 0
        self._durable = 0
        self._echoes = 0
        self.unanswered_bytes = 0
        self.unanswered_measurements = 0
        # The highest sequence numbers that were answered with an estimate, and let go.
        self.accepted = last_sequence
        self.forgotten = 0

    def add(self, request: bytes, measurements: int) -> None:
        self._unanswered.append((request, measurements))
        self.unanswered_bytes += len(request)
        self.unanswered_measurements += measurements

    def start_again(self, resumed_after: int) -> list[bytes]:
        """What a new stream must be sent: what the server has lost, and what it has not answered.

        The responses to the first kind will come again.
        """
        lost = [request for request, needed_until in self._answered if needed_until > resumed_after]
        self._echoes = len(lost)
        return lost + [request for request, _ in self._unanswered]

    def is_settled(self) -> bool:
        """Whether the stream owes no response."""
        return not self._echoes and not self._unanswered

    def answer(self, replies: Sequence[Estimate | Refusal]) -> bool:
        """Takes the stream's next response. False if it repeats one that came before."""
        if self._echoes:
            self._echoes -= 1
            return False
        request, measurements = self._unanswered.popleft()
        self.unanswered_bytes -= len(request)
        self.unanswered_measurements -= measurements
        for reply in replies:
            if isinstance(reply, Estimate):
                self.accepted = max(self.accepted, reply.sequence)
                self._durable = max(self._durable, reply.durable_sequence)
        # A refused measurement bears on the next, so it goes only with that.
        ends_refused = isinstance(replies[-1], Refusal)
        self._answered.append((request, self.accepted + ends_refused))
        self._answered_bytes += len(request)
        self._trim()
        return True

    def _trim(self) -> None:
        while self._answered and (
            self._answered[0][1] <= self._durable or self._answered_bytes > self._max_bytes
        ):
            request, needed_until = self._answered.popleft()
            self._answered_bytes -= len(request)
            self.forgotten = min(needed_until, self.accepted)
