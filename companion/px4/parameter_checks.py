"""What each PX4 parameter must be. A check names its own fix, so the two cannot disagree."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from companion.config import Config
from companion.finding import Finding, judged
from companion.px4 import versions
from companion.px4.forms import WING_PARAMETERS, Form
from companion.px4.parameters import Change
from companion.px4.progress import LANDINGS, MavCmd
from companion.px4.returning import ALONG_THE_MISSION, RALLY_POINTS_ONLY
from companion.px4.state import SPEED_LIMITS, Setup

HOLD = 5  # COM_OBL_RC_ACT
RETURN = 3  # COM_OBL_RC_ACT
LAND = 4  # COM_OBL_RC_ACT
# bits of COM_RC_OVERRIDE
OVERRIDE_AUTOMATIC = 1
OVERRIDE_OFFBOARD = 2
# bits of COM_RCL_EXCEPT and COM_DLL_EXCEPT
EXCEPT_MISSION = 1
EXCEPT_HOLD = 2
EXCEPT_OFFBOARD = 4
WARN_ONLY = 1  # NAV_TRAFF_AVOID and DAA_LVL_*_ACT
RETURN_OR_LAND = (2, 3)  # NAV_RCL_ACT and NAV_DLL_ACT
RETURN_THEN_LAND = 3  # COM_LOW_BAT_ACT
# MIS_DIST_1WP
LONGEST_FIRST_LEG = 10_000.0
NO_LIMIT = -1.0
# Unread, these would be taken for "none".
LIMITS = ("GF_MAX_HOR_DIST", "GF_MAX_VER_DIST", "COM_RCL_EXCEPT")


@dataclass(frozen=True, slots=True)
class Fixable(Finding):
    """One that `doctor --fix` can put right."""

    change: Change


def parameter_findings(config: Config, setup: Setup, has_sticks: bool) -> Iterator[Finding]:
    values = setup.parameters
    yield from _offboard_loss(setup)
    if Form.HOVER in setup.forms:
        yield _sticks(setup, has_sticks)
    yield from _own_avoidance(setup)
    if Form.HOVER in setup.forms:
        yield from _speeds(config, setup)
    if Form.WING in setup.forms:
        yield from _wing(setup)
    yield from _loss_exceptions(setup)
    yield from _return_type(setup)
    yield from _first_waypoint(setup)
    yield from (_missing(name, setup) for name in LIMITS if name not in values)
    yield from _forwarding(values)
    yield from _long_hover(setup, has_sticks)


def _wanted(
    name: str,
    value: float,
    wanted: float,
    why: str,
    *,
    also: int | None = None,
    fail: bool = False,
    warn: bool = False,
) -> Finding:
    """`wanted` is an int for an integer parameter. `also` would do as well."""
    choice = f"{wanted:g}" if also is None else f"{also} or {wanted:g}"
    found = judged(name, f"{value:g}", f"set it to {choice}{why}", fail=fail, warn=warn)
    if found.level == "ok":
        return found
    return Fixable(name, found.level, found.detail, Change(name, type(wanted)(value), wanted))


def _missing(name: str, setup: Setup, *, fail: bool = True) -> Finding:
    if name in setup.lacking:
        found = f"PX4 {setup.version or 'of this version'} has no such parameter"
        advice = "the app cannot tell what PX4 would do; update the app, or use a PX4 release"
    else:
        found = "not read"
        advice = "check that the link works both ways"
    return judged(name, found, advice, fail=fail, warn=True)


def _offboard_loss(setup: Setup) -> Iterator[Finding]:
    name = "COM_OBL_RC_ACT"
    why = ", so that the vehicle comes home if the app stops"
    if (action := setup.parameters.get(name)) is None:
        yield _missing(name, setup)
    elif action == LAND:  # it comes down, and is somebody's choice, so it is not for --fix to undo
        yield judged(name, f"{action:g}", f"set it to {RETURN}{why}", warn=True)
    else:
        yield _wanted(
            name, action, RETURN, why, fail=action not in (RETURN, HOLD), warn=action == HOLD
        )
    name = "COM_OF_LOSS_T"
    why = ", the seconds that PX4 flies on after the app stops"
    if (delay := setup.parameters.get(name)) is None:
        yield _missing(name, setup)
    else:
        yield _wanted(name, delay, 1.0, why, fail=not 0.3 <= delay <= 5.0, warn=delay > 1.5)


def _sticks(setup: Setup, has_sticks: bool) -> Finding:
    """By the parameter that is there: a development build may be on either side of the change."""
    values = setup.parameters
    wanted = 1.0
    if (name := versions.OVERRIDE_SPEED) in values:
        off = values[name] < 0.0
    elif (name := versions.OVERRIDE_BITS) in values:
        off = not int(values[name]) & OVERRIDE_OFFBOARD
        wanted = int(values[name]) | OVERRIDE_AUTOMATIC | OVERRIDE_OFFBOARD
    else:
        return _missing(versions.release_of(setup.version).override, setup)
    why = ", so that moving the sticks ends a manoeuvre"
    return _wanted(name, values[name], wanted, why, fail=off and has_sticks, warn=off)


def _own_avoidance(setup: Setup) -> Iterator[Finding]:
    values = setup.parameters
    # A build with the alert levels ignores NAV_TRAFF_AVOID, and need not have it.
    levelled = any(name in values for name in versions.DAA_ACTIONS)
    for name in versions.DAA_ACTIONS if levelled else ("NAV_TRAFF_AVOID",):
        if name not in values:
            yield _missing(name, setup)
            continue
        acts = values[name] > WARN_ONLY and values.get(versions.DAA_ENABLED) != 0
        why = ", or PX4's own reaction to traffic will cut manoeuvres short"
        yield _wanted(name, values[name], WARN_ONLY, why, also=0, fail=acts)


def _speeds(config: Config, setup: Setup) -> Iterator[Finding]:
    """There is no fix: how fast the airframe may fly is not for the app to raise."""
    for name, key in SPEED_LIMITS.items():
        if (value := setup.parameters.get(name)) is None:
            yield _missing(name, setup)
            continue
        counted_on = min(getattr(config.vehicle, key), setup.hover_limits.get(key, math.inf))
        advice = f"the planner counts on {counted_on:g}, so set vehicle.{key} = {value:g}"
        yield judged(name, f"{value:g}", advice, fail=value < counted_on - 0.01)


def _wing(setup: Setup) -> Iterator[Finding]:
    values = setup.parameters
    yield from (_missing(name, setup) for name in WING_PARAMETERS if name not in values)
    told = "they do not override; to take the vehicle, change its mode by the switch or the ground"
    yield Finding("sticks on the wing", "ok", told)
    if (action := values.get(name := "COM_QC_ACT")) is not None:
        why = ", so that PX4 returns after a quad-chute; otherwise the app flies on in a hover"
        yield _wanted(name, action, 0, why, warn=action < 0)
    if Form.HOVER in setup.forms:
        yield from _vtol_return(setup)


def _vtol_return(setup: Setup) -> Iterator[Finding]:
    """There is no fix: the way home is the operator's to choose."""
    mission = setup.mission
    kind = setup.parameters.get("RTL_TYPE", 0)
    if mission is None or mission.first(*LANDINGS) is None or kind in (0, RALLY_POINTS_ONLY):
        return
    if mission.first(MavCmd.LAND_START) is None:
        found = "the mission's landing has no DO_LAND_START, so a return may land on the wing"
        yield judged("landing pattern", found, "add a landing pattern, or that item", warn=True)
    found = f"{kind:g}, so a return that begins in a hover may wait there for good"
    yield judged("RTL_TYPE", found, "set it to 0, or be ready to choose Land", warn=True)


