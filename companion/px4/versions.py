"""What differs between the PX4 releases that the app supports."""

from dataclasses import dataclass
from typing import NamedTuple

OVERRIDE_BITS = "COM_RC_OVERRIDE"
OVERRIDE_SPEED = "MAN_OVERRIDE_SPD"
LINK_EXCEPTIONS = "COM_DLL_EXCEPT"
FIRST_WAYPOINT_RANGE = "MIS_DIST_1WP"
# PX4's own detect-and-avoid is a build option, so no version number tells whether it is there.
DAA_ENABLED = "DAA_EN"
DAA_ACTIONS = tuple(f"DAA_LVL_{level}_ACT" for level in ("LOW", "MED", "HIGH", "CRIT"))


class Version(NamedTuple):
    major: int
    minor: int
    patch: int = 0

    @classmethod
    def unpacked(cls, flight_sw_version: int) -> "Version | None":
        """From AUTOPILOT_VERSION. A build made without git's tags reports zero."""
        major, minor, patch, _ = flight_sw_version.to_bytes(4, "big")
        return cls(major, minor, patch) if major else None

    def __str__(self) -> str:
        return f"v{self.major}.{self.minor}.{self.patch}"


@dataclass(frozen=True, slots=True)
class Release:
    """Each default is how v1.16 behaves."""

    override: str = OVERRIDE_BITS  # the parameter that lets the sticks end offboard
    announces_plans: bool = True  # MISSION_CURRENT shows that the mission or the fence has changed
    warns_as_failsafe: bool = False  # the heartbeat also shows a failsafe that only warns
    link_exceptions: bool = True  # it has COM_DLL_EXCEPT
    signing: bool = False  # given a key, it ignores unsigned messages
    replays_items: bool = True  # on resuming a mission it goes back, and runs a camera item again
    any_inclusion: bool = False  # it is enough to be inside one of the fence's inclusion zones
    follows_slopes: bool = True  # otherwise it changes height at its full rate on any leg
    # With RTL_TYPE 2, a return from offboard flies straight home at an altitude that was never set.
    unsafe_mission_return: bool = False
    # On each resume it drops a mission whose first waypoint is beyond MIS_DIST_1WP by then.
    rechecks_first_waypoint: bool = False
    turns_early: bool = True  # a wing leaves a leg sooner than NAV_ACC_RAD, the faster it is
    flown_with_a_wing: bool = False  # otherwise a VTOL or a plane gets alerts only


RELEASES = {
    (1, 14): Release(
        announces_plans=False,
        warns_as_failsafe=True,
        link_exceptions=False,
        replays_items=False,
        any_inclusion=True,
        unsafe_mission_return=True,
    ),
    (1, 15): Release(link_exceptions=False, rechecks_first_waypoint=True),
    (1, 16): Release(),
    (1, 17): Release(turns_early=False, flown_with_a_wing=True),
    (1, 18): Release(
        override=OVERRIDE_SPEED, signing=True, follows_slopes=False, flown_with_a_wing=True
    ),
}
OLDEST = min(RELEASES)
NEWEST = max(RELEASES)


def release_of(version: Version | None) -> Release:
    """The nearest row. With no version it is the newest, which takes every failsafe as real."""
    return RELEASES[min(max(version[:2], OLDEST), NEWEST) if version else NEWEST]


def label(release: tuple[int, int]) -> str:
    return f"v{release[0]}.{release[1]}"
