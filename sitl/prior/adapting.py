"""Goes on from the shipped weights on recorded flights, and measures what that gains and costs.

Every step also holds the LSTM to the shipped one's forecasts of generated flights, and the mixture
head to their true futures. So what they knew of other aircraft is kept.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from companion.config import Config
from companion.model import Kind
from companion.prediction import paths, prior
from companion.prediction.backends.torch_backend import Network
from companion.prediction.decoder import Decoder
from companion.prediction.network import Weights
from companion.prediction.prior import Prior
from sitl.prior import dataset, mixture, recorded, training
from sitl.prior.dataset import Dataset
from sitl.prior.optimising import optimise
from sitl.traffic.tracks import RecordedTrack

# For each hour of flight, and the least and the most.
SEQUENCES = (1500, 300, 16_000)
STEPS = (2000, 300, 14_000)
LEARNING_RATE = 0.004
HEAD_RATE = 0.0004
HEAD_SHARE = 0.2  # of the LSTM's steps
KEEPING = 8.0  # the weight of the shipped forecasts, beside 1 for the recorded flights
NEAR_ENOUGH = 0.05  # units of output, within which a difference from those counts as its square
CHECKED = 1000  # sequences on which weights are scored
SHARES = (1.0, 0.85, 0.7, 0.5, 0.3)  # of what was learnt; the most that is no worse is kept
GAMMA = Config().gamma
# Weights are worse if they forget more than this of other aircraft: a share of the error, and
# nats for each draw of a future.
MOST_FORGOTTEN = 0.05
MOST_SURPRISE = 0.1


class Score(NamedTuple):
    error: float  # m, the mean over the kind's horizon
    coverage: float  # the share of forecasts whose ellipsoids held the aircraft throughout
    surprise: float  # of the futures: their negative log likelihood, less a constant


class Comparison(NamedTuple):
    is_own: bool  # it is of the flights that were held back, and not of generated ones
    kind: Kind
    before: Score
    after: Score

    @property
    def is_worse(self) -> bool:
        """A surprise is NaN if no flight is long enough to give one, and then does not count."""
        allowed = self.before.error * (1.0 if self.is_own else 1.0 + MOST_FORGOTTEN)
        is_surprised = self.after.surprise > self.before.surprise + MOST_SURPRISE
        return not self.after.error <= allowed or is_surprised


class Effort(NamedTuple):
    sequences: int  # of the recorded flights, and as many generated ones
    steps: int

    @classmethod
    def for_hours(cls, hours: float, sequences: int | None, steps: int | None) -> "Effort":
        """What is given stands."""
        usual = [min(max(int(hours * n), least), most) for n, least, most in (SEQUENCES, STEPS)]
        return cls(sequences or usual[0], steps or usual[1])

    @property
    def checked(self) -> int:
        return min(CHECKED, max(self.sequences, 100))

    @property
    def head_steps(self) -> int:
        return max(round(HEAD_SHARE * self.steps), 40)

    @property
    def work(self) -> int:
        return 2 * (self.sequences + self.checked) + self.steps + self.head_steps


def adapt(
    flights: Sequence[RecordedTrack],
    held_back: Sequence[RecordedTrack],
    effort: Effort,
    rng: np.random.Generator,
    advance: Callable[[], None],
) -> tuple[Prior, list[Comparison]]:
    """`advance` is called `effort.work` times."""
    shipped = prior.load()
    with training.repeatable(int(rng.integers(2**31))):
        own = dataset.build(rng, effort.sequences, advance, recorded.sequences(flights, rng, True))
        others = dataset.build(rng, effort.sequences, advance)
        network = _adapted(shipped, own, others, effort.steps, advance)
        groups = [*_lessons(network, own).items(), *[*_lessons(network, others).items()] * 2]
        head = mixture.train(shipped.decoder, groups, HEAD_RATE, effort.head_steps, advance)
    checks = {
        True: dataset.build(
            rng, effort.checked, advance, recorded.sequences(held_back, rng, False)
        ),
        False: dataset.build(rng, effort.checked, advance),
    }
    before = {is_own: _scores(shipped, data) for is_own, data in checks.items()}
    for share in SHARES:
        adapted = _calibrated(_between(shipped, network, head, share), checks.values())
        comparisons = [
            Comparison(is_own, kind, before[is_own][kind], after)
            for is_own, data in checks.items()
            for kind, after in _scores(adapted, data).items()
        ]
        if not any(each.is_worse for each in comparisons):
            break
    return adapted, comparisons


def _between(shipped: Prior, network: Network, head: Decoder, share: float) -> Prior:
    """Returns the weights that lie that share of the way from the shipped ones to the new."""
    learnt = training.weights_of(network)
    old = shipped.weights.gates, shipped.weights.head, *shipped.decoder
    new = learnt.gates, learnt.head, *head
    gates, last, *rest = (a + np.float32(share) * (b - a) for a, b in zip(old, new, strict=True))
    return Prior(Weights(gates, last), shipped.quantiles, Decoder(*rest))


def _calibrated(weights: Prior, checks: Iterable[Dataset]) -> Prior:
    """The ellipsoids must hold the flights that were held back, and other aircraft as well."""
    found = [training.quantiles(Network(weights.weights), data) for data in checks]
    quantiles = [np.max([q[kind] for q in found if kind in q], axis=0) for kind in paths.KNOTS]
    return replace(weights, quantiles=np.array(quantiles))


def _adapted(
    shipped: Prior, own: Dataset, others: Dataset, steps: int, advance: Callable[[], None]
) -> Network:
    network = Network(shipped.weights)
    teacher = Network(shipped.weights).requires_grad_(False)

    def next_loss() -> Tensor:
        inputs, *rest = training.batch(own)
        strangers, _, _, known, _ = training.batch(others)
        mask = training.dropout(network)
        ours, theirs = training.run(network, torch.cat([inputs, strangers]), mask).chunk(2)
        taught = training.run(teacher, strangers, mask)
        apart = torch.nn.functional.smooth_l1_loss(
            theirs, taught, reduction="none", beta=NEAR_ENOUGH
        )
        return training.loss(ours, *rest) + KEEPING * (apart * known[..., :1]).mean()

    optimise(network, next_loss, LEARNING_RATE, steps, advance)
    return network


def _lessons(network: Network, data: Dataset) -> dict[Kind, mixture.Lessons]:
    return mixture.lessons_by_kind(data, training.chosen_outputs(network, data))


@torch.no_grad()
def _scores(weights: Prior, data: Dataset) -> dict[Kind, Score]:
    network = Network(weights.weights)
    head = mixture.Network(weights.decoder)
    surprises = {
        kind: float(mixture.surprise(head(kind, contexts, inputs), draws))
        for kind, (contexts, inputs, draws) in _lessons(network, data).items()
    }
    scores = {}
    for kind in paths.KNOTS:
        errors, worst = training.misses(network, data, kind)
        if len(errors):
            coverage = float(np.mean(worst <= math.log(weights.factor(kind, GAMMA))))
            scores[kind] = Score(float(errors.mean()), coverage, surprises.get(kind, math.nan))
    return scores
