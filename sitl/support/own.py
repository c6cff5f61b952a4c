"""The user's own predictor and planner in a study, where they stand beside ours as one method."""

import hashlib
from pathlib import Path
from typing import NoReturn

from companion.avoidance.own import OwnMethods, module_of
from companion.config import Config
from companion.errors import InputError


def own_methods(config: Config) -> OwnMethods:
    """A failure ends the study, since a fall back would credit them with our results."""
    return OwnMethods.named_in(config)._replace(on_failure=refuse)


def refuse(name: str, error: Exception) -> NoReturn:
    raise InputError(f"your {name} failed: {type(error).__name__}: {error}") from None


def code_hash(name: str) -> str:
    """Returns the SHA-256 of the file that holds that class."""
    return hashlib.sha256(Path(module_of(name).__file__ or "").read_bytes()).hexdigest()
