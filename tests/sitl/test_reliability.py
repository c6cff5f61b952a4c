import numpy as np
import pytest

from companion import Config
from sitl.evaluation import reliability

LIMITS = Config().drone
PAST, AHEAD = np.arange(-5.0, 1.0), np.arange(1.0, 11.0)
# An aircraft that flies straight on, turns off, or stops.
PATHS = np.array([np.outer(AHEAD, velocity) for velocity in ((8, 0, 0), (5, 6, 0), (0, 0, 0))])
CHANCES = np.array([0.7, 0.25, 0.05])


def bins(weights):
    rng, scored = np.random.default_rng(0), []
    for truth in rng.permutation(np.repeat(PATHS, (700, 250, 50), axis=0)):
        centres = reliability.probes(PAST, np.outer(PAST, (8, 0, 0)), LIMITS, rng)
        scored.append(reliability.events(PATHS, weights, truth, centres, LIMITS))
    return list(reliability.binned("drone", np.concatenate(scored)))


def test_true_probabilities_lie_on_the_diagonal():
    honest = bins(CHANCES)
    assert len(honest) >= 4
    assert [b.observed for b in honest] == pytest.approx([b.forecast for b in honest], abs=0.03)


def test_overconfidence_shows_at_both_ends():
    never, always = bins(np.array([1.0, 0.0, 0.0]))
    assert (never.low, never.forecast, always.high, always.forecast) == (0.0, 0.0, 1.0, 1.0)
    assert never.observed > 0.005
    assert always.observed < 0.85


def test_a_cylinder_is_entered_only_within_both_limits_at_once():
    path = np.array([[(0.0, 0.0, 9.0), (40.0, 0.0, 0.0)]])
    centres = np.array([(0.0, 0.0, 0.0), (30.0, 0.0, 4.0)])
    scored = reliability.events(path, np.ones(1), path[0], centres, LIMITS)
    assert scored.tolist() == [[0.0, 0.0], [1.0, 1.0]]


def test_no_probe_holds_a_hovering_aircraft_already():
    here = np.zeros((1, 3))
    centres = reliability.probes(np.zeros(1), here, LIMITS, np.random.default_rng(0))
    assert len(centres) > 0
    assert not reliability.events(here[None], np.ones(1), here, centres, LIMITS).any()
