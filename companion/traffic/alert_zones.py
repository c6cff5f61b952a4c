"""FLARM's alert zones: cylinders in which skydivers, model aircraft or a winch may be."""

import math
from collections.abc import Iterable

from companion.config import Config
from companion.model import Zone
from companion.px4.state import VehicleState
from companion.traffic.self_report import AlertZone

ZONE_LIFE = 600.0  # s for which one stands after it was last heard
MOST_ZONES = 16  # the longest silent gives way
DATUM_DOUBT = 110.0  # m between the ellipsoid, from which its heights count, and sea level


class AlertZones:
    def __init__(self, config: Config) -> None:
        self._ceiling = config.airspace.ceiling
        self._zones: dict[str, AlertZone] = {}  # by id, the last heard last

    def hear(self, zones: Iterable[AlertZone]) -> None:
        for zone in zones:
            self._zones.pop(zone.id, None)
            self._zones[zone.id] = zone
            if len(self._zones) > MOST_ZONES:
                del self._zones[next(iter(self._zones))]

    def active(self, vehicle: VehicleState) -> tuple[Zone, ...]:
        """Returns those that reach the heights at which the vehicle may fly, in a lasting order."""
        frame = vehicle.frame
        reference = vehicle.reference
        if not self._zones or frame is None:
            return ()
        utc = (reference and reference.utc) or -math.inf
        height = -reference.ownship.position[2] if reference else 0.0
        lowest = frame.altitude + min(height, 0.0) - DATUM_DOUBT
        highest = frame.altitude + max(height, self._ceiling) + DATUM_DOUBT
        return tuple(
            Zone(False, (frame.to_local(zone.latitude, zone.longitude, 0.0)[:2],), zone.radius)
            for _, zone in sorted(self._zones.items())
            if vehicle.time - zone.time < ZONE_LIFE and utc < zone.until
            if zone.bottom < highest and zone.top > lowest
        )
