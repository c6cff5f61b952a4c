"""[recording]: the flight log."""

from pathlib import Path

from pydantic import PositiveFloat

from companion.files import Settings


class RecordingSettings(Settings):
    directory: Path | None = None  # unset: npvo/logs in $XDG_STATE_HOME, or in ~/.local/state
    quota_mb: PositiveFloat = 2000.0
