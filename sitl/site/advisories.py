"""The advisories that the app would have given on a sortie, and how early they came."""

import math
from collections import deque
from collections.abc import Sequence

from companion.config import Config
from companion.model import Ownship, Report
from companion.status.advisories import PERIOD, Advisor
from sitl.campaign.flying import LATENCY, STEP, Flight


def advised(
    flight: Flight,
    reports: Sequence[Report],
    takeovers: Sequence[tuple[float, float]],
    config: Config,
) -> tuple[int, list[float]]:
    """How many began during the flight. And for each takeover that a crewed aircraft caused, the
    seconds for which that aircraft's advisory had stood, which are 0 if it had none."""
    advisor, waiting = Advisor(config), deque(reports)
    crewed = {report.id for report in reports if report.kind == "crewed"}
    starts = deque(round(began / STEP) for began, _ in takeovers)
    begun, leads, every = set[tuple[str, float]](), [], round(PERIOD / STEP)
    first = min(math.floor(reports[0].time), 0) if reports else 0  # it listens before the sortie
    for step in range(round(first / STEP), len(flight.positions), every):
        now, at, heard = step * STEP, max(step, 0), []
        while waiting and waiting[0].time + LATENCY <= now:
            heard.append(waiting.popleft())
        ownship, desired = (
            Ownship(now, flight.positions[at], flight.desired[at]),
            flight.desired[at],
        )
        threats = flight.decisions[at].threats if step >= 0 else ()
        since = {each.id: each.since for each in advisor.tick(ownship, desired, heard, threats)}
        begun.update(each for each in since.items() if each[1] >= 0.0)
        while starts and starts[0] < step + every:
            start = starts.popleft()
            for cause in crewed.intersection(flight.decisions[start].threats[:1]):
                leads.append(start * STEP - since.get(cause, start * STEP))
    return len(begun), leads
