"""Joins manoeuvres into takeovers, by the flight app's rule for handing control back."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from companion.control.conflict import CLEAR_OF_ALL, PASSED, QUIET
from companion.planning.situation import CLOSING, MANOEUVRE
from sitl.campaign.flying import STEP, Flight
from sitl.traffic.tracks import RecordedTrack


def manoeuvring(flight: Flight) -> NDArray[np.bool_]:
    """At each step."""
    return np.array(
        [
            decision.status != "clear" and math.dist(decision.velocity, desired) > MANOEUVRE
            for decision, desired in zip(flight.decisions, flight.desired, strict=True)
        ]
    )


def takeovers(flight: Flight, paths: Sequence[RecordedTrack]) -> list[tuple[float, float]]:
    """When each began and ended, in seconds."""
    spans: list[tuple[float, float]] = []
    began: float | None = None
    threatened = manoeuvred = -math.inf
    for step, wanted in enumerate(manoeuvring(flight).tolist()):
        now, threats = step * STEP, flight.decisions[step].threats
        if threats:
            threatened = now
        if wanted:
            manoeuvred = now
            began = now if began is None else began
        elif began is not None:
            quiet = now - manoeuvred
            if (
                now - threatened > CLEAR_OF_ALL
                or quiet > QUIET
                or (quiet > PASSED and not any(_closing(n, paths, flight, step) for n in threats))
            ):
                spans.append((began, now))
                began = None
    return spans if began is None else [*spans, (began, len(flight.decisions) * STEP)]


def _closing(name: str, paths: Sequence[RecordedTrack], flight: Flight, step: int) -> bool:
    """The app asks its forecast. Here the aircraft goes straight on from its last two positions."""
    now = step * STEP
    begun = [path for path in paths if path.id == name and path.times[0] <= now]
    if not begun or len(begun[-1].times) < 2:
        return False
    times, positions = begun[-1].times, begun[-1].positions
    at = max(int(np.searchsorted(times, now, "right")) - 1, 1)
    velocity = (positions[at] - positions[at - 1]) / (times[at] - times[at - 1])
    offset = positions[at] + velocity * (now - times[at]) - flight.positions[step]
    own = np.subtract(flight.positions[step], flight.positions[step - 1]) / STEP
    return bool(offset @ (own - velocity) > CLOSING * np.linalg.norm(offset))
