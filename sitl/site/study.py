"""Flies every sortie of a site, and adds up what happened."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean, median

from companion.config import Config
from companion.model import Kind
from companion.planning.terrain import Terrain
from sitl.campaign.methods import Method
from sitl.site.learning import Lessons
from sitl.site.route import Route
from sitl.site.sorties import MINUTES, Flown, Pass, blind_path, cut, fly_sortie
from sitl.site.traffic import Stretch
from sitl.support.workers import Workers

IN_TIME = 15.0  # s in which a pilot can read an advisory and act


@dataclass(frozen=True)
class Lead:
    """From an aircraft's advisory to the takeover for it."""

    median_s: float
    in_time_share: float


@dataclass(frozen=True)
class Counts:
    with_avoidance: int
    without_avoidance: int


@dataclass(frozen=True)
class Loss:
    """A pass that lost separation, at its worst moment."""

    file: str
    id: str
    kind: Kind
    avoidance: bool
    time: float  # s, on the file's clock
    horizontal_m: float
    vertical_m: float
    collision: bool
    sudden: bool


@dataclass(frozen=True)
class Figures:
    hours: float
    sorties: int
    passes: int
    manoeuvring_share: float
    off_route_share: float
    takeovers: int
    takeovers_per_hour: float
    advisories: int
    advisories_per_hour: float
    advisory_lead: Lead | None  # None without a takeover for a crewed aircraft
    furthest_detour_m: float
    separation_losses: Counts
    collisions: Counts
    losses: list[Loss]


def study(
    stretches: Sequence[Stretch],
    route: Route,
    method: Method,
    config: Config,
    minutes: float = MINUTES,
    seed: int = 0,
    pool: Workers | None = None,
    advance: Callable[[], None] = lambda: None,
    terrain: Terrain | None = None,
    lessons: Lessons | None = None,
) -> tuple[Figures, list[Flown]]:
    """Each sortie gets a new pilot, with `seed` plus the sortie's number as its seed.

    With `lessons`, that is the default method's pilot, and it knows the site as far as they say.
    """
    longest = min(60.0 * minutes, max(stretch.end - stretch.start for stretch in stretches))
    blind = blind_path(route, config, longest)
    fly = partial(
        fly_sortie, route=route, method=method, config=config, blind=blind, terrain=terrain
    )
    flown = []
    sorties = cut(stretches, route, config, minutes, seed, lessons)
    for each in (pool or Workers(None, 1)).map(fly, sorties):
        flown.append(each)
        advance()
    return figures(stretches, flown), flown


def figures(stretches: Sequence[Stretch], flown: Sequence[Flown]) -> Figures:
    # A pass that two sorties share is counted once.
    passes: dict[tuple[int, int], list[tuple[float, tuple[Pass, Pass]]]] = {}
    for sortie in flown:
        for number, part in sortie.passes.items():
            passes.setdefault((sortie.stretch, number), []).append((sortie.start, part))
    losses = [
        loss
        for (stretch, _), parts in sorted(passes.items())
        for avoidance in (False, True)
        if (loss := _loss(stretches[stretch].name, parts, avoidance))
    ]
    seconds = sum(sortie.duration for sortie in flown)
    takeovers = sum(len(sortie.takeovers) for sortie in flown)
    advisories = sum(sortie.advisories for sortie in flown)
    leads = [lead for sortie in flown for lead in sortie.leads]
    return Figures(
        seconds / 3600.0,
        len(flown),
        len(passes),
        sum(sortie.manoeuvring for sortie in flown) / seconds,
        sum(sortie.off_route for sortie in flown) / seconds,
        takeovers,
        takeovers * 3600.0 / seconds,
        advisories,
        advisories * 3600.0 / seconds,
        Lead(median(leads), fmean(lead >= IN_TIME for lead in leads)) if leads else None,
        max(sortie.furthest for sortie in flown),
        _counts(losses),
        _counts([loss for loss in losses if loss.collision]),
        losses,
    )


def _loss(
    file: str, parts: Sequence[tuple[float, tuple[Pass, Pass]]], avoidance: bool
) -> Loss | None:
    judged = [(start, pair[avoidance].closest, pair[avoidance].sudden) for start, pair in parts]
    start, worst, sudden = min(judged, key=lambda each: (not each[1].collision, each[1].ratio))
    if not worst.separation_lost:
        return None
    return Loss(
        file,
        worst.name,
        worst.kind,
        avoidance,
        start + worst.time,
        worst.horizontal,
        worst.vertical,
        worst.collision,
        sudden,
    )


def _counts(losses: Sequence[Loss]) -> Counts:
    avoiding = sum(loss.avoidance for loss in losses)
    return Counts(avoiding, len(losses) - avoiding)
