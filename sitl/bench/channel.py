"""A blocking connection, from which the bench reads whatever has come."""

import socket

import serial

from companion.errors import InputError
from companion.runtime.address import Address, Scheme


class Channel:
    """Every failure is an OSError. A read gives nothing if nothing comes within `timeout`."""

    def __init__(self, address: Address, timeout: float) -> None:
        if address.scheme is Scheme.TCP_IN:
            raise InputError("the bench does not listen on TCP: write tcpout://HOST:PORT")
        self._listening = address.scheme is Scheme.UDP_IN
        self._peer: tuple[str, int] | None = (
            None if self._listening else (address.place, address.number)
        )
        self._device: serial.Serial | socket.socket
        if address.is_serial:
            flow = address.scheme is Scheme.SERIAL_FLOW_CONTROL
            try:
                self._device = serial.Serial(
                    address.place, address.number, timeout=timeout, write_timeout=0.2, rtscts=flow
                )
            except ValueError as error:
                raise OSError(str(error)) from None
            return
        if address.scheme is Scheme.TCP_OUT:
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
