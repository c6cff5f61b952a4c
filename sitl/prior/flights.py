"""Generated flights of every sort that the prior should know. No recorded data goes in."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from companion.model import Array, Kind

DT = 0.1  # s between samples
SAMPLES = 3000
GRAVITY = 9.81  # m/s²


def spread(rng: Generator, low: float, high: float) -> float:
    """Log-uniform between two bounds."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def lag(signal: Array, time_constant: float) -> Array:
    keep = math.exp(-DT / time_constant)
    lagged: Array = lfilter([1.0 - keep], [1.0, -keep], signal - signal[0], axis=0) + signal[0]
    return lagged


def wander(rng: Generator, time_constant: float, size: float) -> Array:
    """A random drift about zero with standard deviation `size`."""
    keep = math.exp(-DT / time_constant)
    noise = rng.normal(0.0, size * math.sqrt(1.0 - keep**2), SAMPLES)
    noise[0] = rng.normal(0.0, size)
    drift: Array = lfilter([1.0], [1.0, -keep], noise)
    return drift


def _held(values: Array, durations: Array) -> Array:
    """Each value for its duration, cut or repeated to the length of a flight."""
    index = np.searchsorted(np.cumsum(durations), np.arange(SAMPLES) * DT % durations.sum())
    return values[index]


def _bursts(rng: Generator, active: float, idle: float, size: float, ahead: float = 0.5) -> Array:
    """A control that is moved for about `active` seconds and left for about `idle`."""
    count = 2 * int(SAMPLES * DT / (active + idle)) + 6
    values = (
        size * rng.uniform(0.15, 1.0, count) ** 0.6 * np.where(rng.random(count) < ahead, 1, -1)
    )
    rests = rng.random(count) < 0.5
    durations = np.where(rests, idle, active) * rng.lognormal(-0.3, 0.8, count)
    return _held(np.where(rests, 0.0, values), durations)


def _flown(course: Array, speed: Array, climb: Array) -> Array:
    return np.column_stack([speed * np.cos(course), speed * np.sin(course), -climb])


def _wind(rng: Generator, size: float) -> Array:
    gust = spread(rng, 0.02, 0.5)
    steady = np.append(rng.normal(0.0, size * rng.random(), 2), 0.0)
    return steady + np.column_stack([lag(wander(rng, 5.0, gust), 0.7) for _ in range(3)])


def hand_flown(rng: Generator) -> Array:
    """Stick inputs on a multirotor, from a slow camera move to a race."""
    top, tempo = spread(rng, 2.0, 24.0), spread(rng, 2.0, 16.0)
    forward = _bursts(rng, tempo, tempo * spread(rng, 0.1, 3.0), top, rng.uniform(0.5, 1.0))
    sideways = _bursts(
        rng, 0.6 * tempo, tempo * spread(rng, 0.5, 15.0), top * rng.uniform(0.1, 0.8)
    )
    turn = _bursts(rng, spread(rng, 1.5, 8.0), tempo * spread(rng, 0.2, 5.0), spread(rng, 0.1, 1.0))
    climb = _bursts(rng, spread(rng, 2.0, 14.0), spread(rng, 2.0, 60.0), spread(rng, 0.9, 6.0))
    shake = spread(rng, 0.003, 0.3)
    forward = forward * (1.0 + wander(rng, 3.0, shake))
    heading = np.cumsum(turn) * DT
    velocity = _flown(heading, forward, np.zeros(SAMPLES)) + _flown(
        heading + math.pi / 2, sideways, climb
    )
    velocity += np.column_stack([wander(rng, 2.0, spread(rng, 0.01, 0.5)) for _ in range(3)])
    velocity[:, :2] = lag(velocity[:, :2], spread(rng, 0.5, 2.5))
    velocity[:, 2] = lag(velocity[:, 2], spread(rng, 0.2, 1.0))
    return lag(velocity, spread(rng, 0.15, 0.7))


