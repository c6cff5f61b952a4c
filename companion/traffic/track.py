"""One aircraft's recent reports, in order."""

import bisect
import math
from dataclasses import dataclass, replace

import numpy as np

from companion.model import Array, Kind, Report, Vector, vector
from companion.traffic import gates
from companion.traffic.noise import NoiseMeter, stated_error, widest_error

MAX_AGE = 128.0  # s of history
MIN_SPACING = 0.19  # s between kept reports, so a history has at most 675
SAME_TIME = 0.02  # s within which two reports are copies
# s over which a velocity is measured. For a sensor's positions it is their error over this speed.
VELOCITY_WINDOW = (2.0, 15.0)
SPEED_ERROR = 4.0  # m/s
FROZEN_SPEED = 8.0  # m/s above which an unchanged position is a stale copy, not a stop
NOISE_GATE = 7.0  # standard deviations: both positions are noisy, and so is the velocity
# An aircraft is lost after this many seconds of silence, and this many of its usual intervals.
LOST_AFTER: dict[Kind, float] = {"drone": 5.0, "crewed": 10.0}
LOST_INTERVALS = 2.5
INHERITED = 40  # reports that a track takes from the one that it goes on from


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
    covariances: Array | None = None  # (n, 3, 3) of the positions, if the newest has one

    @property
    def time(self) -> float:
        return float(self.times[-1])

    def until(self, time: float) -> "History":
        end = int(np.searchsorted(self.times, time, side="right"))
        times = self.times[:end]
        positions = self.positions[:end]
        velocities = self.velocities[:end]
        covariances = None if self.covariances is None else self.covariances[:end]
        return replace(
            self, times=times, positions=positions, velocities=velocities, covariances=covariances
        )


