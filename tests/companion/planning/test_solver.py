"""The solver against brute force, which has a vehicle model and a geometry of its own."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from companion import Config, Ownship
from companion.model import Obstacle
from companion.planning import scene, search
from companion.planning.airspace import Airspace
from companion.planning.default import DefaultPlanner
from companion.planning.planner import make_planner
from companion.planning.trajectory import Trajectory
from companion.prediction.paths import Paths
from companion.prediction.tube import Tube

# No floor or ceiling in reach: the airspace has tests of its own.
CONFIG = Config(airspace={"floor": -1000.0, "ceiling": 1000.0})
STRICT = CONFIG.changed({"planning": {"policy": "strict"}})
TIMES = np.linspace(0.0, 10.0, 201)
DESIRED = (5.0, 0.0, 0.0)
_SPHERE = Rotation.random(400, rng=0).apply([1.0, 0.0, 0.0])
_RING = np.linspace(0.0, 2.0 * np.pi, 72)
DIRECTIONS = np.concatenate(
    [_SPHERE, np.eye(3), -np.eye(3), np.c_[np.cos(_RING), np.sin(_RING), 0 * _RING]]
)
NUDGES = np.stack(np.meshgrid(*[(0.0, -1.0, 1.0)] * 3), axis=-1).reshape(-1, 3)


def world(seed, tilted):
    """A few tubes that cross the desired path, some of them at 60 m/s."""
    rng, tubes = np.random.default_rng(seed), []
    for _ in range(rng.integers(1, 4)):
        meeting, velocity = (
            rng.uniform(4.0, 9.0),
            rng.normal(size=3) * (1, 1, 0.05) * rng.choice([4.0, 40.0]),
        )
        ends = (
            np.multiply(DESIRED, meeting)
            + rng.normal(size=3) * (5, 5, 1)
            + np.outer([-meeting, 10 - meeting], velocity)
        )
        turn = Rotation.from_euler(
            "zx", [rng.uniform(0, 3), tilted * rng.uniform(0, 1)]
        ).as_matrix()
        root = turn * rng.uniform(0.2, 1.0, 3) * (30.0, 20.0, 12.0)
        tubes.append(Tube(np.array([0.0, 10.0]), ends, np.array([0.05 * root, root])))
    return Ownship(0.0, (0.0, 0.0, 0.0), DESIRED + rng.normal(size=3) * (1, 1, 0.2)), tubes


def paths(own, velocities):
    """By small steps: nothing for the dead time, then the acceleration limit."""
    velocity, position, out = (
        np.tile(own.velocity, (len(velocities), 1)),
        np.zeros_like(velocities),
        [],
    )
    for time in TIMES:
        out.append(position)
        change, before = velocities - velocity, velocity.copy()
        level = np.linalg.norm(change[:, :2], axis=1, keepdims=True) + 1e-12
        velocity[:, :2] += change[:, :2] * np.minimum(1.0, 5.0 * 0.05 / level) * (time >= 0.799)
        velocity[:, 2] += np.clip(change[:, 2], -0.2, 0.2) * (time >= 0.399)
        position = position + 0.025 * (velocity + before)
    return np.stack(out, axis=1)


def distances(offsets, shapes):
    """From each ellipsoid plus the cylinder to a point, by support functions. Negative inside.

    Any direction gives a lower bound, so the best of a fixed set is refined until it is the
    distance itself.
    """
    directions = np.tile(DIRECTIONS, (len(offsets), 1, 1))
    for step in 0.2 * 0.8 ** np.arange(35):
        support = np.sqrt(((directions @ shapes) * directions).sum(axis=2))
        support += 15.24 * np.hypot(directions[..., 0], directions[..., 1])
        support += 4.57 * np.abs(directions[..., 2])
        beyond = (directions * offsets[:, None]).sum(axis=2) - support
        best = directions[np.arange(len(offsets)), beyond.argmax(axis=1)]
        directions = best[:, None] + step * NUDGES
        directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    return beyond.max(axis=1)


def gaps(own, tubes, velocity):
    """The least distance, over time, from any ellipsoid plus the cylinder."""
    path = paths(own, np.array([velocity]))[0]
    forecasts = [tube.at(TIMES) for tube in tubes]
    return min(distances(path - each.centers, each.shapes).min() for each in forecasts)


def test_the_brute_force_is_exact_to_a_centimetre_around_a_sphere():
    offsets = np.random.default_rng(0).normal(size=(300, 3)) * (60.0, 60.0, 40.0)
    level, vertical = np.hypot(*offsets.T[:2]) - 15.24, np.abs(offsets[:, 2]) - 4.57
    exact = np.hypot(level.clip(0.0), vertical.clip(0.0)) - 30.0
    found = distances(offsets, np.tile(30.0**2 * np.eye(3), (300, 1, 1)))
    assert found[exact > 0.0] == pytest.approx(exact[exact > 0.0], abs=0.01)
    assert (found[exact < 0.0] < 0.0).all()


def obstacle(planner, name, tube):
    times = planner.ahead["drone"]
    futures = Paths.spanning(tube, "drone", 2.8, 256).at(times)
    return Obstacle(name, "drone", lambda: tube.at(times), futures=futures)


def flying(own, desired):
    return own, Trajectory(own.position, desired), Airspace(CONFIG)


def scene_of(own, tubes, config=STRICT):
    planner = DefaultPlanner(config)
    obstacles = [obstacle(planner, str(n), tube) for n, tube in enumerate(tubes)]
    traffic = scene.traffic_of(config, planner.ahead, *flying(own, DESIRED), obstacles)
    ellipsoids = scene.ellipsoids_of(config, traffic, own, obstacles)[0]
    return planner, obstacles, ellipsoids


def closest(ellipsoids):
    return search.closest_safe(
        ellipsoids, search.Preference(DESIRED, DESIRED, 0.0, (0.0, 0.0, 0.0))
    )


@given(st.integers(0, 2**32), st.booleans())
@settings(max_examples=60)
def test_a_velocity_called_safe_is_safe_between_the_steps_too(seed, tilted):
    own, tubes = world(seed, tilted)
    found, velocity = closest(scene_of(own, tubes)[2])
    assert not found or gaps(own, tubes, velocity) > 0.0
    assert np.hypot(*velocity[:2]) <= 12.0 + 1e-9
    assert -3.0 <= velocity[2] <= 1.5


@given(st.integers(0, 2**32))
@settings(max_examples=40)
def test_it_is_near_the_closest_safe_velocity(seed):
    own, tubes = world(seed, tilted=False)
    ellipsoids = scene_of(own, tubes)[2]
    level = np.arange(-12.0, 12.1, 0.3)
    grid = np.stack(np.meshgrid(level, level, np.arange(-3.0, 1.6, 0.25)), axis=-1).reshape(-1, 3)
    grid = grid[np.hypot(grid[:, 0], grid[:, 1]) <= 12.0]
    safe = grid[~search.blocked(ellipsoids, grid)]
    found, velocity = closest(ellipsoids)
    if len(safe) > 20:
        assert found
        assert (
            np.linalg.norm(np.subtract(velocity, DESIRED))
            <= 1.1 * np.linalg.norm(safe - DESIRED, axis=1).min() + 0.2
        )


@given(st.integers(0, 2**32))
@settings(max_examples=30)
def test_a_velocity_called_unsafe_is_at_least_close(seed):
    own, tubes = world(seed, tilted=False)
    velocities = np.random.default_rng(seed).uniform((-8, -8, -3), (8, 8, 1.5), (4, 3))
    for velocity, blocked in zip(
        velocities, search.blocked(scene_of(own, tubes)[2], velocities), strict=True
    ):
        assert not blocked or gaps(own, tubes, velocity) < 4.0


@given(st.integers(0, 2**32))
@settings(max_examples=25)
def test_the_risk_is_the_weight_of_the_futures_that_enter_the_cylinder(seed):
    own, tubes = world(seed, tilted=True)
    planner, obstacles, _ = scene_of(own, tubes, CONFIG)
    path, safe = paths(own, np.array([DESIRED]))[0], np.ones(2)
    for tube in tubes:
        futures = Paths.spanning(tube, "drone", 2.8, 256).at(TIMES)
        offsets = futures.paths - path
        ratios = np.maximum(np.hypot(*offsets.T[:2]) / 15.24, np.abs(offsets.T[2]) / 4.57).min(0)
        # Between these two sizes, the curves and the steps of either method could decide.
        safe *= [futures.weights @ (ratios > size) for size in (0.96, 1.08)]
    assert (
        1.0 - safe[0] - 1e-5
        <= planner.decide(*flying(own, DESIRED), obstacles).risk
        <= 1.0 - safe[1] + 1e-5
    )


def fixed(planner, center, velocity, radius):
    times = np.array([0.0, 10.0])
    tube = Tube(times, center + np.outer(times, velocity), np.array([radius * np.eye(3)] * 2))
    return [obstacle(planner, "a", tube)]


def test_v_des_is_kept_while_an_escape_would_still_work_after_waiting():
    own = Ownship(0.0, (0.0, 0.0, 0.0), DESIRED)

    def decision(seconds):
        planner = DefaultPlanner(CONFIG)
        ahead = np.array([15.24 + 10.0 * seconds, 0.0, 0.0])
        return planner.decide(*flying(own, DESIRED), fixed(planner, ahead, (-5.0, 0.0, 0.0), 0.5))

    early, late = decision(8.0), decision(4.0)
    assert (early.status, early.velocity, early.threats) == ("clear", DESIRED, ("a",))
    assert late.status == "avoiding"
    assert early.risk == late.risk == pytest.approx(1.0)


def test_an_aircraft_that_crosses_between_two_steps_is_seen():
    planner, own = DefaultPlanner(CONFIG), Ownship(0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    obstacles = fixed(planner, np.array([0.0, -100 * 3.0, 0.0]), (0.0, 100.0, 0.0), 0.5)
    assert np.linalg.norm(obstacles[0].forecast.centers, axis=1).min() > 24.0  # at every step
    assert planner.decide(*flying(own, (0.0, 0.0, 0.0)), obstacles).status == "avoiding"


@pytest.mark.parametrize("planning", [{}, {"policy": "strict"}, {"method": "paper"}])
def test_with_no_safe_velocity_it_flies_the_least_bad(planning):
    planner = make_planner(CONFIG.changed({"planning": planning}))
    own = Ownship(0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    decision = planner.decide(
        *flying(own, DESIRED), fixed(planner, np.array([5.0, 0.0, 1.0]), (0.0, 0.0, 0.0), 3.0)
    )
    assert decision.status == "infeasible"
    assert np.dot(decision.velocity, (5.0, 0.0, 1.0)) < 0.0  # away
