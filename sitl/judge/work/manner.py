"""Once traffic has passed, each leg is flown as before: height, speed, track, nose and gimbal."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from sitl.judge.check import Check, not_judged, without
from sitl.judge.record import Flight, Sample, spans
from sitl.judge.wing import HEIGHT_ACCEPTANCE, LOITERS, OFF_TRACK, Wing
from sitl.judge.work.pairs import MOVING, ON_PATH, Pair, stretches_of
from sitl.judge.work.settling import Settling
from sitl.scenarios.items import MavCmd
from sitl.simulation.vectors import STILL, bearing, ground_distance, turn

LASTING = 3.0  # s for which a difference must last, which a turn at a corner does not
HEIGHT = 4.0  # m
SPEED_SHARE = 0.15
SPEED_FLOOR = 0.3  # m/s
SLOWED = 5.0  # s to shed a manoeuvre's speed
SHOWS_SPEED = 8.0  # s to reach the leg's
AIRSPEED_SHARE = 0.1  # of a wing's trim airspeed
AIRSPEED_SETTLED = 10.0  # s after a hand-back
HEADING = 20.0  # degrees
TURNED = 6.0  # s after a hand-back
GIMBAL = 5.0  # degrees
AIMED = 3.0  # s after a hand-back
OVERHEAD = 10.0  # m from a waypoint, within which the angles to it say nothing

Difference = tuple[float, str]  # its size in units of the tolerance, and words for it
Comparison = Callable[[Pair], Difference | None]


def manner_checks(flight: Flight, reference: Flight) -> Iterator[Check]:
    stretches = list(stretches_of(flight, reference))
    if not stretches:
        yield not_judged("heights", "no leg was flown after a manoeuvre")
        return
    yield _lasting("heights", stretches, _height)
    hovered = [stretch for stretch in stretches if not stretch[0].leg.wing]
    faults = [fault for stretch in hovered for fault in _speed_faults(stretch)]
    yield without("speeds", [*faults, *_worst(stretches, _airspeed)], "as without traffic")
    # In offboard the nose and the gimbal rest. What that costs shows in the pictures.
    stretches = [stretch for stretch in stretches if not stretch[0].sample.app_in_control]
    if reference.own.airframe != "multicopter":
        yield _lasting("track", stretches, partial(_track, Settling(reference)))
    if reference.own.airframe != "plane":
        hovered = [stretch for stretch in stretches if not stretch[0].leg.wing]
        yield _lasting("heading", hovered, _heading)
    if any(any(sample.gimbal or ()) for sample in reference.samples()):
        yield _lasting("gimbal", stretches, _gimbal)


def _lasting(name: str, stretches: list[list[Pair]], compare: Comparison) -> Check:
    if not stretches:
        return not_judged(name, "the autopilot flew no leg after a manoeuvre")
    return without(name, _worst(stretches, compare), "as without traffic")


def _worst(stretches: list[list[Pair]], compare: Comparison) -> list[str]:
    """Returns the largest difference that was beyond its tolerance for long enough, if any."""
    found: list[Difference] = []
    for stretch in stretches:
        differences = [compare(pair) or (0.0, "") for pair in stretch]
        for span in spans([size > 1.0 for size, _ in differences]):
            if stretch[span][-1].sample.time - stretch[span][0].sample.time >= LASTING:
                found.append(max(differences[span]))
    return [max(found)[1]] if found else []


def _where(sample: Sample) -> str:
    if sample.app_in_control:
        return "while the app flew the route"
    return f"on the way to item {sample.item}" if sample.mode == "mission" else f"in {sample.mode}"


def _height(pair: Pair) -> Difference:
    error = min((pair.sample.height - match.height for match in pair.matches), key=abs)
    side = "above" if error > 0.0 else "below"
    tolerance = HEIGHT_ACCEPTANCE if pair.leg.wing else HEIGHT
    return abs(error) / tolerance, f"{abs(error):.0f} m {side} the route {_where(pair.sample)}"


def _airspeed(pair: Pair) -> Difference | None:
    """The app itself flies a wing at trim, so only PX4's flight is compared."""
    wing = pair.leg.wing
    sample = pair.sample
    due = [wing.airspeed_of(match) for match in pair.matches if wing and match.form == "wing"]
    flown_by_px4 = sample.form == "wing" and sample.phase == "in-air" and not sample.app_in_control
    if not (wing and due and flown_by_px4) or pair.since < AIRSPEED_SETTLED:
        return None
    flown = wing.airspeed_of(sample)
    nearest = min(due, key=lambda speed: abs(speed - flown))
    words = f"an airspeed of {flown:.1f} m/s instead of {nearest:.1f} {_where(sample)}"
    return abs(flown - nearest) / (AIRSPEED_SHARE * wing.airspeed), words


