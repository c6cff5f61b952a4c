"""Writes a day of circuit traffic as a track file."""

from tests.sitl.track_files import written


def recording(file, some):
    return written(file, [(each.time, each.id, *each.position) for each in some])
