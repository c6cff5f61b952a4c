"""A rig in `filter` mode, with a user's program."""

from dataclasses import replace

from companion import Config
from companion.pipeline import TICK
from companion.px4.gate import Gate
from companion.px4.message import Message
from companion.px4.protocol import Command, Commands
from companion.px4.setpoints import GLOBAL, LOCAL
from companion.px4.wire import complete
from sitl.standin.autopilot import ONBOARD
from sitl.standin.offboard import ORIGIN
from sitl.standin.streams import GEOID
from tests.companion.traffic.transponders import LEVEL, approach
from tests.helpers import Rig
from tests.home import HOME

FILTER = Config(flight={"mode": "filter", "serve": "udpout://127.0.0.1:14541"})
POSITION_AND_YAW, VELOCITY_AND_RATE = 0b1001_1111_1000, 0b0101_1100_0111


def setpoint(name=LOCAL, **fields):
    still = dict.fromkeys(("vx", "vy", "vz") if name in (LOCAL, GLOBAL) else (), 0.0)
    return complete(Message(name, {"target_system": 1} | still | fields, 245, 190))


def position(*place):
    local = {axis: at - origin for axis, at, origin in zip("xyz", place, ORIGIN, strict=True)}
    return setpoint(coordinate_frame=1, type_mask=POSITION_AND_YAW, yaw=0.5, **local)


HOVER = position(0.0, 0.0, -60.0)


class Programmed(Rig):
    """With a program that streams `setpoint` at 20 Hz, through the gate in `filter` mode."""

    def __init__(self, config=FILTER, journal=None, setpoint=HOVER):
        super().__init__(config, journal)
        self.setpoint, self.passed, self._taken = setpoint, [], []
        self.run(3.0)

    def run(self, seconds, hung=False):
        for _ in range(round(seconds / TICK)):
            if self.setpoint is not None:
                gate = self.status.output.gate if self.status else Gate()
                filtered = self.config.flight.mode == "filter"
                out = gate.apply(self.setpoint, self.now) if filtered else self.setpoint
                self._taken += [(self.setpoint, self.now)] * filtered
                self.passed.append(out)
                if out is not None:
                    self.autopilot.send(ONBOARD, out)
            if hung:
                self.now += TICK
                self.waiting += self.autopilot.receive(ONBOARD, self.now)
            else:
                super().run(TICK)
        return self

    def restart(self, startup=None):
        super().restart(startup)
        tick, observe = self.pipeline.tick, self.observer.tick
        self.pipeline.tick = lambda inputs: tick(replace(inputs, program=self._taken))

        def observed(inputs, *rest):
            observe(replace(inputs, program=self._taken), *rest)
            self._taken = []

        self.observer.tick = observed
        return self

    def ask(self, mode):
        request = replace(Commands(1).set_mode(mode), system=245, component=190)
        self._taken += [(request, self.now)] * (self.config.flight.mode == "filter")
        self.autopilot.send(ONBOARD, request)
        return self.run(1.2)

    def conflict(self, **more):
        approach(self, LEVEL + GEOID, altitude_type=1, **{"seconds": 4} | more)
        return self

    @property
    def mode(self):
        return self.autopilot.vehicle.mode

    @property
    def commanded(self):
        return [
            m for m in self.sent if m.name == LOCAL or m.fields.get("command") == Command.SET_MODE
        ]


def place(frame, altitude):
    latitude, longitude, _ = HOME.to_geodetic((3.0, -2.0, 0.0))
    fields = {"lat_int": round(latitude * 1e7), "lon_int": round(longitude * 1e7), "alt": altitude}
    return setpoint(GLOBAL, coordinate_frame=frame, type_mask=POSITION_AND_YAW, **fields)
