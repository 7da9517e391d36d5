"""How a client reaches its server: addresses, TLS, the token, and trying again."""

from __future__ import annotations

import copy
import math
import os
import random
import re
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import grpc

from driftless.errors import Error

_Result = TypeVar("_Result")

# A silent server is pinged after this long, and given up as long again later.
_KEEPALIVE_MS = 10_000
_CHANNEL_OPTIONS = (
    ("grpc.keepalive_time_ms", _KEEPALIVE_MS),
    ("grpc.keepalive_timeout_ms", _KEEPALIVE_MS),
    # Newer releases of gRPC go by this one instead, which is a minute by default.
    ("grpc.http2.ping_timeout_ms", _KEEPALIVE_MS),
    ("grpc.http2.max_pings_without_data", 0),
    # Despite its name, this is how long one attempt to connect may take.
    ("grpc.min_reconnect_backoff_ms", 5_000),
    # A new channel must not inherit the back-off of the one that failed.
    ("grpc.use_local_subchannel_pool", 1),
    # gRPC's retries keep a copy of what a stream sends.
    ("grpc.enable_retries", 0),
    ("grpc.max_receive_message_length", 32 << 20),
)
_FIRST_PAUSE = 0.05
_LONGEST_PAUSE = 2.0

_CAUSES = (
    ("Connection refused", "nothing listens there"),
    ("DNS resolution failed", "the name is unknown"),
    ("wrong version number", "it has no TLS"),
    ("WRONG_VERSION_NUMBER", "it has no TLS"),
    ("certificate verify failed", "its certificate is not trusted, or has expired"),
    ("CERTIFICATE_VERIFY_FAILED", "its certificate is not trusted, or has expired"),
    ("is not in peer certificate", "its certificate is for another name"),
)
_HUNG_UP = ("Socket closed", "Connection reset", "Broken pipe")


@dataclass(frozen=True)
class Tls:
    """Paths of PEM files. `Tls()` trusts gRPC's default authorities."""

    ca: str | os.PathLike[str] | None = None
    # For a server that asks clients for a certificate.
    certificate: str | os.PathLike[str] | None = None
    key: str | os.PathLike[str] | None = None


def _tls_from_environment() -> Tls | None:
    paths = [os.environ.get(f"DRIFTLESS_TLS_{name}") or None for name in ("CA", "CERT", "KEY")]
    enabled = os.environ.get("DRIFTLESS_TLS", "").lower() not in ("", "0", "false", "no", "off")
    return Tls(*paths) if enabled or any(paths) else None


def _read_pem(path: str | os.PathLike[str] | None) -> bytes | None:
    if path is None:
        return None
    pem = Path(path).read_bytes()
    if b"-----BEGIN " not in pem:
        raise ValueError(f"{path}: is not a PEM file")
    return pem


def _credentials(tls: Tls) -> grpc.ChannelCredentials:
    if (tls.certificate is None) != (tls.key is None):
        raise ValueError("a client certificate and its key go together")
    return grpc.ssl_channel_credentials(
        _read_pem(tls.ca), _read_pem(tls.key), _read_pem(tls.certificate)
    )


class Connection:
    """Makes channels to whichever replica answered last. See `Client` for the arguments."""

    def __init__(
        self,
        addresses: str,
        token: str | None,
        tls: Tls | None,
        connect_timeout: float,
        retry_for: float,
        timeout: float,
    ) -> None:
        self._addresses = [address.strip() for address in addresses.split(",")]
        for address in self._addresses:
            if not re.fullmatch(r"[^/\s]+:\d+", address):
                raise ValueError(f'"{address}" is not HOST:PORT')
        token = os.environ.get("DRIFTLESS_TOKEN", "") if token is None else token
        if not re.fullmatch("[!-~]*", token):
            raise ValueError("the token has spaces or other characters that no token has")
        tls = tls or _tls_from_environment()
        self._credentials = _credentials(tls) if tls else None
        self._connect_timeout = connect_timeout
        self._current = 0
        self._reached = False
        self.metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self.retry_for = retry_for
        self.timeout = timeout
        #: Why `retry` is trying again, while it is.
        self.outage: Error | None = None
        self._cancelled = threading.Event()

    def persistent_copy(self) -> Connection:
        """One that keeps trying until it is cancelled."""
        connection = copy.copy(self)
        connection._connect_timeout = connection.retry_for = math.inf
        connection.outage = None
        connection._cancelled = threading.Event()
        return connection

    def cancel(self) -> None:
        """From any thread: makes every wait on this connection fail, now and later."""
        self._cancelled.set()

    def check(self) -> None:
        if self._cancelled.is_set():
            raise Error(grpc.StatusCode.CANCELLED, "the connection was cancelled")

    def new_channel(self) -> grpc.Channel:
        """The caller closes it."""
        address = self._addresses[self._current]
        options = list(_CHANNEL_OPTIONS)
        # gRPC would send even these to the proxy that the environment names.
        if address.startswith(("127.", "localhost:", "[::1]:")):
            options.append(("grpc.enable_http_proxy", 0))
        if self._credentials is None:
            return grpc.insecure_channel(address, options)
        return grpc.secure_channel(address, self._credentials, options)

    def retry(self, attempt: Callable[[], _Result], cause: Error | None = None) -> _Result:
        """Calls `attempt`, on each address in turn, until it no longer fails with UNAVAILABLE.

        `cause` is the failure that makes it necessary, if any.
        """
        self.outage = cause
        deadline = None
        pause = _FIRST_PAUSE
        tries = 0
        while True:
            self.check()
            try:
                result = attempt()
                self._reached = True
                self.outage = None
                return result
            except Error as error:
                if not error.is_transient:
                    raise
                self.outage = error
                tries += 1
                patience = self.retry_for if self._reached else self._connect_timeout
                deadline = deadline or time.monotonic() + patience
                if tries >= len(self._addresses) and time.monotonic() >= deadline:
                    where = ",".join(self._addresses)
                    message = f"no server answers at {where}: {self._cause(error.detail)}"
                    raise Error(error.code, message) from None
            self._current = (self._current + 1) % len(self._addresses)
            # A fleet that has lost its server must not come back all at once.
            self._cancelled.wait(random.uniform(pause / 2, pause))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _cause(self, detail: str) -> str:
        """What gRPC's account of a failed connection means, or else that account."""
        for words, cause in _CAUSES:
            if words in detail:
                return cause
        if self._reached or not any(words in detail for words in _HUNG_UP):
            return detail
        if self._credentials is None:
            return "it hung up, as it does when it needs TLS"
        return "it hung up, as it does when it needs a client certificate that it trusts"
