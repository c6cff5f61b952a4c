"""[drone] and [crewed]: how far to stay from each kind of aircraft, and how far to look ahead."""

from pydantic import Field, PositiveFloat, model_validator
from typing_extensions import Self

from companion.files import Settings


class KindSettings(Settings):
    separation_horizontal: PositiveFloat  # m, radius of the cylinder to stay out of
    separation_vertical: PositiveFloat  # m, its half-height
    collision_horizontal: PositiveFloat  # m, the cylinder protected first and scored as a collision
    collision_vertical: PositiveFloat  # m
    horizon: float = Field(ge=1.0, le=120.0)  # s
    timeout: PositiveFloat  # s without a report after which a track is dropped
    caution: float = Field(1.0, ge=0.01, le=100.0)  # above 1: earlier and wider manoeuvres

    @model_validator(mode="after")
    def _collision_inside_separation(self) -> Self:
        for axis in ("horizontal", "vertical"):
            if getattr(self, f"collision_{axis}") > getattr(self, f"separation_{axis}"):
                raise ValueError(f"collision_{axis} exceeds separation_{axis}; lower it too")
        return self


class DroneSettings(KindSettings):
    separation_horizontal: PositiveFloat = 15.24
    separation_vertical: PositiveFloat = 4.57
    collision_horizontal: PositiveFloat = 15.24
    collision_vertical: PositiveFloat = 4.57
    horizon: float = Field(10.0, ge=1.0, le=120.0)
    timeout: PositiveFloat = 16.0


class CrewedSettings(KindSettings):
    """ASTM F3442 well clear, and the near mid-air collision (NMAC) cylinder."""

    separation_horizontal: PositiveFloat = 609.6
    separation_vertical: PositiveFloat = 76.2
    collision_horizontal: PositiveFloat = 152.4
    collision_vertical: PositiveFloat = 30.48
    horizon: float = Field(60.0, ge=1.0, le=120.0)
    timeout: PositiveFloat = 60.0
