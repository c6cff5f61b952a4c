"""Places a model's aircraft about the vehicle's path, and weighs the encounter.

In a sky of aircraft that do not know of the vehicle, every miss distance is as likely as any other,
and encounters come at a rate in proportion to the relative speed. Near misses are drawn more often
than that, so the weight of an encounter is

    relative speed × share of the model's aircraft at that height / density of the drawn miss.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from companion.config import Config
from companion.model import Array
from sitl.risk.model_file import Model
from sitl.risk.sampler import draw_tracks

JUDGE = Config()  # its cylinders judge every encounter, whatever the app is set to keep
STANDARD = JUDGE.crewed
NEAR_PASS = (1500.0, 120.0)  # m sideways and in height, within which a manoeuvre may be needless
LEAD = 120  # s from the start to the closest approach
DURATION = 180  # s from the start to the end
FAIR_START = 2.0 * STANDARD.separation_horizontal  # m; a nearer one aloft has already been met
OTHER_APPROACH = 150.0  # m by which the aircraft may come nearer than was drawn, at another time
# The shares of the draws that fall in each band of miss distance, the nearest band first.
HORIZONTAL_SHARES = (0.3, 0.35, 0.35)
VERTICAL_SHARES = (0.35, 0.35, 0.2, 0.1)
BATCH = 500  # tracks that are drawn together
MOST_BATCHES = 60


class Encounter(NamedTuple):
    """The aircraft has a position and a velocity for each second."""

    positions: Array
    velocities: Array
    airborne: NDArray[np.bool_]  # it is heard and judged only then
    weight: float


def miss_bands(config: Config) -> tuple[Array, Array]:
    """Returns the edges of the horizontal and the vertical bands.

    They reach every aircraft that a manoeuvre within the envelope could come too close to.
    """
    airspace = config.airspace
    (wide, tall) = NEAR_PASS
    widest = max(wide, airspace.max_detour + STANDARD.separation_horizontal)
    tallest = max(2.0 * tall, airspace.ceiling - airspace.floor + STANDARD.separation_vertical)
    return (
        np.array([0.0, STANDARD.collision_horizontal, STANDARD.separation_horizontal, widest]),
        np.array([0.0, STANDARD.collision_vertical, STANDARD.separation_vertical, tall, tallest]),
    )


def draw(model: Model, own: Array, config: Config, rng: Generator) -> Encounter | None:
    """`own` is the vehicle's position at each second, if it is left alone.

    Returns None if the model has no aircraft at the vertical miss distance that was drawn.
    """
    horizontal, vertical = miss_bands(config)
    band = rng.choice(len(VERTICAL_SHARES), p=VERTICAL_SHARES)
    drawn = 0
    for _ in range(MOST_BATCHES):
        tracks = draw_tracks(model, rng, BATCH, LEAD, DURATION - LEAD)
        drawn += len(tracks.positions)
        apart = np.abs(tracks.positions[:, LEAD, 2] - own[LEAD, 2])
        level = (vertical[band] <= apart) & (apart < vertical[band + 1])
        placed = [
            _placed(Encounter(positions, velocities, airborne, 1.0), own, horizontal, rng)
            for positions, velocities, airborne in zip(*(a[level] for a in tracks), strict=True)
        ]
        if fair := [each for each in placed if each is not None]:
            share = len(fair) / drawn / VERTICAL_SHARES[band]
            return fair[0]._replace(weight=fair[0].weight * share)
    return None


def _placed(track: Encounter, own: Array, edges: Array, rng: Generator) -> Encounter | None:
    """Turns a track to a random course, and moves it to pass the vehicle at a random distance."""
    angle = rng.uniform(0.0, 2.0 * np.pi)
    band = rng.choice(len(edges) - 1, p=HORIZONTAL_SHARES)
    cos, sin = np.cos(angle), np.sin(angle)
    turn = np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])
    positions = track.positions @ turn
    velocities = track.velocities @ turn
    north, east, _ = velocities[LEAD] - (own[LEAD + 1] - own[LEAD - 1]) / 2.0
    speed = float(np.hypot(north, east))
    miss = rng.uniform(edges[band], edges[band + 1])
    abeam = rng.choice((-miss, miss)) * np.array([-east, north]) / (speed + 1e-9)
    positions[:, :2] += own[LEAD, :2] + abeam - positions[LEAD, :2]
    distances = np.where(track.airborne, np.hypot(*(positions - own)[:, :2].T), np.inf)
    if distances[0] < FAIR_START or distances.min() < miss - OTHER_APPROACH:
        return None
    density = HORIZONTAL_SHARES[band] / (edges[band + 1] - edges[band])
    return Encounter(positions, velocities, track.airborne, float(speed / density))
