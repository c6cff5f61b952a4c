"""The CPU time of two real `npvo fly`, which fly side by side (Linux)."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from benchmarks import circuit, workloads
from benchmarks.process import cpu_seconds
from benchmarks.revisions import ONE_THREAD
from companion.errors import InputError
from companion.patterns import storage
from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.runtime.address import LOOPBACK, Address
from sitl.bench.channel import Channel
from sitl.bench.formats import gdl90
from sitl.bench.ports import Port, free_port
from sitl.bench.stage import FULL_BATTERY, PARAMETERS
from sitl.scenarios.items import Item, MavCmd
from sitl.simulation.earth import HOME
from sitl.standin.autopilot import GROUND, ONBOARD, StandIn

MISSION = [
    Item(MavCmd.NAV_WAYPOINT, position=(300.0 * n, 300.0 * (n % 2), -60.0)) for n in range(9)
]
STARTING = 600.0  # s at most, with kernels to compile
SETTLING = 15.0  # s before each measure
SLICES = 20  # in which a second's reports are sent


class GuardedMission:
    """One revision's app guards a mission on the stand-in. It has a receiver and keeps a log."""

    def __init__(self, tree: Path, stack: ExitStack, settings: str = "") -> None:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        link, receiver = (f"{LOOPBACK}:{free_port()}" for _ in range(2))
        (config := folder / "app.toml").write_text(
            f'[flight]\nconnect = "udpin://{link}"\n[recording]\ndirectory = "{folder}"\n'
            f'[[traffic.receivers]]\nformat = "gdl90"\nsource = "udp://{receiver}"\n{settings}'
        )
        command = [sys.executable, "-P", "-m", "companion", "fly", "--config", str(config)]
        environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(tree)}
        self.app = stack.enter_context(
            subprocess.Popen(command, stderr=subprocess.DEVNULL, env=environment)
        )
        stack.callback(self.app.kill)
        self._port = stack.enter_context(closing(Port(f"udpout://{link}")))
        self._feed = stack.enter_context(closing(Channel(Address.parse(f"udpout://{receiver}"), 0)))
        self._autopilot = StandIn(1, HOME)
        self.ready = False
        vehicle = self._autopilot.vehicle
        vehicle.parameters |= PARAMETERS | FULL_BATTERY
        vehicle.place((0.0, 0.0, -60.0))
        items = [Message("MISSION_ITEM_INT", item.fields(HOME)) for item in MISSION]
        self._autopilot.store(protocol.MISSION, items)

    def step(self, now: float, data: bytes) -> None:
        for message in self._port.receive():
            self._autopilot.send(ONBOARD, message)
            if message.name == "STATUSTEXT" and "ready" in message["text"] and not self.ready:
                self.ready = self._autopilot.vehicle.choose(Mode.MISSION)
        self._autopilot.receive(GROUND, now)
        for message in self._autopilot.receive(ONBOARD, now):
            self._port.send(message)
        if data:
            self._feed.write(data)


Times = Iterator[tuple[str, float, float]]  # each measure, and both apps' CPU time for a second


def compare(old: Path, new: Path, airliners: int, seconds: int) -> Times:
    """Measures the apps of two revisions."""
    with ExitStack() as stack:
        yield from _measure(
            [GuardedMission(old, stack), GuardedMission(new, stack)], _skies(airliners), seconds
        )


def cost_of_memory(tree: Path, airliners: int, airplanes: int, seconds: int) -> Times:
    """Measures an app that does not learn its site, and one whose memory is full."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        storage.write(
            circuit.full_memory((HOME.latitude, HOME.longitude, HOME.altitude)), folder / "full.npz"
        )
        both = "enabled = false", f'directory = "{folder}"'
        flights = [GuardedMission(tree, stack, f"[patterns]\n{setting}\n") for setting in both]
        skies = {f"{airplanes} airplanes in the circuit": circuit.airplanes(airplanes)}
        yield from _measure(flights, _skies(airliners) | skies, seconds)


def _skies(airliners: int) -> dict[str, workloads.Traffic]:
    counts = {"an empty sky": 0, f"{airliners} distant airliners": airliners}
    return {title: workloads.distant_airliners(count) for title, count in counts.items()}


def _measure(
    flights: list[GuardedMission], skies: dict[str, workloads.Traffic], seconds: int
) -> Times:
    limit = time.monotonic() + STARTING
    while not all(flight.ready for flight in flights):
        if time.monotonic() > limit or any(each.app.poll() is not None for each in flights):
            raise InputError("one of the two apps could not run")
        _fly(flights, workloads.distant_airliners(0), 1.0)
    for title, traffic in skies.items():
        _fly(flights, traffic, min(SETTLING, seconds))
        before = [cpu_seconds(flight.app.pid) for flight in flights]
        _fly(flights, traffic, seconds)
        first, second = (
            (cpu_seconds(flight.app.pid) - start) / seconds
            for flight, start in zip(flights, before, strict=True)
        )
        yield f"A second of the whole app with {title}", first, second


def _fly(flights: Sequence[GuardedMission], traffic: workloads.Traffic, seconds: float) -> None:
    due = time.monotonic()
    for _ in range(round(seconds)):
        packets = [gdl90.traffic(each, HOME, 1 + int(each.id)) for each in next(traffic)]
        for part in range(SLICES):
            data = gdl90.heartbeat() * (part == 0) + b"".join(packets[part::SLICES])
            time.sleep(max((due := due + 1.0 / SLICES) - time.monotonic(), 0.0))
            for flight in flights:
                flight.step(time.monotonic(), data)
