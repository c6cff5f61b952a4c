"""Everything that the operator can be told: its words, its severity, and when it is said again."""

from enum import Enum, IntEnum, auto

from companion.control.values import Inhibit


class Severity(IntEnum):
    """MAV_SEVERITY, so lower is worse."""

    CRITICAL = 2
    WARNING = 4
    INFO = 6


class Topic(IntEnum):
    """A text replaces the last on its topic. At equal severity, earlier topics are told first."""

    WHERE, TRAFFIC, NOT_HEARD, ADVISORY, NO_BEARING, NO_RANGE = (auto() for _ in range(6))
    ALARM, ZONE, INHIBIT = (auto() for _ in range(3))
    CONTROL, OFFBOARD, ROUTE, SURVEY, GOALS, MISSION, REMINDER = (auto() for _ in range(7))
    SWITCH, READY, LAUNCH, PROGRAM, EXIT, LINK, POSITION, BATTERY = (auto() for _ in range(8))
    CONFIGURATION, RECEIVER, LOG, TERRAIN, WORKER, MEMORY = (auto() for _ in range(6))


# These are said again for a ground station that may have missed them: always, or while they warn.
REPEATED = {Topic.READY, Topic.LAUNCH, Topic.PROGRAM}
REPEATED_WARNINGS = {Topic.EXIT, Topic.POSITION, Topic.BATTERY, Topic.CONFIGURATION}
REPEATED_WARNINGS |= {Topic.RECEIVER, Topic.LOG, Topic.TERRAIN}

_CRITICAL, _WARNING, _INFO = Severity


