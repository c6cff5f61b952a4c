"""What the default network reads and writes.

One step of the sequence is one report, about a second after the last. Its input is the position
changes before it, turned to its heading and divided by how much they vary, so that one network
serves a hovering drone and an airliner. Its output is the mean velocity from then to each knot,
as a residual to constant velocity in those same units.
"""

import math

import numpy as np
from numpy.typing import NDArray

from companion.kernels import compiled
from companion.model import Array

KNOTS = np.array([1.0, 2, 3, 4, 5, 6, 7, 8, 9, 10, 14, 20, 27, 36, 47, 60])  # s ahead
LAGS = np.array([0.4, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22, 27, 34, 44])  # s back
INPUTS = 3 * len(LAGS) + 16
OUTPUTS = 3 * len(KNOTS)
SIZE_GAIN = 2.0  # from a size output to the logarithm of a radius
LEAST_STEP = 0.75  # s: the least time between two steps
BASE_WINDOW = 2.0  # s over which the constant velocity is measured
MIN_SPAN = 0.35  # s of history below which positions say nothing about velocity
SCALE_LAGS = 12  # the most recent lags set the scale
# Columns of a frame: the heading, the constant velocity and the scale of each axis.
COS = 0
SIN = 1
VELOCITY = 2
SCALE = 5
FRAME = 8


@compiled(nogil=True)
def pick_steps(times: Array, most: int) -> NDArray[np.int64]:
    """Indices of up to `most` reports at least LEAST_STEP apart, ending with the newest."""
    steps = np.empty(most, np.int64)
    count = 0
    last = np.inf
    for index in range(len(times) - 1, -1, -1):
        if count < most and last - times[index] >= LEAST_STEP:
            count += 1
            steps[most - count] = index
            last = times[index]
    return steps[most - count :].copy()


@compiled(nogil=True)
def _position(times: Array, positions: Array, time: float, axis: int) -> float:
    after = min(max(int(np.searchsorted(times, time)), 1), len(times) - 1)
    share = (time - times[after - 1]) / (times[after] - times[after - 1])
    return float(positions[after - 1, axis] * (1.0 - share) + positions[after, axis] * share)


@compiled(nogil=True)
def _mean_velocity(times: Array, positions: Array, start: float, end: float, axis: int) -> float:
    change = _position(times, positions, end, axis) - _position(times, positions, start, axis)
    return change / (end - start)


