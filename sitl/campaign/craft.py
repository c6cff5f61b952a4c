"""The vehicle that a study flies."""

from collections.abc import Iterable
from typing import Annotated, NamedTuple, get_args

import typer

from companion.errors import InputError
from sitl.scenarios.airframes import Airframe

AIRSPEED = 20.0  # m/s of a wing, unless the user gives another
AIRSPEEDS = (8.0, 40.0)  # m/s, the least and the most
# Shares of its airspeed, between which a mission may set another.
SLOWEST = 0.7
FASTEST = 1.3
WING_METHODS = ("none", "default", "constant-velocity", "strict", "own")

AirframeOption = Annotated[
    str, typer.Option(metavar="NAME", help="multicopter, vtol or plane. A wing flies at 20 m/s.")
]


class Craft(NamedTuple):
    airframe: Airframe = "multicopter"
    airspeed: float = 0.0  # m/s, at which a wing is trimmed

    @classmethod
    def named(cls, name: str, speed: float | None = None) -> "Craft":
        """The `speed` is a wing's airspeed. A multicopter leaves it to the study."""
        airframe = next((each for each in get_args(Airframe) if each == name.lower()), None)
        if airframe is None:
            raise InputError(f"--airframe must be multicopter, vtol or plane, not '{name}'")
        if airframe == "multicopter":
            return cls()
        least, most = AIRSPEEDS
        if speed is not None and not least <= speed <= most:
            raise InputError(f"a wing's --speed must be {least:g} to {most:g} m/s, not {speed:g}")
        return cls(airframe, speed or AIRSPEED)

    @property
    def usual_methods(self) -> str | None:
        """Those that it is studied with if the user names none. None leaves that to the study."""
        return "default" if self.airspeed else None

    def check_methods(self, names: Iterable[str]) -> None:
        for name in names if self.airspeed else ():
            if name not in WING_METHODS:
                raise InputError(
                    f"the method {name} plans for a vehicle that can stop; "
                    f"a wing can fly {', '.join(WING_METHODS)}"
                )

    @property
    def parameters(self) -> dict[str, float]:
        speed = self.airspeed
        trimmed = {"TRIM": speed, "MIN": SLOWEST * speed, "MAX": FASTEST * speed}
        return {f"FW_AIRSPD_{key}": value for key, value in trimmed.items() if speed}

    @property
    def fingerprint(self) -> bytes:
        """A multicopter adds nothing, so that its stored outcomes stay its own."""
        return repr(self).encode() if self.airspeed else b""


MULTICOPTER = Craft()
