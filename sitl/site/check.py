"""Finds how much a site's memory helps with traffic that it has not learnt."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count, islice

from companion.config import Config
from companion.errors import InputError
from companion.patterns.learner import Learner
from companion.patterns.memory import Memory
from companion.patterns.placement import Placement
from sitl.campaign import encounters
from sitl.campaign.encounters import Encounter
from sitl.campaign.methods import METHODS, knowing
from sitl.campaign.outcomes import Outcome, outcome
from sitl.site import forecasts
from sitl.site.forecasts import Scores
from sitl.site.learning import blind_to
from sitl.site.passes import unbroken
from sitl.site.traffic import Stretch
from sitl.support.workers import Workers
from sitl.traffic.tracks import RecordedTrack

Job = tuple[RecordedTrack, Memory, Placement]


@dataclass(frozen=True)
class Result:
    scores: Scores
    collision_courses: int
    separation_losses: int
    collisions: int


def jobs_of(stretches: Sequence[Stretch], known: Learner) -> list[Job]:
    """Returns each unbroken track of a crewed aircraft, with what may be known when it is met."""
    jobs: list[Job] = []
    for stretch in stretches:
        memory, tracks = blind_to(stretch, known), stretch.tracks()
        jobs += [(part, *memory) for t in tracks if t.kind == "crewed" for part in unbroken(t)]
    if not jobs:
        raise InputError("--check: the files hold no crewed aircraft")
    return jobs


def check(
    jobs: Sequence[Job],
    config: Config,
    courses: int,
    pool: Workers,
    advance: Callable[[], None] = lambda: None,
) -> tuple[Result, Result]:
    """Returns the result without the memory, and with. Both meet the same aircraft."""
    scored, flown = [], []
    for scores in pool.map(partial(forecasts.score, config), jobs):
        scored.append(scores)
        advance()
    for outcomes in pool.map(partial(_fly, config), islice(_courses(jobs, config), courses)):
        flown.append(outcomes)
        advance()
    without, with_memory = (
        Result(
            forecasts.summed([pair[side] for pair in scored]),
            courses,
            sum(pair[side].separation_lost for pair in flown),
            sum(pair[side].collision for pair in flown),
        )
        for side in (0, 1)
    )
    return without, with_memory


def _courses(jobs: Sequence[Job], config: Config) -> Iterator[tuple[Encounter, Memory, Placement]]:
    """The campaign turns and moves a track to meet the vehicle, so the memory goes with it."""
    tracks = [
        RecordedTrack(str(number), track.kind, track.times, track.positions)
        for number, (track, _, _) in enumerate(jobs)
    ]
    for index in count():
        encounter = encounters.draw(index, 0, config, tracks)
        if encounter.geometry == "collision":
            _, memory, placement = jobs[int(encounter.source)]
            yield encounter, memory, encounter.placement.then(placement)


def _fly(config: Config, course: tuple[Encounter, Memory, Placement]) -> list[Outcome]:
    encounter, memory, placement = course
    methods = METHODS["default"], knowing(memory, placement)
    return [outcome(encounter, "default", config, method) for method in methods]
