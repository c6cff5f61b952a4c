"""The mixture head: turns the LSTM's outputs into sampled futures, one knot at a time.

At each knot a small network gives a mixture of Gaussians for the next change of velocity,

    p(Δv | LSTM outputs, path so far) = Σₘ πₘ N(Δv; μₘ, diag σₘ²),

whose modes are the manoeuvres: straight on, turn, stop, climb. A future draws one mode and one
change at each knot, so a turn can begin and end at any time. Two draws come first, for the errors
of the present position and velocity. All is in the frame of the aircraft's heading at its last
report. The network's definition in torch is `sitl.prior.mixture.Network`.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from companion.model import Array, Kind
from companion.prediction import features, paths
from companion.prediction.backends.kernels import aligned, kernel, product
from companion.prediction.network import Floats

MODES = 6
HIDDEN = 64  # units in each layer of a step
SUMMARY = 96  # units in the layer that reads the LSTM
CONTEXT = 2 * features.OUTPUTS + features.INPUTS
OUTPUTS = 48  # for each mode its logit, μ and log σ; padded to whole vectors
# the rows of those at which μ and log σ begin
MEANS = MODES
LOG_SIGMAS = 4 * MODES
LOG_SIGMA = (-5.0, 5.0)
DRAWS: dict[Kind, int] = {kind: len(knots) + 1 for kind, knots in paths.KNOTS.items()}
FIRST_DRAW: dict[Kind, int] = {"drone": 0, "crewed": DRAWS["drone"]}  # in `Decoder.draws`
# Rows of a future's state, three each. The last two are accelerations, along and across its track.
POSITION = 0
VELOCITY = 3
LAST = 6
RECENT = 9
STATE = 12
# Columns of a guide, which is the LSTM's own forecast at each knot.
CENTER = 0
COURSE = 3
SPREAD = 6
# Rows of the network's inputs, three each: the future's last and recent accelerations, the change
# of velocity that would bring it onto the guide, the guide's own next change, the change back to
# the first velocity, and the offset to the guide's centre.
LAST_PULL, RECENT_PULL, TO_COURSE, GUIDE_TURN, TO_FIRST, TO_CENTER = range(0, 18, 3)
# And one each: its speed and its descent in units of output, its descent in m/s, and the rough
# logarithms of its speed and of the two units.
SPEED_IN_UNITS, DESCENT_IN_UNITS, DESCENT, LOG_SPEED, LOG_UNIT, LOG_RISE, INPUTS = range(18, 25)
# Rows of a future's frame: its heading, and the m/s in a level and in a vertical unit of output.
COS, SIN, UNIT, RISE, FRAME = range(5)

# The shipped weights were trained with these, so a change needs new weights.
SPREAD_SHARE = 0.15  # of the guide's spread, in a unit of output
LEAST_UNIT = 0.02  # m/s
NUDGE = 0.05  # m/s, which gives a heading to a future that hovers
RECENT_RATE = 0.3  # share of each new acceleration in the recent one
PACE_GAIN = 0.3  # s/m by which a fast aircraft's changes of velocity are scaled down
SQUASH = 0.06  # an input x becomes x / √(1 + SQUASH · x²)
# These only bring each input to a size of about 1.
LAST_PULL_GAIN = 2.0
TO_COURSE_GAIN = 0.5
TO_FIRST_VERTICAL_GAIN = 0.7
DESCENT_GAIN = 0.5
SPEED_GAIN = 0.2
WIDTH_GAIN = 0.5


class Decoder(NamedTuple):
    """The weights. In `summary`, `biases` and `output`, the last row is a bias."""

    summary: Floats
    biases: Floats  # from the summary to both layers of every step
    draws: Floats  # a further bias on the first layer, for each draw of each kind
    first: Floats
    second: Floats
    output: Floats


SHAPES = (
    (CONTEXT + 1, SUMMARY),
    (SUMMARY + 1, 2 * HIDDEN),
    (sum(DRAWS.values()), HIDDEN),
    (INPUTS, HIDDEN),
    (HIDDEN, HIDDEN),
    (HIDDEN + 1, OUTPUTS),
)


def context_of(outputs: Floats, inputs: Floats) -> Floats:
    """What the head reads of the LSTM. Any LSTM's outputs mean the same, so any will do."""
    context: Floats = np.concatenate([np.arcsinh(outputs), inputs], axis=-1)
    return context


