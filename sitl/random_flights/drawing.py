"""Draws a whole scenario from a seed: a job, its site, its traffic, and sometimes a mishap."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random

from sitl.random_flights import jobs, wing_jobs
from sitl.random_flights.parts import Job, Phase, Table
from sitl.random_flights.sites import multicopter_site, wing_site
from sitl.random_flights.wing_parts import Day, draw_day
from sitl.scenarios.airframes import Airframe

# how often
CREWED = 0.3
FAULTY = 1.0 / 3.0
OVERRIDDEN = 0.06
VERTICAL_WEIGHT = 2.0  # how much more traffic each second of a take-off or a landing meets
SHORTEST_WARNING = 6.0  # s
DODGE = {"drone": (2.0, 8.0), "crewed": (20.0, 65.0)}  # s before the meeting, in which it may fall
IN_THE_DODGE = 0.7  # share of the faults; the others come at any time in the encounter
WARNING = {"drone": (18.0, 28.0), "crewed": (70.0, 90.0)}  # s from the first report to the meeting
SPEEDS = {"drone": (8.0, 14.0), "crewed": (30.0, 55.0)}  # m/s
MISS = {"drone": (6.0, 2.0), "crewed": (150.0, 25.0)}  # m at most, level and in height
MARGIN = 6.0  # s before the end of a phase, by which an aircraft has passed
DETOURS = 400.0  # s that each aircraft may add to the flight

# The app must get over these by itself, and keep the work whole.
FAULTS: tuple[Table, ...] = (
    {"type": "fault", "fault": "trainer-dies", "duration": 10},
    {"type": "fault", "fault": "trainer-slow", "duration": 10},
    {"type": "fault", "fault": "deny-offboard", "duration": 4},
    {"type": "fault", "fault": "traffic-silence", "duration": 4},
    {"type": "fault", "fault": "position-reset", "duration": 3},
    {"type": "fault", "fault": "position-stale", "duration": 4},
    {"type": "fault", "fault": "position-invalid", "duration": 8},
    {"type": "fault", "fault": "link-drop", "duration": 1},
    {"type": "fault", "fault": "link-drop", "duration": 4},
    {"type": "fault", "fault": "hang", "duration": 1},
    {"type": "fault", "fault": "hang", "duration": 3},
    {"type": "fault", "fault": "restart"},
    {"type": "fault", "fault": "restart", "duration": 5},
)
# These end the work, and the vehicle must come home.
FAILSAFES: tuple[Table, ...] = (
    {"type": "fault", "fault": "ground-link-loss"},
    {"type": "fault", "fault": "rc-loss"},
    {"type": "battery", "level": 0.17},
)
# These end a takeover, so the operator must take the work up again.
OVERRIDES: tuple[Table, ...] = (
    {"type": "mode", "mode": "hold"},
    {"type": "fault", "fault": "sticks"},
)
WING_OVERRIDES: tuple[Table, ...] = (  # on the wing, the sticks do not override
    {"type": "mode", "mode": "hold"},
    {"type": "mode", "mode": "return"},
)
QUAD_CHUTE: Table = {"type": "fault", "fault": "quad-chute"}
# After an override in a job with one of these features, the steps could not tell what to resume.
ENDINGS = {"final return", "rally point", "landing pattern"}


@dataclass(frozen=True)
class Repertoire:
    """What is drawn differently for each airframe."""

    faults: tuple[Table, ...]  # that come with an aircraft
    overrides: tuple[Table, ...]
    site: Callable[[Random, Job, str], Table]


REPERTOIRES: dict[Airframe, Repertoire] = {
    "multicopter": Repertoire(FAULTS, OVERRIDES, multicopter_site),
    "vtol": Repertoire((*FAULTS, QUAD_CHUTE, QUAD_CHUTE), WING_OVERRIDES, wing_site),
    "plane": Repertoire(FAULTS, WING_OVERRIDES, wing_site),
}


@dataclass(frozen=True)
class Meeting:
    phase: Phase
    appears: float  # s into the phase
    step: Table


def draw(seed: int, airframe: Airframe = "multicopter") -> Table:
    """The contents of a scenario file. The same seed gives the same file on every computer."""
    rng = Random(seed if airframe == "multicopter" else f"{airframe} {seed}")
    repertoire = REPERTOIRES[airframe]
    lot = rng.random()
    mishap = None
    if lot < FAULTY:
        mishap = rng.choice(repertoire.faults + FAILSAFES)
    elif lot < FAULTY + OVERRIDDEN:
        mishap = rng.choice(repertoire.overrides)
    overridden = mishap in repertoire.overrides
    job = _job(rng, airframe, mishap, overridden)
    # An operator who has overridden a take-off or a landing would have to begin it again.
    phases = [each for each in job.phases if not (each.vertical and overridden)]
    meetings = [_meeting(rng, phases, number) for number in range(1, rng.randint(1, 3) + 1)]
    meetings.sort(key=lambda each: (job.phases.index(each.phase), each.appears))
    crewed = any(meeting.step["kind"] == "crewed" for meeting in meetings)
    site = repertoire.site(rng, job, "crewed" if crewed else "drone")
    features = [*dict.fromkeys(job.features), *("fence" if k == "zones" else k for k in site)]
    features += [f"{len(meetings)} aircraft"]
    if mishap:
        features.append(mishap.get("fault") or mishap.get("mode") or mishap["type"])
    expect: Table = {"mission": False, "same_work": job.same_work and not overridden}
    if not job.same_work:
        expect["ends_at"] = (0.0, 0.0, 0.0)
    conditions: Table = {} if airframe == "multicopter" else {"airframe": airframe}
    if job.wind:
        conditions["wind"] = job.wind
    return {
        "version": 1,
        "description": f"Random flight {seed}: {', '.join(features)}",
        "seed": seed,
        **conditions,
        "starts": "disarmed",
        "duration": round(2.0 * sum(p.seconds for p in job.phases) + DETOURS * (len(meetings) + 1)),
        "mission": {"items": job.items},
        "rally": job.rally,
        "parameters": job.parameters,
        "config": job.config,
        **site,
        "steps": list(_steps(rng, job, meetings, mishap, overridden)),
        "expect": expect,
    }


def _job(rng: Random, airframe: Airframe, mishap: Table | None, overridden: bool) -> Job:
    while True:
        if airframe == "multicopter":
            job = _multicopter_job(rng, mishap)
        else:
            job = _wing_job(rng, draw_day(rng, airframe), mishap)
        if not overridden or ENDINGS.isdisjoint(job.features):
            return job


def _multicopter_job(rng: Random, mishap: Table | None) -> Job:
    if mishap and mishap in FAILSAFES:
        return jobs.from_the_ground(jobs.cut_short(rng, mishap))
    (job,) = rng.choices(list(jobs.JOBS), list(jobs.JOBS.values()))
    return jobs.from_the_ground(job(rng))


def _wing_job(rng: Random, day: Day, mishap: Table | None) -> Job:
    if mishap and mishap in FAILSAFES:
        return wing_jobs.cut_short(rng, day, mishap)
    if mishap == QUAD_CHUTE:
        return wing_jobs.quad_chuted(rng, day)
    (job,) = rng.choices(list(wing_jobs.JOBS), list(wing_jobs.JOBS.values()))
    return job(rng, day)


def _meeting(rng: Random, phases: list[Phase], number: int) -> Meeting:
    """A crewed aircraft is heard long before it comes, so it needs a long time with no new order.

    In a take-off or a landing, a drone is heard from the start of it, however short that is.
    """
    weights = [each.seconds * (VERTICAL_WEIGHT if each.vertical else 1.0) for each in phases]
    (phase,) = rng.choices(phases, weights)
    room = phase.seconds + phase.then
    long_enough = room > WARNING["crewed"][1] + MARGIN
    kind = "crewed" if long_enough and rng.random() < CREWED else "drone"
    warning = rng.uniform(*WARNING[kind])
    appears = rng.uniform(0.0, max(min(room - warning, phase.seconds) - MARGIN, 0.0))
    if phase.vertical and kind == "drone":
        warning = rng.uniform(SHORTEST_WARNING, phase.seconds)
        appears = 0.0
    level, height = MISS[kind]
    step = {
        "type": "meet",
        "name": f"{kind}{number}",
        "kind": kind,
        "seconds": round(warning, 1),
        "speed": round(rng.uniform(*SPEEDS[kind]), 1),
        "bearing": rng.randint(-120, 120),
        "offset": [round(rng.uniform(-most, most), 1) for most in (level, level, height)],
    }
    return Meeting(phase, round(appears, 1), step)


def _steps(
    rng: Random, job: Job, meetings: list[Meeting], mishap: Table | None, overridden: bool
) -> Iterator[Table]:
    """A mishap goes with the first aircraft. The others come once the operator has resumed."""
    for phase in job.phases:
        yield from phase.begin
        elapsed = last_meeting = 0.0
        for meeting in (each for each in meetings if each.phase is phase):
            yield {"type": "wait", "seconds": round(meeting.appears - elapsed, 1)}
            elapsed = meeting.appears
            if mishap and overridden and meeting is meetings[0]:
                yield from _interrupted(meeting, mishap)
                continue
            yield meeting.step
            last_meeting = max(last_meeting, elapsed + meeting.step["seconds"])
            if mishap == QUAD_CHUTE and meeting is meetings[0]:
                yield from _into_the_takeover(meeting)
                yield QUAD_CHUTE
            elif mishap and mishap not in FAILSAFES and meeting is meetings[0]:
                yield mishap | {"delay": _delay(rng, meeting)}
        if last_meeting and phase.resume["type"] == "offboard":  # a program has no end of its own
            yield {"type": "wait", "seconds": round(last_meeting - elapsed + MARGIN, 1)}
        yield from phase.end


def _delay(rng: Random, meeting: Meeting) -> float:
    seconds: float = meeting.step["seconds"]
    if rng.random() < IN_THE_DODGE:
        return round(max(seconds - rng.uniform(*DODGE[meeting.step["kind"]]), 0.0), 1)
    return round(rng.uniform(0.0, seconds + 2.0 * MARGIN), 1)


def _into_the_takeover(meeting: Meeting) -> Iterator[Table]:
    yield {"type": "wait", "until": "takeover", "seconds": round(meeting.step["seconds"] - 2.0, 1)}
    yield {"type": "wait", "seconds": 1}


def _interrupted(meeting: Meeting, mishap: Table) -> Iterator[Table]:
    seconds = meeting.step["seconds"]
    yield meeting.step | {"judged": False}
    yield from _into_the_takeover(meeting)
    yield mishap
    yield {"type": "wait", "seconds": 6}
    yield {"type": "mode", "mode": "hold"}
    yield {"type": "wait", "seconds": round(seconds + MARGIN, 1)}  # until the aircraft has gone
    yield meeting.phase.resume
