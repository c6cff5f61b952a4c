"""Follows one aircraft with the app's own tracker, which keeps its wild positions out."""

from companion.model import Report
from companion.traffic.association import Association
from companion.traffic.detection import Detection
from companion.traffic.track import Track


class Follower:
    def __init__(self) -> None:
        self._association = Association()

    def follow(self, report: Report) -> Track:
        """Returns the track that is believed and was last heard."""
        self._association.add(Detection(report))
        self._association.forget_doubted(report.time)
        return self._association.under(report.id)[0]
