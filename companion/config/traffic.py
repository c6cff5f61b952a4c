"""[traffic]: the receivers and the table of tracks."""

from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator
from typing_extensions import Self

from companion.files import Settings

Format = Literal[
    "mavlink", "sbs", "beast", "avr", "aircraft-json", "gdl90", "flarm", "tracks", "asterix", "ogn"
]
DatumSetting = Literal["auto", "sea-level", "ellipsoid", "pressure"]
AUTOPILOT = "autopilot"  # the name under which traffic on the autopilot link is heard
SILENT_AFTER = 10.0  # s
MISSED_BEATS = 4.0  # s, for a format that must speak every second
USUAL_SILENCE = {"flarm": MISSED_BEATS, "gdl90": MISSED_BEATS, "ogn": 30.0}  # its beat takes 20 s

Latitude = Annotated[float, Field(ge=-90.0, le=90.0)]
Longitude = Annotated[float, Field(ge=-180.0, le=180.0)]


def is_document(format: Format) -> bool:
    """True if the receiver rewrites a document, and false if it sends a stream."""
    return format == "aircraft-json"


def is_one_datagram_each(format: Format) -> bool:
    """True if no frame goes on in the next datagram, so that none needs an end of line."""
    return format in ("tracks", "asterix", "ogn")


def may_be_quiet(format: Format) -> bool:
    """True if a receiver that works has nothing to say of an empty sky."""
    return format in ("sbs", "beast", "avr")


def _usual_silence(receiver: dict[str, Any]) -> float:
    return USUAL_SILENCE.get(receiver.get("format", ""), SILENT_AFTER)


class ViewSettings(Settings):
    """What a sensor can see. The angles are degrees, and turn with the vehicle if it is on one."""

    reach: PositiveFloat | None = None  # m
    width: float = Field(360.0, gt=0.0, le=360.0)
    height: float = Field(180.0, gt=0.0, le=180.0)
    bearing: float = Field(0.0, ge=-360.0, le=360.0)  # of its middle
    elevation: float = Field(0.0, ge=-90.0, le=90.0)  # likewise


class ReceiverSettings(Settings):
    format: Format
    source: str = Field(min_length=1)  # a URL or a file
    name: str = ""  # shown in alerts; the format by default
    # s without a valid frame before the operator is told
    silent_after: PositiveFloat = Field(default_factory=_usual_silence)
    datum: DatumSetting = "auto"  # what its geometric altitudes really are; in GDL 90, all of them
    # These are for a sensor that sends `tracks`. Without a place, it is on the vehicle.
    place: tuple[Latitude, Longitude, float] | None = None  # the last is m above sea level
    angles: Literal["north", "body"] = "north"
    view: ViewSettings | None = None  # unset: all round, and at any range

    @model_validator(mode="after")
    def _is_a_sensor(self) -> Self:
        if self.format != "tracks" and (self.place or self.view or self.angles == "body"):
            raise ValueError(f"place, angles and view are for 'tracks', not for '{self.format}'")
        if self.place and self.angles == "body":
            raise ValueError("a sensor with a place is not on the vehicle, so leave angles out")
        return self

    @property
    def turns_with_the_vehicle(self) -> bool:
        return self.place is None and (self.angles == "body" or self.view is not None)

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

    @property
    def needs_attitude(self) -> bool:
        return any(each.turns_with_the_vehicle for each in self.receivers)

    def is_own(self, *names: str) -> bool:
        """True if any of these addresses or call signs is one of `own_ids`."""
        return any(own.upper() == name.upper() for own in self.own_ids for name in names)
