"""Adds to an aircraft's futures what those like it have done at this site before."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from companion.model import Array
from companion.patterns import matching
from companion.patterns.memory import CONTINUATION, Memory
from companion.patterns.placement import Placement
from companion.patterns.quality import MOST_SCATTER
from companion.prediction.backends.simd import PADDING
from companion.prediction.go_around import go_arounds
from companion.prediction.paths import KNOTS, Paths, normal_draws
from companion.prediction.steady import with_steady
from companion.traffic.track import History

MOST_SHARE = 0.95  # of each general future's probability, that the site may take
# Of the weight, on the aircraft carrying on as it is. That is the usual way to leave a pattern, and
# nothing shows it until the turn fails to come. It is over twice what the planner tolerates, so
# the vehicle waits only while it could still escape from such an aircraft.
STEADY_SHARE = 0.15
LEAST_SHARE = 0.05  # below which the site is left out
SCATTER = np.array([1.5, 1.5, 0.15])  # m/s, since no aircraft repeats another's path exactly
HANDOVER = 5.0  # s in which a continuation takes over from the general forecast
LEAST_SPAN = 0.9  # s of positions that show a course
SITE_KNOTS = np.append(KNOTS["crewed"], np.linspace(KNOTS["crewed"][-1], CONTINUATION, 4)[1:])


def futures(
    general: Callable[[int], Paths],
    memory: Memory,
    placement: Placement,
    history: History,
    count: int,
) -> Paths:
    """Returns `count` futures, of which the site's analogues give up to half, and steady ones."""
    trail = _trail(history)
    if trail is None or history.noise > MOST_SCATTER:
        return general(count)
    rotation = placement.rotation
    trail = trail @ rotation.T + placement.shift
    found = matching.analogues(memory.table, trail)
    share = MOST_SHARE * found.evidence / (found.evidence + 1.0) if found else 0.0
    if found is None or share < LEAST_SHARE:
        return general(count)
    recalled = PADDING * math.ceil(0.5 * count * share / MOST_SHARE / PADDING)
    wanted = rotation.T @ matching.continuations(memory.table, found, trail, SITE_KNOTS, recalled)
    wanted[1:] += SCATTER[:, None] * normal_draws(recalled)
    own = general(count - recalled)
    # The network knows best what the aircraft is doing now, and the site where that will lead.
    early = np.exp(-KNOTS["crewed"] / HANDOVER)[:, None, None]
    wanted[: len(early)] += early * (own.velocities[..., :recalled] - wanted[: len(early)])
    starts = history.positions[-1, :, None]
    weights = np.full(recalled, 1.0 / recalled)
    site = Paths.flown("crewed", history.time, starts, wanted, weights, SITE_KNOTS)
    forecast = with_steady(own.joined(site, share), "crewed", STEADY_SHARE)
    return replace(forecast, feared=go_arounds(site, share))


def _trail(history: History) -> Array | None:
    """Returns the positions that are compared, or None if the course is not yet known."""
    times = history.times
    positions = history.positions
    wanted = history.time - matching.LAGS
    span = history.time - times[0]
    trail = np.column_stack([np.interp(wanted, times, axis, math.nan) for axis in positions.T])
    if span < matching.LAGS[1]:
        velocity = np.nan_to_num(history.velocities[-1])
        if math.isnan(history.velocities[-1, 0]):
            if span < LEAST_SPAN:
                return None
            velocity = (positions[-1] - positions[0]) / span
        trail[1] = trail[0] - matching.LAGS[1] * velocity
    return trail