@compiled(nogil=True)
def encode(
    times: Array, positions: Array, velocities: Array, steps: NDArray[np.int64], crewed: bool
) -> tuple[NDArray[np.float32], Array]:
    """Inputs (steps, INPUTS) and frames (steps, FRAME). No step sees a later report."""
    inputs = np.zeros((len(steps), INPUTS), np.float32)
    frames = np.zeros((len(steps), FRAME))
    changes = np.zeros((len(LAGS) + 1, 3))  # the last row is the reported velocity
    for row, index in enumerate(steps):
        now = times[index]
        frame = frames[row]
        span = now - times[0]
        changes[:] = 0.0
        for axis in range(3):
            reported = velocities[index, axis]
            base = 0.0 if math.isnan(reported) else reported
            if span >= (MIN_SPAN if math.isnan(reported) else LEAST_STEP):
                base = _mean_velocity(times, positions, now - min(span, BASE_WINDOW), now, axis)
                for lag in range(len(LAGS)):
                    recent = LAGS[lag - 1] if lag else 0.0
                    if span - recent >= MIN_SPAN:
                        start = now - min(span, LAGS[lag])
                        mean = _mean_velocity(times, positions, start, now - recent, axis)
                        changes[lag, axis] = mean - base
                    else:
                        changes[lag, axis] = changes[lag - 1, axis]
            if not math.isnan(reported):
                changes[-1, axis] = reported - base
            frame[VELOCITY + axis] = base

        speed = math.hypot(frame[VELOCITY], frame[VELOCITY + 1])
        cos, sin = 1.0, 0.0
        if speed > 1e-6:
            cos, sin = frame[VELOCITY] / speed, frame[VELOCITY + 1] / speed
        level = changes[-1, 0] ** 2 + changes[-1, 1] ** 2
        vertical = changes[-1, 2] ** 2
        for lag in range(SCALE_LAGS):
            level += changes[lag, 0] ** 2 + changes[lag, 1] ** 2
            vertical += changes[lag, 2] ** 2
        level = math.sqrt(level / SCALE_LAGS) + 0.02 * speed + 0.05
        vertical = (
            math.sqrt(vertical / SCALE_LAGS) + 0.05 * (level + abs(frame[VELOCITY + 2])) + 0.03
        )
        frame[COS] = cos
        frame[SIN] = sin
        frame[SCALE] = level
        frame[SCALE + 1] = level
        frame[SCALE + 2] = vertical

        line = inputs[row]
        for lag in range(len(changes)):
            north, east, down = changes[lag, 0], changes[lag, 1], changes[lag, 2]
            gain = 3.0 if lag < 3 else 1.0  # these lie inside the base window, so they are small
            line[3 * lag] = _squash(gain * (cos * north + sin * east) / level)
            line[3 * lag + 1] = _squash(gain * (cos * east - sin * north) / level)
            line[3 * lag + 2] = _squash(gain * down / vertical)
        rest = line[3 * len(changes) :]
        rest[0] = not math.isnan(velocities[index, 0])
        rest[1] = not math.isnan(velocities[index, 2])
        rest[2] = 0.5 * math.log(level)
        rest[3] = 0.5 * math.log(vertical)
        rest[4] = 0.5 * math.log(speed + 0.3) - 0.8
        rest[5] = _squash(0.5 * speed / level)
        rest[6] = _squash(frame[VELOCITY + 2] / vertical)
        rest[7] = crewed
        rest[8] = 2.0 * math.exp(-span / 6.0)
        rest[9] = 2.0 * (span < MIN_SPAN)
        rest[10] = math.log(min(max(now - times[index - 1], 0.2), 20.0)) if index else 0.0
        if row:
            rest[11] = cos * frames[row - 1, COS] + sin * frames[row - 1, SIN] - 1.0
            rest[12] = 2.0 * (sin * frames[row - 1, COS] - cos * frames[row - 1, SIN])
    return inputs, frames


@compiled(nogil=True)
def _squash(value: float) -> float:
    """Nearly the identity up to 2, and never beyond 5."""
    return value / math.sqrt(1.0 + 0.04 * value * value)


@compiled(nogil=True)
def targets(
    times: Array, positions: Array, starts: Array, origins: Array, frames: Array
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The right outputs for steps made at `starts` from `origins`, and which are known yet."""
    values = np.zeros((len(starts), OUTPUTS), np.float32)
    known = np.zeros((len(starts), OUTPUTS), np.float32)
    residual = np.empty(3)
    for row, frame in enumerate(frames):
        for knot, ahead in enumerate(KNOTS):
            if starts[row] + ahead > times[-1] + 1e-6:
                break
            for axis in range(3):
                moved = _position(times, positions, starts[row] + ahead, axis) - origins[row, axis]
                residual[axis] = (moved / ahead - frame[VELOCITY + axis]) / frame[SCALE + axis]
            values[row, 3 * knot] = frame[COS] * residual[0] + frame[SIN] * residual[1]
            values[row, 3 * knot + 1] = frame[COS] * residual[1] - frame[SIN] * residual[0]
            values[row, 3 * knot + 2] = residual[2]
            known[row, 3 * knot : 3 * knot + 3] = 1.0
    return values, known


def rotation(frame: Array) -> Array:
    """From along, across and down to north, east and down."""
    cos, sin = frame[COS], frame[SIN]
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


def axes(frame: Array) -> Array:
    """(knots, 3, 3): columns are the metres that one unit of each output stands for."""
    scaled: Array = KNOTS[:, None, None] * (rotation(frame) * frame[SCALE:])
    return scaled


def decode(outputs: NDArray[np.float32], frame: Array) -> Array:
    """Outputs (..., OUTPUTS) as displacements (..., knots, 3) from the step's position."""
    residuals = outputs.reshape(*outputs.shape[:-1], len(KNOTS), 3, 1)
    moved: Array = (axes(frame) @ residuals)[..., 0] + np.outer(KNOTS, frame[VELOCITY:SCALE])
    return moved
