"""PX4's flight modes."""

from enum import Enum


class Mode(Enum):
    """Values are PX4's main and sub mode."""

    MANUAL = (1, 0)
    ALTITUDE = (2, 0)
    POSITION = (3, 0)
    TAKEOFF = (4, 2)
    HOLD = (4, 3)
    MISSION = (4, 4)
    RETURN = (4, 5)
    LAND = (4, 6)
    PRECISION_LAND = (4, 9)
    OFFBOARD = (6, 0)
    OTHER = (0, 0)

    @classmethod
    def from_custom(cls, custom_mode: int) -> "Mode":
        try:
            return cls((custom_mode >> 16 & 0xFF, custom_mode >> 24))
        except ValueError:
            return cls.OTHER

    @property
    def custom(self) -> int:
        return self.value[0] << 16 | self.value[1] << 24


LANDING_MODES = (Mode.LAND, Mode.PRECISION_LAND)
# The app guards these.
AUTOMATIC_MODES = (Mode.TAKEOFF, Mode.MISSION, Mode.HOLD, Mode.RETURN, *LANDING_MODES)
