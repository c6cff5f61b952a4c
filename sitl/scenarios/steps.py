"""A scenario's [[steps]]. Each is one call that a test script could make, with its arguments."""

from typing import Annotated, Literal, get_args

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator
from typing_extensions import Self

from companion.files import Settings, suggestion
from companion.model import Kind, Vector
from sitl.scenarios.expect import ModeName
from sitl.scenarios.mission_settings import MissionSettings

AppFault = Literal[
    "hang", "kill", "restart", "exception", "sigterm", "trainer-dies", "trainer-slow"
]
LinkFault = Literal[
    "link-drop",
    "deny-offboard",
    "position-stale",
    "position-invalid",
    "position-reset",
    "fixed-wing",
]
GroundFault = Literal["sticks", "rc-loss", "ground-link-loss", "traffic-silence", "quad-chute"]
Injectable = AppFault | LinkFault | GroundFault
Event = Literal[
    "arrival",
    "mission-end",
    "lift-off",
    "descent",
    "landing",
    "failsafe",
    "takeover",
    "hand-back",
]


def _in_the_air(position: Vector | None) -> Vector | None:
    if position is not None and position[2] >= 0.0:
        raise ValueError("its third number is down, so it is negative in the air")
    return position


class Wait(Settings):
    """Ends with the first of the things that it names."""

    type: Literal["wait"] = "wait"
    seconds: NonNegativeFloat | None = None
    item: int | None = Field(None, ge=0)  # the mission has got at least as far as this item
    until: Event | None = None

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if (self.seconds, self.item, self.until) == (None, None, None):
            raise ValueError("a wait needs seconds, item or until")
        return self


class Arm(Settings):
    type: Literal["arm"] = "arm"


class TakeOff(Settings):
    type: Literal["take-off"] = "take-off"
    mission: MissionSettings | None = None  # unset: the same one again
    height: PositiveFloat | None = None  # m; climbs to it in Takeoff mode, and starts no mission
    wait: bool = True  # false: the step ends as soon as the vehicle climbs


class Battery(Settings):
    type: Literal["battery"] = "battery"
    level: float = Field(ge=0.0, le=1.0)  # the share that is left


class SetMode(Settings):
    type: Literal["mode"] = "mode"
    mode: ModeName


class SetSpeed(Settings):
    type: Literal["speed"] = "speed"
    speed: PositiveFloat  # m/s


class SetSwitch(Settings):
    """Moves the switch on the app's `flight.switch_channel`."""

    type: Literal["switch"] = "switch"
    on: bool


class Goto(Settings):
    type: Literal["goto"] = "goto"
    position: Vector
    speed: PositiveFloat | None = None  # m/s
    heading: float | None = None  # degrees
    repeat: PositiveFloat | None = None  # s; a program then sends it again and again

    _checked = field_validator("position")(_in_the_air)


class Offboard(Settings):
    type: Literal["offboard"] = "offboard"
    position: Vector | None = None
    velocity: Vector | None = None
    heading: float | None = None  # degrees
    frame: Literal["local", "above-home", "sea-level"] = "local"  # in which it is sent

    _checked = field_validator("position")(_in_the_air)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.position is None) == (self.velocity is None):
            raise ValueError("give either position or velocity")
        return self


class Meet(Settings):
    """An aircraft that flies straight to where the vehicle will be."""

    type: Literal["meet"] = "meet"
    name: str = Field(min_length=1)
    seconds: float = Field(gt=0.0, le=600.0)  # until they meet
    kind: Kind = "drone"
    speed: NonNegativeFloat | None = None  # m/s; unset is usual for its kind
    bearing: float = 0.0  # degrees from the vehicle's course, from which it comes; 0 is head-on
    offset: Vector = (0.0, 0.0, 0.0)  # m from the vehicle, at which it passes
    judged: bool = True  # false: the separation from it need not be kept


class Inject(Settings):
    type: Literal["fault"] = "fault"
    fault: Injectable
    duration: PositiveFloat | None = None  # s; unset is for good
    count: int | None = Field(None, ge=1)  # requests that deny-offboard denies; unset is all
    delay: NonNegativeFloat = 0.0  # s after which it begins; the next steps do not wait for that

    @field_validator("fault", mode="before")
    @classmethod
    def _is_known(cls, fault: object) -> object:
        known = [name for kind in get_args(Injectable) for name in get_args(kind)]
        if fault not in known:
            raise ValueError(f"no fault is called '{fault}'{suggestion(str(fault), known)}")
        return fault


Step = Annotated[
    Wait
    | Arm
    | TakeOff
    | Battery
    | SetMode
    | SetSpeed
    | SetSwitch
    | Goto
    | Offboard
    | Meet
    | Inject,
    Field(discriminator="type"),
]
