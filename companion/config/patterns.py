"""[patterns]: learning how crewed aircraft fly at each site."""

from pathlib import Path

from companion.files import Settings


class PatternSettings(Settings):
    enabled: bool = True
    directory: Path | None = None  # unset: `sites` in the folder of the flight logs
