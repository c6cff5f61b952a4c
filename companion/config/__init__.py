"""The configuration file. Each table is a module here."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, model_validator
from typing_extensions import Self

from companion.config.flight import FlightSettings
from companion.config.kinds import CrewedSettings, DroneSettings, KindSettings
from companion.config.own import from_folder
from companion.config.page import PageSettings
from companion.config.patterns import PatternSettings
from companion.config.planning import (
    FLAT_TERRAIN,
    AirspaceSettings,
    PlanningSettings,
    VehicleSettings,
)
from companion.config.prediction import PredictionSettings
from companion.config.recording import RecordingSettings
from companion.config.status import StatusSettings
from companion.config.traffic import TrafficSettings
from companion.files import Settings, read_toml
from companion.model import Kind


class Config(Settings):
    """Every setting, with its default. `Config.load` reads a TOML file."""

    version: Literal[1] = 1
    gamma: float = Field(0.95, ge=0.5, le=0.999)
    drone: DroneSettings = DroneSettings()
    crewed: CrewedSettings = CrewedSettings()
    vehicle: VehicleSettings = VehicleSettings()
    airspace: AirspaceSettings = AirspaceSettings()
    traffic: TrafficSettings = TrafficSettings()
    prediction: PredictionSettings = PredictionSettings()
    patterns: PatternSettings = PatternSettings()
    planning: PlanningSettings = PlanningSettings()
    flight: FlightSettings = FlightSettings()
    status: StatusSettings = StatusSettings()
    page: PageSettings = PageSettings()
    recording: RecordingSettings = RecordingSettings()

    @model_validator(mode="after")
    def _goals_within_band(self) -> Self:
        for goal in self.flight.goals:
            if not self.airspace.floor <= -goal[2] <= self.airspace.ceiling:
                raise ValueError(
                    f"flight.goals: {list(goal)} is {-goal[2]:g} m above home, outside the floor "
                    "and ceiling (the third number is down, so it is negative in the air)"
                )
        return self

    @classmethod
    def load(cls, path: str | Path) -> Self:
        return cls.parse(read_toml(path), path).counted_from(path)

    def counted_from(self, path: str | Path) -> Self:
        """Returns a copy in which each file's name counts from the folder of that file."""
        config = self
        folder = Path(path).resolve().parent
        for (table, key), name in self.own_classes.items():
            config = config.changed({table: {key: from_folder(name, folder)}}, path)
        for table, key in (("prediction", "weights"), ("airspace", "terrain")):
            if (name := getattr(getattr(self, table), key)) not in (None, FLAT_TERRAIN):
                config = config.changed({table: {key: str(folder / Path(name).expanduser())}}, path)
        return config

    def built_in(self) -> Self:
        """Returns a copy without the user's own classes."""
        return self.changed({table: {key: None} for table, key in self.own_classes})

    @property
    def own_classes(self) -> dict[tuple[str, str], str]:
        """The user's own predictor and planner, by their tables and keys."""
        names = {
            ("prediction", "predictor"): self.prediction.predictor,
            ("planning", "planner"): self.planning.planner,
        }
        return {setting: name for setting, name in names.items() if name}

    def of(self, kind: Kind) -> KindSettings:
        return self.drone if kind == "drone" else self.crewed

    def changed(self, changes: Mapping[str, Any], origin: object = "configuration") -> Self:
        """A validated copy with `changes`, nested as in the file, laid over this one."""
        return self.parse(_merged(self.model_dump(exclude_unset=True), changes), origin)


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for written, value in changes.items():
        key = written.lower()
        nested = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merged(merged[key], value) if nested else value
    return merged
