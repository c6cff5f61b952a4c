"""MAVLink over UDP, TCP or serial for the bench. Nothing here waits."""

import contextlib
import socket
from urllib.parse import urlsplit

import serial

from companion import wire
from companion.errors import InputError
from companion.flight.link import check_url
from companion.mavlink import Message

LOOPBACK = "127.0.0.1"


class Port:
    """Takes the same URLs as `npvo fly`."""

    def __init__(self, url: str) -> None:
        self._reader, self._writer = wire.Reader(), wire.Writer()
        self._serial: serial.Serial | None = None
        self._socket: socket.socket | None = None
        self._peer: tuple[str, int] | None = None
        self._listening = url.startswith("udpin")
        if url != f"udpin://{LOOPBACK}:0":
            check_url(url)
        try:
            self._open(url)
        except (OSError, ValueError) as error:
            self.close()
            raise InputError(f"cannot open {url}: {error}") from None

    @property
    def number(self) -> int:
        assert self._socket is not None
        return int(self._socket.getsockname()[1])

    def send(self, message: Message) -> None:
        data = self._writer.encode(message)
        with contextlib.suppress(OSError):  # a peer that is gone shows as silence
            if self._serial is not None:
                self._serial.write(data)
            elif self._socket is not None and self._socket.type == socket.SOCK_STREAM:
                self._socket.sendall(data)
            elif self._socket is not None and self._peer is not None:
                self._socket.sendto(data, self._peer)

    def receive(self) -> list[Message]:
        messages = []
        with contextlib.suppress(OSError):
            while data := self._read():
                messages += self._reader.feed(data)
        return messages

    def close(self) -> None:
        for channel in (self._serial, self._socket):
            if channel is not None:
                channel.close()

    def _read(self) -> bytes:
        if self._serial is not None:
            return bytes(self._serial.read(4096))
        assert self._socket is not None
        data, sender = self._socket.recvfrom(65536)
        if self._listening:
            self._peer = sender
        return data

    def _open(self, url: str) -> None:
        scheme, _, rest = url.partition("://")
        if scheme.startswith("serial"):
            device, _, baud = rest.rpartition(":")
            self._serial = serial.Serial(
                device, int(baud), timeout=0, write_timeout=0.2, rtscts=scheme != "serial"
            )
            return
        parts = urlsplit(url)
        address = parts.hostname or LOOPBACK, parts.port or 0
        if scheme == "tcpin":
            raise ValueError("the bench connects out over TCP, so write tcpout://")
        if scheme == "tcpout":
            self._socket = socket.create_connection(address, timeout=5.0)
        else:
            self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            if self._listening:
                self._socket.bind(address)
            else:
                self._peer = address
        self._socket.setblocking(False)


def free_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])
