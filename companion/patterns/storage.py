"""A memory as bytes, and as a file that a power cut leaves whole."""

import io
from pathlib import Path

import numpy as np

from companion.disk import write_whole
from companion.errors import InputError
from companion.patterns.matching import LAST_LEG
from companion.patterns.memory import MOST_POINTS, PERIOD, Memory, Passage

VERSION = 1
LARGEST_FILE = 4 << 20  # bytes; a full memory takes a fraction of this


class DamagedError(InputError):
    """The bytes are not a memory, or no longer one."""


def packed(memory: Memory) -> bytes:
    """Returns a NumPy archive, whose checksums show any damage."""
    passages = memory.passages
    file = io.BytesIO()
    # Steps are alike, so they compress well. An overflow wraps round, and their sum wraps back.
    steps = np.diff(memory.table.points.T, prepend=np.zeros((3, 1), np.int16))
    np.savez_compressed(
        file,
        version=VERSION,
        origin=np.array(memory.origin or (), float),
        clock=memory.clock,
        steps=np.ascontiguousarray(steps),
        lengths=np.array([len(each.points) for each in passages], np.int64),
        began=np.array([each.began for each in passages], float),
        aircraft=np.array([each.aircraft for each in passages], np.int64),
        fingerprints=np.array([each.fingerprint for each in passages], np.int64),
    )
    return file.getvalue()


def unpacked(data: bytes, name: object) -> Memory:
    """`name` says in an error where the bytes came from."""
    try:
        with np.load(io.BytesIO(data)) as archive:
            version = int(archive["version"])
            memory = _memory(archive) if version == VERSION else None
    except Exception:  # damage fails in the archive, the decompressor, the checksum or an array
        raise DamagedError(f"{name}: damaged, or not a file of traffic patterns") from None
    if memory is None:
        raise InputError(
            f"{name}: traffic patterns of version {version}, and this program reads {VERSION}"
        )
    return memory


def _memory(archive: np.lib.npyio.NpzFile) -> Memory:
    """The search does not check its indices, so everything that it relies on is checked here."""
    lengths = archive["lengths"]
    began = archive["began"]
    clock = float(archive["clock"])
    points = np.ascontiguousarray(archive["steps"].cumsum(axis=1, dtype=np.int16).T)
    origin = tuple(archive["origin"].tolist())
    sound = points.shape == (lengths.sum(), 3) and len(points) <= MOST_POINTS
    sound &= bool(np.isfinite([clock, *origin]).all() and (began <= clock).all())
    if not (sound and (lengths > LAST_LEG).all() and len(origin) in (0, 3)):
        raise ValueError
    columns = (archive[key].tolist() for key in ("began", "aircraft", "fingerprints"))
    periods: dict[int, tuple[Passage, ...]] = {}
    for part, *numbers in zip(np.split(points, np.cumsum(lengths))[:-1], *columns, strict=True):
        number = int(numbers[0] // PERIOD)
        periods[number] = (*periods.get(number, ()), Passage(part, *numbers))
    return Memory(origin or None, clock, periods)


def read(path: Path) -> Memory:
    try:
        with path.open("rb") as file:
            return unpacked(file.read(LARGEST_FILE), path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def write(memory: Memory, path: Path) -> None:
    write_whole(path, packed(memory))
