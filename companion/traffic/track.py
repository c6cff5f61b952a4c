"""One aircraft's recent reports, in order and with the wild ones kept out."""

import bisect
import math
from dataclasses import dataclass, replace

import numpy as np

from companion.model import Array, Kind, Report, Vector
from companion.traffic.noise import NoiseMeter, stated_error

MAX_AGE = 128.0  # s of history
MIN_SPACING = 0.19  # s between kept reports, so a history has at most 675
SAME_TIME = 0.02  # s within which two reports are copies
VELOCITY_WINDOW = 2.0  # s
RELOCATION_REPORTS = 3  # this many implausible reports that agree with each other are believed
FROZEN_SPEED = 8.0  # m/s above which an unchanged position is a stale copy, not a stop
NOISE_GATE = 7.0  # standard deviations: both positions are noisy, and so is the velocity
TOP_SPEED = {"drone": 80.0, "crewed": 350.0}  # m/s, the gate while the speed is unknown


@dataclass(frozen=True, slots=True, eq=False)
class History:
    """A snapshot of a track that other threads may read."""

    kind: Kind
    times: Array  # (n,) increasing
    positions: Array  # (n, 3)
    velocities: Array  # (n, 3) as reported, NaN where not
    error: float = 0.0  # m on each level axis: the standard error that the sender states
    noise: float = 0.0  # m, likewise: the scatter of coarse positions, and 0 for fine ones
    delay: float = 0.0  # s by which the positions may be older than their times

    @property
    def time(self) -> float:
        return float(self.times[-1])

    def until(self, time: float) -> "History":
        end = int(np.searchsorted(self.times, time, side="right"))
        times, positions, velocities = self.times[:end], self.positions[:end], self.velocities[:end]
        return replace(self, times=times, positions=positions, velocities=velocities)


class Track:
    def __init__(self, report: Report) -> None:
        self.kind, self.newest = report.kind, report
        self.velocity: Vector | None = None
        self.generation = 0  # rises when the history starts over
        self._suspects: list[Report] = []
        self._reports: list[Report] = []
        self._rows: Array = np.empty((0, 7))  # time, position and velocity of each
        self._noise = NoiseMeter()
        self._noise.add(report)
        self._restart([report])

    @property
    def history(self) -> History:
        # Always contiguous: another memory layout would have numba compile again, in flight.
        rows = self._rows
        columns = rows[:, 0].copy(), rows[:, 1:4].copy(), rows[:, 4:].copy()
        noise = self._noise.coarseness(self.newest)
        return History(self.kind, *columns, stated_error(self.newest), noise, self.newest.delay)

    def slope(self, seconds: float) -> tuple[Vector, float]:
        """Returns the mean velocity over that long, or as long as there is, and over how long."""
        reports, newest = self._reports, self.newest
        index = bisect.bisect(reports, newest.time - seconds, key=lambda kept: kept.time)
        earlier = reports[max(index - 1, 0)]
        span = newest.time - earlier.time
        return _slope(earlier, newest) if span else (0.0, 0.0, 0.0), span

    def add(self, report: Report) -> None:
        self.kind = report.kind
        newest = self.newest
        self._noise.add(report)
        if report.altitude_known != newest.altitude_known and report.time > newest.time:
            self._restart([report])  # a stand-in altitude must not read as a climb
        elif report.time < newest.time + SAME_TIME:
            self._insert_late(report)
        elif self._plausible(report):
            self._suspects.clear()
            self._append(report)
        else:
            self._suspect(report)

    def _plausible(self, report: Report) -> bool:
        velocity = self.velocity
        if (
            velocity is not None
            and report.position == self.newest.position
            and math.hypot(*velocity) > FROZEN_SPEED
        ):
            return False
        # Noisy positions give a wild velocity, beside which the reported one is the better guide.
        newest, reported = self.newest, self.newest.velocity
        if _follows(newest, velocity, report) or (reported and _follows(newest, reported, report)):
            return True
        noise = self._noise.coarseness(report)
        return noise > 0.0 and _follows(newest, reported or velocity, report, NOISE_GATE * noise)

    def _suspect(self, report: Report) -> None:
        suspects = self._suspects
        if suspects and report.time < suspects[-1].time + SAME_TIME:
            return  # a copy of a wild report is no second witness
        suspects.append(report)
        del suspects[:-RELOCATION_REPORTS]
        if len(suspects) == RELOCATION_REPORTS:
            first, second, third = suspects
            if _follows(first, None, second) and _follows(second, _slope(first, second), third):
                self._restart([first, second, third])

    def _insert_late(self, report: Report) -> None:
        index = bisect.bisect(self._reports, report.time, key=lambda kept: kept.time)
        if not 0 < index < len(self._reports):
            return
        before, after = self._reports[index - 1 : index + 1]
        apart = min(report.time - before.time, after.time - report.time) >= MIN_SPACING
        if apart and _follows(before, _slope(before, after), report):
            self._reports.insert(index, report)
            self._rows = np.insert(self._rows, index, _row(report), axis=0)

    def _restart(self, reports: list[Report]) -> None:
        self.generation += 1
        self._suspects, self._reports, self._rows = [], [], self._rows[:0]
        # When it gave a position and no more, which says nothing of its course.
        self.courseless = reports[0].time if reports[0].velocity is None else -math.inf
        for report in reports:
            self._append(report)

    def _append(self, report: Report) -> None:
        reports = self._reports
        # The newest report always counts, and gives way to the next if it came too soon.
        end = len(reports) - (
            len(reports) > 1 and reports[-1].time - reports[-2].time < MIN_SPACING
        )
        start = min(end, bisect.bisect(reports, report.time - MAX_AGE, key=lambda kept: kept.time))
        self._reports = reports = [*reports[start:end], report]
        self.newest = report
        self._rows = np.concatenate([self._rows[start:end], [_row(report)]])
        slope, span = self.slope(VELOCITY_WINDOW)
        self.velocity = slope if span >= 0.5 else report.velocity


def _row(report: Report) -> list[float]:
    north, east, down = report.velocity or (math.nan,) * 3
    return [report.time, *report.position, north, east, down if report.climb_known else math.nan]


def _slope(first: Report, second: Report) -> Vector:
    north, east, down = (
        (end - start) / (second.time - first.time)
        for start, end in zip(first.position, second.position, strict=True)
    )
    return north, east, down


def _follows(last: Report, velocity: Vector | None, report: Report, noise: float = 0.0) -> bool:
    """True if an aircraft could fly this, with a hard manoeuvre and a clock a second off."""
    elapsed = report.time - last.time
    span = max(elapsed, 1.0)
    if velocity is None:
        reach = 30.0 + noise + TOP_SPEED[report.kind] * span
        return math.dist(last.position, report.position) <= reach
    north, east, down = (
        end - start - speed * elapsed
        for start, end, speed in zip(last.position, report.position, velocity, strict=True)
    )
    speed = math.hypot(*velocity)
    return (
        math.hypot(north, east) <= 15.0 + noise + 1.5 * speed * span + 8.0 * span**2
        and abs(down) <= 15.0 + (0.6 * speed + abs(velocity[2])) * span + 5.0 * span**2
    )
