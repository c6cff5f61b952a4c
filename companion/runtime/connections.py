"""Carries bytes over UDP, TCP or a serial port, for as long as one connection lasts.

Every failure is an OSError. A write never waits: what the other end does not take is dropped.
"""

import asyncio
import contextlib
import math
import os
import socket
from collections.abc import Callable
from typing import Any, Protocol

import serial

from companion.runtime.address import Address, Scheme

Write = Callable[[bytes], None]

CONNECT_TIME = 3.0  # s
MOST_UNSENT = 4096  # bytes that may wait for a slow reader
PEER_LIFE = 10.0  # s of silence after which a UDP peer is no longer answered, if another is
MOST_PEERS = 16


class Port(Protocol):
    """What a connection is for. It is called on the event loop, and must not take long."""

    def connected(self, write: Write) -> None: ...

    def deliver(self, data: bytes) -> None: ...

    def disconnected(self) -> None: ...


async def carry(address: Address, patience: float, port: Port) -> None:
    """Returns when a stream has been silent for `patience` seconds.

    A peer that has lost its power never closes the connection, so it is then opened afresh.
    """
    if address.is_udp:
        await _datagrams(address, port)
    elif address.is_serial:
        await _serial(address, patience, port)
    elif address.scheme is Scheme.TCP_IN:
        await _serve(address, patience, port)
    else:
        await _connect(address, patience, port)


class _Stream(asyncio.Protocol):
    def __init__(self, port: Port) -> None:
        self._port = port
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[Exception] = self._loop.create_future()
        self._heard = self._loop.time()
        self._transports: list[Any] = []  # the first is written to
        self._full = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transports.append(transport)
        if len(self._transports) == 1:
            self._transports[0].set_write_buffer_limits(MOST_UNSENT)
            self._port.connected(self.write)

    def data_received(self, data: bytes) -> None:
        self._heard = self._loop.time()
        try:
            self._port.deliver(data)
        except Exception as error:
            self.connection_lost(error)

    def connection_lost(self, exc: Exception | None) -> None:
        if not self._ended.done():
            self._ended.set_result(exc or ConnectionError("closed by the other end"))

    def pause_writing(self) -> None:
        self._full = True

    def resume_writing(self) -> None:
        self._full = False

    def write(self, data: bytes) -> None:
        if not (self._full or self._ended.done()):
            self._transports[0].write(data)

    async def lasts(self, patience: float) -> None:
        while (left := self._heard + patience - self._loop.time()) > 0.0:
            await asyncio.wait([self._ended], timeout=None if left == math.inf else left)
            if self._ended.done():
                raise self._ended.result()

    def close(self) -> None:
        if self._transports:
            self._port.disconnected()
        for transport in self._transports:
            if transport is self._transports[0] and not transport.is_closing():
                transport.abort()  # `close` would wait for a reader that has stopped
            transport.close()


class _Datagrams(_Stream, asyncio.DatagramProtocol):
    """A listener answers every recent peer, since the autopilot need not be the last to speak."""

    def __init__(self, port: Port, target: Any = None) -> None:
        super().__init__(port)
        self._target = target
        self._peers: dict[Any, float] = {}  # when each was last heard, the longest silent first

    def datagram_received(self, data: bytes, addr: Any) -> None:
        self._peers.pop(addr, None)
        self._peers[addr] = self._loop.time()
        if len(self._peers) > MOST_PEERS:
            del self._peers[next(iter(self._peers))]
        self.data_received(data)

    def write(self, data: bytes) -> None:
        if self._full or self._ended.done():
            return
        recent = (peer for peer, heard in self._peers.items() if self._heard - heard < PEER_LIFE)
        for peer in [self._target] if self._target else recent:
            self._transports[0].sendto(data, peer)


async def _datagrams(address: Address, port: Port) -> None:
    loop = asyncio.get_running_loop()
    found = await loop.getaddrinfo(address.place, address.number, family=socket.AF_INET)
    place: Any = found[0][-1]
    listens = address.scheme is Scheme.UDP_IN
    with contextlib.closing(_Datagrams(port, None if listens else place)) as datagrams:
        await loop.create_datagram_endpoint(
            lambda: datagrams,
            local_addr=place if listens else None,
            family=socket.AF_INET,
            allow_broadcast=True,
        )
        await datagrams.lasts(math.inf)


async def _connect(address: Address, patience: float, port: Port) -> None:
    loop = asyncio.get_running_loop()
    with contextlib.closing(_Stream(port)) as stream:
        opening = loop.create_connection(lambda: stream, address.place, address.number)
        try:
            await asyncio.wait_for(opening, CONNECT_TIME)
        except asyncio.TimeoutError:
            raise TimeoutError("no answer") from None
        await stream.lasts(patience)


async def _serve(address: Address, patience: float, port: Port) -> None:
    """One client is served at a time, and the next waits until it has gone."""
    loop = asyncio.get_running_loop()
    with socket.create_server((address.place, address.number)) as server:
        server.setblocking(False)
        while True:
            client, _ = await loop.sock_accept(server)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with contextlib.suppress(OSError), contextlib.closing(_Stream(port)) as stream:
                await loop.connect_accepted_socket(lambda stream=stream: stream, client)  # type: ignore[misc]
                await stream.lasts(patience)


async def _serial(address: Address, patience: float, port: Port) -> None:
    loop = asyncio.get_running_loop()
    flow_control = address.scheme is Scheme.SERIAL_FLOW_CONTROL
    try:
        device = serial.Serial(address.place, address.number, rtscts=flow_control)
    except ValueError as error:
        raise OSError(str(error)) from None
    with device, contextlib.closing(_Stream(port)) as stream:
        try:
            await loop.connect_write_pipe(lambda: stream, os.fdopen(os.dup(device.fd), "wb", 0))
            await loop.connect_read_pipe(lambda: stream, os.fdopen(os.dup(device.fd), "rb", 0))
            await stream.lasts(patience)
        finally:
            with contextlib.suppress(Exception):  # closing would wait for what flow control holds
                device.reset_output_buffer()
