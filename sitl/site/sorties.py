"""Cuts the traffic into sorties, and flies one. Each is an independent piece of work."""

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from companion.config import Config
from companion.model import Array, Report
from companion.planning.terrain import Terrain
from companion.recording.approach import Approach, resampled, separations
from sitl.campaign.flying import LATENCY, STEP, fly_among, left_alone
from sitl.campaign.methods import Method, knowing
from sitl.site.advisories import AdvisoryLog
from sitl.site.learning import Knowledge, Lessons
from sitl.site.passes import approach, passes
from sitl.site.route import Route, patrol
from sitl.site.traffic import Stretch
from sitl.traffic.tracks import RecordedTrack

MINUTES = 15.0  # of a sortie
LISTENING = 60.0  # s of reports from before a sortie: the app hears traffic on the ground too
OFF_ROUTE = 10.0  # m
KEPT = round(1.0 / STEP)  # steps between the positions that are kept for the plot


@dataclass(frozen=True, eq=False)
class Sortie:
    """Its reports and passes are on its own clock, which starts at 0."""

    stretch: int  # its number among the stretches
    start: float  # s, on the file's clock
    duration: float  # s
    seed: int  # no two sorties of a study have the same
    reports: list[Report]
    passes: dict[int, RecordedTrack]  # by their number in the stretch
    known: Knowledge | None  # of the site as it begins to listen; None if it does not learn


@dataclass(frozen=True)
class Pass:
    """How close one aircraft came."""

    closest: Approach
    sudden: bool  # it was inside the separation when the sortie began or it first appeared


@dataclass(frozen=True, eq=False)
class Flown:
    """What happened on a sortie. Times are on its own clock."""

    stretch: int
    start: float
    duration: float
    manoeuvring: float  # s
    off_route: float  # s
    furthest: float  # m
    takeovers: list[tuple[float, float]]
    advisories: int
    leads: list[float]  # s from its advisory to each takeover for a crewed aircraft
    passes: dict[int, tuple[Pass, Pass]]  # without avoidance, and with
    positions: Array  # each second
    detours: Array  # m from the route, each second


def cut(
    stretches: Sequence[Stretch],
    route: Route,
    config: Config,
    minutes: float,
    seed: int,
    lessons: Lessons | None = None,
) -> Iterator[Sortie]:
    """One after another from the start of each stretch. Its last takes the time that is left."""
    for number, stretch in enumerate(stretches):
        paths = [path for track in stretch.tracks() for path in passes(track, route, config)]
        times = [report.time for report in stretch.reports]
        beginnings = starts(stretch, minutes)
        listening = [start - LISTENING for start in beginnings]
        knowledge = lessons.before(stretch, listening) if lessons else [None] * len(listening)
        for start, known in zip(beginnings, knowledge, strict=True):
            end = min(start + 60.0 * minutes, stretch.end)
            heard = slice(
                bisect.bisect_left(times, start - LISTENING), bisect.bisect_left(times, end)
            )
            yield Sortie(
                number,
                start,
                end - start,
                seed,
                [replace(report, time=report.time - start) for report in stretch.reports[heard]],
                {
                    index: replace(path, times=path.times - start)
                    for index, path in enumerate(paths)
                    if path.times[0] <= end and path.times[-1] >= start
                },
                known,
            )
            seed += 1


def starts(stretch: Stretch, minutes: float) -> list[float]:
    count = math.ceil((stretch.end - stretch.start - STEP) / (60.0 * minutes))
    return [stretch.start + 60.0 * minutes * index for index in range(count)]


def blind_path(route: Route, config: Config, duration: float) -> Array:
    """With no avoidance every sortie takes the same path, so it is flown only once."""
    return left_alone(patrol(route, duration), config, duration + STEP)


def fly_sortie(
    sortie: Sortie,
    route: Route,
    method: Method,
    config: Config,
    blind: Array,
    terrain: Terrain | None = None,
) -> Flown:
    advisories = AdvisoryLog(config)
    method = knowing(*sortie.known) if sortie.known else method
    flight = replace(patrol(route, sortie.duration), watch=advisories.watch)
    arrivals = ((report.time + LATENCY, report) for report in sortie.reports)
    fly_among([flight], arrivals, method, config, sortie.duration, sortie.seed, terrain)
    times = flight.times
    own = np.array(flight.positions)
    detours = route.distances(own)
    spans = flight.takeovers

    def seconds(holds: NDArray[np.bool_]) -> float:
        return float(holds.mean() * sortie.duration)

    return Flown(
        sortie.stretch,
        sortie.start,
        sortie.duration,
        seconds(np.array(flight.manoeuvring)),
        seconds(detours > max(OFF_ROUTE, route.distances(blind).max())),  # a wing swings wide
        float(detours.max()),
        spans,
        advisories.count,
        advisories.leads(spans),
        {
            number: (
                _judged(path, times, blind[: len(own)], config),
                _judged(path, times, own, config),
            )
            for number, path in sortie.passes.items()
        },
        own[::KEPT].copy(),
        detours[::KEPT].copy(),
    )


def _judged(path: RecordedTrack, times: Array, own: Array, config: Config) -> Pass:
    step = min(round(max(path.times[0], 0.0) / STEP), len(own) - 1)
    offset = resampled(path.times, path.positions, np.array([step * STEP])) - own[step]
    _, _, (ratio,) = separations(offset, config.of(path.kind))
    return Pass(approach(path, times, own, config), bool(ratio < 1.0))