def guide_of(kind: Kind, outputs: Floats, frame: Array) -> Array:
    """(knots, 8): the LSTM's centre, its velocity, and its level and vertical spread in m/s."""
    means, sizes = outputs.reshape(2, -1, 3)
    scale = frame[features.SCALE :]
    (north, east, down) = frame[features.VELOCITY : features.SCALE]
    moved = features.KNOTS[:, None] * (means * scale + (math.hypot(north, east), 0.0, down))
    spread = np.exp(features.SIZE_GAIN * sizes) * scale
    places, speeds, held = resampling(kind, len(features.KNOTS))
    level = 0.5 * (spread[:, 0] + spread[:, 1])
    return np.column_stack([places @ moved, speeds @ moved, held @ level, held @ spread[:, 2]])


@cache
def resampling(kind: Kind, count: int) -> tuple[Array, Array, Array]:
    """Matrices from displacements at the LSTM's first `count` knots to the positions and the
    velocities at the futures' knots; and from any values there to their interpolation."""
    known = np.append(0.0, features.KNOTS[:count])
    wanted = paths.KNOTS[kind]
    between = np.array([np.interp(wanted, known, row) for row in np.eye(len(known))]).T
    speeds = between @ np.gradient(np.eye(len(known)), known, axis=0, edge_order=2)
    places = between + np.maximum(wanted - known[-1], 0.0)[:, None] * speeds
    held = np.array([np.interp(wanted, known[1:], row) for row in np.eye(count)]).T
    return places[:, 1:], speeds[:, 1:], held


def sample(
    decoder: Decoder, kind: Kind, context: Floats, guide: Array, count: int
) -> tuple[Floats, Floats]:
    """Offsets of the present position (3, count), and velocities (knots, 3, count).

    `count` must be a multiple of `simd.PADDING`.
    """
    starts, velocities = _roll_out(
        decoder, FIRST_DRAW[kind], context, guide, paths.KNOTS[kind], *_noise(kind, count)
    )
    return starts, velocities


@cache
def _noise(kind: Kind, count: int) -> tuple[Floats, Floats]:
    """Gumbel draws that choose the modes, and normal ones. They are the same for every forecast,
    so that the risk changes with the reports and not with luck."""
    draws = paths.strata(1, DRAWS[kind], MODES + 3, count)
    gumbel = -np.log(-np.log(draws[:, :MODES]))
    normal = ndtri(draws[:, MODES:])
    return gumbel.astype(np.float32), normal.astype(np.float32)


@kernel
def _start(guide: Array, knots: Array, count: int) -> Floats:
    state = np.zeros((STATE, count), np.float32)
    for axis in range(3):
        state[VELOCITY + axis] = guide[0, COURSE + axis]
        change = (guide[1, COURSE + axis] - guide[0, COURSE + axis]) / knots[1]
        state[LAST + axis] = state[RECENT + axis] = change
    return state