def _loss_exceptions(setup: Setup) -> Iterator[Finding]:
    """A flight that may go on without a radio must be able to manoeuvre without it."""
    values = setup.parameters
    for name, radio, acts in (
        ("COM_RCL_EXCEPT", "RC", True),
        (versions.LINK_EXCEPTIONS, "link", values.get("NAV_DLL_ACT") != 0),
    ):
        if (bits := int(values.get(name, 0))) & (EXCEPT_MISSION | EXCEPT_HOLD):
            why = f", or beyond {radio} range a manoeuvre trips the {radio}-loss failsafe"
            short = not bits & EXCEPT_OFFBOARD
            yield _wanted(name, bits, bits | EXCEPT_OFFBOARD, why, fail=short and acts, warn=short)


def _return_type(setup: Setup) -> Iterator[Finding]:
    """There is no fix: the way home is the operator's to choose."""
    if not versions.release_of(setup.version).unsafe_mission_return:
        return
    if (kind := setup.parameters.get(name := "RTL_TYPE")) is None:
        yield _missing(name, setup)
        return
    advice = "choose another or update PX4, since a return from offboard can fly into the ground"
    yield judged(name, f"{kind:g}", advice, fail=kind == ALONG_THE_MISSION)


def _forwarding(values: Mapping[str, float]) -> Iterator[Finding]:
    for instance in range(3):
        name = f"MAV_{instance}_FORWARD"
        if name in values and values.get(f"MAV_{instance}_CONFIG", 1.0):
            why = " and restart PX4, if alerts or other vehicles' positions must cross that port"
            yield _wanted(name, values[name], 1, why, warn=not values[name])


def _long_hover(setup: Setup, has_sticks: bool) -> Iterator[Finding]:
    values = setup.parameters
    name = "COM_LOW_BAT_ACT"
    if (action := values.get(name)) is None:
        yield _missing(name, setup, fail=False)
    else:
        why = ", so that PX4 returns before the battery is empty"
        yield _wanted(name, action, RETURN_THEN_LAND, why, warn=not action)
    # PX4 goes by the exceptions for offboard, which stays the chosen mode after the app stops.
    ends = [
        values.get(failsafe) in RETURN_OR_LAND
        and not int(values.get(excepted, 0)) & EXCEPT_OFFBOARD
        for failsafe, excepted in (
            ("NAV_RCL_ACT", "COM_RCL_EXCEPT"),
            ("NAV_DLL_ACT", versions.LINK_EXCEPTIONS),
        )
    ]
    rescued = action or (has_sticks and ends[0]) or ends[1]
    stranded = values.get("COM_OBL_RC_ACT") == HOLD and not rescued
    found = "would hover until the battery is empty" if stranded else "the vehicle comes down"
    yield judged("app stops out of range", found, f"set COM_OBL_RC_ACT to {RETURN}", warn=stranded)


def _first_waypoint(setup: Setup) -> Iterator[Finding]:
    """The check stays in force for a mission that is really from another site, if it can."""
    name = versions.FIRST_WAYPOINT_RANGE
    if not versions.release_of(setup.version).rechecks_first_waypoint:
        return
    if (limit := setup.parameters.get(name)) is None:
        yield _missing(name, setup, fail=False)
        return
    places = list(setup.mission.places.values()) if setup.mission else []
    reach = max((math.dist(places[0][:2], each[:2]) for each in places), default=0.0)
    wanted = LONGEST_FIRST_LEG if reach < LONGEST_FIRST_LEG else NO_LIMIT
    why = ", or PX4 drops the mission on a hand-back that far from its first waypoint"
    yield _wanted(
        name, limit, wanted, why, warn=limit > 0.0 and limit < max(reach, LONGEST_FIRST_LEG)
    )
