"""The bench's own map of the Earth, so that a fault in the app's geodesy cannot cancel out."""

from pyproj import Proj

from companion.model import Vector


class Frame:
    """North, east and down in metres from an origin, in an azimuthal equidistant projection."""

    def __init__(self, latitude: float, longitude: float, altitude: float) -> None:
        self.latitude = latitude  # degrees
        self.longitude = longitude  # degrees
        self.altitude = altitude  # m above sea level
        self._projection = Proj(proj="aeqd", lat_0=latitude, lon_0=longitude, datum="WGS84")

    def to_local(self, latitude: float, longitude: float, altitude: float) -> Vector:
        east, north = self._projection(longitude, latitude)
        return north, east, self.altitude - altitude

    def to_geodetic(self, position: Vector) -> Vector:
        """Returns the latitude, the longitude and the altitude above sea level."""
        longitude, latitude = self._projection(position[1], position[0], inverse=True)
        return latitude, longitude, self.altitude - position[2]

    def encoded(self, position: Vector) -> tuple[int, int, float]:
        """Like `to_geodetic`, with the angles in MAVLink's units of 1e-7 degrees."""
        latitude, longitude, altitude = self.to_geodetic(position)
        return round(latitude * 1e7), round(longitude * 1e7), altitude

    def decoded(self, latitude: int, longitude: int, altitude: float) -> Vector:
        """The inverse of `encoded`."""
        return self.to_local(latitude * 1e-7, longitude * 1e-7, altitude)


HOME = Frame(47.397742, 8.545594, 489.4)  # where PX4's simulators stand
