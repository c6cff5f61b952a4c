"""One tick as the live page shows it. The keys are not part of the public API."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from companion.config import Config
from companion.finding import Finding
from companion.model import Obstacle
from companion.planning.situation import Situation
from companion.recording import packing
from companion.status import wording
from companion.status.alerts import Alert
from companion.status.headline import activity, headline
from companion.status.status import Status

AIRCRAFT = 20  # that are shown at most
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
    return {
        "headline": headline(status)._asdict(),
        "activity": activity(status),
        "conflict": situation is not None and situation.in_conflict,
        "readings": _readings(config, status),
        "feet": config.status.units == "feet",
        "own": situation and _own(situation),
        "route": _route(status),
        "zones": [asdict(zone) for zone in zones],
        "aircraft": _traffic(config, situation) if situation else [],
        "sky_known": situation is not None and not status.picture.blind,
        "alerts": [
            [round(vehicle.time - time), alert.severity.name.lower(), alert.text]
            for time, alert in reversed(alerts)
        ],
        "receivers": [
            [name, health.listening, health.fault or health.state]
            for name, health in status.picture.receivers.items()
        ],
        "checks": [[each.level, each.name, each.detail] for each in (*status.findings, *findings)],
    }


def _readings(config: Config, status: Status) -> list[str]:
    readings = []
    (ownship, battery) = (status.vehicle.ownship, status.vehicle.battery)
    if ownship is not None:
        readings.append(f"{wording.height(-ownship.position[2], config.status.units)} over home")
        readings.append(f"{math.hypot(*ownship.velocity[:2]):.1f} m/s")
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


def _traffic(config: Config, situation: Situation) -> list[dict[str, Any]]:
    """The threats come first."""
    threats = situation.decision.threats
    units = config.status.units
    ranked = sorted(situation.obstacles, key=lambda each: each.id not in threats)[:AIRCRAFT]
    listed = []
    for rank, each in enumerate(ranked):
        place = each.forecast.centers[0]
        north, east, down = (place - situation.ownship.position).tolist()
        away = f"{wording.point(north, east)} {wording.distance(math.hypot(north, east), units)}"
        listed.append(
            {
                "label": situation.label(each.id),
                "kind": each.kind,
                "threat": each.id in threats,
                "position": _rounded(place),
                "away": away,
                "height": wording.heights(each, down, units),
                "separation": config.of(each.kind).separation_horizontal,
                "futures": _futures(each) if rank < WITH_FUTURES else [],
            }
        )
    return listed


def _futures(obstacle: Obstacle) -> list[Any]:
    """Equally likely futures, each as its norths and easts."""
    if obstacle.futures is None:
        return []
    return _rounded(packing.few(obstacle.futures, FUTURES).paths[..., :2].transpose(0, 2, 1))


def _rounded(values: Any) -> list[Any]:
    return list(np.round(np.asarray(values, float), DETAIL).tolist())
