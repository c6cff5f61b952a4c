"""Detect and avoid for PX4 drones. The names below are the whole public Python API.

Each is imported when it is first used, so that the page's server starts without numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from companion.avoidance.avoider import Avoider
    from companion.avoidance.own import Planner, Predictor
    from companion.config import Config
    from companion.errors import InputError
    from companion.model import Decision, Forecast, Futures, Ownship, Report
    from companion.patterns.traffic_patterns import TrafficPatterns

__all__ = [
    "Avoider",
    "Config",
    "Decision",
    "Forecast",
    "Futures",
    "InputError",
    "Ownship",
    "Planner",
    "Predictor",
    "Report",
    "TrafficPatterns",
]
_MODULES = {  # the others are in `model`
    "Avoider": "avoidance.avoider",
    "Config": "config",
    "InputError": "errors",
    "Planner": "avoidance.own",
    "Predictor": "avoidance.own",
    "TrafficPatterns": "patterns.traffic_patterns",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'model')}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
