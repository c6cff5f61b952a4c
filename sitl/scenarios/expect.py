"""What must come of a flight, besides the rules that every flight must keep."""

from typing import Literal

from pydantic import Field, PositiveFloat, field_validator

from companion.files import Settings
from companion.model import Vector

ModeName = Literal["hold", "mission", "return", "land", "position"]


class Expect(Settings):
    # It is judged unless a person has overridden the app, or its only means of avoiding stays
    # broken. False gives no reason.
    separation: bool | Literal["overridden", "broken"] = True
    mission: bool = True  # false: not judged, and the run does not wait for the mission's end
    same_work: bool = False  # the flight is first flown without its traffic, and compared with that
    takeovers: tuple[int, int] | None = None  # the least and the most
    offboard_requests: tuple[int, int] | None = None
    lets_go: PositiveFloat | None = None  # s after the first fault, from which nothing is commanded
    final_mode: ModeName | None = None
    holds: bool = False  # at rest, at a steady height, for the last seconds
    ends_at: Vector | None = None
    resumes: bool = False  # after each hand-back: the same leg, onward, at the mission's speed
    detour: tuple[float, float] | None = None  # m, bounds on the furthest from the route
    hand_back_height: PositiveFloat | None = None  # m from the route's height, at most
    photographed: bool = False  # no gap in the pictures along the camera's lines
    faces_roi: bool = False  # after each hand-back
    reminders: int | None = Field(None, ge=1)  # at least so many, and one every 30 s of a takeover
    alerts: tuple[str, ...] = ()  # each is part of a text that reached the ground station
    no_alerts: tuple[str, ...] = ()
    app_exit: Literal["clean", "failure"] | None = None  # unset: it must keep running

    @field_validator("takeovers", "offboard_requests", "detour")
    @classmethod
    def _least_first(cls, counts: tuple[float, float] | None) -> tuple[float, float] | None:
        if counts and counts[0] > counts[1]:
            raise ValueError(f"write [least, most], not {list(counts)}")
        return counts
