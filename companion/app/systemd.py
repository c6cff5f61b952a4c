"""systemd's notification socket: readiness and the watchdog. Silent when not run by systemd."""

import contextlib
import os
import socket


def notify(state: str) -> None:
    if path := os.environ.get("NOTIFY_SOCKET"):
        with (
            contextlib.suppress(OSError),
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel,
        ):
            channel.sendto(
                state.encode(), socket.MSG_DONTWAIT, "\0" + path[1:] if path[0] == "@" else path
            )
