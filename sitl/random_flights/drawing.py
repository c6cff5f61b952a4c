"""Draws a whole scenario from a seed: a job, its site, its traffic, and sometimes a mishap."""

from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

from sitl.random_flights.jobs import JOBS, Job, Phase, Table

FENCED, HILLY, CREWED, MISHAP = 0.3, 0.25, 0.3, 0.25  # how often
WARNING = {"drone": (18.0, 28.0), "crewed": (70.0, 90.0)}  # s from the first report to the meeting
SPEEDS = {"drone": (8.0, 14.0), "crewed": (30.0, 55.0)}  # m/s
MISS = {"drone": (6.0, 2.0), "crewed": (150.0, 25.0)}  # m at most, level and in height
ROOM = {"drone": (60.0, 200.0), "crewed": (900.0, 1200.0)}  # m from the route to a fence
MARGIN = 6.0  # s before the end of a phase, by which an aircraft has passed
CLEARANCE = 20.0  # m from a hilltop to the lowest part of the route
DETOURS = 400.0  # s that each aircraft may add to the flight

# The app must avoid the traffic and keep the work whole in spite of these.
MILD: tuple[Table, ...] = (
    {"type": "fault", "fault": "trainer-dies", "duration": 10},
    {"type": "fault", "fault": "trainer-slow", "duration": 10},
    {"type": "fault", "fault": "deny-offboard", "count": 1},
    {"type": "fault", "fault": "traffic-silence", "duration": 4},
)
# These come during a takeover and end it, so the operator must take the work up again.
INTERRUPTIONS: tuple[Table, ...] = (
    {"type": "mode", "mode": "hold"},
    {"type": "mode", "mode": "hold"},
    {"type": "fault", "fault": "sticks"},
    {"type": "fault", "fault": "position-reset", "duration": 3},
    {"type": "fault", "fault": "position-stale", "duration": 3},
    {"type": "fault", "fault": "link-drop", "duration": 4},
    {"type": "fault", "fault": "hang", "duration": 3},
)


@dataclass(frozen=True)
class Meeting:
    phase: Phase
    appears: float  # s into the phase
    step: Table


def draw(seed: int) -> Table:
    """The contents of a scenario file. The same seed gives the same file on every computer."""
    rng = Random(seed)
    job = rng.choices(list(JOBS), list(JOBS.values()))[0](rng)
    meetings = [_meeting(rng, job, number) for number in range(1, rng.randint(1, 3) + 1)]
    meetings.sort(key=lambda each: (job.phases.index(each.phase), each.appears))
    mishap = rng.choice(MILD + INTERRUPTIONS) if rng.random() < MISHAP else None
    crewed = any(meeting.step["kind"] == "crewed" for meeting in meetings)
    site = _site(rng, job, "crewed" if crewed else "drone")
    features = [*dict.fromkeys(job.features), *("fence" if k == "zones" else k for k in site)]
    features += [f"{len(meetings)} aircraft"]
    features += [mishap.get("fault", "override")] if mishap else []
    return {
        "version": 1,
        "description": f"Random flight {seed}: {', '.join(features)}",
        "seed": seed,
        "duration": round(2.0 * sum(p.seconds for p in job.phases) + DETOURS * (len(meetings) + 1)),
        "mission": {"items": job.items},
        "parameters": job.parameters,
        "config": job.config,
        **site,
        "steps": list(_steps(job, meetings, mishap)),
        "expect": {"mission": False, "same_work": mishap not in INTERRUPTIONS},
    }


def _meeting(rng: Random, job: Job, number: int) -> Meeting:
    """A crewed aircraft is heard long before it comes, so it needs a long phase."""
    (phase,) = rng.choices(job.phases, [each.seconds for each in job.phases])
    long_enough = phase.seconds > WARNING["crewed"][1] + MARGIN
    kind = "crewed" if long_enough and rng.random() < CREWED else "drone"
    warning, (level, height) = rng.uniform(*WARNING[kind]), MISS[kind]
    step = {
        "type": "meet",
        "name": f"{kind}{number}",
        "kind": kind,
        "seconds": round(warning, 1),
        "speed": round(rng.uniform(*SPEEDS[kind]), 1),
        "bearing": rng.randint(-120, 120),
        "offset": [round(rng.uniform(-most, most), 1) for most in (level, level, height)],
    }
    return Meeting(
        phase, round(rng.uniform(0.0, max(phase.seconds - warning - MARGIN, 0.0)), 1), step
    )


def _site(rng: Random, job: Job, kind: str) -> Table:
    north, east, down = zip((0.0, 0.0, job.places[0][2]), *job.places, strict=True)
    site: Table = {}
    if rng.random() < FENCED:
        room = round(rng.uniform(*ROOM[kind]))
        south, west = round(min(north)) - room, round(min(east)) - room
        top, right = round(max(north)) + room, round(max(east)) + room
        corners = [[south, west], [top, west], [top, right], [south, right]]
        site["zones"] = [{"inclusion": True, "polygon": corners}]
    if rng.random() < HILLY:
        center = [round(axis + rng.uniform(-80.0, 80.0)) for axis in rng.choice(job.places)[:2]]
        height = round(rng.uniform(0.5, 1.0) * (-max(down) - CLEARANCE))
        site["hills"] = [{"center": center, "height": height, "radius": rng.randint(150, 400)}]
    return site


def _steps(job: Job, meetings: list[Meeting], mishap: Table | None) -> Iterator[Table]:
    """A mishap goes with the first aircraft. The others come once the operator has resumed."""
    for phase in job.phases:
        yield from phase.begin
        elapsed = last_meeting = 0.0
        for meeting in (each for each in meetings if each.phase is phase):
            yield {"type": "wait", "seconds": round(meeting.appears - elapsed, 1)}
            elapsed = meeting.appears
            if mishap in INTERRUPTIONS and meeting is meetings[0]:
                yield from _interrupted(meeting, mishap)
                continue
            yield meeting.step
            last_meeting = max(last_meeting, elapsed + meeting.step["seconds"])
            if mishap and meeting is meetings[0]:
                yield mishap
        if last_meeting and phase.resume["type"] == "offboard":  # a program has no end of its own
            yield {"type": "wait", "seconds": round(last_meeting - elapsed + MARGIN, 1)}
        yield from phase.end


def _interrupted(meeting: Meeting, mishap: Table) -> Iterator[Table]:
    seconds = meeting.step["seconds"]
    yield meeting.step | {"judged": False}
    yield {"type": "wait", "until": "takeover", "seconds": round(seconds - 2.0, 1)}
    yield {"type": "wait", "seconds": 1}
    yield mishap
    yield {"type": "wait", "seconds": 6}
    yield {"type": "mode", "mode": "hold"}
    yield {"type": "wait", "seconds": round(seconds + MARGIN, 1)}  # until the aircraft has gone
    yield meeting.phase.resume
