"""Flies whatever a campaign's ledger does not yet hold."""

from collections.abc import Callable

from companion.config import Config
from sitl.campaign.encounters import Encounter, draw
from sitl.campaign.ledger import Ledger
from sitl.campaign.outcomes import Outcome, outcome
from sitl.support.workers import Workers
from sitl.traffic.tracks import RecordedTrack


def _fly(job: tuple[Encounter, list[str], Config]) -> list[Outcome]:
    encounter, methods, config = job
    return [outcome(encounter, method, config) for method in methods]


def run_campaign(
    wanted: list[tuple[int, str]],
    seed: int,
    config: Config,
    tracks: list[RecordedTrack],
    ledger: Ledger,
    pool: Workers,
    advance: Callable[[], None],
) -> None:
    """An encounter carries its intruder's path, so that a worker needs none of the track files."""
    missing = ledger.missing(wanted)
    jobs = (
        (draw(index, seed, config, tracks, ledger.craft), methods, config)
        for index, methods in missing
    )
    for outcomes in pool.map(_fly, jobs):
        for each in outcomes:
            if each.method == "default" and (each.separation_lost or each.airspace_broken):
                ledger.keep_failure(draw(each.index, seed, config, tracks), config)
            ledger.add(each)
            advance()