def within_sight(rng: Generator) -> Array:
    """A pilot who keeps a multirotor moving about one field, so it keeps coming back."""
    period, damping = spread(rng, 7.0, 45.0), spread(rng, 0.15, 0.9)
    velocity = np.empty((SAMPLES, 3))
    speed = spread(rng, 0.7, 9.0)
    for axis, size in enumerate((speed, speed * rng.uniform(0.2, 1.0), spread(rng, 0.1, 2.0))):
        angle = 2.0 * math.pi * DT / (period * rng.uniform(0.8, 1.25))
        pole = math.exp(-damping * angle)
        swing = lfilter(
            [1.0, -1.0], [1.0, -2.0 * pole * math.cos(angle), pole**2], wander(rng, 1.5, 1.0)
        )
        velocity[:, axis] = swing * size / swing.std()
    return lag(velocity, 0.5)


def waypoints(rng: Generator) -> Array:
    """An autopilot on a survey grid or a route, stopping at the corners or rounding them."""
    speed, length = spread(rng, 2.0, 18.0), spread(rng, 4.0, 45.0)  # m/s, s of a leg
    acceleration, pause = spread(rng, 0.8, 4.0), rng.choice([0.0, 1.0, 4.0, 8.0])
    survey, step = rng.random() < 0.5, rng.uniform(1.5, 7.0)
    stops = rng.random() < 0.7
    legs: list[Array] = []
    course, total = 0.0, 0
    while total < SAMPLES:
        climb, cruise = 0.0, speed
        if survey and rng.random() < 0.85:
            course = (0.0, 0.5, 1.0, 0.5)[len(legs) % 4] * math.pi
            duration = step if len(legs) % 2 else length * rng.uniform(0.9, 1.1)
        else:
            course += rng.normal(0.0, 1.7)
            duration, cruise = length * rng.lognormal(-0.2, 0.6), speed * rng.uniform(0.7, 1.3)
            if rng.random() < 0.3:
                climb, cruise = rng.uniform(-3.0, 4.0), cruise * (rng.random() < 0.4)
        times = np.arange(0.0, duration + stops * pause * rng.lognormal(0.0, 0.5), DT)
        ramp = np.minimum(times, duration - times) * acceleration / max(cruise, 2.0)
        share = np.clip(ramp, 0.0, 1.0) if stops else np.ones(len(times))
        legs.append(np.outer(share, (cruise * math.cos(course), cruise * math.sin(course), -climb)))
        total += len(times)
    velocity = np.concatenate(legs)[:SAMPLES]
    velocity += np.column_stack([wander(rng, 1.5, spread(rng, 0.01, 0.15)) for _ in range(3)])
    smoothing = spread(rng, 0.2, 0.7) if stops else spread(rng, 0.5, 1.5)
    return lag(lag(velocity, smoothing), smoothing)


def thermalling(rng: Generator) -> Array:
    """A paraglider or a sailplane: circles that drift with the wind, and glides between."""
    sailplane = rng.random() < 0.45
    speed = rng.uniform(22.0, 33.0) if sailplane else rng.uniform(8.0, 13.0)
    rate = 2.0 * math.pi / (rng.uniform(18.0, 38.0) if sailplane else rng.uniform(13.0, 30.0))
    circling = (np.arange(12) + rng.integers(2)) % 2
    durations = np.where(circling, 90.0, 60.0) * rng.lognormal(-0.3, 0.9, 12)
    sense = _held(circling * rng.choice([-1.0, 1.0], 12) * rng.uniform(0.85, 1.15, 12), durations)
    inside = np.abs(np.sign(sense))
    unsteady = spread(rng, 0.08, 0.4)
    centring = np.abs(_bursts(rng, 3.0, spread(rng, 12.0, 100.0), 0.9))
    turn = rate * sense * (1.0 + wander(rng, spread(rng, 2.0, 8.0), unsteady) - centring)
    weave = wander(rng, 3.0, spread(rng, 0.01, 0.06)) + _bursts(
        rng, 4.0, spread(rng, 8.0, 60.0), 0.6 * rate
    )
    course = np.cumsum(lag(turn + (1.0 - inside) * weave, rng.uniform(0.8, 2.0))) * DT
    course += lag(wander(rng, 2.0, spread(rng, 0.01, 0.1)), 0.7)
    glide = lag((1.0 - inside) * rng.uniform(0.0, 0.5), 6.0)
    airspeed = speed * (1.0 + glide + lag(wander(rng, 6.0, spread(rng, 0.02, 0.1)), 1.5))
    lift = rng.uniform(0.3, 3.0) + rng.uniform(0.0, 1.0) * np.cos(course + wander(rng, 60.0, 2.0))
    climb = lag(np.where(inside, lift, -1.1) + wander(rng, 8.0, spread(rng, 0.3, 1.3)), 1.5)
    climb -= 0.7 * airspeed * np.gradient(airspeed, DT) / GRAVITY  # speed is traded for height
    return _flown(course, airspeed, climb) + _wind(rng, 4.0)


