"""[recording]: the flight log."""

from pathlib import Path

from pydantic import PositiveFloat

from companion.files import Settings


class RecordingSettings(Settings):
    directory: Path = Path("~/.local/state/npvo/logs")
    quota_mb: PositiveFloat = 2000.0
