"""Which airframe the vehicle is now."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from companion.config.planning import VehicleSettings
from companion.planning.airframes.airframe import Airframe
from companion.planning.airframes.multicopter import Multicopter
from companion.planning.airframes.wing import Wing
from companion.px4.forms import Form, WingFlight
from companion.px4.state import VehicleState


def airframe_of(settings: VehicleSettings, vehicle: VehicleState) -> Airframe:
    if vehicle.wing is None:
        return Multicopter(settings)
    hovers = Form.HOVER in vehicle.setup.forms
    hover = _within(settings, vehicle.setup.hover_limits) if hovers else None
    return winged(vehicle.wing, hover, vehicle.form)


@lru_cache(maxsize=4)
def winged(flight: WingFlight, hover: VehicleSettings | None, form: Form) -> Airframe:
    """Returns a plane, or with the settings of a `hover`, a VTOL in that form."""
    if hover is None:
        return Wing(flight)
    wing, multicopter = Wing(flight), Multicopter(hover)
    return (
        replace(wing, other=multicopter) if form is Form.WING else replace(multicopter, other=wing)
    )


def _within(settings: VehicleSettings, limits: Mapping[str, float]) -> VehicleSettings:
    lower = {key: limit for key, limit in limits.items() if 0.0 < limit < getattr(settings, key)}
    return settings.model_copy(update=lower)
