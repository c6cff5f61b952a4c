"""[status]: what the ground station is told."""

from typing import Literal

from pydantic import Field, field_validator

from companion.files import Settings

Units = Literal["metres", "feet"]


class StatusSettings(Settings):
    units: Units = "metres"
    advisory: float = Field(130.0, ge=0.0, le=600.0)  # s that advisories look ahead; 0 for none
    map_rate: float = Field(1.0, ge=0.0, le=10.0)  # ADSB_VEHICLE messages a second; 0 for none

    @field_validator("units", mode="before")
    @classmethod
    def _either_spelling(cls, word: object) -> object:
        return "metres" if str(word).lower() == "meters" else word
