"""[flight]: the link to the autopilot and what the app may do over it."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator
from typing_extensions import Self

from companion.files import Settings
from companion.model import Vector

AppMode = Literal["guard", "navigate", "advise", "filter"]


class FlightSettings(Settings):
    mode: AppMode = "guard"
    connect: str = "udpin://127.0.0.1:14540"
    serve: str | None = None  # for `filter`: the link to the user's own offboard program
    system_id: int = Field(1, ge=1, le=254)  # MAV_SYS_ID of the only autopilot to command
    component_id: int = Field(191, ge=2, le=255)  # the app's own; 1 is the autopilot's
    allow_newer_px4: bool = False  # take control of a PX4 newer than any that the app knows
    trim_streams: bool | None = None  # turn off streams the app does not need; unset: on serial
    switch_channel: int | None = Field(None, ge=5, le=18)  # RC: low is `advise`, high is `mode`
    goals: tuple[Vector, ...] = ()  # north, east, down from home; for `navigate`
    speed: PositiveFloat = 5.0  # m/s between goals
    resume_survey: bool = True  # go back to where a camera mission left its line
    shutdown_grace: NonNegativeFloat = 6.0  # s that a manoeuvre may go on after SIGTERM
    seed: int = Field(0, ge=0)

    @model_validator(mode="after")
    def _navigate_has_goals(self) -> Self:
        if self.mode == "navigate" and not self.goals:
            raise ValueError("mode 'navigate' needs at least one entry in goals")
        return self

    @model_validator(mode="after")
    def _filter_has_a_link(self) -> Self:
        if self.mode == "filter" and self.serve in (None, self.connect):
            raise ValueError(
                "mode 'filter' needs serve, a link of its own for your program, "
                'such as "udpout://127.0.0.1:14541"'
            )
        return self