def _powered(rng: Generator, speed: float, rate: float, leg: float) -> Array:
    """Straight legs of about `leg` seconds and turns at about `rate`: circuits, orbits, routes."""
    count = 60
    circuit = rng.random() < 0.35
    if circuit:
        angles = rng.choice([0.5, 1.0], count) * math.pi * rng.choice([-1.0, 1.0])
    else:
        angles = rng.lognormal(-0.4, 1.2, count) * rng.choice([-1.0, 1.0], count)
    rates = rate * rng.lognormal(0.0, 0.25, count) * np.minimum(1.0, 0.25 + np.abs(angles))
    values = np.column_stack([np.zeros(count), rates * np.sign(angles)]).ravel()
    durations = np.column_stack(
        [leg * rng.lognormal(-0.3, 0.8, count), np.abs(angles) / rates]
    ).ravel()
    skip = rng.integers(2)
    turn = _held(values[skip:], durations[skip:]) * (1.0 + wander(rng, 5.0, spread(rng, 0.02, 0.3)))
    turn += wander(rng, 4.0, rate * spread(rng, 0.01, 0.2))
    course = np.cumsum(lag(lag(turn, min(0.1 / rate, 2.0)), 0.6)) * DT
    push = _bursts(rng, 18.0, spread(rng, 10.0, 150.0), spread(rng, 0.003, 0.025))
    pace = lag(60.0 * lag(push, 2.0), 60.0) + lag(wander(rng, 12.0, spread(rng, 0.003, 0.04)), 2.0)
    climb = _bursts(
        rng, 45.0, spread(rng, 15.0, 150.0), min(0.1 * speed, 10.0) * rng.uniform(0.4, 1.2)
    )
    climb = lag(lag(climb + wander(rng, 6.0, spread(rng, 0.1, 1.5)), 2.0), 1.0)
    return _flown(course, speed * np.exp(pace), climb) + _wind(rng, min(0.15 * speed, 7.0))


def airplane(rng: Generator) -> Array:
    speed = spread(rng, 30.0, 90.0) if rng.random() < 0.85 else spread(rng, 90.0, 250.0)
    rate = GRAVITY * math.tan(spread(rng, 0.17, 0.75)) / speed
    return _powered(rng, speed, rate, spread(rng, 15.0, 160.0))


def helicopter(rng: Generator) -> Array:
    """Like an airplane, but it also slows to a hover (as an airplane does on the ground)."""
    velocity = _powered(
        rng, spread(rng, 25.0, 70.0), spread(rng, 0.03, 0.16), spread(rng, 15.0, 150.0)
    )
    pace = _held(
        rng.choice([0.0, 0.15, 0.6, 1.0, 1.0, 1.0], 10), 80.0 * rng.lognormal(0.0, 0.6, 10)
    )
    slow = spread(rng, 5.0, 16.0)
    return velocity * lag(lag(pace, slow), slow)[:, None]


def small_airplane(rng: Generator) -> Array:
    return _powered(rng, spread(rng, 11.0, 30.0), spread(rng, 0.12, 0.6), spread(rng, 3.0, 40.0))


