"""A downloaded mission, read as PX4 flies it: through its jumps, waits and changes of speed."""

import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from companion.geodesy import LocalFrame
from companion.model import Leg, Vector
from companion.px4 import protocol
from companion.px4.forms import Form
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.progress import LANDINGS, PLACES, MavCmd, Progress
from companion.px4.route import Waypoint

HEADED = (MavCmd.WAYPOINT, MavCmd.LOITER_UNLIMITED)  # their fourth parameter is a heading
RADII = {  # the parameter that gives a wing's orbit
    MavCmd.LOITER_UNLIMITED: "param3",
    MavCmd.LOITER_TIME: "param3",
    MavCmd.LOITER_TO_ALTITUDE: "param2",
}
IN_STEPS = (*LANDINGS, MavCmd.VTOL_TAKEOFF)  # PX4 calls these reached at the end of each step
MOST_JUMPS = 10  # that PX4 follows in a row
MOST_ITEMS_BETWEEN_REPORTS = 40  # a current item that is further on was chosen by somebody
MOST_ITEMS_AHEAD = 400  # that are read into waypoints
ITEM_KEYS = ("command", "frame", "param1", "param2", "param3", "param4", "x", "y", "z")


class Usual(NamedTuple):
    """What PX4 flies where an item says nothing."""

    cruises: Mapping[Form | None, float] = {}  # m/s, in each form that the vehicle has
    orbit: float = 0.0  # m


