"""Keeps the app's copy of the autopilot's set-up current: streams, parameters, fence and mission.

It changes nothing on the autopilot but the rates of this link's streams.
"""

from companion.config.flight import FlightSettings
from companion.model import Vector
from companion.px4 import versions
from companion.px4.fence import fence_of, rally_points_of, zones_of
from companion.px4.forms import VTOL_PARAMETERS, WING_PARAMETERS, Form
from companion.px4.frames import IDS
from companion.px4.message import Message
from companion.px4.mission import Mission
from companion.px4.parameters import survey
from companion.px4.plans import Plans
from companion.px4.requests import Requests, Script
from companion.px4.state import Setup, usual_of
from companion.px4.switch import LOSS_TIME
from companion.px4.telemetry import Telemetry

# In Hz. Together these take under 2 kB/s of the 11.5 that 115200 baud carries.
STREAMS = {
    "GLOBAL_POSITION_INT": 20.0,
    "EXTENDED_SYS_STATE": 5.0,
    "ESTIMATOR_STATUS": 2.0,
    "POSITION_TARGET_LOCAL_NED": 5.0,
    "POSITION_TARGET_GLOBAL_INT": 2.0,
    "HOME_POSITION": 0.5,
    "GPS_RAW_INT": 1.0,
    "SCALED_PRESSURE": 1.0,
    "SYS_STATUS": 1.0,
    "SYSTEM_TIME": 0.5,
    "WIND_COV": 0.5,
}
SWITCH_STREAMS = {"RC_CHANNELS": 5.0, "SYS_STATUS": 4.0}  # if there is a switch
SENSOR_STREAMS = {"ATTITUDE": 20.0}  # if a sensor turns with the vehicle
WING_STREAMS = {"ORBIT_EXECUTION_STATUS": 2.0}
# What fills PX4's onboard link: attitude, IMU, odometry, servos and the like.
UNNEEDED_STREAMS = (30, 31, 105, 331, 32, 36, 83, 65, 74, 111, 132, 141, 62, 106, 290, 291)
PARAMETERS = (
    "COM_OBL_RC_ACT",
    "COM_OF_LOSS_T",
    "COM_RCL_EXCEPT",
    "NAV_TRAFF_AVOID",
    "MPC_XY_VEL_MAX",
    "MPC_Z_VEL_MAX_UP",
    "MPC_Z_VEL_MAX_DN",
    "MPC_XY_CRUISE",
    "GF_MAX_HOR_DIST",
    "GF_MAX_VER_DIST",
    "COM_LOW_BAT_ACT",
    "BAT_CRIT_THR",
    "NAV_DLL_ACT",
    "NAV_RCL_ACT",
    "NAV_ACC_RAD",
    "MPC_YAW_MODE",
    "RTL_TYPE",
    "RTL_RETURN_ALT",
    "MPC_TKO_SPEED",
)
# These depend on the release or the build. Development builds lie between releases, so all are
# asked for whatever the version.
VARYING_PARAMETERS = (
    versions.OVERRIDE_BITS,
    versions.OVERRIDE_SPEED,
    versions.LINK_EXCEPTIONS,
    versions.DAA_ENABLED,
    *versions.DAA_ACTIONS,
    versions.FIRST_WAYPOINT_RANGE,
    "BAT_EMERGEN_THR",
    "RTL_CONE_ANG",
    "RTL_MIN_DIST",
    "RTL_LAND_DELAY",
    "MPC_LAND_SPEED",
)
# PX4 takes these up only when it starts, so they are not reread.
PORT_PARAMETERS = tuple(f"MAV_{n}_{key}" for n in range(3) for key in ("CONFIG", "FORWARD"))
IGNORED = 5.0  # s of requests with no answer, after which that is reported
FIRST_MESSAGES = 0.6  # s for the streams to begin
PARAMETER_REFRESH = 10.0  # s in which every parameter is reread


def streams_for(settings: FlightSettings) -> dict[str, float]:
    """Returns the streams that the app asks of every vehicle, and listens to."""
    return STREAMS | SWITCH_STREAMS if settings.switch_channel else STREAMS


def _of_a_vehicle(names: tuple[str, ...], forms: tuple[Form, ...]) -> tuple[str, ...]:
    """Returns a multicopter's parameters, with or without what else those forms need."""
    if Form.WING not in forms:
        return names
    if Form.HOVER in forms:
        return tuple(dict.fromkeys((*names, *WING_PARAMETERS, *VTOL_PARAMETERS)))
    shared = (name for name in names if not name.startswith("MPC_"))
    return tuple(dict.fromkeys((*shared, *WING_PARAMETERS)))