class Track:
    def __init__(self, report: Report, name: str | None = None) -> None:
        self.id = report.id
        self.name = name or report.id  # which no other track has
        self.label = report.id  # what people call it
        self.receiver = ""  # that speaks for it
        self.kind = report.kind
        self.newest = report
        self.velocity: Vector | None = None
        self.baseline = VELOCITY_WINDOW[0]  # s over which that is measured
        self.lateness = 0.0  # s that its reports take to come, by a way that is slow as a rule
        self.missed = 0.0  # s for which a sensor has since had it in view, and not seen it
        self.generation = 0  # rises when the history starts over
        self.successor: Track | None = None  # that may be this aircraft, under another id
        self.noise = NoiseMeter()
        self.noise.add(report)
        self._born = self._moved = report.time
        self._reports: list[Report] = []
        self._rows: Array = np.empty((0, 7))  # time, position and velocity of each
        self._restart([report])

    @property
    def history(self) -> History:
        # Always contiguous: another memory layout would have numba compile again, in flight.
        rows = self._rows
        newest = self.newest
        return History(
            self.kind,
            times=rows[:, 0].copy(),
            positions=rows[:, 1:4].copy(),
            velocities=rows[:, 4:].copy(),
            error=stated_error(newest),
            noise=self.noise.coarseness(newest),
            delay=newest.delay,
            covariances=self._covariances() if newest.covariance else None,
        )

    @property
    def reports(self) -> tuple[Report, ...]:
        return tuple(self._reports)

    def _covariances(self) -> Array:
        return np.array([each.covariance or self.newest.covariance for each in self._reports])

    def expected(self, time: float) -> Vector:
        """Returns where it is then, if it flies straight on."""
        velocity = self.velocity or (0.0, 0.0, 0.0)
        return vector(self.newest.position + np.multiply(velocity, time - self.newest.time))

    @property
    def followed(self) -> float:
        """The seconds for which it has been seen to move, or to scatter as real positions do."""
        return self._moved - self._born

    def is_lost(self, now: float) -> bool:
        silence = now - self.newest.time - self.lateness
        if silence <= LOST_AFTER[self.kind]:
            return False
        span = self.newest.time - self._reports[0].time
        return silence > LOST_INTERVALS * span / max(len(self._reports) - 1, 1)

    def slope(self, seconds: float) -> tuple[Vector, float]:
        """Returns the mean velocity over that long, or as long as there is, and over how long."""
        reports = self._reports
        newest = self.newest
        index = bisect.bisect(reports, newest.time - seconds, key=lambda kept: kept.time)
        earlier = reports[max(index - 1, 0)]
        span = newest.time - earlier.time
        return _slope(earlier, newest) if span else (0.0, 0.0, 0.0), span

    def miss(self, report: Report, longest: float = math.inf, wary: bool = False) -> float:
        """Returns the metres from where it was expected, or infinity if it cannot be this aircraft.

        The gate grows for at most `longest` seconds of silence. If the track is `wary` of a
        reported velocity, a second position may show any other.
        """
        last, velocity = self._expected_from(report.time)
        if abs(report.time - last.time) < SAME_TIME:
            apart = math.dist(last.position[:2], report.position[:2])
            if apart > gates.APART[report.kind] + self._noise_gate(report):
                return math.inf  # no aircraft is in two places at once
        elif report.position == last.position and math.hypot(*velocity or ()) > FROZEN_SPEED:
            return math.inf
        # Noisy positions give a wild velocity, beside which the reported one is the better guide.
        guides = (velocity, last.velocity) if last.velocity else (velocity,)
        others = (None,) if wary and len(self._reports) == 1 else ()
        miss = min(gates.miss(last, each, report, 0.0, longest) for each in (*guides, *others))
        if miss == math.inf and (noise := self._noise_gate(report)):
            return gates.miss(last, guides[-1], report, noise, longest)
        return miss

    def add(self, report: Report) -> bool:
        """Takes a report that fits. Returns False if that was a copy."""
        newest = self.newest
        if report.time < newest.time + SAME_TIME:
            return self._insert_late(report)
        if self.successor is not None:  # so they are two aircraft
            self.successor._disinherit()
            self.successor = None
        self.kind = report.kind
        self.missed = 0.0
        self.noise.add(report)
        self._moved = self._moved if report.position == newest.position else report.time
        if report.altitude_known != newest.altitude_known:
            self._restart([report])  # a stand-in altitude must not read as a climb
        else:
            self._append(report)
        return True

    def restart(self, reports: list[Report]) -> None:
        """Goes on with the reports of another source, in place of its own."""
        self.kind = reports[-1].kind
        self.missed = 0.0
        self.noise = NoiseMeter()
        for report in reports:
            self.noise.add(report)
        self._born = min(self._born, reports[0].time)
        self._moved = reports[-1].time
        self._restart(reports)

    def stray_before(self, report: Report) -> Report | None:
        """Gives up the newest report, if this one shows that it was of a neighbour."""
        *earlier, newest = self._reports[-2:]
        if not (earlier and earlier[0].velocity and newest.velocity and report.velocity):
            return None
        stray = gates.off_course(newest, report)
        if report.time < newest.time + SAME_TIME or stray < gates.APART[report.kind]:
            return None
        if stray < max(3.0 * gates.off_course(earlier[0], report), self._noise_gate(report)):
            return None
        self._keep(self._reports[:-1], self._rows[:-1])
        return newest

    def succeed(self, earlier: "Track", continuous: bool) -> None:
        """Goes on from a track that may be this aircraft under another id.

        If the paths are `continuous` and no velocity is reported, that track gives the course.
        """
        if earlier.newest.time + SAME_TIME > self.newest.time:
            return
        earlier.successor = self
        if continuous and self.newest.velocity is None:
            self._restart([*earlier._reports[-INHERITED:], self.newest])

    def _disinherit(self) -> None:
        if self._reports[0].id != self.id:
            self._restart([each for each in self._reports if each.id == self.id])

    def _noise_gate(self, report: Report) -> float:
        return NOISE_GATE * self.noise.coarseness(report)

    def _expected_from(self, time: float) -> tuple[Report, Vector | None]:
        """Returns the report that is nearest in time, and the velocity there."""
        reports = self._reports
        if time >= self.newest.time or len(reports) == 1:
            return self.newest, self.velocity
        index = max(bisect.bisect(reports, time, key=lambda kept: kept.time), 1)
        before, after = reports[index - 1 : index + 1]
        nearest = before if time - before.time < after.time - time else after
        return nearest, _slope(before, after)

    def _insert_late(self, report: Report) -> bool:
        reports = self._reports
        index = bisect.bisect(reports, report.time, key=lambda kept: kept.time)
        around = reports[max(index - 1, 0) : index + 1]
        crowded = min(abs(each.time - report.time) for each in around) < MIN_SPACING
        outdated = self.newest.time - report.time > MAX_AGE
        if crowded or outdated or report.altitude_known != self.newest.altitude_known:
            return False
        rows = np.insert(self._rows, index, _row(report), axis=0)
        self._keep([*reports[:index], report, *reports[index:]], rows)
        return True

    def _restart(self, reports: list[Report]) -> None:
        self.generation += 1
        # When it gave a position and no more, which says nothing of its course.
        self.courseless = reports[0].time if reports[0].velocity is None else -math.inf
        self._keep(reports, np.array([_row(report) for report in reports]))

    def _append(self, report: Report) -> None:
        reports = self._reports
        # The newest report always counts, and gives way to the next if it came too soon.
        end = len(reports) - (
            len(reports) > 1 and reports[-1].time - reports[-2].time < MIN_SPACING
        )
        start = min(end, bisect.bisect(reports, report.time - MAX_AGE, key=lambda kept: kept.time))
        rows = np.concatenate([self._rows[start:end], [_row(report)]])
        self._keep([*reports[start:end], report], rows)

    def _keep(self, reports: list[Report], rows: Array) -> None:
        self._reports = reports
        self._rows = rows
        self.newest = reports[-1]
        least, most = VELOCITY_WINDOW
        error = widest_error(self.newest) if self.newest.covariance else 0.0
        slope, span = self.slope(min(max(error / SPEED_ERROR, least), most))
        self.baseline = span or least
        self.velocity = slope if span >= 0.5 else self.newest.velocity


def _row(report: Report) -> list[float]:
    north, east, down = report.velocity or (math.nan,) * 3
    return [report.time, *report.position, north, east, down if report.climb_known else math.nan]


def _slope(first: Report, second: Report) -> Vector:
    north, east, down = (
        (end - start) / (second.time - first.time)
        for start, end in zip(first.position, second.position, strict=True)
    )
    return north, east, down