class Mission:
    def __init__(
        self, items: Sequence[Message], frame: LocalFrame, home: Vector, usual: Usual | None = None
    ) -> None:
        self.items = items
        self._usual = usual or Usual()
        self._frame = frame
        self._home = home

    @cached_property
    def places(self) -> Mapping[int, Vector]:
        """The position of each item that is flown to, by its number."""
        places = {}
        last = self._home
        for number, item in enumerate(self.items):
            if item["command"] in PLACES:
                places[number] = last = self.position_of(item, last)
        return places

    @cached_property
    def digest(self) -> int:
        return zlib.crc32(repr(contents(self.items)).encode())

    def first(self, *commands: MavCmd) -> int | None:
        """Returns the number of the first such item."""
        return min((self._firsts[each] for each in commands if each in self._firsts), default=None)

    @cached_property
    def _firsts(self) -> Mapping[int, int]:
        return {item["command"]: number for number, item in reversed(list(enumerate(self.items)))}

    def position_of(self, item: Message, before: Vector) -> Vector:
        """An item that gives no latitude and longitude happens above or below `before`."""
        located = coordinates(item)
        north, east, _ = before if located is None else self._frame.to_local(*located, 0.0)
        return north, east, self._frame.altitude - self.altitude_of(item)

    def altitude_of(self, item: Message) -> float:
        """Returns the item's altitude above sea level."""
        above_home = item["frame"] in protocol.RELATIVE_FRAMES
        return float(item["z"] or 0.0) + above_home * (self._frame.altitude - self._home[2])

    def progress_at(self, number: int, before: Progress | None = None) -> Progress:
        """Returns the state with that item current, having flown on from `before` if it can."""
        for progress in islice(self.run(before), MOST_ITEMS_BETWEEN_REPORTS) if before else ():
            if progress.item == number:
                return progress
        progress = Progress()
        for item in self.items[:number]:
            progress = progress.after(item)
        if before is None:
            return progress
        return progress._replace(jumps=before.jumps, place=None)  # PX4 flies straight to it

    def run(self, progress: Progress) -> Iterator[Progress]:
        """Yields the state at each item from the current one on, and then the state at the end."""
        while True:
            yield progress
            if progress.item >= len(self.items):
                return
            progress = self._through_jumps(progress.after(self.items[progress.item]))

    def next_place(self, progress: Progress) -> Vector | None:
        """Returns the position of the first item, from the current one on, that is flown to."""
        ahead = islice(self.run(progress), MOST_ITEMS_AHEAD)
        return next((self.places[each.item] for each in ahead if each.item in self.places), None)

    def waypoints(self, progress: Progress, cruise: float, position: Vector) -> list[Waypoint]:
        """Returns the waypoints from the current item on, up to a landing or a return.

        `cruise` is the speed where the mission sets none, and `position` is the vehicle's.
        """
        waypoints = self._unfinished_stop(progress, cruise)
        state = progress
        for state in islice(self.run(progress), MOST_ITEMS_AHEAD):
            command = self._command(state.item)
            if command in (None, MavCmd.RETURN):
                break
            if command in PLACES or command == MavCmd.GATE:
                before = waypoints[-1].position if waypoints else self._last_place(state, position)
                waypoints[-1:] = [_completed(each, state) for each in waypoints[-1:]]
                speed = state.speed or self._usual.cruises.get(state.form, cruise)
                way = self.flight_to(state, before, speed)
                if way[-1].glides:  # PX4 lines up on the waypoint before, and only if it flew there
                    waypoints[-1:] = [each._replace(passable=False) for each in waypoints[-1:]]
                waypoints += way
                if command in LANDINGS:
                    return waypoints
        last = (_completed(each, state)._replace(passable=False) for each in waypoints[-1:])
        return [*waypoints[:-1], *last]

    def mode_after(self, reached: int | None) -> Mode:
        """Returns the mode that PX4 is in once it has called that item reached."""
        last = len(self.items) - 1
        if reached != last or self._command(last) in IN_STEPS:
            return Mode.MISSION
        return Mode.RETURN if self._command(last) == MavCmd.RETURN else Mode.HOLD

    def ends_in_return(self, progress: Progress) -> bool:
        """True if the waypoints from there on end with an item that starts PX4's Return."""
        commands = (self._command(each.item) for each in self.run(progress))
        endings = (MavCmd.RETURN, *LANDINGS)
        found = next((c for c in islice(commands, MOST_ITEMS_AHEAD) if c in endings), None)
        return found == MavCmd.RETURN

    def _command(self, number: int) -> int | None:
        return int(self.items[number]["command"]) if number < len(self.items) else None

    def _last_place(self, progress: Progress, otherwise: Vector) -> Vector:
        return self.places.get(-1 if progress.place is None else progress.place, otherwise)

    def _unfinished_stop(self, progress: Progress, cruise: float) -> list[Waypoint]:
        """Returns the waypoint whose tasks are being run, if there is one.

        If they can safely be run again, the mission is to resume from that waypoint's own item.
        """
        flying = self._command(progress.item) in (*PLACES, MavCmd.GATE)
        if flying or progress.place is None or progress.place not in self.places:
            return []
        resumed = progress if progress.acted else progress._replace(item=progress.place)
        place = self.places[progress.place]
        return [Waypoint(place, progress.speed or cruise, progress=resumed, form=progress.form)]

    def flight_to(self, progress: Progress, before: Vector, speed: float) -> list[Waypoint]:
        """Returns the way from `before` to the current item, which is a place or a gate."""
        item = self.items[progress.item]
        command = item["command"]
        start = Waypoint(before, speed, progress=progress, form=progress.form)
        if command == MavCmd.GATE:  # PX4 passes it on the way to the next place
            onward = Leg(before, self.next_place(progress) or before)
            return [start._replace(position=onward.nearest(self.position_of(item, before)))]
        place = self.places[progress.item]
        if progress.form is Form.WING and command in RADII:
            orbit = item[RADII[command]] or self._usual.orbit
            start = start._replace(orbit=orbit, on_tangent=(item["param4"] or 0.0) > 0.0)
        level = start._replace(position=(place[0], place[1], before[2]))
        waypoint = start._replace(position=place)
        if command in LANDINGS:
            # PX4 ignores the item's height. One above home is often only a planner's default.
            return landing_from(level, max(place[2], self._home[2]), self._usual)
        if command == MavCmd.LOITER_TO_ALTITUDE:
            return [level._replace(passable=True), waypoint]
        if command == MavCmd.VTOL_TAKEOFF and progress.form is not Form.WING:
            top = start._replace(position=(before[0], before[1], place[2]), passable=True)
            airspeed = self._usual.cruises.get(Form.WING, speed)
            return [top, waypoint._replace(speed=airspeed, form=Form.WING)]
        if progress.form is Form.WING:
            return [waypoint._replace(passable=command not in RADII)]
        has_heading = command in HEADED and item["param4"] is not None
        heading = math.radians(item["param4"]) if has_heading else None
        return [waypoint._replace(passable=command == MavCmd.WAYPOINT, heading=heading)]

    def _through_jumps(self, progress: Progress) -> Progress:
        """Only PX4 can count a jump as taken, so the waypoint before one is never passed by."""
        for _ in range(MOST_JUMPS):
            if self._command(number := progress.item) != MavCmd.JUMP:
                break
            jump = self.items[number]
            taken = progress.jumps.get(number, 0)
            progress = progress._replace(item=number + 1, tasks=True, acted=True)
            if taken < (jump["param2"] or 0.0) and 0 <= (jump["param1"] or 0.0) < len(self.items):
                jumps = {**progress.jumps, number: taken + 1}
                progress = progress._replace(item=round(jump["param1"] or 0.0), jumps=jumps)
        return progress


def landing_from(above: Waypoint, down: float, usual: Usual) -> list[Waypoint]:
    """Returns the way to that waypoint and on to the ground. A wing that cannot hover glides."""
    ground = *above.position[:2], down
    if above.form is not Form.WING:
        return [above, above._replace(position=ground, lands=True)]
    if Form.HOVER not in usual.cruises:
        return [above._replace(position=ground, glides=True)]
    hover = above._replace(speed=usual.cruises[Form.HOVER], form=Form.HOVER, orbit=0.0)
    return [above._replace(orbit=0.0), *landing_from(hover, down, usual)]


def contents(items: Sequence[Message]) -> list[list[object]]:
    """Leaves out the mark on the current item, which moves as the mission is flown."""
    return [[item[key] for key in ITEM_KEYS] for item in items]


def coordinates(item: Message) -> tuple[float, float] | None:
    """Returns the item's latitude and longitude, or None if it gives none."""
    latitude, longitude = item["x"] * 1e-7, item["y"] * 1e-7
    return None if abs(latitude) > 90.0 or latitude == longitude == 0.0 else (latitude, longitude)


def _completed(waypoint: Waypoint, after: Progress) -> Waypoint:
    """Adds what the mission does at a waypoint, which the state at the next one shows."""
    passable = waypoint.passable and not (after.tasks or after.waited)
    return waypoint._replace(wait=after.waited, passable=passable)
