"""One tick as the live page shows it. The keys are not part of the public API."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from companion.config import Config
from companion.finding import Finding
from companion.model import Futures
from companion.planning.situation import Situation
from companion.recording import packing
from companion.status import wording
from companion.status.activity import activity
from companion.status.alerts import Alert
from companion.status.listing import Listed, listing
from companion.status.speech import spoken
from companion.status.status import Status

AIRCRAFT = 50  # that are shown at most; the others are counted
WITH_FUTURES = 6  # of those
FUTURES = 12  # for each
WAYPOINTS = 300
DETAIL = 1  # decimal places of a metre


def state_of(
    config: Config,
    status: Status,
    alerts: Sequence[tuple[float, Alert]],
    findings: Sequence[Finding],
) -> dict[str, Any]:
    """`alerts` are the latest, each with its time, and `findings` the checks besides the tick's."""
    vehicle = status.vehicle
    situation = status.situation
    fence = status.vehicle.setup.fence
    zones = *(fence.zones if fence else ()), *(each.zone() for each in config.airspace.zones)
    zones += status.picture.zones
    level = status.protection.level
    traffic = listing(status, config.status.units, AIRCRAFT)
    return {
        "headline": {"level": level.look, "title": level.title, "why": status.protection.why},
        "activity": activity(status),
        "conflict": situation is not None and situation.in_conflict,
        "readings": _readings(config, status),
        "feet": config.status.units == "feet",
        "own": situation and _own(situation),
        "route": _route(status),
        "zones": [asdict(zone) for zone in zones],
        "aircraft": [_aircraft(config, *each) for each in enumerate(traffic.aircraft)],
        "rest": traffic.rest,
        "sky_known": traffic.is_whole,
        "alerts": [_alert(alert, time, vehicle.time) for time, alert in reversed(alerts)],
        "receivers": [
            [name, health.listening, health.fault or health.state]
            for name, health in status.picture.receivers.items()
        ],
        "checks": [[each.level, each.name, each.detail] for each in (*status.findings, *findings)],
    }


def _readings(config: Config, status: Status) -> list[str]:
    readings = []
    ownship = status.vehicle.ownship
    battery = status.vehicle.battery
    units = config.status.units
    if ownship is not None:
        readings.append(f"{wording.height(-ownship.position[2], units)} over home")
        readings.append(wording.speed(math.hypot(*ownship.velocity[:2]), units))
    return readings if battery is None else [*readings, f"battery {battery:.0%}"]


def _own(situation: Situation) -> dict[str, Any]:
    ownship = situation.ownship
    return {"position": _rounded(ownship.position), "velocity": _rounded(ownship.velocity)}


def _route(status: Status) -> list[list[float]]:
    """Returns what is left of the route, or on the ground the whole mission."""
    route = status.intent.route
    mission = status.vehicle.setup.mission
    if route is not None:
        places = [route.start, *(each.position for each in route.waypoints)]
    else:
        places = list(mission.places.values()) if mission else []
    return [_rounded(place) for place in places[:WAYPOINTS]]


def _alert(alert: Alert, time: float, now: float) -> dict[str, Any]:
    return {
        "time": time,
        "age": round(now - time),
        "severity": alert.severity.name.lower(),
        "text": alert.text,
        "spoken": spoken(alert.text),
    }


def _aircraft(config: Config, rank: int, listed: Listed) -> dict[str, Any]:
    shown = listed._asdict() | {"position": listed.position and _rounded(listed.position)}
    del shown["obstacle"]
    obstacle = listed.obstacle
    if obstacle is not None and obstacle.futures is not None and rank < WITH_FUTURES:
        shown["futures"] = _futures(obstacle.futures)
    return shown | {"separation": config.of(listed.kind).separation_horizontal}


def _futures(futures: Futures) -> list[Any]:
    """Equally likely futures, each as its places on the map."""
    return _rounded(packing.few(futures, FUTURES).paths[..., :2])


def _rounded(values: Any) -> list[Any]:
    return list(np.round(np.asarray(values, float), DETAIL).tolist())
