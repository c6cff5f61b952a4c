"""A predictor or a planner of the user's own: what each must do, and how it is loaded."""

import importlib
import importlib.util
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Protocol

from companion.config import Config
from companion.config.own import file_of
from companion.errors import InputError
from companion.model import Array, Futures, Ownship, Report, Vector


class Predictor(Protocol):
    def predict(self, reports: Sequence[Report], times: Array) -> Futures:
        """Returns where one aircraft may be at those times, given its reports, the oldest first."""


class Planner(Protocol):
    def plan(
        self, ownship: Ownship, v_des: Vector, traffic: Sequence[tuple[Report, Futures]]
    ) -> Iterable[float]:
        """Returns the velocity to fly. Each aircraft comes as its last report and its futures."""


class OwnMethods(NamedTuple):
    predictor: Predictor | None = None
    planner: Planner | None = None
    # With this, they are called and waited for, and it is given the name of one that fails.
    # Without, they run beside the loop.
    on_failure: Callable[[str, Exception], None] | None = None

    @classmethod
    def named_in(cls, config: Config) -> "OwnMethods":
        """This alone runs the code that a configuration names."""
        predictor = config.prediction.predictor
        planner = config.planning.planner
        return cls(
            checked(_built(predictor, config), "predict") if predictor else None,
            checked(_built(planner, config), "plan") if planner else None,
        )


NO_OWN_METHODS = OwnMethods()


def checked(method: Any, call: str) -> Any:
    if isinstance(method, type) or not callable(getattr(method, call, None)):
        raise InputError(f"{method!r} is not an object with a method '{call}'")
    return method


def module_of(name: str) -> ModuleType:
    file = file_of(name)
    try:
        return _module_in(file.resolve()) if file else importlib.import_module(name.split(":")[0])
    except Exception as error:
        raise InputError(f"{name} cannot be loaded: {type(error).__name__}: {error}") from None


def _built(name: str, config: Config) -> Any:
    module = module_of(name)
    try:
        return getattr(module, name.rpartition(":")[2])(config)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{name} cannot be built from the configuration: {cause}") from None


@cache
def _module_in(file: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"own_{file.stem}", file)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
