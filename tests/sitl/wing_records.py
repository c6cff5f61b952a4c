"""Records of a wing that are written out, so that nothing has to fly."""

import numpy as np

from sitl.judge import separation, verdict
from sitl.judge.record import Flight, Order, Record, Sample
from sitl.scenarios.expect import Expect
from sitl.scenarios.scenario import Scenario

STEP = 0.25  # s
SPEED = 20.0  # m/s
HEIGHT = 60.0  # m


def northward(seconds, east=0.0, height=HEIGHT, north=500.0):
    """The places of a straight flight."""
    return [(north + SPEED * time, east, -height) for time in np.arange(0.0, seconds, STEP)]


def circling(seconds, centre, radius=80.0):
    """The places of an orbit, from its western side."""
    angles = np.arange(0.0, seconds, STEP) * SPEED / radius
    return [np.add(centre, (radius * np.sin(a), -radius * np.cos(a), 0.0)) for a in angles]


def flown(places, airframe="vtol", **site):
    """A flight through those places from time 0, on the first leg of a mission to the north."""
    site = {"mission": {"waypoints": [(3000, 0, -HEIGHT)]}} | site
    scenario = Scenario(airframe=airframe, **site)
    record = Record("ownship", airframe=airframe)
    record.orders.append(Order(-1.0, "mission", scenario.plan()))
    record.samples = [Sample(-1.0, (0, 0, 0), phase="on-ground", armed=False)]
    velocities = np.gradient(np.array(places), STEP, axis=0)
    for index, (place, velocity) in enumerate(zip(places, velocities, strict=True)):
        sample = Sample(index * STEP, tuple(place), tuple(velocity), mode="mission", item=2)
        record.samples.append(sample._replace(form="wing"))
    ended = record.samples[-1].time
    return Flight(scenario.app_config(), [record], 0.0, ended, hills=scenario.hills)


def during(flight, start, end, **fields):
    """Changes the samples of that time, and returns the flight."""
    samples = flight.own.samples
    samples[:] = [each._replace(**fields) if start <= each.time < end else each for each in samples]
    return flight


def taken_over(flight, start=0.0, end=np.inf):
    return during(flight, start, end, mode="offboard", app_in_control=True)


def check_of(flight, name, **expect):
    checks = verdict.checks(flight, Expect(**expect), separation.approaches(flight))
    (check,) = (check for check in checks if check.name == name)
    return check
