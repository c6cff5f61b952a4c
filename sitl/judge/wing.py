"""How PX4 flies a vehicle on its wing. The judge's tolerances for a wing all come from this."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from companion.model import Vector
from sitl.judge.record import Record, Sample
from sitl.scenarios.items import Item, MavCmd, Plan
from sitl.simulation.multirotor import GRAVITY
from sitl.simulation.vectors import ground_distance
from sitl.standin.parameters import DEFAULTS
from sitl.standin.quirks import quirks_of

GUIDANCE_TIME = 7.0  # s: NPFG_PERIOD times NPFG_DAMPING, in which PX4 closes with a line
SWITCH_TIME = 0.32 * GUIDANCE_TIME  # s before a waypoint, at which most releases take it as reached
HEIGHT_ACCEPTANCE = 10.0  # m, NAV_FW_ALT_RAD
OFF_TRACK = 15.0  # m by which it may miss a line or an orbit that it has settled on
ON_LINE = 10.0  # m from a survey's line, within which a picture counts
LOITERS = (
    MavCmd.NAV_LOITER_UNLIM,
    MavCmd.NAV_LOITER_TURNS,
    MavCmd.NAV_LOITER_TIME,
    MavCmd.NAV_LOITER_TO_ALT,
)


class Orbit(NamedTuple):
    centre: Vector
    radius: float  # m


@dataclass(frozen=True)
class Wing:
    hovers: bool  # it is a VTOL
    airspeed: float  # m/s, at trim
    top_speed: float  # m/s over the ground, downwind
    turning: float  # m/s² sideways, at the steepest bank
    climb: float  # m/s
    sink: float  # m/s
    acceptance: float  # m from a waypoint, within which PX4 may take it as reached
    loiter_radius: float  # m
    return_radius: float  # m
    return_height: float  # m, down to which a return orbits
    wind: tuple[float, float]  # m/s at which the air moves north and east

    @property
    def turn_radius(self) -> float:
        """Over the ground, at its widest."""
        return self.top_speed**2 / self.turning

    def airspeed_of(self, sample: Sample) -> float:
        return math.dist(sample.velocity[:2], self.wind)

    def radius_of(self, loiter: Item) -> float:
        return abs(signed_radius(loiter)) or self.loiter_radius

    def reach(self, orbit: Orbit) -> float:
        """Returns the distance from its centre within which PX4 counts a vehicle as in it."""
        return orbit.radius + max(self.acceptance, OFF_TRACK)

    def orbit_at(self, plan: Plan, sample: Sample) -> Orbit | None:
        """Returns the orbit that PX4 was flying then: a loiter's, Hold's or a return's."""
        orbit = self._orbit_ahead(plan, sample)
        if orbit is None or sample.form != "wing":
            return None
        inside = ground_distance(sample.position, orbit.centre) <= self.reach(orbit)
        return orbit if inside else None

    def _orbit_ahead(self, plan: Plan, sample: Sample) -> Orbit | None:
        place = plan.stops.get(sample.item)
        if place and plan.items[sample.item].command in LOITERS:
            in_return = sample.target and ground_distance(sample.target, place) < OFF_TRACK
            if sample.mode == "mission" or (sample.mode == "return" and in_return):
                return Orbit(place, self.radius_of(plan.items[sample.item]))
        if sample.target and sample.mode == "hold":
            return Orbit(sample.target, self.loiter_radius)
        if sample.target and sample.mode == "return":
            return Orbit(sample.target, max(self.loiter_radius, self.return_radius))
        return None


def signed_radius(loiter: Item) -> float:
    """It is negative for an orbit to the left, and zero for NAV_LOITER_RAD."""
    return loiter.param(2 if loiter.command == MavCmd.NAV_LOITER_TO_ALT else 3)


def wing_of(record: Record) -> Wing | None:
    """Returns None for a multicopter."""
    if record.airframe == "multicopter":
        return None
    parameters = DEFAULTS[record.airframe] | record.parameters
    wind = -parameters["SIH_WIND_N"], -parameters["SIH_WIND_E"]
    items = (item for order in record.orders for item in order.plan.items)
    asked = [item.param(2) for item in items if item.command == MavCmd.DO_CHANGE_SPEED]
    asked += [order.speed for order in record.orders if order.speed]
    top_speed = max([parameters["FW_AIRSPD_TRIM"], *asked]) + math.hypot(*wind)
    turns_early = record.version is None or quirks_of(record.version).turns_early
    switch = SWITCH_TIME * top_speed if turns_early else 0.0
    return Wing(
        hovers=record.airframe == "vtol",
        airspeed=parameters["FW_AIRSPD_TRIM"],
        top_speed=top_speed,
        turning=GRAVITY * math.tan(math.radians(parameters["FW_R_LIM"])),
        climb=parameters["FW_T_CLMB_R_SP"],
        sink=parameters["FW_T_SINK_R_SP"],
        acceptance=max(switch, parameters["NAV_ACC_RAD"]),
        loiter_radius=abs(parameters["NAV_LOITER_RAD"]),
        return_radius=abs(parameters["RTL_LOITER_RAD"]),
        return_height=parameters["RTL_DESCEND_ALT"],
        wind=wind,
    )


def wing_at(record: Record, sample: Sample) -> Wing | None:
    """Returns None if the vehicle was flying as a multicopter then."""
    return None if sample.form == "hover" else wing_of(record)
