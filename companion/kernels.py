"""Compiles the kernels with numba, and tells its cache where they are kept."""

import hashlib
import re
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from companion import kernel_folder

Function = TypeVar("Function", bound=Callable[..., Any])

SAVING_TIME = 0.5  # s in which numba writes a kernel that it has compiled
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Works like `numba.njit` with those options and a cache."""

    def decorate(function: Function) -> Function:
        settings: Any = numba.config
        usual = settings.CACHE_LOCATOR_CLASSES  # for the user's own functions
        settings.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator"
        try:
            is_kept = kernel_folder.prepared() is not None
            return cast(Function, numba.njit(cache=is_kept, **options)(function))
        finally:
            settings.CACHE_LOCATOR_CLASSES = usual

    return decorate


class Locator:
    """A cache locator, as numba's manual describes it under NUMBA_CACHE_LOCATOR_CLASSES."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._function = function
        self._source = Path(source)

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "Locator":
        return cls(function, source)

    def get_cache_path(self) -> str:
        return str(kernel_folder.prepared())

    def get_disambiguator(self) -> str:
        return f"{kernel_folder.MARK}.{self._function.__module__}"

    def get_source_stamp(self) -> bytes:
        """A kernel has its own copy of the kernels and constants that its file imports."""
        return _stamp(self._source, self._function.__module__)

    def ensure_cache_path(self) -> None:
        """numba calls this just before it saves the kernel."""
        files = f"*.{self._function.__qualname__}-{self.get_disambiguator()}.*.nb[ci]"
        kernel_folder.note_compiling()
        sealing = threading.Timer(SAVING_TIME, kernel_folder.seal, [files])
        sealing.daemon = False  # so that an exit waits for it
        sealing.start()


@cache
def _stamp(source: Path, module: str) -> bytes:
    """A file's date would not do, since copying a card or an install changes it."""
    root = source.parents[module.count(".")]
    packages = {__package__, module.partition(".")[0]}
    texts = dict[Path, str]()
    unread = {source}
    while unread:
        path = unread.pop()
        texts[path] = path.read_text("utf-8")
        for origin, names in _IMPORT.findall(texts[path]):
            if origin.partition(".")[0] in packages:
                unread |= _files(root.joinpath(*origin.split(".")), names) - texts.keys()
    return hashlib.sha256(repr(sorted(texts.values())).encode()).digest()


def _files(origin: Path, names: str) -> set[Path]:
    """Returns the files that `from origin import names` reads."""
    inside = (origin / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names)))
    return {file for file in (origin.with_suffix(".py"), *inside) if file.is_file()}
