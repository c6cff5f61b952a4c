"""[traffic]: the receivers and the table of tracks."""

from typing import Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator
from typing_extensions import Self

from companion.files import Settings

Format = Literal["mavlink", "sbs", "beast", "avr", "aircraft-json", "gdl90", "flarm"]
DatumSetting = Literal["auto", "sea-level", "ellipsoid", "pressure"]
AUTOPILOT = "autopilot"  # the name under which traffic on the autopilot link is heard
SILENT_AFTER = 10.0  # s
MISSED_BEATS = 4.0  # s, for a format that must speak every second


def is_document(format: Format) -> bool:
    """True if the receiver rewrites a document, and false if it sends a stream."""
    return format == "aircraft-json"


def may_be_quiet(format: Format) -> bool:
    """True if a receiver that works has nothing to say of an empty sky."""
    return format in ("sbs", "beast", "avr")


def _usual_silence(receiver: dict[str, Any]) -> float:
    return MISSED_BEATS if receiver.get("format") in ("flarm", "gdl90") else SILENT_AFTER


class ReceiverSettings(Settings):
    format: Format
    source: str = Field(min_length=1)  # a URL or a file
    name: str = ""  # shown in alerts; the format by default
    # s without a valid frame before the operator is told
    silent_after: PositiveFloat = Field(default_factory=_usual_silence)
    datum: DatumSetting = "auto"  # what its geometric altitudes really are; in GDL 90, all of them

    @property
    def label(self) -> str:
        return self.name or self.format


class TrafficSettings(Settings):
    receivers: tuple[ReceiverSettings, ...] = ()
    # s; for a receiver on the autopilot. Unset, it is watched once it has been heard; 0 is never.
    autopilot_silent_after: NonNegativeFloat | None = None
    autopilot_datum: DatumSetting = "auto"  # as a receiver's `datum`
    geoid: float | None = Field(None, ge=-110.0, le=90.0)  # m, if the vehicle's GNSS does not say
    own_ids: tuple[str, ...] = ()  # our own ICAO address, Remote ID serial or call sign
    max_tracks: int = Field(320, ge=1, le=4096)
    max_range: PositiveFloat = 40_000.0  # m

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        labels = [AUTOPILOT, *(receiver.label for receiver in self.receivers)]
        for label in labels:
            if labels.count(label) > 1:
                raise ValueError(f"two receivers are called '{label}'; give each its own name")
        return self

    def is_own(self, *names: str) -> bool:
        """True if any of these addresses or call signs is one of `own_ids`."""
        return any(own.upper() == name.upper() for own in self.own_ids for name in names)
