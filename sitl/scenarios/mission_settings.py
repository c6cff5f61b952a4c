"""A scenario's [mission] table: waypoints, MAVLink items, or a file."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, PositiveFloat, field_validator, model_validator
from typing_extensions import Self

from companion.files import Settings
from companion.model import Vector
from sitl.scenarios.airframes import Airframe
from sitl.scenarios.items import Item, MavCmd, Plan, checked, command_number, through
from sitl.scenarios.missions import read_plan


class ItemSettings(Settings):
    command: int = MavCmd.NAV_WAYPOINT.value  # written as a number or a name
    parameters: tuple[Annotated[float, Field(allow_inf_nan=True)], ...] = ()  # nan is unset
    position: Vector | None = None

    @field_validator("command", mode="before")
    @classmethod
    def _by_name(cls, command: object) -> object:
        return command_number(command) if isinstance(command, str | int) else command

    @model_validator(mode="after")
    def _is_an_item(self) -> Self:
        self.item()
        return self

    def item(self) -> Item:
        return Item(self.command, self.parameters, self.position)


class MissionSettings(Settings):
    waypoints: tuple[Vector, ...] = ()
    speed: PositiveFloat | None = None  # m/s; unset is 5, or a wing's trim airspeed
    camera: bool = False  # trigger a camera from the first waypoint on
    roi: Vector | None = None  # a region of interest, for the whole mission
    items: tuple[ItemSettings, ...] = ()  # instead of all the above
    file: Path | None = None  # or a .plan or WPL 110 file

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(map(bool, (self.waypoints, self.items, self.file))) != 1:
            raise ValueError("give either waypoints, items or file")
        if any(waypoint[2] > -2.0 for waypoint in self.waypoints):
            raise ValueError("a waypoint's third number is down, so it must be -2 or less")
        if self.items and (unused := self.model_fields_set & {"speed", "camera", "roi"}):
            raise ValueError(f"{min(unused)} goes with waypoints; among items, write it as an item")
        if self.items:
            self.plan()
        return self

    def plan(self, airframe: Airframe = "multicopter") -> Plan:
        if self.file:
            return read_plan(self.file)
        if self.items:
            return Plan(checked([each.item() for each in self.items]))
        return Plan(through(self.waypoints, self.speed, self.camera, self.roi, airframe))
