"""systemd's notification socket: readiness and the watchdog. Silent when not run by systemd."""

import contextlib
import math
import os
import socket

WATCHDOG_INTERVAL = 1.0  # s


def notify(state: str) -> None:
    if path := os.environ.get("NOTIFY_SOCKET"):
        with (
            contextlib.suppress(OSError),
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel,
        ):
            channel.sendto(
                state.encode(), socket.MSG_DONTWAIT, "\0" + path[1:] if path[0] == "@" else path
            )


class Watchdog:
    """Tells systemd each second that the ticks go on."""

    def __init__(self) -> None:
        self._told = -math.inf

    def tick(self, now: float) -> None:
        if now - self._told >= WATCHDOG_INTERVAL:
            self._told = now
            notify("WATCHDOG=1")
