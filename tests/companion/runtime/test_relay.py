"""The example program, as it is shipped, through the real `npvo fly` in `filter` mode."""

import asyncio
import contextlib
import math
import socket
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.filter_delay import drone_report
from companion import Config
from companion.config.flight import FlightSettings
from companion.px4 import frames, protocol
from companion.px4.gate import Gate
from companion.px4.message import Message
from companion.px4.protocol import Commands
from companion.px4.wire import Reader, Writer
from companion.runtime.links import Links
from companion.runtime.supervision import supervising
from companion.runtime.world import real_world
from sitl.bench.autopilots import GROUND_STATION, Px4
from sitl.bench.ports import Port, free_port
from sitl.bench.stage import FULL_BATTERY, PARAMETERS
from sitl.standin.autopilot import GROUND, ONBOARD
from sitl.standin.offboard import ORIGIN
from tests.helpers import hovering_stand_in, module_heartbeat, soon
from tests.home import HOME

EXAMPLE = Path(__file__).resolve().parents[3] / "examples" / "offboard.py"
LEG = 130.0  # m, with a drone hovering half way along
SETTINGS = PARAMETERS | {name: float(value) for name, value in FULL_BATTERY.items()}


def started(stack, *arguments):
    process = stack.enter_context(subprocess.Popen([sys.executable, *map(str, arguments)]))
    stack.callback(process.kill)
    return process


def apart(one, other):
    drone = Config().drone
    level, vertical = math.dist(one[:2], other[:2]), abs(one[2] - other[2])
    return max(level / drone.separation_horizontal, vertical / drone.separation_vertical)


def fly_example(autopilot, origin, folder):
    """Returns the app's alerts and the closest approach, over the separation."""
    link, served = (f"127.0.0.1:{free_port()}" for _ in range(2))
    (config := folder / "filter.toml").write_text(
        f'[flight]\nmode = "filter"\nconnect = "udpin://{link}"\nserve = "udpout://{served}"\n'
        f"system_id = {autopilot.system}\n"
    )
    drone = (origin[0] + LEG / 2, origin[1], origin[2] - 40.0)
    texts, closest, program, due = [], math.inf, None, 0.0
    with contextlib.ExitStack() as stack:
        port = stack.enter_context(contextlib.closing(Port(f"udpout://{link}")))
        started(stack, "-m", "companion", "fly", "--config", config)
        end = time.monotonic() + 240.0  # only ends a test that would hang
        while program is None or program.poll() is None:
            time.sleep(0.01)
            now = time.monotonic()
            assert now < end, texts
            autopilot.receive(GROUND, now)
            for message in port.receive():
                autopilot.send(ONBOARD, message)
                texts += [message["text"]] if message.name == "STATUSTEXT" else []
            for message in autopilot.receive(ONBOARD, now):
                port.send(message)
                if message.name == "GLOBAL_POSITION_INT":
                    at = message["lat"] * 1e-7, message["lon"] * 1e-7, message["alt"] / 1e3
                    closest = min(closest, apart(HOME.to_local(*at), drone))
            if now > due:
                due = now + 0.5
                port.send(drone_report(99, now, drone, (0.0, 0.0, 0.0)))
                autopilot.send(GROUND, module_heartbeat(autopilot.system))
                for name, value in SETTINGS.items() if program is None else ():
                    fields = protocol.parameter_fields(name, value)
                    order = Commands(autopilot.system).to_autopilot("PARAM_SET", **fields)
                    autopilot.send(GROUND, Message(order.name, order.fields, *GROUND_STATION))
            if program is None and "NPVO ready, filter mode" in texts:
                program = started(stack, EXAMPLE, f"udpin://{served}", LEG)
    assert program.returncode == 0, texts
    return texts, closest


def check(texts, closest):
    print(f"closest approach {closest:.2f} of the separation", *texts, sep="\n")
    assert "NPVO has control of the program's setpoints" in texts
    assert not [text for text in texts if "not protected" in text or "stopped" in text]
    assert closest > 1.0


def test_the_example_gets_round_a_drone_on_the_stand_in(tmp_path):
    check(*fly_example(hovering_stand_in(height=37.0), ORIGIN, tmp_path))


def test_the_example_gets_round_a_drone_on_px4(px4_build, tmp_path):
    with contextlib.closing(Px4(px4_build, HOME, tmp_path)) as autopilot:
        check(*fly_example(autopilot, (0.0, 0.0, 0.0), tmp_path))


@contextlib.asynccontextmanager
async def relayed():
    """Yields the links, a socket for the autopilot over UDP, and one for the program over TCP."""
    port, world = free_port(socket.SOCK_STREAM), real_world()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as autopilot, socket.socket() as program:
        autopilot.bind(("127.0.0.1", 0))
        link = f"udpout://127.0.0.1:{autopilot.getsockname()[1]}"
        flight = FlightSettings(connect=link, serve=f"tcpin://127.0.0.1:{port}")
        links = Links(flight, world, serves=True)
        program.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        autopilot.settimeout(60.0)
        async with supervising(links.tasks, world.clock):
            await soon(lambda: program.connect_ex(("127.0.0.1", port)) == 0)
            program.settimeout(60.0)
            _, app = await asyncio.to_thread(autopilot.recvfrom, 999)
            autopilot.connect(app)
            yield links, autopilot, program


async def from_program(autopilot):
    """Returns the next frame that is not the app's own heartbeat."""
    while True:
        frame = await asyncio.to_thread(autopilot.recv, 999)
        if (frame[6], frames.message_id(frame)) != (protocol.COMPANION_COMPONENT, 0):
            return frame


UNKNOWN = bytes([0xFD, 2, 0, 0, 7, 1, 1, 0x34, 0x12, 0x7F, 1, 2, 3, 4])


async def test_frames_of_any_dialect_cross_both_ways_byte_for_byte():
    async with relayed() as (_, autopilot, program):
        program.sendall(UNKNOWN)
        assert await from_program(autopilot) == UNKNOWN
        autopilot.send(UNKNOWN)
        assert await asyncio.to_thread(program.recv, 999) == UNKNOWN
    assert frames.split(b"junk" + UNKNOWN + UNKNOWN[:5]) == ([UNKNOWN], UNKNOWN[:5])


async def test_the_relay_tells_of_a_hang_and_sends_no_old_escape():
    beat = Writer().encode(Message("HEARTBEAT", {}, 245, 190))
    async with relayed() as (links, autopilot, program):
        links.relay.checkpoint.gate = Gate(time.monotonic() - 10.0, Commands(1).setpoint((1, 0, 0)))
        program.sendall(Writer().encode(Commands(1).setpoint((5.0, 0.0, 0.0))) + beat)
        (alert,) = Reader().feed(await from_program(autopilot))
        assert alert["text"] == "NPVO app stalled: setpoints stopped"
        assert await from_program(autopilot) == beat


async def test_a_program_that_reads_nothing_costs_the_app_no_telemetry():
    bulk = bytes([0xFD, 255, 0, 0, 7, 1, 1, 0x34, 0x12, 0x7F, *bytes(257)]) * 200
    async with relayed() as (links, autopilot, program):
        program.sendall(UNKNOWN)
        await from_program(autopilot)
        for number in range(200):  # 10 MB, which is more than the kernel holds for the program
            autopilot.send(
                bulk + Writer().encode(Message("HEARTBEAT", {"custom_mode": number}, 1, 1))
            )
            while not (heard := links.own.take()):
                await asyncio.sleep(0.001)
            assert [message["custom_mode"] for message, _ in heard] == [number]