# Figures as (turns of pitch, relative length of the straight line after it).
FIGURES = (
    ((1.0, 0.0),),  # loop
    ((0.5, 0.0),),  # half loop
    ((0.625, 1.0), (-0.125, 0.0)),  # half Cuban eight
    ((0.125, 1.0), (-0.625, 0.0)),  # and its reverse
    ((0.25, 1.0), (0.5, 1.0), (-0.25, 0.0)),  # humpty bump
    ((0.25, 1.0), (0.25, 0.0)),  # half square
    ((0.25, 1.0), (-0.25, 0.6), (-0.25, 1.0), (0.25, 0.0)),  # top hat
    ((0.125, 1.0), (-0.125, 0.0)),  # a sloping line
    ((0.125, 1.2), (-0.375, 1.0), (-0.25, 0.0)),  # shark fin
)


def aerobatics(rng: Generator) -> Array:
    """A model airplane flying figures up and down a line, inside a box."""
    speed, rate, line = spread(rng, 17.0, 38.0), spread(rng, 0.3, 0.9), spread(rng, 1.5, 4.5)
    segments: list[tuple[float, float, float]] = []  # pitch rate, turn rate, seconds
    pitch = height = along = 0.0
    while len(segments) < 150:
        outbound = along * math.cos(pitch) > 0.0
        if outbound and rng.random() < 0.2:
            segments.append((0.0, rng.choice([-0.8, 0.8]) * rate, math.pi / (0.8 * rate)))
            along = -along
            figure: tuple[tuple[float, float], ...] = ()
        else:
            figure = FIGURES[rng.choice([1, 2, 3, 4, 5, 8] if outbound else [0, 0, 6, 7, 2, 4])]
        sense = math.copysign(1.0, math.cos(pitch)) * (1.0 if height < speed * 2.0 else -1.0)
        for turns, straight in (*figure, (0.0, 1.6)):
            angle, tempo = sense * turns * 2.0 * math.pi, rate * rng.lognormal(0.0, 0.2)
            duration = straight * line * rng.lognormal(0.0, 0.4)
            segments += [
                (math.copysign(tempo, angle), 0.0, abs(angle) / tempo),
                (0.0, 0.0, duration),
            ]
            radius = math.copysign(speed / tempo, angle)
            along += radius * (math.sin(pitch + angle) - math.sin(pitch))
            height += radius * (math.cos(pitch) - math.cos(pitch + angle))
            pitch += angle
            along += speed * duration * math.cos(pitch)
            height += speed * duration * math.sin(pitch)
    table = np.array(segments)
    ends = np.cumsum(table[:, 2])
    pitches, courses = (
        lag(np.interp(np.arange(SAMPLES) * DT, ends, np.cumsum(table[:, axis] * table[:, 2])), 0.3)
        + lag(wander(rng, 5.0, spread(rng, 0.02, 0.15)), 1.0)
        for axis in range(2)
    )
    pace = (
        1.0 - rng.uniform(0.1, 0.55) * lag(np.sin(pitches), 2.5) + lag(wander(rng, 4.0, 0.1), 1.0)
    )
    velocity = _flown(courses, speed * pace * np.cos(pitches), speed * pace * np.sin(pitches))
    return velocity + _wind(rng, 2.5)


FAMILIES: tuple[tuple[Callable[[Generator], Array], Kind, float], ...] = (
    (hand_flown, "drone", 0.20),
    (within_sight, "drone", 0.06),
    (waypoints, "drone", 0.14),
    (aerobatics, "drone", 0.07),
    (small_airplane, "drone", 0.04),
    (thermalling, "crewed", 0.23),
    (airplane, "crewed", 0.17),
    (helicopter, "crewed", 0.08),
    (hand_flown, "crewed", 0.01),  # a drone whose kind is unknown is flown against as crewed
)


def generate(rng: Generator, kind: Kind | None = None) -> tuple[Kind, Array]:
    """One flight's kind and its true positions, (SAMPLES, 3), DT apart."""
    shares = np.array([share * (kind in (None, own)) for _, own, share in FAMILIES])
    family, own, _ = FAMILIES[rng.choice(len(FAMILIES), p=shares / shares.sum())]
    return own, np.cumsum(family(rng), axis=0) * DT
