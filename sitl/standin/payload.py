"""The stand-in's camera trigger, gimbal and region of interest."""

import math

from companion.model import Vector
from sitl.scenarios.items import Item, MavCmd
from sitl.simulation.vectors import bearing, ground_distance, turn

MAVLINK_TARGETING = 2  # MAV_MOUNT_MODE
AUTOPILOT = 1  # component id
CAMERA_COMMANDS = (
    MavCmd.DO_SET_CAM_TRIGG_DIST,
    MavCmd.DO_TRIGGER_CONTROL,
    MavCmd.DO_DIGICAM_CONTROL,
)
ROI_COMMANDS = (
    MavCmd.DO_SET_ROI_LOCATION,
    MavCmd.DO_SET_ROI_WPNEXT_OFFSET,
    MavCmd.DO_SET_ROI_NONE,
    MavCmd.DO_SET_ROI,
)
GIMBAL_COMMANDS = (
    MavCmd.DO_MOUNT_CONTROL,
    MavCmd.DO_GIMBAL_MANAGER_CONFIGURE,
    MavCmd.DO_GIMBAL_MANAGER_PITCHYAW,
)


class Camera:
    """PX4's trigger in the mode that a survey uses: by distance, on command."""

    def __init__(self) -> None:
        self.pictures = 0
        self._spacing = 0.0
        self._running = False
        self._shoot = False
        self._last: Vector | None = None  # where the last picture of a row was taken

    def obey(self, order: Item) -> None:
        if order.command == MavCmd.DO_DIGICAM_CONTROL:
            self._shoot = order.param(5) == 1.0
        elif order.command == MavCmd.DO_SET_CAM_TRIGG_DIST:
            self._spacing = order.param(1)
            self._last = None
            self._running = order.param(1) > 0.0
            self._shoot = order.param(3) > 0.0
        elif order.param(3) == 1.0 or order.param(1) == 0.0:
            self.pause()
        elif order.param(3) == 0.0:
            self._running = self._spacing > 0.0

    def pause(self) -> None:
        self._running = False
        self._last = None

    def move(self, position: Vector) -> None:
        flown = ground_distance(position, self._last) if self._last else math.inf
        due = self._running and flown >= self._spacing
        self._last = position if due else self._last
        self.pictures = self.pictures + (due or self._shoot)
        self._shoot = False


class Gimbal:
    """It points at fixed angles or at a region of interest, whichever was asked for last."""

    def __init__(self) -> None:
        self._angles = 0.0, 0.0  # pitch, and yaw from the nose, in degrees
        self._roi: Item | None = None
        self._owner = 0  # the component whose gimbal v2 commands are obeyed

    def obey(self, order: Item, sender: int) -> bool:
        """Returns False if the sender does not have control of the gimbal."""
        if order.command == MavCmd.DO_GIMBAL_MANAGER_CONFIGURE:
            released = 0 if self._owner == sender else self._owner
            special = {-1: self._owner, -2: AUTOPILOT, -3: released}
            self._owner = special.get(round(order.param(2)), round(order.param(2)))
        elif order.command == MavCmd.DO_GIMBAL_MANAGER_PITCHYAW:
            if sender != self._owner:
                return False
            self._angles = (order.param(1), order.param(2))
            self._roi = None
        elif order.command == MavCmd.DO_MOUNT_CONTROL:
            aimed = order.param(7) == MAVLINK_TARGETING
            self._angles = (order.param(1) * aimed, order.param(3) * aimed)
            self._roi = None
            self._owner = AUTOPILOT if sender == AUTOPILOT else self._owner
        else:
            self._angles = (0.0, 0.0)
            self._roi = order
        return True

    def level(self) -> None:
        self._angles = (0.0, 0.0)
        self._roi = None
        self._owner = 0

    def angles(self, position: Vector, heading: float, waypoint: Vector) -> tuple[float, float]:
        if self._roi is None or (aim := looked_at(self._roi, waypoint)) is None:
            return self._angles
        place, pitch, yaw = aim
        pitch += math.degrees(math.atan2(position[2] - place[2], ground_distance(position, place)))
        return pitch, turn(heading, bearing(position, place) + yaw)


def looked_at(roi: Item, waypoint: Vector) -> tuple[Vector, float, float] | None:
    """The place that a region of interest names, and the pitch and yaw that it adds."""
    if roi.command == MavCmd.DO_SET_ROI_WPNEXT_OFFSET:
        return waypoint, roi.param(5), roi.param(7)
    return (roi.position, 0.0, 0.0) if roi.position else None
