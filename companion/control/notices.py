"""What control has to tell. `status` puts it into words."""

from enum import Enum, auto


class Notice(Enum):
    HAS_CONTROL = auto()
    HANDED_BACK = auto()
    OVERRIDDEN = auto()
    SETPOINTS_STOPPED = auto()
    OFFBOARD_DENIED = auto()
    MAY_ASK_AGAIN = auto()
    WAY_NOT_CLEAR = auto()
    WAYPOINT_SKIPPED = auto()
    WAYPOINT_OCCUPIED = auto()
    GOAL_OCCUPIED = auto()
    SURVEY_GAP = auto()
    GOALS_SPENT = auto()
    FILTERING = auto()
    PROGRAM_FLIES = auto()
