"""Byte streams named by a URL: TCP, UDP and serial."""

import re
import socket
from dataclasses import dataclass

import serial

from companion.errors import InputError

LOOPBACK = "127.0.0.1"
_NETWORK = re.compile(r"(tcp|tcpout|udp|udpin|udpout)://([^:/]*):(\d{1,5})/?")
_SERIAL = re.compile(r"(serial|serial_flowcontrol)://(.+):(\d+)")


@dataclass(frozen=True)
class Address:
    scheme: str
    place: str  # a host or a device
    number: int  # a port or a baud rate

    @classmethod
    def parse(cls, url: str) -> "Address":
        match = _NETWORK.fullmatch(url) or _SERIAL.fullmatch(url)
        if not match or (match.re is _NETWORK and int(match[3]) > 65535):
            raise InputError(
                f"cannot read from '{url}': write tcp://HOST:PORT, udp://:PORT to listen, "
                "or serial:///dev/DEVICE:BAUD"
            )
        return cls(match[1], match[2] or LOOPBACK, int(match[3]))


class Channel:
    """Every failure is an OSError. A read gives nothing if nothing comes within `timeout`."""

    def __init__(self, address: Address, timeout: float) -> None:
        self._listening = address.scheme in ("udp", "udpin")
        self._peer: tuple[str, int] | None = (
            None if self._listening else (address.place, address.number)
        )
        self._device: serial.Serial | socket.socket
        if address.scheme.startswith("serial"):
            flow = address.scheme != "serial"
            try:
                self._device = serial.Serial(
                    address.place, address.number, timeout=timeout, write_timeout=0.2, rtscts=flow
                )
            except ValueError as error:
                raise OSError(str(error)) from None
            return
        if address.scheme.startswith("tcp"):
            self._device = socket.create_connection((address.place, address.number), timeout=3.0)
        else:
            self._device = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            try:
                if self._listening:
                    self._device.bind((address.place, address.number))
            except OSError:
                self._device.close()
                raise
        self._device.settimeout(timeout)

    def read(self) -> bytes:
        device = self._device
        if not isinstance(device, socket.socket):
            return bytes(device.read(device.in_waiting or 1))
        try:
            data, sender = device.recvfrom(65536)
        except (TimeoutError, BlockingIOError):
            return b""
        if self._listening:
            self._peer = sender
        elif not data and device.type == socket.SOCK_STREAM:
            raise ConnectionError("closed by the other end")
        return data

    def write(self, data: bytes) -> None:
        device = self._device
        if not isinstance(device, socket.socket):
            device.write(data)
        elif device.type == socket.SOCK_STREAM:
            device.sendall(data)
        elif self._peer is not None:
            device.sendto(data, self._peer)

    def close(self) -> None:
        self._device.close()
