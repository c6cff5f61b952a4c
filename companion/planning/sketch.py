"""A rough copy of a crowd, on which the first, wide search for a velocity is quick."""

from typing import NamedTuple

from companion.planning.risk import RiskCosts, Traffic

CROWD_FUTURES = 800  # of all aircraft together; fewer are searched as they are
FUTURE_STRIDE = 4
KNOT_STRIDE = 3


class Sketch(NamedTuple):
    traffic: Traffic
    costs: RiskCosts


def sketch_of(traffic: Traffic, costs: RiskCosts) -> Sketch:
    """Keeps every fourth future of a crowd, with the same weight in all, and every third knot."""
    if traffic.counts.sum() <= CROWD_FUTURES:
        return Sketch(traffic, costs)
    last = traffic.ahead.shape[1] - 1
    knots = [*range(0, last, KNOT_STRIDE), last]
    weights = traffic.weights[:, ::FUTURE_STRIDE]
    rough = traffic._replace(
        paths=traffic.paths[..., ::FUTURE_STRIDE].take(knots, axis=1),
        boxes=traffic.boxes.take(knots, axis=1),
        weights=weights * (traffic.weights.sum(axis=1) / (weights.sum(axis=1) + 1e-9))[:, None],
        counts=-(-traffic.counts // FUTURE_STRIDE),
        ahead=traffic.ahead.take(knots, axis=1),
        undisturbed=traffic.undisturbed.take(knots, axis=1),
    )
    return Sketch(rough, costs._replace(fades=costs.fades.take(knots, axis=1)))
