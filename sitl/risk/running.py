"""Flies what a study's folder does not yet hold: its encounters, and some with other reaches."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from companion.errors import InputError
from sitl.campaign.outcome_file import OutcomeFile
from sitl.risk.outcomes import UNAIDED, Outcome, Study, fly_encounter
from sitl.risk.ratios import Summary, summarise
from sitl.risk.sensor import LONGEST_REACH, Sensor
from sitl.support.progress import progress
from sitl.support.workers import Workers

USUAL_REACHES = (0.5, 1.5)  # times the sensor's own
MOST_REACHES = 10
REACH_ENCOUNTERS = 500  # that each reach is compared on


def other_reaches(sensor: Sensor | None, option: str | None) -> list[float]:
    if sensor is None:
        if option is not None:
            raise InputError("--reaches needs a --sensor")
        return []
    if option is None:
        return [min(share * sensor.reach, LONGEST_REACH) for share in USUAL_REACHES]
    try:
        reaches = [] if option.lower() == "none" else [float(each) for each in option.split(",")]
    except ValueError:
        reaches = [math.nan]
    if len(reaches) > MOST_REACHES or not all(0.0 < each <= LONGEST_REACH for each in reaches):
        raise InputError(
            f"--reaches must be none, or up to {MOST_REACHES} numbers of metres from 0 to "
            f"{LONGEST_REACH:g} with commas between, not '{option}'"
        )
    return reaches


def fly_study(
    study: Study,
    methods: Sequence[str],
    encounters: int,
    reaches: Sequence[float],
    folder: Path,
    pool: Workers,
) -> tuple[list[Outcome], dict[float, Summary]]:
    """Returns the outcomes, and the first method's figures at each reach, with the sensor's own."""
    outcomes = _flown(study, methods, encounters, folder, pool, "Flying")
    if study.sensor is None or not reaches:
        return outcomes, {}
    count = min(encounters, REACH_ENCOUNTERS)
    by_reach = {study.sensor.reach: [each for each in outcomes if each.index < count]}
    for reach in set(reaches) - by_reach.keys():
        where = folder / f"reach-{reach:g}"
        title = f"Flying with a reach of {reach:g} m"
        by_reach[reach] = _flown(study.reaching(reach), methods[:1], count, where, pool, title)
    return outcomes, {reach: next(summarise(by_reach[reach])) for reach in sorted(by_reach)}


def _flown(
    study: Study, methods: Sequence[str], encounters: int, folder: Path, pool: Workers, title: str
) -> list[Outcome]:
    file = OutcomeFile(folder, study.seed, [study.fingerprint], Outcome)
    wanted = [(index, name) for index in range(encounters) for name in (UNAIDED, *methods)]
    done = sum(flight in file.outcomes for flight in wanted)
    with progress(title, len(wanted), done) as advance:
        for flown in pool.map(partial(fly_encounter, study), file.missing(wanted)):
            for outcome in flown:
                file.add(outcome)
                advance()
    return [file.outcomes[flight] for flight in wanted]
