"""Between WGS 84 and the local frame."""

import math

from pyproj import Geod

from companion.model import Vector

_WGS84 = Geod(ellps="WGS84")


class LocalFrame:
    """North-east-down about home, azimuthal equidistant, so it has no seam and no pole problem.

    Down is a difference of altitudes, not depth below a tangent plane: two aircraft at one
    altitude have the same `down` however far apart they are.
    """

    def __init__(self, latitude: float, longitude: float, altitude: float) -> None:
        self.latitude = latitude  # degrees
        self.longitude = longitude  # degrees
        self.altitude = altitude  # m above sea level

    @property
    def origin(self) -> Vector:
        return self.latitude, self.longitude, self.altitude

    def to_local(self, latitude: float, longitude: float, altitude: float) -> Vector:
        bearing, _, distance = _WGS84.inv(self.longitude, self.latitude, longitude, latitude)
        angle = math.radians(bearing)
        return distance * math.cos(angle), distance * math.sin(angle), self.altitude - altitude

    def to_geodetic(self, position: Vector) -> Vector:
        """Latitude, longitude and altitude above sea level."""
        north, east, down = position
        longitude, latitude, _ = _WGS84.fwd(
            self.longitude,
            self.latitude,
            math.degrees(math.atan2(east, north)),
            math.hypot(north, east),
        )
        return latitude, longitude, self.altitude - down

    def convergence(self, latitude: float, longitude: float) -> float:
        """Degrees to add to a true course at that place to get the course in this frame."""
        bearing, back, distance = _WGS84.inv(self.longitude, self.latitude, longitude, latitude)
        return 0.0 if distance < 1.0 else float((bearing - back) % 360.0 - 180.0)
