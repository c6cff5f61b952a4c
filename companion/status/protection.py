"""How far the vehicle is protected, and why. Every view shows this value, and none makes it."""

from enum import Enum, auto
from typing import NamedTuple


class Level(Enum):
    """Each has its title, and how it looks: as a check that passes, warns or fails."""

    def __init__(self, title: str, look: str) -> None:
        self.title = title
        self.look = look

    PROTECTED = "Protected", "ok"
    PARTLY = "Partly protected", "warn"
    ON_GROUND = "On the ground", "warn"
    LIFTING_OFF = "Lifting off", "warn"
    DO_NOT_LAUNCH = "Do not launch", "fail"
    NOT_PROTECTED = "Not protected", "fail"


class Cause(Enum):
    """If several hold, the first one counts."""

    def __init__(self, level: Level, words: str) -> None:
        self.level = level
        self.words = words

    STALLED = Level.NOT_PROTECTED, "the app stalled"  # it can show this only afterwards
    NO_LINK = Level.NOT_PROTECTED, "no link to PX4"
    EXITING = Level.NOT_PROTECTED, "the app is exiting"
    STARTING = Level.NOT_PROTECTED, "starting up"
    POSITION = Level.NOT_PROTECTED, "own position {}"
    FAILED_CHECK = Level.NOT_PROTECTED, "check {} fails"
    RECOVERING = Level.NOT_PROTECTED, "recovering from a fault"
    UNKNOWN_PHASE = Level.NOT_PROTECTED, "flight state unknown"
    TOUCHING_DOWN = Level.NOT_PROTECTED, "touching down"
    INHIBITED = Level.NOT_PROTECTED, "{}"
    DENIED = Level.NOT_PROTECTED, "PX4 denied offboard"
    KEPT_OUT = Level.NOT_PROTECTED, "kept out of this conflict"
    NO_RECEIVER = Level.NOT_PROTECTED, "no receiver works"
    NO_RECEIVER_YET = Level.NOT_PROTECTED, "no receiver heard yet"
    ADVISING = Level.NOT_PROTECTED, "advise mode"
    SWITCHED_OFF = Level.NOT_PROTECTED, "switched off"
    ALARM = Level.NOT_PROTECTED, "FLARM alarm with no bearing"
    ASKING = Level.PARTLY, "asking for control"
    NO_BEARING = Level.PARTLY, "traffic with no bearing"
    NO_RANGE = Level.PARTLY, "traffic with no range"
    RECEIVER = Level.PARTLY, "receiver {} is out"
    BATTERY = Level.PARTLY, "battery low"
    ON_GROUND = Level.ON_GROUND, "protected once it flies"
    LIFTING_OFF = Level.LIFTING_OFF, "protected from 1.5 m up"
    NONE = Level.PROTECTED, "from the traffic that is heard"


class Launch(Enum):
    """What a take-off now would meet."""

    CLEAR = auto()
    TRAFFIC = auto()
    UNKNOWN = auto()  # something does not work, so the sky may not be as empty as it looks


class Protection(NamedTuple):
    cause: Cause = Cause.STARTING
    subject: str = ""  # the check, the receiver or the fault that the cause is about
    launch: Launch = Launch.UNKNOWN

    @property
    def level(self) -> Level:
        return Level.DO_NOT_LAUNCH if self.launch is Launch.TRAFFIC else self.cause.level

    @property
    def why(self) -> str:
        if self.launch is Launch.TRAFFIC:
            return "the take-off would meet traffic"
        return self.cause.words.format(self.subject)
