"""Who flew the vehicle, and each time that the app asked for it: why, what it did, and the cost."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from companion.model import Array
from companion.planning.situation import LEAST_MANOEUVRE
from companion.recording.history import Entry, History
from companion.recording.velocity_maps import trajectory_of
from companion.status import wording

APP = "the app"
AT_REST = ("standby", "yielded")  # the states between two takeovers
BY_HAND = ("manual", "altitude", "position")
SAME_REFUSAL = 10.0  # s within which the app's next request counts as the same one
ACTIONS = 2  # that are named: those that lasted longest
ROUTE_POINTS = 400
SAME_PLACE = 1.0  # m


class Takeover(NamedTuple):
    start: float
    end: float
    granted: bool  # PX4 followed the app at some time
    interrupted: bool  # by a fault
    after: Entry | None  # the state and the mode that followed; None if the log ends first
    aircraft: tuple[str, ...] = ()
    actions: tuple[str, ...] = ()
    detour: float | None = None  # m from the route, at most
    delay: float | None = None  # s that it lost on the route


def pilot_of(control: Entry | None) -> str:
    """Returns who was flying, as the subject of a sentence."""
    mode = control and control["mode"]
    if control is None or mode is None:
        return "nobody that the app could hear"
    if mode == "offboard":
        return APP if control["state"] in ("engaging", "active", "returning") else "another program"
    if mode == "other":
        return "the pilot or PX4, in a mode that the app does not guard"
    return f"the pilot in {mode} mode" if mode in BY_HAND else f"PX4 in {mode} mode"


def time_flown(history: History) -> dict[str, float]:
    """Returns the seconds for which each pilot flew."""
    seconds = defaultdict[str, float](float)
    for began, ended in history.flights:
        changes = [began, *(each["time"] for each in history.between("control", began, ended))]
        for start, end in zip(changes, [*changes[1:], ended], strict=True):
            seconds[pilot_of(history.at("control", start))] += end - start
    return seconds


def takeovers(history: History) -> list[Takeover]:
    found: list[Takeover] = []
    for each in _spans(history):
        refused_again = found and not (found[-1].granted or each.granted)
        if refused_again and each.start - found[-1].end < SAME_REFUSAL:
            found[-1] = each._replace(start=found[-1].start)
        else:
            found.append(each)
    return [_with_cost(history, _with_cause(history, each)) for each in found]


def _spans(history: History) -> Iterator[Takeover]:
    engaged: list[Entry] = []
    for control in [*history.entries["control"], None]:
        if control and control["state"] not in AT_REST:
            engaged += [control] if engaged or control["state"] != "stopped" else []
        elif engaged and not (control and _is_taken_up(history, engaged[-1])):
            yield Takeover(
                start=engaged[0]["time"],
                end=control["time"] if control else history.end,
                granted=any(pilot_of(each) == APP for each in engaged),
                interrupted=any(each["state"] in ("suspended", "stopped") for each in engaged),
                after=control,
            )
            engaged = []


def _is_taken_up(history: History, last: Entry) -> bool:
    """An app that is restarted in a takeover is at rest until it knows the vehicle again."""
    later = history.between("control", last["time"], math.inf) if last["state"] == "stopped" else ()
    return next((each["state"] for each in later if each["state"] != "standby"), "") == "suspended"


def _with_cause(history: History, takeover: Takeover) -> Takeover:
    manoeuvres = [
        each
        for each in history.between("decision", takeover.start - 1e-6, takeover.end)
        if each["status"] != "clear"
        and math.dist(each["velocity"], each["desired"]) > LEAST_MANOEUVRE
    ]
    aircraft = (history.name_of(each["threats"][0]) for each in manoeuvres if each["threats"])
    actions = Counter(wording.action(each["desired"], each["velocity"]) for each in manoeuvres)
    longest = dict(actions.most_common(ACTIONS))
    return takeover._replace(
        aircraft=tuple(dict.fromkeys(aircraft)),
        actions=tuple(each for each in actions if each in longest),
    )


def _with_cost(history: History, takeover: Takeover) -> Takeover:
    """The route is the trajectory as it was just before, which is known for some minutes."""
    if history.config.flight.mode == "navigate":
        return takeover
    before = history.at("forecasts", takeover.start - 1e-6)
    own = history.own
    flown = own[(takeover.start <= own[:, 0]) & (own[:, 0] <= takeover.end)]
    if not (takeover.granted and takeover.aircraft and before and len(flown)):
        return takeover
    took = flown[-1, 0] - before["time"]
    seconds = np.linspace(0.0, 2.0 * took, ROUTE_POINTS)
    trajectory = trajectory_of(before, history.config)
    route = trajectory.offsets_at(seconds) + trajectory.start
    detour = max(_distances(place, route).min() for place in flown[:: len(flown) // 200 + 1, 1:])
    # A route may come to one place more than once, or stay there.
    distances = _distances(flown[-1, 1:], route)
    due = seconds[:-1][distances < distances.min() + SAME_PLACE]
    return takeover._replace(detour=float(detour), delay=float(min(took - due, key=abs)))


def _distances(place: Array, route: Array) -> Array:
    """Returns how far the place is from each leg."""
    legs = np.diff(route, axis=0)
    offsets = place - route[:-1]
    along = np.clip((offsets * legs).sum(axis=1) / ((legs**2).sum(axis=1) + 1e-12), 0.0, 1.0)
    return np.asarray(np.linalg.norm(offsets - along[:, None] * legs, axis=1))
