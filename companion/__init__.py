"""Detect and avoid for PX4 drones. The names below are the whole public Python API."""

from companion.avoidance.avoider import Avoider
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
    "Report",
    "TrafficPatterns",
]
