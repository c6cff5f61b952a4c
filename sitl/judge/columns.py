"""Take-offs and landings: when a vehicle was in one, and whether a landing ended on its spot."""

from collections.abc import Iterator
from typing import NamedTuple

from companion.config import Config
from companion.model import Vector
from sitl.judge.check import Check, without
from sitl.judge.record import Flight, Record, Sample, spans
from sitl.simulation.vectors import ground_distance

OVER_SPOT = 6.0  # m, within which a take-off or a landing may be under way
ON_SPOT = 3.0  # m; PX4's own estimate of its position wanders by half of that
VERTICAL = 0.3  # m/s
MODE_LAG = 1.0  # s by which PX4 may show the end of a landing before it shows the new mode
LOW = 10.0  # m over the spot, below which a hover is part of a take-off


class Column(NamedTuple):
    foot: Vector
    top: float  # m above home

    def clear_height(self, config: Config) -> float:
        """Returns the height above home from which the vehicle may move sideways."""
        settings = config.airspace
        ground = -self.foot[2]
        return max(min(ground + settings.obstacle_height, self.top), ground + settings.floor)


def column_at(record: Record, sample: Sample) -> Column | None:
    """Returns the take-off or the landing that PX4 was flying then, or when the app took over."""
    flown = _flown_by_px4(record, sample)
    if flown.form != "hover":
        return None
    before = [each for each in record.samples if each.time <= flown.time]
    if flown.phase == "landing":
        tops = (each.height for each in reversed(before) if each.phase != "landing")
        spot = flown.target or flown.position
        return Column((*spot[:2], 0.0), next(tops, flown.height))
    pad = next((each.position for each in reversed(before) if each.phase == "on-ground"), None)
    if (
        pad is None
        or flown.phase == "on-ground"
        or ground_distance(pad, flown.position) > OVER_SPOT
    ):
        return None
    top = -flown.target[2] if flown.target else flown.height
    if abs(flown.velocity[2]) > VERTICAL or pad[2] - flown.position[2] < LOW:
        slopes = flown.target and ground_distance(flown.target, pad) > OVER_SPOT
        return Column((*flown.position[:2], pad[2]), 0.0 if slopes else max(top, flown.height))
    return None


def _flown_by_px4(record: Record, sample: Sample) -> Sample:
    """Returns the sample itself, or in a takeover, the last that shows what was interrupted."""
    if not sample.app_in_control:
        return sample
    earlier = [s for s in record.samples if s.time <= sample.time and not s.app_in_control]
    last = earlier[-1] if earlier else record.samples[0]
    recent = (each for each in reversed(earlier) if each.time >= last.time - MODE_LAG)
    return next((each for each in recent if each.phase == "landing"), last)


def spot_checks(flight: Flight) -> Iterator[Check]:
    """There is one if the app interrupted a landing that then ended on the ground."""
    misses = list(_misses(flight))
    if misses:
        faults = (f"landed {miss:.1f} m from its spot" for miss in misses if miss > ON_SPOT)
        yield without("spot", faults, f"landed within {max(misses):.1f} m of its spot")


def _misses(flight: Flight) -> Iterator[float]:
    record = flight.own
    samples = flight.samples()
    for takeover in spans([each.app_in_control for each in samples]):
        before = _flown_by_px4(record, samples[takeover.start])
        down = next((each for each in samples[takeover.stop :] if each.phase == "on-ground"), None)
        if before.phase != "landing" or before.form != "hover" or down is None:
            continue
        if before.failsafe and samples[takeover.stop].mode not in ("return", "land"):
            continue  # PX4 began that landing in a fault of the app's, which then took up its route
        if record.order_at(before.time) is record.order_at(down.time):
            yield ground_distance(before.target or before.position, down.position)