class Session:
    def __init__(
        self, settings: FlightSettings, telemetry: Telemetry, trim_streams: bool, attitude: bool
    ) -> None:
        self._telemetry = telemetry
        self._trim = trim_streams
        self._streams = streams_for(settings) | (SENSOR_STREAMS if attitude else {})
        self._parameters = (*PARAMETERS, LOSS_TIME) if settings.switch_channel else PARAMETERS
        self._requests = Requests(settings.system_id)
        self._scripts: tuple[Script[None], ...] = ()
        self._boots = telemetry.boots
        self._settings_read = False  # the first pass over streams and parameters is done
        self._ignored = False
        self._armed = False  # when PX4 was last heard
        self._lacking = frozenset[str]()
        self._plans = Plans(self._requests, telemetry)
        self._setup: Setup | None = None
        self._sources: object = None  # all that it was made from

    def tick(
        self, now: float, inbox: list[Message], overheard: list[Message], resuming: bool
    ) -> list[Message]:
        rebooted = self._boots != self._telemetry.boots
        if rebooted or self._telemetry.heartbeat(now) is None:
            self._scripts = ()
            self._boots = self._telemetry.boots
            self._ignored = False
            if (
                rebooted or not self._armed
            ):  # one that is in flight will be the same when it is back
                self._settings_read = False
                self._plans.forget()
            return []
        self._armed = self._telemetry.armed(now)
        self._plans.listen(now, inbox, overheard, resuming)
        self._scripts = self._scripts or (self._follow_settings(), self._plans.follow())
        return [
            sent for script in self._scripts for sent in self._requests.resume(script, now, inbox)
        ]

    def setup(self) -> Setup:
        """The same object for as long as nothing in it changes, so that it is checked only once."""
        telemetry = self._telemetry
        plans = self._plans
        forms = telemetry.forms.forms
        complete = self._ignored or (self._settings_read and plans.fence_asked)
        sources = (
            (complete, self._ignored, self._lacking, telemetry.version, forms),
            (plans.fence_items, plans.rally_items, plans.mission, plans.mission_changes),
            (telemetry.frame, telemetry.home),
        )
        if self._setup is None or (sources, telemetry.parameters) != self._sources:
            parameters = dict(telemetry.parameters)
            items = plans.fence_items
            fence = None
            mission = None
            if items is not None and telemetry.frame is not None:
                zones = tuple(zones_of(items, telemetry.frame))
                union = versions.release_of(telemetry.version).any_inclusion
                fence = fence_of(zones, parameters, telemetry.home, union)
            if plans.mission is not None and telemetry.frame is not None:
                usual = usual_of(parameters, forms)
                mission = Mission(plans.mission, telemetry.frame, telemetry.home, usual)
            rally: tuple[Vector, ...] = ()
            if telemetry.frame is not None:
                rally = tuple(rally_points_of(plans.rally_items, telemetry.frame, telemetry.home))
            self._sources = sources, parameters
            self._setup = Setup(
                complete,
                parameters,
                fence,
                None if items is None else len(items),
                mission,
                plans.mission_changes,
                telemetry.version,
                self._lacking,
                not self._ignored,
                rally,
                forms,
            )
        return self._setup

    def _follow_settings(self) -> Script[None]:
        requests = self._requests
        values = self._telemetry.parameters
        yield from self._await_an_answer()
        for message_id in UNNEEDED_STREAMS if self._trim else ():
            yield from requests.set_rate(message_id, 0.0)
        forms = self._telemetry.forms.forms
        for name, rate in (self._streams | (WING_STREAMS if Form.WING in forms else {})).items():
            yield from requests.set_rate(IDS[name], rate)
        watched = _of_a_vehicle((*self._parameters, *VARYING_PARAMETERS), forms)
        witness = "MPC_XY_VEL_MAX" if Form.HOVER in forms else "FW_AIRSPD_TRIM"
        lacking = yield from survey(requests, watched + PORT_PARAMETERS, values, witness)
        self._lacking = frozenset(lacking)
        yield from requests.sleep(FIRST_MESSAGES)
        self._settings_read = True
        while True:
            # PX4 logs an error for each name that it lacks, so only those it should have are
            # asked for again.
            release = versions.release_of(self._telemetry.version)
            expected = [*_of_a_vehicle(PARAMETERS, forms), release.override]
            expected += [versions.LINK_EXCEPTIONS] * release.link_exceptions
            names = [n for n in watched if n in values or n in expected or n not in self._lacking]
            for name in names:
                yield from requests.sleep(PARAMETER_REFRESH / len(names))
                yield from requests.read_parameter(name, tries=1)
            if self._telemetry.version is None:
                yield from self._ask_version()

    def _await_an_answer(self) -> Script[None]:
        """With signing on, PX4 still streams but drops what the app sends."""
        start = self._requests.now
        while (yield from self._ask_version()) is None and self._plans.fence_items is None:
            self._ignored = self._requests.now - start > IGNORED
        self._ignored = False
        if self._telemetry.version is None:  # the acknowledgement may have come alone
            yield from self._ask_version()

    def _ask_version(self) -> Script[int | None]:
        requests = self._requests
        return requests.order(requests.commands.request("AUTOPILOT_VERSION"))
