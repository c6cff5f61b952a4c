"""The simulators' home, as the app's own kind of frame."""

from companion.geodesy import LocalFrame
from sitl.simulation import earth

HOME = LocalFrame(earth.HOME.latitude, earth.HOME.longitude, earth.HOME.altitude)
