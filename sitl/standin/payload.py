"""The stand-in's camera trigger and region of interest."""

import math

from companion.geodesy import LocalFrame
from companion.model import Vector
from companion.px4 import protocol
from companion.px4.message import Message

ROI_LOCATION, ROI_NONE = 195, 197  # MAV_CMD
COMMANDS = (protocol.CAMERA_BY_DISTANCE, ROI_LOCATION, ROI_NONE)


class Payload:
    def __init__(self, frame: LocalFrame) -> None:
        self._frame = frame
        self.roi: Vector | None = None
        self.spacing = 0.0  # m between pictures; 0 is off
        self.pictures = 0
        self._last: Vector | None = None

    def obey(self, order: Message) -> None:
        """A mission item or a command."""
        if order["command"] == protocol.CAMERA_BY_DISTANCE:
            self.spacing, self._last = order["param1"] or 0.0, None
        elif order["command"] == ROI_LOCATION and "x" in order.fields:
            self.roi = self._frame.to_local(order["x"] * 1e-7, order["y"] * 1e-7, 0.0)
        else:
            self.roi = None

    def forget(self) -> None:
        self.roi, self.spacing = None, 0.0

    def move(self, position: Vector) -> None:
        flown = math.dist(position[:2], self._last[:2]) if self._last else math.inf
        if 0.0 < self.spacing <= flown:
            self.pictures, self._last = self.pictures + 1, position
