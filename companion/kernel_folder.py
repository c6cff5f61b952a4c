"""The folder of numba's cache, made to survive a power cut and a full or read-only disk.

numba fails for good on a file that a power cut has spoilt, so only files that match their checksum
are left there. It also fails if it cannot write, so it is always given a folder with room.
"""

import atexit
import contextlib
import logging
import os
import shutil
import tempfile
import zlib
from functools import cache
from pathlib import Path

MARK = "npvo"  # in the name of each file, since other programs may share the folder
KERNEL_FILES = f"*-{MARK}.*.nb[ci]"
ROOM = 40_000_000  # bytes, in which all the kernels fit
IN_MEMORY = "/dev/shm"

log = logging.getLogger(__name__)


@cache
def prepared() -> Path | None:
    """Returns the first folder that can be written. It has links to the kernels of the others."""
    lasting = _lasting_folders()
    folder = next(filter(_has_room, lasting), None) or _temporary_folder()
    if folder is None:
        note_compiling()
        return None
    for file in folder.glob(KERNEL_FILES):
        if not _is_whole(file):
            with contextlib.suppress(OSError):
                file.unlink()
    for other in lasting[: lasting.index(folder)] if folder in lasting else lasting:
        with contextlib.suppress(OSError):
            _link(other, folder)
    return folder


def seal(pattern: str) -> None:
    """Writes the checksums of files that numba has just saved."""
    folder = prepared()
    for file in folder.glob(pattern) if folder else ():
        with contextlib.suppress(OSError):
            _seal_of(file).unlink(missing_ok=True)  # it may be a link, or another user's
            _seal_of(file).write_bytes(_checksum(file))


@cache
def note_compiling() -> None:
    log.info("compiling the kernels, which takes some minutes on a small board")
    if not any(map(_has_room, _lasting_folders())):
        places = " or ".join(map(str, _lasting_folders()))
        log.warning("cannot write to %s: each start will compile again", places)


def _lasting_folders() -> list[Path]:
    own = os.environ.get("NUMBA_CACHE_DIR") or Path(__file__).parent / "__pycache__"
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111, which raises
    return [Path(own).absolute(), Path(user, "npvo").absolute()]


def _temporary_folder() -> Path | None:
    for place in (IN_MEMORY, None):
        with contextlib.suppress(OSError):
            folder = Path(tempfile.mkdtemp(prefix=f"{MARK}-", dir=place))
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            if _has_room(folder):
                return folder
    return None


def _has_room(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return shutil.disk_usage(folder).free > ROOM
    except OSError:
        return False


def _link(source: Path, folder: Path) -> None:
    for file in filter(_is_whole, source.glob(KERNEL_FILES)):
        if not (link := folder / file.name).exists():
            _seal_of(link).unlink(missing_ok=True)
            _seal_of(link).symlink_to(_seal_of(file))
            link.symlink_to(file)


def _is_whole(file: Path) -> bool:
    try:
        return _seal_of(file).read_bytes() == _checksum(file)
    except OSError:
        return False


def _checksum(file: Path) -> bytes:
    return b"%08x" % zlib.crc32(file.read_bytes())


def _seal_of(file: Path) -> Path:
    return file.with_name(f"{file.name}.crc")
