"""The probability of losing separation, and the NPVO, over two slices of velocity space."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from companion.config import Config
from companion.kernels import compiled
from companion.model import Array, Futures, Obstacle, Ownship, Vector, vector
from companion.planning import npvo, risk, scene, search
from companion.planning.airframes.airframe import Airframe
from companion.planning.airframes.choice import winged
from companion.planning.airframes.multicopter import Multicopter
from companion.planning.airspace import Airspace
from companion.planning.risk import Traffic
from companion.planning.trajectory import Trajectory
from companion.planning.tuning import tolerances
from companion.px4.forms import Form, WingFlight
from companion.px4.route import Waypoint

LEVEL_CELLS = 41
VERTICAL_CELLS = 19
# A probability p is written as the digit at √p, which keeps the small ones apart.
DIGITS = np.frombuffer(b"0123456789abcdefghijklmnopqrstuvwxyz", np.uint8)


def velocity_maps(
    entry: dict[str, Any],
    config: Config,
    obstacles: Sequence[Obstacle],
    by_ellipsoids: bool,
) -> dict[str, Any]:
    """Slices through v_safe: level, and upright along v_des. Only the obstacles that have futures
    count towards the probability. Rows are strings of digits, and a map of zeros has no rows."""
    ownship = Ownship(**entry["ownship"])
    trajectory = trajectory_of(entry, config)
    speed, climb, descent = speeds = trajectory.airframe.speeds
    airspace = Airspace(config, entry["fence"]).flown_by(trajectory.airframe)
    ahead = scene.look_ahead(config)
    traffic_of = partial(scene.traffic_of, config, ahead, ownship, trajectory, airspace)
    heading = math.atan2(entry["desired"][1], entry["desired"][0])
    level, upright = _slices(speeds, heading, np.array(entry["velocity"]))
    velocities = np.concatenate([level, upright, [entry["desired"]]])
    chance = np.zeros(len(velocities))
    inside = np.zeros(len(velocities), bool)
    if sampled := [obstacle for obstacle in obstacles if obstacle.futures]:
        traffic = traffic_of(sampled)
        chances = np.vstack([_chances(traffic, velocities[:-1]), risk.risks_ahead(traffic)[0]])
        chance = 1.0 - (1.0 - chances).prod(axis=1)
        inside = (chances / tolerances(config)[traffic.kinds]).sum(axis=1) >= 1.0
    if by_ellipsoids and obstacles:
        # The ellipsoids take only the vehicle's part of the traffic, so any future will do.
        traffic = traffic_of([_along_centers(obstacle) for obstacle in obstacles])
        ellipsoids = scene.ellipsoids_of(config, traffic, ownship, obstacles)[0]
        inside = np.append(
            search.blocked(ellipsoids, velocities[:-1]), len(npvo.met(ellipsoids)) > 0
        )
    digits = np.rint(np.sqrt(chance) * (len(DIGITS) - 1))
    parts = {"level": slice(len(level)), "upright": slice(len(level), -1)}
    return {
        "heading": heading,
        "speed": speed,
        "climbs": [-descent, climb],
        "holds_desired": bool(inside[-1]),
        "counted": len(sampled),
        **{
            name: {"inside": _rows(inside[part]), "risk": _rows(digits[part])}
            for name, part in parts.items()
        },
    }


def trajectory_of(forecasts: dict[str, Any], config: Config) -> Trajectory:
    start = vector(forecasts["ownship"]["position"])
    waypoints = [Waypoint(vector(row[:3]), *row[3:]) for row in forecasts.get("waypoints", ())]
    airframe: Airframe = Multicopter(config.vehicle)
    if wing := forecasts.get("wing"):
        airframe = winged(WingFlight(**wing["flight"]), config.vehicle, Form[wing["form"]])
        waypoints = [
            each._replace(form=form and Form[form], orbit=orbit)
            for each, form, orbit in zip(waypoints, wing["forms"], wing["orbits"], strict=True)
        ]
    return Trajectory(start, vector(forecasts["desired"]), waypoints, airframe=airframe)


def _slices(most: Vector, heading: float, velocity: Array) -> tuple[Array, Array]:
    speed, climb, descent = most
    speeds = np.linspace(-speed, speed, LEVEL_CELLS)
    downs = np.linspace(descent, -climb, VERTICAL_CELLS)
    along = np.array([math.cos(heading), math.sin(heading), 0.0])
    across = (velocity - along * (velocity @ along)) * (1.0, 1.0, 0.0)
    level = np.stack(np.meshgrid(speeds, speeds, velocity[2:], indexing="ij"), axis=-1)
    upright = across + speeds[None, :, None] * along + downs[:, None, None] * (0.0, 0.0, 1.0)
    return level.reshape(-1, 3), upright.reshape(-1, 3)


@compiled()
def _chances(traffic: Traffic, velocities: Array) -> Array:
    """Returns the probability for each manoeuvre and aircraft."""
    chances = np.empty((len(velocities), len(traffic.kinds)))
    for row in range(len(velocities)):
        velocity = velocities[row, 0], velocities[row, 1], velocities[row, 2]
        each = risk.risks_of(traffic, velocity)
        for aircraft in range(len(each)):
            chances[row, aircraft] = each[aircraft]
    return chances


def _along_centers(obstacle: Obstacle) -> Obstacle:
    forecast = obstacle.forecast
    return replace(obstacle, futures=Futures(forecast.times, forecast.centers[None], np.ones(1)))


def _rows(values: NDArray[Any]) -> list[str]:
    rows = DIGITS[values.astype(int)].reshape(-1, LEVEL_CELLS) if values.any() else ()
    return [row.tobytes().decode() for row in rows]
