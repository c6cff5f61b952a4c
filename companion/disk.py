"""Writes a file so that a power cut leaves it whole."""

import contextlib
import os
from pathlib import Path

from companion.errors import InputError


def write_whole(path: Path, data: bytes) -> None:
    """The old file stays until the new one is whole on the disk."""
    path = path.resolve()
    unfinished = path.with_name(f".{path.name}.new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with unfinished.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file)
        unfinished.replace(path)
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    except OSError as error:
        with contextlib.suppress(OSError):
            unfinished.unlink()
        raise InputError(f"{path}: {error.strerror}") from None
