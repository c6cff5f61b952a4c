"""Runs one app through a day of flights and changing traffic, in simulated time (Linux).

The bench would keep a record of every moment, so here the stand-in and the app are joined directly.
"""

import asyncio
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import closing
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.process import resident_mb
from companion.config import Config
from companion.model import Array, Kind, Report, Vector, vector
from companion.pipeline import TICK
from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.wire import complete
from sitl.bench.apps import RECEIVER, InProcessApp
from sitl.bench.formats import gdl90
from sitl.bench.stage import FULL_BATTERY, PARAMETERS, STICK_OVERRIDE
from sitl.scenarios.items import Item, MavCmd
from sitl.simulation.earth import HOME
from sitl.standin.autopilot import GROUND, ONBOARD, StandIn
from sitl.standin.streams import unflagged

HOUR = 3600  # s
TURNAROUND = 900.0  # s on the ground between flights
FIELD = 400.0  # m each way from home
WAYPOINTS = 6  # of one mission
NIGHT = 0.2  # of the traffic by day


class Stream(NamedTuple):
    """Aircraft of one sort, each with a new address, which fly straight past home."""

    kind: Kind
    an_hour: float
    speed: float  # m/s
    heights: tuple[float, float]  # m
    miss: float  # m from home, at most
    heard_for: float  # s


STREAMS = (
    Stream("crewed", 60.0, 220.0, (3e3, 12e3), 30e3, 240.0),
    Stream("crewed", 8.0, 50.0, (80.0, 600.0), 3e3, 240.0),
    Stream("drone", 20.0, 8.0, (35.0, 65.0), 300.0, 120.0),
)


class Aircraft(NamedTuple):
    address: int
    kind: Kind
    nearest: Array
    velocity: Array
    passes: float  # s
    leaves: float  # s


class Hour(NamedTuple):
    """Each count is from the start of the day."""

    hour: int
    flights: int
    aircraft: int
    takeovers: int
    memory_mb: int  # resident, with the stand-in
    log_mb: int
    site_memory_kb: int
    longest_gap_ms: int  # between setpoints in offboard, where no tick takes any time


def _sky(rng: Generator) -> Iterator[list[Aircraft]]:
    """Yields those that are heard in each second."""
    present = list[Aircraft]()
    addresses = count(1)
    for second in count():
        busy = NIGHT + (1.0 - NIGHT) * math.sin(math.pi * second / (24 * HOUR)) ** 2
        present = [each for each in present if second < each.leaves]
        for stream in (each for each in STREAMS if rng.random() < busy * each.an_hour / HOUR):
            course = rng.uniform(0.0, math.tau)
            miss = rng.uniform(-stream.miss, stream.miss)
            cos, sin = math.cos(course), math.sin(course)
            nearest = np.array([-miss * sin, miss * cos, -rng.uniform(*stream.heights)])
            times = second + stream.heard_for / 2.0, second + stream.heard_for
            velocity = stream.speed * np.array([cos, sin, 0.0])
            present.append(Aircraft(next(addresses), stream.kind, nearest, velocity, *times))
        yield present


def _packet(aircraft: Aircraft, second: int) -> bytes:
    place = vector(aircraft.nearest + aircraft.velocity * (second - aircraft.passes))
    report = Report(str(aircraft.address), second, place, vector(aircraft.velocity), aircraft.kind)
    return gdl90.traffic(report, HOME, aircraft.address)


def _take_off(autopilot: StandIn, rng: Generator) -> None:
    """Each mission is new, and lands in another place, so that home moves."""
    vehicle = autopilot.vehicle
    places: list[Vector] = [(n, e, -50.0) for n, e in rng.uniform(-FIELD, FIELD, (WAYPOINTS, 2))]
    items = [
        Item(MavCmd.NAV_TAKEOFF, position=(*vehicle.body.position[:2], -50.0)),
        *(Item(MavCmd.NAV_WAYPOINT, position=place) for place in places),
        Item(MavCmd.NAV_LAND, position=(*rng.uniform(-30.0, 30.0, 2), 0.0)),
    ]
    fields = (item.fields(HOME) | {"seq": number} for number, item in enumerate(items))
    autopilot.store(protocol.MISSION, [complete(Message("MISSION_ITEM_INT", f)) for f in fields])
    vehicle.choose(Mode.MISSION)
    vehicle.arm()


class Day:
    def __init__(self, folder: Path) -> None:
        receiver = {"format": "gdl90", "source": "udp://127.0.0.1:4000", "name": RECEIVER}
        settings = {
            "traffic": {"receivers": [receiver | {"datum": "pressure"}]},
            "recording": {"directory": folder},
            "patterns": {"directory": folder},
        }
        self._folder = folder
        self._app = InProcessApp(Config().changed(settings))
        self._autopilot = StandIn(1, HOME)
        self._rng = np.random.default_rng(0)
        self._autopilot.vehicle.parameters |= PARAMETERS | FULL_BATTERY | STICK_OVERRIDE
        self._sky = _sky(np.random.default_rng(1))
        self._aircraft = 0
        self._flights = self._takeovers = 0
        self._flown = 60.0 - TURNAROUND
        self._setpoint = 0.0
        self._gap = 0.0

    async def fly(self, seconds: range) -> None:
        for second in seconds:
            present = next(self._sky)
            self._aircraft = max([self._aircraft, *(each.address for each in present)])
            self._app.receive(gdl90.heartbeat() + b"".join(_packet(a, second) for a in present))
            if self._autopilot.vehicle.armed:
                self._flown = second
            elif second - self._flown >= TURNAROUND:
                _take_off(self._autopilot, self._rng)
                self._flights += 1
            for tick in range(round(1.0 / TICK)):
                self._tick(second + TICK * tick)
                await asyncio.sleep(0.0)  # in which the app runs

    def figures(self, hour: int) -> Hour:
        log, site = (
            sum(file.stat().st_size for file in self._folder.glob(pattern))
            for pattern in ("*.mcap", "*.npz")
        )
        sizes = map(round, (resident_mb(os.getpid()), log / 1e6, site / 1e3, 1e3 * self._gap))
        return Hour(hour, self._flights, self._aircraft, self._takeovers, *sizes)

    def close(self) -> None:
        self._app.close()

    def _tick(self, now: float) -> None:
        autopilot = self._autopilot
        for message in self._app.sent():
            autopilot.send(ONBOARD, message)
            if message.name == "STATUSTEXT":
                self._takeovers += message["text"].endswith("has control")
            elif message.name == "SET_POSITION_TARGET_LOCAL_NED":
                if autopilot.vehicle.mode is Mode.OFFBOARD:
                    self._gap = max(self._gap, now - self._setpoint)
                self._setpoint = now
        autopilot.receive(GROUND, now)
        # The app would not save what it learns of a site from an autopilot that is simulated.
        self._app.deliver(now, [unflagged(each) for each in autopilot.receive(ONBOARD, now)])


def measure(hours: int) -> list[Hour]:
    return asyncio.run(_measured(hours))


async def _measured(hours: int) -> list[Hour]:
    figures = []
    with tempfile.TemporaryDirectory() as folder, closing(Day(Path(folder))) as day:
        for hour in range(hours):
            await day.fly(range(hour * HOUR, (hour + 1) * HOUR))
            figures.append(day.figures(hour + 1))
    return figures