def _track(settling: Settling, pair: Pair) -> Difference | None:
    """An orbit is joined and left at any phase, and a turn may be flown in another way."""
    wing = pair.leg.wing
    match = pair.matches[0]
    if wing is None or pair.sample.form != "wing":
        return None
    away = pair.distance
    # A short loiter ends before its circle is whole, so the reference may not have come this way.
    loiter = wing.orbit_at(pair.plan, pair.sample) if pair.sample.mode == "mission" else None
    if orbit := loiter or wing.orbit_at(pair.plan, match):
        away = ground_distance(pair.sample.position, orbit.centre) - wing.reach(orbit)
    elif not settling.is_over(match.time):
        return None
    elif match is pair.leg.samples[0]:  # a run-in along the line may begin before the leg does
        line = pair.leg.samples[len(pair.leg.samples) // 2].velocity
        angle = turn(bearing(STILL, line), bearing(match.position, pair.sample.position))
        away *= abs(math.sin(math.radians(angle)))
    words = f"{away:.0f} m beside the route {_where(pair.sample)}"
    return away / (OFF_TRACK + _play(wing, pair)), words


def _play(wing: Wing, pair: Pair) -> float:
    """PX4 makes straight for an orbit from wherever it has turned, and keeps to no line."""
    match = pair.matches[0]
    diameter = 2.0 * wing.loiter_radius
    if match.mode == "return":  # it leaves its climb at any phase
        return diameter + pair.leg.shift
    if match.mode != "mission" or pair.plan.items[match.item].command in LOITERS:
        return 2.0 * wing.turn_radius + min(pair.leg.shift, diameter)
    return 0.0


def _speed_faults(stretch: list[Pair]) -> Iterator[str]:
    """Compares top speeds, since a leg that is joined late also speeds up and slows elsewhere."""
    pairs = [pair for pair in stretch if pair.steady_for >= SLOWED]
    if not pairs:
        return
    flown = max(pair.sample.speed for pair in pairs)
    due = pairs[0].leg.fastest.speed
    fast = flown > due * (1.0 + SPEED_SHARE) + SPEED_FLOOR
    # Too slow is judged only against the part of the leg that was flown, which may be a wait.
    there = max(min(match.speed for match in pair.matches) for pair in pairs)
    shown = pairs[-1].sample.time - pairs[0].sample.time >= SHOWS_SPEED
    slow = shown and flown < there * (1.0 - SPEED_SHARE) - SPEED_FLOOR
    if slow or (fast and due > MOVING):
        yield f"{flown:.1f} m/s instead of {due:.1f} {_where(pairs[0].sample)}"


def _heading(pair: Pair) -> Difference | None:
    """Off the path, a vehicle that faces its waypoint or its region of interest faces elsewhere."""
    sample = pair.sample
    if pair.steady_for < TURNED or sample.phase == "landing":
        return None  # PX4 lands facing whichever way its last swing over the spot has left it
    errors = [turn(match.heading, sample.heading) for match in pair.matches]
    cruising = pair.leg.fastest
    for place in (*pair.plan.regions, cruising.target):
        if place and abs(turn(bearing(cruising.position, place), cruising.heading)) < HEADING:
            if ground_distance(sample.position, place) < OVERHEAD:
                return None  # PX4 turns round to face it if it overshoots, by however little
            errors.append(turn(bearing(sample.position, place), sample.heading))
    facing = sample.heading % 360.0
    due = pair.matches[0].heading % 360.0
    words = f"facing {round(facing) % 360}° instead of {round(due) % 360}° {_where(sample)}"
    return min(map(abs, errors)) / HEADING, words


def _gimbal(pair: Pair) -> Difference | None:
    """Off the path, angles are compared only if they do not depend on the place."""
    angles = pair.sample.gimbal
    due = [match.gimbal for match in pair.matches if match.gimbal]
    if pair.since < AIMED or angles is None or not due:
        return None
    target = pair.sample.target
    overhead = target and ground_distance(pair.sample.position, target) < OVERHEAD
    if overhead and MavCmd.DO_SET_ROI_WPNEXT_OFFSET in pair.plan.commands:
        return None
    cruising = pair.leg.fastest.gimbal or due[0]
    tracking = pair.plan.regions or math.dist(cruising, due[0]) > 1.0
    if pair.distance > ON_PATH and tracking:
        return None
    error = min(max(abs(turn(a, b)) for a, b in zip(angles, each, strict=True)) for each in due)
    (pitch, yaw), (due_pitch, due_yaw) = (map(round, each) for each in (angles, due[0]))
    words = f"pitch {pitch}° and yaw {yaw}° instead of {due_pitch}° and {due_yaw}°"
    return error / GIMBAL, f"{words} {_where(pair.sample)}"
