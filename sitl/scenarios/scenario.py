"""The scenario file: a mission, traffic, faults to inject, and what must come of it."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator
from typing_extensions import Self

from companion.config import Config
from companion.config.planning import ZoneSettings
from companion.errors import InputError
from companion.files import Settings, read_toml, suggestion
from companion.model import Vector
from sitl.scenarios import missions
from sitl.scenarios.builtin import CONFIG_DIRECTORY
from sitl.scenarios.hills import Hill
from sitl.traffic.intruders import Intruder

SCENARIOS = CONFIG_DIRECTORY / "scenarios"
BELOW_HOME = 5.0  # m; an intruder that is never higher has the wrong sign

ModeName = Literal["hold", "mission", "return", "land", "position"]
AppFault = Literal["hang", "kill", "exception", "sigterm", "trainer-dies", "trainer-slow"]
LinkFault = Literal[
    "link-drop",
    "deny-offboard",
    "position-stale",
    "position-invalid",
    "position-reset",
    "fixed-wing",
]
GroundFault = Literal["mode", "sticks", "parameters", "replace-mission", "traffic-silence"]


class MissionSettings(Settings):
    waypoints: tuple[Vector, ...] = ()
    speed: PositiveFloat = 5.0  # m/s
    camera: bool = False  # trigger a camera from the first waypoint on
    roi: Vector | None = None  # a region of interest, for the whole mission
    file: Path | None = None  # a .plan or WPL 110 file instead

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.waypoints) == bool(self.file):
            raise ValueError("give either waypoints or file")
        if any(waypoint[2] > -2.0 for waypoint in self.waypoints):
            raise ValueError("a waypoint's third number is down, so it must be -2 or less")
        return self

    def plan(self) -> missions.Plan:
        if self.file:
            return missions.read_plan(self.file)
        return missions.Plan(missions.through(self.waypoints, self.speed, self.camera, self.roi))


class OtherVehicle(Settings):
    """Another autopilot, flying its own mission, and heard on the app's link."""

    name: str
    start: tuple[float, float]  # north and east; its waypoints are in the scenario's frame too
    waypoints: tuple[Vector, ...] = Field(min_length=1)
    speed: PositiveFloat = 5.0
    app: bool = False  # it runs the app as well


class Fault(Settings):
    type: AppFault | LinkFault | GroundFault
    at: NonNegativeFloat = 0.0  # s after `after`
    after: Literal["start", "takeover"] = "start"
    duration: PositiveFloat | None = None  # s; unset is for good
    mode: ModeName | None = None
    count: int | None = Field(None, ge=1)  # requests that deny-offboard denies; unset is all
    parameters: dict[str, int | float] = Field({})
    waypoints: tuple[Vector, ...] = ()

    @model_validator(mode="after")
    def _has_its_key(self) -> Self:
        key = {"mode": "mode", "parameters": "parameters", "replace-mission": "waypoints"}.get(
            self.type
        )
        if key and not getattr(self, key):
            raise ValueError(f"a fault of type '{self.type}' needs {key}")
        return self


class Expect(Settings):
    """Besides these, every run must keep to the airspace and command no other system."""

    separation: bool = True  # false: not judged, because the fault leaves nobody to keep it
    mission: bool = True  # false: not judged, and the run lasts the whole duration
    takeovers: tuple[int, int] | None = None  # the least and the most
    offboard_requests: tuple[int, int] | None = None
    lets_go: PositiveFloat | None = (
        None  # s after the first fault, for good: no setpoint or mode request
    )
    final_mode: ModeName | None = None
    holds: bool = False  # at rest, at a steady height, for the last seconds
    ends_at: Vector | None = None
    resumes: bool = (
        False  # after each hand-back: no earlier item, no turning back, the speed restored
    )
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


class Scenario(Settings):
    version: Literal[1] = 1
    description: str = ""
    seed: int = Field(0, ge=0)
    duration: PositiveFloat = 120.0  # s at most
    # Time 0: after the take-off; before arming; or passing over home after the first waypoint.
    starts: Literal["airborne", "on-ground", "cruising"] = "airborne"
    mission: MissionSettings
    zones: tuple[ZoneSettings, ...] = ()  # the fence that is stored on the autopilot
    hills: tuple[Hill, ...] = ()  # the app is given a terrain file of them
    parameters: dict[str, int | float] = Field({})  # set on the autopilot
    reboot: bool = False  # restart the autopilot once the app is ready, before the flight
    config_file: Path | None = None
    config: dict[str, Any] = Field({})  # laid over that file, or over the defaults
    intruders: tuple[Intruder, ...] = ()
    vehicles: tuple[OtherVehicle, ...] = Field((), max_length=4)
    faults: tuple[Fault, ...] = ()
    expect: Expect = Expect()

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [each.name for each in self.intruders] + [each.name for each in self.vehicles]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two aircraft are called '{twice[0]}'")
        return self

    @model_validator(mode="after")
    def _something_to_judge(self) -> Self:
        mission = self.mission
        if self.expect.faces_roi and not (mission.roi and mission.waypoints):
            raise ValueError("expect.faces_roi needs mission.roi and mission.waypoints")
        if self.expect.photographed and not (mission.camera and len(mission.waypoints) > 1):
            raise ValueError("expect.photographed needs mission.camera and two waypoints")
        return self

    def plan(self) -> missions.Plan:
        plan = self.mission.plan()
        return missions.Plan(plan.items, (*plan.zones, *(zone.zone() for zone in self.zones)))

    def app_config(self, given: Config | None = None, origin: object = "config") -> Config:
        """The scenario's file, under the settings that are `given`, under its own table."""
        config = Config.load(self.config_file) if self.config_file else Config()
        if given:
            config = config.changed(given.model_dump(exclude_unset=True), origin)
        return config.changed(self.config, origin)


def built_in() -> list[str]:
    return sorted(path.stem for path in SCENARIOS.glob("*.toml"))


def load(name: str) -> Scenario:
    """A file, or a built-in scenario. Every file that it names is read too, to fail early."""
    path = Path(name)
    if not path.is_file() and name in built_in():
        path = SCENARIOS / f"{name}.toml"
    elif not path.exists() and path.suffix == "" and len(path.parts) == 1:
        raise InputError(
            f"no file or built-in scenario is called '{name}'{suggestion(name, built_in())}"
        )
    scenario = Scenario.parse(_anchored(read_toml(path), path.resolve().parent), path)
    scenario.plan()
    scenario.app_config(origin=f"{path}: config")
    for intruder in scenario.intruders:
        intruder.reports(1.0, 0)
        if intruder.positions(np.arange(0.0, scenario.duration))[:, 2].min() > BELOW_HOME:
            raise InputError(
                f"{path}: intruder '{intruder.name}' is always below home; "
                "a position's third number is down, so it is negative in the air"
            )
    return scenario


def _anchored(value: Any, folder: Path, key: str = "") -> Any:
    """File names count from the scenario's own folder."""
    if isinstance(value, dict):
        return {name: _anchored(inner, folder, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [_anchored(inner, folder) for inner in value]
    return (
        folder / Path(value).expanduser()
        if key.lower() in ("file", "config_file") and isinstance(value, str)
        else value
    )
