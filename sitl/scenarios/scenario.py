"""The scenario file: a mission, traffic, faults to inject, and what must come of it."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator
from typing_extensions import Self

from companion.config import Config
from companion.config.planning import ZoneSettings
from companion.errors import InputError
from companion.files import Settings, read_toml, suggestion
from companion.model import Vector
from sitl.scenarios.airframes import Airframe
from sitl.scenarios.builtin import CONFIG_DIRECTORY
from sitl.scenarios.expect import Expect, ModeName
from sitl.scenarios.hills import Hill
from sitl.scenarios.items import MavCmd, Plan
from sitl.scenarios.mission_settings import MissionSettings
from sitl.scenarios.steps import Inject, Injectable, Meet, Step, TakeOff
from sitl.traffic.intruders import Intruder
from sitl.traffic.vias import RECEIVER_VIAS, ReceiverVia

SCENARIOS = CONFIG_DIRECTORY / "scenarios"
BELOW_HOME = 5.0  # m; an intruder that is never higher has the wrong sign


class OtherVehicle(Settings):
    """Another autopilot, flying its own mission, and heard on the app's link."""

    name: str
    start: tuple[float, float]  # north and east; its waypoints are in the scenario's frame too
    waypoints: tuple[Vector, ...] = Field(min_length=1)
    speed: PositiveFloat = 5.0
    app: bool = False  # it runs the app as well


class Fault(Settings):
    type: Injectable | Literal["mode", "parameters", "replace-mission"]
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


class Conditions(Settings):
    """What the bench must know before it starts the autopilot and the app."""

    airframe: Airframe = "multicopter"
    seed: int = Field(0, ge=0)
    zones: tuple[ZoneSettings, ...] = ()  # the fence that is stored on the autopilot
    rally: tuple[Vector, ...] = ()  # the rally points that are stored on it
    wind: tuple[float, float] = (0.0, 0.0)  # m/s at which the air moves north and east
    transmitter: bool = False  # the pilot's is on from before arming
    hills: tuple[Hill, ...] = ()  # the app is given a terrain file of them
    parameters: dict[str, int | float] = Field({})  # set on the autopilot
    reboot: bool = False  # restart the autopilot once the app is ready, before the flight
    config_file: Path | None = None
    config: dict[str, Any] = Field({})  # laid over that file, or over the defaults
    vehicles: tuple[OtherVehicle, ...] = Field((), max_length=4)
    receivers: tuple[ReceiverVia, ...] = ()  # the app gets these even if no intruder needs them

    def receiver_vias(self) -> list[ReceiverVia]:
        """The receivers that the bench must add to the app, each once."""
        return [via for via in RECEIVER_VIAS if via in self.receivers]

    def check_fault(self, fault: str) -> None:
        if fault == "quad-chute" and self.airframe != "vtol":
            raise InputError(f"only a VTOL has a quad-chute, and the airframe is {self.airframe}")

    def fenced(self, plan: Plan) -> Plan:
        """That mission, with these zones and rally points added to its own."""
        zones = (*plan.zones, *(zone.zone() for zone in self.zones))
        return Plan(plan.items, zones, rally=(*plan.rally, *self.rally))

    def app_config(self, given: Config | None = None, origin: object = "config") -> Config:
        """The scenario's file, under the settings that are `given`, under its own table."""
        config = Config.load(self.config_file) if self.config_file else Config()
        # `filter` mode needs a link to serve, and the bench chooses that when it starts the app.
        config = config.changed({"flight": {"serve": "udpout://127.0.0.1:14541"}}, origin)
        if given:
            config = config.changed(given.model_dump(exclude_unset=True), origin)
        return config.changed(self.config, origin)


class Scenario(Conditions):
    version: Literal[1] = 1
    description: str = ""
    duration: PositiveFloat = 120.0  # s at most
    # Time 0: after the take-off; before arming; or passing over home after the first waypoint.
    # "disarmed" is before arming too, but leaves the take-off to the steps.
    starts: Literal["airborne", "on-ground", "cruising", "disarmed"] = "airborne"
    mission: MissionSettings
    intruders: tuple[Intruder, ...] = ()
    steps: tuple[Step, ...] = ()  # carried out in turn, from time 0
    faults: tuple[Fault, ...] = ()
    expect: Expect = Expect()

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        met = [step.name for step in self.steps if isinstance(step, Meet)]
        names = [*(i.name for i in self.intruders), *(v.name for v in self.vehicles), *met]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two aircraft are called '{twice[0]}'")
        return self

    @model_validator(mode="after")
    def _somebody_starts(self) -> Self:
        if self.starts == "disarmed" and not self.steps:
            raise ValueError("starts = 'disarmed' needs steps, such as a take-off")
        return self

    @model_validator(mode="after")
    def _something_to_judge(self) -> Self:
        mission = self.mission
        expect = self.expect
        commands = {item.command for item in mission.items}
        has_roi = (mission.roi and mission.waypoints) or MavCmd.DO_SET_ROI_LOCATION in commands
        if expect.faces_roi and not has_roi:
            raise ValueError("expect.faces_roi needs mission.roi and mission.waypoints")
        has_lines = mission.camera and len(mission.waypoints) > 1
        if expect.photographed and not (has_lines or MavCmd.DO_SET_CAM_TRIGG_DIST in commands):
            raise ValueError("expect.photographed needs mission.camera and two waypoints")
        if expect.same_work and not (expect.mission or self.steps):
            raise ValueError("expect.same_work needs a flight that ends: a whole mission, or steps")
        return self

    @model_validator(mode="after")
    def _faults_fit_the_airframe(self) -> Self:
        injected = [step.fault for step in self.steps if isinstance(step, Inject)]
        for fault in (*injected, *(fault.type for fault in self.faults)):
            self.check_fault(fault)
        return self

    def receiver_vias(self) -> list[ReceiverVia]:
        needed = {*self.receivers, *(intruder.via for intruder in self.intruders)}
        return [via for via in RECEIVER_VIAS if via in needed]

    def plan(self) -> Plan:
        return self.fenced(self.mission.plan(self.airframe))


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
    for step in scenario.steps:
        if isinstance(step, TakeOff) and step.mission:
            step.mission.plan()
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
