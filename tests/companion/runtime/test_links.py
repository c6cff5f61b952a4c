"""The autopilot's link through mavsdk, against loopback sockets and a pseudo-terminal."""

import asyncio
import contextlib
import itertools
import socket

import pytest
from pymavlink.dialects.v20 import common

from companion import Config, InputError
from companion.config.flight import FlightSettings
from companion.px4 import frames, wire
from companion.px4.link import REPLIES
from companion.px4.protocol import Commands
from companion.px4.session import streams_for
from companion.runtime.address import Address
from companion.runtime.links import Links
from companion.runtime.supervision import supervising
from companion.runtime.world import real_world
from companion.traffic.formats.mavlink import DECODERS
from sitl.bench.ports import free_port
from tests.helpers import soon


@contextlib.asynccontextmanager
async def linked(url):
    world = real_world()
    links = Links(FlightSettings(connect=url), world)
    async with supervising(links.tasks, world.clock):
        yield links.own


def heartbeat(number, system=1):
    sender = common.MAVLink(None, srcSystem=system, srcComponent=1)
    return sender.heartbeat_encode(2, 12, 0, number, 3).pack(sender)


def numbers(link):
    return [message["custom_mode"] for message, _ in link.take() if message.name == "HEARTBEAT"]


@pytest.mark.parametrize("ending", ["close", "silence"])
async def test_a_tcp_link_is_opened_again(ending, monkeypatch):
    monkeypatch.setattr("companion.runtime.links.AUTOPILOT_PATIENCE", 0.5)
    connections = itertools.count(1)

    async def autopilot(reader, writer):
        """Says in a heartbeat which connection this is."""
        writer.write(heartbeat(next(connections)))
        if ending == "silence":
            with contextlib.suppress(OSError):
                await reader.read()
        writer.close()

    heard = set()
    server = await asyncio.start_server(autopilot, "127.0.0.1", 0)
    with contextlib.closing(server):
        async with linked(f"tcpout://127.0.0.1:{server.sockets[0].getsockname()[1]}") as link:
            await soon(lambda: heard.update(numbers(link)) or len(heard) > 1)


async def test_a_serial_link_carries_frames_that_arrive_in_halves_both_ways(pty):
    device, read, write = pty
    reader = wire.Reader()

    def sent():
        with contextlib.suppress(OSError):
            return [message.name for message in reader.feed(read())]

    async with linked(f"serial://{device}:115200") as link:
        assert "HEARTBEAT" in await soon(sent)
        write(heartbeat(7)[:5])
        await asyncio.sleep(0.05)
        write(heartbeat(7)[5:])
        assert await soon(lambda: numbers(link)) == [7]


async def test_messages_of_different_names_keep_their_order():
    port = free_port()
    sender = common.MAVLink(None, srcSystem=1, srcComponent=1)
    answer = sender.command_ack_encode(176, 0).pack(sender)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as autopilot:
        async with linked(f"udpin://127.0.0.1:{port}") as link:
            await soon(lambda: autopilot.sendto(heartbeat(0), ("127.0.0.1", port)) and link.take())
            await asyncio.sleep(0.1)
            link.take()
            autopilot.sendto((heartbeat(1) + answer) * 20, ("127.0.0.1", port))
            names = []
            await soon(lambda: names.extend(m.name for m, _ in link.take()) or len(names) >= 40)
    assert names[-40:] == ["HEARTBEAT", "COMMAND_ACK"] * 20


async def test_the_autopilot_is_answered_though_another_has_spoken_since():
    port = free_port()
    with contextlib.ExitStack() as stack:
        autopilot, other = (
            stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM)) for _ in range(2)
        )
        autopilot.setblocking(False)
        async with linked(f"udpin://127.0.0.1:{port}") as link:
            for number, peer in enumerate((autopilot, other), 1):
                beat = heartbeat(number, system=number)
                await soon(
                    lambda n=number, p=peer, b=beat: (
                        p.sendto(b, ("127.0.0.1", port)) and n in numbers(link)
                    )
                )
            await link.send(Commands(1).setpoint((1.0, 0.0, 0.0)))
            loop, reader = asyncio.get_running_loop(), wire.Reader()
            names = set()
            while "SET_POSITION_TARGET_LOCAL_NED" not in names:
                data = await asyncio.wait_for(loop.sock_recv(autopilot, 999), 60.0)
                names = {message.name for message in reader.feed(data)}


def test_each_message_that_the_app_hears_has_its_true_id():
    flight = Config(flight={"switch_channel": 7}).flight
    assert {*streams_for(flight), *REPLIES, *DECODERS} <= frames.IDS.keys()
    assert {name: wire.message_id(name) for name in frames.IDS} == frames.IDS


@pytest.mark.parametrize(
    ("short", "full"),
    [("udp://:4000", "udpin://127.0.0.1:4000"), ("tcp://pi.local:1/", "tcpout://pi.local:1")],
)
def test_a_short_url_means_the_same(short, full):
    assert Address.parse(short) == Address.parse(full)


@pytest.mark.parametrize("url", ["udp://:0", "tcp://a:65536", "serial:///dev/x", "ftp://a:1", ""])
def test_a_wrong_url_is_named(url):
    with pytest.raises(InputError, match=f"cannot connect to '{url}': write udpin"):
        Address.parse(url)
