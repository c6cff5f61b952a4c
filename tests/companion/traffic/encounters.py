"""One aircraft on a collision course, whose reports a test may spoil in any way."""

from dataclasses import dataclass

import numpy as np

from companion import Config, Report
from companion.recording.approach import closest_approach
from sitl.campaign.flying import LATENCY, MissionFlight, fly_among
from sitl.campaign.methods import METHODS

CONFIG = Config(airspace={"terrain": "flat"})
SPEED, HEIGHT = 5.0, 60.0  # of the vehicle, which flies north
# m/s, m of noise, and s from the first report to the meeting
USUAL = {"drone": (10.0, 0.5, 40.0), "crewed": (45.0, 3.0, 110.0)}


@dataclass(frozen=True)
class Encounter:
    kind: str = "drone"
    bearing: float = 90.0  # degrees, from which it comes
    tells_velocity: bool = True

    @property
    def meeting(self):
        return USUAL[self.kind][2]

    @property
    def velocity(self):
        angle = np.radians(self.bearing)
        return -USUAL[self.kind][0] * np.array([np.cos(angle), np.sin(angle), 0.0])

    def positions(self, times):
        place = SPEED * self.meeting, 0.0, -HEIGHT
        return place + np.outer(np.subtract(times, self.meeting), self.velocity)

    def reports(self, rng, name="A", offset=(0.0, 0.0, 0.0), phase=0.0):
        times = np.arange(phase, 1.25 * self.meeting)
        noise = rng.normal(0.0, USUAL[self.kind][1], (len(times), 3))
        velocity = self.velocity if self.tells_velocity else None
        places = self.positions(times) + noise + offset
        return [
            Report(name, time, place, velocity, self.kind)
            for time, place in zip(times.tolist(), places, strict=True)
        ]

    def flown(self, arrivals):
        flight = MissionFlight((0.0, 0.0, -HEIGHT), (3000.0, 0.0, -HEIGHT), SPEED)
        fly_among([flight], arrivals, METHODS["default"], CONFIG, 1.25 * self.meeting, 0)
        return flight

    def approach(self, arrivals):
        flight = self.flown(arrivals)
        offsets = self.positions(flight.times) - flight.positions
        return closest_approach("A", self.kind, flight.times, offsets, CONFIG)


def on_time(reports):
    return [(report.time + LATENCY, report) for report in reports]
