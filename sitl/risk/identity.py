"""What a study is of, and who made it when, so that its report can be filed and checked."""

from dataclasses import dataclass
from datetime import datetime, timezone
from importlib.metadata import version
from pathlib import Path

from companion.config import Config
from sitl.risk.settings import file_hash, settings_hash

NOT_GIVEN = "not given"


@dataclass(frozen=True)
class Identity:
    date: str
    version: str
    operator: str | None
    aircraft: str | None
    configuration: str | None  # the file's name
    configuration_sha256: str | None  # of its bytes
    settings_sha256: str  # of the settings that were flown, as the report prints them
    mission: str | None
    mission_sha256: str | None

    @classmethod
    def now(
        cls,
        *,
        operator: str | None,
        aircraft: str | None,
        settings: Config,
        configuration: Path | None,
        mission: Path | None,
    ) -> "Identity":
        return cls(
            date=datetime.now(timezone.utc).date().isoformat(),
            version=version("npvo-companion"),
            operator=operator,
            aircraft=aircraft,
            configuration=configuration.name if configuration else None,
            configuration_sha256=file_hash(configuration) if configuration else None,
            settings_sha256=settings_hash(settings),
            mission=mission.name if mission else None,
            mission_sha256=file_hash(mission) if mission else None,
        )

    @property
    def rows(self) -> list[tuple[str, str]]:
        configuration = f"{self.configuration}, SHA-256 {self.configuration_sha256}"
        mission = f"{self.mission}, SHA-256 {self.mission_sha256}"
        return [
            ("Operator", self.operator or NOT_GIVEN),
            ("Aircraft", self.aircraft or NOT_GIVEN),
            ("Date", f"{self.date} (UTC)"),
            ("Version", f"npvo-companion {self.version}"),
            ("Configuration", configuration if self.configuration else "the defaults"),
            ("Settings flown", f"SHA-256 {self.settings_sha256}"),
            ("Mission", mission if self.mission else NOT_GIVEN),
        ]
