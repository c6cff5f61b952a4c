"""The mavsdk connection, against a loopback server and a pseudo-terminal."""

import asyncio
import itertools
import os
import termios
import time

from pymavlink.dialects.v20 import common

from companion.px4.link import Link


async def test_a_tcp_link_is_opened_again_after_the_autopilot_closes_it():
    connections = itertools.count(1)

    async def autopilot(_, writer):
        """Says which connection this is in a few heartbeats, and hangs up."""
        sender, number = common.MAVLink(None, srcSystem=1, srcComponent=1), next(connections)
        for _ in range(5):
            writer.write(sender.heartbeat_encode(2, 12, 0, number, 3).pack(sender))
            await asyncio.sleep(0.1)
        writer.close()

    server = await asyncio.start_server(autopilot, "127.0.0.1", 0)
    link = Link(f"tcpout://127.0.0.1:{server.sockets[0].getsockname()[1]}", 1, ())
    link.keep_open()
    heard = set()

    async def two_connections():
        while len(heard) < 2:
            heard.update(message["custom_mode"] for message, _ in link.received())
            await asyncio.sleep(0.05)

    try:
        await asyncio.wait_for(two_connections(), 60.0)
    finally:
        link.close()
        server.close()
    assert min(heard) == 1 < max(heard)


def test_a_serial_port_is_left_so_that_reading_it_empty_waits(pty):
    """If that read gave "end of file", mavsdk would repeat it without a pause."""
    device, _, write = pty
    link, sender = Link(f"serial://{device}:115200", 1, ()), common.MAVLink(None, 1, 1)
    link.keep_open()
    deadline = time.monotonic() + 60.0
    while not list(link.received()) and time.monotonic() < deadline:
        write(sender.heartbeat_encode(2, 12, 0, 0, 3).pack(sender))
        time.sleep(0.05)
    link.close()
    port = os.open(device, os.O_RDWR | os.O_NOCTTY)
    *_, speed, controls = termios.tcgetattr(port)
    os.close(port)
    assert (speed, controls[termios.VMIN]) == (termios.B115200, 1)