@kernel
def _describe(
    state: Floats, guide: Array, knots: Array, draw: int, inputs: Floats, frames: Floats
) -> None:
    """Fills the network's inputs (INPUTS, n), and each future's frame (FRAME, n)."""
    to = max(draw - 1, 0)
    at = max(to - 1, 0)
    span = np.float32(max(knots[to] - knots[at], 1.0))
    row = guide[max(to, 1)].astype(np.float32)
    first = guide[0]
    here = guide[at]
    next_ = guide[to]
    elapsed = np.float32(max(knots[to], 1.0))
    small = np.float32(LEAST_UNIT)
    level = row[SPREAD] / np.sqrt(elapsed / span)
    tall = row[SPREAD + 1] / np.sqrt(elapsed / span)
    pace = np.float32(1.0 + PACE_GAIN * math.sqrt(first[COURSE] ** 2 + first[COURSE + 2] ** 2))
    cos = frames[COS]
    sin = frames[SIN]
    unit = frames[UNIT]
    rise = frames[RISE]
    for n in range(state.shape[1]):
        north, east = state[VELOCITY, n] + np.float32(NUDGE), state[VELOCITY + 1, n]
        speed = np.sqrt(north * north + east * east) + np.float32(1e-6)
        cos[n] = north / speed
        sin[n] = east / speed
        pull = np.sqrt(state[LAST, n] ** 2 + state[LAST + 1, n] ** 2)
        unit[n] = np.float32(SPREAD_SHARE) * level + pull * span + small
        rise[n] = np.float32(SPREAD_SHARE) * tall + abs(state[LAST + 2, n]) * span + small
        inputs[SPEED_IN_UNITS, n] = speed / unit[n]
        inputs[DESCENT_IN_UNITS, n] = state[VELOCITY + 2, n] / rise[n]
        inputs[DESCENT, n] = np.float32(DESCENT_GAIN) * state[VELOCITY + 2, n]
        # Fourth roots, which vector instructions can take, stand in for logarithms.
        scaled = speed * np.float32(SPEED_GAIN)
        for line, value in ((LOG_SPEED, scaled), (LOG_UNIT, unit[n]), (LOG_RISE, rise[n])):
            root = np.sqrt(np.sqrt(value + small))
            inputs[line, n] = root - np.float32(1.0) / root
    for axis in range(3):
        units = rise if axis == 2 else unit
        speeds = state[VELOCITY + axis]
        aim = np.float32(next_[COURSE + axis])
        turn = np.float32(next_[COURSE + axis] - here[COURSE + axis])
        begun = np.float32(first[COURSE + axis])
        center = np.float32(here[CENTER + axis])
        width = elapsed * row[SPREAD + axis // 2] * np.float32(WIDTH_GAIN)
        gain = np.float32(TO_FIRST_VERTICAL_GAIN) if axis == 2 else np.float32(1.0) / pace
        for n in range(state.shape[1]):
            pull = np.float32(LAST_PULL_GAIN) * state[LAST + axis, n]
            inputs[LAST_PULL + axis, n] = pull * span / units[n]
            inputs[RECENT_PULL + axis, n] = state[RECENT + axis, n] * span / units[n]
            inputs[TO_COURSE + axis, n] = np.float32(TO_COURSE_GAIN) * (aim - speeds[n]) / units[n]
            inputs[GUIDE_TURN + axis, n] = turn / units[n]
            inputs[TO_FIRST + axis, n] = gain * (begun - speeds[n])
            inputs[TO_CENTER + axis, n] = (center - state[POSITION + axis, n]) / width
    for line in range(TO_COURSE, SPEED_IN_UNITS, 3):  # these are turned into the future's frame
        for n in range(state.shape[1]):
            north, east = inputs[line, n], inputs[line + 1, n]
            inputs[line, n] = cos[n] * north + sin[n] * east
            inputs[line + 1, n] = cos[n] * east - sin[n] * north
    for line in range(LOG_SPEED):
        for n in range(state.shape[1]):
            inputs[line, n] /= np.sqrt(np.float32(1.0) + np.float32(SQUASH) * inputs[line, n] ** 2)


@kernel
def _advance(state: Floats, knots: Array, draw: int, frames: Floats, changes: Floats) -> None:
    """Apply one draw (3, n), given in each future's own frame and units."""
    span = knots[draw - 1] - knots[draw - 2] if draw > 1 else 0.0
    for n in range(state.shape[1]):
        cos, sin = frames[COS, n], frames[SIN, n]
        own = (
            changes[0, n] * frames[UNIT, n],
            changes[1, n] * frames[UNIT, n],
            changes[2, n] * frames[RISE, n],
        )
        change = cos * own[0] - sin * own[1], sin * own[0] + cos * own[1], own[2]
        for axis in range(3):
            if not draw:
                state[POSITION + axis, n] += change[axis]
                continue
            state[POSITION + axis, n] += span * (state[VELOCITY + axis, n] + 0.5 * change[axis])
            state[VELOCITY + axis, n] += change[axis]
            if span:
                state[LAST + axis, n] = own[axis] / span
                state[RECENT + axis, n] += RECENT_RATE * (
                    own[axis] / span - state[RECENT + axis, n]
                )


@kernel
def lesson(guide: Array, knots: Array, start: Array, velocities: Array) -> tuple[Floats, Floats]:
    """For training: the inputs at each draw, and the draws that give one true future."""
    inputs = np.empty((len(knots) + 1, INPUTS, 1), np.float32)
    draws = np.empty((len(knots) + 1, 3, 1), np.float32)
    state = _start(guide, knots, 1)
    frames = np.empty((FRAME, 1), np.float32)
    for draw in range(len(draws)):
        _describe(state, guide, knots, draw, inputs[draw], frames)
        north, east, down = velocities[draw - 1] - state[VELOCITY:LAST, 0] if draw else start
        cos, sin, unit, rise = frames[:, 0]
        draws[draw, 0] = (cos * north + sin * east) / unit
        draws[draw, 1] = (cos * east - sin * north) / unit
        draws[draw, 2] = down / rise
        _advance(state, knots, draw, frames, draws[draw])
    return inputs[:, :, 0], draws[:, :, 0]


@kernel
def _layer(out: Floats, weights: Floats, values: Floats, bias: Floats, least: float) -> None:
    """out = max(weightsᵀ · values + bias, least), with a column for each future."""
    product(out, weights, 1, weights.shape[1], values, len(values))
    floor = np.float32(least)
    for unit in range(len(out)):
        line = out[unit]
        shift = bias[unit]
        for n in range(len(line)):
            line[n] = max(line[n] + shift, floor)


@kernel
def summarise(decoder: Decoder, context: Floats) -> Floats:
    """The biases that the LSTM's outputs put on both layers."""
    summary = aligned(1, SUMMARY)
    biases = aligned(1, 2 * HIDDEN)
    product(summary, context, 0, 1, decoder.summary, CONTEXT)
    summary[0] = np.maximum(summary[0] + decoder.summary[-1], np.float32(0.0))
    product(biases, summary, 0, 1, decoder.biases, SUMMARY)
    result: Floats = biases[0] + decoder.biases[-1]
    return result


@kernel
def mixture(decoder: Decoder, biases: Floats, draw: int, inputs: Floats, room: Floats) -> Floats:
    """The mixture (OUTPUTS, n) of each future. `room` is (2 HIDDEN + OUTPUTS, n) to work in."""
    first = room[:HIDDEN]
    second = room[HIDDEN : 2 * HIDDEN]
    outputs = room[2 * HIDDEN :]
    _layer(first, decoder.first, inputs, biases[:HIDDEN] + decoder.draws[draw], 0.0)
    _layer(second, decoder.second, first, biases[HIDDEN:], 0.0)
    _layer(outputs, decoder.output, second, decoder.output[-1], -1e9)
    return outputs


@kernel
def _roll_out(
    decoder: Decoder,
    first_draw: int,
    context: Floats,
    guide: Array,
    knots: Array,
    gumbel: Floats,
    normal: Floats,
) -> tuple[Floats, Floats]:
    count = normal.shape[2]
    biases = summarise(decoder, context)
    state = _start(guide, knots, count)
    frames = aligned(FRAME, count)
    inputs = aligned(INPUTS, count)
    room = aligned(2 * HIDDEN + OUTPUTS, count)
    starts = np.empty((3, count), np.float32)
    changes = np.empty((3, count), np.float32)
    velocities = np.empty((len(knots), 3, count), np.float32)
    for draw in range(len(normal)):
        _describe(state, guide, knots, draw, inputs, frames)
        outputs = mixture(decoder, biases, first_draw + draw, inputs, room)
        for n in range(count):
            mode = 0
            highest = np.float32(-np.inf)
            for other in range(MODES):
                score = outputs[other, n] + gumbel[draw, other, n]
                mode, highest = (other, score) if score > highest else (mode, highest)
            for axis in range(3):
                mean = outputs[MEANS + 3 * mode + axis, n]
                log_sigma = min(
                    max(outputs[LOG_SIGMAS + 3 * mode + axis, n], LOG_SIGMA[0]), LOG_SIGMA[1]
                )
                changes[axis, n] = mean + np.exp(np.float32(log_sigma)) * normal[draw, axis, n]
        _advance(state, knots, draw, frames, changes)
        if draw:
            velocities[draw - 1] = state[VELOCITY:LAST]
        else:
            starts[:] = state[:VELOCITY]
    return starts, velocities
