"""Compiles the kernels with numba, and keeps them on disk in a way that survives a bad disk.

numba's own cache fails for good on a file that a power cut has emptied, and uses no folder that it
cannot write to. Here each kernel is one file with a checksum, and any fault means compiling again.
So does a change in its source, or in any of the project's files that the source imports, since a
kernel holds its own copy of the kernels and constants that it uses.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, compiler, serialize

Function = TypeVar("Function", bound=Callable[..., Any])
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*|.*)", re.MULTILINE)

log = logging.getLogger(__name__)


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Works like `numba.njit` with those options and a cache."""

    def decorate(function: Function) -> Function:
        dispatcher = numba.njit(**options)(function)
        dispatcher._cache = _Cache(function)
        return cast(Function, dispatcher)

    return decorate


def folders(source: Path) -> list[Path]:
    """Returns where that file's kernels are looked for. A new one goes in the first that works.

    NUMBA_CACHE_DIR takes the place of `__pycache__`, as it does for numba.
    """
    named = os.environ.get("NUMBA_CACHE_DIR")
    user = os.environ.get("XDG_CACHE_HOME")
    own = Path(named) if named else source.parent / "__pycache__"
    return [own, Path(user or os.path.expanduser("~/.cache"), "npvo")]  # noqa: PTH111, which raises


class _Cache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._source = Path(function.__code__.co_filename)
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._stamp = _stamp(self._source, function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for path in self._paths(signature, context.codegen()):
            with contextlib.suppress(OSError):
                checksum, _, content = path.read_bytes().partition(b"\n")
                if checksum == self._checksum(content):
                    return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        _say_once(logging.INFO, "compiling the kernels, which takes some minutes on a small board")
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # it holds addresses of this process
            return
        content = serialize.dumps(result._reduce())
        paths = self._paths(signature, result.codegen)
        if not any(_written(path, self._checksum(content) + b"\n" + content) for path in paths):
            places = " or ".join(dict.fromkeys(_outside_package(path.parent) for path in paths))
            _say_once(logging.WARNING, f"cannot write to {places}: each start will compile again")

    def _checksum(self, content: bytes) -> bytes:
        """It also fails for a kernel of another version of the source."""
        return hashlib.sha256(self._stamp + content).hexdigest().encode()

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        """There is a file for each signature, processor and Python."""
        variant = repr((signature, codegen.magic_tuple(), sys.implementation.cache_tag))
        name = f"{self._name}-{hashlib.sha256(variant.encode()).hexdigest()[:12]}.kernel"
        return [folder / name for folder in folders(self._source)]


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
    return hashlib.sha256(repr((sorted(texts.values()), numba.__version__)).encode()).digest()


def _files(origin: Path, names: str) -> set[Path]:
    """Returns the files that `from origin import names` reads."""
    inside = (origin / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names)))
    return {file for file in (origin.with_suffix(".py"), *inside) if file.is_file()}


def _written(path: Path, data: bytes) -> bool:
    temporary = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.write_bytes(data)
        temporary.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            temporary.unlink()
        return False
    return True


def _outside_package(folder: Path) -> str:
    return "the program's folders" if folder.name == "__pycache__" else str(folder)


@cache
def _say_once(level: int, text: str) -> None:
    log.log(level, "%s", text)
