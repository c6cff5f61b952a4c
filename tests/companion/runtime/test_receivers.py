import asyncio
import contextlib
import functools
import http.server
import itertools
import json
import shutil
import socket
import subprocess
import threading

import pytest

from companion import Config, InputError
from companion.config.traffic import ReceiverSettings
from companion.runtime.receiver import MAX_RATE, Receiver
from companion.runtime.supervision import supervising
from companion.runtime.world import real_world
from sitl.bench.ports import free_port
from sitl.bench.simulated_world import SimulatedWorld
from sitl.support.workers import at_once
from tests.companion.traffic.samples import EVEN, ODD, SAMPLES
from tests.helpers import cli, soon


def sightings(receiver):
    return [sighting for heard in receiver.take()[1] for sighting in heard.sightings]


@pytest.fixture
async def listen():
    """Starts a receiver, and gives it with a function for the ids heard since last asked."""
    world = real_world()
    async with contextlib.AsyncExitStack() as stack:

        async def start(name, source, **more):
            receiver = Receiver(ReceiverSettings(format=name, source=str(source), **more), world)
            for task in receiver.tasks:
                task.pause = 0.05
            await stack.enter_async_context(supervising(receiver.tasks, world.clock))
            return receiver, lambda: [each.id for each in sightings(receiver)]

        yield start


async def accepted(server):
    server.settimeout(60.0)
    client, _ = await asyncio.to_thread(server.accept)
    return client


async def test_tcp_waits_for_the_server_and_reconnects_after_a_close_and_after_silence(listen):
    port = free_port(socket.SOCK_STREAM)
    receiver, heard = await listen("sbs", f"tcp://127.0.0.1:{port}", silent_after=0.5)
    await soon(lambda: receiver.failure)
    with socket.create_server(("127.0.0.1", port)) as server, contextlib.ExitStack() as kept:
        for ending in ("close", "silence", "close"):
            client = kept.enter_context(await accepted(server))
            client.sendall(SAMPLES["sbs"] + b"MSG,3,cut off")
            assert await soon(heard) == ["ABC123"]
            if ending == "close":
                client.close()


async def test_a_flood_is_refused_and_the_receiver_recovers(listen):
    with socket.create_server(("127.0.0.1", 0)) as server:
        receiver, heard = await listen(
            "sbs", f"tcp://127.0.0.1:{server.getsockname()[1]}", silent_after=60.0
        )
        with await accepted(server) as client:
            await asyncio.to_thread(client.sendall, b"junk\n" * 2_000_000)
            await soon(lambda: client.sendall(SAMPLES["sbs"]) or heard())
    assert receiver.refused > 1_000_000


async def test_lines_do_not_join_across_refused_bytes():
    simulated = SimulatedWorld(Config())
    receiver = Receiver(
        ReceiverSettings(format="sbs", source="unused"), simulated.seen_with(at_once)
    )
    line = SAMPLES["sbs"]
    receiver.deliver(line[:20])
    receiver.deliver(bytes(MAX_RATE))
    simulated.clock.set(1.0)
    receiver.deliver(line[20:] + line.replace(b"ABC", b"DEF"))
    async with supervising(receiver.tasks, simulated.clock):
        assert [each.id for each in await soon(lambda: sightings(receiver))] == ["DEF123"]


async def test_udp_listens_on_loopback_by_default(listen):
    port = free_port()
    _, heard = await listen("gdl90", f"udp://:{port}")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        assert (
            await soon(lambda: sender.sendto(SAMPLES["gdl90"], ("127.0.0.1", port)) and heard())
        )[0] == "AB4549"
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.2", port))  # this would fail beside a listener on every address


@pytest.mark.parametrize(
    ("name", "identity"), [("flarm", "DD1234"), ("gdl90", "AB4549"), ("mavlink", "ABC123")]
)
async def test_serial(listen, pty, name, identity):
    device, _, write = pty
    _, heard = await listen(name, f"serial://{device}:19200")
    assert (await soon(lambda: write(SAMPLES[name]) and heard()))[0] == identity


