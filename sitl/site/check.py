"""Finds how much a site's memory helps with traffic that it has not learnt."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import count, islice
from typing import TypeVar

from companion.config import Config
from companion.errors import InputError
from companion.patterns.learner import Learner
from companion.patterns.memory import Memory
from companion.patterns.placement import Placement
from sitl.campaign import encounters
from sitl.campaign.encounters import Encounter
from sitl.campaign.methods import METHODS, knowing
from sitl.campaign.outcomes import Outcome, outcome
from sitl.site import departures, forecasts
from sitl.site.departures import Departure
from sitl.site.forecasts import Scores
from sitl.site.learning import blind_to
from sitl.site.passes import unbroken
from sitl.site.traffic import Stretch
from sitl.support.workers import Workers
from sitl.traffic.tracks import RecordedTrack

Job = tuple[RecordedTrack, Memory, Placement]
Course = tuple[Encounter, Memory, Placement]
Item = TypeVar("Item")
Done = TypeVar("Done")


@dataclass(frozen=True)
class Tally:
    collision_courses: int
    separation_losses: int
    collisions: int


@dataclass(frozen=True)
class Result(Tally):
    """Its own counts are of the aircraft as they were recorded."""

    scores: Scores
    departures: dict[str, Tally]


def jobs_of(stretches: Sequence[Stretch], known: Learner) -> list[Job]:
    """Returns each unbroken track of a crewed aircraft, with what may be known when it is met."""
    jobs: list[Job] = []
    for stretch in stretches:
        memory = blind_to(stretch, known)
        tracks = stretch.tracks()
        jobs += [(part, *memory) for t in tracks if t.kind == "crewed" for part in unbroken(t)]
    if not jobs:
        raise InputError("--check: the files hold no crewed aircraft")
    return jobs


def check(
    jobs: Sequence[Job],
    config: Config,
    courses: int,
    each_departure: int,
    pool: Workers,
    advance: Callable[[], None] = lambda: None,
) -> tuple[Result, Result]:
    """Returns the result without the memory, and with. Both meet the same aircraft."""

    def done(work: Callable[[Config, Item], Done], items: Iterable[Item]) -> list[Done]:
        results = []
        for result in pool.map(partial(work, config), items):
            results.append(result)
            advance()
        return results

    drawn = _departures(jobs, each_departure)
    scored = done(forecasts.score, jobs)
    recorded = done(_fly, islice(_courses(jobs, config), courses))
    departed = {departure: done(_fly, each) for departure, each in drawn.items()}
    without, with_memory = (
        Result(
            **asdict(_tally(recorded, side)),
            scores=forecasts.summed([pair[side] for pair in scored]),
            departures={
                departure.value: _tally(flown, side) for departure, flown in departed.items()
            },
        )
        for side in (0, 1)
    )
    return without, with_memory


def _tally(flown: Sequence[list[Outcome]], side: int) -> Tally:
    losses = sum(pair[side].separation_lost for pair in flown)
    return Tally(len(flown), losses, sum(pair[side].collision for pair in flown))


def _departures(jobs: Sequence[Job], wanted: int) -> dict[Departure, list[Course]]:
    """A kind that none of the approaches allows has no courses."""
    if not wanted:
        return {}
    found = list(departures.approaches([track for track, _, _ in jobs]))
    if not found:
        raise InputError(f"--departures: the files of --check hold no {departures.AN_APPROACH}")
    courses: dict[Departure, list[Course]] = {departure: [] for departure in Departure}
    for departure, drawn in courses.items():
        while len(drawn) < wanted and (new := departures.draw(departure, len(drawn), found)):
            encounter, approach = new
            drawn.append(_course(encounter, jobs[approach.track]))
    return courses


def _courses(jobs: Sequence[Job], config: Config) -> Iterator[Course]:
    tracks = [
        RecordedTrack(str(number), track.kind, track.times, track.positions)
        for number, (track, _, _) in enumerate(jobs)
    ]
    for index in count():
        encounter = encounters.draw(index, 0, config, tracks)
        if encounter.geometry == "collision":
            yield _course(encounter, jobs[int(encounter.source)])


def _course(encounter: Encounter, job: Job) -> Course:
    """A track is turned and moved to meet the vehicle, so the memory goes with it."""
    _, memory, placement = job
    return encounter, memory, encounter.placement.then(placement)


def _fly(config: Config, course: Course) -> list[Outcome]:
    encounter, memory, placement = course
    methods = METHODS["default"], knowing(memory, placement)
    return [outcome(encounter, "default", config, method) for method in methods]