class Text(Enum):
    """Each of control's notices has the text of the same name."""

    def __init__(self, topic: Topic, severity: Severity, words: str) -> None:
        self.topic = topic
        self.severity = severity
        self.words = words

    WHERE = Topic.WHERE, _WARNING, "{words}"
    WHERE_URGENT = Topic.WHERE, _CRITICAL, "{words}"
    ADVISORY = Topic.ADVISORY, _WARNING, "{words}"
    CONFLICT = Topic.TRAFFIC, _INFO, "traffic {name:.16}: conflict"
    NO_SAFE_VELOCITY = Topic.TRAFFIC, _CRITICAL, "traffic {name:.16}: no safe velocity"
    CLEAR = Topic.TRAFFIC, _INFO, "clear of conflict"
    NOT_HEARD = Topic.NOT_HEARD, _WARNING, "traffic {name:.12} lost, may still come"
    TRAFFIC_LOST = Topic.TRAFFIC, _WARNING, "traffic lost, may still be near"
    NO_BEARING = Topic.NO_BEARING, _WARNING, "traffic near, no bearing: cannot avoid"
    NO_BEARING_GONE = Topic.NO_BEARING, _INFO, "traffic without bearing has gone"
    NO_RANGE = Topic.NO_RANGE, _WARNING, "traffic {fault}, no range: cannot avoid"
    NO_RANGE_GONE = Topic.NO_RANGE, _INFO, "traffic without range has gone"
    ZONE_AHEAD = Topic.ZONE, _WARNING, "route enters FLARM alert zone {where}"
    ALARM = Topic.ALARM, _WARNING, "FLARM alarm {words}: cannot avoid"
    ALARM_URGENT = Topic.ALARM, _CRITICAL, "FLARM alarm {words}: cannot avoid"
    NOT_AVOIDING = Topic.INHIBIT, _WARNING, "not avoiding: {reason}"

    HAS_CONTROL = Topic.CONTROL, _WARNING, "has control"
    STEERS_PROGRAM = Topic.CONTROL, _WARNING, "has control of the program's setpoints"
    HANDED_BACK = Topic.CONTROL, _INFO, "handed back to {mode}"
    PROGRAM_FLIES = Topic.CONTROL, _INFO, "handed back to the program"
    OVERRIDDEN = Topic.CONTROL, _WARNING, "overridden, keeping out"
    SETPOINTS_STOPPED = Topic.CONTROL, _CRITICAL, "stopped setpoints: PX4 failsafe"
    FAILSAFE_FLIES = Topic.CONTROL, _CRITICAL, "left to PX4's failsafe"
    OFFBOARD_DENIED = Topic.OFFBOARD, _CRITICAL, "offboard denied: cannot avoid"
    MAY_ASK_AGAIN = Topic.OFFBOARD, _INFO, "may ask for offboard again"
    WAY_NOT_CLEAR = Topic.ROUTE, _CRITICAL, "way on is not clear: holding"
    CANNOT_RESUME = Topic.ROUTE, _CRITICAL, "cannot resume from here: holding"
    BATTERY_RETURN = Topic.ROUTE, _CRITICAL, "battery low, route blocked: returning"
    TOO_FAR_TO_RESUME = Topic.ROUTE, _CRITICAL, "too far to resume the route: coming down"
    WRONG_ITEM = Topic.ROUTE, _CRITICAL, "PX4 flies to the wrong item: check it"
    WAYPOINT_SKIPPED = Topic.ROUTE, _WARNING, "waypoint occupied, skipped"
    WAYPOINT_OCCUPIED = Topic.ROUTE, _WARNING, "waypoint occupied, waiting"
    GOAL_OCCUPIED = Topic.ROUTE, _WARNING, "goal occupied, holding here"
    SURVEY_GAP = Topic.SURVEY, _WARNING, "survey will have a gap here"
    GOALS_SPENT = Topic.GOALS, _WARNING, "restarted in flight: goals not flown"
    MISSION_REPLACED = Topic.MISSION, _INFO, "mission replaced ({count})"
    STILL_AVOIDING = Topic.REMINDER, _WARNING, "avoiding {seconds}s so far, traffic still near"
    STILL_WAITING = Topic.REMINDER, _WARNING, "waiting {seconds}s so far for traffic to pass"
    STILL_REJOINING = Topic.REMINDER, _WARNING, "rejoining route, {seconds}s in control"
    STILL_ON_ROUTE = Topic.REMINDER, _WARNING, "flying route for PX4, {seconds}s in control"

    SWITCHED_ON = Topic.SWITCH, _WARNING, "switched on: {mode} mode"
    SWITCHED_OFF = Topic.SWITCH, _WARNING, "switched off: advise mode, not protected"
    READY = Topic.READY, _INFO, "ready, {mode} mode"
    READY_TO_ADVISE = Topic.READY, _INFO, "ready, advise mode: not protected"
    READING_MISSION = Topic.READY, _INFO, "ready, but still reading the mission"
    ALERTS_ONLY = Topic.READY, _WARNING, "alerts only: check {check}"
    NOT_PROTECTED = Topic.READY, _WARNING, "not protected: {reason}"
    PARTLY_PROTECTED = Topic.READY, _WARNING, "partly protected: {reason}"
    TOUCHING_DOWN = Topic.READY, _INFO, "not protected: touching down"
    CLEAR_TO_LAUNCH = Topic.LAUNCH, _INFO, "clear to launch"
    DO_NOT_LAUNCH = Topic.LAUNCH, _WARNING, "do not launch: traffic"
    LAUNCH_UNKNOWN = Topic.LAUNCH, _WARNING, "cannot tell if it is clear to launch"
    PROGRAM_PROTECTED = Topic.PROGRAM, _INFO, "offboard protected"
    PROGRAM_PARTLY = Topic.PROGRAM, _WARNING, "offboard partly protected: {reason}"
    PROGRAM_NOT_PROTECTED = Topic.PROGRAM, _WARNING, "offboard not protected: {reason}"
    STALLED = Topic.PROGRAM, _CRITICAL, "app stalled: offboard not protected"
    STALLED_IN_MANOEUVRE = Topic.PROGRAM, _CRITICAL, "app stalled: setpoints stopped"
    EXITING = Topic.EXIT, _CRITICAL, "exiting: no more avoidance"
    NO_LINK = Topic.LINK, _CRITICAL, "no link to PX4"
    LINK_RESTORED = Topic.LINK, _INFO, "link restored"
    POSITION_FAULT = Topic.POSITION, _CRITICAL, "own position {fault}: not avoiding"
    POSITION_GOOD = Topic.POSITION, _INFO, "own position good"
    BATTERY_LOW = Topic.BATTERY, _CRITICAL, "battery low: short detours only"
    BATTERY_GOOD = Topic.BATTERY, _INFO, "battery allows detours again"

    EMPTY_CONFIGURATION = (
        Topic.CONFIGURATION,
        _WARNING,
        "configuration file is empty: alerts only",
    )
    RECEIVER_FAULT = Topic.RECEIVER, _WARNING, "receiver {name:.14} {fault}"
    RECEIVER_GOOD = Topic.RECEIVER, _INFO, "receiver {name} heard again"
    LOG_FAULT = Topic.LOG, _WARNING, "{fault}"
    LOG_GOOD = Topic.LOG, _INFO, "recording again"
    TERRAIN_FAULT = Topic.TERRAIN, _WARNING, "{fault}"
    TERRAIN_GOOD = Topic.TERRAIN, _INFO, "terrain known again"
    MEMORY_FAULT = Topic.MEMORY, _WARNING, "{fault}"
    MEMORY_GOOD = Topic.MEMORY, _INFO, "site memory saved"
    WORKER_FAULT = Topic.WORKER, _WARNING, "{name} {fault}, restarting"
    WORKER_GOOD = Topic.WORKER, _INFO, "{name} running again"
    OWN_FAULT = Topic.WORKER, _WARNING, "your {name} {fault}: using built-in one"
    OWN_GOOD = Topic.WORKER, _INFO, "your {name} is in use again"


INHIBITS = {
    Inhibit.NO_LINK: "no link",
    Inhibit.ADVISE_MODE: "advise mode",
    Inhibit.SWITCHED_OFF: "switched off",
    Inhibit.FAILED_CHECK: "check {check}",
    Inhibit.STARTING: "starting up",
    Inhibit.ON_GROUND: "on the ground",
    Inhibit.LIFTING_OFF: "lifting off",
    Inhibit.TOUCHING_DOWN: "touching down",
    Inhibit.TRANSITION: "transition",
    Inhibit.TAKE_OFF_RUN: "take-off run",
    Inhibit.FINAL_APPROACH: "final approach",
    Inhibit.EMERGENCY: "emergency landing",
    Inhibit.FAILSAFE: "PX4 failsafe",
    Inhibit.UNGUARDED_MODE: "{mode} mode",
    Inhibit.SETPOINTS_WITHHELD: "offboard mode",
    Inhibit.FOREIGN_PROGRAM: "another program flies",
    Inhibit.SETPOINT_TYPE: "setpoint type",
    Inhibit.SETPOINT_FRAME: "position unknown",
}