async def test_a_file_is_followed_from_its_end(listen, tmp_path):
    (path := tmp_path / "feed.txt").write_bytes(SAMPLES["sbs"].replace(b"ABC123", b"000001"))
    _, heard = await listen("sbs", path)
    with path.open("ab", buffering=0) as file:
        assert (await soon(lambda: file.write(SAMPLES["sbs"]) and heard()))[0] == "ABC123"


@pytest.mark.parametrize("over", ["http", "file"])
async def test_aircraft_json_is_polled(listen, tmp_path, over):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    path, clock = tmp_path / "aircraft.json", itertools.count()
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            url = f"http://127.0.0.1:{server.server_port}/aircraft.json"
            receiver, heard = await listen("aircraft-json", url if over == "http" else path)
            assert ("404" if over == "http" else "No such file") in await soon(
                lambda: receiver.failure
            )

            def rewrite():
                return path.write_text(
                    json.dumps(
                        {"now": next(clock), "aircraft": [{"hex": "abc123", "lat": 1, "lon": 2}]}
                    )
                )

            assert (await soon(lambda: rewrite() and heard()))[0] == "ABC123"
        finally:
            server.shutdown()


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("sbs", "http://127.0.0.1/"),
        ("aircraft-json", "tcp://127.0.0.1:1"),
        ("sbs", "tcp://127.0.0.1"),
    ],
)
def test_a_source_that_could_never_work_is_refused_at_once(name, source):
    with pytest.raises(InputError, match=source):
        Receiver(ReceiverSettings(format=name, source=source), real_world())


def test_the_command_prints_json_lines(tmp_path):
    (path := tmp_path / "a.bin").write_bytes(SAMPLES["gdl90"] * 2)
    lines = [
        json.loads(line)
        for line in cli("npvo", "traffic", "--format", "gdl90", path, "--json").stdout.splitlines()
    ]
    keys = ("id", "latitude", "longitude", "altitude_m", "altitude_datum")
    assert [[line[key] for key in keys] for line in lines] == [
        pytest.approx(["AB4549", 44.90708, -122.99488, 1524.0, "pressure"])
    ] * 2


async def test_the_tcp_readers_agree_with_a_real_dump1090(listen):
    program = shutil.which("dump1090-mutability") or pytest.skip(
        "dump1090-mutability is not installed"
    )
    ports = {name: free_port(socket.SOCK_STREAM) for name in ("ri", "ro", "bo", "sbs")}
    options = [part for name, port in ports.items() for part in (f"--net-{name}-port", str(port))]
    command = [
        program,
        "--net-only",
        "--quiet",
        "--net-bind-address",
        "127.0.0.1",
        "--net-bi-port",
        "0",
        *options,
    ]
    with subprocess.Popen(command) as dump1090:
        try:
            outputs = {"avr": "ro", "beast": "bo", "sbs": "sbs"}
            readers = [
                (await listen(name, f"tcp://127.0.0.1:{ports[port]}"))[0]
                for name, port in outputs.items()
            ]
            places = {}

            def all_heard():
                with (
                    contextlib.suppress(OSError),
                    socket.create_connection(("127.0.0.1", ports["ri"])) as feed,
                ):
                    feed.sendall(f"*{ODD};\n*{EVEN};\n".encode())
                    threading.Event().wait(0.3)
                for reader in readers:
                    for heard in sightings(reader):
                        if heard.latitude < 52.26:  # the even half's position
                            places[reader.name] = heard.id, heard.latitude, heard.longitude
                return len(places) == 3

            await soon(all_heard)
        finally:
            dump1090.terminate()
    assert list(places.values()) == [pytest.approx(("40621D", 52.2572, 3.91937), abs=2e-5)] * 3
    assert [reader.decoder.corrupt for reader in readers] == [0, 0, 0]
