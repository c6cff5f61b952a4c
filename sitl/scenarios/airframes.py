"""The kinds of vehicle that the bench flies."""

from collections.abc import Mapping
from typing import Literal

Airframe = Literal["multicopter", "vtol", "plane"]
Form = Literal["hover", "transition", "wing"]  # how it flies at one moment

MAV_TYPES: dict[Airframe, int] = {"multicopter": 2, "vtol": 22, "plane": 1}
VTOL_TYPES = range(19, 26)  # MAV_TYPE


def airframe_of(mav_type: int) -> Airframe:
    """The airframe that a heartbeat shows."""
    if mav_type in VTOL_TYPES:
        return "vtol"
    return "plane" if mav_type == MAV_TYPES["plane"] else "multicopter"


def fitting(parameters: Mapping[str, float], airframe: Airframe) -> dict[str, float]:
    """Those that the airframe has. A plane lacks the multicopter's position controller."""
    return {
        name: value
        for name, value in parameters.items()
        if not (airframe == "plane" and name.startswith("MPC_"))
    }
