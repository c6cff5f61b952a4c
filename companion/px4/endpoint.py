"""One end of the relay: whole MAVLink frames over a link that opens itself again."""

import contextlib
import logging
import re
import socket
import threading
import time

from companion.channels import Address, Channel

IO_TIMEOUT = 0.2  # s that a read or a write may take
RETRY_INTERVAL = 1.0  # s
V1, V2 = 0xFE, 0xFD
_START = re.compile(b"[\xfd\xfe]")

log = logging.getLogger(__name__)


def split(data: bytes) -> tuple[list[bytes], bytes]:
    """Frames, and an unfinished rest. By length alone, so that any dialect's messages pass."""
    frames: list[bytes] = []
    at = 0
    while match := _START.search(data, at):
        at = match.start()
        if len(data) - at < 3:
            return frames, data[at:]
        size = data[at + 1] + (8 if data[at] == V1 else 12 + 13 * (data[at + 2] & 1))
        if at + size > len(data):
            return frames, data[at:]
        frames.append(data[at : at + size])
        at += size
    return frames, b""


def message_id(frame: bytes) -> int:
    return frame[5] if frame[0] == V1 else int.from_bytes(frame[7:10], "little")


class _Accepted:
    """A TCP client, with the methods of a `Channel`."""

    def __init__(self, client: socket.socket) -> None:
        self._client = client
        client.settimeout(IO_TIMEOUT)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self) -> bytes:
        try:
            data = self._client.recv(65536)
        except TimeoutError:
            return b""
        if not data:
            raise ConnectionError("closed by the other end")
        return data

    def write(self, data: bytes) -> None:
        self._client.sendall(data)

    def close(self) -> None:
        self._client.close()


class Endpoint:
    """One thread reads, and any may write. Nothing raises: a broken link shows as silence."""

    def __init__(self, url: str) -> None:
        self._url, self._datagrams = url, url.startswith("udp")
        self._address = Address.parse(url.replace("tcpin://", "tcp://"))
        self._server: socket.socket | None = None
        self._channel: Channel | _Accepted | None = None
        self._rest, self._complained = b"", False
        self._broken = False  # a write failed, and the reader is to close the link
        self._writing = threading.Lock()

    def read(self) -> list[bytes]:
        channel = self._channel
        try:
            if channel is None:
                self._channel, self._rest, self._complained = self._open(), b"", False
                return []
            if self._broken:
                raise ConnectionError("the other end takes no data")
            data = channel.read()
        except OSError as error:
            if not self._complained:
                log.warning("no link on %s (%s); trying again", self._url, error)
            self._complained = True
            self._drop()
            time.sleep(RETRY_INTERVAL if channel is None else 0.0)
            return []
        frames, rest = split(self._rest + data)
        self._rest = b"" if self._datagrams else rest
        return frames

    def write(self, data: bytes) -> None:
        with self._writing:
            if (channel := self._channel) is None or self._broken:
                return
            try:
                channel.write(data)
            except OSError:  # a peer that has stopped reading must not hold up the rest
                self._broken = not self._datagrams

    def close(self) -> None:
        self._drop()
        if self._server is not None:
            self._server.close()

    def _open(self) -> Channel | _Accepted | None:
        if not self._url.startswith("tcpin"):
            return Channel(self._address, IO_TIMEOUT)
        if self._server is None:
            self._server = socket.create_server((self._address.place, self._address.number))
            self._server.settimeout(IO_TIMEOUT)
        try:
            return _Accepted(self._server.accept()[0])
        except TimeoutError:
            return None

    def _drop(self) -> None:
        with self._writing:
            channel, self._channel, self._broken = self._channel, None, False
        if channel is not None:
            with contextlib.suppress(OSError):
                channel.close()
