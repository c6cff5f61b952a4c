"""[vehicle], [airspace] and [planning]: what the ownship can do, and where."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator
from typing_extensions import Self

from companion.config.own import ClassName
from companion.files import Settings
from companion.model import Zone

FLAT_TERRAIN = "flat"  # for `airspace.terrain`: level ground at home's altitude


class VehicleSettings(Settings):
    max_speed: PositiveFloat = 12.0  # m/s, horizontal
    max_climb: PositiveFloat = 3.0  # m/s
    max_descent: PositiveFloat = 1.5  # m/s
    max_acceleration: PositiveFloat = 5.0  # m/s², horizontal
    max_vertical_acceleration: PositiveFloat = 4.0  # m/s²
    delay: NonNegativeFloat = 0.2  # s from a horizontal setpoint to any response
    lag: NonNegativeFloat = 0.6  # s, time constant of that response
    vertical_delay: NonNegativeFloat = 0.1  # s
    vertical_lag: NonNegativeFloat = 0.3  # s


class ZoneSettings(Settings):
    """A polygon, or a circle, in metres north and east of home."""

    inclusion: bool
    polygon: tuple[tuple[float, float], ...] | None = Field(None, min_length=3)
    center: tuple[float, float] | None = None
    radius: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if (self.center is None) != (self.radius is None) or bool(self.polygon) == bool(
            self.center
        ):
            raise ValueError("a zone needs either polygon, or center and radius")
        return self

    def zone(self) -> Zone:
        return Zone(
            self.inclusion, self.polygon or (self.center or (0.0, 0.0),), self.radius or 0.0
        )


class AirspaceSettings(Settings):
    floor: float = 10.0  # m above the ground where `terrain` knows it, else above home
    ceiling: float = 120.0  # m, likewise
    max_detour: float = Field(800.0, ge=10.0)  # m from the route
    max_drop: NonNegativeFloat = 30.0  # m below the route's height, where the ground is unknown
    obstacle_height: float = 30.0  # m; below it the vehicle stays within 50 m of its route
    terrain: str | None = None  # a GeoTIFF or SRTM .hgt file, a folder of them, or "flat"
    vertical_margin: NonNegativeFloat = 1.5  # m kept from the floor and the ceiling
    fence_margin: NonNegativeFloat = 4.0  # m kept from a fence
    zones: tuple[ZoneSettings, ...] = ()  # besides those stored on the autopilot

    @field_validator("terrain")
    @classmethod
    def _flat_in_any_case(cls, name: str | None) -> str | None:
        return FLAT_TERRAIN if name and name.lower() == FLAT_TERRAIN else name

    @model_validator(mode="after")
    def _room_to_fly(self) -> Self:
        if self.ceiling - self.floor <= 2.0 * self.vertical_margin:
            raise ValueError("ceiling must be above floor by more than twice vertical_margin")
        return self


class PlanningSettings(Settings):
    method: Literal["default", "paper"] = "default"
    policy: Literal["balanced", "strict"] = "balanced"
    planner: ClassName | None = None  # of one's own; `method` then stands by
