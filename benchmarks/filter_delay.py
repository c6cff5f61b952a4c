"""How long a program's setpoint takes to get through the real `npvo fly` in `filter` mode."""

import math
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from companion.model import Vector
from companion.px4 import wire
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.protocol import Commands
from companion.px4.setpoints import LOCAL
from companion.runtime.address import LOOPBACK, Address, Scheme
from sitl.bench.channel import Channel
from sitl.bench.ports import free_port
from sitl.bench.stage import APP_START, FULL_BATTERY, PARAMETERS
from sitl.simulation.earth import HOME
from sitl.standin.autopilot import GROUND, ONBOARD, StandIn

HEIGHT = 60.0  # m
RING = 300.0  # m, of the drones' circle about the vehicle
TURN = 0.02  # rad/s on it
SPACING = 0.002, 0.015  # s between setpoints, at random so that they meet every part of a tick
LOST = 1.0  # s
# A process that does nothing else shows how much of the delay is this computer's own.
ECHO = """
import socket, sys
echo = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
echo.bind((sys.argv[1], int(sys.argv[2])))
while True:
    echo.sendto(*echo.recvfrom(999))
"""


def drone_report(system: int, now: float, position: Vector, velocity: Vector) -> Message:
    latitude, longitude, altitude = HOME.to_geodetic(position)
    fields = {
        "time_boot_ms": round(1e3 * now) % 2**32,
        "lat": round(latitude * 1e7),
        "lon": round(longitude * 1e7),
        "alt": round(altitude * 1e3),
    }
    fields |= {f"v{axis}": round(100 * v) for axis, v in zip("xyz", velocity, strict=True)}
    return Message("GLOBAL_POSITION_INT", fields, system, 1)


def measure(seconds: float, drones: int) -> Iterator[tuple[str, str, str]]:
    """From the program's socket to the autopilot's, so both loopback hops count."""
    link, served = (f"{LOOPBACK}:{free_port()}" for _ in range(2))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (config := folder / "filter.toml").write_text(
            f'[flight]\nmode = "filter"\nconnect = "udpout://{link}"\nserve = "udpin://{served}"\n'
            f'[recording]\ndirectory = "{folder}"\n'
        )
        autopilot, program = (
            stack.enter_context(closing(Channel(Address.parse(url), LOST)))
            for url in (f"udpin://{link}", f"udpout://{served}")
        )
        command = [sys.executable, "-m", "companion", "fly", "--config", str(config)]
        app = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        stack.callback(app.kill)
        port = free_port()
        echo = [sys.executable, "-c", ECHO, LOOPBACK, str(port)]
        stack.callback(stack.enter_context(subprocess.Popen(echo)).kill)
        bare = stack.enter_context(closing(Channel(Address(Scheme.UDP_OUT, LOOPBACK, port), LOST)))
        pairs = [(each, _echoed(bare)) for each in _delays(autopilot, program, seconds, drones)]
    yield "messages", str(len(pairs)), str(len(pairs))
    for title, share in (("median", 50), ("p99", 99), ("longest", 100)):
        filtered, echoed = 1e3 * np.percentile(pairs, share, axis=0)
        yield f"delay, {title}", f"{filtered:.2f} ms", f"{echoed:.2f} ms"


def _echoed(echo: Channel) -> float:
    time.sleep(random.uniform(*SPACING))
    sent = time.monotonic()
    echo.write(b"?")
    echo.read()
    return time.monotonic() - sent


def _delays(link: Channel, program: Channel, seconds: float, drones: int) -> Iterator[float]:
    standin = StandIn(1, HOME)
    reader = wire.Reader()
    writer = wire.Writer()
    vehicle = standin.vehicle
    vehicle.parameters |= PARAMETERS | FULL_BATTERY
    vehicle.place((0.0, 0.0, -HEIGHT))
    hover = replace(Commands(1).setpoint((0.0, 0.0, 0.0)), system=245, component=190)
    end = time.monotonic() + APP_START
    protected = False
    reported = 0.0
    while (now := time.monotonic()) < end:
        standin.receive(GROUND, now)
        messages = standin.receive(ONBOARD, now)
        if now - reported >= 1.0:
            reported = now
            messages = [*messages, *_circling(drones, now)]
        for message in messages:
            link.write(writer.encode(message))
        time.sleep(random.uniform(*SPACING))
        frame = writer.encode(hover)
        heard = list[Message]()
        sent = arrived = time.monotonic()
        program.write(frame)
        while arrived - sent < LOST and not any(message.name == LOCAL for message in heard):
            data = link.read()
            arrived = time.monotonic()
            heard += reader.feed(data)
        if protected:
            yield arrived - sent
        for message in heard:
            standin.send(ONBOARD, message)
            if message.fields.get("text") == "NPVO offboard protected" and not protected:
                end = now + seconds
                protected = True
        vehicle.choose(Mode.OFFBOARD)
    if not protected:
        raise RuntimeError("the app never protected the flight")


def _circling(drones: int, now: float) -> Iterator[Message]:
    for number in range(drones):
        angle = TURN * now + math.tau * number / drones
        north, east = RING * math.cos(angle), RING * math.sin(angle)
        velocity = -TURN * east, TURN * north, 0.0
        yield drone_report(10 + number, now, (north, east, -HEIGHT), velocity)
