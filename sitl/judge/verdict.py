"""Runs every check on a flight, and gathers the result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sitl.judge import pilot
from sitl.judge.airspace import airspace_check
from sitl.judge.check import Check, not_judged
from sitl.judge.claims import claims_check
from sitl.judge.columns import spot_checks
from sitl.judge.conduct import conduct_checks
from sitl.judge.expectations import expected_checks
from sitl.judge.hand_back import hand_back_checks
from sitl.judge.interruptions import interruption_checks
from sitl.judge.orbit_room import orbit_checks
from sitl.judge.record import Flight
from sitl.judge.separation import Approach, separation_check
from sitl.judge.work import work_checks
from sitl.scenarios.expect import Expect

IN_TIME = 0.95  # of real time, below which a simulator is too slow to meet its traffic


class Logged(NamedTuple):
    """How the app's logs fit the bench's record, for the report."""

    files: Sequence[Path] = ()  # one for each start of the app
    zero: float = 0.0  # on the app's clock, at which the judged time began
    names: Mapping[str, str] = {}  # the aircraft of each track


@dataclass(frozen=True)
class Result:
    """The verdict on a flight. The JSON that `npvo-sitl run` prints has these keys."""

    passed: bool  # some check passed, and none failed
    autopilot: str
    autopilot_version: str
    separation_lost: bool
    mission_completed: bool
    log: str | None
    duration: float  # s that were judged
    positions: str  # "true", or "estimated" if the autopilot offers no truth
    takeovers: int
    longest_setpoint_gap: float | None  # s
    closest_approaches: list[Approach]
    checks: list[Check]
    alerts: list[tuple[float, str]]
    logged: Logged = field(default=Logged(), compare=False, repr=False)  # not in the JSON

    @property
    def failures(self) -> list[str]:
        """Each failed check's name, and what it found."""
        return [f"{check.name}: {check.detail}" for check in self.checks if check.failed]

    def assert_passed(self) -> None:
        """Raises an AssertionError that lists the failures, unless the flight passed."""
        __tracebackhide__ = True  # pytest then points at the script's line
        if not self.passed:
            raise AssertionError("\n".join(self.failures) or "no check could be judged")

    def as_json(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if key != "logged"}


def checks(
    flight: Flight, expect: Expect, approaches: list[Approach], reference: Flight | None = None
) -> Iterator[Check]:
    """`reference` is the same flight without its traffic, if that was flown."""
    if (pace := min(record.pace for record in flight.records)) < IN_TIME:
        reason = f"the simulator ran at {pace:.2f} of real time, so the computer is too busy"
        yield not_judged("real_time", reason)
    if expect.separation is True:
        yield separation_check(flight, approaches)
    if expect.mission:
        late = ", ".join(flight.unfinished)
        yield Check("mission", not late, f"not completed by {late}" if late else "completed")
    yield airspace_check(flight)
    yield from orbit_checks(flight)
    yield from interruption_checks(flight)
    yield from spot_checks(flight)
    yield from hand_back_checks(flight)
    yield from pilot.override_checks(flight)
    yield from pilot.warning_checks(flight, approaches)
    yield claims_check(flight, approaches)
    yield from conduct_checks(flight, expect)
    yield from expected_checks(flight, expect)
    if reference is not None:
        yield from work_checks(flight, reference)


def longest_setpoint_gap(flight: Flight) -> float | None:
    """The longest time between two of the app's setpoints while the vehicle followed them."""
    sent = np.array(flight.own.setpoints)
    gaps = (
        np.diff(sent[(sent >= start) & (sent <= min(end, flight.ended))])
        for start, end in flight.own.takeovers
    )
    return max((float(gap.max()) for gap in gaps if len(gap)), default=None)
