"""What several test files need."""

import asyncio
import contextlib
import itertools
import json
import subprocess
import sys
import threading
import time

import numpy as np

from companion import Config
from companion.model import Ownship
from companion.pipeline import TICK, Inputs, Pipeline
from companion.planning.airframes.multicopter import Multicopter
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.orders import Steering
from companion.px4.wire import Reader, Writer, complete
from companion.recording.approach import closest_approach
from companion.recording.journal import NoJournal, Observer
from companion.traffic.formats import decoder_for
from companion.traffic.receivers import Backlog, Piece, decoded, storable
from sitl.bench.stage import PARAMETERS, STICK_OVERRIDE
from sitl.campaign.flying import MissionFlight, fly
from sitl.campaign.methods import METHODS
from sitl.simulation.earth import Frame
from sitl.standin.autopilot import GROUND, ONBOARD, StandIn
from sitl.standin.streams import unflagged
from sitl.standin.vehicle import DEFAULT_VERSION
from sitl.support.workers import at_once
from sitl.traffic.intruders import Intruder
from tests.home import HOME

ADSB_MODULE = 27  # MAV_TYPE


def cli(program, *arguments, code=0, **options):
    """Run `npvo` or `npvo-sitl` as a user would."""
    module = {"npvo": "companion", "npvo-sitl": "sitl"}[program]
    done = subprocess.run(
        [sys.executable, "-m", module, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=900,
        **options,
    )
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def cli_json(program, *arguments, **options):
    return json.loads(cli(program, *arguments, "--json", **options).stdout)


def eventually(condition, seconds=60.0):
    """The limit only ends a test that would hang; it measures nothing."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.02)
    return value


async def soon(condition, seconds=60.0):
    """As `eventually`, while the event loop runs."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "it never happened"
        await asyncio.sleep(0.02)
    return value


async def exchange(app, autopilot, step, alter=lambda message: message, program=()):
    """Makes one tick of an app in this process and its stand-in. Returns what the app sent."""
    now = step * TICK
    autopilot.receive(GROUND, now)
    if step % 20 == 0:
        autopilot.send(GROUND, module_heartbeat(autopilot.system))
    app.deliver(now, list(filter(None, map(alter, autopilot.receive(ONBOARD, now)))), program)
    await asyncio.sleep(0.0)
    sent = app.sent()
    for message in sent:
        autopilot.send(ONBOARD, message)
    return sent


def straight(name, position, at, velocity, **more):
    motion = {"type": "straight", "velocity": velocity}
    return Intruder(name=name, position=position, time=at, motion=motion, **more)


def fly_leg(intruders, config=None, height=60.0, duration=50.0, goal=400.0, method="default"):
    """North at 5 m/s. Returns the flight and the closest approach of each intruder."""
    config = config or Config()
    flight = MissionFlight((0.0, 0.0, -height), (goal, 0.0, -height), 5.0)
    fly([flight], intruders, METHODS[method], config, duration, 0)
    own = np.array(flight.positions)
    return flight, [
        closest_approach(i.name, i.kind, flight.times, i.positions(flight.times) - own, config)
        for i in intruders
    ]


def hovering_stand_in(
    height=60.0, home=HOME, qnh=1013.25, system=1, plays=DEFAULT_VERSION, airframe="multicopter"
):
    frame = Frame(home.latitude, home.longitude, home.altitude)
    autopilot = StandIn(system, frame, qnh, plays, airframe)
    vehicle = autopilot.vehicle
    vehicle.parameters |= PARAMETERS
    vehicle.parameters |= {k: v for k, v in STICK_OVERRIDE.items() if k in vehicle.parameters}
    vehicle.place((0.0, 0.0, -height))
    if airframe == "multicopter":
        # Compiles the model now. In a real-time test, that silence would make the app reconnect.
        vehicle.body.step((0.0, 0.0, 0.0), 0.01)
    return autopilot


def module_heartbeat(system):
    """What an ADS-B module on the autopilot sends each second."""
    return complete(Message("HEARTBEAT", {"type": ADSB_MODULE}, system, 156))


class Rig:
    """The pipeline on a hovering stand-in, in simulated time."""

    def __init__(self, config=None, journal=None, start=at_once, **options):
        self.start = start
        self.config, self.autopilot = config or Config(), hovering_stand_in(**options)
        self.journal = journal or NoJournal()
        self.now, self.sent, self.status = 0.0, [], None
        self.sticks = None  # where the pilot holds them, once the transmitter is on
        self.module = not self.config.traffic.receivers  # an ADS-B module is on the autopilot
        self.restart()

    def restart(self, startup=None):
        self.pipeline = Pipeline(self.config, self.start, startup)
        self.observer = Observer(self.config, self.journal, startup)
        self.pieces = []  # the receivers' bytes behind `heard`, for the log
        self.extra, self.heard = [], []  # for the next tick: on the link, and from receivers
        self.waiting = []  # on the link, since before a hang
        self.passes = lambda message: True  # on the way to the app
        self.alter = lambda message: message  # likewise
        self.decoders = {r.label: decoder_for(r.format) for r in self.config.traffic.receivers}
        return self

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            if self.module and round(self.now / TICK) % 20 == 0:
                self.autopilot.send(GROUND, module_heartbeat(self.autopilot.system))
            if self.sticks is not None:
                self.autopilot.vehicle.move_sticks(*self.sticks)
            self.now += TICK
            self.autopilot.receive(GROUND, self.now)
            messages = [
                *self.waiting,
                *map(self.alter, filter(self.passes, self.autopilot.receive(ONBOARD, self.now))),
                *self.extra,
            ]
            self.waiting = []
            inputs = Inputs(self.now, [(message, self.now) for message in messages], self.heard)
            tick, self.extra, self.heard = self.pipeline.tick(inputs), [], []
            self.observer.tick(inputs, tick, self.pieces)
            self.status, self.pieces = tick.status, []
            for message in tick.sent:
                self.sent.append(message)
                sender = 1, self.config.flight.component_id
                self.autopilot.send(
                    ONBOARD, complete(Message(message.name, message.fields, *sender))
                )
        return self

    def fly_by_hand(self, forward=0.0):
        """The pilot chooses Position mode, and holds the sticks there from now on."""
        self.sticks = forward, 0.0
        self.autopilot.vehicle.move_sticks(*self.sticks)
        assert self.autopilot.vehicle.choose(Mode.POSITION)
        return self

    def hear(self, name, system=99, component=156, **fields):
        """Through the autopilot, which forwards it and adds its own copy of ADS-B."""
        self.autopilot.send(GROUND, complete(Message(name, fields, system, component)))

    def receive(self, data, name=None, last=False):
        """Bytes on one of the companion's own receivers; by default, the first."""
        name = name or next(iter(self.decoders))
        piece = Piece(name, self.now, data, last)
        self.heard += Backlog().tick([decoded(self.decoders[name], piece)])
        self.pieces += filter(None, [storable(self.decoders[name], piece)])

    @property
    def texts(self):
        return [message["text"] for message in self.sent if message.name == "STATUSTEXT"]

    @property
    def obstacles(self):
        return self.status.situation.obstacles

    @property
    def control(self):
        return self.status.output.control.state.name.lower()


@contextlib.contextmanager
def serving(autopilot, read, write, alter=lambda message: message):
    """Runs a stand-in on a byte stream in real time. Yields the messages that it has received."""
    received, stop, reader, writer = [], threading.Event(), Reader(), Writer()

    def serve():
        for turn in itertools.count():
            if stop.wait(0.01):
                return
            if turn % 50 == 0:
                autopilot.send(GROUND, module_heartbeat(autopilot.system))
            with contextlib.suppress(OSError):
                for message in reader.feed(read()):
                    received.append(message)
                    autopilot.send(ONBOARD, message)
            now = time.monotonic()
            autopilot.receive(GROUND, now)
            for message in filter(None, map(alter, autopilot.receive(ONBOARD, now))):
                with contextlib.suppress(OSError):
                    write(writer.encode(message))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield received
    finally:
        stop.set()
        thread.join()


def as_real(message):
    """For `serving`: takes away all that shows the stand-in to be a simulation."""
    return None if message.name == "HIL_STATE_QUATERNION" else unflagged(message)


def shaped(last, wanted, elapsed):
    """The default multicopter's next setpoint."""
    ownship = Ownship(0.0, (0.0, 0.0, 0.0), last)
    return Multicopter(Config().vehicle).steering(Steering(last), ownship, wanted, elapsed).velocity
