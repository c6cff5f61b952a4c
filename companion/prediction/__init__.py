"""From a track to ellipsoids that hold the aircraft over the horizon."""
