"""What a mission's items do, and what they have left in force at a point of the flight."""

from collections.abc import Mapping
from enum import IntEnum
from types import MappingProxyType
from typing import NamedTuple

from companion.px4.forms import Form
from companion.px4.message import Message


class MavCmd(IntEnum):
    """The mission items that the app understands."""

    WAYPOINT = 16
    LOITER_UNLIMITED = 17
    LOITER_TIME = 19
    RETURN = 20
    LAND = 21
    TAKEOFF = 22
    LOITER_TO_ALTITUDE = 31
    VTOL_TAKEOFF = 84
    VTOL_LAND = 85
    DELAY = 93
    JUMP = 177
    CHANGE_SPEED = 178
    LAND_START = 189
    ROI_LOCATION = 195
    ROI_NEXT_WAYPOINT = 196
    ROI_NONE = 197
    ROI = 201
    DIGICAM_CONTROL = 203
    MOUNT_CONFIGURE = 204
    MOUNT_CONTROL = 205
    TRIGGER_BY_DISTANCE = 206
    GRIPPER = 211
    TRIGGER_BY_INTERVAL = 214
    CAMERA_MODE = 530
    CAMERA_ZOOM = 531
    CAMERA_FOCUS = 532
    GIMBAL_PITCH_YAW = 1000
    GIMBAL_CONFIGURE = 1001
    START_CAPTURE = 2000
    STOP_CAPTURE = 2001
    TRIGGER_CONTROL = 2003
    TRANSITION = 3000
    GATE = 4501
    WINCH = 42600


TAKE_OFFS = (MavCmd.TAKEOFF, MavCmd.VTOL_TAKEOFF)
LANDINGS = (MavCmd.LAND, MavCmd.VTOL_LAND)
PLACES = frozenset(
    {
        MavCmd.WAYPOINT,
        MavCmd.LOITER_UNLIMITED,
        MavCmd.LOITER_TIME,
        MavCmd.LOITER_TO_ALTITUDE,
        *TAKE_OFFS,
        *LANDINGS,
    }
)
TIMED_ITEMS = (MavCmd.WAYPOINT, MavCmd.LOITER_TIME, MavCmd.DELAY)  # their first parameter is a wait
REGIONS = (MavCmd.ROI_LOCATION, MavCmd.ROI_NEXT_WAYPOINT, MavCmd.ROI_NONE, MavCmd.ROI)
AIMS = (*REGIONS, MavCmd.MOUNT_CONTROL, MavCmd.GIMBAL_PITCH_YAW)
TRIGGERS = (
    MavCmd.TRIGGER_BY_DISTANCE,
    MavCmd.TRIGGER_BY_INTERVAL,
    MavCmd.START_CAPTURE,
    MavCmd.STOP_CAPTURE,
    MavCmd.TRIGGER_CONTROL,
)
ACTIONS = (MavCmd.DIGICAM_CONTROL, MavCmd.GRIPPER, MavCmd.WINCH)
UNDERSTOOD = frozenset(MavCmd)
TO_THE_WING = 4.0  # the first parameter of a transition


class Progress(NamedTuple):
    """A mission's state at the moment when `item` becomes its current item."""

    item: int = 0
    jumps: Mapping[int, int] = MappingProxyType({})  # how often each DO_JUMP has been taken
    speed: float | None = None  # None is PX4's own cruising speed
    region: Message | None = None  # the last item that set a region of interest
    aim: Message | None = None  # the last that pointed the gimbal, which may be that one too
    gimbal_owner: Message | None = None  # the last that gave somebody control of the gimbal
    trigger: Message | None = None  # the one that has the camera taking pictures
    unknown: bool = False  # an item has run that the app does not understand
    # The last item that was flown to, and what has happened at that place.
    place: int | None = None
    waited: float = 0.0  # s
    tasks: bool = False  # something besides a change of speed
    acted: bool = False  # something that must not be done twice
    form: Form | None = None  # of the vehicle

    def after(self, item: Message) -> "Progress":
        """Returns the state once the current item, which is given, has run."""
        command = item["command"]
        state = self._replace(item=self.item + 1)
        if command in PLACES or command == MavCmd.GATE:
            state = state._replace(place=self.item, waited=0.0, tasks=False, acted=False)
        elif command == MavCmd.CHANGE_SPEED:
            speed = item["param2"] or 0.0
            state = state._replace(speed=speed if speed > 0.0 else None)
        else:
            state = state._after_task(item)
        if command in (MavCmd.VTOL_TAKEOFF, MavCmd.TRANSITION):
            winged = command == MavCmd.VTOL_TAKEOFF or item["param1"] == TO_THE_WING
            state = state._replace(form=Form.WING if winged else Form.HOVER, speed=None)
        if command == MavCmd.LOITER_UNLIMITED or not item["autocontinue"]:
            return state._replace(waited=float("inf"))
        flies_on = command == MavCmd.WAYPOINT and self.form is Form.WING
        if command in TIMED_ITEMS and not flies_on and (wait := item["param1"] or 0.0) > 0.0:
            return state._replace(waited=state.waited + wait)
        return state

    def _after_task(self, item: Message) -> "Progress":
        command = item["command"]
        state = self._replace(tasks=True)
        if command not in UNDERSTOOD:
            return state._replace(unknown=True, acted=True)
        if command in ACTIONS or takes_a_few_pictures(item):
            return state._replace(acted=True)
        if command in TRIGGERS:
            return state._replace(trigger=item if _keeps_triggering(item) else None)
        if command in AIMS:
            return state._replace(aim=item, region=item if command in REGIONS else self.region)
        if command == MavCmd.GIMBAL_CONFIGURE:
            return state._replace(gimbal_owner=item)
        return state


def takes_a_few_pictures(item: Message) -> bool:
    """True of an item that takes a set number of pictures, and then stops by itself."""
    return item["command"] == MavCmd.START_CAPTURE and (item["param3"] or 0.0) > 0.0


def _keeps_triggering(item: Message) -> bool:
    command = item["command"]
    first = item["param1"] or 0.0
    third = item["param3"] or 0.0
    if command == MavCmd.TRIGGER_CONTROL:  # it enables or disables, and pauses or resumes
        return third == 0.0 if first < 0.0 else first > 0.0 and third <= 0.0
    return command == MavCmd.START_CAPTURE or (command != MavCmd.STOP_CAPTURE and first > 0.0)
