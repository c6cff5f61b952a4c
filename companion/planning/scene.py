"""Lays the obstacles out, relative to the ownship, as the kernels read them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from companion.config import Config
from companion.model import Array, Futures, Kind, Obstacle, Ownship
from companion.planning import npvo, risk
from companion.planning.airspace import Airspace
from companion.planning.paths import follow_corners
from companion.planning.risk import Traffic
from companion.planning.trajectory import Trajectory

KINDS: tuple[Kind, ...] = ("drone", "crewed")
# Segments of each forecast. An ellipsoid counts at its widest all along one, so it needs more.
FORECAST_SEGMENTS = {"balanced": 15, "strict": 20}
# Horizons that are looked ahead. A crewed aircraft takes most of its horizon to get clear of.
HORIZONS_AHEAD: dict[Kind, float] = {"drone": 1.0, "crewed": 1.5}
# m and share added to a cylinder, for curves between knots
CURVE_MARGIN = 0.3
CURVE_MARGIN_SHARE = 0.02
ANY_LEVEL = 1e5  # m, the half-height for an aircraft of unknown altitude
OUT_OF_REACH = 10.0 * ANY_LEVEL  # m down, where a vehicle that has landed is put


def look_ahead(config: Config) -> dict[Kind, Array]:
    knots = FORECAST_SEGMENTS[config.planning.policy] + 1
    return {k: np.linspace(0.0, HORIZONS_AHEAD[k] * config.of(k).horizon, knots) for k in KINDS}


def traffic_of(
    config: Config,
    ahead: Mapping[Kind, Array],
    ownship: Ownship,
    trajectory: Trajectory,
    airspace: Airspace,
    obstacles: Sequence[Obstacle],
) -> Traffic:
    """The sampled futures."""
    layers = [_layers(config, obstacle) for obstacle in obstacles]
    sampled = [
        _at_levels(obstacle.futures, offsets)
        for obstacle, (offsets, _) in zip(obstacles, layers, strict=True)
        if obstacle.futures is not None
    ]
    counts = np.array([len(futures.weights) for futures in sampled])
    knots = len(ahead["drone"])
    most = counts.max()
    paths = np.empty((len(obstacles), knots, 3, most), np.float32)
    boxes = np.empty((len(obstacles), knots, 2, 3), np.float32)
    weights = np.zeros((len(obstacles), most), np.float32)
    for index, futures in enumerate(sampled):
        places = np.ascontiguousarray(futures.paths.transpose(1, 2, 0), np.float32)
        risk.place(places, ownship.position, paths[index], boxes[index])
        weights[index, : len(futures.weights)] = futures.weights
    response = airspace.airframe.response(ownship.velocity)
    times = np.array([ahead[kind] for kind in KINDS])
    undisturbed = np.empty((times.size, 3))
    corners = trajectory.corners
    follow_corners(undisturbed, times.ravel(), response, *corners[:2], corners.first_arrival)
    paths_ahead = undisturbed.reshape(*times.shape, 3)
    if corners.touchdown < math.inf:
        paths_ahead[:, 1:, 2][times[:, :-1] >= corners.touchdown] = OUT_OF_REACH
    return Traffic(
        paths,
        boxes,
        weights,
        counts,
        _cylinders(config, obstacles, [depth for _, depth in layers]).astype(np.float32),
        np.array([KINDS.index(obstacle.kind) for obstacle in obstacles]),
        times,
        paths_ahead,
        response,
        airspace.limits(ownship),
    )


def only(traffic: Traffic, kept: NDArray[np.bool_]) -> Traffic:
    """Returns the same traffic with fewer aircraft."""
    names = "paths", "boxes", "weights", "counts", "cylinders", "kinds"
    return traffic._replace(**{name: getattr(traffic, name)[kept] for name in names})


def ellipsoids_of(
    config: Config, traffic: Traffic, ownship: Ownship, obstacles: Sequence[Obstacle]
) -> tuple[npvo.Scene, npvo.Indices]:
    """The ellipsoids within each horizon, and the obstacle of each of their segments."""
    limits = traffic.limits
    (north, east, down) = ownship.velocity
    wind = math.hypot(limits.turning.wind_north, limits.turning.wind_east)
    speeds = (
        max(limits.max_speed + wind, math.hypot(north, east)),
        max(limits.max_climb, -down),
        max(limits.max_descent, down),
    )
    ahead = traffic.ahead.ravel()
    per_kind = traffic.ahead.shape[1]
    centers = np.array([obstacle.forecast.centers for obstacle in obstacles]) - ownship.position
    tops, bottoms = np.array([obstacle.level_range for obstacle in obstacles]).T
    centers[..., 2] += (tops + bottoms)[:, None] / 2.0
    segments, knots, owners = npvo.segments_within_reach(
        centers,
        np.array([obstacle.forecast.shapes for obstacle in obstacles]),
        _cylinders(config, obstacles, (bottoms - tops) / 2.0) * (1.0 + CURVE_MARGIN_SHARE)
        + CURVE_MARGIN,
        traffic.kinds * per_kind,
        ahead,
        speeds,
    )
    horizons = np.repeat([config.of(kind).horizon for kind in KINDS], per_kind)
    kept = (ahead < horizons - 1e-6)[knots]
    motion = traffic.undisturbed.reshape(-1, 3), traffic.response, traffic.limits
    return npvo.Scene(segments[kept], knots[kept], ahead, *motion), owners[kept]


def _layers(config: Config, obstacle: Obstacle) -> tuple[list[float], float]:
    """The middles of the levels at which it may be, and how far it may be from a middle.

    Levels with no room to pass between them are one.
    """
    if not obstacle.levels:
        return [0.0], 0.0
    room = 2.0 * config.of(obstacle.kind).separation_vertical
    bands = list[list[float]]()
    for top, bottom in sorted(obstacle.levels):
        if bands and top - bands[-1][1] < room:
            bands[-1][1] = max(bands[-1][1], bottom)
        else:
            bands.append([top, bottom])
    return [(a + b) / 2.0 for a, b in bands], max(b - a for a, b in bands) / 2.0


def _at_levels(futures: Futures, offsets: list[float]) -> Futures:
    """Each level has the whole weight. Nothing says how likely it is, so none may be gambled on."""
    if offsets == [0.0]:
        return futures
    paths = np.concatenate([futures.paths + np.array((0, 0, down), np.float32) for down in offsets])
    return Futures(futures.times, paths, np.tile(futures.weights, len(offsets)))


def _cylinders(config: Config, obstacles: Sequence[Obstacle], doubts: ArrayLike) -> Array:
    """Each is taller by the doubt about its aircraft's level."""
    sizes = {
        kind: (
            k.separation_horizontal,
            k.separation_vertical,
            k.collision_horizontal,
            k.collision_vertical,
        )
        for kind, k in zip(KINDS, map(config.of, KINDS), strict=True)
    }
    cylinders = np.array([sizes[obstacle.kind] for obstacle in obstacles])
    cylinders[:, 1::2] += np.reshape(doubts, (-1, 1))
    cylinders[[not obstacle.altitude_known for obstacle in obstacles], 1::2] = ANY_LEVEL
    return cylinders
