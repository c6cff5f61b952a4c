"""MAVLink over UDP, TCP or serial for the bench. Nothing here waits."""

import contextlib
import socket

from companion.errors import InputError
from companion.px4 import wire
from companion.px4.message import Message
from companion.runtime.address import LOOPBACK, Address
from sitl.bench.channel import Channel


class Port:
    def __init__(self, url: str) -> None:
        self._reader = wire.Reader()
        self._writer = wire.Writer()
        try:
            self._channel = Channel(Address.parse(url), timeout=0.0)
        except OSError as error:
            raise InputError(f"cannot open {url}: {error}") from None

    def send(self, message: Message) -> None:
        with contextlib.suppress(OSError):  # a peer that is gone shows as silence
            self._channel.write(self._writer.encode(message))

    def receive(self) -> list[Message]:
        messages = []
        with contextlib.suppress(OSError):
            while data := self._channel.read():
                messages += self._reader.feed(data)
        return messages

    def close(self) -> None:
        self._channel.close()


def free_port(kind: socket.SocketKind = socket.SOCK_DGRAM) -> int:
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])
