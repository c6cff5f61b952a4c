"""Gets this computer ready: compiles the kernels, and measures whether it is fast enough."""

import sys
import time

import numpy as np

from companion.avoidance.avoider import Avoider
from companion.config import Config
from companion.errors import InputError
from companion.finding import Finding, judged
from companion.model import Leg, Ownship, Report
from companion.patterns.traffic_patterns import TrafficPatterns
from companion.planning.airframes.airframe import Trail
from companion.planning.airframes.hover_limits import allowance
from companion.planning.airframes.wing import Wing
from companion.planning.airspace import Airspace
from companion.planning.fence import time_to_fence
from companion.planning.terrain import FLAT, ground
from companion.px4.forms import wing_flight
from companion.px4.modes import Mode
from companion.px4.route import Route, Waypoint
from companion.status.pace import ADVICE

# s for a decision about one aircraft: beyond them the loop would be late, and could not go on.
SLOW_DECISION = 0.04
MAX_DECISION = 0.1


def warm_up(config: Config) -> None:
    """Flies a head-on encounter in memory. It calls every kernel, so none is compiled in flight."""
    seconds = config.prediction.steps + 4
    # The torch backend compiles nothing of its own, and a full round of it takes seconds.
    rehearsal = config.built_in().changed({"prediction": {"iterations": 1}})
    _encounter(rehearsal, seconds)
    _use_airspace(config)
    _fly_a_wing(config)
    _see_plot(rehearsal)
    _recall_pattern(rehearsal)


def headroom(config: Config) -> Finding:
    """Measures how long the work of a conflict takes. In flight, the real ticks are judged."""
    warm_up(config)
    config = config.built_in()  # the user's own methods run beside the loop
    if config.prediction.backend != "numba":
        config = config.changed({"prediction": {"iterations": 1}})
    learning, deciding = _encounter(config, 70)
    return judged(
        "CPU",
        f"a decision takes {1000 * deciding:.1f} ms, and a training round {1000 * learning:.1f} ms",
        ADVICE,
        fail=deciding > MAX_DECISION,
        warn=deciding > SLOW_DECISION,
    )


def _use_airspace(config: Config) -> None:
    """Calls the kernels that control needs besides those of a decision."""
    here = (0.0, 0.0, -50.0)
    there = (9.0, 0.0, -50.0)
    airspace = Airspace(config).about(Leg(here, there))
    ownship = Ownship(0.0, here, here)
    airspace.limit(ownship, here)
    airspace.allows(here, there)
    airspace.confines(here)
    time_to_fence(np.zeros((1, 2, 2)), 0.0, 0.0, 1.0, 1.0)
    allowance(1.0, 1.0, 1.0)
    ground(FLAT, 0.0, 0.0)


def _fly_a_wing(config: Config) -> None:
    """Calls the kernels that only a wing's limits, route and setpoints need."""
    wing = Wing(wing_flight({}, None, 0.0))
    ownship = Ownship(0.0, (0.0, 0.0, -50.0), (15.0, 0.0, 0.0))
    route = Route(Mode.MISSION, ownship.position, (Waypoint((900.0, 0.0, -50.0), 15.0),))
    airspace = Airspace(config).flown_by(wing).about(route.leg)
    way = wing.way(Trail(), route, ownship, airspace)
    way.has_passed()
    way.waiting(ownship.position)
    wing.passage(ownship.position, way.back(None), route.leg, None)
    wing.reckoned(ownship, airspace.limit(ownship, ownship.velocity), 1.0)


def _see_plot(config: Config) -> None:
    """The kernels that only a sensor's plots need."""
    Avoider(config).observe(Report("", 0.0, (50.0, 0.0, -60.0)))


def _recall_pattern(config: Config) -> None:
    """The kernels that only an aircraft in a known pattern needs."""
    avoider = Avoider(config, patterns=TrafficPatterns())
    for name, start in (("first", 0), ("second", 100)):
        for second in range(22):
            avoider.observe(Report(name, start + second, (50.0 * second, 0.0, -60.0)))
    avoider.futures("second", [130.0])


def _encounter(config: Config, seconds: int) -> tuple[float, float]:
    """The seconds that learning from one report takes, and a decision in a conflict."""
    avoider = Avoider(config)
    height = -(config.airspace.floor + config.airspace.ceiling) / 2.0
    learning = []
    deciding = []
    for second in range(seconds):
        place = (5.0 * (seconds - second), 0.0, height)
        avoider.observe(Report("rehearsal", second, place, (-5.0, 0.0, 0.0), "drone"))
        if second >= seconds - 6:
            avoider.forecast("rehearsal", [second])
            start = time.perf_counter()
            avoider.learn()
            learned = time.perf_counter()
            avoider.decide(Ownship(second, (0.0, 0.0, height), (5.0, 0.0, 0.0)), (5.0, 0.0, 0.0))
            learning.append(learned - start)
            deciding.append(time.perf_counter() - learned)
    return sorted(learning)[len(learning) // 2], sorted(deciding)[len(deciding) // 2]


if __name__ == "__main__":  # the set-up scripts fill numba's cache with this
    try:
        print(headroom(Config.load(sys.argv[1]) if len(sys.argv) > 1 else Config()).detail)
    except InputError as error:
        sys.exit(str(error))
