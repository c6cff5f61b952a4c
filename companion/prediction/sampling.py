"""The default predictor's futures: the mixture head's, shaped by what was learned in flight."""

from typing import NamedTuple

import numpy as np

from companion.model import Array
from companion.prediction import decoder, features, paths
from companion.prediction.decoder import Decoder
from companion.prediction.network import Floats
from companion.prediction.paths import Paths
from companion.traffic.track import History

KEEPS_HABIT = 0.9  # the most that is staked on an aircraft doing again what it did


class Present(NamedTuple):
    """An aircraft at its last report, and the prior's step there."""

    history: History
    doubt: Array  # as in `Smoothed`
    frame: Array
    inputs: Floats
    outputs: Floats


class Habit(NamedTuple):
    """What the online network expects."""

    samples: Floats  # its outputs with dropout
    trust: float  # 0 to 1
    gain: float  # its recent error over the prior's


def futures(head: Decoder, present: Present, habit: Habit | None, count: int) -> Paths:
    history, doubt, frame, inputs, outputs = present
    kind = history.kind
    context = decoder.context_of(outputs, inputs)
    guide = decoder.guide_of(kind, outputs, frame)
    offsets, velocities = decoder.sample(head, kind, context, guide, count)
    weights = np.full(count, 1.0 / count)
    if habit and (learned := round(0.5 * count * habit.trust)):
        _follow(habit, present, velocities[..., :learned])
        weights[:learned] = KEEPS_HABIT * habit.trust / learned
        weights[learned:] = (1.0 - KEEPS_HABIT * habit.trust) / (count - learned)
    rotation = features.rotation(frame)
    starts = history.positions[-1, :, None] + rotation @ offsets
    errors = doubt @ paths.normal_draws(count, len(doubt))
    starts += errors[:3]
    wanted = rotation @ velocities + errors[3:]
    starts += wanted[0] * history.delay * paths.uniform_draws(count)  # it may be further on
    return Paths.flown(kind, history.time, starts, wanted, weights)


def _follow(habit: Habit, present: Present, velocities: Floats) -> None:
    """Gather these futures about the online network's dropout samples, as far as it forecasts.

    They keep their own scatter, shrunk by as much as that network has cut the error.
    """
    frame = present.frame
    kind = present.history.kind
    residuals = habit.samples.reshape(len(habit.samples), -1, 3)
    knots = features.KNOTS[: residuals.shape[1]]
    steady = frame[features.VELOCITY : features.SCALE] @ features.rotation(frame)
    moved = knots[:, None] * (steady + residuals * frame[features.SCALE :])
    reached = int(np.searchsorted(paths.KNOTS[kind], knots[-1], side="right"))
    courses = (decoder.resampling(kind, len(knots))[1][:reached] @ moved).transpose(1, 2, 0)
    early = velocities[:reached]
    early -= early.mean(axis=2, keepdims=True)
    early *= habit.gain
    early += courses[..., np.arange(early.shape[2]) % courses.shape[2]]
